"""A user's solution, which may be a bare tour, as something the evaluator can judge."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cars_mip.heuristics.search.assignment import assign_cars, is_exact, times_depend_on_cars
from cars_mip.instances import InputError, Instance, Solution, UnsupportedError, evaluate
from cars_mip.instances.derived import restricted, with_rules, without_rules
from cars_mip.instances.instance import count_legs
from cars_mip.instances.rules.calendar import NEVER, Calendar
from cars_mip.runtime.compiling import compiling
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.settings import Settings

#: The most time in which to choose a tour's cars under a calendar.
_CHOICE_SECONDS = 60.0


class InfeasibleStartError(InputError):
    """The start solution breaks a rule."""


def refused_start(violations: Sequence[str]) -> InfeasibleStartError:
    more = f"; and {len(violations) - 5} more" if len(violations) > 5 else ""
    return InfeasibleStartError(f"the start solution is infeasible: {'; '.join(violations[:5])}{more}")


def as_tour(instance: Instance, cities: Iterable[int]) -> tuple[int, ...]:
    """A tour without cars. A round trip is turned to start at the base, and is not closed by a repeat."""
    tour = Solution(cities, ()).tour
    if instance.end is not None:
        return tour
    if len(tour) > 1 and tour[0] == tour[-1]:
        tour = tour[:-1]
    first = tour.index(instance.base) if instance.base in tour else 0
    return tour[first:] + tour[:first]


def order_violations(instance: Instance, tour: tuple[int, ...]) -> tuple[str, ...]:
    """The rules that a tour breaks whichever cars drive it."""
    on_cars = [type(rule) for rule in instance.rules if rule.depends_on_cars]
    unrestricted = without_rules(instance, *on_cars).with_contract("repeat")
    unrestricted.road_open = unrestricted.rental_allowed = np.broadcast_to(True, instance.road_open.shape)
    if (calendar := instance.rules.get(Calendar)) is not None:
        free = (np.zeros(1, np.int64),) * instance.num_cars
        unlimited = replace(calendar, per_day=free, max_days=np.full(instance.num_cars, NEVER))
        unrestricted = with_rules(unrestricted, unlimited)
    return evaluate(unrestricted, _in_first_car(instance, tour)).violations


def _in_first_car(instance: Instance, tour: tuple[int, ...]) -> Solution:
    return Solution(tour, [0] * count_legs(instance, len(tour)))


def feasible_start(instance: Instance, start: Solution | Iterable[int]) -> Solution:
    """The start solution, with the cheapest cars if it has none. Raises InputError if it is infeasible."""
    solution: Solution | None
    if isinstance(start, Solution):
        solution, violations = start, evaluate(instance, start).violations
    else:
        solution, violations = with_cheapest_cars(instance, as_tour(instance, start))
    if solution is None or violations:
        raise refused_start(violations)
    return solution


def with_cheapest_cars(instance: Instance, tour: tuple[int, ...]) -> tuple[Solution | None, tuple[str, ...]]:
    """The cheapest way to drive a tour, or ``None`` and the reasons why there is none."""
    if violations := order_violations(instance, tour):
        return None, violations
    if instance.num_cars == 1:
        only = _in_first_car(instance, tour)
        violations = evaluate(instance, only).violations
        return None if violations else only, violations
    solution, is_proven = best_cars(instance, tour, _CHOICE_SECONDS)
    if is_proven:
        return solution, () if solution else ("no choice of cars can drive this tour",)
    if times_depend_on_cars(instance):
        raise UnsupportedError("the cheapest cars for this tour could not be proven: give its cars too")
    if solution is None:
        raise UnsupportedError("a search among so many cars found none to drive this tour: give its cars too")
    return solution, ()


def finds_cheapest_cars(instance: Instance) -> bool:
    """Whether the cars that ``with_cheapest_cars`` returns are sure to be the cheapest."""
    return times_depend_on_cars(instance) or is_exact(instance)


def best_cars(instance: Instance, tour: tuple[int, ...], seconds: float) -> tuple[Solution | None, bool]:
    """The best cars found for a tour without ``order_violations``, and whether that answer is proven."""
    if not times_depend_on_cars(instance):
        return compiling(lambda: assign_cars(instance, tour)), is_exact(instance)
    from cars_mip.models.solvers.calendar.run import solve_trip, warm_up
    from cars_mip.models.solvers.calendar.trip import trip_of

    # Under a calendar, solve the trip with every other road closed.
    roads = np.zeros(instance.road_open.shape[1:], np.bool_)
    roads[tour, tour[1:] + tour[:1]] = True
    fixed = restricted(instance, roads, instance.rental_allowed)
    compiling(warm_up)
    tracker = Tracker(fixed, seconds)
    solve_trip(trip_of(fixed), tracker, Settings().tree_bytes, threads=1)
    return tracker.best, tracker.status in ("optimal", "infeasible")

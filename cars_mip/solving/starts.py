"""A user's solution, which may be a bare tour, as something the evaluator can judge."""

from collections.abc import Iterable, Sequence

import numpy as np

from cars_mip.heuristics.search.assignment import assign_cars, is_exact
from cars_mip.instances import InputError, Instance, Solution, UnsupportedError, evaluate
from cars_mip.instances.derived import without_rules
from cars_mip.runtime.compiling import compiling


class InfeasibleStartError(InputError):
    """The start solution breaks a rule."""


def refused_start(violations: Sequence[str]) -> InfeasibleStartError:
    more = f"; and {len(violations) - 5} more" if len(violations) > 5 else ""
    return InfeasibleStartError(f"the start solution is infeasible: {'; '.join(violations[:5])}{more}")


def as_tour(instance: Instance, cities: Iterable[int]) -> tuple[int, ...]:
    """A round trip without cars, turned so that it starts at the base, and not closed by a repeat."""
    tour = Solution(cities, ()).tour
    if len(tour) > 1 and tour[0] == tour[-1]:
        tour = tour[:-1]
    first = tour.index(instance.base) if instance.base in tour else 0
    return tour[first:] + tour[:first]


def order_violations(instance: Instance, tour: tuple[int, ...]) -> tuple[str, ...]:
    """The rules that a tour breaks whichever cars drive it."""
    on_cars = [type(rule) for rule in instance.rules if rule.depends_on_cars]
    unrestricted = without_rules(instance, *on_cars).with_contract("repeat")
    unrestricted.road_open = unrestricted.rental_allowed = np.broadcast_to(True, instance.road_open.shape)
    return evaluate(unrestricted, Solution(tour, [0] * len(tour))).violations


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
        only = Solution(tour, [0] * len(tour))
        violations = evaluate(instance, only).violations
        return None if violations else only, violations
    if solution := compiling(lambda: assign_cars(instance, tour)):
        return solution, ()
    if is_exact(instance):
        return None, ("no choice of cars can drive this tour",)
    raise UnsupportedError("a search among so many cars found none to drive this tour: give its cars too")

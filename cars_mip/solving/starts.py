"""A user's solution, which may be a bare tour or one of an earlier trip, as a feasible solution."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cars_mip.heuristics.search.assignment import assign_cars, is_exact, times_depend_on_cars
from cars_mip.instances import InputError, Instance, Solution, UnsupportedError, evaluate
from cars_mip.instances.derived import restricted
from cars_mip.instances.instance import count_legs, last_city
from cars_mip.result import Result
from cars_mip.runtime.compiling import compiling
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.reordering import mended_order, whatever_the_cars
from cars_mip.solving.settings import Settings

#: The most time in which to choose a tour's cars under a calendar, and the same for a start.
_CHOICE_SECONDS, _START_SECONDS = 60.0, 5.0


class EarlierTour(NamedTuple):
    """A start that may be of another trip. It is matched by that trip's names, if it has them."""

    tour: tuple[int, ...]
    cars: tuple[int, ...] | None = None
    city_names: Sequence[str] = ()
    car_names: Sequence[str] = ()


Start = EarlierTour | Result | Solution | Iterable[int] | None


class Fitted(NamedTuple):
    """What has become of a start."""

    #: It is feasible. None if the start is set aside.
    solution: Solution | None = None
    #: Why the start could not be taken as it was.
    faults: Sequence[str] = ()
    #: Whether the cars are the user's own.
    has_cars: bool = False

    @property
    def note(self) -> str | None:
        if not self.faults:
            return None
        more = f"; and {len(self.faults) - 5} more" if len(self.faults) > 5 else ""
        fate = "set aside" if self.solution is None else "repaired"
        return f"{fate}, because {'; '.join(self.faults[:5])}{more}"


def fitted_start(instance: Instance, start: Start) -> Fitted:
    """Repair a start that has become infeasible, or else set it aside. Raises InputError if it is no tour."""
    if start is None:
        return Fitted()
    if isinstance(start, Result):
        if start.solution is None:
            return Fitted(faults=["that result has no tour"])
        names = start.instance.city_names, start.instance.car_names
        start = EarlierTour(start.solution.tour, start.solution.cars, *names)
    elif isinstance(start, Solution):
        start = EarlierTour(start.tour, start.cars)
    elif not isinstance(start, EarlierTour):
        start = EarlierTour(Solution(start, ()).tour)
    if start.cars is None and start.tour[1:] and start.tour[0] == start.tour[-1]:
        start = start._replace(tour=start.tour[:-1])
    _check_is_a_tour(start)
    tour, faults = _renumbered("city", start.tour, start.city_names, instance.city_names)
    cars, gone = _renumbered("car", start.cars or (), start.car_names, instance.car_names)
    faults += gone
    if start.cars is not None and len(start.cars) != count_legs(instance, len(start.tour)):
        faults += (f"this trip ends in city {instance.city_names[last_city(instance)]}",)
    if not faults and start.cars is not None:
        solution = Solution(tour, cars)
        if not (faults := evaluate(instance, solution).violations):
            return Fitted(solution, has_cars=True)
    elif not faults and not (faults := order_violations(instance, order := as_tour(instance, tour))):
        if driven := best_cars(instance, order, _START_SECONDS)[0]:
            return Fitted(driven)
        faults = ("no cars were found that can drive this tour",)
    directions = [tour, tour[::-1]] if instance.end is None else [tour]
    for mended in filter(None, (mended_order(instance, cities) for cities in directions)):
        if driven := best_cars(instance, mended, _START_SECONDS)[0]:
            return Fitted(driven, faults)
    return Fitted(faults=faults)


def _check_is_a_tour(start: EarlierTour) -> None:
    """No change of the trip explains these faults."""
    tour, cars = start.tour, start.cars
    if not tour:
        raise InputError("the start is no tour: it is empty")
    if min((*tour, *(cars or ()))) < 0:
        raise InputError("the start is no tour: it has a negative index")
    if (most := Counter(tour).most_common(1)[0])[1] > 1:
        raise InputError(f"the start is no tour: it lists city {most[0]} more than once")
    if cars is not None and len(cars) not in (len(tour), len(tour) - 1):
        raise InputError(f"the start is no tour: it has {len(tour)} cities, but cars for {len(cars)} legs")


def _renumbered(
    kind: str, indices: Sequence[int], old: Sequence[str], new: Sequence[str]
) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """The new indices of the cities or cars that still exist, and a sentence on each of the others."""
    names = dict(enumerate(old))
    places = {name: place for place, name in enumerate(new)}
    if places.keys().isdisjoint(old):  # They have all been renamed, or the start has no names.
        now = {index: index for index in range(len(new))}
    else:
        now = {index: places[name] for index, name in names.items() if name in places}
    gone = dict.fromkeys(names.get(index, index) for index in indices if index not in now)
    kept = tuple(now[index] for index in indices if index in now)
    return kept, tuple(f"this trip has no {kind} {name}" for name in gone)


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
    return evaluate(whatever_the_cars(instance), _in_first_car(instance, tour)).violations


def _in_first_car(instance: Instance, tour: tuple[int, ...]) -> Solution:
    return Solution(tour, [0] * count_legs(instance, len(tour)))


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

"""The cheapest tours of a trip with a calendar, by Lawler's partition.

The dynamic program drops dominated states, so it finds only the best tour of a set. The other tours of that
set are split by the first leg in which they differ from it, and each part is solved as a trip of its own.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cars_mip.instances import Instance, Solution
from cars_mip.instances.derived import restricted
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.calendar.part import Part

#: A car, and the cities that it drives from and to.
Leg = tuple[int, int, int]


class _Tours(NamedTuple):
    """Those that begin with the ``fixed`` legs and have no ``closed`` one. None costs less than ``bound``."""

    bound: float
    fixed: tuple[Leg, ...] = ()
    closed: tuple[Leg, ...] = ()


def list_tours(tracker: Tracker, solve: Callable[[Tracker], object]) -> None:
    """Fill the tracker's shortlist. ``solve`` finds the best tour of a trip."""
    waiting = [_Tours(-math.inf)]
    while waiting and not tracker.done():
        tours = heapq.heappop(waiting)
        part = _Subset(tracker, tours, waiting[0].bound if waiting else math.inf)
        solve(part)
        if not part.closed():
            if part.obstacle:
                tracker.report_obstacle(part.obstacle)
            return
        if part.best is not None:
            stops = part.best.tour + part.best.tour[:1]
            legs = tuple(zip(part.best.cars, stops, stops[1:], strict=False))
            for place in range(len(tours.fixed), len(legs)):
                heapq.heappush(waiting, _Tours(part.cutoff, legs[:place], (*tours.closed, legs[place])))
        tracker.bound_improvements(waiting[0].bound if waiting else math.inf)


class _Subset(Part):
    """``others`` is a bound on the tours of the other subsets."""

    def __init__(self, whole: Tracker, tours: _Tours, others: float) -> None:
        super().__init__(_with_only(whole.instance, tours), whole, None, 0.0)
        self._others = others
        if tours.closed:
            self.upper = whole.to_beat
        else:
            self.counters = whole.counters
            self.best, self.upper = whole.best, whole.upper
        if tours.bound > -math.inf:
            self.raise_bound(int(tours.bound))

    def done(self) -> bool:
        return super().done() or self.whole.closed()

    def keep(self, solution: Solution, cost: int, new_values: Sequence[Fraction | int] = ()) -> bool:
        self.whole.offer(solution.tour, solution.cars)
        return super().keep(solution, cost, new_values)

    def raise_bound(self, bound: int) -> None:
        super().raise_bound(bound)
        self.whole.bound_improvements(min(bound, self._others))


def _with_only(instance: Instance, tours: _Tours) -> Instance:
    roads = np.ones(instance.road_open.shape, np.bool_)
    for car, origin, destination in tours.fixed:
        roads[:, origin, :] = roads[:, :, destination] = False
        roads[car, origin, destination] = True
    for leg in tours.closed:
        roads[leg] = False
    return restricted(instance, roads, instance.rental_allowed)

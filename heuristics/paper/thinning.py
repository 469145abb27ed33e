"""Our addition to the paper: under a quota, a tour drops the cities that save most for their bonus."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cars_mip.heuristics.paper.arrays import Flags, Ints
from cars_mip.heuristics.paper.costs import Costs, penalty_for
from cars_mip.instances.infeasibility import reachable
from cars_mip.instances.instance import Instance
from cars_mip.instances.rules.quota import Quota
from cars_mip.runtime.jit import inline_kernel, kernel

#: How many drops may be priced between two looks at the clock: some milliseconds' worth.
DROPS_PER_CALL = 200_000


class QuotaRules(NamedTuple):
    #: By city. No round trip from the base gets to a ``stranded`` one.
    bonus: Ints
    skippable: Flags
    stranded: Flags
    least: int
    #: The cars that must keep a leg: all of them, or 0.
    cars_needed: int
    penalty: int


class Thinning:
    def __init__(self, instance: Instance, costs: Costs, quota: Quota) -> None:
        self._costs, n = costs, instance.num_cities
        stranded = np.zeros(n, bool)
        if costs.restricted:
            roads: Flags = np.logical_or.reduce(instance.road_open)
            stranded = ~(reachable(roads, instance.base) & reachable(roads.T, instance.base))
        bonus, least = np.array(quota.bonus, np.int64), min(quota.least, sum(quota.bonus))
        cars_needed = instance.num_cars if instance.contract == "exactly-once" else 0
        self._rules = QuotaRules(bonus, quota.skippable, stranded, least, cars_needed, penalty_for(n))

    def thinned(self, tour: Ints, cars: Ints, done: Callable[[], bool]) -> tuple[Ints, Ints]:
        """A copy from which no city is worth dropping, or with as many dropped as time allows."""
        tour, cars, drops = tour.copy(), cars.copy(), max(1, DROPS_PER_CALL // len(cars))
        while True:
            legs = drop_cities(self._costs.travel, self._costs.fee, self._rules, tour, cars, drops)
            finished = len(cars) - legs < drops
            tour, cars = tour[: legs + 1], cars[:legs]
            if finished or done():
                return tour, cars


@kernel
def drop_cities(travel: Ints, fee: Ints, rules: QuotaRules, tour: Ints, cars: Ints, drops: int) -> int:
    """Drop at most so many cities in place, and return the number of legs that are left.

    Stranded cities go first, and then those that take a fault with them.
    """
    legs, spare = len(cars), -rules.least
    for i in range(legs):
        spare += rules.bonus[tour[i]]
    for _ in range(min(drops, legs - max(2, rules.cars_needed))):
        best_urgency, best_rate, place, driver = 0, 0.0, 0, 0
        start = end = 0
        for i in range(legs):
            # The rentals that arrive here and leave here reach from ``start`` to ``end``.
            if i > 1 and cars[i - 1] != cars[i - 2]:
                start = i - 1
            while end < legs and cars[end] == cars[i]:
                end += 1
            city = tour[i]
            if not rules.skippable[city] or rules.bonus[city] > spare:
                continue
            for switch in range(i - 1, i + 2, 2):
                if rules.cars_needed and switch in (start, end) and cars[i - 1] != cars[i]:
                    continue
                car = cars[i] if switch < i else cars[i - 1]
                saving = travel[cars[i - 1], tour[i - 1], city] + travel[cars[i], city, tour[i + 1]]
                saving -= travel[car, tour[i - 1], tour[i + 1]]
                if cars[i - 1] != cars[i]:
                    saving += _fees(fee, tour, cars[i - 1], cars[i], start, i, end)
                    saving -= _fees(fee, tour, cars[i - 1], cars[i], start, switch, end)
                urgency = 2 if rules.stranded[city] else int(saving > rules.penalty // 2)
                rate = saving / (rules.bonus[city] + 1e-9)
                if urgency > best_urgency or (urgency == best_urgency and rate > best_rate):
                    best_urgency, best_rate, place, driver = urgency, rate, i, car
        if place == 0:
            break
        spare -= rules.bonus[tour[place]]
        legs -= 1
        cars[place - 1] = driver
        for i in range(place, legs):
            tour[i], cars[i] = tour[i + 1], cars[i + 1]
        tour[legs] = tour[0]
    return legs


@inline_kernel
def _fees(fee: Ints, tour: Ints, first: int, second: int, start: int, switch: int, end: int) -> int:
    """Of two cars that share a stretch and change at a position. A car that is left no leg costs nothing."""
    before = fee[first, tour[start], tour[switch]] if start < switch else 0
    return int(before + (fee[second, tour[switch], tour[end]] if switch < end else 0))

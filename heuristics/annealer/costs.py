"""A tour's cost, and how far it is from obeying the instance's own rules."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.heuristics.search.problem import Floats, Ints
from cars_mip.instances import Instance
from cars_mip.instances.instance import CONTRACTS, skippable
from cars_mip.instances.rules.local_costs import LocalCosts
from cars_mip.instances.rules.quota import Quota
from cars_mip.runtime.jit import inner_kernel

#: The first entries of a tour's violations. The groups of a model's rules follow.
FORBIDDEN, CONTRACT, QUOTA, OWN_RULES = range(4)
AT_MOST_ONCE, EXACTLY_ONCE, REPEAT = range(3)


class Prices(NamedTuple):
    #: As [car, from, to], with -1 for what is forbidden.
    travel: Floats
    fee: Floats
    #: Those of ``LocalCosts``. ``stop`` is empty if there are none.
    stop: Floats
    skip: Floats
    unused: Floats
    alone: Floats
    #: In units of a typical bonus.
    bonus: Floats
    quota: float
    optional: NDArray[np.bool_]
    contract: int


class Tour(NamedTuple):
    """``car[i]`` drives from ``city[i]`` to ``city[i + 1]``. The base stands at both ends."""

    city: Ints
    car: Ints
    #: Its one entry is the number of legs.
    legs: Ints


def costs_of(instance: Instance) -> Prices:
    k, n, quota = instance.num_cars, instance.num_cities, instance.rules.get(Quota)
    local = instance.rules.get(LocalCosts)
    parts = local.arrays if local else (np.zeros((0, k, k)), np.zeros(n), np.zeros(k), np.zeros(k))
    stop, skip, unused, alone = (np.ascontiguousarray(part, np.float64) for part in parts)
    bonus = np.zeros(n) if quota is None else np.array(quota.bonus, np.float64)
    typical = float(bonus.mean()) or 1.0
    least = 0.0 if quota is None else (quota.least - 0.5) / typical
    return Prices(
        np.where(instance.road_open, instance.scaled_travel, -1.0),
        np.where(instance.rental_allowed, instance.scaled_fee, -1.0),
        stop,
        skip,
        unused,
        alone,
        bonus / typical,
        least,
        skippable(instance),
        CONTRACTS.index(instance.contract),
    )


def blank_tour(cities: int) -> Tour:
    return Tour(np.zeros(cities + 2, np.int64), np.zeros(cities + 2, np.int64), np.zeros(1, np.int64))


@inner_kernel
def copy_tour(source: Tour, target: Tour) -> None:
    target.legs[0] = source.legs[0]
    for place in range(source.legs[0] + 1):
        target.city[place], target.car[place] = source.city[place], source.car[place]


@inner_kernel
def price(costs: Prices, tour: Tour, rentals: Ints, violations: Floats) -> float:
    """Also count each car's rentals, and fill in the first entries of the violations."""
    city, car, legs = tour.city, tour.car, tour.legs[0]
    total, forbidden, rented = 0.0, 0, city[0]
    for each in range(len(rentals)):
        rentals[each] = 0
    for leg in range(legs):
        cost = costs.travel[np.uint64(car[leg]), np.uint64(city[leg]), np.uint64(city[leg + 1])]
        total, forbidden = total + max(cost, 0.0), forbidden + (cost < 0)
        if leg + 1 == legs or car[leg + 1] != car[leg]:
            cost = costs.fee[car[leg], rented, city[leg + 1]]
            total, forbidden, rented = total + max(cost, 0.0), forbidden + (cost < 0), city[leg + 1]
            rentals[car[leg]] += 1
    if len(costs.stop):
        total += costs.skip.sum() + (costs.alone[car[0]] if rentals.sum() == 1 else 0.0)
        for leg in range(legs):
            arriving = car[leg - 1 if leg else legs - 1]
            total += costs.stop[city[leg], arriving, car[leg]] - costs.skip[city[leg]]
    broken, missing = 0, costs.quota
    for each in range(len(rentals)):
        if rentals[each] == 0:
            total += costs.unused[each]
        if costs.contract != REPEAT:
            broken += max(rentals[each] - 1, costs.contract == EXACTLY_ONCE and rentals[each] == 0)
    if missing > 0:
        for leg in range(legs):
            missing -= costs.bonus[city[leg]]
    violations[FORBIDDEN], violations[CONTRACT] = forbidden, broken
    violations[QUOTA] = missing + 0.1 if missing > 0 else 0.0
    return total

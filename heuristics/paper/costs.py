"""The costs that GVND and MA see: what the instance forbids is there, at the price of a penalty."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cars_mip.heuristics.paper.arrays import Flags, Ints, frozen
from cars_mip.heuristics.search.problem import blocks
from cars_mip.instances.instance import Instance


class Costs(NamedTuple):
    travel: Ints
    fee: Ints
    #: Whether a construction or a child can break a rule. If not, the paper's methods run as they are.
    restricted: bool


def penalty_for(cities: int) -> int:
    """At least 64 times any cost, as no tour exceeds 2**53. One on every leg and fee still fits 64 bits."""
    return 2**59 // cities


def penalised_costs(instance: Instance, done: Callable[[], bool]) -> Costs | None:
    """None if time runs out while a large instance is copied."""
    cars, n = instance.num_cars, instance.num_cities
    closed = bool(np.count_nonzero(instance.road_open) < cars * n * (n - 1))
    limited = not instance.rental_allowed.all()
    travel = (
        _penalised(instance.scaled_travel, instance.road_open, done) if closed else instance.scaled_travel
    )
    fee = _penalised(instance.scaled_fee, instance.rental_allowed, done) if limited else instance.scaled_fee
    if travel is None or fee is None:
        return None
    every_car = instance.contract == "exactly-once" and cars > 1
    return Costs(frozen(travel), frozen(fee), closed or limited or every_car)


def _penalised(costs: Ints, allowed: Flags, done: Callable[[], bool]) -> Ints | None:
    cars, n, _ = costs.shape
    penalised = np.empty_like(costs)
    for rows in blocks(n, cars):
        if rows.start and done():
            return None
        penalised[:, rows] = np.where(allowed[:, rows], costs[:, rows], penalty_for(n))
    return penalised

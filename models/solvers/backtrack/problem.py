"""An instance as the backtracking kernels read it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances import Instance

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

#: Up to this many steps for one table of walks, it tells all the cities where a car was rented apart.
_EXACT_FEES_WORK = 40_000_000


class BacktrackProblem(NamedTuple):
    """The instance's arrays, and its fees by groups of rental cities, which keep the walks' table small."""

    travel: Ints
    fee: Ints
    road_open: Mask
    rental_allowed: Mask
    #: [city]: its group. The base is always alone in its own.
    group: Ints
    #: [car, group, drop city]: the least fee from a city of the group, and whether there is one.
    group_fee: Ints
    group_allowed: Mask
    base: int
    may_repeat: bool
    must_use_all: bool


def work_per_leg(instance: Instance) -> int:
    """The steps it takes to make the walks of one group a leg longer."""
    return instance.num_cars * instance.num_cities * (instance.num_cities + instance.num_cars)


def problem_of(instance: Instance) -> BacktrackProblem:
    cities, base = np.arange(instance.num_cities, dtype=np.int64), int(instance.base)
    fee = np.array(instance.scaled_fee, dtype=np.int64, order="C")
    allowed = np.array(instance.rental_allowed, order="C")
    # Only the one-car tour ends where it began.
    allowed[:, cities, cities] &= cities == base

    if work_per_leg(instance) * len(cities) ** 2 <= _EXACT_FEES_WORK:
        group, group_fee, group_allowed = cities, fee, allowed
    else:
        group = (cities != base).astype(np.int64)
        members = [allowed & (group == index)[:, None] for index in (0, 1)]
        group_fee = np.stack([fee.min(axis=1, where=mask, initial=fee.max()) for mask in members], axis=1)
        group_allowed = np.stack([mask.any(axis=1) for mask in members], axis=1)

    return BacktrackProblem(
        np.array(instance.scaled_travel, dtype=np.int64, order="C"),
        fee,
        np.array(instance.road_open, order="C"),
        allowed,
        group,
        group_fee,
        group_allowed,
        base,
        may_repeat=instance.contract == "repeat",
        must_use_all=instance.contract == "exactly-once",
    )

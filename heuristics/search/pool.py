"""The stored tours, and the tasks that work on them. A task is one iteration."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cars_mip.heuristics.search.problem import Ints

#: How a task drafts its tour: from nothing, from the mate's with its rentals shaken, from the slot's as it
#: is stored, by a kick, or by crossover with the mate. ``ANNEAL`` tasks have batches of their own.
BUILD, SHAKE, REPAIR, KICK, CROSS, ANNEAL = range(6)
#: The slots of the best tour ever seen, of a tour from outside, and of the first member of the population.
BEST, GUEST, FIRST = range(3)
MAX_POPULATION = 256
#: After the population: a copy that is being reheated, and the first of the annealed tours.
REHEATED = FIRST + MAX_POPULATION
COOLED = REHEATED + 1
MAX_COOLED = 32
#: After those: the best tours that have come from an LP's points.
ELITE = COOLED + MAX_COOLED
MAX_ELITE = 12
#: The cost of an empty slot.
EMPTY = 2**62
#: The tolerance of a task whose tour is kept whatever it costs.
ANY_COST = 2**61


class Pool(NamedTuple):
    city: Ints
    car: Ints
    cost: Ints


def new_pool(cities: int) -> Pool:
    slots = ELITE + MAX_ELITE
    city, car = np.zeros((2, slots, cities + 1), np.int64)
    return Pool(city, car, np.full(slots, EMPTY, np.int64))


def tour_in(cities: Ints, cars: Ints) -> tuple[list[int], list[int]]:
    """A slot's tour and its cars. Under a quota it can be back at the base before the slot ends."""
    stops = cities.tolist()
    legs = stops.index(stops[0], 1)
    return stops[:legs], cars[:legs].tolist()


def tasks(how: ArrayLike, slot: ArrayLike, mate: ArrayLike = BEST, tolerance: ArrayLike = 0) -> Ints:
    """Broadcast to rows. A task's tour replaces the slot's if it costs at most ``tolerance`` more."""
    columns = np.broadcast_arrays(how, slot, mate, tolerance)
    return np.column_stack([column.ravel().astype(np.int64) for column in columns])

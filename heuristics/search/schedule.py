"""Decides what the iterations work on: ever larger populations, each bred until it stalls."""

from collections.abc import Iterator

import numpy as np

from cars_mip.heuristics.search.evolve import BEST, BUILD, CROSS, KICK, Pool
from cars_mip.heuristics.search.problem import Ints

#: The slot for a tour from outside, and the first slot of the population.
GUEST, FIRST = 1, 2
MAX_POPULATION = 256


def tasks(how: int | Ints, slots: int | Ints, mates: int | Ints = BEST, times: int = 1) -> Ints:
    return np.repeat(np.column_stack(np.broadcast_arrays(how, slots, mates)).astype(np.int64), times, axis=0)


def schedule(pool: Pool, rng: np.random.Generator) -> Iterator[Ints]:
    """Yield batches of tasks without end. Each is finished before the next is drawn up."""
    cities, size = pool.city.shape[1], 4
    while True:
        members = np.arange(FIRST, FIRST + size)
        how = np.full(1 + int(0.5 * cities), KICK)
        how[0] = BUILD
        yield tasks(np.tile(how, size), np.repeat(members, len(how)))
        stalled, least = 0, pool.cost[members].min()
        while stalled < 3 and len(members) > 1:
            slots = np.tile(members, int(10 + 0.2 * cities))
            mates = rng.choice(members, len(slots))
            how = np.where(rng.random(len(slots)) < 0.2, KICK, CROSS)
            yield np.vstack([tasks(how, slots, mates), tasks(CROSS, BEST, mates[: int(len(slots) * 0.05)])])
            costs = pool.cost[members]
            stalled = 0 if costs.min() < least else stalled + 1
            least = costs.min()
            if np.median(costs) == least:
                break
        size = min(int(size * 2), MAX_POPULATION)

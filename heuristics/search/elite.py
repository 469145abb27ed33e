"""Breeds the tours that are rounded from an LP's points.

The nodes of a tree lie in many different valleys. Their tours are rough, but between them they soon hold all
the parts of the best one.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from cars_mip.heuristics.search.pool import (
    BEST,
    CROSS,
    ELITE,
    EMPTY,
    GUEST,
    KICK,
    MAX_ELITE,
    REPAIR,
    Pool,
    tasks,
)
from cars_mip.heuristics.search.problem import Ints

#: Iterations for each city: before a tour is judged, to polish one that has passed, and to cross it.
TRIAL, POLISH, BREEDING = 0.4, 2, 2
#: A tour passes if it is among this share of the best of so many recent ones.
PASSING, RECENT = 0.3, 20


class Elite:
    def __init__(self, pool: Pool, rng: np.random.Generator) -> None:
        self._pool, self._rng, self._cities = pool, rng, pool.city.shape[1] - 1
        self._slots = np.arange(ELITE, ELITE + MAX_ELITE)
        self._recent: deque[int] = deque(maxlen=RECENT)

    def batches(self) -> Iterator[Ints]:
        """For the tour in the guest's slot. Each batch must be finished before the next is asked for."""
        cost, rng = self._pool.cost, self._rng
        yield np.vstack([tasks(REPAIR, GUEST), self._kicks(TRIAL)])
        self._recent.append(int(cost[GUEST]))
        if cost[GUEST] > sorted(self._recent)[int(PASSING * len(self._recent))]:
            return
        members = np.append(self._slots[cost[self._slots] < EMPTY], BEST)
        count = int(BREEDING * self._cities)
        yield np.vstack(
            [
                self._kicks(POLISH),
                tasks(CROSS, rng.choice(members, count), GUEST),
                tasks(rng.choice([KICK, CROSS], count), GUEST, rng.choice(members, count)),
                tasks(np.full(count // 3, CROSS), BEST, GUEST),
            ]
        )
        self._admit_guest()

    def _kicks(self, per_city: float) -> Ints:
        return tasks(np.full(int(per_city * self._cities), KICK), GUEST)

    def _admit_guest(self) -> None:
        """In place of a member that has become another's twin, or else of the worst one if that is worse."""
        cost, guest = self._pool.cost[self._slots], self._pool.cost[GUEST]
        has_twin = (cost[:, None] == cost).sum(axis=1) > 1
        rank = np.where(has_twin & (cost < EMPTY), EMPTY - 1, cost)
        if guest < rank.max() and guest not in cost:
            for array in self._pool:
                array[self._slots[rank.argmax()]] = array[GUEST]

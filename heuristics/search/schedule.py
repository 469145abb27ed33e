"""Decides what the iterations work on: ever larger populations, each bred until it stalls.

Where annealing suits the instance, they take turns with it.
"""

from collections.abc import Iterator

import numpy as np

from cars_mip.heuristics.search.cooling import Cooling, suits
from cars_mip.heuristics.search.params import SearchParams
from cars_mip.heuristics.search.pool import (
    ANY_COST,
    BEST,
    BUILD,
    CROSS,
    EMPTY,
    FIRST,
    GUEST,
    KICK,
    MAX_POPULATION,
    REPAIR,
    SHAKE,
    Pool,
    tasks,
)
from cars_mip.heuristics.search.problem import Ints, Problem

SMALLEST_POPULATION = 4
#: The share of the iterations in a generation that are crossovers, and of those added for the best tour.
CROSSED = 0.4
FOR_THE_BEST = 0.05
#: Once the population cannot grow, the work per member doubles instead, up to this factor.
MAX_EFFORT = 8
#: Cooling gets as much work as breeding if its record is lower by ``PAR``, and twice as much for each further
#: ``DOUBLING``.
PAR = 0.005
DOUBLING = 0.0025
MAX_DOUBLINGS = 4
#: Until cooling has a record, it gets as much as breeding on so many cities, and less on fewer.
LONG_TOUR = 500
#: They take turns after at most so many tasks.
TURN = 200


class Schedule:
    """Draws up batches of tasks. Each batch must be finished before the next is asked for."""

    def __init__(self, problem: Problem, pool: Pool, rng: np.random.Generator, params: SearchParams) -> None:
        self._params = params
        self._cities = problem.travel.shape[1]
        self._cost = pool.cost
        self._rng = rng
        self._effort = 1
        gap = _candidate_gap(problem)
        self._heat = self._params.heat * gap
        self._problem = problem
        #: The least cost that breeding has reached on its own.
        self._record = EMPTY
        #: The members that owe nothing to the best tour, and so count for that record.
        self._independent = np.arange(0)
        self.cooling = Cooling(problem, pool, rng, gap, params)
        #: The work done on the batches so far. Whoever runs them adds to it.
        self.work = 0

    def batches(self) -> Iterator[Ints]:
        if not suits(self._problem, self._params):
            yield from self._populations()
        breeding, cooling = _in_turns(self._populations()), _in_turns(self.cooling.batches())
        owed, share, judged = -float(self._params.head_start), min(1.0, self._cities / LONG_TOUR), EMPTY
        while True:
            before = self.work
            yield next(cooling if owed > 0 else breeding)
            self._record = int(self._cost[self._independent].min(initial=self._record))
            # A field has nothing to show until it is cold, so a lead that only shrinks meanwhile is kept.
            if self.cooling.record < judged or self._record <= judged < EMPTY:
                judged = self.cooling.record
                doublings = (self._record / max(1, judged) - 1 - PAR) / DOUBLING
                share = 2 ** max(-MAX_DOUBLINGS, min(doublings, MAX_DOUBLINGS))
            owed += (self.work - before) * (-1 if owed > 0 else share)

    def _populations(self) -> Iterator[Ints]:
        size = SMALLEST_POPULATION
        while True:
            members = np.arange(FIRST, FIRST + size)
            self._cost[members], self._independent = EMPTY, members
            yield self._newcomers(members, None)
            yield from self._breed(members)
            self._independent = members[:0]
            # Populations start afresh, to stay independent. Only here is the best tour a parent.
            heirs = members[: size // 2]
            yield self._newcomers(heirs, np.full_like(heirs, BEST))
            yield tasks(CROSS, BEST, heirs.repeat(self._iterations(self._params.breeding)))
            if size == MAX_POPULATION:
                self._effort = min(2 * self._effort, MAX_EFFORT)
            size = min(2 * size, MAX_POPULATION)

    def for_guest(self) -> Iterator[Ints]:
        """Mend and polish the guest, and let it and the best tour learn from each other."""
        count = self._iterations(self._params.polish)
        yield np.vstack(
            [
                tasks(REPAIR, GUEST),
                tasks(np.full(count, KICK), GUEST),
                tasks(np.full(count // 2, CROSS), GUEST, BEST),
                tasks(np.full(count // 2, CROSS), BEST, GUEST),
            ]
        )

    def _breed(self, members: Ints) -> Iterator[Ints]:
        rng, cost = self._rng, self._cost
        stalled, least = 0, cost[members].min()
        while stalled < self._params.patience:
            survivors = max(SMALLEST_POPULATION, int(len(members) * (1 - self._params.culled)))
            members = members[np.argsort(cost[members], kind="stable")[:survivors]]
            parents, worst = np.split(members, [survivors - int(survivors * self._params.replaced)])
            slots = members.repeat(self._iterations(self._params.breeding))
            how = np.where(rng.random(len(slots)) < CROSSED, CROSS, KICK)
            yield np.vstack(
                [
                    self._newcomers(worst, rng.choice(parents, len(worst))),
                    tasks(how, slots, rng.choice(members, len(slots))),
                    tasks(CROSS, BEST, rng.choice(members, int(len(slots) * FOR_THE_BEST))),
                ]
            )
            costs = np.sort(cost[members])
            if costs[0] == costs[survivors // 2]:
                return
            stalled = 0 if costs[0] < least or survivors > SMALLEST_POPULATION else stalled + 1
            least = min(least, costs[0])

    def _newcomers(self, slots: Ints, parents: Ints | None) -> Ints:
        """Fill the slots with new tours, or with the parents' shaken once or twice, and anneal each."""
        shape = (len(slots), self._iterations(self._params.polish))
        how, mates = np.full(shape, KICK), np.broadcast_to(slots[:, None], shape).copy()
        tolerance = self._rng.exponential(size=shape) * np.linspace(self._heat, 0, shape[1])
        how[:, 0], tolerance[:, 0] = BUILD, ANY_COST
        if parents is not None:
            how[:, 0], mates[:, 0] = SHAKE, parents
            twice = self._rng.random(len(slots)) < 0.5
            how[twice, 1], tolerance[twice, 1] = SHAKE, ANY_COST
        return tasks(how, slots[:, None], mates, tolerance)

    def _iterations(self, per_city: float) -> int:
        return self._effort * int(8 + per_city * self._cities)


def _in_turns(batches: Iterator[Ints]) -> Iterator[Ints]:
    for batch in batches:
        for first in range(0, len(batch), TURN):
            yield batch[first : first + TURN]


def _candidate_gap(problem: Problem) -> float:
    """How much more a city's fifth best open road typically costs than its best."""
    keys = problem.near[0, :, :, :5, 1].min(axis=0)
    gaps = keys - keys[:, :1]
    return max(1.0, float(np.where(keys < problem.penalty // 2, gaps, 0).max(axis=1).mean()))

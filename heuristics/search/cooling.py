"""Decides what is annealed: new tours race each other, and regions of the survivors are reheated."""

from collections.abc import Generator, Iterator
from itertools import cycle

import numpy as np

from cars_mip.heuristics.search.anneal import DEGREES, VISITS
from cars_mip.heuristics.search.params import SearchParams
from cars_mip.heuristics.search.pool import (
    ANNEAL,
    BEST,
    COOLED,
    CROSS,
    EMPTY,
    KICK,
    MAX_COOLED,
    REHEATED,
    REPAIR,
    Pool,
    tasks,
)
from cars_mip.heuristics.search.problem import Floats, Ints, Problem
from cars_mip.heuristics.search.skeleton import Skeletons

#: The first field has about so many cities in all its tours. Long tours differ little, so few of them race.
FIELD_CITIES = 6000
#: Heats, in gaps between candidate roads: of a new tour, of a reheated region, and at the end.
HOT = 1.1
WARM = (0.4, 0.9)
COLD = 0.2
#: Visits to each city: in a fleet's two trials, and the most for a new tour.
TRIAL_SWEEPS = (60, 400)
MAX_SWEEPS = 8000
#: The fewest and the most cities of a reheated region.
REGION_CITIES = (50, 300)
#: While a field cools, this share of it gives way to copies of the leaders, so many times.
OVERTAKEN = 0.25
STAGES = 16
#: The tasks that bring a tour in random order to its first heat.
WARM_UP = 8
#: Iterations for each city that has been annealed.
CROSSES = 0.4
KICKS = 0.2
#: A fleet is a set of cars. So many get through a trial, if they cost at most this much more than the best.
FINALISTS = 3
MARGINS = (0.025, 0.004)
#: The error of a skeleton's estimate, in gaps for each switch.
DOUBT = 0.5


def suits(problem: Problem, params: SearchParams) -> bool:
    """Annealing turns runs of cities round, and pays where cars compete for many cities. It visits all."""
    cars, cities = problem.travel.shape[:2]
    return (
        problem.symmetric
        and not problem.selective
        and cities >= params.annealed_cities
        and 1 < cars <= cities // 4
    )


def _leaders(trials: list[tuple[int, list[int]]], margin: float) -> list[list[int]]:
    return [fleet for cost, fleet in sorted(trials)[:FINALISTS] if cost <= min(trials)[0] * (1 + margin)]


class Cooling:
    """Draws up batches of tasks. Each batch must be finished before the next is asked for."""

    def __init__(
        self, problem: Problem, pool: Pool, rng: np.random.Generator, gap: float, params: SearchParams
    ) -> None:
        self._params = params
        self._problem, self._pool, self._rng, self._gap = problem, pool, rng, gap
        self._skeletons = Skeletons(problem, rng)
        self._cities = problem.travel.shape[1]
        #: The cities at which the batch in hand anneals.
        self.region: Ints = np.arange(self._cities)
        #: The least cost that it has reached without the best tour's help.
        self.record = EMPTY

    def batches(self) -> Iterator[Ints]:
        size, cost = min(max(1, FIELD_CITIES // self._cities), self._params.first_field), self._pool.cost
        sweeps = self._params.sweeps
        while True:
            fleets = yield from self._choose_fleets()
            winner = yield from self._race(size, fleets, sweeps)
            yield from self._refine(winner)
            if cost[BEST] < cost[winner]:
                yield tasks(self._repeat(CROSS, CROSSES), BEST, winner)
                # The best tour may be breeding's, so what comes of it is no record of cooling.
                self._copy(BEST, winner)
                for _ in range(1 + self._params.reheated_in_vain // self._cities):
                    yield from self._reheat_all_over(winner)
            size, sweeps = min(2 * size, MAX_COOLED), min(2 * sweeps, MAX_SWEEPS)

    def _choose_fleets(self) -> Generator[Ints, None, list[list[int]]]:
        """Start with all the cars, and leave out each in turn. The most promising get a longer trial."""
        cars, cost = len(self._problem.travel), self._pool.cost
        trials: list[tuple[int, list[int]]] = []
        optional = [] if self._problem.every_car else self._rng.permutation(cars).tolist()
        for spared in [None, *optional]:
            best_fleet = min(trials)[1] if trials else range(cars)
            if fleet := [car for car in best_fleet if car != spared]:
                yield from self._cool_field(np.array([COOLED]), [fleet], TRIAL_SWEEPS[0])
                trials.append((int(cost[COOLED]), fleet))
        finalists, trials = _leaders(trials, MARGINS[0]), []
        for fleet in finalists:
            slot = yield from self._race(1, [fleet], TRIAL_SWEEPS[1])
            trials.append((int(cost[slot]), fleet))
        return _leaders(trials, MARGINS[1])

    def _race(self, size: int, fleets: list[list[int]], sweeps: int) -> Generator[Ints, None, int]:
        """Cool a field, and halve it again and again while its tours learn from each other. One is left."""
        field, cost = np.arange(COOLED, COOLED + size), self._pool.cost
        yield from self._cool_field(field, fleets, sweeps)
        while True:
            field = field[np.argsort(cost[field], kind="stable")]
            survivors = field[: (len(field) + 1) // 2]
            for slot in survivors:
                yield tasks(self._repeat(KICK, KICKS), slot)
                crosses = self._repeat(CROSS, CROSSES)
                yield tasks(crosses, slot, self._rng.choice(field, len(crosses)))
                self._update_record(slot)
            if len(field := survivors) == 1:
                return int(field[0])

    def _cool_field(self, field: Ints, fleets: list[list[int]], sweeps: int) -> Iterator[Ints]:
        """Population annealing: new tours cool side by side, and those that fall behind copy the leaders."""
        pool, self.region = self._pool, np.arange(self._cities)
        for slot, fleet in zip(field, cycle(fleets)):
            skeleton = self._skeletons.best_for(fleet, DOUBT * self._gap)
            pool.city[slot], pool.car[slot, :-1], pool.cost[slot] = self._skeletons.flesh_out(skeleton)
            # A skeleton takes a while, so this also keeps a worker's step from drawing up a whole field.
            yield tasks(np.full(WARM_UP, ANNEAL), slot, slot, HOT * self._gap * DEGREES)
        for stage in np.array_split(self._heats(HOT, sweeps), STAGES):
            # A hot tour's cost swings widely, so the tours are compared by their means.
            total = np.zeros(len(field))
            for heat in stage:
                yield tasks(ANNEAL, field, field, heat)
                total += pool.cost[field]
            # Heat costs more with more cars, so only tours of one fleet are compared.
            for first in range(len(fleets)):
                rivals = slice(first, None, len(fleets))
                ranked = field[rivals][np.argsort(total[rivals], kind="stable")]
                for place in range(int(OVERTAKEN * len(ranked))):
                    self._copy(ranked[place], ranked[-1 - place])
        yield tasks(REPAIR, field)

    def _refine(self, slot: int) -> Iterator[Ints]:
        stalled = 0
        while stalled < self._params.reheated_in_vain:
            before = self._pool.cost[slot]
            yield from self._reheat_all_over(slot)
            self._update_record(slot)
            stalled = 0 if self._pool.cost[slot] < before else stalled + self._cities

    def _reheat_all_over(self, slot: int) -> Iterator[Ints]:
        """Anneal copies, a region at a time: a gain in one region would be lost among the others' losses."""
        problem, rng, cost, covered = self._problem, self._rng, self._pool.cost, 0
        while covered < self._cities:
            distances = problem.travel[:, rng.integers(self._cities)].min(axis=0) - problem.potential[0]
            self.region = np.argsort(distances, kind="stable")[: rng.integers(*REGION_CITIES)]
            self._copy(slot, REHEATED)
            yield tasks(
                ANNEAL, REHEATED, REHEATED, self._heats(rng.uniform(*WARM), self._params.region_sweeps)
            )
            yield tasks(self._repeat(CROSS, CROSSES / 2), REHEATED, slot)
            yield tasks(self._repeat(CROSS, CROSSES / 2), slot, REHEATED)
            if cost[REHEATED] <= cost[slot]:
                self._copy(REHEATED, slot)
            yield tasks(self._repeat(KICK, KICKS), slot)
            covered += len(self.region)

    def _heats(self, first: float, sweeps: int) -> Floats:
        heats = np.geomspace(first, COLD, sweeps * len(self.region) // VISITS)
        return np.append(heats * self._gap * DEGREES, 0)

    def _repeat(self, how: int, per_city: float) -> Ints:
        return np.full(int(per_city * len(self.region)), how)

    def _copy(self, source: int, target: int) -> None:
        for array in self._pool:
            array[target] = array[source]

    def _update_record(self, slot: int) -> None:
        self.record = min(self.record, int(self._pool.cost[slot]))

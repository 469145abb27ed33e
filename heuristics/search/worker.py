"""One line of search: its memory, and the steps in which it works and trades tours with a tracker."""

from collections.abc import Iterator, Sequence

import numpy as np

from cars_mip.heuristics.search import beam
from cars_mip.heuristics.search.anneal import anneal
from cars_mip.heuristics.search.chain import new_chain
from cars_mip.heuristics.search.drafts import new_workshop
from cars_mip.heuristics.search.elite import Elite
from cars_mip.heuristics.search.evolve import advance
from cars_mip.heuristics.search.moves import new_move
from cars_mip.heuristics.search.params import SearchParams
from cars_mip.heuristics.search.pool import ANNEAL, BEST, EMPTY, GUEST, new_pool, tour_in
from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.heuristics.search.rounding import Point, round_point
from cars_mip.heuristics.search.schedule import Schedule
from cars_mip.heuristics.search.tour import new_tour
from cars_mip.instances import Solution
from cars_mip.instances.instance import has_additions
from cars_mip.runtime.tracker import Tracker

#: The kernels count their work in units of 15 to 20 ns. This much makes a step, or less on few cities.
STEP_WORK = 700_000
STEP_WORK_PER_CITY = 10_000
OFFERS_A_STEP = 4
#: An LP's points get as much work as the schedule up to so many cities. Beyond, it falls with their square.
POINT_CITIES = 200


class Searcher:
    """What it does depends on its seed and on the tours that it is given, never on the clock."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        number: int = 0,
        limit: int | None = None,
        params: SearchParams | None = None,
    ) -> None:
        cities = problem.travel.shape[1]
        self.iterations = 0
        #: A fractional point to round when there is time. A newer one may replace it until then.
        self.point: Point | None = None
        self._limit = limit
        self._step_work = min(STEP_WORK, STEP_WORK_PER_CITY * cities)
        self._rng = np.random.default_rng([seed % 2**64, number])
        self._problem = problem
        self._pool = new_pool(cities)
        self._tour = new_tour(problem, int(self._rng.integers(2**63)))
        self._tools = (new_move(cities), new_chain(), new_workshop(problem))
        params = params or SearchParams()
        self._schedule = Schedule(problem, self._pool, self._rng, params)
        self._beams = beam.beams(problem, self._rng) if beam.suits(problem) else None
        #: The beam search has a turn while this is less than the schedule's work.
        self._beam_work, self._beam_share = float(params.head_start), params.beam_share
        self._built: list[tuple[Ints, Ints]] = []
        self._batches = self._schedule.batches()
        #: The last batch is the one in hand. A guest's interrupts the schedule's.
        self._stack = [next(self._batches)]
        self._guest_batches: Iterator[Ints] = iter(())
        self._elite = Elite(self._pool, self._rng)
        self._guest_is_point = False
        self._point_work, self._point_share = 0, min(1, (POINT_CITIES / cities) ** 2)
        self._adopted: Solution | None = None
        self._known_cost = EMPTY
        self._reported = self._pool.cost.copy()

    @property
    def finished(self) -> bool:
        return self._limit is not None and self.iterations >= self._limit

    @property
    def moves(self) -> tuple[int, int]:
        """How many moves it has looked at, and how many it has made."""
        return int(self._tour.now.examined), int(self._tour.now.made)

    def step(self, tracker: Tracker) -> None:
        with tracker.counters.phase("search"):
            self.adopt(tracker)
            self.work()
            self.report(tracker)

    def adopt(self, tracker: Tracker) -> None:
        # In this order, the solution is never older than the cost.
        cost, solution = tracker.upper, tracker.best
        if cost is not None and cost < self._known_cost:
            self._known_cost, self._adopted = cost, solution

    def work(self) -> None:
        """Do one step's worth of iterations, without the GIL."""
        left = self._step_work
        while left > 0 and not self.finished:
            if (
                self._beams is not None
                and self._beam_work < self._schedule.work + self._point_work
                and not self._built
            ):
                work, self._built = next(self._beams)
                self._beam_work, left = self._beam_work + work / self._beam_share, left - work
                continue
            if not self._tour.now.waiting:
                self._choose_batch()
            batch = self._stack[-1]
            allowed = batch if self._limit is None else batch[: self._limit - self.iterations]
            done = self.run(allowed, left)
            self._stack[-1] = batch[done:]
            self.iterations += done
            left -= self._tour.now.work
            if len(self._stack) == 1:  # A guest's work is not the schedule's.
                self._schedule.work += int(self._tour.now.work)
            elif self._guest_is_point:
                self._point_work += int(self._tour.now.work)

    def run(self, tasks: Ints, work: int) -> int:
        """Hand the tasks to their kernel, and return how many it has finished with so much work."""
        if len(tasks) and tasks[0, 0] == ANNEAL:
            links, region = self._tools[2].child, self._schedule.cooling.region
            return anneal(self._problem, links, self._tour.now, self._pool, region, tasks, work)
        return advance(self._problem, self._tour, *self._tools, self._pool, tasks, work)

    def report(self, tracker: Tracker) -> None:
        """Offer the best tour if it is news. The tracker turns down one that uses something forbidden."""
        cost, cities, cars = int(self._pool.cost[BEST]), self._pool.city[BEST], self._pool.car[BEST]
        if cost == EMPTY and self._tour.now.waiting:
            # On thousands of cities the first iteration takes many steps.
            cost, cities, cars = int(self._tour.now.cost), self._tour.city, self._tour.car
        if cost < self._known_cost:
            self._known_cost = cost
            tracker.offer(*tour_in(cities, cars))
        if has_additions(tracker.instance):
            self._report_population(tracker)

    def _report_population(self, tracker: Tracker) -> None:
        """The best tour may break a model's rule, unknown to the search, that a worse tour obeys."""
        pool = self._pool
        news = np.flatnonzero((pool.cost != self._reported) & (pool.cost < min(tracker.cutoff, EMPTY)))
        for slot in news[np.argsort(pool.cost[news])][:OFFERS_A_STEP].tolist():
            self._reported[slot] = pool.cost[slot]
            tracker.offer(*tour_in(pool.city[slot], pool.car[slot]))

    def _choose_batch(self) -> None:
        if not len(self._stack[-1]):
            self._stack.pop()
            if not self._stack:
                self._stack.append(next(self._batches))
            elif (batch := next(self._guest_batches, None)) is not None:
                self._stack.append(batch)
        is_free = len(self._stack) == 1
        if self._adopted is not None:
            self._receive(self._adopted.tour, self._adopted.cars, self._schedule.for_guest())
            self._adopted = None
        elif self._built and is_free:
            self._receive(*self._built.pop(), self._schedule.for_guest())
        elif self.point is not None and is_free and self._points_are_due():
            self._receive(*round_point(self._problem, self.point, self._rng), self._elite.batches())
            self.point, self._guest_is_point = None, True

    def _points_are_due(self) -> bool:
        return self._point_work <= self._point_share * self._schedule.work

    def _receive(
        self, cities: Sequence[int] | Ints, cars: Sequence[int] | Ints, batches: Iterator[Ints]
    ) -> None:
        self._pool.city[GUEST, : len(cities) + 1] = [*cities, cities[0]]
        self._pool.car[GUEST, : len(cars)] = cars
        self._pool.cost[GUEST] = EMPTY
        self._guest_batches, self._stack[1:] = batches, [next(batches)]
        self._guest_is_point = False

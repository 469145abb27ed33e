"""Runs the search: step by step beside another solver, or alone on any number of threads."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike

from cars_mip.heuristics.search.chain import new_chain
from cars_mip.heuristics.search.evolve import BEST, CROSS, EMPTY, KICK, REPAIR, Pool, advance
from cars_mip.heuristics.search.links import new_links
from cars_mip.heuristics.search.moves import new_move
from cars_mip.heuristics.search.problem import Floats, Ints, Problem, build_problem, choose_candidates
from cars_mip.heuristics.search.repaint import new_palette
from cars_mip.heuristics.search.rounding import round_point
from cars_mip.heuristics.search.schedule import FIRST, GUEST, MAX_POPULATION, schedule, tasks
from cars_mip.heuristics.search.tour import new_tour
from cars_mip.instances import Instance, Solution
from cars_mip.instances.tracker import Tracker

#: The kernels count their work in units of roughly 10 ns. This much makes a step.
STEP_WORK = 800_000
STEP_WORK_PER_CITY = 20_000
SET_UP_SECONDS = 0.02


class Worker:
    """One line of search. What it does depends on its seed and its guests alone, never on the clock."""

    def __init__(self, problem: Problem, seed: int, number: int = 0, iterations: int | None = None) -> None:
        cities = problem.travel.shape[1]
        self.rng = np.random.default_rng([seed % 2**64, number])
        self.iterations = 0
        self.limit = iterations
        self._work = min(STEP_WORK, STEP_WORK_PER_CITY * cities)
        slots = FIRST + MAX_POPULATION
        self._pool = Pool(*np.zeros((2, slots, cities + 1), np.int64), np.full(slots, EMPTY, np.int64))
        self._tour = new_tour(problem, int(self.rng.integers(2**63)))
        self._tools = (
            new_move(cities),
            new_chain(),
            new_links(cities),
            new_links(cities),
            new_palette(problem),
        )
        self._problem = problem
        self._schedule = schedule(self._pool, self.rng)
        self._tasks: Ints = next(self._schedule)
        self._guests: list[tuple[Sequence[int] | Ints, Sequence[int] | Ints]] = []
        self._guest_tasks: Ints = self._tasks[:0]
        self._offered = EMPTY

    @property
    def finished(self) -> bool:
        return self.limit is not None and self.iterations >= self.limit

    def invite(self, cities: Sequence[int] | Ints, cars: Sequence[int] | Ints) -> None:
        """Queue a tour to be polished and crossed with the best. Of many, only the latest few are kept."""
        self._guests = [*self._guests[-3:], (cities, cars)]

    def adopt(self, solution: Solution | None, cost: int | None) -> None:
        if solution is not None and cost is not None and cost < self._offered:
            self._offered = cost
            self.invite(solution.tour, solution.cars)

    def work(self) -> None:
        """Do one step's worth of iterations."""
        left = self._work
        while left > 0 and not self.finished:
            if not self._tour.now.waiting:
                if self._guests and not len(self._guest_tasks):
                    self._receive_guest()
                if not len(self._tasks):
                    self._tasks = next(self._schedule)
            batch = self._guest_tasks if len(self._guest_tasks) else self._tasks
            allowed = batch if self.limit is None else batch[: self.limit - self.iterations]
            done = advance(self._problem, self._tour, *self._tools, self._pool, allowed, left)
            if len(self._guest_tasks):
                self._guest_tasks = batch[done:]
            else:
                self._tasks = batch[done:]
            self.iterations += done
            left -= self._tour.now.work

    def report(self, tracker: Tracker) -> None:
        """Offer the best tour if it is news. The tracker turns down one that uses something forbidden."""
        cost, cities, cars = int(self._pool.cost[BEST]), self._pool.city[BEST], self._pool.car[BEST]
        if cost == EMPTY and self._tour.now.waiting:
            cost, cities, cars = int(self._tour.now.cost), self._tour.city, self._tour.car
        if cost < self._offered:
            self._offered = cost
            tracker.offer(cities[:-1].tolist(), cars[:-1].tolist())

    def _receive_guest(self) -> None:
        cities, cars = self._guests.pop()
        pool = self._pool
        pool.city[GUEST] = [*cities, cities[0]]
        pool.car[GUEST, :-1] = cars
        pool.cost[GUEST] = EMPTY
        n = len(cities)
        self._guest_tasks = np.vstack(
            [
                tasks(REPAIR, GUEST),
                tasks(KICK, GUEST, times=n),
                tasks(CROSS, GUEST, BEST, times=n // 2),
                tasks(CROSS, BEST, GUEST, times=n // 2),
            ]
        )


class Search:
    """The search in short steps, for use beside an exact solver. Use it from one thread at a time."""

    def __init__(self, instance: Instance, seed: int) -> None:
        self._seed = seed
        self._set_up: Iterator[Problem | None] = build_problem(instance)
        self._problem: Problem | None = None
        self._worker: Worker | None = None
        self._point: tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike] | None = None
        self._reduced_costs: Floats | None = None

    def step(self, tracker: Tracker) -> None:
        """Work for 10 to 20 ms, offer the tracker any better tour, and take over its best if that is better."""
        deadline = time.monotonic() + SET_UP_SECONDS
        if self._problem is not None and self._reduced_costs is not None:
            self._set_up = choose_candidates(self._problem, self._reduced_costs)
            self._reduced_costs = None
        for problem in self._set_up:
            self._problem = problem or self._problem
            if time.monotonic() > deadline:
                return
        assert self._problem is not None
        worker = self._worker = self._worker or Worker(self._problem, self._seed)
        if self._point is not None:
            worker.invite(*round_point(self._problem, *self._point, worker.rng))
            self._point = None
        _step(worker, tracker)

    def suggest(
        self, cars: ArrayLike, origins: ArrayLike, destinations: ArrayLike, weights: ArrayLike
    ) -> None:
        """Have the next steps round and polish a fractional point: how much each car drives each road."""
        self._point = (np.array(cars), np.array(origins), np.array(destinations), np.array(weights))

    def guide(self, reduced_costs: Floats) -> None:
        """Have the next step choose the candidates by an LP's reduced costs, [car, from, to]."""
        self._reduced_costs = reduced_costs


def run_search(
    instance: Instance, tracker: Tracker, seed: int, *, threads: int = 1, iterations: int | None = None
) -> None:
    """Search until the tracker says stop, or for so many iterations, which the threads share."""
    problem = None
    for problem in build_problem(instance):  # noqa: B007
        if tracker.done():
            return
    assert problem is not None
    workers = [
        Worker(
            problem,
            seed,
            number,
            None if iterations is None else (iterations + threads - 1 - number) // threads,
        )
        for number in range(threads)
    ]
    own = tracker.child()
    with ThreadPoolExecutor(max(1, threads - 1)) as executor:
        try:
            if iterations is None:
                helpers = [executor.submit(_run_freely, worker, tracker, own) for worker in workers[1:]]
                _run_freely(workers[0], tracker, own)
                for helper in helpers:
                    helper.result()
            else:
                _run_in_step(workers, tracker, executor)
        finally:
            own.stop()


def _step(worker: Worker, tracker: Tracker) -> None:
    worker.adopt(tracker.best, tracker.upper)
    worker.work()
    worker.report(tracker)


def _run_freely(worker: Worker, tracker: Tracker, own: Tracker) -> None:
    try:
        while not tracker.done() and own.remaining():
            _step(worker, tracker)
    finally:
        own.stop()


def _run_in_step(workers: list[Worker], tracker: Tracker, executor: ThreadPoolExecutor) -> None:
    """Exchange tours only between steps and in a fixed order, so that timing cannot change the result."""
    while not tracker.done() and not all(worker.finished for worker in workers):
        for worker in workers:
            worker.adopt(tracker.best, tracker.upper)
        helpers = [executor.submit(worker.work) for worker in workers[1:]]
        workers[0].work()
        for helper in helpers:
            helper.result()
        for worker in workers:
            worker.report(tracker)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    instance = Instance(np.ones((2, 4, 4), np.int64), np.ones((2, 4, 4), np.int64))
    run_search(instance, Tracker(instance), seed=0, iterations=1)

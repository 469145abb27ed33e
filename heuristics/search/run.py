"""Runs the search: step by step beside another solver, or alone on any number of threads."""

import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from cars_mip.heuristics.search.beam import beams
from cars_mip.heuristics.search.candidates import choose_candidates
from cars_mip.heuristics.search.params import SearchParams
from cars_mip.heuristics.search.pool import ANNEAL, BEST, tasks
from cars_mip.heuristics.search.problem import Floats, Problem
from cars_mip.heuristics.search.rounding import Point
from cars_mip.heuristics.search.set_up import build_problem
from cars_mip.heuristics.search.worker import Searcher
from cars_mip.instances import Instance
from cars_mip.runtime.threads import Threads
from cars_mip.runtime.tracker import Tracker

SET_UP_STEP_SECONDS = 0.015


class Search:
    """The search in short steps, for use beside an exact solver. Use it from one thread at a time."""

    def __init__(self, instance: Instance, seed: int) -> None:
        #: None until the first steps have done the set-up.
        self.worker: Searcher | None = None
        self._seed = seed
        self._set_up: Iterator[Problem | None] = build_problem(instance)
        self._problem: Problem | None = None
        self._point: Point | None = None
        self._reduced_costs: Floats | None = None

    def step(self, tracker: Tracker) -> None:
        """Work for 10 to 20 ms. Take over the tracker's tour if it is better, and offer it any better one."""
        deadline = time.monotonic() + SET_UP_STEP_SECONDS
        if self._problem is not None and self._reduced_costs is not None:
            self._set_up = choose_candidates(self._problem, self._problem.potential, self._reduced_costs)
            self._reduced_costs = None
        for problem in self._set_up:
            self._problem = problem or self._problem
            if time.monotonic() > deadline:
                return
        assert self._problem is not None
        self.worker = self.worker or Searcher(self._problem, self._seed)
        self.worker.point, self._point = self._point or self.worker.point, None
        self.worker.step(tracker)

    def suggest(
        self, cars: ArrayLike, origins: ArrayLike, destinations: ArrayLike, weights: ArrayLike
    ) -> None:
        """Have the next steps round and polish a fractional point: how much each car drives each road.

        A point that is still waiting for its turn is replaced.
        """
        columns = (np.asarray(column).tolist() for column in (cars, origins, destinations, weights))
        self._point = list(zip(*columns, strict=True))

    def guide(self, reduced_costs: ArrayLike) -> None:
        """Have the next steps choose the candidate roads by an LP's reduced costs, [car, from, to]."""
        self._reduced_costs = np.array(reduced_costs, np.float64)


def run_search(
    instance: Instance,
    tracker: Tracker,
    seed: int,
    *,
    threads: int = 1,
    iterations: int | None = None,
    params: SearchParams | None = None,
) -> None:
    """Search until the tracker says stop, or for so many iterations, which the threads share.

    An iteration makes one new tour and improves it until no move helps, unless it drops it as hopeless.
    In annealing, it tries moves at a fixed number of cities.
    """
    if instance.contract == "exactly-once" and instance.num_cars > instance.num_cities:
        return
    for problem in build_problem(instance):
        if tracker.done():
            return
        if problem is not None:
            shares = [None if iterations is None else (iterations + n) // threads for n in range(threads)]
            workers = [Searcher(problem, seed, number, share, params) for number, share in enumerate(shares)]
            _run(workers, tracker, in_step=iterations is not None)


def _run(workers: list[Searcher], tracker: Tracker, in_step: bool) -> None:
    with tracker.counters.phase("search"), Threads(max(1, len(workers) - 1), "search") as executor:
        if in_step:
            _run_in_step(workers, tracker, executor)
            return
        # Whichever thread ends first, also by an exception, stops the others.
        together = tracker.child()
        try:
            others = [executor.submit(_run_freely, worker, tracker, together) for worker in workers[1:]]
            _run_freely(workers[0], tracker, together)
        finally:
            together.stop()
        for other in others:
            other.result()


def _run_freely(worker: Searcher, tracker: Tracker, together: Tracker) -> None:
    try:
        while not tracker.done() and together.remaining():
            worker.step(tracker)
    finally:
        together.stop()


def _run_in_step(workers: list[Searcher], tracker: Tracker, executor: Threads) -> None:
    """Trade tours only between steps and in a fixed order, so that timing cannot change the result."""
    while not tracker.done() and not all(worker.finished for worker in workers):
        for worker in workers:
            worker.adopt(tracker)
        others = [executor.submit(worker.work) for worker in workers[1:]]
        workers[0].work()
        for other in others:
            other.result()
        for worker in workers:
            worker.report(tracker)


def warm_up(extras: bool = True) -> None:
    """Compile the kernels, or load them from the cache. The ``extras`` are those of annealing."""
    instance = Instance(np.ones((2, 8, 8), np.int64), np.ones((2, 8, 8), np.int64))
    *_, problem = build_problem(instance)
    assert problem is not None
    worker = Searcher(problem, seed=0, limit=1)
    worker.step(Tracker(instance))
    if extras:
        worker.run(tasks(ANNEAL, BEST), 0)
    next(beams(problem, np.random.default_rng(0)))

"""The state that solvers share during a run: the clock, the best solution and the lower bound."""

import math
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from cars_mip.instances.evaluator import evaluate
from cars_mip.instances.instance import Instance, side_rows_of
from cars_mip.instances.solution import Solution


class Step(NamedTuple):
    """Both bounds, in scaled units, after one of them improved."""

    seconds: float
    lower: int | None
    upper: int | None


class Tracker:
    """Solvers offer it tours and bounds, and ask it whether to go on. Any thread may use it.

    All costs are in scaled units. The clock starts when the tracker is made.
    """

    def __init__(self, instance: Instance, time_limit: float | None = None, gap: float = 0.0) -> None:
        self.instance = instance
        self.time_limit = time_limit
        self.gap = gap
        self.best: Solution | None = None
        self.upper: int | None = None
        self.lower: int | None = None
        #: Why there is no solution, once that is proven.
        self.infeasible: str | None = None
        self.history: list[Step] = []
        #: Of the tree of branch-and-cut, once there is one.
        self.open_nodes: int | None = None
        self._parent: Tracker | None = None
        self._stopped = False
        self._lock = threading.Lock()
        self._start = time.monotonic()

    def child(self, time_limit: float | None = None) -> "Tracker":
        """A tracker for one part of the run, with its own clock and its own best solution.

        It passes tours and bounds up. It stops when this one is stopped or out of time, but not because
        this one has closed its gap.
        """
        child = Tracker(self.instance, time_limit, self.gap)
        child._parent = self
        return child

    def offer(self, tour: Iterable[int], cars: Iterable[int]) -> bool:
        """Evaluate a solution, and keep it if it is feasible and the cheapest so far."""
        solution = Solution(tour, cars)
        kept = self._judge(solution)
        # Side rows may let through only the reverse of a tour that a heuristic found without knowing them.
        if side_rows_of(self.instance):
            kept |= self._judge(Solution(solution.tour[:1] + solution.tour[:0:-1], solution.cars[::-1]))
        return kept

    def _judge(self, solution: Solution) -> bool:
        evaluation = evaluate(self.instance, solution)
        if not evaluation.feasible or evaluation.scaled_cost is None:
            return False
        return self._keep(solution, evaluation.scaled_cost)

    def _keep(self, solution: Solution, cost: int) -> bool:
        with self._lock:
            if self.upper is not None and cost >= self.upper:
                return False
            self.best, self.upper = solution, cost
            self.history.append(Step(self.elapsed(), self.lower, self.upper))
        if self._parent is not None:
            self._parent._keep(solution, cost)
        return True

    def raise_bound(self, bound: int) -> None:
        """Record that no solution at all costs less than ``bound``."""
        with self._lock:
            if self.lower is not None and bound <= self.lower:
                return
            self.lower = int(bound)
            self.history.append(Step(self.elapsed(), self.lower, self.upper))
        if self._parent is not None:
            self._parent.raise_bound(bound)

    @property
    def cutoff(self) -> float:
        """What a solution must cost less than to be of interest."""
        return math.inf if self.upper is None else self.upper

    def bound_improvements(self, bound: float) -> None:
        """Record a bound on the solutions that beat the best one; it is infinite if there is none."""
        bound = min(bound, self.cutoff)
        if bound == math.inf:
            self.prove_infeasible()
        else:
            self.raise_bound(int(bound))

    def prove_infeasible(self, reason: str = "no tour satisfies all the rules") -> None:
        self.infeasible = self.infeasible or reason
        if self._parent is not None:
            self._parent.prove_infeasible(reason)

    def stop(self) -> None:
        """Ask every solver that uses this tracker, or a child of it, to return."""
        self._stopped = True

    @contextmanager
    def limit_paused(self) -> Iterator[None]:
        """The time spent here does not count against the limit. Only for while no solver is running."""
        limit, self.time_limit, began = self.time_limit, None, self.elapsed()
        try:
            yield
        finally:
            self.time_limit = None if limit is None else limit + self.elapsed() - began

    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def remaining(self) -> float:
        """Seconds left: infinite without a time limit, 0 once stopped."""
        if self._stopped:
            return 0.0
        own = math.inf if self.time_limit is None else max(0.0, self.time_limit - self.elapsed())
        return own if self._parent is None else min(own, self._parent.remaining())

    def closed(self) -> bool:
        """Whether the instance is proven infeasible, or the bounds are within the requested gap."""
        if self.infeasible is not None:
            return True
        lower, upper = self.lower, self.upper
        return lower is not None and upper is not None and upper - lower <= self.gap * upper

    def done(self) -> bool:
        """Whether to return now. Solvers ask at least every 50 ms or so."""
        return self.remaining() <= 0 or self.closed()

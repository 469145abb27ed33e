"""The state that solvers share during a run: the clock, the best solution and the lower bound."""

import copy
import math
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Literal, NamedTuple

from cars_mip.instances.evaluator import evaluate
from cars_mip.instances.instance import Instance, has_additions
from cars_mip.instances.solution import Solution, reversal
from cars_mip.runtime.log import SolverLog
from cars_mip.runtime.shortlist import Shortlist
from cars_mip.runtime.statistics import Counters, HeuristicRun, NodeLimit, Start, current_phase
from cars_mip.runtime.units import Units

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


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
        #: The values that go with it, of the new variables of a Pyomo model.
        self.new_values: Sequence[Fraction | int] = ()
        self.upper: int | None = None
        self.lower: int | None = None
        #: Only if alternatives are wanted. Its first tour is ``best``.
        self.shortlist: Shortlist | None = None
        #: Why there is no solution, once that is proven.
        self.infeasible: str | None = None
        #: Why the gap may stay open however long the run takes.
        self.obstacle: str | None = None
        #: ``None`` if the objective is the instance's cost.
        self.units: Units | None = None
        self.history: list[Step] = []
        #: Of the tree of branch-and-cut, once there is one.
        self.open_nodes: int | None = None
        self.heuristics: dict[str, HeuristicRun] = {}
        self.warm_start: Start | None = None
        #: These three are shared with its children.
        self.counters, self.node_limit = Counters(), NodeLimit()
        self.log: SolverLog | None = None
        #: It stops when its parent does, and passes its tours and bounds to its listener.
        self._parent: Tracker | None = None
        self._listener: Tracker | None = None
        self._stopped = False
        self._lock = threading.Lock()
        self._start = time.monotonic()

    def child(self, time_limit: float | None = None) -> "Tracker":
        """A tracker for one part of the run, with its own clock and its own best solution.

        It passes tours and bounds up. It stops when this one is stopped or out of time, but not because
        this one has closed its gap.
        """
        child = self.apart(time_limit)
        child._listener = self
        return child

    def apart(self, time_limit: float | None = None) -> "Tracker":
        """Like ``child``, but it keeps its tours and bounds to itself."""
        child = Tracker(self.instance, time_limit, self.gap)
        child._parent, child.units = self, self.units
        child.counters, child.node_limit, child.log = self.counters, self.node_limit, self.log
        return child

    def snapshot(self) -> "Tracker":
        """A copy to read, which a solver that is still running does not change."""
        with self._lock:
            twin = copy.copy(self)
            twin.history, twin.counters = list(self.history), self.counters.copy()
            twin.shortlist = copy.copy(self.shortlist)
        return twin

    def count_in(self, units: Units) -> None:
        """Before the first solution or bound."""
        self.units = units

    def offer(self, tour: Iterable[int], cars: Iterable[int]) -> bool:
        """Evaluate a solution, and keep it if it is feasible and the cheapest so far."""
        solution = Solution(tour, cars)
        kept = self._judge(solution)
        # A heuristic does not know a model's rules, which may allow only the reverse of its tour.
        # A shortlist wants the cheaper direction.
        if has_additions(self.instance) or self.shortlist is not None:
            kept |= self._judge(reversal(solution))
        return kept

    def _judge(self, solution: Solution) -> bool:
        evaluation = evaluate(self.instance, solution)
        if not evaluation.feasible or evaluation.scaled_cost is None:
            return False
        return self.keep(solution, evaluation.scaled_cost)

    def keep(self, solution: Solution, cost: int, new_values: Sequence[Fraction | int] = ()) -> bool:
        """Like ``offer``, for a solution that has passed the evaluator and, in a model, the completion."""
        with self._lock:
            is_best = self.upper is None or cost < self.upper
            if is_best:
                self.best, self.upper, self.new_values = solution, cost, new_values
            if self.shortlist is not None:
                self.shortlist.add(solution, cost)
            if not is_best:
                return False
            self.history.append(Step(self.elapsed(), self.lower, self.upper))
            if self._parent is None:
                self.counters.best_seconds = self.total_seconds()
                self.counters.best_found_by = current_phase()
        if self._listener is not None:
            self._listener.keep(solution, cost, new_values)
        return True

    def raise_bound(self, bound: int) -> None:
        """Record that no solution at all costs less than ``bound``."""
        with self._lock:
            if self.lower is not None and bound <= self.lower:
                return
            self.lower = int(bound)
            self.history.append(Step(self.elapsed(), self.lower, self.upper))
        if self._listener is not None:
            self._listener.raise_bound(bound)

    @property
    def to_beat(self) -> int | None:
        """What a solution must cost less than to be of interest. Prune by this, and never by ``upper``."""
        return self.upper if self.shortlist is None else self.shortlist.to_beat

    @property
    def cutoff(self) -> float:
        """``to_beat``, or infinity."""
        to_beat = self.to_beat
        return math.inf if to_beat is None else to_beat

    def bound_improvements(self, bound: float) -> None:
        """Record a bound on the solutions of interest that are not yet known; infinite if there is none."""
        bound = min(bound, self.cutoff)
        least = bound if self.upper is None else min(bound, self.upper)
        if least == math.inf:
            self.prove_infeasible()
        else:
            self.raise_bound(int(least))
        if self.shortlist is not None:
            with self._lock:
                self.shortlist.bound = max(self.shortlist.bound, bound)

    def prove_infeasible(self, reason: str = "no tour satisfies all the rules") -> None:
        self.infeasible = self.infeasible or reason
        if self._listener is not None:
            self._listener.prove_infeasible(reason)

    def withdraw_bounds(self) -> None:
        """Forget every lower bound, and any claim of infeasibility, because they rest on an error."""
        with self._lock:
            self.lower = self.infeasible = self.counters.root_bound = None
            self.history = [step._replace(lower=None) for step in self.history]

    def report_obstacle(self, reason: str) -> None:
        """Say why the numbers may keep the gap from closing. The first reason stands."""
        self.obstacle = self.obstacle or reason
        if self._listener is not None:
            self._listener.report_obstacle(reason)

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

    def total_seconds(self) -> float:
        """With the earlier parts of a checkpoint."""
        return self.counters.earlier_seconds + self.elapsed()

    def remaining(self) -> float:
        """Seconds left: infinite without a time limit, 0 once stopped."""
        if self._stopped:
            return 0.0
        own = math.inf if self.time_limit is None else max(0.0, self.time_limit - self.elapsed())
        return own if self._parent is None else min(own, self._parent.remaining())

    @property
    def status(self) -> Status:
        """The one place that may say ``optimal`` or ``infeasible``."""
        if self.upper is None:
            return "infeasible" if self.infeasible else "unknown"
        return "optimal" if self.lower is not None and self._within(self.lower, self.upper, 0) else "feasible"

    def closes(self, bound: float) -> bool:
        """Whether this bound on the solutions of interest would end the run."""
        to_beat = self.to_beat
        return bound == math.inf or (to_beat is not None and self._within(bound, to_beat, self.gap))

    def _within(self, bound: float, cost: int, gap: float) -> bool:
        if self.units is None:
            return cost - bound <= gap * cost
        return bound >= cost - max(Fraction(gap) * self.units.size(cost), self.units.slack(cost))

    def closed(self) -> bool:
        """Whether the instance is proven infeasible, or the bounds are within the requested gap."""
        lower = self.lower if self.shortlist is None else self.shortlist.bound
        return self.infeasible is not None or (lower is not None and self.closes(lower))

    def done(self) -> bool:
        """Whether to return now. Solvers ask at least every 50 ms or so."""
        return self.remaining() <= 0 or self.closed()

    def value(self, cost: int | None) -> int | float | None:
        """In the user's units."""
        if cost is None:
            return None
        return self.instance.unscale(cost) if self.units is None else self.units.value(cost)

    def gap_of(self, cost: int | None, bound: int | None) -> float | None:
        """As a share of the cost's size. An objective's value of 0 has none unless the gap is closed."""
        if cost is None or bound is None:
            return None
        size = cost if self.units is None else self.units.size(cost)
        return float((cost - bound) / size) if size else 0.0 if cost == bound else None

    def log_row(self, note: str = "") -> None:
        """Add the present state to the log's table, if there is a log."""
        if self._parent is not None:
            self._parent.log_row(note)
        elif self.log is not None:
            counters, lower, upper = self.counters.copy(), self.lower, self.upper
            counts = (counters.nodes, self.open_nodes or 0, counters.lp_iterations, counters.cuts.total())
            bounds = ["-" if cost is None else f"{self.value(cost):.12g}" for cost in (lower, upper)]
            if self.units is not None and self.units.unit < 0:
                bounds.reverse()
            gap = "-" if (share := self.gap_of(upper, lower)) is None else f"{share:.2%}"
            self.log.row([f"{self.elapsed():.2f}s", *map(str, counts), *bounds, gap], note)

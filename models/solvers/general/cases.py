"""The general route's bound for each case, and its way to the tracker."""

import math
import threading
from collections.abc import Iterable
from functools import partial

from cars_mip.instances import InputError, Solution
from cars_mip.models.columns.formulation import cases
from cars_mip.models.reading.additions import Reading
from cars_mip.models.solvers.general.audit import Audit, broken_row, broken_rule
from cars_mip.models.solvers.general.completion import Attempt, Completed, Completer, Point
from cars_mip.models.solvers.general.objective import Bound, Objective
from cars_mip.models.solvers.general.ranges import Ranges
from cars_mip.runtime.tracker import Tracker

#: Completing one tour may take this share of the time that is left, and at least so many seconds.
_COMPLETION_SHARE, _COMPLETION_SECONDS = 0.1, 1.0


class UnboundedError(InputError):
    """The model has solutions, and none of them is the best."""

    #: So that the caller can clear the model's variables.
    reading: Reading | None = None


def case_of(solution: Solution) -> int | None:
    """The car that drives the whole tour, or ``None`` if there are several."""
    return solution.cars[0] if len(set(solution.cars)) == 1 else None


class CaseBounds:
    """Its values are the model's objective without the constant. Threads share only ``offer_tour``."""

    def __init__(self, reading: Reading, tracker: Tracker, bounding: bool = True) -> None:
        """A heuristic is not ``bounding``: it tells the tracker only of solutions."""
        self._bounding, self._lock = bounding, threading.Lock()
        self.reading, self.tracker, self.ranges = reading, tracker, Ranges(reading, tracker.remaining)
        self.audit = Audit(self._withdraw_bounds)
        self.audit.add_check(partial(broken_rule, self.ranges.derived()))
        self.audit.add_check(partial(broken_row, reading.for_solver))
        self.completer = Completer(reading, self.ranges)
        self.objective = Objective(self.completer.objective.terms, self.ranges)
        self._units = self.objective.units(self.completer.objective.constant)
        tracker.count_in(self._units.times(reading.sign))
        #: For each case, a bound on its solutions that beat the best one.
        self.bounds: dict[int | None, Bound] = dict.fromkeys(cases(reading.instance), -math.inf)
        self.raise_bounds(self.bounds, self.objective.least)

    @property
    def upper(self) -> Bound:
        return math.inf if self.tracker.upper is None else self.tracker.upper * self._units.unit

    def offer(self, solution: Solution, hint: Point | None = None, *, hurry: bool = True) -> Attempt:
        """Complete a tour, and keep it if that makes it the best."""
        seconds = max(_COMPLETION_SECONDS, _COMPLETION_SHARE * self.tracker.remaining())
        attempt = self.completer.complete(solution, self.tracker.child(seconds if hurry else None), hint)
        self.keep(attempt.completed)
        return attempt

    def offer_tour(self, solution: Solution) -> bool:
        """For several annealers. Return whether it could be completed."""
        with self._lock:
            return self.offer(solution).completed is not None

    def keep(self, completed: Completed | None) -> None:
        if completed is None:
            return
        if self.completer.unbounded:
            error = UnboundedError("the objective is unbounded: a new variable needs a bound or a constraint")
            error.reading = self.reading
            raise error
        cost = (completed.cost - self._units.offset) // self._units.unit
        # Values with the noise of floats in them could break a sound row.
        if self.completer.is_exact(completed):
            self.audit.add_solution(completed)
            value = completed.cost - self._units.offset
            if value < min(self.upper, self.bounds.get(case_of(completed.solution), math.inf)):
                self.audit.fail("a lower bound")
        self.tracker.keep(completed.solution, cost, completed.new_values)
        self._publish()

    def raise_bounds(self, cars: Iterable[int | None], bound: Bound) -> None:
        bound = self.objective.rounded_up(bound)
        self.bounds |= {car: max(self.bounds[car], bound) for car in cars}
        self._publish()

    def settled(self, car: int | None) -> bool:
        """Whether the case holds nothing that beats the best solution by more than the gap asked for."""
        return self.tracker.closes(self._scaled(self.bounds[car]))

    def _withdraw_bounds(self) -> None:
        self._bounding = False
        self.tracker.withdraw_bounds()

    def _scaled(self, bound: Bound) -> float:
        return bound if isinstance(bound, float) else bound // self._units.unit

    def _publish(self) -> None:
        lower = min(self.bounds.values(), default=math.inf)
        if self._bounding and (lower == math.inf or (lower > -math.inf and not self.completer.unbounded)):
            self.tracker.bound_improvements(self._scaled(lower))

"""The best solution and the bounds of a run on the general route, in the units of the model's objective."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from cars_mip.instances import InputError, Solution
from cars_mip.models.compact.exact import magnitude
from cars_mip.models.compact.linear import Linear
from cars_mip.models.compact.reading import Reading, instance_cost
from cars_mip.models.formulation import cases
from cars_mip.models.general.completion import Attempt, Completed, Completer
from cars_mip.models.general.objective import Bound, Objective
from cars_mip.models.general.projection import Ranges
from cars_mip.runtime.tracker import Tracker

#: Completing one tour may take this share of the time that is left, and at least so many seconds.
_COMPLETION_SHARE, _COMPLETION_SECONDS = 0.1, 1.0


class UnboundedError(InputError):
    """The model has solutions, and none of them is the cheapest."""


class State(NamedTuple):
    seconds: float
    lower: Bound
    best: Completed | None


class Standing:
    """One thread writes to it. Any other may read ``history``, whose last entry is the present state."""

    def __init__(self, reading: Reading, clock: Tracker, history: list[State]) -> None:
        self.reading, self.clock, self.history = reading, clock, history
        form = reading.objective or instance_cost(reading.instance)
        self.completer = Completer(reading, form)
        self._unbounded = self.completer.falls_without_limit()
        if self._unbounded:
            # All that is left to find out is whether there is a solution.
            form = Linear()
            self.completer = Completer(reading, form)
        self.objective = Objective(reading, form)
        self.best: Completed | None = None
        #: For each case, a bound on its solutions that beat the best one.
        self.bounds: dict[int | None, Bound] = dict.fromkeys(cases(reading.instance), -math.inf)
        self.ranges = Ranges(reading)
        least = self.ranges.least(form)
        self.raise_bounds(self.bounds, -math.inf if least is None else least)

    def offer(
        self, solution: Solution, hint: Sequence[float] | None = None, *, hurry: bool = True
    ) -> Attempt:
        """Complete a tour, and keep it if that makes it the best."""
        seconds = max(_COMPLETION_SECONDS, _COMPLETION_SHARE * self.clock.remaining())
        attempt = self.completer.complete(solution, self.clock.child(seconds if hurry else None), hint)
        self.keep(attempt.completed)
        return attempt

    def keep(self, completed: Completed | None) -> None:
        if completed is None:
            return
        if self._unbounded:
            raise UnboundedError("the objective is unbounded: a new variable needs a bound or a constraint")
        if self.best is None or completed.cost < self.best.cost:
            self.best = completed
            self._publish()

    def raise_bounds(self, cars: Iterable[int | None], bound: Bound) -> None:
        bound = self.objective.rounded_up(bound)
        self.bounds |= {car: max(self.bounds[car], bound) for car in cars}
        self._publish()

    def settled(self, car: int | None) -> bool:
        """Whether the case holds nothing that beats the best solution by more than the gap asked for."""
        bound = self.bounds[car]
        if self.best is None:
            return bound == math.inf
        cost = self.best.cost
        return self.objective.reaches(bound, cost) or bound >= cost - Fraction(self.clock.gap) * magnitude(
            cost
        )

    def done(self) -> bool:
        return not self.clock.remaining() or all(map(self.settled, self.bounds))

    def _publish(self) -> None:
        lower = min(self.bounds.values(), default=math.inf)
        if self.best is not None and self.objective.reaches(lower, self.best.cost):
            lower = self.best.cost
        elif self._unbounded and lower < math.inf:
            lower = -math.inf
        if not self.history or self.history[-1][1:] != (lower, self.best):
            self.history.append(State(self.clock.elapsed(), lower, self.best))

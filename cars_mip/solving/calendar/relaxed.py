"""Branch-and-cut on a trip without its times. Its bounds hold for the trip, and its tours may be on time."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from cars_mip.instances import Solution
from cars_mip.models.solvers.calendar.timeless import timeless
from cars_mip.runtime.spool import Pieces
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.calendar.part import Part
from cars_mip.solving.outcome import Outcome

PlainSolver = Callable[[Tracker], Outcome | None]

#: After so long, or this share of the time, it goes on only while its best cost is also the trip's.
_TRIAL_SECONDS, _TRIAL_SHARE = 3.0, 0.2


class Relaxed(NamedTuple):
    #: In scaled units; None if there is no tour.
    bound: int | None
    proof: Pieces | None


def solve_relaxed(tracker: Tracker, solve_plain: PlainSolver) -> Relaxed:
    part = _RelaxedPart(tracker)
    if (best := tracker.best) is not None:
        extra_car = [tracker.instance.num_cars] * (len(best.tour) - len(best.cars))
        part.offer(best.tour, [*best.cars, *extra_car])
    part.raise_bound(0)
    outcome = solve_plain(part)
    return Relaxed(None if part.infeasible else part.lower, outcome.proof if outcome else None)


class _RelaxedPart(Part):
    def __init__(self, whole: Tracker) -> None:
        super().__init__(timeless(whole.instance), whole, None, whole.gap)
        self.counters = whole.counters
        self._trial_seconds = min(_TRIAL_SECONDS, _TRIAL_SHARE * whole.remaining())

    def done(self) -> bool:
        if self.elapsed() > self._trial_seconds and self.upper != self.whole.upper:
            self.stop()
        return super().done() or self.whole.closed()

    def keep(self, solution: Solution, cost: int, new_values: Sequence[Fraction | int] = ()) -> bool:
        is_open = self.whole.instance.end is not None
        self.whole.offer(solution.tour, solution.cars[:-1] if is_open else solution.cars)
        return super().keep(solution, cost, new_values)

    def raise_bound(self, bound: int) -> None:
        super().raise_bound(bound)
        self.whole.raise_bound(bound)

    def prove_infeasible(self, reason: str = "no tour satisfies all the rules") -> None:
        super().prove_infeasible(reason)
        self.whole.prove_infeasible(reason)

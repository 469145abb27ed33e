"""Look for better tours below a node, by saying yes to whatever its LP nearly does. It proves nothing."""

import threading

from cars_mip.models.branch_and_cut.branches import open_questions
from cars_mip.models.branch_and_cut.subproblem import Subproblem, split
from cars_mip.models.relaxation.loop import Observer
from cars_mip.runtime.tracker import Tracker

_STEPS, _DEAD_ENDS = 100, 4
#: Easy instances are over before the first dive. After that, dives get a share of one thread, which falls
#: from the first figure to the second while they find nothing.
_FIRST_SECONDS, _SHARES = 3.0, (0.1, 0.025)
#: Within so many units of the bound, one unit off the tour saves most of the tree. The share is then this
#: many times larger.
_NEAR, _BOOST = 5, 6


class Diver:
    def __init__(self, tracker: Tracker, observer: Observer | None) -> None:
        self._tracker = tracker
        self._observer = observer
        self._next = _FIRST_SECONDS
        self._share = _SHARES[0]
        self._lock = threading.Lock()

    def dive_if_due(self, subproblem: Subproblem) -> None:
        start = self._tracker.elapsed()
        if start >= self._next and self._lock.acquire(blocking=False):
            try:
                improved = self.dive(subproblem)
                near = self._tracker.cutoff - (self._tracker.lower or 0) <= _NEAR
                share = self._share * (_BOOST if near else 1)
                self._next = start + (0 if improved else (self._tracker.elapsed() - start) / share)
                self._share = _SHARES[0] if improved else max(0.7 * self._share, _SHARES[1])
            finally:
                self._lock.release()

    def dive(self, subproblem: Subproblem) -> bool:
        """Return whether the best tour improved meanwhile."""
        before, stack, dead_ends = self._tracker.cutoff, [subproblem], 0
        for _ in range(_STEPS):
            if not stack or dead_ends >= _DEAD_ENDS or self._tracker.done():
                break
            relaxation = stack.pop().set_up(self._tracker)
            # Staying on a plateau is worth it for a proof, and not in the search for a tour.
            relaxation.tighten(patience=1, progress=0.2, plateau_patience=1)
            point = relaxation.point
            if point is None or relaxation.pruned or not (questions := list(open_questions(point))):
                dead_ends += 1
                continue
            if self._observer is not None:
                self._observer(relaxation, False)
            # Answers that are all but certain would make a long dive and change little.
            branch, _share = min(questions, key=lambda question: abs(question[1] - 0.75))
            relaxation.narrow()
            stack += split(relaxation, relaxation.lp.snapshot(), branch)
        return self._tracker.cutoff < before

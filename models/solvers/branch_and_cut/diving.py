"""Look for better tours below a node, by rounding up one fractional value after another.

It proves nothing.
"""

import math
import threading

from cars_mip.models.lp.loop import Observer
from cars_mip.models.parameters import EngineParams
from cars_mip.models.solvers.branch_and_cut.branches import branching_candidates
from cars_mip.models.solvers.branch_and_cut.subproblem import Subproblem, split
from cars_mip.runtime.tracker import Tracker

_STEPS, _DEAD_ENDS = 100, 4
#: Dives get a share of one thread, which falls from the first figure to the second while they find nothing.
_SHARES = (0.1, 0.025)
#: A dive costs as much as dozens of nodes. On up to so many cities the search seldom misses the optimum, so
#: dives wait until the tree has had so many splits.
_SEARCHED_WELL, _FIRST_SPLITS = 120, 100
#: Within so many units of the bound, one unit off the tour saves most of the tree. The share is then this
#: many times larger.
_NEAR, _BOOST = 5, 6


class Diver:
    def __init__(self, tracker: Tracker, params: EngineParams, observer: Observer | None) -> None:
        self._tracker, self._cuts, self._observer = tracker, params.cuts, observer
        self._next = params.branching.first_dive_seconds if params.branching.dives else math.inf
        self._share, self._splits = _SHARES[0], 0
        self._lock = threading.Lock()

    def dive_if_due(self, subproblem: Subproblem) -> None:
        start = self._tracker.elapsed()
        self._splits += 1
        early = (
            self._splits < _FIRST_SPLITS and subproblem.form.cities <= _SEARCHED_WELL and self._tracker.best
        )
        if start >= self._next and not early and self._lock.acquire(blocking=False):
            try:
                with self._tracker.counters.phase("dives"):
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
            relaxation = stack.pop().set_up(self._tracker, self._cuts)
            relaxation.tighten(self._cuts.dive, usual_gain=0)
            point = relaxation.point
            if point is None or relaxation.pruned or not (candidates := list(branching_candidates(point))):
                dead_ends += 1
                continue
            if self._observer is not None:
                self._observer(relaxation, False)
            # Values that are nearly 1 would make a long dive and change little.
            branch, _share = min(candidates, key=lambda candidate: abs(candidate[1] - 0.75))
            relaxation.narrow()
            stack += split(relaxation, relaxation.lp.snapshot(), branch)
        return self._tracker.cutoff < before

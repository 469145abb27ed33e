"""Choose what to branch on, by reliability branching."""

import math
from collections import Counter
from itertools import product
from typing import NamedTuple

import numpy as np

from cars_mip.models.columns.point import Point
from cars_mip.models.cuts.families.road import road_row
from cars_mip.models.lp.loop import Relaxation
from cars_mip.models.lp.simplex.lanes import PROBES
from cars_mip.models.parameters import BranchingParams, Effort
from cars_mip.models.solvers.branch_and_cut.branches import Branch, branching_candidates, ruled_out

#: The candidates that are probed side by side. A stop is heeded between two such groups.
_AT_ONCE = PROBES // 2
#: Probing ends on a plateau, where no candidate raises both bounds by so many units.
_FLAT = 0.02
#: The weight of the latest choice in the usual gain.
_LATEST_SHARE = 0.1

#: By a candidate, or a kind of candidate, and its direction: the sums of the gains and of the changes.
Sums = dict[tuple[Branch | str, bool], tuple[float, float]]


class Pseudocosts(NamedTuple):
    """All that a brancher knows."""

    sums: Sums
    usual_gain: float

    def since(self, earlier: "Pseudocosts") -> "Pseudocosts":
        """What ``Brancher.absorb`` needs to get from there to here."""
        added: Sums = {}
        for key, (gained, changed) in self.sums.items():
            known = earlier.sums.get(key, (0.0, 0.0))
            if changed > known[1]:
                added[key] = gained - known[0], changed - known[1]
        return Pseudocosts(added, self.usual_gain)


class Choice(NamedTuple):
    branch: Branch
    share: float
    #: How far the bound is expected to rise in the down branch and in the up branch.
    gains: tuple[float, float]

    def change(self, up: bool) -> float:
        return 1 - self.share if up else self.share

    @property
    def score(self) -> float:
        return max(self.gains[0], 1e-4) * max(self.gains[1], 1e-4)


class Brancher:
    """Remembers, for one case, how far each branch has raised the bound per unit of change.

    Threads share it without a lock: a lost update makes an estimate slightly worse, and no more.
    """

    def __init__(self) -> None:
        self._sums: Sums = {}
        #: A running mean of what the chosen branches have promised; 0 before the first.
        self.usual_gain = 0.0

    def learned(self) -> Pseudocosts:
        return Pseudocosts(self._sums.copy(), self.usual_gain)

    def absorb(self, more: Pseudocosts) -> None:
        """Add what an earlier run or another machine has learned."""
        for key, (gained, changed) in more.sums.items():
            known = self._sums.get(key, (0.0, 0.0))
            self._sums[key] = known[0] + gained, known[1] + changed
        self.usual_gain = more.usual_gain or self.usual_gain

    def replace(self, pseudocosts: Pseudocosts) -> None:
        """Take over all that a cluster has learned."""
        self._sums, self.usual_gain = pseudocosts.sums.copy(), pseudocosts.usual_gain

    def choose(
        self, relaxation: Relaxation, point: Point, depth: int, params: BranchingParams
    ) -> Choice | None:
        """The best of the point's fractional candidates, if there is any."""
        choices = sorted(
            (self._estimate(*it) for it in branching_candidates(point)), key=lambda it: -it.score
        )
        if not choices or not params.strong_branching:
            return next(iter(choices), None)
        choice = self._choose(relaxation, choices, params.usual)
        gain = math.sqrt(choice.score)
        self.usual_gain += (gain - self.usual_gain) * (_LATEST_SHARE if self.usual_gain else 1)
        if depth >= params.first_levels or relaxation.tracker.done():
            return choice
        gap = relaxation.lp_cutoff() - relaxation.lp.objective()
        # On a plateau the gap is under a unit, and without a tour it is unknown.
        if max(2, params.large_tree * gain) < gap < math.inf:
            choices = sorted((self._estimate(*it[:2]) for it in choices), key=lambda it: -it.score)
            return self._choose(relaxation, choices, params.thorough)
        return choice

    def learn(self, branch: Branch, up: bool, change: float, gain: float) -> None:
        for key in (branch, branch.kind):
            gained, changed = self._sums.get((key, up), (0.0, 0.0))
            self._sums[key, up] = gained + gain, changed + change

    def _choose(self, relaxation: Relaxation, ranked: list[Choice], effort: Effort) -> Choice:
        candidates = self._shortlist(ranked, effort)
        unreliable = [c for c in candidates if self._reliability(c.branch) < effort.reliable]
        if len(candidates) > 1 and unreliable:
            candidates = [choice for choice in candidates if choice not in unreliable]
            with relaxation.tracker.counters.phase("strong-branching"):
                candidates += self._probe(_Probe(relaxation, unreliable), unreliable, effort)
        return max(candidates, key=lambda choice: choice.score)

    def _shortlist(self, ranked: list[Choice], effort: Effort) -> list[Choice]:
        """The best few, and the best one that has never been probed."""
        # The cities along one fractional path share their value, and branching on any does the same.
        distinct: dict[tuple[str, float], Choice] = {}
        for choice in ranked:
            distinct.setdefault((choice.branch.kind, round(choice.share, 4)), choice)
        shortlist: list[Choice] = []
        kinds: Counter[str] = Counter()
        for choice in distinct.values():
            kinds[choice.branch.kind] += 1
            if len(shortlist) < effort.candidates and kinds[choice.branch.kind] <= effort.of_one_kind:
                shortlist.append(choice)
        untried = [c for c in distinct.values() if c not in shortlist and not self._reliability(c.branch)]
        if not untried:
            return shortlist
        return [*shortlist[: effort.candidates - 1], untried[0]]

    def _reliability(self, branch: Branch) -> float:
        return min(self._sums.get((branch, up), (0.0, 0.0))[1] for up in (False, True))

    def _estimate(self, branch: Branch, share: float) -> Choice:
        gains = []
        for up, change in ((False, share), (True, 1 - share)):
            gained, changed = self._sums.get((branch, up), (0.0, 0.0))
            kind_gained, kind_changed = self._sums.get((branch.kind, up), (1.0, 1.0))
            gains.append(change * (gained + 0.1 * kind_gained / kind_changed) / (changed + 0.1))
        return Choice(branch, share, (gains[0], gains[1]))

    def _probe(self, probe: "_Probe", choices: list[Choice], effort: Effort) -> list[Choice]:
        """Probe all of them briefly, and return the finalists, probed at length."""
        probed = []
        for first in range(0, len(choices), _AT_ONCE):
            probed += probe.both_branches(choices[first : first + _AT_ONCE], effort.brief_iterations)
            least = [min(choice.gains) for choice in probed]
            if probe.tracker.done() or not _FLAT < max(least) < probe.room:
                break
        for choice, up in product(probed, (False, True)):
            self.learn(choice.branch, up, choice.change(up), choice.gains[up])
        finalists = sorted(probed, key=lambda choice: -choice.score)[: effort.finalists]
        if len(finalists) < 2 or probe.tracker.done():
            return finalists
        return probe.both_branches(finalists, effort.long_iterations)


class _Probe:
    """Strong branching by the first-order method. The gains only steer, so nothing is priced."""

    def __init__(self, relaxation: Relaxation, choices: list[Choice]) -> None:
        self.tracker, self._form, lp = relaxation.tracker, relaxation.form, relaxation.lp
        self._roads = [choice.branch for choice in choices if choice.branch.kind == "road"]
        self._run = lp.prober([road_row(self._form, road.first, road.second) for road in self._roads])
        self._ends, self._value = self._form.ends(lp.columns), lp.objective()
        #: The largest gain that is of interest.
        self.room = min(relaxation.lp_cutoff() - self._value, 0.1 * abs(self._value) + 1)

    def both_branches(self, choices: list[Choice], iterations: int) -> list[Choice]:
        branches = list(product((choice.branch for choice in choices), (False, True)))
        zero = np.array([ruled_out(self._form, branch, up, self._ends) for branch, up in branches])
        in_force = np.array(
            [[up and branch == road for road in self._roads] for branch, up in branches], bool
        )
        gains = np.minimum(self._run(zero, in_force, iterations) - self._value, self.room).clip(0)
        return [
            choice._replace(gains=(down, up))
            for choice, (down, up) in zip(choices, gains.reshape(-1, 2).tolist(), strict=True)
        ]

"""Choose what to branch on, by strong branching on the candidates that pseudocosts put first."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, product, repeat
from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Values
from cars_mip.models.columns.point import Point
from cars_mip.models.cuts.families.road import road_row
from cars_mip.models.lp.loop import Relaxation
from cars_mip.models.lp.simplex.singles import LANES
from cars_mip.models.parameters import BranchingParams, Effort
from cars_mip.models.solvers.branch_and_cut.branches import Branch, Columns, branching_candidates

#: The candidates that are probed side by side. A stop is heeded between two such groups.
_AT_ONCE = LANES // 2
#: Probing ends on a plateau, where no candidate raises both bounds by so many units.
_FLAT = 0.02
#: The weight of the latest choice in the usual gain.
_LATEST_SHARE = 0.1
#: Probing also ends once both branches gain this share of the way to pruning. Their cuts will do the rest.
_ENOUGH = 0.6
#: In a score, a gain counts at least so much.
_LEAST_GAIN = 1e-4
#: The sums of a candidate that has never been probed.
_UNKNOWN = 0.0, 0.0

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
        return max(self.gains[0], _LEAST_GAIN) * max(self.gains[1], _LEAST_GAIN)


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
        candidates = branching_candidates(point)
        if len(candidates) < 2 or not params.strong_branching:
            return next(self._ranked(candidates), None)
        choice = self._choose(relaxation, candidates, params.usual)
        gain = math.sqrt(choice.score)
        self.usual_gain += (gain - self.usual_gain) * (_LATEST_SHARE if self.usual_gain else 1)
        if depth >= params.first_levels or relaxation.tracker.done():
            return choice
        gap = relaxation.lp_cutoff() - relaxation.lp.objective()
        # On a plateau the gap is under a unit, and without a tour it is unknown.
        if max(2, params.large_tree * gain) < gap < math.inf:
            return self._choose(relaxation, candidates, params.thorough)
        return choice

    def learn(self, branch: Branch, up: bool, change: float, gain: float) -> None:
        for key in (branch, branch.kind):
            gained, changed = self._sums.get((key, up), _UNKNOWN)
            self._sums[key, up] = gained + gain, changed + change

    def _choose(self, relaxation: Relaxation, candidates: dict[Branch, float], effort: Effort) -> Choice:
        shortlist = self._shortlist(candidates, effort)
        with relaxation.tracker.counters.phase("strong-branching"):
            return max(self._probe(_Probe(relaxation, shortlist), shortlist, effort), key=lambda it: it.score)

    def _ranked(self, candidates: dict[Branch, float]) -> Iterator[Choice]:
        """By their pseudocosts, the best first."""
        branches, shares = list(candidates), np.array(list(candidates.values()))
        kinds, gains = [branch.kind for branch in branches], []
        for up, change in ((False, shares), (True, 1 - shares)):
            gained, changed = self._looked_up(branches, up, _UNKNOWN)
            kind_gained, kind_changed = self._looked_up(kinds, up, (1.0, 1.0))
            gains.append(change * (gained + 0.1 * kind_gained / kind_changed) / (changed + 0.1))
        for place in np.argsort(-np.maximum(gains, _LEAST_GAIN).prod(axis=0), kind="stable").tolist():
            yield Choice(
                branches[place], float(shares[place]), (float(gains[0][place]), float(gains[1][place]))
            )

    def _looked_up(self, keys: Sequence[Branch | str], up: bool, default: tuple[float, float]) -> Values:
        sums = map(self._sums.get, zip(keys, repeat(up)), repeat(default))
        return np.fromiter(chain.from_iterable(sums), float).reshape(-1, 2).T

    def _shortlist(self, candidates: dict[Branch, float], effort: Effort) -> list[Choice]:
        """The best few. One that has never been probed is ranked by the pseudocosts of its kind."""
        shortlist: list[Choice] = []
        kinds: Counter[str] = Counter()
        seen: set[tuple[str, float]] = set()
        for choice in self._ranked(candidates):
            # The cities along one fractional path share their value, and branching on any does the same.
            kind, value = choice.branch.kind, round(choice.share, 4)
            if (kind, value) in seen or kinds[kind] >= effort.of_one_kind:
                continue
            seen.add((kind, value))
            kinds[kind] += 1
            shortlist.append(choice)
            if len(shortlist) == effort.candidates:
                break
        return shortlist

    def _probe(self, probe: "_Probe", choices: list[Choice], effort: Effort) -> list[Choice]:
        """Probe all of them briefly, and return the finalists, probed at length."""
        probed = []
        for first in range(0, len(choices), _AT_ONCE):
            probed += probe.both_branches(choices[first : first + _AT_ONCE], effort.brief_iterations)
            least = [min(choice.gains) for choice in probed]
            if probe.tracker.done() or not _FLAT < max(least) < _ENOUGH * probe.room:
                break
        for choice, up in product(probed, (False, True)):
            self.learn(choice.branch, up, choice.change(up), choice.gains[up])
        finalists = sorted(probed, key=lambda it: it.score, reverse=True)[: effort.finalists]
        if len(finalists) < 2 or probe.tracker.done() or min(finalists[0].gains) >= probe.room:
            return finalists
        return probe.both_branches(finalists, effort.long_iterations)


class _Probe:
    """Strong branching by the first-order method. The gains only steer, so nothing is priced."""

    def __init__(self, relaxation: Relaxation, choices: list[Choice]) -> None:
        self.tracker, form, lp = relaxation.tracker, relaxation.form, relaxation.lp
        self._roads = [choice.branch for choice in choices if choice.branch.kind == "road"]
        self._run = lp.prober([road_row(form, road.first, road.second) for road in self._roads])
        self._columns, self._value = Columns(form, lp.columns), lp.objective()
        #: The largest gain that is of interest.
        self.room = min(relaxation.lp_cutoff() - self._value, 0.1 * abs(self._value) + 1)

    def both_branches(self, choices: list[Choice], iterations: int) -> list[Choice]:
        branches = list(product((choice.branch for choice in choices), (False, True)))
        zero = np.array([self._columns.ruled_out(branch, up) for branch, up in branches])
        in_force = np.array(
            [[up and branch == road for road in self._roads] for branch, up in branches], bool
        )
        gains = np.minimum(self._run(zero, in_force, iterations) - self._value, self.room).clip(0)
        return [
            choice._replace(gains=(down, up))
            for choice, (down, up) in zip(choices, gains.reshape(-1, 2).tolist(), strict=True)
        ]

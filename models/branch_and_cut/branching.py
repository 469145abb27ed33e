"""Choose the question to branch on, by reliability branching."""

import math
from collections import Counter
from typing import NamedTuple

from cars_mip.models.branch_and_cut.branches import Branch, open_questions, ruled_out
from cars_mip.models.cuts.road import road_row
from cars_mip.models.point import Point
from cars_mip.models.relaxation.loop import Relaxation


class Effort(NamedTuple):
    """All candidates are probed briefly, and the finalists at length."""

    candidates: int
    of_one_kind: int
    finalists: int
    long_steps: int
    #: A question is no longer probed once the changes probed for each answer add up to this.
    reliable: float


_USUAL, _THOROUGH = Effort(20, 14, 4, 150, 4), Effort(80, 64, 8, 400, math.inf)
_BRIEF_STEPS = 40
#: A poor question near the root doubles a large tree. So the first levels are thorough if the gap is
#: so many times what the usual choice would gain.
_FIRST_LEVELS, _LARGE_TREE = 3, 15
_FLAT_PROBES = 2
#: The weight of the latest choice in the usual gain.
_LATEST_SHARE = 0.1

#: By a question, or a kind of question, and its answer: the sums of the gains and of the changes.
Sums = dict[tuple[Branch | str, bool], tuple[float, float]]


class Experience(NamedTuple):
    """All that a brancher knows."""

    sums: Sums
    usual_gain: float

    def since(self, earlier: "Experience") -> "Experience":
        """What ``Brancher.absorb`` needs to get from there to here."""
        added: Sums = {}
        for key, (gained, changed) in self.sums.items():
            known = earlier.sums.get(key, (0.0, 0.0))
            if changed > known[1]:
                added[key] = gained - known[0], changed - known[1]
        return Experience(added, self.usual_gain)


class Choice(NamedTuple):
    branch: Branch
    share: float
    #: How far the bound is expected to rise after a no and after a yes.
    gains: tuple[float, float]

    @property
    def score(self) -> float:
        return max(self.gains[0], 1e-4) * max(self.gains[1], 1e-4)


class Brancher:
    """Remembers, for one case, how far each answer has raised the bound per unit of change.

    Threads share it without a lock: a lost update makes an estimate slightly worse, and no more.
    """

    def __init__(self) -> None:
        self._seen: Sums = {}
        #: A running mean of what the chosen questions have promised; 0 before the first.
        self.usual_gain = 0.0

    def learned(self) -> Experience:
        return Experience(self._seen.copy(), self.usual_gain)

    def absorb(self, more: Experience) -> None:
        """Add what an earlier run or another machine has learned."""
        for key, (gained, changed) in more.sums.items():
            known = self._seen.get(key, (0.0, 0.0))
            self._seen[key] = known[0] + gained, known[1] + changed
        self.usual_gain = more.usual_gain or self.usual_gain

    def replace(self, experience: Experience) -> None:
        """Take over all that a cluster has learned."""
        self._seen, self.usual_gain = experience.sums.copy(), experience.usual_gain

    def choose(self, relaxation: Relaxation, point: Point, depth: int) -> Choice | None:
        """The best question that the point leaves open, if any. The LP is of no use afterwards."""
        brief: dict[Branch, Choice] = {}
        choice = self._choose(relaxation, point, _USUAL, brief)
        if choice is None:
            return None
        gain = math.sqrt(choice.score)
        self.usual_gain += (gain - self.usual_gain) * (_LATEST_SHARE if self.usual_gain else 1)
        if depth >= _FIRST_LEVELS or relaxation.tracker.done():
            return choice
        gap = relaxation.lp_cutoff() - relaxation.lp.objective()
        # On a plateau the gap is under a unit, and without a tour it is unknown.
        if max(2, _LARGE_TREE * gain) < gap < math.inf:
            return self._choose(relaxation, point, _THOROUGH, brief)
        return choice

    def _choose(
        self, relaxation: Relaxation, point: Point, effort: Effort, brief: dict[Branch, Choice]
    ) -> Choice | None:
        choices = [self._estimate(*question) for question in open_questions(point)]
        candidates = self._shortlist(sorted(choices, key=lambda choice: -choice.score), effort)
        if len(candidates) > 1:
            unreliable = [c for c in candidates if self._experience(c.branch) < effort.reliable]
            candidates = [choice for choice in candidates if choice not in unreliable]
            candidates += self._probe(relaxation, unreliable, effort, brief)
        return max(candidates, key=lambda choice: choice.score, default=None)

    def _shortlist(self, ranked: list[Choice], effort: Effort) -> list[Choice]:
        """The best few, and the best one that has never been probed."""
        # The cities along one fractional path share their value, and a question about any tells the same.
        distinct: dict[tuple[str, float], Choice] = {}
        for choice in ranked:
            distinct.setdefault((choice.branch.kind, round(choice.share, 4)), choice)
        shortlist: list[Choice] = []
        kinds: Counter[str] = Counter()
        for choice in distinct.values():
            kinds[choice.branch.kind] += 1
            if len(shortlist) < effort.candidates and kinds[choice.branch.kind] <= effort.of_one_kind:
                shortlist.append(choice)
        untried = [c for c in distinct.values() if c not in shortlist and not self._experience(c.branch)]
        return shortlist + untried[:1]

    def _experience(self, branch: Branch) -> float:
        return min(self._seen.get((branch, answer), (0.0, 0.0))[1] for answer in (False, True))

    def _estimate(self, branch: Branch, share: float) -> Choice:
        gains = []
        for answer, change in ((False, share), (True, 1 - share)):
            gained, changed = self._seen.get((branch, answer), (0.0, 0.0))
            kind_gained, kind_changed = self._seen.get((branch.kind, answer), (1.0, 1.0))
            gains.append(change * (gained + 0.1 * kind_gained / kind_changed) / (changed + 0.1))
        return Choice(branch, share, (gains[0], gains[1]))

    def _learn(self, choice: Choice) -> None:
        for answer, change in ((False, choice.share), (True, 1 - choice.share)):
            for key in (choice.branch, choice.branch.kind):
                gained, changed = self._seen.get((key, answer), (0.0, 0.0))
                self._seen[key, answer] = gained + choice.gains[answer], changed + change

    def _probe(
        self, relaxation: Relaxation, choices: list[Choice], effort: Effort, brief: dict[Branch, Choice]
    ) -> list[Choice]:
        """Try both answers with some simplex steps. The gains only steer, so nothing is priced.

        ``brief`` keeps the brief probes of this point.
        """
        lp, form, tracker = relaxation.lp, relaxation.form, relaxation.tracker
        value = lp.objective()
        room = min(relaxation.lp_cutoff() - value, 0.1 * abs(value) + 1)
        roads = [choice.branch for choice in choices if choice.branch.kind == "road"]
        road_rows = {branch: len(lp.rhs) + place for place, branch in enumerate(roads)}
        lp.add_cuts([road_row(form, branch.first, branch.second) for branch in roads], formed=True)
        lp.rhs[list(road_rows.values())] = -1
        ends = form.ends(lp.columns)

        def gain(branch: Branch, answer: bool, steps: int) -> float:
            upper, rhs = lp.upper * ~ruled_out(form, branch, answer, ends), lp.rhs.copy()
            if answer and branch in road_rows:
                rhs[road_rows[branch]] = 1
            reached = lp.probe(upper, rhs, value + room, min(tracker.remaining(), 0.25), steps)
            return max(0.0, min(reached - value, room))

        def probe(choice: Choice, steps: int) -> Choice:
            return choice._replace(
                gains=(gain(choice.branch, False, steps), gain(choice.branch, True, steps))
            )

        probed = []
        for choice in choices:
            if choice.branch not in brief:
                brief[choice.branch] = probe(choice, _BRIEF_STEPS)
                self._learn(brief[choice.branch])
            probed.append(brief[choice.branch])
            # On a plateau, where no question raises both bounds, more probes would only cost time.
            flat = len(probed) >= _FLAT_PROBES and all(min(choice.gains) < 1e-3 for choice in probed)
            if tracker.done() or min(probed[-1].gains) >= room:
                return probed
            if flat:
                break
        finalists = sorted(probed, key=lambda choice: -choice.score)[: effort.finalists]
        return [probe(choice, effort.long_steps) for choice in finalists] if len(finalists) > 1 else finalists

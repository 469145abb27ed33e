"""Choose the question to branch on, by reliability branching."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cars_mip.models.branch_and_cut.branches import Branch, open_questions, road_row, ruled_out
from cars_mip.models.lp import Status
from cars_mip.models.point import Point
from cars_mip.models.relaxation import Relaxation
from cars_mip.models.separation import P


class Choice(NamedTuple):
    branch: Branch
    share: float
    #: How far the bound is expected to rise after a no and after a yes.
    gains: tuple[float, float]

    @property
    def score(self) -> float:
        return max(self.gains[0], 1e-4) * max(self.gains[1], 1e-4)


class Brancher:
    """Remembers, for one case, how far each answer has raised the bound per unit of change."""

    def __init__(self, base: int) -> None:
        self._base = base
        self._gains: dict[tuple[Branch | str, bool], list[float]] = defaultdict(lambda: [0.0, 0.0])

    def _family(self, branch: Branch) -> str:
        at_base = branch.kind in ("rent", "drop", "visit") and branch.second == self._base
        return branch.kind + ("@" if at_base else "")

    def _structural(self, branch: Branch) -> bool:
        return self._family(branch) in ("used", "follows", "rent@", "drop@", "visit@")

    def learn(self, branch: Branch, share: float, answer: bool, gain: float) -> None:
        for key in (branch, self._family(branch)):
            record = self._gains[key, answer]
            record[0] += max(gain, 0.0)
            record[1] += 1 - share if answer else share

    def _seen(self, branch: Branch) -> float:
        return min(self._gains.get((branch, answer), (0, 0))[1] for answer in (False, True))

    def _estimate(self, branch: Branch, share: float) -> Choice:
        gains = []
        for answer, change in ((False, share), (True, 1 - share)):
            total, weight = self._gains.get((branch, answer), (0.0, 0.0))
            family_total, family_weight = self._gains.get((self._family(branch), answer), (1.0, 1.0))
            gains.append(change * (total + 0.1 * family_total / max(family_weight, 1e-9)) / (weight + 0.1))
        return Choice(branch, share, (gains[0], gains[1]))

    def choose(self, relaxation: Relaxation, point: Point) -> Choice | None:
        choices = [self._estimate(*question) for question in open_questions(point)]
        if not choices:
            return None
        structural = [c for c in choices if self._structural(c.branch) and P("sf",0.1) < c.share < 1 - P("sf",0.1)]
        choices = sorted(structural or choices, key=lambda choice: -choice.score)
        trials, per_family = [], defaultdict[str, int](int)
        for choice in choices:
            family = self._family(choice.branch)
            per_family[family] += 1
            if per_family[family] <= P("pf", 4) and len(trials) < P("sb", 8):
                trials.append(choice)
        if len(trials) <= 1:
            return choices[0]
        return max(self._probe(relaxation, trials), key=lambda choice: choice.score)

    def _probe(self, relaxation: Relaxation, trials: list[Choice]) -> list[Choice]:
        """Try both answers with a few simplex steps. The gains only steer, so nothing is priced."""
        lp, form, tracker = relaxation.lp, relaxation.form, relaxation.tracker
        assert relaxation.latest is not None
        value = relaxation.latest.value
        room = math.inf if tracker.upper is None else tracker.upper - 0.99 - value
        unreliable = [choice for choice in trials if self._seen(choice.branch) < P("rel", 2.0)]
        results = [choice for choice in trials if choice not in unreliable]
        roads = [choice.branch for choice in unreliable if choice.branch.kind == "road"]
        first_row = len(lp.rows) + len(lp.cuts)
        if roads:
            lp.add_cuts([road_row(form, branch) for branch in roads])
            for row in range(first_row, first_row + len(roads)):
                lp.highs.changeRowBounds(row, -np.inf, np.inf)
        basis, alive = lp.highs.getBasis(), relaxation.alive[lp.columns]
        for branch, share, _ in unreliable:
            gains = []
            for answer in (False, True):
                places = np.flatnonzero(ruled_out(form, branch, answer, lp.columns) & alive)
                lp.allow(places, False)
                if branch.kind == "road" and answer:
                    lp.highs.changeRowBounds(first_row + roads.index(branch), 1, np.inf)
                status = lp.run(value + room, tracker.remaining(), P("sbit", 60))
                gain = lp.objective() - value if status in (Status.OPTIMAL, Status.LIMIT) else math.inf
                gains.append(min(gain, room, 0.1 * abs(value) + 1))
                self.learn(branch, share, answer, gains[-1])
                lp.allow(places, True)
                if branch.kind == "road" and answer:
                    lp.highs.changeRowBounds(first_row + roads.index(branch), -np.inf, np.inf)
                lp.highs.setBasis(basis)
            results.append(Choice(branch, share, (gains[0], gains[1])))
            if tracker.done() or min(gains) >= room:
                break
        return results

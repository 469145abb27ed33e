"""Bound a set of solutions: solve the restricted LP, price columns in, cut the point off, and repeat."""

import math
from collections.abc import Callable

import numpy as np

from cars_mip.models.cuts.comb import combs
from cars_mip.models.cuts.separation import candidates, overused_cars, violated
from cars_mip.models.cuts.table import KIND, ROAD, Table, as_cuts, sparsest
from cars_mip.models.formulation import Formulation, Mask
from cars_mip.models.point import Point
from cars_mip.models.relaxation.lp import Lp, Snapshot, Status
from cars_mip.models.relaxation.pricing import Pricing, price
from cars_mip.runtime.tracker import Tracker

#: The simplex runs in slices, so that a stop is noticed.
_SLICE_SECONDS, _STALLED_SLICES = 0.25, 40
_FEW_CUTS, _MAX_CUTS = 10, 150
_PLATEAU_PATIENCE = 30
#: The weight of the latest point in the average that is separated.
_LATEST_SHARE = 0.2
#: Columns at 0 that a shrunk LP keeps. Fewer make each step cheaper, but must be priced in again.
_IDLE_PER_NODE = 1.5

#: Sees the relaxation after each round of cuts, and whether it is a root's.
Observer = Callable[["Relaxation", bool], None]


class Relaxation:
    """The LP over the columns that are still ``alive``. ``best`` is the strongest bound it has proven."""

    def __init__(self, form: Formulation, tracker: Tracker, snapshot: Snapshot, alive: Mask) -> None:
        self.form = form
        self.tracker = tracker
        self.lp = Lp(form, tracker.cutoff)
        self.lp.load(snapshot)
        self.lp.allow(np.flatnonzero(~alive[snapshot.columns]), False)
        self.alive = alive
        self.best: Pricing | None = None
        self.latest: Pricing | None = None
        #: The optimal point of the restricted LP, if the last solve found it.
        self.point: Point | None = None
        self._rng = np.random.default_rng(0)
        self._comb_pause = 0
        self._objective, self._rising = -math.inf, True
        self._average: Point | None = None

    @property
    def pruned(self) -> bool:
        """Whether no solution here is cheaper than the best one known."""
        return self.best is not None and self.best.bound >= self.tracker.cutoff

    def lp_cutoff(self) -> float:
        """Costs are whole numbers, so an LP value just above the next lower one already prunes."""
        return self.tracker.cutoff - 0.99

    def tighten(self, patience: int, progress: float, on_round: Callable[[], None] = lambda: None) -> None:
        """Add cuts until there are none, or ``patience`` rounds close less than this share of the gap."""
        values: list[float] = []
        while self.solve():
            assert self.point is not None and self.best is not None
            on_round()
            self.point.offer_to(self.tracker)
            if self.pruned:
                return
            values.append(self.best.value)
            # Without a good tour the gap says little, and few real ones are above 3%.
            gap = min(0.03 * abs(values[-1]), self.tracker.cutoff - values[-1])
            # One unit short of pruning, the LP's optimum is a wide plateau. Any rise at all closes the node.
            rounds = _PLATEAU_PATIENCE if self.best.bound == self.tracker.cutoff - 1 else patience
            stalled = len(values) > rounds and values[-1] - values[-1 - rounds] <= progress * gap
            if stalled and not self.point.integral:
                return
            cuts = self.separate(self.point)
            if not len(cuts):
                return
            self.lp.delete(np.zeros(len(self.lp.columns), bool), self._slack_cuts(self.lp.basic()[1]))
            self.lp.add_cuts(as_cuts(sparsest(self.form.columns, cuts, self.lp.columns)))

    def separate(self, point: Point) -> Table:
        """Cut off the average of the recent points first. The LP cannot sidestep such cuts as easily."""
        best = self.tracker.best
        order = np.arange(self.form.cities) if best is None else np.array(best.tour)
        self._average = point if self._average is None else self._average.towards(point, _LATEST_SHARE)
        cuts = violated(point, candidates(self._average, order))
        if len(cuts) < _FEW_CUTS and self._average is not point:
            cuts = violated(point, np.concatenate((cuts, candidates(point, order))))
        tables = [overused_cars(point)[:_MAX_CUTS], cuts[:_MAX_CUTS]]
        # Combs are dear to find, so after a miss they rest for a few rounds.
        self._comb_pause -= 1
        if (self._comb_pause < 0 or len(cuts) < _FEW_CUTS) and not point.integral:
            tables.append(combs(point, self._rng))
            self._comb_pause = 0 if len(tables[-1]) else 3
        return np.concatenate(tables)

    def solve(self) -> bool:
        """Optimise over all alive columns. Return whether that left a point, and not a proof or nothing."""
        self.point = None
        use_cutoff, failures, slices = True, 0, 0
        while not self.tracker.done() and failures <= 3:
            cutoff = self.lp_cutoff() if use_cutoff else math.inf
            status = self.lp.run(cutoff, min(_SLICE_SECONDS, self.tracker.remaining()))
            if status is Status.LIMIT:
                slices += 1
                if slices == _STALLED_SLICES:
                    self.lp.play_safe()
                continue
            multipliers = None if status is Status.FAILED else self.lp.read(ray=status is Status.INFEASIBLE)
            if multipliers is not None:
                self.latest = pricing = price(self.form, multipliers, np.flatnonzero(self.alive))
                if self.best is None or pricing.value > self.best.value:
                    self.best = pricing
                if self.pruned:
                    return False
                if self._add_columns(pricing):
                    continue
                if status is Status.OPTIMAL:
                    self._rising = self.lp.objective() > self._objective + 1e-7
                    self._objective = self.lp.objective()
                    self.point = Point(self.form, self.lp.columns, self.lp.x)
                    return True
                if status is Status.CUT_OFF:
                    use_cutoff = False
                    continue
            failures += 1
            self._recover(failures)
        return False

    def _recover(self, failures: int) -> None:
        """After an answer that proves nothing, start again from no basis, and then with every column."""
        self.lp.highs.clearSolver()
        if failures > 1:
            self.lp.play_safe()
            self.lp.add_columns(np.setdiff1d(np.flatnonzero(self.alive), self.lp.columns)[:50_000])

    def _add_columns(self, pricing: Pricing) -> bool:
        """Add the most negative of the missing columns, a few for each node."""
        # Rounding the duals leaves columns that price at 0 slightly negative.
        noise = 64 if pricing.multipliers.weight > 2**10 else 0
        negative = np.flatnonzero(pricing.reduced < -noise)
        missing = np.ones(self.form.size, bool)
        missing[self.lp.columns] = False
        negative = negative[missing[pricing.columns[negative]]]
        if not len(negative):
            return False
        new = pricing.columns[negative[np.argsort(pricing.reduced[negative], kind="stable")]]
        if len(new) > 100:
            columns = self.form.columns
            kind = columns.kind[new].astype(np.int64) * self.form.nodes
            first = [np.unique(kind + end[new], return_index=True)[1] for end in (columns.tail, columns.head)]
            new = new[np.unique(np.concatenate((*first, np.arange(100))))]
        self.lp.add_columns(new)
        return True

    def _slack_cuts(self, basic_rows: Mask) -> Mask:
        """Among all rows, the cuts that may go. On a level objective they stay, or the LP would cycle."""
        if not self._rising and len(self.lp.cuts) < self.form.nodes:
            return np.zeros_like(basic_rows)
        optional = [False] * len(self.lp.rows) + [cut[KIND] != ROAD for cut in self.lp.cuts]
        return np.logical_and(basic_rows, optional)

    def worth_narrowing(self) -> bool:
        """Whether the LP has grown crowded, or ``best`` would exclude a good part of many columns."""
        assert self.best is not None
        lp, nodes, priced = self.lp, self.form.nodes, len(self.best.columns)
        if len(lp.columns) > len(lp.rows) + len(lp.cuts) + 2 * _IDLE_PER_NODE * nodes + 200:
            return True
        excluded = self.alive[self.best.excluded(self.tracker.upper)].sum()
        return bool(3 * excluded > priced > 10 * nodes)

    def narrow(self) -> None:
        """Exclude the columns whose reduced cost in ``best`` is more than the gap, and shrink the LP."""
        assert self.best is not None
        self.alive[self.best.excluded(self.tracker.upper)] = False
        self.lp.allow(np.flatnonzero(~self.alive[self.lp.columns]), False)
        self._shrink(int(_IDLE_PER_NODE * self.form.nodes))

    def _shrink(self, keep: int) -> None:
        """Delete the slack cuts, the dead columns and rows, and all but ``keep`` of the columns at 0."""
        lp, pricing = self.lp, self.latest
        assert pricing is not None
        basic, rows = lp.basic()
        idle = ~basic & (lp.x < 0.5)
        reduced = np.full(self.form.size, np.inf)
        reduced[pricing.columns] = pricing.reduced
        reduced = np.where(self.alive[lp.columns], reduced[lp.columns], np.inf)
        columns = idle & np.isinf(reduced)
        idle_places = np.flatnonzero(idle)
        columns[idle_places[np.argsort(reduced[idle_places], kind="stable")[keep:]]] = True

        needed = self.form.rhs != 0
        needed[self.form.entries(np.concatenate((np.flatnonzero(self.alive), lp.columns[~columns])))[1]] = (
            True
        )
        gone = self._slack_cuts(rows)
        gone[: len(lp.rows)] = rows[: len(lp.rows)] & ~needed[lp.rows]
        lp.delete(columns, gone)

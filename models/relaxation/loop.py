"""Bound a set of solutions: solve the restricted LP, price columns in, cut the point off, and repeat."""

import math
from collections.abc import Callable

import numpy as np

from cars_mip.models.arrays import Indices, Mask
from cars_mip.models.cuts.families import family_of
from cars_mip.models.cuts.separation import Separator
from cars_mip.models.cuts.table import Cut
from cars_mip.models.formulation import Formulation
from cars_mip.models.point import Point
from cars_mip.models.relaxation.lp import Lp, Snapshot
from cars_mip.models.relaxation.pricing import Pricing, exclude, price
from cars_mip.models.simplex.solver import Status
from cars_mip.runtime.tracker import Tracker

#: The simplex runs in slices, so that a stop is noticed.
_SLICE_SECONDS, _BETWEEN_BOUNDS = 0.1, 1.0
#: It is taken to be stalling after so many steps for each row.
_STALLED_STEPS = 50
#: An LP that is only this far from pruning is on a plateau, and gets so many rounds to leave it.
_PLATEAU, _PLATEAU_PATIENCE = 0.05, 30
#: The most matrix entries that one round of cuts adds. Each makes every later step dearer.
_ENTRIES, _ENTRIES_PER_NODE = 2000, 8
#: Cutting goes on without another solve while the missing columns cost the bound less than this many
#: times its last rise.
_LAZY = 3
#: A round is slow if it gains less than this many times what keeps the cutting going.
_SLOW = 3
#: Parity cuts are dense. They are tried only so few units short, with at most so many columns a node alive.
_PARITY_UNITS, _PARITY_COLUMNS = 2, 40
#: Columns at 0 that a shrunk LP keeps. Fewer make each step cheaper, but must be priced in again.
_IDLE_PER_NODE = 2

#: Sees the relaxation after each round of cuts, and whether it is a root's.
Observer = Callable[["Relaxation", bool], None]


class Relaxation:
    """The LP over the columns that are still ``alive``. ``best`` is the strongest bound it has proven."""

    def __init__(self, form: Formulation, tracker: Tracker, snapshot: Snapshot, alive: Mask) -> None:
        self.form = form
        self.tracker = tracker
        self.lp = Lp(form, tracker.cutoff, snapshot)
        self.lp.upper *= alive[snapshot.columns]
        self.alive = alive
        self.best: Pricing | None = None
        #: The optimal point of the restricted LP, if the last solve found it.
        self.point: Point | None = None
        #: Hears each better bound at once.
        self.on_bound: Callable[[float], None] = lambda bound: None
        #: Whether cuts may be added that hold only for the alive columns.
        self.tries_parity = False
        self._separator = Separator(tracker.done)
        #: The cuts that were slack in the last round. They get one more, since many bind again.
        self._slack: set[Cut] = set()
        self._narrowed: Pricing | None = None
        #: Whether the LP is still at the optimum that ``point`` shows.
        self._settled = False
        self._objective, self._rising = -math.inf, True

    @property
    def pruned(self) -> bool:
        """Whether no solution here is cheaper than the best one known."""
        return self.best is not None and self.best.bound >= self.tracker.cutoff

    def lp_cutoff(self) -> float:
        """Costs are whole numbers, so an LP value just above the next lower one already prunes."""
        return self.tracker.cutoff - 0.99

    def tighten(
        self,
        patience: int,
        progress: float,
        on_round: Callable[[], None] = lambda: None,
        stake: float = 0,
        plateau_patience: int = _PLATEAU_PATIENCE,
    ) -> None:
        """Add cuts until there are none, or ``patience`` rounds close less than this share of the gap.

        A ``stake`` counts in place of the gap, though like any gap it is at least one unit.
        """
        values: list[float] = []
        leeway, last = 0.0, False
        while self.solve(leeway, progress / 3 if last else progress, last):
            assert self.point is not None and self.best is not None
            on_round()
            self.point.offer_to(self.tracker)
            if self.pruned:
                return
            # The bound itself lags while columns are missing.
            values.append(max([self.lp.objective(), *values[-1:]]))
            wanted = progress * (max(1, stake) if stake else self._gap(values[-1]))
            rise = values[-1] - values[-2] if len(values) > 1 else None
            plateau = self.best.bound == self.tracker.cutoff - 1 < values[-1] + _PLATEAU
            rounds = plateau_patience if plateau else patience
            stalled = len(values) > rounds and values[-1] - values[-1 - rounds] <= wanted
            enough = (stalled and not self.point.integral) or self.tracker.done()
            slow = rise is not None and rise * patience <= _SLOW * wanted
            cuts = [] if enough else self.separate(self.point, slow)
            if not cuts:
                if self._settled:
                    return
                leeway, last = 0.0, True
                continue
            leeway, last = _LAZY * (rise or 0.0), False
            self.lp.delete(np.zeros(len(self.lp.columns), bool), self._slack_cuts(self.lp.basic()[1]))
            taken = self.lp.add_cuts(cuts, _ENTRIES_PER_NODE * self.form.nodes + _ENTRIES)
            self._separator.crowded = taken < len(cuts)

    def _gap(self, value: float) -> float:
        """Without a good tour the gap says little, and few real ones are above 3%."""
        return min(0.03 * abs(value), self.tracker.cutoff - value)

    def separate(self, point: Point, slow: bool = False) -> list[Cut]:
        best, cities = self.tracker.best, range(self.form.cities)
        order = np.array(list(dict.fromkeys((*(best.tour if best else ()), *cities))))
        pricing, parity = self.best, False
        if self.tries_parity and pricing is not None and pricing.count <= _PARITY_COLUMNS * self.form.nodes:
            parity = pricing.bound >= self.tracker.cutoff - _PARITY_UNITS
        return self._separator.separate(point, order, self.lp.cuts, self.alive if parity else None, slow)

    def solve(self, leeway: float = 0.0, share: float = 0.0, last: bool = False) -> bool:
        """Optimise over all alive columns, to within ``leeway`` or this share of the gap.

        Return whether that left a point. Unless it is the ``last``, missing columns are added all the same.
        """
        self.point = None
        lp, use_cutoff, failures, steps = self.lp, True, 0, 0
        due = self.tracker.elapsed() + _BETWEEN_BOUNDS
        while not self.tracker.done() and failures <= 3:
            cutoff = self.lp_cutoff() if use_cutoff else math.inf
            status = lp.run(cutoff, min(_SLICE_SECONDS, self.tracker.remaining()))
            if status is Status.LIMIT:
                assert lp.answer is not None
                steps += lp.answer.steps
                if steps > _STALLED_STEPS * len(lp.rhs):
                    steps = 0
                    lp.play_safe()
                # A very large LP may not end in time, but its duals give a bound all along.
                if self.tracker.elapsed() > due:
                    due = self.tracker.elapsed() + _BETWEEN_BOUNDS + 1e-7 * self.form.size
                    self._price(ray=False)
                continue
            if status is Status.INFEASIBLE and self._add_best_tour():
                continue
            if status is not Status.FAILED:
                steps, pricing = 0, self._price(ray=status is Status.INFEASIBLE)
                if self.pruned:
                    return False
                point = Point(self.form, lp.columns, lp.x) if status is Status.OPTIMAL else None
                allowed = max(leeway, share * self._gap(lp.objective()))
                near = point is not None and not point.integral and lp.objective() - pricing.value < allowed
                self._settled = (near and last) or not self._add_columns(pricing)
                if not (self._settled or near):
                    continue
                if status is Status.OPTIMAL:
                    self._rising = lp.objective() > self._objective + 1e-7
                    self._objective = lp.objective()
                    self.point = point
                    lp.play_safe(False)
                    return True
                if status is Status.CUT_OFF:
                    use_cutoff = False
                    continue
            failures += 1
            self._recover(failures)
        return False

    def _price(self, ray: bool) -> Pricing:
        pricing = price(self.form, self.lp.multipliers(ray), self.alive)
        if self.best is None or pricing.value > self.best.value:
            self.best = pricing
            self.on_bound(pricing.bound)
        return pricing

    def _recover(self, failures: int) -> None:
        """After an answer that proves nothing, let HiGHS start afresh, and then with every column."""
        self.lp.play_safe()
        if failures > 1:
            self.lp.add_columns(np.setdiff1d(np.flatnonzero(self.alive)[: 10**6], self.lp.columns)[:50_000])

    def _add_best_tour(self) -> bool:
        """A ray knows no costs, and would price in long roads, which cross thousands of cuts."""
        best = self.tracker.best
        if best is None or not self.form.covers(best):
            return False
        columns = self.form.encode(best)
        missing = np.setdiff1d(columns, self.lp.columns)
        if not len(missing) or not self.alive[columns].all():
            return False
        self.lp.add_columns(missing)
        return True

    def _add_columns(self, pricing: Pricing) -> bool:
        """Add the most negative of the missing columns, a few for each node."""
        # Rounding the duals leaves columns that price at 0 slightly negative.
        noise = max(64, pricing.multipliers.weight >> 14) if pricing.multipliers.weight > 2**10 else 0
        present = np.zeros(self.form.size, bool)
        present[self.lp.columns] = True
        negative = np.flatnonzero((pricing.reduced < -noise) & ~present[pricing.negative])
        if not len(negative):
            return False
        new = pricing.negative[negative[np.argsort(pricing.reduced[negative], kind="stable")]]
        if len(new) > 100:
            kind, *ends = self.form.ends(new)
            first = [np.unique(kind * self.form.nodes + end, return_index=True)[1] for end in ends]
            new = new[np.unique(np.concatenate((*first, np.arange(100))))]
        self.lp.add_columns(new[: self.lp.affordable(new)])
        return True

    def _slack_cuts(self, basic_rows: Mask, at_once: bool = False) -> Mask:
        """Among all rows, the cuts that may go. On a level objective they stay, or the LP would cycle."""
        slack, first, was_slack = np.zeros_like(basic_rows), len(self.lp.rows), self._slack
        self._slack = set()
        if self._rising or len(self.lp.cuts) >= self.form.nodes:
            for place in np.flatnonzero(basic_rows[first:]).tolist():
                cut = self.lp.cuts[place]
                slack[first + place] = (at_once or cut in was_slack) and not family_of(cut).lasting
                self._slack.add(cut)
        return slack

    def worth_narrowing(self) -> bool:
        """Whether the LP has grown crowded, or ``best`` would exclude a good part of many columns."""
        assert self.best is not None
        lp, nodes = self.lp, self.form.nodes
        if len(lp.columns) > len(lp.rhs) + 2 * _IDLE_PER_NODE * nodes + 200:
            return True
        beyond = self.best.sample > self.best.room(self.tracker.upper)
        return bool(
            self.best.count > 10 * nodes
            and 3 * beyond.sum() > len(beyond)
            and self._narrowed is not self.best
        )

    def narrow(self) -> None:
        """Exclude the columns whose reduced cost in ``best`` is more than the gap, and shrink the LP."""
        assert self.best is not None
        exclude(self.form, self.best, self.tracker.upper, self.alive)
        self._narrowed = self.best
        self.lp.upper *= self.alive[self.lp.columns]
        self._shrink()

    def _shrink(self) -> None:
        """Delete the slack cuts, the dead columns and rows, and all but the best of the columns at 0."""
        lp = self.lp
        basic, rows = lp.basic()
        idle = np.flatnonzero(~basic & (lp.x < 0.5))
        reduced = np.where(lp.upper[idle] > 0, lp.reduced[idle], np.inf)
        columns = np.zeros(len(lp.columns), bool)
        columns[idle[np.isinf(reduced)]] = True
        columns[idle[np.argsort(reduced, kind="stable")[int(_IDLE_PER_NODE * self.form.nodes) :]]] = True

        needed = needed_rows(self.form, self.alive)
        needed[self.form.entries(lp.columns[~columns]).row] = True
        gone = self._slack_cuts(rows, at_once=True)
        gone[: len(lp.rows)] = rows[: len(lp.rows)] & ~needed[lp.rows]
        lp.delete(columns, gone)


def needed_rows(form: Formulation, alive: Mask) -> Mask:
    """The fixed rows that an alive column is in, or that are not met by leaving every column at 0."""
    rows, layout = form.rows, form.layout
    needed: Mask = form.rhs != 0
    local: Indices = np.flatnonzero(alive[layout.stops :])
    needed[form.local_rows[local][form.local_values[local] != 0]] = True
    pairs = alive[: layout.stops].reshape(-1, layout.cars, layout.cities, layout.cities)
    firsts = (rows.leave, rows.arrive if form.directed else rows.leave), (rows.rented, rows.dropped)
    for of_kind, (tails, heads) in zip(pairs, firsts, strict=False):
        needed[tails : tails + form.nodes] |= of_kind.any(axis=2).ravel()
        needed[heads : heads + form.nodes] |= of_kind.any(axis=1).ravel()
    return needed

"""Bound a set of solutions: solve the LP, cut its point off, and repeat."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Mask
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import Point
from cars_mip.models.cuts.families import family_of
from cars_mip.models.cuts.separation import Separator
from cars_mip.models.cuts.table import Cut
from cars_mip.models.lp.column_generation import ColumnGeneration, Ending
from cars_mip.models.lp.cut_ageing import CutAgeing
from cars_mip.models.lp.pricing import Pricing, exclude
from cars_mip.models.lp.restricted import Lp, Snapshot
from cars_mip.models.lp.tail_off import TailOff
from cars_mip.models.parameters import CutParams, TailOffRule
from cars_mip.runtime.tracker import Tracker

#: An LP that is only this far from pruning is on a plateau.
_PLATEAU = 0.05
#: One round of cuts adds at most ``_ENTRIES + _ENTRIES_PER_NODE * nodes`` matrix entries, since each slows
#: every later pivot. The first-order method has ``_ROUGH_ENTRIES`` in place of ``_ENTRIES``.
_ENTRIES, _ROUGH_ENTRIES, _ENTRIES_PER_NODE = 2000, 8000, 8
#: Cutting goes on without another solve while the missing columns cost the bound less than this many
#: times its last rise.
_LAZY = 3
#: A rough solve has settled once ``duality_gap <= distance to pruning + _SETTLED * value``. Until then,
#: its value says nothing about tailing off.
_SETTLED = 0.01
#: After so many unsettled solves, the simplex takes over.
_MOST_UNSETTLED = 25
#: A rough point is branched on only if it breaks no row by this much.
_NEARLY_FEASIBLE = 0.05

#: Sees the relaxation after each round of cuts, and whether it is a root's.
Observer = Callable[["Relaxation", bool], None]


def _nothing() -> None:
    pass


class _Rounds(NamedTuple):
    """The arguments of ``tighten``."""

    rule: TailOffRule
    on_round: Callable[[], None]
    on_bound: Callable[[], None]
    usual_gain: float | None


class Relaxation(ColumnGeneration):
    """The LP over the columns that are still ``unfixed``, with its cuts."""

    def __init__(
        self, form: Formulation, tracker: Tracker, snapshot: Snapshot, unfixed: Mask, params: CutParams
    ) -> None:
        super().__init__(Lp(form, tracker, snapshot, params.tie_break), unfixed, tracker)
        self.lp.own_simplex = params.own_simplex
        self.lp.keep_to(unfixed)
        self._params = params
        self._separator = Separator(form, params, tracker.done)
        self._ageing = CutAgeing(self.lp)
        self._fixed_by: Pricing | None = None
        rich = form.fee_split is None or len(form.cars) > params.few_cars
        self._idle = int(params.idle_columns[rich] * form.nodes)

    def tighten(
        self,
        rule: TailOffRule,
        on_round: Callable[[], None] = _nothing,
        on_bound: Callable[[], None] = _nothing,
        *,
        usual_gain: float | None = None,
    ) -> Ending:
        """Add cuts until there are none, or the bound tails off. Return how the last solve ended.

        A caller that is going to branch gives the ``usual_gain`` of that, or 0 if it is unknown. It may then
        get a rough point.
        """
        rounds = _Rounds(rule, on_round, on_bound, usual_gain)
        ending = None if self.lp.rough else self._cut_exactly(rounds, may_turn_rough=True)
        if ending is None:
            ending = self._cut_roughly(rounds)
        if ending is None:
            self.lp.cross_over()
            ending = self._cut_exactly(rounds, may_turn_rough=False)
        assert ending is not None
        return ending

    def _cut_exactly(self, rounds: _Rounds, may_turn_rough: bool) -> Ending | None:
        """Return None once the simplex has become too slow."""
        rule, first_order = rounds.rule, self._params.first_order
        tail_off, leeway, last, crowded = TailOff(rule), 0.0, False, False
        while True:
            ending = self.solve(leeway, rule.share / 3 if last else rule.share, last, rounds.on_bound)
            if self.point is None:
                return ending
            assert self.best is not None
            self._ageing.record_optimum()
            rounds.on_round()
            self.point.offer_to(self.tracker)
            if self.pruned:
                return Ending.PRUNED
            # The LP's own value, since the bound lags while columns are missing.
            value = self.lp.objective()
            on_plateau = self.best.bound == self.tracker.cutoff - 1 < value + _PLATEAU
            tail_off.record(value, self._tail_off_gap(rounds), on_plateau)
            enough = (tail_off.stalled and not self.point.integral) or self.tracker.done()
            cuts = [] if enough else self.separate(self.point, tail_off.slow, crowded)
            if not cuts and ending is Ending.OPTIMAL:
                return ending
            leeway = _LAZY * tail_off.rise if cuts else 0.0
            last = not cuts
            if cuts:
                crowded = self._add_cuts(cuts) < len(cuts)
                expensive = tail_off.rounds > 1 and self.steps > first_order.from_steps
                far_from_pruning = first_order.from_units < self.lp_cutoff() - value < math.inf
                if may_turn_rough and expensive and far_from_pruning:
                    self.lp.turn_rough()
                    return None

    def _cut_roughly(self, rounds: _Rounds) -> Ending | None:
        """Return None if it takes the simplex to finish."""
        params, tail_off, crowded = self._params.first_order, TailOff(rounds.rule), False
        unsettled = polished = 0
        while unsettled < _MOST_UNSETTLED and polished < params.polishings:
            ending = self.solve_roughly(params, rounds.on_bound)
            if (point := self.point) is None:
                return ending
            self._ageing.record_optimum()
            rounds.on_round()
            value = self.lp.objective()
            to_go = self.lp_cutoff() - value
            settled = self.duality_gap <= max(to_go, 0) + _SETTLED * abs(value)
            if not settled:
                tail_off, unsettled = TailOff(rounds.rule), unsettled + 1
            tail_off.record(value, self._tail_off_gap(rounds), on_plateau=False)
            will_prune = to_go < -self.duality_gap / 5
            enough = tail_off.stalled or will_prune or point.integral or self.tracker.done()
            if cuts := [] if enough else self.separate(point, tail_off.slow, crowded):
                crowded = self._add_cuts(cuts) < len(cuts)
            elif to_go > 0 and self.lp.largest_violation() >= _NEARLY_FEASIBLE:
                unsettled += settled
            elif settled or to_go < 0:
                point.offer_to(self.tracker)
                self.polish_bound(params, rounds.on_bound)
                if self.pruned:
                    return Ending.PRUNED
                polished = params.polishings if to_go > 0 else polished + 1
        # Near pruning, and where branching gains little, ties matter. Only the simplex resolves those.
        gains = rounds.usual_gain is not None and (rounds.usual_gain >= 1 or to_go > params.until_units)
        trusted = settled and self.lp.largest_violation() < _NEARLY_FEASIBLE
        return Ending.ROUGH if gains and trusted and point and point.clearly_fractional else None

    def _tail_off_gap(self, rounds: _Rounds) -> float:
        if rounds.usual_gain:
            return max(1, self._params.gains_in_gap * rounds.usual_gain)
        return self.gap(self.lp.objective())

    def separate(self, point: Point, slow: bool = False, crowded: bool = False) -> list[Cut]:
        best = self.tracker.best
        order = np.array(list(dict.fromkeys((*(best.tour if best else ()), *range(self.form.cities)))))
        with self.tracker.counters.phase("separation"):
            return self._separator.separate(point, order, self.lp.cuts, slow=slow, crowded=crowded)

    def _add_cuts(self, cuts: list[Cut]) -> int:
        """Return how many of them the LP takes."""
        lp = self.lp
        lp.delete(np.zeros(len(lp.columns), bool), self._ageing.retired())
        most_entries = _ENTRIES_PER_NODE * self.form.nodes + (_ROUGH_ENTRIES if lp.rough else _ENTRIES)
        taken = lp.add_cuts(cuts, most_entries)
        self.tracker.counters.count_cuts(family_of(cut).name for cut in lp.cuts[-taken:])
        return taken

    def worth_narrowing(self) -> bool:
        """Whether the LP has many idle columns, or ``best`` would fix a good part of many columns."""
        assert self.best is not None
        lp, nodes = self.lp, self.form.nodes
        if len(lp.columns) > len(lp.rhs) + 2 * self._idle + 200:
            return True
        if not self._params.reduced_cost_fixing or self._fixed_by is self.best:
            return False
        beyond = self.best.sample > self.best.room(self.tracker.to_beat)
        return bool(self.best.count > 10 * nodes and 3 * beyond.sum() > len(beyond))

    def narrow(self) -> None:
        """Fix the columns whose reduced cost in ``best`` is more than the gap, and shrink the LP."""
        assert self.best is not None
        if self._params.reduced_cost_fixing:
            with self.tracker.counters.phase("pricing"):
                exclude(self.form, self.best, self.tracker.to_beat, self.unfixed)
            self._fixed_by = self.best
            self.lp.keep_to(self.unfixed)
        self._shrink()

    def _shrink(self) -> None:
        """Delete the slack cuts, the fixed columns, their rows, and all but the best of the columns at 0."""
        lp = self.lp
        basic, rows = lp.basic()
        idle = np.flatnonzero(~basic & (lp.x < 0.5))
        reduced = np.where(lp.upper[idle] > 0, lp.reduced[idle], np.inf)
        columns = np.zeros(len(lp.columns), bool)
        columns[idle[np.isinf(reduced)]] = True
        columns[idle[np.argsort(reduced, kind="stable")[self._idle :]]] = True

        # Without a solution, the first-order method's duals would drift off.
        if lp.rough and (best := self.tracker.best) is not None and self.form.covers(best):
            columns &= ~(np.isin(lp.columns, self.form.encode(best)) & (lp.upper > 0))
        needed = needed_rows(self.form, self.unfixed)
        needed[self.form.entries(lp.columns[~columns]).row] = True
        gone = self._ageing.retired(at_once=True)
        gone[: len(lp.rows)] = rows[: len(lp.rows)] & ~needed[lp.rows]
        lp.delete(columns, gone)


def needed_rows(form: Formulation, unfixed: Mask) -> Mask:
    """The fixed rows that an unfixed column is in, or that are not met by leaving every column at 0."""
    rows, layout = form.rows, form.layout
    needed: Mask = form.rhs != 0
    local: Indices = np.flatnonzero(unfixed[layout.stops :])
    needed[form.local_rows[local][form.local_values[local] != 0]] = True
    pairs = unfixed[: layout.stops].reshape(-1, layout.cars, layout.cities, layout.cities)
    firsts = (rows.leave, rows.arrive if form.directed else rows.leave), (rows.rented, rows.dropped)
    for of_kind, (tails, heads) in zip(pairs, firsts, strict=False):
        needed[tails : tails + form.nodes] |= of_kind.any(axis=2).ravel()
        needed[heads : heads + form.nodes] |= of_kind.any(axis=1).ravel()
    return needed

"""A restricted LP: some of a formulation's columns, its fixed rows and some cuts."""

import copy
import math
from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Entries, Indices, Mask, Values
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.rows import View, rows_of, view_of
from cars_mip.models.cuts.sparsify import sparsest
from cars_mip.models.cuts.table import LARGEST, Cut, as_table
from cars_mip.models.lp.pricing import Multipliers, round_duals
from cars_mip.models.lp.simplex.highs import HighsLp
from cars_mip.models.lp.simplex.pdhg import Changes, Iterate, Pdhg, Problem
from cars_mip.models.lp.simplex.solver import Answer, Basis, Simplex, Status
from cars_mip.runtime.tracker import Tracker

_MANY_COLUMNS = 2000
#: The first-order method's primal weight is multiplied by these: to polish the duals, and to probe.
_POLISHING, _PROBING = 0.05, 0.7
#: From duals of 0 it runs so many times as long.
_COLD_RUNS = 3
#: The runs, and the iterations of each, that find a primal weight for an LP of the simplex.
_FIRST_WEIGHT_RUNS = 5, 80
#: Its duals have drifted off if one is so many times the largest cost.
_DRIFTED = 100

#: Estimates the objectives of some changed LPs, by so many iterations. In each, some columns are 0 and
#: some of the spare rows are in force. Both masks have a line for each LP.
Probe = Callable[[Mask, Mask, int], Values]


class Snapshot(NamedTuple):
    """All that it takes to set an LP up again, in any thread."""

    columns: Indices
    rows: Indices
    cuts: list[Cut]
    #: Where the simplex goes on from, or the first-order method.
    start: Basis | Iterate | None
    #: The first-order method's primal weight, or 0 before its first run.
    weight: float = 0
    #: By fixed row, the first-order method's last duals if it has handed over to the simplex.
    resting_duals: Values | None = None


class Lp:
    """Its rows are the fixed rows in ``rows`` and then ``cuts``. Objective values are in scaled units."""

    def __init__(self, form: Formulation, tracker: Tracker, snapshot: Snapshot, tie_break: float) -> None:
        self.form, self._counters, self._tie_break = form, tracker.counters, tie_break / form.cities
        # The simplex tolerances are absolute, and fail on very large costs.
        # So a cost far above a whole tour's, such as a user's "forbidden", is cut down to size.
        self._ceiling = max(min(form.largest_cost, 4 * tracker.cutoff + 1), form.largest_stop_cost)
        self._unit = 2.0 ** max(0, math.frexp(self._ceiling)[1] - 22)
        #: Added to every stop and skip, of which a city has one. A stop of negative cost would start at 1.
        self._shift = self._tie_break - min(0, int(form.local_cost.min()))
        self.columns, self.rows, self.cuts = snapshot.columns[:0], snapshot.rows, list[Cut]()
        self._entries = Entries(*np.zeros((3, 0), np.int64))
        self._cost, self.upper = np.zeros((2, 0))
        self.rhs: Values = form.rhs[self.rows].astype(float)
        #: What each row is multiplied by, so that its coefficients are about 1.
        self._scale: Values = np.ones(len(self.rows))
        self._basis = Basis(np.zeros(len(self.rows)), np.ones(len(self.rows)))
        self._view: View | None = None
        self._simplex: Simplex | None = None
        self._highs: HighsLp | None = None
        self._safe, self._weight = False, snapshot.weight
        self.own_simplex = True
        #: Whether the first-order method solves it, and not the simplex.
        self.rough = isinstance(snapshot.start, Iterate)
        self._duals: Values = np.zeros(len(self.rows))
        self._resting = self._duals if snapshot.resting_duals is None else snapshot.resting_duals
        #: Of the last run, and only until the LP changes.
        self.answer: Answer | None = None
        self.x: Values = np.zeros(0)
        self.reduced: Values = np.zeros(0)
        self.add_columns(snapshot.columns)
        self.add_cuts(snapshot.cuts, reduced=True)
        if isinstance(snapshot.start, Iterate):
            self.x, self._duals = snapshot.start
        else:
            self._basis = snapshot.start or self._basis

    def snapshot(self) -> Snapshot:
        if self.rough:
            return Snapshot(self.columns, self.rows, self.cuts, Iterate(self.x, self._duals), self._weight)
        return Snapshot(self.columns, self.rows, self.cuts, self._basis, self._weight, self._resting)

    def turn_rough(self) -> None:
        """Hand the LP to the first-order method, without the simplex's duals: those can be extreme."""
        self.rough, self._duals = True, np.zeros(len(self.rhs))

    def cross_over(self) -> None:
        """Hand the LP back to the simplex, with a basis that suits the rough solution.

        It holds the slack cuts and the positive columns, and then equations. Those keep their rough duals, so
        the simplex spends no steps on the many nodes that the point does not visit.
        """
        equations = len(self.rows)
        of_columns = np.where(self.x * self.upper > 1e-3, -self.x, 1)
        rank = np.concatenate((of_columns, np.zeros(equations), np.where(self._duals[equations:] > 0, 2, -2)))
        side = np.ones(len(rank))
        side[np.argsort(rank, kind="stable")[: len(self.rhs)]] = 0
        self.rough, self._basis = False, Basis(side, np.ones(len(side)))
        self._resting = self._duals[:equations]
        # Duals that have drifted off would cost the simplex its digits.
        if not np.abs(self._duals).max(initial=0) <= _DRIFTED * np.abs(self._cost).max(initial=0):
            self._resting, self._weight = np.zeros(equations), 0

    def keep_to(self, unfixed: Mask) -> None:
        """Hold the other columns at 0."""
        self.upper *= unfixed[self.columns]

    def play_safe(self, safe: bool = True) -> None:
        """Leave the next runs to HiGHS, which starts from no basis."""
        self._safe, self._highs = safe, None

    def add_columns(self, new: Indices) -> None:
        form, width = self.form, len(self.columns)
        place = np.full(form.rows.end, -1)
        place[self.rows] = np.arange(len(self.rows))
        row, column, value = form.entries(new)
        parts = [self._entries, (place[row], width + column, value)]
        if self.cuts:
            row, column, value = rows_of(form, self.cuts, new)[0]
            parts.append((len(self.rows) + row, width + column, value))
        self._entries = Entries(*map(np.concatenate, zip(*parts, strict=True)))
        discount = self._tie_break * (np.sin(new * 12.9898) * 43758.5453 % 1)
        stop = ((new >= form.layout.stops) & (new < form.layout.unused)) | (new >= form.layout.skips)
        cost = (np.minimum(form.cost(new), self._ceiling) - discount + self._shift * stop) / self._unit
        ones = np.ones(len(new))
        self.columns, self._cost = np.concatenate((self.columns, new)), np.concatenate((self._cost, cost))
        self.upper = np.concatenate((self.upper, ones))
        self.x, self.reduced = (np.concatenate((part, 0 * ones)) for part in (self.x, self.reduced))
        self._basis = Basis(*(np.concatenate((part[:width], ones, part[width:])) for part in self._basis))
        self._view = self._simplex = self._highs = None

    def affordable(self, new: Indices) -> int:
        """About how many of these columns would double the entries. Long roads cross thousands of cuts."""
        if len(new) <= _MANY_COLUMNS or not self.cuts:
            return len(new)
        sample = new[:: len(new) // 50]
        entries = len(rows_of(self.form, self.cuts, sample)[0].row) + 1
        return max(100, len(self._entries.row) * len(sample) // entries)

    def add_cuts(self, cuts: list[Cut], most_entries: float = math.inf, reduced: bool = False) -> int:
        """Return how many it took. Beyond so many entries, it takes those furthest from the last point."""
        if not cuts:
            return 0
        view = self._view = self._view or view_of(self.form, self.columns)
        cuts = cuts if reduced else sparsest(self.form, cuts, view, len(self.columns))
        (row, column, value), rhs = rows_of(self.form, cuts, self.columns, view)
        if len(row) > most_entries:
            size = np.bincount(row, minlength=len(cuts))
            violation = rhs - np.bincount(row, value * self.x[column], len(cuts))
            order = np.argsort(-violation / np.sqrt(size + 3), kind="stable")
            kept = np.zeros(len(cuts), bool)
            kept[order[: max(10, int(np.searchsorted(np.cumsum(size[order]), most_entries)))]] = True
            mine = kept[row]
            row, column, value = (np.cumsum(kept) - 1)[row[mine]], column[mine], value[mine]
            cuts, rhs = list(compress(cuts, kept)), rhs[kept]
        parts = self._entries, (len(self.rhs) + row, column, value)
        self._entries = Entries(*map(np.concatenate, zip(*parts, strict=True)))
        scale = 2.0 ** -np.maximum(0, np.frexp(as_table(cuts).header(LARGEST))[1] - 4)
        self.cuts, self._scale = self.cuts + cuts, np.concatenate((self._scale, scale))
        self.rhs = np.concatenate((self.rhs, rhs * scale))
        self._duals = np.concatenate((self._duals, np.zeros(len(cuts))))
        # The exact weight would take a solve for each cut.
        weight = 1 + np.bincount(row, (value * scale[row]) ** 2, len(cuts))
        side = np.concatenate((self._basis.side, np.zeros(len(cuts))))
        self._basis = Basis(side, np.concatenate((self._basis.weight, weight)))
        self._simplex = self._highs = None
        return len(cuts)

    def basic(self) -> tuple[Mask, Mask]:
        """Which columns and rows are basic. If it is rough: the positive columns, and the idle rows."""
        if self.rough:
            is_empty = np.bincount(self._entries.row, minlength=len(self.rhs)) == 0
            return self.x > 0, (self._duals == 0) | is_empty
        basic = self._basis.side == 0
        return basic[: len(self.columns)], basic[len(self.columns) :]

    def delete(self, columns: Mask, rows: Mask) -> None:
        """The columns must not be basic, and the rows must."""
        row, column, value = self._entries
        kept = ~(columns[column] | rows[row])
        new_row, new_column = np.cumsum(~rows) - 1, np.cumsum(~columns) - 1
        self._entries = Entries(new_row[row[kept]], new_column[column[kept]], value[kept])
        self._basis = Basis(*(part[~np.concatenate((columns, rows))] for part in self._basis))
        if columns.any():
            parts = self._cost, self.upper, self.x, self.reduced
            self._cost, self.upper, self.x, self.reduced = (part[~columns] for part in parts)
            self.columns = self.columns[~columns]
            self._view = None
        gone = rows[len(self.rows) :].tolist()
        self.cuts = [cut for cut, deleted in zip(self.cuts, gone, strict=True) if not deleted]
        stays = ~rows[: len(self.rows)]
        self.rows, self._resting = self.rows[stays], self._resting[stays]
        self.rhs, self._scale, self._duals = self.rhs[~rows], self._scale[~rows], self._duals[~rows]
        self._simplex = self._highs = None

    def _problem(self) -> Problem:
        row, column, value = self._entries
        return row, column, value * self._scale[row], self._cost, len(self.rhs), len(self.rows)

    def run(self, cutoff: float, seconds: float) -> Status:
        """Run the dual simplex until it ends, passes the cutoff or is out of time."""
        with self._counters.phase("simplex"):
            self._simplex = self._simplex or Simplex(*self._problem())
            if self._safe or not self.own_simplex:
                self._highs = self._highs or HighsLp(self._simplex, self.upper, self.rhs)
                answer = self._highs.solve(seconds)
            else:
                limit = (cutoff + self._shift * self.form.cities) / self._unit
                answer = self._simplex.solve(self._basis, self.upper, self.rhs, limit, seconds, self._resting)
        self._counters.count(lp_iterations=answer.steps)
        return self._take(answer)

    def run_roughly(self, iterations: int) -> None:
        """Run the first-order method, from where its last run has ended."""
        runs = 1 if self._duals.any() else _COLD_RUNS
        (x, duals), self._weight, value, reduced = self._run_pdhg(self._weight, runs, iterations)
        self._take(Answer(Status.LIMIT, value, self._basis, x, reduced, duals, 0))

    def polish_duals(self, iterations: int) -> None:
        """Make the rough duals prove more. A low primal weight removes their negative reduced costs."""
        assert self.answer is not None
        (_, duals), *_, reduced = self._run_pdhg(_POLISHING * self._weight, 1, iterations)
        self._take(self.answer._replace(basis=self._basis, x=self.x, duals=duals, reduced=reduced))

    def _run_pdhg(self, weight: float, runs: int, iterations: int) -> tuple[Iterate, float, float, Values]:
        self._counters.count(lp_iterations=runs * iterations)
        with self._counters.phase("first-order"):
            return self._pdhg(self._duals).solve(weight, runs, iterations)

    def _pdhg(self, duals: Values) -> Pdhg:
        weight = self._weight if duals.any() else 0
        return Pdhg(self._problem(), self.upper, self.rhs, Iterate(self.x, duals), weight)

    def _take(self, answer: Answer) -> Status:
        self.answer, self._basis, self.x, self.reduced = answer, answer.basis, answer.x, answer.reduced
        self._duals = answer.duals
        return answer.status

    def prober(self, spare_rows: list[Cut]) -> Probe:
        """For strong branching, from the last solution. The LP stays as it is."""
        twin, first = copy.copy(self), len(self.rhs)
        twin.add_cuts(spare_rows, reduced=True)
        if not self._weight:  # An optimum does not move, so it is learned on the way back from duals of 0.
            self._weight = twin._weight = twin._pdhg(0 * twin._duals).solve(0, *_FIRST_WEIGHT_RUNS)[1]
        pdhg, weight = twin._pdhg(twin._duals), self._weight

        def probe(zero: Mask, in_force: Mask, iterations: int) -> Values:
            changes = Changes(zero, np.hstack((np.zeros((len(zero), first), bool), ~in_force)))
            self._counters.count(lp_iterations=len(zero) * iterations)
            values = pdhg.probe(weight * _PROBING, changes, iterations)
            return values * self._unit - self._shift * self.form.cities

        return probe

    def largest_violation(self) -> float:
        """Of any row, by the last solution."""
        row, column, value, _, rows, equations = self._problem()
        short = self.rhs - np.bincount(row, value * self.x[column], rows)
        return float(np.append(short, -short[:equations]).max(initial=0))

    def objective(self) -> float:
        """The simplex's own figure. It steers the search, and is never used as a bound."""
        assert self.answer is not None
        return self.answer.objective * self._unit - self._shift * self.form.cities

    def multipliers(self, ray: bool) -> Multipliers:
        """From the last run's duals, or its ray."""
        assert self.answer is not None
        duals = self.answer.duals * self._scale * self._unit
        fixed = np.zeros(self.form.rows.end)
        fixed[self.rows] = duals[: len(self.rows)]
        fixed[self.form.rows.cover : self.form.rows.one_rent] -= 0 if ray else self._shift
        return round_duals(self.form, fixed, self.cuts, duals[len(self.rows) :], ray)

"""A restricted LP in HiGHS: some of a formulation's columns, its fixed rows and some cuts."""

import math
from enum import Enum, auto
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from cars_mip.models.cuts.table import Cut, as_table, rows_of
from cars_mip.models.formulation import Formulation, Indices, Mask, Values
from cars_mip.models.relaxation.pricing import Multipliers, round_duals

_Model = highspy.HighsModelStatus
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "threads": 1,
    "simplex_scale_strategy": 0,
    # Steepest edge: its weights are computed anew after each change of the rows, but it halves the steps.
    "simplex_dual_edge_weight_strategy": 2,
}
#: Each column is cheaper by a fixed, scattered amount, up to this divided by the number of cities. Integer
#: costs tie so often that each solve would otherwise jump to another optimum, with new cuts to find.
#: Bounds are computed from the true costs, and lose a few hundredths of a unit at most.
_TIE_BREAK = 0.02


class Status(Enum):
    OPTIMAL = auto()
    CUT_OFF = auto()
    INFEASIBLE = auto()
    LIMIT = auto()
    FAILED = auto()


_STATUS = {
    _Model.kOptimal: Status.OPTIMAL,
    _Model.kObjectiveBound: Status.CUT_OFF,
    _Model.kInfeasible: Status.INFEASIBLE,
    _Model.kTimeLimit: Status.LIMIT,
    _Model.kIterationLimit: Status.LIMIT,
}


class Snapshot(NamedTuple):
    """All that it takes to set an LP up again, in any thread."""

    columns: Indices
    rows: Indices
    cuts: list[Cut]
    basis: highspy.HighsBasis | None


class Lp:
    """Its rows are the fixed rows in ``rows`` and then ``cuts``. Objective values are in scaled units."""

    def __init__(self, form: Formulation, cutoff: float) -> None:
        self.form = form
        highspy.Highs.resetThreadScheduler(True)  # or an earlier run in this thread would fix "threads"
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self.set_option(name, value)
        # The simplex tolerances are absolute, and fail on very large costs.
        # So a cost far above a whole tour's, such as a user's "forbidden", is cut down to size.
        self._ceiling = max(min(form.largest_cost, 4 * cutoff + 1), form.largest_stop_cost)
        self._unit = 2.0 ** max(0, math.frexp(self._ceiling)[1] - 22)
        if self._unit == 1:  # HiGHS's own perturbation differs from run to run, and would undo the tie-break.
            self.set_option("dual_simplex_cost_perturbation_multiplier", 0.0)
        self.columns = self.rows = np.zeros(0, np.int64)
        self.cuts: list[Cut] = []
        self.x: Values = np.zeros(0)

    def set_option(self, name: str, value: Any) -> None:
        if self.highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refuses the option {name}={value}")

    def play_safe(self) -> None:
        """Go back to HiGHS's slower defaults against stalling and ill conditioning."""
        self.set_option("dual_simplex_cost_perturbation_multiplier", 1.0)
        self.set_option("simplex_scale_strategy", 2)

    def load(self, snapshot: Snapshot) -> None:
        self.highs.clearModel()
        self.columns, self.rows, self.cuts = snapshot.columns[:0], snapshot.rows, []
        rhs, none = self.form.rhs[self.rows].astype(float), np.zeros(0, np.int32)
        self.highs.addRows(len(rhs), rhs, rhs, 0, np.zeros(len(rhs), np.int32), none, np.zeros(0))
        self.add_columns(snapshot.columns)
        self.add_cuts(snapshot.cuts)
        if snapshot.basis is not None:
            self.highs.setBasis(snapshot.basis)

    def snapshot(self) -> Snapshot:
        basis = self.highs.getBasis()
        return Snapshot(self.columns, self.rows, self.cuts, basis if basis.valid else None)

    def add_columns(self, new: Indices) -> None:
        owner, row, value = self.form.entries(new)
        place = np.full(self.form.rows.end, -1)
        place[self.rows] = np.arange(len(self.rows))
        row = place[row]
        if self.cuts:
            matrix, _ = rows_of(self.form.columns, as_table(self.cuts, self.form.nodes), new)
            cut, column, coefficient = _nonzeros(matrix)
            owner = np.concatenate((owner, column))
            order = np.argsort(owner, kind="stable")
            row = np.concatenate((row, cut + len(self.rows)))[order]
            owner, value = owner[order], np.concatenate((value, coefficient))[order]
        discount = _TIE_BREAK / self.form.cities * (np.sin(new * 12.9898) * 43758.5453 % 1)
        cost = (np.minimum(self.form.columns.cost[new], self._ceiling) - discount) / self._unit
        self.highs.addCols(
            len(new), cost, np.zeros(len(new)), np.ones(len(new)), *_compress(len(new), owner, row, value)
        )
        self.columns = np.concatenate((self.columns, new))

    def add_cuts(self, cuts: list[Cut]) -> None:
        matrix, rhs = rows_of(self.form.columns, as_table(cuts, self.form.nodes), self.columns)
        entries = _compress(len(cuts), *_nonzeros(matrix))
        self.highs.addRows(len(cuts), rhs.astype(float), np.full(len(cuts), np.inf), *entries)
        self.cuts = self.cuts + cuts

    def allow(self, places: Indices, allowed: bool) -> None:
        """Fix the columns at these places of the LP to 0, or free them again."""
        upper = np.full(len(places), float(allowed))
        self.highs.changeColsBounds(len(places), places.astype(np.int32), np.zeros(len(places)), upper)

    def basic(self) -> tuple[Mask, Mask]:
        """Which columns and which rows are basic."""
        status, variables = self.highs.getBasicVariables()
        columns, rows = np.zeros(len(self.columns), bool), np.zeros(len(self.rows) + len(self.cuts), bool)
        if status == highspy.HighsStatus.kOk:
            columns[variables[variables >= 0]] = True
            rows[-1 - variables[variables < 0]] = True
        return columns, rows

    def delete(self, columns: Mask, rows: Mask) -> None:
        if columns.any():
            self.highs.deleteCols(int(columns.sum()), np.flatnonzero(columns).astype(np.int32))
            self.columns, self.x = self.columns[~columns], self.x[~columns]
        if rows.any():
            self.highs.deleteRows(int(rows.sum()), np.flatnonzero(rows).astype(np.int32))
            gone = rows[len(self.rows) :].tolist()
            self.cuts = [cut for cut, deleted in zip(self.cuts, gone, strict=True) if not deleted]
            self.rows = self.rows[~rows[: len(self.rows)]]

    def run(self, cutoff: float, seconds: float, iterations: int = 2**31 - 1) -> Status:
        """Run the dual simplex until it ends, passes the cutoff or meets a limit."""
        self.set_option("objective_bound", cutoff / self._unit)
        self.set_option("time_limit", self.highs.getRunTime() + seconds)
        self.set_option("simplex_iteration_limit", iterations)
        self.highs.run()
        return _STATUS.get(self.highs.getModelStatus(), Status.FAILED)

    def objective(self) -> float:
        """HiGHS's own figure. It steers the search, and is never used as a bound."""
        return float(self.highs.getObjectiveValue()) * self._unit

    def read(self, ray: bool) -> Multipliers | None:
        """Fetch the point into ``x``, and return the duals or the dual ray."""
        if ray:
            _, found, duals = self.highs.getDualRay()
        else:
            solution = self.highs.getSolution()
            found, duals = solution.dual_valid, np.array(solution.row_dual) * self._unit
            self.x = np.array(solution.col_value)
        if not found or len(duals) != len(self.rows) + len(self.cuts):
            return None
        fixed = np.zeros(self.form.rows.end)
        fixed[self.rows] = duals[: len(self.rows)]
        return round_duals(self.form, fixed, self.cuts, duals[len(self.rows) :], ray)


def _nonzeros(matrix: NDArray[np.int8]) -> tuple[Indices, Indices, NDArray[np.int8]]:
    flat = np.flatnonzero(matrix != 0)
    row = flat // max(1, matrix.shape[1])
    return row, flat - row * matrix.shape[1], matrix.ravel()[flat]


def _compress(
    count: int, owner: Indices, index: Indices, value: NDArray[np.int8]
) -> tuple[int, NDArray[np.int32], NDArray[np.int32], Values]:
    start = np.searchsorted(owner, np.arange(count)).astype(np.int32)
    return len(index), start, index.astype(np.int32), value.astype(float)

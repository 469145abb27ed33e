"""The same LP by HiGHS, which is slower to start but has every safeguard."""

import highspy
import numpy as np

from cars_mip.models.arrays import Values
from cars_mip.models.lp.simplex.solver import Answer, Basis, Simplex, Status
from cars_mip.runtime.highs import check, new_highs, own_scheduler

_Model = highspy.HighsModelStatus
_STATUS = {
    _Model.kOptimal: Status.OPTIMAL,
    _Model.kInfeasible: Status.INFEASIBLE,
    _Model.kTimeLimit: Status.LIMIT,
}


class HighsLp:
    """It starts from no basis. After a limit, the next ``solve`` goes on."""

    def __init__(self, simplex: Simplex, upper: Values, rhs: Values) -> None:
        self._highs = new_highs(presolve="off", solver="simplex", threads=1)
        width, (start, _, index, value) = simplex.width, simplex.columns
        most = np.where(np.arange(len(rhs)) < simplex.equations, rhs, np.inf)
        self._highs.addRows(
            len(rhs), rhs, most, 0, np.zeros(len(rhs), np.int32), np.zeros(0, np.int32), np.zeros(0)
        )
        size = int(start[width])
        matrix = size, start[:width].astype(np.int32), index[:size].astype(np.int32), value[:size]
        self._highs.addCols(width, simplex.cost[:width], np.zeros(width), upper, *matrix)
        self._width, self._rows = width, len(rhs)

    def solve(self, seconds: float) -> Answer:
        highs, width = self._highs, self._width
        check(highs.setOptionValue("time_limit", highs.getRunTime() + seconds))
        with own_scheduler():
            highs.run()
        status, solution = _STATUS.get(highs.getModelStatus(), Status.FAILED), highs.getSolution()
        found, duals = solution.dual_valid, np.array(solution.row_dual)
        if status is Status.INFEASIBLE:
            _, found, duals = highs.getDualRay()
        x, reduced = np.array(solution.col_value), np.array(solution.col_dual)
        if not found or len(duals) != self._rows or len(x) != width or len(reduced) != width:
            status = status if status is Status.LIMIT else Status.FAILED
            x, reduced, duals = np.zeros(width), np.zeros(width), np.zeros(self._rows)
        side = np.concatenate((np.where(x > 0.5, -1.0, 1.0), np.full(self._rows, -1.0)))
        basis = highs.getBasis()  # getBasicVariables is faster, but crashes on a matrix without entries
        basic = np.array(
            [state == highspy.HighsBasisStatus.kBasic for state in (*basis.col_status, *basis.row_status)]
        )
        side[basic if basis.valid and basic.sum() == self._rows else np.s_[width:]] = 0
        return Answer(
            status, highs.getObjectiveValue(), Basis(side, np.ones(len(side))), x, reduced, duals, 0
        )

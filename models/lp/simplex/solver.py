"""One LP, ready to be solved from any basis and under any bounds."""

import time
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Values, grouped
from cars_mip.models.lp.simplex import dual
from cars_mip.models.lp.simplex.factor import elimination
from cars_mip.models.lp.simplex.inverse import MAX_UPDATES, SparseLines, blank_inverse, blank_lines

_NO_LIMIT = 2**62


class Status(IntEnum):
    OPTIMAL = dual.OPTIMAL
    CUT_OFF = dual.CUT_OFF
    INFEASIBLE = dual.INFEASIBLE
    LIMIT = dual.LIMIT
    FAILED = dual.FAILED


class Basis(NamedTuple):
    """For the columns and then the rows, as in ``dual.State``. A row's variable is minus its activity."""

    side: Values
    weight: Values


class Answer(NamedTuple):
    status: Status
    objective: float
    basis: Basis
    x: Values
    reduced: Values
    #: Of the rows; a ray if the LP is infeasible.
    duals: Values
    steps: int


class Simplex:
    """Minimises ``cost @ x`` for ``0 <= x <= upper`` and rows that are at least, or equal to, ``rhs``."""

    def __init__(
        self, row: Indices, column: Indices, value: Values, cost: Values, rows: int, equations: int
    ) -> None:
        """The equations come first."""
        self.width, self.equations = len(cost), equations
        self.cost = np.concatenate((cost, np.zeros(rows)))
        self._most = np.bincount(row, np.maximum(value, 0), rows) + 1
        slacks = np.arange(rows)
        row, column = np.concatenate((row, slacks)), np.concatenate((column, self.width + slacks))
        value = np.concatenate((value, np.ones(rows)))
        self.columns = _compress(column, row, value, len(self.cost))
        self.rows = _compress(row, column, value, rows)
        variables, slots = len(self.cost), rows + MAX_UPDATES
        self._scratch = dual.Scratch(
            basic=np.empty(slots, np.int64),
            value=np.empty(slots),
            lower=np.empty(slots),
            upper=np.empty(slots),
            weight=np.empty(slots),
            vectors=np.zeros(4 * slots),
            inverse_row=np.empty(slots),
            pivot_row=np.empty(variables),
            movable=np.empty(variables),
            candidates=np.empty(variables + 1, np.uint32),
            priced=blank_lines(1, len(value) + 1),
            is_priced=np.empty(variables, bool),
        )
        self._make_room(4 * len(value) + 40 * rows)

    def _make_room(self, room: int) -> None:
        self._inverse = blank_inverse(len(self._most), room)
        self._elimination = elimination(len(self._most), room)

    def solve(
        self,
        basis: Basis,
        upper: Values,
        rhs: Values,
        cutoff: float,
        seconds: float,
        resting: Values | float = 0,
    ) -> Answer:
        """Run until the end, the cutoff or the time limit. The basis needs as many basic variables as rows.

        ``resting`` is the dual that each equation has for as long as its own variable is basic.
        """
        assert np.count_nonzero(basis.side == 0) == len(rhs)
        # An inequality gets a second side that no x can reach.
        most = np.concatenate((rhs[: self.equations], np.maximum(self._most, rhs + 1)[self.equations :]))
        bounds = np.concatenate((np.zeros(self.width), -most)), np.concatenate((upper, -rhs))
        lp = dual.LinearProgram(self.columns, self.rows, self.cost.copy(), *bounds)
        # An equation's variable is fixed, so its cost only adds a constant.
        lp.cost[self.width : self.width + self.equations] = resting
        constant = -float((resting * rhs[: self.equations]).sum())
        x, reduced = np.zeros((2, len(self.cost)))
        state = dual.State(basis.side.copy(), basis.weight.copy(), x, reduced, np.zeros(len(rhs)))
        deadline, steps, status = time.monotonic() + seconds, 0, dual.WORN
        while status == dual.WORN:
            while not dual.refactorise(self.columns, state, self._scratch, self._elimination, self._inverse):
                self._make_room(2 * len(self._elimination.index))
            # With no steps left, it only brings the duals up to date.
            left = _NO_LIMIT if steps == 0 or time.monotonic() < deadline else 0
            status, taken, objective = dual.iterate(
                lp, state, self._scratch, self._inverse, cutoff + constant, left
            )
            steps += taken
        basis, x, reduced = Basis(state.side, state.weight), x[: self.width], reduced[: self.width]
        return Answer(Status(status), objective - constant, basis, x, reduced, state.duals, steps)


def _compress(line: Indices, index: Indices, value: Values, lines: int) -> SparseLines:
    start, order = grouped(line, lines)
    return SparseLines(
        start.astype(np.uint32), line[order].astype(np.uint32), index[order].astype(np.uint32), value[order]
    )

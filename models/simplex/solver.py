"""One LP, ready to be solved from any basis and under any bounds."""

import time
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Values, grouped
from cars_mip.models.simplex import dual
from cars_mip.models.simplex.etas import Etas, Sparse
from cars_mip.models.simplex.factor import elimination

#: A kernel cannot be interrupted, so it takes about this many steps times matrix entries at a time.
_WORK = 40_000_000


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
        variables = len(self.cost)
        self._scratch = dual.Scratch(
            np.empty(rows, np.int64),
            np.empty(rows),
            np.empty(rows),
            np.empty(rows),
            np.empty(rows),
            np.zeros(4 * rows),
            np.empty(variables),
            np.empty(variables),
            np.empty(variables + 1, np.uint32),
        )
        self._make_room(6 * len(value) + 40 * rows)

    def _make_room(self, room: int) -> None:
        rows = len(self._most)
        etas, entries = 2 * rows + dual.MAX_UPDATES, room + min(room + 2 * rows, dual.MAX_UPDATES * rows)
        lines = Sparse(np.empty(etas + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries))
        self._etas = Etas(np.zeros(1, np.int64), np.empty(etas, np.uint32), np.empty(etas), lines)
        self._elimination = elimination(rows, room)

    def solve(
        self, basis: Basis, upper: Values, rhs: Values, cutoff: float, seconds: float, limit: int
    ) -> Answer:
        """Run until the end, the cutoff or a limit. The basis must have as many basic variables as rows."""
        assert np.count_nonzero(basis.side == 0) == len(rhs)
        # An inequality gets a second side that no x can reach.
        most = np.concatenate((rhs[: self.equations], np.maximum(self._most, rhs + 1)[self.equations :]))
        bounds = np.concatenate((np.zeros(self.width), -most)), np.concatenate((upper, -rhs))
        lp = dual.Problem(self.columns, self.rows, self.cost.copy(), *bounds)
        state = dual.State(
            basis.side.copy(),
            basis.weight.copy(),
            np.zeros_like(self.cost),
            np.zeros_like(self.cost),
            np.zeros(len(rhs)),
        )
        deadline, steps, at_once = time.monotonic() + seconds, 0, max(50, _WORK // (len(self.rows.value) + 1))
        while True:
            status, taken, objective = dual.iterate(
                lp,
                state,
                self._scratch,
                self._elimination,
                self._etas,
                float(cutoff),
                min(at_once, limit - steps),
            )
            steps += taken
            if status == dual.NO_ROOM:
                self._make_room(2 * len(self._elimination.index))
            elif status != dual.LIMIT or steps >= limit or time.monotonic() >= deadline:
                break
        x, reduced = state.x[: self.width], state.reduced[: self.width]
        return Answer(
            Status(status), objective, Basis(state.side, state.weight), x, reduced, state.duals, steps
        )


def _compress(line: Indices, index: Indices, value: Values, lines: int) -> Sparse:
    start, order = grouped(line, lines)
    return Sparse(start.astype(np.uint32), index[order].astype(np.uint32), value[order])

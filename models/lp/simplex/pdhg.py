"""The same LP, solved roughly by a first-order method: PDHG with Halpern's anchor, reflection and restarts.

An iteration is two products with the matrix, and a few hundred of them do about as much as thousands of
simplex steps. The point is feasible only to a per cent or so, which is enough to find cuts and to branch on.
The method is that of Lu and Yang, "Restarted Halpern PDHG for linear programming" (2024).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.arrays import Indices, Places, Values
from cars_mip.models.lp.simplex.lanes import PROBES, SLICE, multiply_slice, multiply_slice_for_probes
from cars_mip.runtime.jit import entry_kernel, inner_kernel, kernel

Singles = NDArray[np.float32]

#: The scaled matrix has a norm of at most 1, and the steps must stay below its inverse.
_STEP = 0.98
#: At a restart, the primal weight goes this share of the way to what the last run suggests.
_SMOOTHING = 0.2


class Iterate(NamedTuple):
    x: Values
    duals: Values


class _Lines(NamedTuple):
    """A matrix in the sliced ELLPACK format: ``SLICE`` lines at a time, interleaved and padded with zeros."""

    start: Indices
    other: Places
    value: Singles


class _Variables(NamedTuple):
    """The columns or the rows. The kernels have them scaled, and sorted by length to save padding."""

    place: Indices
    scale: Values
    #: Where each slice's entries begin.
    start: Indices

    @classmethod
    def of(cls, line: Indices, size: Values, count: int) -> "_Variables":
        """The scaling is Pock and Chambolle's."""
        length, place = np.bincount(line, minlength=count), np.empty(count, np.int64)
        order = np.argsort(-length, kind="stable")
        place[order] = np.arange(count)
        start = SLICE * np.cumsum(np.append(0, length[order[::SLICE]]))
        return cls(place, np.sqrt(np.bincount(line, size, count).clip(1)), start)

    def blank_lines(self) -> _Lines:
        return _Lines(self.start, np.zeros(self.start[-1], np.uint32), np.zeros(self.start[-1], np.float32))

    def side(self, lines: _Lines, gradient: Values, bound: Values, now: Values, lanes: int) -> "_Side":
        """Each of the three has a line for each lane, or one for all."""
        arrays = np.zeros((5, SLICE * (len(self.start) - 1), lanes), np.float32)
        scaled = gradient / self.scale, bound * self.scale, now * self.scale
        for array, part in zip(arrays, scaled, strict=False):
            array[self.place] = np.atleast_2d(part).T
        return _Side(lines, *arrays.reshape(5, -1))


class _Side(NamedTuple):
    """The primal variables or the dual ones. Each array but ``lines`` is [variable, lane], flattened."""

    lines: _Lines
    #: The gradient of the Lagrangian where the other side is 0, and the bound that 0 is not.
    gradient: Singles
    bound: Singles
    now: Singles
    anchor: Singles
    work: Singles


class Pdhg:
    """Minimises ``cost @ x`` for ``0 <= x <= upper`` and rows that are at least, or equal to, ``rhs``."""

    def __init__(
        self, row: Indices, column: Indices, value: Values, cost: Values, rows: int, equations: int
    ) -> None:
        """The equations come first."""
        self._columns = _Variables.of(column, np.abs(value), len(cost))
        self._rows = _Variables.of(row, np.abs(value), rows)
        self._by_column, self._by_row = self._columns.blank_lines(), self._rows.blank_lines()
        _fill(column, row, value, self._columns, self._rows, self._by_column)
        _fill(row, column, value, self._rows, self._columns, self._by_row)
        self._cost, self._least_dual = cost, np.where(np.arange(rows) < equations, -np.inf, 0)

    def solve(
        self, start: Iterate, weight: float, upper: Values, rhs: Values, restarts: int, iterations: int
    ) -> tuple[Iterate, float, float, Values]:
        """Return the last iterate and weight, the Lagrangian's value there, and the reduced costs.

        A dual step is ``weight`` squared times a primal one. It follows how far each side moves.
        """
        primal, dual = self._sides(start, upper, rhs, 1)
        weight = weight or float(np.abs(self._cost) @ start.x / max(1, start.x.sum())) or 1.0
        for _ in range(restarts):
            _iterate(primal, dual, weight, iterations, 1)
            moved = [float(np.linalg.norm(side.now - side.anchor)) for side in (primal, dual)]
            if 0 < min(moved) <= max(moved) < math.inf:
                weight *= min(max(moved[1] / moved[0] / weight, 0.25), 4) ** _SMOOTHING
        columns, rows = self._columns, self._rows
        reached = Iterate(primal.now[columns.place] / columns.scale, dual.now[rows.place] / rows.scale)
        reduced = self._cost - primal.work[columns.place] * columns.scale
        return reached, weight, float(_lagrangian(primal, dual, 1)[0]), reduced

    def first_weight(self, start: Iterate, upper: Values, rhs: Values) -> float:
        """An optimum does not move, so the weight is learned on the way back from duals of 0."""
        return self.solve(Iterate(start.x, 0 * start.duals), 0, upper, rhs, 5, 80)[1]

    def probe(self, start: Iterate, weight: float, upper: Values, rhs: Values, iterations: int) -> Values:
        """The values of an LP for each line of ``upper`` and ``rhs``. Eight take as long as four alone."""
        values = []
        for first in range(0, len(upper), PROBES):
            lanes = np.arange(first, first + PROBES) % len(upper)
            primal, dual = self._sides(start, upper[lanes], rhs[lanes], PROBES)
            _iterate(primal, dual, weight, iterations, PROBES)
            values.append(_lagrangian(primal, dual, PROBES))
        return np.nan_to_num(np.concatenate(values)[: len(upper)])

    def _sides(self, start: Iterate, upper: Values, rhs: Values, lanes: int) -> tuple[_Side, _Side]:
        return (
            self._columns.side(self._by_column, self._cost, upper, start.x, lanes),
            self._rows.side(self._by_row, rhs, self._least_dual, start.duals, lanes),
        )


def _lagrangian(primal: _Side, dual: _Side, lanes: int) -> Values:
    """By lane. Its error is the product of the primal and the dual one, so it estimates the optimum best."""
    terms = np.concatenate(((primal.gradient - primal.work) * primal.now, dual.gradient * dual.now))
    return np.asarray(terms.reshape(-1, lanes).sum(axis=0, dtype=np.float64))


@kernel
def _fill(
    line: Indices, other: Indices, value: Values, own: _Variables, others: _Variables, lines: _Lines
) -> None:
    length = np.zeros(len(own.place), np.int64)
    for entry in range(len(line)):
        place = own.place[line[entry]]
        at = lines.start[place // SLICE] + SLICE * length[place] + place % SLICE
        length[place] += 1
        lines.other[at] = others.place[other[entry]]
        lines.value[at] = value[entry] / (own.scale[line[entry]] * others.scale[other[entry]])


@inner_kernel
def _multiply(lines: _Lines, vector: Singles, product: Singles, lanes: int) -> None:
    start, other, value = lines
    for number in range(len(start) - 1):
        if lanes > 1:
            multiply_slice_for_probes(product, number, vector, other, value, start[number], start[number + 1])
        else:
            multiply_slice(product, number, vector, other, value, start[number], start[number + 1])


@entry_kernel
def _iterate(primal: _Side, dual: _Side, weight: float, iterations: int, lanes: int) -> None:
    """Afterwards ``primal.work`` is the duals times the matrix."""
    _, cost, upper, x, first_x, charge = primal
    _, rhs, least, y, first_y, activity = dual
    primal_step, dual_step, zero = np.float32(_STEP / weight), np.float32(_STEP * weight), np.float32(0)
    for place in range(len(x)):
        first_x[place] = x[place] = min(x[place], upper[place])
    for place in range(len(y)):
        first_y[place] = y[place]
    for iteration in range(iterations):
        # The next iterate mixes the step's end, the present one and the anchor. The last is the step's end.
        share = (iteration + 1) / (iteration + 2)
        mix = (2 * share, -share, 1 - share) if iteration + 1 < iterations else (1.0, 0.0, 0.0)
        of_end, of_now, of_anchor = np.float32(mix[0]), np.float32(mix[1]), np.float32(mix[2])
        _multiply(primal.lines, y, charge, lanes)
        for place in range(len(x)):
            end = min(max(x[place] - primal_step * (cost[place] - charge[place]), zero), upper[place])
            charge[place] = end + end - x[place]
            x[place] = of_end * end + of_now * x[place] + of_anchor * first_x[place]
        _multiply(dual.lines, charge, activity, lanes)
        for place in range(len(y)):
            end = max(y[place] + dual_step * (rhs[place] - activity[place]), least[place])
            y[place] = of_end * end + of_now * y[place] + of_anchor * first_y[place]
    _multiply(primal.lines, y, charge, lanes)

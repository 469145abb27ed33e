"""The same LP, solved roughly by a first-order method: PDHG with Halpern's anchor, reflection and restarts.

An iteration is two products with the matrix, and a few hundred of them do about as much as thousands of
simplex steps. The point is feasible only to a per cent or so, which is enough to find cuts and to branch on.
The method is that of Lu and Yang, "Restarted Halpern PDHG for linear programming" (2024).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.arrays import Indices, Mask, Values
from cars_mip.models.lp.simplex.singles import LANES, Vector, clip, load, spread, store, zero_lanes
from cars_mip.models.lp.simplex.sliced import (
    Order,
    Singles,
    Sliced,
    Triplets,
    aligned_zeros,
    line_times,
    slice_times,
)
from cars_mip.runtime.jit import entry_kernel, inline_kernel, inner_kernel

#: The scaled matrix has a norm of at most 1, and the steps must stay below its inverse.
_STEP = 0.98
#: At a restart, the primal weight goes this share of the way to what the last run suggests.
_SMOOTHING = 0.2
#: A column whose reduced cost is this share of the primal weight takes steps of half the length.
_SLUGGISH = 0.3
#: No column's step is shorter than this share of the full one.
_SHORTEST_STEP = 0.03
#: A column at 0 whose reduced cost is more than this share of the primal weight sits a run out.
_FROZEN = 0.22

#: The entries' rows, columns and values; the costs; the number of rows, and of equations, which come first.
Problem = tuple[Indices, Indices, Values, Values, int, int]


class Iterate(NamedTuple):
    x: Values
    duals: Values


class Changes(NamedTuple):
    """How some LPs differ from one, as [LP, column] and [LP, row]."""

    #: The columns that are held at 0, and the rows that do not apply.
    zero: Mask
    dropped: Mask


class _Side(NamedTuple):
    """The primal variables or the dual ones.

    A vector holds ``LANES`` variables of one LP or, in probing, one variable of ``LANES`` LPs.
    """

    matrix: Sliced
    #: The gradient of the Lagrangian where the other side is 0.
    gradient: Singles
    least: Singles
    most: Singles
    anchor: Singles
    #: In probing it is [variable, LP], flattened, and so is ``reflected``.
    now: Singles
    #: Twice the last step's end, less its start.
    reflected: Singles
    #: Empty unless probing. By variable, a bit for each LP that holds it at 0.
    held: NDArray[np.uint16]

    @classmethod
    def of(cls, matrix: Sliced, order: Order, gradient: Values, *least_most_anchor: Values) -> "_Side":
        arrays = aligned_zeros(6, LANES * (len(order.start) - 1))
        arrays[:4, order.place] = gradient / order.scale, *(part * order.scale for part in least_most_anchor)
        return cls._make((matrix, *arrays, np.zeros(0, np.uint16)))

    def for_probing(self, order: Order, held: Mask) -> "_Side":
        """``held`` is [LP, variable]."""
        bits = np.zeros(len(self.anchor), np.uint16)
        bits[order.place] = (1 << np.arange(len(held), dtype=np.uint16)) @ held
        now, reflected = aligned_zeros(2, LANES * len(bits))
        return self._replace(now=now, reflected=reflected, held=bits)


class Pdhg:
    """Minimises ``cost @ x`` for ``0 <= x <= upper`` and rows that are at least, or equal to, ``rhs``."""

    def __init__(self, problem: Problem, upper: Values, rhs: Values, start: Iterate, weight: float) -> None:
        """The scaling is Pock and Chambolle's, weighted by how free each column is to move from the start.

        Short steps for the columns that will stay at a bound allow longer ones for all duals. A ``weight`` of
        0 says that the start's duals tell nothing about that.
        """
        row, column, value, self._cost, rows, equations = problem
        self._by_column = Triplets(column, row, value)
        reduced = self._reduced(start.duals) / weight if weight else np.zeros(len(upper))
        is_active = (upper > 0) & ~((start.x == 0) & (reduced > _FROZEN))
        self._active = active = np.flatnonzero(is_active)
        by_column = self._by_column.only(np.where(is_active, is_active.cumsum() - 1, -1))
        by_row = by_column.transposed()

        mobility = np.fmax(_SHORTEST_STEP, 1 / (1 + np.abs(reduced[active]) / _SLUGGISH))
        sizes = by_column.times(np.ones(rows), len(active), absolute=True)
        self._columns = columns = Order.of(by_column, np.sqrt(sizes.clip(1) / mobility))
        self._rows = Order.of(by_row, np.sqrt(by_row.times(mobility, rows, absolute=True).clip(1)))

        bounds = np.zeros(len(active)), upper[active], np.minimum(start.x, upper)[active]
        self._primal = _Side.of(
            Sliced.of(by_column, columns, self._rows), columns, self._cost[active], *bounds
        )
        bounds = np.where(np.arange(rows) < equations, -np.inf, 0), np.full(rows, np.inf), start.duals
        self._dual = _Side.of(Sliced.of(by_row, self._rows, columns), self._rows, rhs, *bounds)
        self._usual_cost = float(np.abs(self._cost) @ start.x / max(1, start.x.sum()))

    def solve(self, weight: float, restarts: int, iterations: int) -> tuple[Iterate, float, float, Values]:
        """Return the last iterate and weight, the Lagrangian's value there, and the reduced costs.

        A dual step is ``weight`` squared times a primal one. It follows how far each side moves.
        """
        primal, dual, weight = self._primal, self._dual, weight or self._usual_cost or 1.0
        for _ in range(restarts):
            _iterate(primal, dual, weight, iterations)
            moved = [float(np.linalg.norm(side.now - side.anchor)) for side in (primal, dual)]
            if 0 < min(moved) <= max(moved) < math.inf:
                weight *= min(max(moved[1] / moved[0] / weight, 0.25), 4) ** _SMOOTHING
            primal.anchor[:], dual.anchor[:] = primal.now, dual.now
        x, duals = np.zeros(len(self._cost)), dual.now[self._rows.place] / self._rows.scale
        x[self._active] = primal.now[self._columns.place] / self._columns.scale
        return Iterate(x, duals), weight, float(_lagrangian(primal, dual, 1)[0]), self._reduced(duals)

    def probe(self, weight: float, changes: Changes, iterations: int) -> Values:
        """The values of the changed LPs. ``LANES`` of them take about as long as four alone."""
        values = []
        for first in range(0, len(changes.zero), LANES):
            zero, dropped = (part[first : first + LANES] for part in changes)
            primal = self._primal.for_probing(self._columns, zero[:, self._active])
            dual = self._dual.for_probing(self._rows, dropped)
            _iterate(primal, dual, weight, iterations)
            values.append(_lagrangian(primal, dual, LANES))
        return np.nan_to_num(np.concatenate(values)[: len(changes.zero)])

    def _reduced(self, duals: Values) -> Values:
        return self._cost - self._by_column.times(duals, len(self._cost))


def _lagrangian(primal: _Side, dual: _Side, lps: int) -> Values:
    """By LP. Its error is the product of the primal and the dual one, so it estimates the optimum best."""
    terms = (
        (primal.reflected * primal.now).reshape(-1, lps),
        dual.gradient[:, None] * dual.now.reshape(-1, lps),
    )
    return np.asarray(np.concatenate(terms).sum(axis=0, dtype=np.float64))


@inline_kernel
def _slope(side: _Side, opposite: Singles, number: int) -> Vector:
    """The vector of that number, of the Lagrangian's gradient."""
    if len(side.held):
        return spread(side.gradient[np.uint64(number)]) - line_times(side.matrix, number, opposite)
    return load(side.gradient, LANES * number) - slice_times(side.matrix, number, opposite)


@inline_kernel
def _shared(array: Singles, number: int, probing: bool) -> Vector:
    """The vector of that number, of what all LPs have in common."""
    return spread(array[np.uint64(number)]) if probing else load(array, LANES * number)


@inner_kernel
def _step(side: _Side, opposite: Singles, size: float, mix: tuple[float, float, float]) -> None:
    """The next iterate mixes the end of a projected gradient step, its start and the anchor."""
    _, _, least, most, anchor, now, reflected, held = side
    probing, length = len(held) > 0, spread(size)
    of_end, of_start, of_anchor = spread(mix[0]), spread(mix[1]), spread(mix[2])
    for number in range(len(now) // LANES):
        start = load(now, LANES * number)
        slope = _slope(side, opposite, number)
        end = clip(start + length * slope, _shared(least, number, probing), _shared(most, number, probing))
        mixed = of_end * end + of_start * start + of_anchor * _shared(anchor, number, probing)
        if probing:
            end, mixed = zero_lanes(end, held[number]), zero_lanes(mixed, held[number])
        store(now, LANES * number, mixed)
        if size < 0:  # Only the primal side, which descends, is read as reflected.
            store(reflected, LANES * number, end + end - start)


@entry_kernel
def _iterate(primal: _Side, dual: _Side, weight: float, iterations: int) -> None:
    """From the anchors. Afterwards ``primal.reflected`` holds the reduced costs."""
    probing = len(primal.held) > 0
    for side in (primal, dual):
        for number in range(len(side.now) // LANES):
            start = _shared(side.anchor, number, probing)
            store(side.now, LANES * number, zero_lanes(start, side.held[number]) if probing else start)
    for iteration in range(iterations):
        # The last iterate is the step's end.
        share = (iteration + 1) / (iteration + 2)
        mix = (2 * share, -share, 1 - share) if iteration + 1 < iterations else (1.0, 0.0, 0.0)
        _step(primal, dual.now, -_STEP / weight, mix)
        _step(dual, primal.reflected, _STEP * weight, mix)
    for number in range(len(primal.now) // LANES):
        store(primal.reflected, LANES * number, _slope(primal, dual.now, number))

"""Lower bounds and reduced costs from an LP's duals, in exact integer arithmetic.

Every variable lies in [0, 1]. So any multipliers, non-negative on the cuts, bound the cost by their
right-hand side plus all the negative reduced costs, whatever the LP solver did to find them.
"""

import math
from dataclasses import dataclass
from operator import mul

import numpy as np

from cars_mip.models.arrays import Indices, Mask, Values
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.table import LARGEST, REDUCTION, RHS, SETS, TERMS, Cut, Table, as_table
from cars_mip.models.lp import reduced_costs as kernels
from cars_mip.models.lp.reduced_costs import Charges, Sweep

_FRACTION_BITS = 20
_SAMPLE = 256
_ANY = 2**63 - 1


@dataclass(frozen=True)
class Multipliers:
    """Whole multipliers of the fixed rows and of some cuts as stated, for the costs times ``weight``.

    With weight 0 they are a Farkas ray: a positive bound then shows that there is no solution.
    """

    weight: int
    fixed: Indices
    cuts: list[Cut]
    on_cuts: Indices


@dataclass(frozen=True)
class Pricing:
    """What multipliers prove about the solutions within the unfixed columns, in units of 1 / weight."""

    multipliers: Multipliers
    total: int
    #: The columns of most negative reduced cost at each node, and those costs.
    negative: Indices
    reduced: Indices
    #: How many columns were priced, and the reduced costs of an evenly spread few.
    count: int
    sample: Indices

    @property
    def bound(self) -> float:
        """A whole number in the instance's scaled units; infinite where a ray leaves no solution."""
        if self.multipliers.weight == 0:
            return math.inf if self.total > 0 else -math.inf
        return -(-self.total // self.multipliers.weight)

    @property
    def value(self) -> float:
        """The bound before it is rounded up."""
        return self.total / self.multipliers.weight if self.multipliers.weight else self.bound

    def room(self, upper: int | None) -> int:
        """No solution cheaper than ``upper`` uses a column whose reduced cost is more than this."""
        if upper is None and self.multipliers.weight:
            return _ANY
        return min(max(((upper or 0) - 1) * self.multipliers.weight - self.total, 0), _ANY)


def round_duals(form: Formulation, fixed: Values, cuts: list[Cut], on_cuts: Values, ray: bool) -> Multipliers:
    """Turn an LP's duals into multipliers of the cuts as stated, small enough for sums in 64 bits."""
    fixed, on_cuts = np.where(np.isfinite(fixed), fixed, 0), np.where(np.isfinite(on_cuts), on_cuts, 0)
    kept = np.flatnonzero(on_cuts > 0)
    cuts, on_cuts = [cuts[row] for row in kept.tolist()], on_cuts[kept]
    table = as_table(cuts)
    largest = table.header(LARGEST)
    size = float(np.abs(fixed).max() + (on_cuts * (largest + 13)).sum())
    if ray:
        weight, factor = 0, 2.0 ** min(57, 34 + int(largest.max(initial=3)).bit_length()) / max(size, 1e-30)
    else:
        # A row with large coefficients magnifies the rounding of its multiplier.
        wanted = _FRACTION_BITS + int(largest.max(initial=0) // 8).bit_length()
        bits = min(wanted, 57 - math.frexp(size + form.largest_cost + 1)[1])
        weight, factor = 2 ** max(bits, 0), 2.0**bits
    rounded, rounded_cuts = (np.rint(duals * factor).astype(np.int64) for duals in (fixed, on_cuts))
    owner, place = _pairs(table.start[:-1] + table.header(REDUCTION), table.start[1:])
    np.subtract.at(rounded, table.data[place], rounded_cuts[owner] * table.data[place + 1])
    kept = np.flatnonzero(rounded_cuts)
    return Multipliers(weight, rounded, [cuts[row] for row in kept.tolist()], rounded_cuts[kept])


def price(form: Formulation, multipliers: Multipliers, unfixed: Mask) -> Pricing:
    """Price every unfixed column, in the LP or not, and find the bound that follows."""
    table = as_table(multipliers.cuts)
    sweep = _sweep(form, multipliers, table, unfixed, _ANY, 0)
    high, low, negative, count, sampled = sweep.counters.tolist()
    total = sum(multipliers.fixed[form.rhs == 1].tolist()) + (high << 31) + low
    total += sum(map(mul, table.header(RHS).tolist(), multipliers.on_cuts.tolist()))
    columns, reduced = sweep.negative[:, :negative].copy()
    return Pricing(multipliers, total, columns, reduced, count, sweep.sample[:sampled])


def exclude(form: Formulation, pricing: Pricing, upper: int | None, unfixed: Mask) -> None:
    """Take from ``unfixed`` the columns that no solution cheaper than ``upper`` uses."""
    if (room := pricing.room(upper)) < _ANY:
        _sweep(form, pricing.multipliers, as_table(pricing.multipliers.cuts), unfixed, room, 0)


def reduced_costs(form: Formulation, multipliers: Multipliers, unfixed: Mask) -> Indices:
    """By column, and 0 where that is not unfixed."""
    return _sweep(form, multipliers, as_table(multipliers.cuts), unfixed, _ANY, form.size).reduced


def _sweep(
    form: Formulation, multipliers: Multipliers, table: Table, unfixed: Mask, room: int, size: int
) -> Sweep:
    charges = _charges(form, multipliers, table)
    negative = np.empty((2, 2 * kernels.REPORTED * form.nodes + len(charges.local)), np.int64)
    stride = int(np.count_nonzero(unfixed)) // _SAMPLE | 1
    sample = np.empty(2 * _SAMPLE, np.int64)
    sweep = Sweep(room, stride, np.zeros(5, np.int64), negative, sample, np.zeros(size, np.int64))
    costs, row = (form.travel, form.fee), np.empty(form.cities, np.int64)
    kernels.sweep_columns(form.layout, costs, multipliers.weight, table, charges, unfixed, sweep, row)
    return sweep


def _charges(form: Formulation, multipliers: Multipliers, table: Table) -> Charges:
    fixed, rows, nodes, stops = multipliers.fixed, form.rows, form.nodes, form.layout.stops
    firsts = (rows.leave, rows.arrive if form.directed else rows.leave, rows.rented, rows.dropped)
    by_end = np.concatenate([fixed[first : first + nodes] for first in firsts]).reshape(2, 2, nodes)
    local = np.einsum("ij,ij->i", fixed[form.local_rows], form.local_values)
    local -= multipliers.weight * form.local_cost
    # Terms ascend wherever they hold more than stops.
    with_terms = (table.start[:-1] + table.header(TERMS))[table.header(TERMS) < table.header(REDUCTION)]
    pairs = np.zeros(stops if (table.data[with_terms] < stops).any() else 0, np.int64)
    pieces = np.empty((int((table.header(TERMS) - SETS).sum()), 4), np.int64)
    earlier, piece = np.empty((2, len(table.data)), np.int64)
    charges = Charges(by_end, local, pairs, np.zeros(nodes, np.int64), earlier, piece, pieces)
    blank = np.zeros(nodes, bool), np.zeros(len(form.cars), bool)
    kernels.charge_cuts(form.layout, table, multipliers.on_cuts, charges, *blank)
    return charges


def _pairs(first: Indices, end: Indices) -> tuple[Indices, Indices]:
    """Every second place of these ranges, and the range that it belongs to."""
    counts = (end - first) // 2
    owner = np.arange(len(counts)).repeat(counts)
    return owner, 2 * np.arange(len(owner)) + (first - 2 * (np.cumsum(counts) - counts))[owner]

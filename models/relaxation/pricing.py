"""Lower bounds and reduced costs from an LP's duals, in exact integer arithmetic.

Every variable lies in [0, 1]. So any multipliers, non-negative on the cuts, bound the cost by their
right-hand side plus all the negative reduced costs, whatever the LP solver did to find them.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.cuts.table import (
    CHAIN,
    COMB,
    KIND,
    LABELS,
    PAIRING,
    ROAD,
    SWITCH,
    Cut,
    Table,
    as_table,
    fixed_row_weights,
    right_hand_side,
    stop_coefficient,
    stop_witnesses,
    whole,
    witness_of,
)
from cars_mip.models.formulation import DRIVE, RENTAL, STOP, Columns, Formulation, Indices, Values
from cars_mip.runtime.jit import inner_kernel, kernel

_FRACTION_BITS = 20


@dataclass(frozen=True)
class Multipliers:
    """Whole multipliers of the fixed rows and of some cuts in border form, for the costs times ``weight``.

    With weight 0 they are a Farkas ray: a positive bound then shows that there is no solution.
    """

    weight: int
    fixed: Indices
    cuts: list[Cut]
    on_cuts: Indices


@dataclass(frozen=True)
class Pricing:
    """What multipliers prove about the solutions within ``columns``, in units of 1 / weight."""

    multipliers: Multipliers
    columns: Indices
    reduced: Indices
    total: int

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

    def excluded(self, upper: int | None) -> Indices:
        """The columns that no solution cheaper than ``upper`` uses."""
        if upper is None or self.multipliers.weight == 0:
            return self.columns[:0]
        room = (upper - 1) * self.multipliers.weight - self.total
        return self.columns[self.reduced > min(max(room, 0), 2**62)]


def round_duals(form: Formulation, fixed: Values, cuts: list[Cut], on_cuts: Values, ray: bool) -> Multipliers:
    """Turn the duals of an LP, whose cuts have any form, into multipliers that cannot overflow an int64."""
    fixed, on_cuts = np.nan_to_num(fixed, posinf=0, neginf=0), np.nan_to_num(on_cuts, posinf=0).clip(0)
    size = float(np.abs(fixed).max() + 16 * on_cuts.sum())
    if ray:
        weight, factor = 0, 2.0**36 / max(size, 1e-30)
    else:
        bits = min(_FRACTION_BITS, 57 - math.frexp(size + form.largest_cost + 1)[1])
        weight, factor = 2 ** max(bits, 0), 2.0**bits
    rounded, rounded_cuts = (
        np.rint(fixed * factor).astype(np.int64),
        np.rint(on_cuts * factor).astype(np.int64),
    )
    kept = np.flatnonzero(rounded_cuts)
    cuts, rounded_cuts = [cuts[row] for row in kept.tolist()], rounded_cuts[kept]

    shift = np.zeros((3, form.nodes), np.int64)
    _add_forms(form.columns, as_table(cuts, form.nodes), rounded_cuts, shift, np.zeros(shift.shape, np.int8))
    rounded[: form.rows.arrive] -= shift[0]
    if form.directed:
        rounded[form.rows.arrive : form.rows.cover] -= shift[0]
    rounded[form.rows.cover : form.rows.one_rent] -= shift[1, : form.cities]
    rounded[form.rows.one_rent : form.rows.rented] -= np.tile(shift[2, : len(form.cars)], 2)
    return Multipliers(weight, rounded, cuts, rounded_cuts)


def price(form: Formulation, multipliers: Multipliers, alive: Indices) -> Pricing:
    """The reduced cost of every column in ``alive``, in the LP or not, and the bound that follows."""
    table = as_table(multipliers.cuts, form.nodes)
    reduced, rhs = np.empty(len(alive), np.int64), np.empty(len(table), np.int64)
    families = 2 if np.isin(table[:, KIND], (CHAIN, PAIRING)).any() else 1
    crossing = np.zeros((families, form.nodes, form.cities + 1), np.int64)
    _add_crossings(table, multipliers.on_cuts, form.cities, crossing, rhs)
    _reduce(form.columns, alive, multipliers.weight, multipliers.fixed, crossing, reduced)
    stops = np.flatnonzero(form.columns.kind[alive] == STOP)
    _reduce_stops(form.columns, alive, stops, table, multipliers.on_cuts, reduced)
    total = sum(multipliers.fixed[form.rhs == 1].tolist()) + sum(reduced[reduced < 0].tolist())
    total += sum(a * b for a, b in zip(rhs.tolist(), multipliers.on_cuts.tolist(), strict=True))
    return Pricing(multipliers, alive, reduced, total)


@kernel
def _add_forms(
    columns: Columns, table: Table, on_cuts: Indices, shift: Indices, weights: NDArray[np.int8]
) -> None:
    for row in range(len(table)):
        fixed_row_weights(columns, table[row], weights)
        for family in range(len(shift)):
            for place in range(shift.shape[1]):
                shift[family, place] += on_cuts[row] * weights[family, place]


@inner_kernel
def _add_border(crossing: Indices, first_node: int, members: Indices, count: int, amount: int) -> None:
    """Charge each pair with one end among the members: charge both ends, and refund the pairs inside."""
    for i in range(count):
        row = first_node + members[i]
        crossing[row, crossing.shape[1] - 1] += amount
        for j in range(count):
            crossing[row, members[j]] -= 2 * amount


@kernel
def _add_crossings(table: Table, on_cuts: Indices, cities: int, crossing: Indices, rhs: Indices) -> None:
    """What the cuts charge drives (``crossing[0]``) and rentals: by pair, and in the last place by end."""
    members = np.empty(cities, np.int64)
    for row in range(len(table)):
        cut, amount = table[row], on_cuts[row]
        kind = cut[KIND]
        rhs[row] = right_hand_side(cut)
        if kind == SWITCH:
            continue
        for first in range(0, crossing.shape[1], cities):
            labels = cut[LABELS + first : LABELS + first + cities]
            inside = 0
            for city in range(cities):
                inside += labels[city] & 1
            if kind == ROAD:
                for origin in range(cities):
                    for destination in range(cities if labels[origin] & 1 else 0):
                        crossing[0, first + origin, destination] += amount * (labels[destination] >> 1)
                continue
            smaller_side = 1 if 2 * inside <= cities else 0
            for tooth in range(witness_of(cut) + 1 if kind == COMB else 1):
                count = whole(0)
                for city in range(cities):
                    members[count] = city
                    count += labels[city] >> 1 == tooth if tooth else labels[city] & 1 == smaller_side
                if kind != CHAIN:
                    _add_border(crossing[0], first, members, count, amount)
                if kind in (CHAIN, PAIRING):
                    _add_border(crossing[1], first, members, count, amount if kind == CHAIN else -amount)


@kernel
def _reduce(
    columns: Columns, alive: Indices, weight: int, fixed: Indices, crossing: Indices, reduced: Indices
) -> None:
    cities = columns.cities
    for place in range(len(alive)):
        column = alive[place]
        value = weight * columns.cost[column]
        for entry in range(columns.start[column], columns.start[column + 1]):
            value -= columns.value[entry] * fixed[columns.row[entry]]
        family = 0 if columns.kind[column] == DRIVE else 1 if columns.kind[column] == RENTAL else 2
        if family < len(crossing):
            tail, head = columns.tail[column], columns.head[column]
            value -= crossing[family, tail, cities] + crossing[family, head, cities]
            value -= crossing[family, tail, head % cities]
        reduced[place] = value


@kernel
def _reduce_stops(
    columns: Columns, alive: Indices, stops: Indices, table: Table, on_cuts: Indices, reduced: Indices
) -> None:
    for place in stops:
        tail, head = columns.tail[alive[place]], columns.head[alive[place]]
        city, dropped, rented = stop_witnesses(columns, tail, head)
        charge = 0
        for row in range(len(table)):
            first, second = whole(table[row, LABELS + tail]), whole(table[row, LABELS + head])
            charge += on_cuts[row] * stop_coefficient(
                columns, table[row, KIND], witness_of(table[row]), first, second, city, dropped, rented
            )
        reduced[place] -= charge

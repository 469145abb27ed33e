"""What a cut is, and its coefficients. docs/formulation.md states each family.

A cut is a byte string: its kind, its form, a witness, and one label for each node. A label's lowest bit
puts the node in the cut's set (a comb's handle), and the other bits number its tooth.
"""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.formulation import DRIVE, RENTAL, STOP, UNUSED, Columns, Indices
from cars_mip.runtime.jit import inline_kernel, inner_kernel, kernel

#: ROAD is no valid inequality but the side of a branching where a road is driven.
REACH, COMB, CHAIN, PAIRING, SWITCH, ROAD = range(6)

#: Adding fixed rows to a cut changes only how sparse it is: it may count the drives across its set's
#: border (as the docs and the proofs state it), those inside the set, those outside, or for
#: each car those on the smaller side.
BORDER, INSIDE, OUTSIDE, BY_CAR = range(4)

KIND, FORM, WITNESS, LABELS = 0, 1, 2, 4
MAX_TEETH = 127

Cut = bytes
Table = NDArray[np.uint8]

#: In a kernel, ``int`` would keep a label unsigned, and a constant a type of its own.
whole = cast(Callable[[int], int], np.int64)


def make_cuts(kind: int, witnesses: Indices | int, labels: NDArray[np.generic]) -> Table:
    """A table of cuts, one for each row of ``labels``.

    The witnesses of REACH cuts are numbered: the cities, each car's rent, each car's drop, and each car's
    visit to the base. The witness of a CHAIN cut is a city, and that of a COMB its number of teeth.
    """
    table = np.zeros((len(labels), LABELS + labels.shape[1]), np.uint8)
    table[:, KIND] = kind
    table[:, WITNESS + 1], table[:, WITNESS] = np.divmod(witnesses, 256)
    table[:, LABELS:] = labels
    return table


def as_table(cuts: Sequence[Cut], nodes: int) -> Table:
    return np.frombuffer(bytearray().join(cuts), np.uint8).reshape(len(cuts), LABELS + nodes)


def as_cuts(table: Table) -> list[Cut]:
    return [row.tobytes() for row in table]


def rows_of(columns: Columns, table: Table, chosen: Indices) -> tuple[NDArray[np.int8], Indices]:
    """The cuts, each in its form, as ``matrix @ x[chosen] >= rhs``."""
    matrix = np.empty((len(table), len(chosen)), np.int8)
    rhs = np.empty(len(table), np.int64)
    _fill_rows(columns, table, chosen, matrix, rhs, np.empty((3, table.shape[1] - LABELS), np.int8))
    return matrix, rhs


def sparsest(columns: Columns, table: Table, chosen: Indices) -> Table:
    """The same cuts, each in the form with the fewest entries in the chosen columns."""
    counts = []
    for form in (BORDER, INSIDE, OUTSIDE, BY_CAR):
        table[:, FORM] = form
        counts.append(np.count_nonzero(rows_of(columns, table, chosen)[0], axis=1))
    table[:, FORM] = np.argmin(counts, axis=0)
    return table


@inline_kernel
def witness_of(cut: Table) -> int:
    return whole(cut[WITNESS]) + 256 * whole(cut[WITNESS + 1])


@inline_kernel
def right_hand_side(cut: Table) -> int:
    if cut[KIND] == COMB:
        return 3 * witness_of(cut) + 1
    return 1 if cut[KIND] >= SWITCH else 0


@inline_kernel
def _drive_coefficient(kind: int, tail: int, head: int) -> int:
    """From the labels of the drive's two ends."""
    if kind == ROAD:
        return 1 if (tail & 1) and (head & 2) else 0
    if kind in (CHAIN, SWITCH):
        return 0
    crossings = (tail ^ head) & 1
    if tail >> 1 != head >> 1:
        crossings += (tail > 1) + (head > 1)
    return crossings


@inline_kernel
def stop_coefficient(
    columns: Columns, kind: int, witness: int, tail: int, head: int, city: int, dropped: int, rented: int
) -> int:
    """From the labels of the stop's two ends, and the witnesses that stand for its city, drop and rent."""
    at_base = city == columns.base
    if kind == REACH:
        if at_base:
            last = witness in (dropped, dropped + columns.cars)
            first = witness in (rented, rented + 2 * columns.cars)
            return (-tail if last else tail) + (-head if first else head)
        return -tail - head if witness in (city, dropped, rented) else tail ^ head
    if kind == CHAIN:
        return -2 if witness == city and rented >= 0 else 0
    return 1 if kind == SWITCH and rented >= 0 and not at_base else 0


@inner_kernel
def fixed_row_weights(columns: Columns, cut: Table, weights: NDArray[np.int8]) -> None:
    """A cut is its border form less these multiples of the fixed rows: by node, by city and by car."""
    kind, form, cities = cut[KIND], cut[FORM], columns.cities
    degree, cover, one_rental = weights[0], weights[1], weights[2]
    for car in range(columns.cars):
        inside = 0
        for node in range(car * cities, (car + 1) * cities):
            inside += cut[LABELS + node] & 1
        flipped = form == OUTSIDE or (form == BY_CAR and 2 * inside > cities)
        one_rental[car] = flipped and form == BY_CAR and kind == REACH and columns.once
        for node in range(car * cities, (car + 1) * cities):
            label = cut[LABELS + node]
            counted = form != BORDER and (label & 1 == 1) != flipped
            degree[node] = counted + (label > 1) if kind <= COMB else 0
    for city in range(cities):
        least = degree[city]
        for node in range(city + cities, len(degree), cities):
            least = min(least, degree[node])
        cover[city] = 2 * least
    if kind == REACH and witness_of(cut) < cities:
        cover[witness_of(cut)] = 0


@inline_kernel
def stop_witnesses(columns: Columns, tail: int, head: int) -> tuple[int, int, int]:
    """The witnesses that stand for a stop's city, its drop and its rent; -1 where the car drives on."""
    city = tail % columns.cities
    if tail == head and city != columns.base:
        return city, -1, -1
    return (
        city,
        columns.cities + columns.cars + tail // columns.cities,
        columns.cities + head // columns.cities,
    )


@kernel
def _fill_rows(
    columns: Columns,
    table: Table,
    chosen: Indices,
    matrix: NDArray[np.int8],
    rhs: Indices,
    weights: NDArray[np.int8],
) -> None:
    degree, cover, one_rental = weights[0], weights[1], weights[2]
    ends = np.empty((len(chosen), 8), np.int64)
    for place in range(len(chosen)):
        tail, head = columns.tail[chosen[place]], columns.head[chosen[place]]
        ends[place, 0], ends[place, 1], ends[place, 2] = columns.kind[chosen[place]], tail, head
        ends[place, 3], ends[place, 4], ends[place, 5] = stop_witnesses(columns, tail, head)
        ends[place, 6], ends[place, 7] = tail // columns.cities, head // columns.cities

    for row in range(len(table)):
        cut = table[row]
        kind, witness = cut[KIND], witness_of(cut)
        fixed_row_weights(columns, cut, weights)
        rhs[row] = right_hand_side(cut)
        for city in range(columns.cities):
            rhs[row] -= cover[city]
        for car in range(columns.cars):
            rhs[row] -= 2 * one_rental[car]
        for place in range(len(chosen)):
            tail, head, city = ends[place, 1], ends[place, 2], ends[place, 3]
            first, second = whole(cut[LABELS + tail]), whole(cut[LABELS + head])
            value = 0
            if ends[place, 0] == DRIVE:
                value = _drive_coefficient(kind, first, second) - degree[tail] - degree[head]
            elif ends[place, 0] == STOP:
                value = degree[tail] + degree[head] - cover[city]
                value += stop_coefficient(
                    columns, kind, witness, first, second, city, ends[place, 4], ends[place, 5]
                )
                if ends[place, 4] >= 0:
                    value -= one_rental[ends[place, 6]] + one_rental[ends[place, 7]]
            elif ends[place, 0] == UNUSED:
                value = -2 * one_rental[ends[place, 6]]
            elif ends[place, 0] == RENTAL and kind in (CHAIN, PAIRING):
                value = first ^ second if kind == CHAIN else -(first ^ second)
            matrix[row, place] = value

"""The inverse of a basis: its LU factors, and their updates by Forrest and Tomlin's method.

Each update gives the entering variable a new *slot* at the end of the vectors and leaves the old one dead, so
nothing has to be deleted from the factors. The lines of the factors are so short that the processor would
mispredict the end of each, so the solves run over plain lists of operations where they can.
"""

from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Places, Values, as_int64
from cars_mip.models.lp.simplex.lanes import subtract_lanes
from cars_mip.runtime.jit import inline_kernel, inner_kernel

TINY = 1e-12
MAX_UPDATES = 160
#: In ``Inverse.size``.
LOWER, UPDATES = range(2)


class SparseLines(NamedTuple):
    """A sparse matrix. Line i has the entries from ``start[i]`` to ``start[i + 1]``, whose ``line`` is i."""

    start: Places
    line: Places
    other: Places
    value: Values


class Inverse(NamedTuple):
    """The slots are numbered in the order of their pivots, and so are the rows of the vectors it takes."""

    #: The number of entries in ``lower``, and of updates.
    size: Indices
    #: The factors by column and by row. Those of ``upper`` are divided by their column's pivot.
    lower: SparseLines
    lower_rows: SparseLines
    upper: SparseLines
    upper_rows: SparseLines
    #: By slot: 1 over its pivot, and 0 if it is dead or not in use.
    scale: Values
    #: Update u moves its line's sum of the slots to slot ``rows + u``, and kills slot ``killed[u]``.
    updates: SparseLines
    killed: Places
    #: By row of the LP.
    slot_of: Places


def blank_lines(lines: int, room: int) -> SparseLines:
    line, other = np.empty((2, room), np.uint32)
    return SparseLines(np.zeros(lines + 2, np.uint32), line, other, np.empty(room))


def blank_inverse(rows: int, room: int) -> Inverse:
    slots = rows + MAX_UPDATES
    lower, lower_rows, upper, upper_rows, updates = (blank_lines(slots, room + 2 * slots) for _ in range(5))
    killed, slot_of = np.empty(MAX_UPDATES, np.uint32), np.empty(rows, np.uint32)
    return Inverse(
        np.zeros(2, np.int64), lower, lower_rows, upper, upper_rows, np.zeros(slots), updates, killed, slot_of
    )


@inner_kernel
def transpose(lines: SparseLines, entries: int, result: SparseLines) -> None:
    """Of ``lines`` it needs only the entries, in any order."""
    start, one, two = result.start, np.uint64(1), np.uint64(2)
    for line in range(len(start)):
        start[line] = 0
    for entry in range(entries):
        start[lines.other[entry] + two] += 1
    for line in range(2, len(start)):
        start[line] += start[line - 1]
    for entry in range(entries):
        line = lines.other[entry]
        place = start[line + one]
        start[line + one] += 1
        result.line[place], result.other[place] = line, lines.line[entry]
        result.value[place] = lines.value[entry]


@inline_kernel
def has_room(inverse: Inverse) -> bool:
    """For one more update."""
    done, slots = inverse.size[UPDATES], len(inverse.scale)
    used = max(inverse.updates.start[done], inverse.upper.start[len(inverse.slot_of) + done])
    return bool(done < MAX_UPDATES and as_int64(used) + slots < len(inverse.upper.value))


@inner_kernel
def write_line(lines: SparseLines, line: int, vector: Values, stride: int, slots: int, factor: float) -> None:
    end = np.uint64(lines.start[line])
    for slot in range(slots):
        entry = vector[np.uint64(stride * slot)]
        if abs(entry) > TINY:
            lines.line[end], lines.other[end], lines.value[end] = line, slot, factor * entry
            end += np.uint64(1)
    lines.start[line + 1] = end


@inner_kernel
def forward_lower(inverse: Inverse, vectors: Values) -> None:
    """The first half of multiplying the columns at [4 * slot + column] by the inverse."""
    _, line, other, value = inverse.lower
    for entry in range(inverse.size[LOWER]):
        subtract_lanes(vectors, other[entry], line[entry], value[entry])
    start, _, other, value = inverse.updates
    one, two, four = np.uint64(1), np.uint64(2), np.uint64(4)
    for update in range(inverse.size[UPDATES]):
        a = b = c = 0.0
        for entry in range(start[update], start[update + 1]):
            slot, factor = four * other[entry], value[entry]
            a += factor * vectors[slot]
            b += factor * vectors[slot + one]
            c += factor * vectors[slot + two]
        new, old = 4 * (len(inverse.slot_of) + update), four * inverse.killed[update]
        vectors[new], vectors[new + 1], vectors[new + 2] = a, b, c
        vectors[old] = vectors[old + one] = vectors[old + two] = 0.0


@inner_kernel
def forward_upper(inverse: Inverse, vectors: Values) -> None:
    start, line, other, value = inverse.upper
    slots = len(inverse.slot_of) + inverse.size[UPDATES]
    for back in range(as_int64(start[slots])):
        entry = np.uint64(as_int64(start[slots]) - 1 - back)
        subtract_lanes(vectors, other[entry], line[entry], value[entry])
    for slot in range(slots):
        scale = inverse.scale[slot]
        for lane in range(3):
            vectors[np.uint64(4 * slot + lane)] *= scale


@inner_kernel
def backward_upper(inverse: Inverse, vector: Values) -> None:
    """The first half of multiplying a row by the inverse. It leaves a unit row sparse."""
    rows, scale = len(inverse.slot_of), inverse.scale
    for slot in range(len(scale)):
        vector[slot] *= scale[slot]
    start, _, other, value = inverse.upper_rows
    for slot in range(rows):
        if vector[slot] != 0:
            factor = vector[slot] = vector[slot] if scale[slot] != 0 else 0.0
            for entry in range(start[slot], start[slot + 1]):
                vector[other[entry]] -= value[entry] * factor
    start, _, other, value = inverse.upper
    for slot in range(rows, rows + inverse.size[UPDATES]):
        total = vector[slot]
        for entry in range(start[slot], start[slot + 1]):
            total -= value[entry] * vector[other[entry]]
        vector[slot] = total


@inner_kernel
def backward_lower(inverse: Inverse, vector: Values) -> None:
    start, _, other, value = inverse.updates
    for update in range(inverse.size[UPDATES] - 1, -1, -1):
        new = len(inverse.slot_of) + update
        factor, vector[new] = vector[new], 0.0
        if abs(factor) > TINY:
            for entry in range(start[update], start[update + 1]):
                vector[other[entry]] += factor * value[entry]
    _, line, other, value = inverse.lower_rows
    for back in range(inverse.size[LOWER]):
        place = np.uint64(inverse.size[LOWER] - 1 - back)
        vector[other[place]] -= value[place] * vector[line[place]]


@inner_kernel
def commit_update(inverse: Inverse, leaving: int, scale: float) -> None:
    """The update's line and the new column of ``upper`` have been written."""
    upper, new = inverse.upper, len(inverse.slot_of) + inverse.size[UPDATES]
    for entry in range(upper.start[leaving], upper.start[leaving + 1]):
        upper.value[entry] = 0.0
    for entry in range(upper.start[new], upper.start[new + 1]):
        upper.value[entry] *= scale
    inverse.scale[leaving], inverse.scale[new] = 0.0, scale
    inverse.killed[inverse.size[UPDATES]] = leaving
    inverse.size[UPDATES] += 1

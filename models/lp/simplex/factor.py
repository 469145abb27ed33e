"""Factorise a basis by Gaussian elimination, with Markowitz's choice of pivots."""

from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Places, Values, as_int64
from cars_mip.models.lp.simplex.inverse import LOWER, TINY, UPDATES, Inverse, SparseLines, transpose
from cars_mip.runtime.jit import inline_kernel, inner_kernel, part_of_caller

#: A pivot is at least this share of its column's largest entry.
_THRESHOLD = 0.1
#: So many lines are searched for a pivot.
_SEARCHED = 3
_SMALLEST_PIVOT = 1e-9

#: The fields of a line: where it begins, how many entries are not eliminated yet, how many it has in all
#: and has room for, and its neighbours in the ring of the lines with as many active entries.
_FIRST, _ACTIVE, _LENGTH, _ROOM, _NEXT, _PREVIOUS = range(6)


class Elimination(NamedTuple):
    """Of m rows. Lines 0 to m - 1 are the basis's columns, the next m the rows, and the rest head rings.

    A column's active entries come before those in finished rows. A row lists only its active columns.
    """

    line: Places
    index: Places  # type: ignore[assignment]
    value: Values
    #: How much of ``index`` is taken.
    top: Indices
    #: As [pivot, column or row].
    order: Indices
    #: By row, for the pivot's column: its entry divided by the pivot, and the last column that had it too.
    multiple: Values
    seen: Indices
    variables: Indices


def elimination(rows: int, room: int) -> Elimination:
    return Elimination(
        np.empty((4 * rows + 2, 8), np.uint32),
        np.empty(room, np.uint32),
        np.empty(room),
        np.zeros(1, np.int64),
        np.empty((rows, 2), np.int64),
        np.zeros(rows),
        np.empty(rows, np.int64),
        np.empty(rows, np.int64),
    )


@part_of_caller
def _at(line: Places, item: int, field: int) -> int:
    """Signed, but the compiler knows that it is not negative."""
    return as_int64(line[np.uint64(item), field])


@inline_kernel
def _link(line: Places, item: int, rows: int) -> None:
    ring = 2 * rows + 2 * _at(line, item, _ACTIVE) + (item >= rows)
    after = _at(line, ring, _NEXT)
    line[item, _NEXT], line[item, _PREVIOUS] = after, ring
    line[ring, _NEXT] = line[after, _PREVIOUS] = item


@inline_kernel
def _unlink(line: Places, item: int) -> None:
    before, after = _at(line, item, _PREVIOUS), _at(line, item, _NEXT)
    line[before, _NEXT], line[after, _PREVIOUS] = after, before


@inline_kernel
def _retire(work: Elimination, item: int, member: int) -> float:
    """Move an entry behind the line's active ones, and return its value."""
    index, value = work.index, work.value
    place = np.uint64(_at(work.line, item, _FIRST))
    while index[place] != member:
        place += np.uint64(1)
    work.line[item, _ACTIVE] -= 1
    last = np.uint64(_at(work.line, item, _FIRST) + _at(work.line, item, _ACTIVE))
    found = value[place]
    index[place], value[place], index[last], value[last] = index[last], value[last], member, found
    return float(found)


@inline_kernel
def _append(work: Elimination, item: int, member: int, entry: float) -> None:
    """Without room the entry is lost, and ``top`` shows it."""
    line, index, value = work.line, work.index, work.value
    first, length = _at(line, item, _FIRST), _at(line, item, _LENGTH)
    if length == _at(line, item, _ROOM):
        top = work.top[0]
        work.top[0] = top + 2 * length + 4
        if work.top[0] > len(index):
            return
        for place in range(length):
            index[top + place], value[top + place] = index[first + place], value[first + place]
        first = top
        line[item, _FIRST], line[item, _ROOM] = top, 2 * length + 4
    place = first + _at(line, item, _ACTIVE)
    index[first + length], value[first + length] = index[place], value[place]
    index[place], value[place] = member, entry
    line[item, _ACTIVE] += 1
    line[item, _LENGTH] += 1


@inner_kernel
def _load(columns: SparseLines, slacks: int, basic: Indices, work: Elimination) -> None:
    """A row whose slack is basic is finished from the start."""
    line, rows = work.line, len(basic)
    for item in range(len(line)):
        line[item, _ACTIVE] = line[item, _LENGTH] = line[item, _ROOM] = 0
        line[item, _NEXT] = line[item, _PREVIOUS] = item
    for row in range(rows):
        work.variables[row], basic[row], work.seen[row] = basic[row], -1, -1
    for variable in work.variables:
        if variable >= slacks:
            basic[variable - slacks] = variable
    top = 0
    for column in range(rows):
        variable = work.variables[column]
        if variable < slacks:
            length = as_int64(columns.start[variable + 1]) - as_int64(columns.start[variable])
            low, high = top, top + length
            for entry in range(columns.start[variable], columns.start[variable + 1]):
                row = as_int64(columns.other[entry])
                active = basic[row] < 0
                low, high = low + active, high - (not active)
                place = low - 1 if active else high
                work.index[place], work.value[place] = row, columns.value[entry]
                line[rows + row, _ROOM] += active
            line[column, _FIRST], line[column, _ACTIVE] = top, low - top
            line[column, _LENGTH], line[column, _ROOM] = length, length + 3
            top += length + 3
            _link(line, column, rows)
    for item in range(rows, 2 * rows):
        line[item, _FIRST] = top
        line[item, _ROOM] += 3
        top += _at(line, item, _ROOM)
    for column in range(rows):
        for place in range(_at(line, column, _FIRST), _at(line, column, _FIRST) + _at(line, column, _ACTIVE)):
            item = rows + as_int64(work.index[place])
            work.index[_at(line, item, _FIRST) + _at(line, item, _ACTIVE)] = column
            line[item, _ACTIVE] += 1
    for row in range(rows):
        if basic[row] < 0:
            _link(line, rows + row, rows)
    work.top[0] = top


@inline_kernel
def _best_in_column(work: Elimination, column: int, only: int) -> tuple[int, int]:
    """The acceptable pivot that causes the least fill, in any row or in ``only``: that fill, and its row."""
    line, rows = work.line, len(work.seen)
    first, count = _at(line, column, _FIRST), _at(line, column, _ACTIVE)
    least = _SMALLEST_PIVOT
    for entry in work.value[first : first + count]:
        least = max(least, _THRESHOLD * abs(entry))
    best, chosen = rows * rows, -1
    for place in range(first, first + count):
        row = as_int64(work.index[place])
        if (only < 0 or row == only) and abs(work.value[place]) >= least:
            fill = (count - 1) * (_at(line, rows + row, _ACTIVE) - 1)
            if fill < best:
                best, chosen = fill, row
    return best, chosen


@inner_kernel
def _choose_pivot(work: Elimination) -> tuple[int, int]:
    line, rows = work.line, len(work.seen)
    best, best_column, best_row, searched = rows * rows, -1, -1, 0
    for ring in range(2 * rows + 2, len(line)):
        count, item = (ring - 2 * rows) // 2, _at(line, ring, _NEXT)
        while item != ring:
            candidates = 1 if item < rows else count  # The column itself, or each column of the row.
            for place in range(candidates):
                column = item if item < rows else as_int64(work.index[_at(line, item, _FIRST) + place])
                if item < rows or (count - 1) * (_at(line, column, _ACTIVE) - 1) < best:
                    fill, row = _best_in_column(work, column, item - rows)
                    if fill < best:
                        best, best_column, best_row = fill, column, row
            searched += 1
            if best_row >= 0 and (searched >= _SEARCHED or best <= (count - 1) ** 2):
                return best_column, best_row
            item = _at(line, item, _NEXT)
        if best_row >= 0 and best <= count * count:
            break
    return best_column, best_row


@inner_kernel
def _eliminate(work: Elimination, inverse: Inverse, column: int, row: int) -> None:
    line, rows, lines = work.line, len(work.seen), inverse.lower
    _unlink(line, column)
    _unlink(line, rows + row)
    pivot = _retire(work, column, row)
    _retire(work, rows + row, column)
    begin = end = inverse.size[LOWER]
    for place in range(_at(line, column, _FIRST), _at(line, column, _FIRST) + _at(line, column, _ACTIVE)):
        other = as_int64(work.index[place])
        _unlink(line, rows + other)
        _retire(work, rows + other, column)
        # A row's line keeps nothing behind its active entries.
        line[rows + other, _LENGTH] = _at(line, rows + other, _ACTIVE)
        lines.other[end], lines.value[end] = other, work.value[place] / pivot
        work.multiple[other] = lines.value[end]
        end += 1
    for member in range(_at(line, rows + row, _ACTIVE)):
        target = as_int64(work.index[_at(line, rows + row, _FIRST) + member])
        _unlink(line, target)
        factor = _retire(work, target, row)
        if end > begin and abs(factor) > TINY:
            first, stamp = _at(line, target, _FIRST), row * rows + target
            for entry in range(np.uint64(first), np.uint64(first + _at(line, target, _ACTIVE))):
                work.value[entry] -= factor * work.multiple[work.index[entry]]
                work.seen[work.index[entry]] = stamp
            for place in range(begin, end):
                other = as_int64(lines.other[place])
                if work.seen[other] != stamp and abs(lines.value[place]) > TINY:
                    _append(work, target, other, -factor * lines.value[place])
                    _append(work, rows + other, target, 0.0)
        _link(line, target, rows)
    kept = begin
    for place in range(begin, end):
        other = as_int64(lines.other[place])
        work.multiple[other] = 0.0
        _link(line, rows + other, rows)
        lines.line[kept], lines.other[kept], lines.value[kept] = row, other, lines.value[place]
        kept += abs(lines.value[place]) > TINY
    inverse.size[LOWER] = kept


@inner_kernel
def _number_by_pivot(work: Elimination, inverse: Inverse, basic: Indices, slacks: int, pivots: int) -> None:
    """The basic slacks come first, then the pivots, and then the slacks that replace dependent columns."""
    line, slot_of, upper, rows, slot = work.line, inverse.slot_of, inverse.upper, len(basic), 0
    for row in range(rows):
        slot_of[row] = rows
        if basic[row] >= 0:
            slot_of[row], work.seen[slot] = slot, slacks + row
            slot += 1
    for place in range(len(inverse.scale)):
        inverse.scale[place], upper.start[place + 1] = place < rows, 0
    end = 0
    for pivot in range(pivots):
        column = work.order[pivot, 0]
        place = as_int64(line[column, _FIRST] + line[column, _ACTIVE])
        slot_of[work.order[pivot, 1]], work.seen[slot] = slot, work.variables[column]
        scale = inverse.scale[slot] = 1.0 / work.value[place]
        for entry in range(place + 1, as_int64(line[column, _FIRST] + line[column, _LENGTH])):
            upper.line[end], upper.other[end] = slot, slot_of[work.index[entry]]
            upper.value[end] = scale * work.value[entry]
            end += abs(work.value[entry]) > TINY
        slot += 1
        upper.start[slot] = end
    for row in range(rows):
        if slot_of[row] == rows:
            slot_of[row], work.seen[slot] = slot, slacks + row
            slot += 1
            upper.start[slot] = end
    for slot in range(rows):
        basic[slot] = work.seen[slot]
    lower = inverse.lower
    for entry in range(inverse.size[LOWER]):
        lower.line[entry], lower.other[entry] = slot_of[lower.line[entry]], slot_of[lower.other[entry]]
    transpose(lower, inverse.size[LOWER], inverse.lower_rows)
    transpose(upper, end, inverse.upper_rows)


@inner_kernel
def factorise(columns: SparseLines, slacks: int, basic: Indices, work: Elimination, inverse: Inverse) -> bool:
    """Reorder ``basic`` by slot. Return whether there was room. Variable ``slacks`` is row 0's slack."""
    _load(columns, slacks, basic, work)
    pivots = inverse.size[LOWER] = inverse.size[UPDATES] = as_int64(0)
    while work.top[0] <= len(work.index):
        column, row = _choose_pivot(work)
        if row < 0:
            _number_by_pivot(work, inverse, basic, slacks, pivots)
            return True
        _eliminate(work, inverse, column, row)
        work.order[pivots, 0], work.order[pivots, 1] = column, row
        pivots += 1
    return False

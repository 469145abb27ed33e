"""Factorise a basis by Gaussian elimination, with Markowitz's choice of pivots, into etas."""

from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Values, whole
from cars_mip.models.simplex.etas import TINY, Etas, Places, Sparse, close_eta
from cars_mip.runtime.jit import inline_kernel, inner_kernel, part_of_caller

#: A pivot is at least this share of its column's largest entry. So many lines are searched for one.
_THRESHOLD, _SEARCHED = 0.1, 3
_SMALLEST_PIVOT = 1e-9

#: The fields of a line: where it begins, how many entries are not eliminated yet, how many it has in all
#: and has room for, and its neighbours in the ring of the lines with as many active entries.
_FIRST, _ACTIVE, _LENGTH, _ROOM, _NEXT, _PREVIOUS = range(6)


class Elimination(NamedTuple):
    """Of m rows. Lines 0 to m - 1 are the basis's columns, the next m the rows, and the rest head rings.

    A column's active entries come before those in finished rows. A row lists only its active columns.
    """

    line: Indices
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
        np.empty((4 * rows + 2, 8), np.int64),
        np.empty(room, np.uint32),
        np.empty(room),
        np.zeros(1, np.int64),
        np.empty((rows, 2), np.int64),
        np.zeros(rows),
        np.empty(rows, np.int64),
        np.empty(rows, np.int64),
    )


@inline_kernel
def _link(line: Indices, item: int, rows: int) -> None:
    ring = 2 * rows + 2 * line[item, _ACTIVE] + (item >= rows)
    after = line[ring, _NEXT]
    line[item, _NEXT], line[item, _PREVIOUS] = after, ring
    line[ring, _NEXT] = line[after, _PREVIOUS] = item


@inline_kernel
def _unlink(line: Indices, item: int) -> None:
    before, after = line[item, _PREVIOUS], line[item, _NEXT]
    line[before, _NEXT], line[after, _PREVIOUS] = after, before


@inner_kernel
def _retire(work: Elimination, item: int, member: int) -> float:
    """Move an entry behind the line's active ones, and return its value."""
    index, value = work.index, work.value
    place = np.uint64(work.line[item, _FIRST])
    while index[place] != member:
        place += np.uint64(1)
    work.line[item, _ACTIVE] -= 1
    last = np.uint64(work.line[item, _FIRST] + work.line[item, _ACTIVE])
    found = value[place]
    index[place], value[place], index[last], value[last] = index[last], value[last], member, found
    return float(found)


@inner_kernel
def _append(work: Elimination, item: int, member: int, entry: float) -> None:
    """Without room the entry is lost, and ``top`` shows it."""
    line, index, value = work.line, work.index, work.value
    first, length = line[item, _FIRST], line[item, _LENGTH]
    if length == line[item, _ROOM]:
        top = work.top[0]
        work.top[0] = top + 2 * length + 4
        if work.top[0] > len(index):
            return
        for place in range(length):
            index[top + place], value[top + place] = index[first + place], value[first + place]
        first = top
        line[item, _FIRST], line[item, _ROOM] = top, 2 * length + 4
    place = first + line[item, _ACTIVE]
    index[first + length], value[first + length] = index[place], value[place]
    index[place], value[place] = member, entry
    line[item, _ACTIVE] += 1
    line[item, _LENGTH] += 1


@part_of_caller
def _load(columns: Sparse, basic: Indices, work: Elimination) -> None:
    """A row whose slack is basic is finished from the start."""
    line, rows = work.line, len(basic)
    slacks = len(columns.start) - 1 - rows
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
            length = whole(columns.start[variable + 1]) - whole(columns.start[variable])
            low, high = top, top + length
            for entry in range(columns.start[variable], columns.start[variable + 1]):
                row = whole(columns.index[entry])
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
        top += line[item, _ROOM]
    for column in range(rows):
        for place in range(line[column, _FIRST], line[column, _FIRST] + line[column, _ACTIVE]):
            item = rows + whole(work.index[place])
            work.index[line[item, _FIRST] + line[item, _ACTIVE]] = column
            line[item, _ACTIVE] += 1
    for row in range(rows):
        if basic[row] < 0:
            _link(line, rows + row, rows)
    work.top[0] = top


@inner_kernel
def _best_in_column(work: Elimination, column: int, only: int) -> tuple[int, int]:
    """The acceptable pivot that causes the least fill, in any row or in ``only``: that fill, and its row."""
    line, rows = work.line, len(work.seen)
    first, count = line[column, _FIRST], line[column, _ACTIVE]
    least = _SMALLEST_PIVOT
    for entry in work.value[first : first + count]:
        least = max(least, _THRESHOLD * abs(entry))
    best, chosen = rows * rows, -1
    for place in range(first, first + count):
        row = whole(work.index[place])
        if (only < 0 or row == only) and abs(work.value[place]) >= least:
            fill = (count - 1) * (line[rows + row, _ACTIVE] - 1)
            if fill < best:
                best, chosen = fill, row
    return best, chosen


@part_of_caller
def _choose_pivot(work: Elimination) -> tuple[int, int]:
    line, rows = work.line, len(work.seen)
    best, best_column, best_row, searched = rows * rows, -1, -1, 0
    for ring in range(2 * rows + 2, len(line)):
        count, item = (ring - 2 * rows) // 2, line[ring, _NEXT]
        while item != ring:
            for place in range(1 if item < rows else count):
                column = item if item < rows else whole(work.index[line[item, _FIRST] + place])
                if item < rows or (count - 1) * (line[column, _ACTIVE] - 1) < best:
                    fill, row = _best_in_column(work, column, item - rows)
                    if fill < best:
                        best, best_column, best_row = fill, column, row
            searched += 1
            if best_row >= 0 and (searched >= _SEARCHED or best <= (count - 1) ** 2):
                return best_column, best_row
            item = line[item, _NEXT]
        if best_row >= 0 and best <= count * count:
            break
    return best_column, best_row


@part_of_caller
def _eliminate(work: Elimination, etas: Etas, column: int, row: int) -> None:
    line, rows, lines = work.line, len(work.seen), etas.lines
    _unlink(line, column)
    _unlink(line, rows + row)
    pivot = _retire(work, column, row)
    _retire(work, rows + row, column)
    begin = end = whole(lines.start[etas.used[0]])
    for place in range(line[column, _FIRST], line[column, _FIRST] + line[column, _ACTIVE]):
        other = whole(work.index[place])
        _unlink(line, rows + other)
        _retire(work, rows + other, column)
        # A row's line keeps nothing behind its active entries.
        line[rows + other, _LENGTH] = line[rows + other, _ACTIVE]
        lines.index[end], lines.value[end] = other, work.value[place] / pivot
        work.multiple[other] = lines.value[end]
        end += 1
    for member in range(line[rows + row, _ACTIVE]):
        target = whole(work.index[line[rows + row, _FIRST] + member])
        _unlink(line, target)
        factor = _retire(work, target, row)
        if end > begin and abs(factor) > TINY:
            first, stamp = line[target, _FIRST], row * rows + target
            for entry in range(np.uint64(first), np.uint64(first + line[target, _ACTIVE])):
                work.value[entry] -= factor * work.multiple[work.index[entry]]
                work.seen[work.index[entry]] = stamp
            for place in range(begin, end):
                other = whole(lines.index[place])
                if work.seen[other] != stamp and abs(lines.value[place]) > TINY:
                    _append(work, target, other, -factor * lines.value[place])
                    _append(work, rows + other, target, 0.0)
        _link(line, target, rows)
    kept = begin
    for place in range(begin, end):
        other = whole(lines.index[place])
        work.multiple[other] = 0.0
        _link(line, rows + other, rows)
        lines.index[kept], lines.value[kept] = other, lines.value[place]
        kept += abs(lines.value[place]) > TINY
    close_eta(etas, row, 1.0, kept)


@inner_kernel
def factorise(columns: Sparse, basic: Indices, work: Elimination, etas: Etas) -> bool:
    """Reorder ``basic`` by pivot row; slacks replace dependent columns. Return whether there was room."""
    line, rows, lines, pivots = work.line, len(basic), etas.lines, 0
    _load(columns, basic, work)
    etas.used[0] = lines.start[0] = 0
    while work.top[0] <= len(work.index):
        column, row = _choose_pivot(work)
        if row < 0:
            break
        _eliminate(work, etas, column, row)
        basic[row], work.order[pivots, 0], work.order[pivots, 1] = work.variables[column], column, row
        pivots += 1
    for row in range(rows):
        if basic[row] < 0:
            basic[row] = len(columns.start) - 1 - rows + row
    for pivot in range(pivots - 1, -1, -1):
        column, end = work.order[pivot, 0], whole(lines.start[etas.used[0]])
        place = line[column, _FIRST] + line[column, _ACTIVE]
        for entry in range(place + 1, line[column, _FIRST] + line[column, _LENGTH]):
            lines.index[end], lines.value[end] = work.index[entry], work.value[entry]
            end += abs(work.value[entry]) > TINY
        close_eta(etas, work.order[pivot, 1], 1.0 / work.value[place], end)
    return bool(work.top[0] <= len(work.index))

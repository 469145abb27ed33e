"""Make a cut sparser by subtracting equations. The simplex's time grows with the entries of its rows."""

import numpy as np

from cars_mip.models.arrays import Indices, as_int64
from cars_mip.models.columns.formulation import DRIVE, Formulation, Rows
from cars_mip.models.cuts.rows import RowBuffer, View, add_as_stated, blank_row, clear, subtract_fixed_row
from cars_mip.models.cuts.table import CROSSING, SETS, TERMS, Cut, Table, as_cuts, as_table
from cars_mip.runtime.jit import entry_kernel, inner_kernel

#: Count the drives across a set's border, those among its listed nodes, or (if directed) those out of them.
_BORDER, _INSIDE, _OUTWARD = range(3)
#: A set with more nodes, or with most of a car's, seldom has fewer drives inside than across its border.
_LARGE_SET = 20


def sparsest(form: Formulation, cuts: list[Cut], view: View, places: int) -> list[Cut]:
    """Give each of these cuts the reduction that leaves the fewest entries in the view's columns."""
    table, row = as_table(cuts), blank_row(form, places)
    longest = 6 * int(table.header(TERMS).max(initial=0)) + 2 * form.rows.rented
    reductions: list[Cut] = []
    while len(reductions) < len(cuts):
        room = Table(np.empty(2 * longest + 64 * len(cuts), np.int64), np.zeros(len(cuts) + 1, np.int64))
        count = _choose(view, form.rows, form.directed, table, len(reductions), row, room, longest)
        reductions += as_cuts(Table(room.data, room.start[: count + 1]))
    return [cut + reduction for cut, reduction in zip(cuts, reductions, strict=True)]


@inner_kernel
def _cancel(view: View, fixed: int, row: RowBuffer, reduction: Indices, end: int) -> int:
    """Subtract a fixed row whose entries are all 1, if some multiple of it cancels more than it adds."""
    first, last = view.first_entry[fixed], view.first_entry[fixed + 1]
    # Boyer and Moore's vote finds the value that most of the entries have, if there is one.
    common, lead, zeros = 0, 0, 0
    for entry in range(first, last):
        value = row.value[view.entries[entry, 0]]
        if value == 0:
            zeros += 1
            if 2 * zeros >= last - first:
                return end
        else:
            common = common if lead else value
            lead += 1 if value == common else -1
    for entry in range(first, last):
        zeros -= row.value[view.entries[entry, 0]] == common
    if zeros >= 0 or abs(common) > 4:
        return end
    subtract_fixed_row(view, fixed, common, row)
    reduction[end], reduction[end + 1] = fixed, common
    return end + 2


@inner_kernel
def _try(
    view: View, rows: Rows, directed: bool, cut: Indices, way: int, row: RowBuffer, reduction: Indices
) -> tuple[int, int]:
    """Write the reduction for one way to count the drives. Return the entries left, and its length."""
    add_as_stated(view, cut, row)
    first, end, anywhere = SETS, as_int64(0), cut[TERMS] == SETS
    sides = 2 if directed else 1
    while first < cut[TERMS]:
        listed = cut[first + 1 : first + 1 + cut[first]]
        first += 1 + len(listed)
        anywhere |= len(listed) > 0 and listed[0] < 0
        for node in listed:
            if node < 0 or way == _BORDER:
                continue
            for side in range(sides):
                reduction[end] = node + side * rows.arrive
                reduction[end + 1] = -1 if way == _OUTWARD and side == 0 else 1
                subtract_fixed_row(view, reduction[end], reduction[end + 1], row)
                end += 2
        if not anywhere:
            for node in listed:
                end = _cancel(view, rows.cover + node % view.cities, row, reduction, end)
    if anywhere:
        for fixed in range(rows.cover, rows.rented):
            end = _cancel(view, fixed, row, reduction, end)
    return clear(row), end


@entry_kernel
def _choose(
    view: View, rows: Rows, directed: bool, table: Table, done: int, row: RowBuffer, room: Table, longest: int
) -> int:
    """Write the reductions of the cuts from ``done`` on while another is sure to fit, and count them."""
    count, size, draft = 0, 0, room.data[len(room.data) - longest :]
    while done + count < len(table.start) - 1 and size + 2 * longest <= len(room.data):
        cut = table.data[table.start[done + count] : table.start[done + count + 1]]
        fewest, end = len(row.value) + 1, size
        last_way = _BORDER
        is_one_set = cut[TERMS] > SETS and SETS + 1 + cut[SETS] == cut[TERMS]
        is_large = is_one_set and cut[SETS] > 0 and (cut[SETS] > _LARGE_SET or cut[SETS + 1] < 0)
        if cut[CROSSING + DRIVE] == 1 and not is_large:
            last_way = _OUTWARD if directed else _INSIDE
        for way in range(last_way + 1):
            entries, length = _try(view, rows, directed, cut, way, row, draft)
            if entries < fewest:
                fewest, end = entries, size + length
                for place in range(length):
                    room.data[size + place] = draft[place]
        count += 1
        room.start[count] = size = end
    return count

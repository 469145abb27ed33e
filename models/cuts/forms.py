"""Make a cut sparser by subtracting equations. The simplex's time grows with the entries of its rows."""

import numpy as np

from cars_mip.models.arrays import Indices
from cars_mip.models.cuts.rows import Row, View, add_border_form, blank_row, clear, subtract_fixed_row
from cars_mip.models.cuts.table import CROSSING, SETS, TERMS, Cut, Table, as_cuts, as_table
from cars_mip.models.formulation import DRIVE, Formulation, Rows
from cars_mip.runtime.jit import entry_kernel, inner_kernel

#: Count the drives across a set's border, those among its listed nodes, or (if directed) those out of them.
_BORDER, _INSIDE, _OUTWARD = range(3)


def sparsest(form: Formulation, cuts: list[Cut], view: View, places: int) -> list[Cut]:
    """These cuts, which have no form yet, each in the one with the fewest entries in the view's columns."""
    table, row, weights = as_table(cuts), blank_row(form, places), np.zeros(form.rows.rented, np.int64)
    forms: list[Cut] = []
    while len(forms) < len(cuts):
        room = Table(np.empty(2 * len(weights) + 64 * len(cuts), np.int64), np.zeros(len(cuts) + 1, np.int64))
        count = _choose(view, form.rows, form.directed, table, len(forms), row, weights, room)
        forms += as_cuts(Table(room.data, room.start[: count + 1]))
    return [cut + its_form for cut, its_form in zip(cuts, forms, strict=True)]


@inner_kernel
def _cancel(view: View, fixed: int, row: Row, weights: Indices) -> None:
    """Subtract a fixed row whose entries are all 1, if some multiple of it cancels more than it adds."""
    first, end = view.first_entry[fixed], view.first_entry[fixed + 1]
    # Boyer and Moore's vote finds the value that most of the entries have, if there is one.
    common, lead, zeros = 0, 0, 0
    for entry in range(first, end):
        value = row.value[view.entries[entry, 0]]
        if value == 0:
            zeros += 1
            if 2 * zeros >= end - first:
                return
        else:
            common = common if lead else value
            lead += 1 if value == common else -1
    for entry in range(first, end):
        zeros -= row.value[view.entries[entry, 0]] == common
    if zeros < 0 and abs(common) <= 4:
        subtract_fixed_row(view, fixed, common, row)
        weights[fixed] += common


@inner_kernel
def _try(view: View, rows: Rows, directed: bool, cut: Indices, way: int, row: Row, weights: Indices) -> int:
    """Fill in the weights of one way to count the drives, and return the entries that it leaves."""
    for fixed in range(len(weights)):
        weights[fixed] = 0
    add_border_form(view, cut, row)
    first = SETS
    while way != _BORDER and first < cut[TERMS]:
        for node in cut[first + 1 : first + 1 + cut[first]]:
            for side in range(0 if node < 0 else 2 if directed else 1):
                weight = -1 if way == _OUTWARD and side == 0 else 1
                subtract_fixed_row(view, node + side * rows.arrive, weight, row)
                weights[node + side * rows.arrive] += weight
        first += 1 + cut[first]
    if row.size[0] > 12:
        for fixed in range(rows.cover, rows.rented):
            _cancel(view, fixed, row, weights)
    return clear(row)


@entry_kernel
def _choose(
    view: View, rows: Rows, directed: bool, table: Table, done: int, row: Row, weights: Indices, room: Table
) -> int:
    """Write the forms of the cuts from ``done`` on while another is sure to fit, and count them."""
    count = size = 0
    while done + count < len(table.start) - 1 and size + 2 * len(weights) <= len(room.data):
        cut = table.data[table.start[done + count] : table.start[done + count + 1]]
        fewest, end = len(row.value) + 1, size
        for way in range(1 if cut[CROSSING + DRIVE] != 1 else 3 if directed else 2):
            entries = _try(view, rows, directed, cut, way, row, weights)
            if entries < fewest:
                fewest, end = entries, size
                for fixed in range(len(weights)):
                    if weights[fixed]:
                        room.data[end], room.data[end + 1] = fixed, weights[fixed]
                        end += 2
        count += 1
        room.start[count] = size = end
    return count

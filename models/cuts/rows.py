"""Cuts as sparse rows over some of the columns. The work grows with a cut's size, not with the LP's."""

from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Entries, Indices, Mask, Places, as_int64, grouped
from cars_mip.models.columns.formulation import STOP, Formulation
from cars_mip.models.cuts.table import CROSSING, REDUCTION, RHS, SETS, TERMS, Cut, Table, as_table
from cars_mip.runtime.jit import entry_kernel, inline_kernel, inner_kernel


class View(NamedTuple):
    """Some columns, arranged for making rows. A *place* is a column's number among them."""

    cities: int
    #: By column: its place plus 1, or 0.
    place_of: Places
    #: The columns that can cross a set at node v are ``links[first_link[v] : first_link[v + 1]]``.
    first_link: Indices
    #: Rows of (place, kind, the other end).
    links: Indices
    #: Rows of (place, arriving car, leaving car), for the changes of car away from the base.
    changes: Indices
    #: Likewise the entries of each fixed row, as (place, value).
    first_entry: Indices
    entries: Indices
    rhs: Indices


class RowBuffer(NamedTuple):
    """A row in the making. It is 0 but at the first ``size[0]`` of the places in ``touched``."""

    value: Indices
    touched: Indices
    is_touched: Mask
    size: Indices
    #: Blank between two uses: by node, and by car.
    listed: Mask
    most: Mask


def view_of(form: Formulation, columns: Indices, with_equations: bool = True) -> View:
    ends = kind, tail, head = form.ends(columns)
    place_of = np.zeros(form.size, np.uint32)
    place_of[columns] = np.arange(1, len(columns) + 1)
    n = form.cities
    can_cross = np.flatnonzero((tail != head) & ((kind != STOP) | (tail % n != form.layout.base)))
    kind, tail, head = kind[can_cross], tail[can_cross], head[can_cross]
    first_link, order = grouped(np.concatenate((tail, head)), form.nodes)
    links = np.empty((2, len(can_cross), 3), np.int64)
    links[:, :, 0], links[:, :, 1], links[0, :, 2], links[1, :, 2] = can_cross, kind, head, tail
    changes = np.column_stack((can_cross, tail // n, head // n))[kind == STOP]
    row, place, value = form.entries(columns, ends) if with_equations else (columns[:0],) * 3
    first_entry, by_row = grouped(row, form.rows.end)
    entries = np.column_stack((place[by_row], value[by_row]))
    return View(n, place_of, first_link, links.reshape(-1, 3)[order], changes, first_entry, entries, form.rhs)


def blank_row(form: Formulation, places: int) -> RowBuffer:
    value, touched = np.zeros(places, np.int64), np.zeros(places + 1, np.int64)
    flags = (np.zeros(size, bool) for size in (form.nodes, len(form.cars)))
    return RowBuffer(value, touched, np.zeros(places, bool), np.zeros(1, np.int64), *flags)


def rows_of(
    form: Formulation, cuts: list[Cut], columns: Indices, view: View | None = None
) -> tuple[Entries, Indices]:
    """The cuts, each less its reduction, as ``entries @ x[columns] >= rhs``. The entries' rows ascend."""
    table, rhs = as_table(cuts), np.empty(len(cuts), np.int64)
    view, row = view or view_of(form, columns), blank_row(form, len(columns))
    parts, done = [np.zeros((3, 0), np.int64)], 0
    while done < len(cuts):
        room = np.empty((3, 2 * len(columns) + 64 * len(cuts)), np.int64)
        done, size = _fill(view, table, done, row, room, rhs)
        parts.append(room[:, :size])
    return Entries(*np.concatenate(parts, axis=1)), rhs


@inline_kernel
def _add(row: RowBuffer, place: int, amount: int) -> None:
    """Without a branch, which would often be mispredicted."""
    at, size = np.uint64(place), row.size[0]
    row.value[at] += amount
    row.touched[np.uint64(size)] = place
    row.size[0] = size + 1 - row.is_touched[at]
    row.is_touched[at] = True


@inner_kernel
def subtract_fixed_row(view: View, fixed: int, weight: int, row: RowBuffer) -> None:
    for entry in range(view.first_entry[fixed], view.first_entry[fixed + 1]):
        _add(row, view.entries[entry, 0], -weight * view.entries[entry, 1])


@inner_kernel
def clear(row: RowBuffer) -> int:
    """Return how many entries it had."""
    entries = 0
    for place in row.touched[: row.size[0]]:
        entries += row.value[place] != 0
        row.value[place], row.is_touched[place] = 0, False
    row.size[0] = 0
    return entries


@inner_kernel
def add_as_stated(view: View, cut: Indices, row: RowBuffer) -> None:
    first = SETS
    while first < cut[TERMS]:
        listed = cut[first + 1 : first + 1 + cut[first]]
        first += 1 + len(listed)
        for node in listed:
            if node < 0:
                row.most[-1 - node] = True
            else:
                row.listed[node] = True
        # Between a car that is mostly inside and one that is not, a stop crosses unless one end is listed.
        mixed = len(listed) > 0 and listed[0] < 0 and cut[CROSSING + STOP] != 0
        if mixed:
            for change in range(len(view.changes)):
                if row.most[view.changes[change, 1]] != row.most[view.changes[change, 2]]:
                    _add(row, view.changes[change, 0], cut[CROSSING + STOP])
        for node in listed:
            if node < 0:
                continue
            for link in range(view.first_link[node], view.first_link[node + 1]):
                amount, other = cut[CROSSING + view.links[link, 1]], view.links[link, 2]
                if amount and not row.listed[other]:
                    if mixed and row.most[node // view.cities] != row.most[other // view.cities]:
                        amount = -amount
                    _add(row, view.links[link, 0], amount)
        for node in listed:
            if node < 0:
                row.most[-1 - node] = False
            else:
                row.listed[node] = False
    for term in range(cut[TERMS], cut[REDUCTION], 2):
        if view.place_of[cut[term]]:
            _add(row, as_int64(view.place_of[cut[term]]) - 1, cut[term + 1])


@entry_kernel
def _fill(
    view: View, table: Table, done: int, row: RowBuffer, room: Indices, rhs: Indices
) -> tuple[int, int]:
    """Go on from cut ``done`` while another row is sure to fit. Return where that ends, and the entries."""
    size = 0
    while done < len(rhs) and size + len(row.value) <= room.shape[1]:
        cut = table.data[table.start[done] : table.start[done + 1]]
        add_as_stated(view, cut, row)
        rhs[done] = cut[RHS]
        for place in range(cut[REDUCTION], len(cut), 2):
            subtract_fixed_row(view, cut[place], cut[place + 1], row)
            rhs[done] -= cut[place + 1] * view.rhs[cut[place]]
        for place in row.touched[: row.size[0]]:
            room[0, size], room[1, size], room[2, size] = done, place, row.value[place]
            size += row.value[place] != 0
            row.value[place], row.is_touched[place] = 0, False
        row.size[0] = 0
        done += 1
    return done, size

"""A map: a CSV table of cities with their coordinates."""

from collections.abc import Collection
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import PlacedError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.printed_table import tidied
from cars_mip.instances.formats.spreadsheet import SheetRow, is_number, numbers_in
from cars_mip.instances.formats.table_options import NO_OPTIONS, TableOptions
from cars_mip.instances.formats.tables import Header, Rows, find_header, rows_under
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.labels import checked_coordinates, checked_names
from cars_mip.instances.validation.limits import check_size
from cars_mip.instances.validation.titles import AXIS_SEARCHES, GLOBE, NAMES, NUMBERINGS, TOTALS, words_of

_NO_NAMES = {"note", "notes", "comment", "comments", "remark", "remarks", "earliest", "latest"}


class CityTable(NamedTuple):
    names: tuple[str, ...] | None
    points: NDArray[np.float64]
    geographic: bool
    bonus: list[float] | None = None
    #: The titles of the other columns.
    unused: tuple[str, ...] = ()


def parse(
    text: str, options: TableOptions = NO_OPTIONS, *, with_bonus: bool = False, guess_names: bool = False
) -> CityTable | None:
    """The cities under a header with ``lat`` and ``lon``, or ``x`` and ``y``; ``None`` without one.

    A column ``bonus`` is ignored like any other, unless it is asked for. Without a column ``name``, the
    cities have names only with ``guess_names``.
    """
    text = tidied(text)
    if (found := find_axes(text)) is None:
        return None
    header, axes = found
    for axis in axes:
        if header.titles.count(axis) > 1:
            raise at_line(header.line, f"a list of cities has one column for {axis}, but this has several")
    options.refuse_column()
    rows = rows_under(header, text)
    check_size(len(rows), 1)
    geographic, lines = axes == GLOBE, list(rows)
    points = _numbers(rows, axes, options)
    columns = {title: [row[title] for row in rows.values()] for title in header.titles}
    title = next((it for it in ("name", "city") if it in columns), None)
    used = titles_of_names(columns, title, axes) if title or guess_names else []
    names = [", ".join(filter(None, map(row.get, used))) for row in rows.values()] if used else None
    is_sum = np.count_nonzero(points[:-1]) > 4 and np.allclose(points[:-1].sum(axis=0), points[-1], 1e-9, 0)
    if (is_sum and points[-1].all()) or (names and names[-1].lower().strip(":") in TOTALS):
        last = quoted(names[-1]) if names else "this"
        raise at_line(lines[-1], f"{last} is no city, but a row of totals: remove it, or else move it up")
    try:
        checked = checked_names(names, "city", len(rows)) if names else None
        points = checked_coordinates(points, len(rows), geographic)
    except PlacedError as error:
        raise at_line(lines[int(error.place[1])], error) from None
    bonus = _bonus(rows, options) if with_bonus and "bonus" in columns else None
    unused = tuple(it for it, cells in columns.items() if it and it not in (*axes, *used) and any(cells))
    return CityTable(checked, points, geographic, bonus, unused)


def find_axes(text: str) -> tuple[Header, tuple[str, str]] | None:
    for meaning, axes in AXIS_SEARCHES:
        if header := find_header(text, axes, meaning, spaced=True):
            return header, axes
    return None


def titles_of_names(columns: dict[str, list[str]], title: str | None, axes: Collection[str]) -> list[str]:
    """The column that names the cities, or two that do so together. ``title`` is the expected one.

    Where stops share it, the first of those that tell them apart: one titled like a name, one of words, two
    of words, or a numbering. A name that is missing, or repeated at the same place, is left to be refused.
    """

    def are_distinct(*titles: str) -> bool:
        return all(columns[titles[0]]) and len({*zip(*map(columns.__getitem__, titles), strict=True)}) == rows

    rows = max(map(len, columns.values()))
    worded = [it for it, cells in columns.items() if any(cells) and not any(map(is_number, cells))]
    worded = [it for it in worded if not words_of(it) & _NO_NAMES] if title else worded
    if title and (are_distinct(title) or not all(columns[title])):
        return [title]
    choices = [[it] for it in worded if words_of(it) & (NAMES | {"address"})] + [[it] for it in worded]
    choices += map(list, combinations(worded[:10], 2))
    choices += [[it] for it in columns if words_of(it) & (NAMES | NUMBERINGS)]
    if title and axes and not are_distinct(title, *axes):
        choices = [it for it in choices if len(it) == 1 and it[0] in worded]
    return next((it for it in choices if are_distinct(*it)), [title] if title else [])


def _bonus(rows: Rows, options: TableOptions) -> list[float]:
    bonus: list[float] = _numbers(rows, ("bonus",), options)[:, 0].tolist()
    for (line, row), value in zip(rows.items(), bonus, strict=True):
        if not 0 <= value <= 1e100:
            raise at_line(line, f"bonus must be from 0 to 1e100, not {quoted(row['bonus'])}")
    return bonus


def _numbers(rows: Rows, titles: tuple[str, ...], options: TableOptions) -> NDArray[np.float64]:
    for (line, row), title in product(rows.items(), titles):
        if not is_number(row[title]):
            cure = "" if any(row[it] for it in titles) else "; remove any row of remarks"
            raise at_line(line, f"{title} must be a number, not {quoted(row[title])}{cure}")
    grid = [SheetRow(line, [row[title] for title in titles]) for line, row in rows.items()]
    if titles == GLOBE:  # Degrees have no thousands.
        grid = [SheetRow(line, [cell.replace(",", ".") for cell in cells]) for line, cells in grid]
        options = TableOptions(decimal_mark=".")
    return numbers_in(grid, " and ".join(titles), options)

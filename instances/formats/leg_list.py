"""A list with a row for each leg: from, to and a cost."""

import re
from functools import cache
from math import inf, isclose
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats import cost_column
from cars_mip.instances.formats.cost_table import CostTable
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.leg_columns import LegLayout, city_in
from cars_mip.instances.formats.spreadsheet import BLANK, NO_COST, SheetRow, is_number, numbers_in
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.limits import check_size

_NEEDS = "a leg needs a start, an end and a cost"


def parse(layout: LegLayout, options: TableOptions) -> CostTable:
    _check_rows(layout)
    city_of = cache(city_in)
    stops = [city_of(cells[at]) for _, cells in layout.body for at in (layout.origin, layout.destination)]
    names = list(dict.fromkeys(stops))
    if all(name.isdecimal() for name in names):
        names.sort(key=lambda name: (len(name), name))
    index = {name: city for city, name in enumerate(names)}
    ends = np.fromiter(map(index.__getitem__, stops), np.int64).reshape(-1, 2)
    start, end = ends.T
    legs = start * len(names) + end
    is_mirrored = not np.isin(end * len(names) + start, legs).all()
    try:
        cost, column_note = cost_column.choose(layout, options, is_mirrored)
    except InputError as error:
        raise at_line(layout.line, error) from None
    check_size(len(names), 1)
    _refuse_two_spellings(layout, stops, names)
    column = [SheetRow(line, cells[cost : cost + 1]) for line, cells in layout.body]
    for line, cells in column:
        if NO_COST.issuperset(cells):
            problem = f"{quoted(cells[0])} in the costs is no number" if any(cells) else _NEEDS
            raise at_line(line, f"{problem}; write inf for a closed road")
    values = numbers_in(column, "the costs", options)[:, 0]
    _refuse_total(layout, ends, values)
    _, first, same_leg = np.unique(legs, return_index=True, return_inverse=True)
    costs, lines = np.full((len(names),) * 2, np.inf), np.zeros((len(names),) * 2, np.int32)
    costs.flat[legs[first]] = values[first]
    lines.flat[legs[first]] = np.array([line for line, _ in column])[first]
    is_repeat = first[same_leg] != np.arange(len(legs))
    for row in np.flatnonzero(is_repeat & (costs[start, end] != values) & (start != end)):
        leg = f"the leg from {quoted(names[start[row]])} to {quoted(names[end[row]])}"
        raise at_line(column[row].line, f"{leg} has another cost on line {lines.flat[legs[row]]}")
    CostTable(tuple(names), costs, lines, amount=options.amount).refuse_other_numbers()
    mirrored = (lines == 0) & (lines.T > 0)
    costs, lines = np.where(mirrored, costs.T, costs), np.where(mirrored, lines.T, lines)
    np.fill_diagonal(costs, 0)
    notes = [column_note]
    if mirrored.any():
        notes.append(f"legs listed in one direction only ({mirrored.sum()}) cost the same in the other")
    return CostTable(
        tuple(names), costs, lines, "legs", "; ".join(filter(None, notes)), amount=options.amount
    )


def _check_rows(layout: LegLayout) -> None:
    width = len(layout.titles) or min(len(row.cells) for row in layout.body)
    last_end = max(layout.origin, layout.destination)
    for line, cells in layout.body:
        if len(cells) <= last_end or cells[layout.origin] in BLANK or cells[layout.destination] in BLANK:
            raise at_line(line, f"{_NEEDS}; remove any row of totals or of remarks")
        # As where a decimal comma has split a cost in two.
        if len(cells) > width and any(map(is_number, cells[max(width, 3) :])):
            raise at_line(line, f"this row has {len(cells)} cells, but the table has {width} columns")


def _refuse_total(layout: LegLayout, ends: NDArray[np.int64], values: NDArray[np.float64]) -> None:
    """A row that holds the sum or the average of the others, and has a city which they lack."""
    if len(values) < 4 or values.min() == values.max():
        return
    strangers, total = (np.bincount(ends.ravel())[ends] == 1).sum(axis=1), sum(values.tolist())
    for row in np.flatnonzero(strangers):
        value = float(values[row])
        is_sum = 0 < value < inf and isclose(value, total - value)
        if is_sum or (strangers[row] == 2 and isclose(value, total / len(values), rel_tol=0.02)):
            problem = "this row holds the total or the average of the others: remove it"
            raise at_line(layout.body[row].line, problem)


def _refuse_two_spellings(layout: LegLayout, stops: list[str], names: list[str]) -> None:
    """Short codes such as a and A, and numbers such as 1-11 and 11-1, may differ on purpose."""
    spellings: dict[str, str] = {}
    for name in names:
        key = re.sub(r"(?<!\d)\W|\W(?!\d)", "", normalize("NFKC", name).casefold())
        if name.isdecimal():  # As 7 and 007.
            key = name.lstrip("0").zfill(3)
        if len(key) > 2 and (twin := spellings.setdefault(key, name)) != name:
            line = layout.body[stops.index(name) // 2].line
            cure = "spell them alike, or give two cities clearly different names"
            raise at_line(line, f"{quoted(twin)} and {quoted(name)} may be one city: {cure}")

"""A list with a row for each leg: from, to and a cost."""

import re
from collections import Counter
from functools import cache
from itertools import chain
from math import inf, isclose
from unicodedata import normalize

import numpy as np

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
    ends = [(city_of(cells[layout.origin]), city_of(cells[layout.destination])) for _, cells in layout.body]
    is_mirrored = not set(ends).issuperset((end, start) for start, end in ends)
    try:
        cost, column_note = cost_column.choose(layout, options, is_mirrored)
    except InputError as error:
        raise at_line(layout.line, error) from None
    names = list(dict.fromkeys(chain.from_iterable(ends)))
    if all(name.isdecimal() for name in names):
        names.sort(key=lambda name: (len(name), name))
    check_size(len(names), 1)
    _refuse_two_spellings(layout, ends, names)
    index = {name: city for city, name in enumerate(names)}
    column = [SheetRow(line, cells[cost : cost + 1]) for line, cells in layout.body]
    for line, cells in column:
        if NO_COST.issuperset(cells):
            problem = f"{quoted(cells[0])} in the costs is no number" if any(cells) else _NEEDS
            raise at_line(line, f"{problem}; write inf for a closed road")
    values = numbers_in(column, "the costs", options)[:, 0].tolist()
    _refuse_total(layout, ends, values)
    costs, lines = np.full((len(names),) * 2, np.inf), np.zeros((len(names),) * 2, np.int32)
    for (line, _), (start, end), value in zip(column, ends, values, strict=True):
        leg = index[start], index[end]
        if lines[leg] and costs[leg] != value and start != end:
            problem = f"the leg from {quoted(start)} to {quoted(end)} has another cost on line {lines[leg]}"
            raise at_line(line, problem)
        costs[leg], lines[leg] = value, line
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


def _refuse_total(layout: LegLayout, ends: list[tuple[str, str]], values: list[float]) -> None:
    """A row that holds the sum or the average of the others, and has a city which they lack."""
    if len(values) < 4 or min(values) == max(values):
        return
    mentions, total = Counter(chain.from_iterable(ends)), sum(values)
    for row, leg, value in zip(layout.body, ends, values, strict=True):
        strangers = (mentions[leg[0]], mentions[leg[1]]).count(1)
        is_sum = strangers > 0 and 0 < value < inf and isclose(value, total - value)
        if is_sum or (strangers == 2 and isclose(value, total / len(values), rel_tol=0.02)):
            raise at_line(row.line, "this row holds the total or the average of the others: remove it")


def _refuse_two_spellings(layout: LegLayout, ends: list[tuple[str, str]], names: list[str]) -> None:
    """Short codes such as a and A, and numbers such as 1-11 and 11-1, may differ on purpose."""
    spellings: dict[str, str] = {}
    for name in names:
        key = re.sub(r"(?<!\d)\W|\W(?!\d)", "", normalize("NFKC", name).casefold())
        if name.isdecimal():  # As 7 and 007.
            key = name.lstrip("0").zfill(3)
        if len(key) > 2 and (twin := spellings.setdefault(key, name)) != name:
            line = next(row.line for row, leg in zip(layout.body, ends, strict=True) if name in leg)
            cure = "spell them alike, or give two cities clearly different names"
            raise at_line(line, f"{quoted(twin)} and {quoted(name)} may be one city: {cure}")

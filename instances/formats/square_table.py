"""A square table of costs as a spreadsheet saves it, with or without labels."""

import re

import numpy as np

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.cost_table import CostTable
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.spreadsheet import (
    BLANK,
    SheetRow,
    are_words,
    column_of,
    count_up,
    has_equal_axes,
    is_matrix,
    is_number,
    is_triangle,
    numbers_in,
)
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.validation.alignment import Labels, order_of
from cars_mip.instances.validation.limits import check_size

_ON_A_DIAGONAL = (*BLANK, "x", "X", "NA")
_MUST_BE_SQUARE = "a table of distances must be square, but"
_HEADER_ADVICE = "a list of legs or of cities needs a header such as from,to,cost or name,x,y or name,lat,lon"


def parse(rows: list[SheetRow], options: TableOptions) -> CostTable:
    options.refuse_column()
    rows = without_numbering(_without_count(rows))
    header, has_side = _find_labels(rows)
    body = rows[1:] if header else rows
    check_size(len(body), 1)
    side = tuple(row.cells[0] for row in body) if has_side else None
    if has_side:
        body = [SheetRow(row.line, row.cells[1:]) for row in body]
    top = _column_labels(header, body, has_side) if header else None
    if top and side and are_words(top) != are_words(side) and (count_up(top) or count_up(side)):
        top = side = top if are_words(top) else side  # One axis merely numbers the cities of the other.
    names = side or top
    try:
        order_of(names or (), names or (), "row" if side else "column")
        columns = order_of(top, side, "column") if top and side else range(len(body))
    except InputError as error:
        raise at_line(rows[0].line, f"the table {error}{_advice(body)}") from None
    grid = [SheetRow(row.line, [row.cells[column] for column in columns]) for row in _squared(body)]
    return _filled(names, grid, options, "" if has_equal_axes(rows) else f"; {_HEADER_ADVICE}")


def _without_count(rows: list[SheetRow]) -> list[SheetRow]:
    """A lone first number may be that of the cities. The costs after it may then be wrapped in any way."""
    if len(rows) < 2 or not re.fullmatch(r"\d{1,9}", " ".join(rows[0].cells)):
        return rows
    cities, rest = int(rows[0].cells[0]), rows[1:]
    cells = [(row.line, cell) for row in rest for cell in row.cells]
    is_wrapped = cities > 1 and len(cells) == cities**2 and len(rest) != cities
    if is_wrapped and all(is_number(cell) for _, cell in cells):
        starts = range(0, len(cells), cities)
        return [SheetRow(cells[at][0], [cell for _, cell in cells[at : at + cities]]) for at in starts]
    if cities < 2 or is_triangle(rows):
        return rows
    body = without_numbering(rest)
    if len(body) > 1 and _find_labels(body)[0] is not None:
        body = body[1:]
    if len(body) != cities:
        raise at_line(rows[0].line, f"this line announces {cities} cities, but {len(body)} rows follow")
    return rest


def without_numbering(rows: list[SheetRow]) -> list[SheetRow]:
    """Where cities have both names and numbers, on the side or at the top, keep the names."""
    if not rows or is_matrix(rows):
        return rows
    width = max(len(row.cells) for row in rows)
    for labels in (2, 1):
        cities = width - labels
        above, body = rows[:-cities], rows[-cities:]
        headers = [row for row in above if len(row.cells) > labels]  # pandas titles the side in a row apart.
        if cities < 2 or len(body) < cities or len(above) > 3 or not 2 - labels <= len(headers) <= 2:
            continue
        if any(len(row.cells) > cities and is_number(row.cells[-cities - 1]) for row in headers):
            continue  # The corner holds a cost.
        side = _names_and_numbers([column_of(body, at) for at in range(labels)], cities)
        top = _names_and_numbers([row.cells[-cities:] for row in headers], cities)
        if side is None or top is None or not (all(side) or all(top)):
            continue
        # An axis that has only numbers takes its names from the other axis.
        names = dict(zip(*(side if all(side) else top)[::-1], strict=True))
        is_consistent = (side[1] and top[1]) or {*side[0], *top[0]} == set(names.values())
        if not (is_consistent and {*side[1], *top[1]} <= names.keys()):
            continue
        row_names, column_names = (axis[0] or [names[it] for it in axis[1]] for axis in (side, top))
        header = [SheetRow(headers[0].line, ["", *column_names])] if headers else []
        rest = zip(row_names, body, strict=True)
        return header + [SheetRow(row.line, [name, *row.cells[labels:]]) for name, row in rest]
    return rows


def _names_and_numbers(axes: list[list[str]], cities: int) -> tuple[list[str], list[str]] | None:
    """Either is empty if it is not there. ``None`` if one of these rows or columns holds something else."""
    names = [axis for axis in axes if len(axis) == cities and are_words(axis)]
    numbers = [axis for axis in axes if len(set(axis)) == cities and all(map(str.isdecimal, axis))]
    if len(names) > 1 or len(numbers) > 1 or len(names) + len(numbers) < len(axes):
        return None
    return next(iter(names), []), next(iter(numbers), [])


def _advice(body: list[SheetRow]) -> str:
    width = max(len(row.cells) for row in body)
    advice = "; remove any totals" if abs(width - len(body)) == 1 else ""
    return f"{advice}; {_HEADER_ADVICE}" if width < len(body) or width <= 4 else advice


def _find_labels(rows: list[SheetRow]) -> tuple[SheetRow | None, bool]:
    """The row of column labels, if there is one, and whether the rows start with a label."""
    if len(rows) < 2:
        raise at_line(rows[0].line if rows else 1, "a table of distances needs a row for each city")
    first, side = rows[0].cells, [row.cells[0] for row in rows[1:]]
    corner_and_rows = len(first) == len(rows)
    if are_words(first[1:]):
        longest = max(len(row.cells) for row in rows[1:])
        return rows[0], are_words(side) or corner_and_rows or longest > len(first)
    if has_equal_axes(rows) and not all(map(is_number, side)):
        return rows[0], True
    if are_words(side):
        return (None if first[0] else rows[0]), True
    # Whole numbers can be labels too, if they count the cities or leave the corner to them.
    if len(first) == len(side) and count_up(first):
        return rows[0], count_up(side) and len(rows[1].cells) > len(first)
    if is_number(first[0]) or not corner_and_rows or not all(map(str.isdecimal, first[1:] + side)):
        return None, False
    empty_diagonal = all(row.cells[at : at + 1] in ([], first[:1]) for at, row in enumerate(rows))
    labelled = not empty_diagonal or (len(side) > 2 and count_up(first[1:]) and count_up(side))
    return (rows[0] if labelled else None), labelled


def _column_labels(header: SheetRow, body: list[SheetRow], has_side: bool) -> Labels:
    """The corner above the rows' labels may be empty, hold a title, or be left out."""
    width = max(len(row.cells) for row in body)
    has_corner = has_side and (len(header.cells) > min(width, len(body)) or not header.cells[0])
    labels = header.cells[1:] if has_corner else header.cells
    if len(labels) != len(body):
        shape = f"{len(body)} rows and {len(labels)} columns"
        raise at_line(header.line, f"{_MUST_BE_SQUARE} this one has {shape}{_advice(body)}")
    return tuple(labels)


def _squared(body: list[SheetRow]) -> list[SheetRow]:
    """Each row with a cell for each city."""
    cities, widths = len(body), [len(row.cells) for row in body]
    # An upper triangle that is pushed to the left.
    if widths == list(range(cities, 0, -1)) and (cities > 2 or body[0].cells[0]):
        return [SheetRow(row.line, [""] * at + row.cells) for at, row in enumerate(body)]
    if max(widths) > cities or max(widths) < cities - 1 or set(widths) == {cities - 1}:
        usual = max(set(widths), key=widths.count)
        row = next((row for row in body if len(row.cells) > max(usual, cities)), body[0])
        problem = f"this one has {cities} rows, and this row has {len(row.cells)} costs"
        raise at_line(row.line, f"{_MUST_BE_SQUARE} {problem}{_advice(body)}")
    return [SheetRow(row.line, row.cells + [""] * (cities - len(row.cells))) for row in body]


def _filled(names: Labels | None, grid: list[SheetRow], options: TableOptions, advice: str) -> CostTable:
    """The numbers in the cells. An empty triangle mirrors the other one."""
    cities = len(grid)
    for at, row in enumerate(grid):
        row.cells[at] = "0" if row.cells[at] in _ON_A_DIAGONAL else row.cells[at]
    if advice and any(are_words(column_of(grid, at)) for at in range(min(cities, 3))):
        raise at_line(grid[0].line, f"this is no table of distances, for a column holds words{advice}")
    costs = numbers_in(grid, "the table", options)
    lines = np.repeat(np.array([[row.line] for row in grid], dtype=np.int32), cities, axis=1)
    empty = np.array([[not cell for cell in row.cells] for row in grid])
    table = CostTable(names, np.where(empty, np.inf, costs), lines, amount=options.amount)
    # With costs on the diagonal, this would be the triangle of a larger table that has left its diagonal out.
    is_triangular = (empty ^ empty.T).sum() == cities * (cities - 1) and not costs.diagonal().any()
    if empty.any() and not is_triangular:
        cure = "write a cost, or inf for a closed road; a triangle needs its diagonal of zeros"
        raise table.error_at(*divmod(int(empty.argmax()), cities), f"is missing: {cure}")
    table.refuse_other_numbers(advice)
    return table._replace(costs=np.where(empty, costs.T, costs), lines=np.where(empty, lines.T, lines))

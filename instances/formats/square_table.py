"""A square table of costs as a spreadsheet saves it, with or without labels."""

import re

import numpy as np

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.cost_table import CostTable
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.spreadsheet import (
    CROSSES,
    NO_COST,
    SheetRow,
    are_words,
    column_of,
    count_up,
    has_equal_axes,
    is_number,
    is_triangle,
    numbers_in,
)
from cars_mip.instances.formats.square_labels import with_single_labels
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.alignment import Labels, order_of
from cars_mip.instances.validation.labels import loose_key
from cars_mip.instances.validation.limits import check_size

_NO_COST = NO_COST.union(CROSSES)
_NO_DIAGONAL = "a triangle needs its diagonal: give every city a row and a column, with 0 where they meet"
_MUST_BE_SQUARE = "a table of distances must be square, but"
_HEADER_ADVICE = "a list of legs or of cities needs a header such as from,to,cost or name,x,y or name,lat,lon"


def parse(rows: list[SheetRow], options: TableOptions) -> CostTable:
    options.refuse_column()
    rows = with_single_labels(_without_count(rows))
    try:
        return _parse(rows, options)
    except InputError:
        if rows:
            _refuse_second_table(rows)
            _refuse_list_of_cities(rows)
        raise


def _parse(rows: list[SheetRow], options: TableOptions) -> CostTable:
    header, has_side = _find_labels(rows)
    body = rows[1:] if header else rows
    check_size(len(body), 1)
    side = tuple(row.cells[0] for row in body) if has_side else None
    if has_side:
        body = [SheetRow(row.line, row.cells[1:]) for row in body]
    top = _column_labels(header, body, has_side) if header else None
    if top and side and are_words(top) != are_words(side) and (count_up(top) or count_up(side)):
        top = side = top if are_words(top) else side  # One axis merely numbers the cities of the other.
    if top and side and set(top) != set(side) and (top[1:] == side[:-1] or top[:-1] == side[1:]):
        raise at_line(rows[0].line, _NO_DIAGONAL)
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
    # A triangle that has its diagonal, but has lost a row, has as many costs.
    has_diagonal = any(len({row.cells[end] for row in rest}) == 1 for end in (0, -1)) and len(rest) > 1
    if (
        len(cells) == cities * (cities - 1) // 2
        and not has_diagonal
        and all(is_number(cell) for _, cell in cells)
    ):
        return _with_diagonal(rest, rows[0].line, cities)
    if _may_be_labels(rest) and not count_up(rest[0].cells[1:]):  # The count tells whether they are.
        rest[0].cells[0] = "0" if len(rest) == cities else "from"
    body = with_single_labels(rest)
    if len(body) > 1 and _find_labels(body)[0] is not None:
        body = body[1:]
    if len(body) != cities:
        problem = f"this line announces {cities} cities, but {len(body)} rows follow"
        raise at_line(rows[0].line, f"{problem}; if it is a title, remove it or add a word")
    return rest


def _with_diagonal(rows: list[SheetRow], line: int, cities: int) -> list[SheetRow]:
    """The count of cities shows that this triangle has none, and its rows show which triangle it is."""
    if len(rows) == cities - 1 and is_triangle(rows):
        return [SheetRow(line, ["0"]), *(SheetRow(row.line, [*row.cells, "0"]) for row in rows)]
    if len(rows) == cities - 1 and is_triangle(rows[::-1]):
        return [*(SheetRow(row.line, ["0", *row.cells]) for row in rows), SheetRow(rows[-1].line, ["0"])]
    problem = f"these are the costs of {cities} cities as a triangle with no diagonal, upper or lower"
    raise at_line(line, f"{problem}: put each of its rows on a line of its own")


def _refuse_second_table(rows: list[SheetRow]) -> None:
    """Its labels repeat those of the first."""
    labels = [cell for cell in rows[0].cells[1:] if cell]
    below = [row.line for row in rows[1:] if row.cells[1:] == rows[0].cells[1:]]
    is_beside = len(labels) > 3 and labels[: len(labels) // 2] == labels[-(len(labels) // 2) :]
    if are_words(labels) and (below or is_beside):
        cure = "keep one, or in a workbook name its cells, as in FILE#SHEET!A1:F6"
        raise at_line(below[0] if below else rows[0].line, f"a second table starts here: {cure}")


def _refuse_list_of_cities(rows: list[SheetRow]) -> None:
    """Refuse a list of cities whose coordinates have unknown titles."""
    titles, body = rows[0].cells, rows[1:]
    columns = [column_of(body, at) for at in range(len(titles))]
    numeric = [at for at, cells in enumerate(columns) if all(map(is_number, cells)) and not count_up(cells)]
    is_nearly_square = len(numeric) >= len(body) - 1 and len(body) > 6
    if len(body) < 2 or is_nearly_square or any(map(is_number, titles)):
        return
    if not {loose_key(it) for it in titles if it}.isdisjoint(
        loose_key(it) for row in body for it in row.cells
    ):
        return
    axes = [at for at in numeric if not all(map(str.isdecimal, columns[at]))] or numeric
    if len(axes) >= 2 and (len(numeric) != len(body) or any(map(are_words, columns))):
        found = ", ".join(quoted(titles[at]) for at in axes[:6])
        problem = f"this is no square table, and none of the titles {found} is known as a coordinate"
        raise at_line(rows[0].line, f"{problem}: rename two to lat and lon, or x and y; {_HEADER_ADVICE}")


def _advice(body: list[SheetRow]) -> str:
    width = max(len(row.cells) for row in body)
    advice = "; remove any totals or remarks" if abs(width - len(body)) == 1 else ""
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
    may_be_ids = all(map(str.isdecimal, first[1:] + side)) or first[1:] == side
    if is_number(first[0]) or not corner_and_rows or not may_be_ids:
        return None, False
    empty_diagonal = all(row.cells[at : at + 1] in ([], first[:1]) for at, row in enumerate(rows))
    labelled = not empty_diagonal or (len(side) > 2 and count_up(first[1:]) and count_up(side))
    if not labelled and _may_be_labels(rows):
        cure = "in its empty first cell, write a word if they are labels, or 0 if they are costs"
        raise at_line(rows[0].line, f"the numbers in this row may be the cities' labels: {cure}")
    return (rows[0] if labelled else None), labelled


def _may_be_labels(rows: list[SheetRow]) -> bool:
    """Whether the first row and column have the same whole numbers, around an empty corner."""
    (corner, *top), side = rows[0].cells, column_of(rows[1:], 0)
    return not corner and {*top} == {*side} and len({*side}) == len(side) > 1 and all(map(str.isdecimal, top))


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
        row.cells[at] = "0" if row.cells[at] in _NO_COST else row.cells[at]
    # Among fees, a dash may as well mean that the rental is not offered.
    gaps = {""} if options.purpose == "fee" else _NO_COST
    grid = [SheetRow(line, ["" if cell in gaps else cell for cell in cells]) for line, cells in grid]
    if advice and any(are_words(column_of(grid, at)) for at in range(min(cities, 3))):
        raise at_line(grid[0].line, f"this is no table of distances, for a column holds words{advice}")
    for line, cells in grid:
        if marks := _NO_COST.intersection(cells) - gaps:
            raise at_line(line, f"{quoted(min(marks))} is no fee: write inf for a rental that is not offered")
    costs = numbers_in(grid, "the table", options)
    lines = np.repeat(np.array([[row.line] for row in grid], dtype=np.int32), cities, axis=1)
    empty = np.array([[not cell for cell in row.cells] for row in grid])
    table = CostTable(names, np.where(empty, np.inf, costs), lines, amount=options.amount)
    is_triangular = (empty ^ empty.T).sum() == cities * (cities - 1)
    if is_triangular and costs.diagonal().any():  # It may belong to a larger table.
        raise at_line(grid[int(costs.diagonal().argmax())].line, _NO_DIAGONAL)
    if empty.any() and not is_triangular:
        cure = "write a cost, or inf for a closed road; a triangle needs its diagonal of zeros"
        raise table.error_at(*divmod(int(empty.argmax()), cities), f"is missing: {cure}")
    table.refuse_other_numbers(advice)
    return table._replace(costs=np.where(empty, costs.T, costs), lines=np.where(empty, lines.T, lines))

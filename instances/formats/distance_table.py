"""A square table of distances as a spreadsheet saves it, with or without labels."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import InputError, PlacedError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line, Numbers, content_lines, is_numeral
from cars_mip.instances.instance import Instance
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.alignment import Labels, order_of
from cars_mip.instances.validation.limits import check_size

# Enough lines to tell the delimiter, and whether this is a table at all.
_SAMPLE = 12
_BLANK = ("", "-", "--", "\u2013", "\u2014")
_ON_A_DIAGONAL = (*_BLANK, "x", "X", "NA")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    names: Labels | None
    costs: NDArray[np.float64]
    #: The line on which each cost stands.
    lines: NDArray[np.int32]

    def located(self, error: PlacedError) -> InputError:
        """An error about an entry, in the table's own terms."""
        origin, destination = map(int, error.place[-2:])
        start, end = (quoted(self.names[city]) if self.names else city for city in (origin, destination))
        problem = str(error).partition(" ")[2]
        return at_line(int(self.lines[origin, destination]), f"the cost from {start} to {end} {problem}")


def parse(text: str, name: str, decimals: int | None) -> Instance:
    table = read_table(text)
    try:
        return Instance([table.costs], 0, name=name, city_names=table.names, decimals=decimals)
    except PlacedError as error:
        raise table.located(error) from None


def is_table(text: str) -> bool:
    """Whether the first lines are rows of numbers, apart from their labels."""
    lines = _lines(text)[:_SAMPLE]
    rows = _split(lines, _delimiter(lines))
    numeric = sum(any(map(_is_number, row.cells[1:])) and not _are_words(row.cells[1:]) for row in rows)
    return len(rows) > 1 and numeric >= len(rows) // 2


def read_table(text: str) -> Table:
    lines = _lines(text)
    rows = _without_margins(_split(lines, _delimiter(lines[:_SAMPLE])))
    header, has_side = _find_labels(rows)
    body = rows[1:] if header else rows
    check_size(len(body), 1)
    side = tuple(row.cells[0] for row in body) if has_side else None
    body = [Row(row.line, row.cells[has_side:]) for row in body]
    top = _column_labels(header, body, has_side) if header else None
    names = side or top
    try:
        order_of(names or (), names or (), "row" if side else "column")
        columns = order_of(top, side, "column") if top and side else range(len(body))
    except InputError as error:
        raise at_line(rows[0].line, f"the table {error}") from None
    grid = [Row(row.line, [row.cells[column] for column in columns]) for row in _squared(body)]
    return _filled(names, grid)


def _lines(text: str) -> list[Line]:
    """The lines with content, and with their empty cells."""
    raw = text.split("\n")
    return [Line(line.number, raw[line.number - 1]) for line in content_lines(text)]


def _split(lines: Sequence[Line], delimiter: str) -> list[Row]:
    rows = []
    for number, text in lines:
        spaced = re.sub(r"\s", " ", text).strip() if delimiter == " " else text
        try:
            cells = next(csv.reader([spaced], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # A huge cell, which another delimiter may split.
            cells = [text]
        cells = [cell.strip().strip("\u200b") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows += [Row(number, cells)] if cells else []
    return rows


def _delimiter(lines: Sequence[Line]) -> str:
    """The one that yields the most numbers. Spaces count for less, since they also pad cells and names."""

    def numbers(delimiter: str) -> float:
        count = sum(_is_number(cell) for row in _split(lines, delimiter) for cell in row.cells)
        return count / 2 if delimiter == " " else count

    return max(
        (mark for mark in "\t;|, " if mark == " " or any(mark in text for _, text in lines)), key=numbers
    )


def _is_number(cell: str) -> bool:
    return is_numeral(cell.replace("\u2212", "-").replace(",", ".", 1)) or cell == "\u221e"


def _without_margins(rows: list[Row]) -> list[Row]:
    """Without the titles above the table, and the empty columns to its left."""
    while len(rows) > 2 and len(cells := [cell for cell in rows[0].cells if cell]) == 1:
        # A triangle starts with a single cell too, but its next row has one more and no names of columns.
        if _is_number(cells[0]) or cells[0] in _BLANK or _starts_triangle(rows):
            break
        rows = rows[1:]
    margin = min((next(at for at, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows]


def _starts_triangle(rows: list[Row]) -> bool:
    return all(len(row.cells) == count for count, row in enumerate(rows, start=1))


def _find_labels(rows: list[Row]) -> tuple[Row | None, bool]:
    """The row of column labels, if there is one, and whether the rows start with a label."""
    if len(rows) < 2:
        raise at_line(rows[0].line if rows else 1, "a table of distances needs a row for each city")
    first, side = rows[0].cells, [row.cells[0] for row in rows[1:]]
    corner_and_rows = len(first) == len(rows)
    if _are_words(first[1:]):
        longest = max(len(row.cells) for row in rows[1:])
        return rows[0], _are_words(side) or corner_and_rows or longest > len(first)
    if _are_words(side):
        return (None if first[0] else rows[0]), True
    # Whole numbers can be labels too, if they count the cities or leave the corner to them.
    if len(first) == len(side) and _count_up(first):
        return rows[0], _count_up(side) and len(rows[1].cells) > len(first)
    if _is_number(first[0]) or not corner_and_rows or not all(map(str.isdecimal, first[1:] + side)):
        return None, False
    empty_diagonal = all(row.cells[at : at + 1] in ([], first[:1]) for at, row in enumerate(rows))
    labelled = not empty_diagonal or (len(side) > 2 and _count_up(first[1:]) and _count_up(side))
    return (rows[0] if labelled else None), labelled


def _are_words(cells: Sequence[str]) -> bool:
    words = sum(cell not in _BLANK and not _is_number(cell) for cell in cells)
    return 2 * words > len(cells)


def _count_up(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(start + step) for step in range(len(cells))] for start in (0, 1))


def _column_labels(header: Row, body: list[Row], has_side: bool) -> Labels:
    """The corner above the rows' labels may be empty, hold a title, or be left out."""
    width = max(len(row.cells) for row in body)
    has_corner = has_side and (len(header.cells) > min(width, len(body)) or not header.cells[0])
    labels = header.cells[has_corner:]
    if len(labels) != len(body):
        is_map = {"lat", "latitude", "x"} & {label.lower() for label in header.cells}
        hint = "; cars-mip generate --from makes an instance of a list of cities" if is_map else ""
        shape = f"{len(body)} rows and {len(labels)} columns"
        raise at_line(header.line, f"a table of distances must be square, but this one has {shape}{hint}")
    return tuple(labels)


def _squared(body: list[Row]) -> list[Row]:
    """Each row with a cell for each city."""
    cities, widths = len(body), [len(row.cells) for row in body]
    if widths == list(range(cities, 0, -1)):  # An upper triangle that is pushed to the left.
        return [Row(row.line, [""] * at + row.cells) for at, row in enumerate(body)]
    if max(widths) > cities or max(widths) < cities - 1 or set(widths) == {cities - 1}:
        usual = max(set(widths), key=widths.count)
        row = next((row for row in body if len(row.cells) > max(usual, cities)), body[0])
        problem = f"this one has {cities} rows, and this row has {len(row.cells)} costs"
        raise at_line(row.line, f"a table of distances must be square, but {problem}")
    return [Row(row.line, row.cells + [""] * (cities - len(row.cells))) for row in body]


def _filled(names: Labels | None, grid: list[Row]) -> Table:
    """The numbers in the cells. An empty triangle mirrors the other one."""
    cities = len(grid)
    for at, row in enumerate(grid):
        row.cells[at] = "0" if row.cells[at] in _ON_A_DIAGONAL else row.cells[at]
    costs = _numbers(grid).reshape(cities, cities)
    lines = np.repeat(np.array([[row.line] for row in grid], dtype=np.int32), cities, axis=1)
    empty = np.array([[not cell for cell in row.cells] for row in grid])
    # With costs on the diagonal, this would be the triangle of a larger table that has left its diagonal out.
    if (empty ^ empty.T).sum() == cities * (cities - 1) and not costs.diagonal().any():
        return Table(names, np.where(empty, costs.T, costs), np.where(empty, lines.T, lines))
    table = Table(names, costs, lines)
    if empty.any():
        advice = "write a cost, or inf for a closed road; a triangle needs its diagonal of zeros"
        raise table.located(PlacedError(f"it is missing: {advice}", divmod(int(empty.argmax()), cities)))
    return table


def _numbers(grid: list[Row]) -> NDArray[np.float64]:
    lines = []
    for number, cells in grid:
        if wrong := next((cell for cell in cells if cell and not _is_number(cell)), None):
            raise at_line(number, f"{quoted(wrong)} in the table is not a plain number")
        lines.append(Line(number, ";".join(cell or "0" for cell in cells).replace("\u221e", "inf")))
    pointed = next((line for line in lines if "." in line.text), None)
    if pointed and any("," in line.text for line in lines):
        advice = "write decimals with a point, and thousands without a separator"
        raise at_line(pointed.number, f"the table has both points and commas in its numbers; {advice}")
    return Numbers("the table", grid[0].line, lines).values

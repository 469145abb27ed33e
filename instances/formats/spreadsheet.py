"""The cells of a sheet that was saved as text, whatever its delimiter."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line, content_of, is_comment, is_numeral
from cars_mip.instances.formats.printed_table import tidied
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.labels import loose_key
from cars_mip.instances.validation.titles import NAMES, NUMBERINGS

# Enough lines to tell the delimiter, and whether this is a table at all.
_SAMPLE = 12
DELIMITERS = "\t;|, "
BLANK = ("", "-", "--", "\u2013", "\u2014")
#: What programs and people write where a table has no cost.
NO_COST = frozenset({*BLANK, "---", ".", "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "null", "None"})
#: These mean the same, though a single one may be a title or a name.
CROSSES = ("x", "X", "\xd7")
_CLOCK = re.compile(r"(\d+ days?,? )?\d+:\d\d(:[\d.]+)?")
#: As a spreadsheet exports a formatted number. It is refused, but it shows where the costs are.
_WITH_UNIT = re.compile(
    r"(?i)(R?\$|[€£¥]) ?\d[\d.,]*|\d[\d.,]*(\s?(km|[$€£%])|\s(m|mi|miles?|h|hours?|mins?|days?|EUR|USD))"
)
MAYBE_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
#: By the decimal mark: a number in which the other mark separates thousands.
_GROUPED = {
    ".": re.compile(r"[-+\u2212]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ",": re.compile(r"[-+\u2212]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
#: A space or an apostrophe between thousands can be nothing else.
_GAPS = " \xa0\u202f\u2009'\u2019"
_GAPPED = re.compile(rf"[-+\u2212]?[1-9]\d{{0,2}}([{_GAPS}]\d{{3}})+([.,]\d+)?")
#: To split such a row is much faster than to start a CSV reader, and gives the same cells.
_UNQUOTED_ROW = re.compile(r'[^"\r\n\0\u200b]{1,9999}')
_SIGNS = str.maketrans({"\u2212": "-", "\u221e": "inf"})
_LIST_TITLES = NAMES | NUMBERINGS | {"from", "cost", "distance", "km", "lat", "latitude"}


class SheetRow(NamedTuple):
    line: int
    cells: list[str]


def rows_of(text: str, *, has_cities: bool = False) -> list[SheetRow]:
    """Without comments, the titles above the table, and the empty columns to its left."""
    lines = list(_lines(text))
    hashed = {number: line for number, line in lines if "#" in line and is_comment(line)}
    rows = _split(lines, delimiter_of(_sample(lines)))
    if has_cities and hashed:
        return _without_margins(_without_comments(rows, hashed))
    return _without_margins([row for row in rows if row.line not in hashed])


def _sample(lines: Iterable[Line]) -> list[Line]:
    """The first lines that can hardly be comments."""
    rows = (line for line in lines if not is_comment(line.text) or re.match(r'[\s",;]*#\d', line.text))
    return list(islice(rows, _SAMPLE))


def is_table(text: str) -> bool:
    """Whether the first lines are rows with numbers, apart from their labels."""
    lines = _sample(_lines(text))
    rows = _split(lines, delimiter := delimiter_of(lines))
    if delimiter == " ":  # Sentences have spaces and numbers too.
        numeric = [row for row in rows if any(map(is_number, row.cells[1:])) and not are_words(row.cells[1:])]
    else:
        numeric = [row for row in rows if any(map(_is_amount, row.cells))]
    return len(rows) > 1 and len(numeric) >= len(rows) // 2


def is_number(cell: str) -> bool:
    if is_numeral(cell) or is_numeral(cell.translate(_SIGNS).replace(",", ".", 1)):
        return True
    return any(pattern.fullmatch(cell) for pattern in (*_GROUPED.values(), _GAPPED))


def _is_amount(cell: str) -> bool:
    return is_number(cell) or bool(_CLOCK.fullmatch(cell) or _WITH_UNIT.fullmatch(cell))


def are_words(cells: Sequence[str]) -> bool:
    words = [cell for cell in cells if not (cell in NO_COST or _is_amount(cell))]
    crosses = sum(map(words.count, CROSSES))
    return 2 * (len(words) - (crosses if crosses > 1 else 0)) > len(cells)


def count_up(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(start + step) for step in range(len(cells))] for start in (0, 1))


def column_of(rows: Sequence[SheetRow], at: int) -> list[str]:
    return [cells[at] if at < len(cells) else "" for _, cells in rows]


def has_equal_axes(rows: Sequence[SheetRow]) -> bool:
    """Whether the first row and the first column have the same labels, around a corner that is no cost."""
    top = rows[0].cells
    has_corner = len(top) == len(rows) and not is_number(top[0])
    if len(rows) < 3 or not (has_corner or len(top) == len(rows) - 1):
        return False
    side = column_of(rows[1:], 0)
    return all(side) and {*map(loose_key, top[-len(side) :])} == {*map(loose_key, side)}


def is_matrix(rows: Sequence[SheetRow]) -> bool:
    """Whether the sheet is plainly a square table, even if its cities are called X and Y."""
    if has_equal_axes(rows) and not any(are_words(row.cells[1:]) for row in rows[1:3]):
        return True
    has_header = are_words(rows[0].cells) and not any(map(is_number, rows[0].cells))
    if has_header and {title.lower() for title in rows[0].cells} & _LIST_TITLES:
        return False
    body = rows[1:] if has_header else rows
    labels = 1 if are_words(column_of(body, 0)) and not has_header else 0
    is_square = len(body) > 1 and max(len(row.cells) for row in body) - labels in (len(body), len(body) - 1)
    diagonal = {"".join(row.cells[at : at + 1]) for at, row in enumerate(body, start=labels)}
    return is_square and len({str(float(cell)) if is_numeral(cell) else cell for cell in diagonal}) == 1


def numbers_in(grid: list[SheetRow], title: str, options: TableOptions) -> NDArray[np.float64]:
    """An empty cell gives 0."""
    mark = options.decimal_mark or _decimal_mark(grid, options)
    if mark == "." and (quick := _plain_numbers(grid)) is not None:
        return quick
    separator = "," if mark == "." else "."
    plain = _SIGNS | str.maketrans({separator: "", mark: "."} | dict.fromkeys(_GAPS, ""))
    for line, cells in grid:
        for cell in filter(None, cells):
            if not is_number(cell):
                cure = "; write times as numbers in one unit" if _CLOCK.fullmatch(cell) else ""
                cure = "; remove the unit" if _WITH_UNIT.fullmatch(cell) else cure
                raise at_line(line, f"{quoted(cell)} in {title} is not a plain number{cure}")
            if (separator in cell or cell.count(mark) > 1) and not _GROUPED[mark].fullmatch(cell):
                raise at_line(line, f"{quoted(cell)} in {title} does not have the decimal mark '{mark}'")
    values = (float(cell.translate(plain) or 0) for row in grid for cell in row.cells)
    return np.fromiter(values, np.float64).reshape(len(grid), len(grid[0].cells))


def _plain_numbers(grid: list[SheetRow]) -> NDArray[np.float64] | None:
    """The quick way, if every cell is a number with only digits and a point."""
    cells = [cell for row in grid for cell in row.cells]
    if not re.fullmatch("[0-9.]+", "".join(cells)):
        return None
    try:
        return np.array(cells, np.float64).reshape(len(grid), len(grid[0].cells))
    except ValueError:
        return None


def _decimal_mark(grid: list[SheetRow], options: TableOptions) -> str:
    """The mark in 1.200 or 1,200 is read only if another number shows what that mark does."""
    doubtful: dict[str, tuple[int, str]] = {}
    shown: dict[str, str] = {}
    for line, cells in grid:
        for cell in cells:
            if "," not in cell and ("." not in cell or "." in shown):
                continue
            if MAYBE_THOUSANDS.fullmatch(cell):
                doubtful.setdefault(cell[-4], (line, cell))
            elif grouped := [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(cell)]:
                shown = dict.fromkeys(".,", grouped[0]) | shown
            else:
                mark = "." if "." in cell else ","
                shown.setdefault(mark, mark)
    for mark, (line, cell) in doubtful.items():
        if mark not in shown:
            name, other = ("point", ",") if mark == "." else ("comma", ".")
            large = f"for {cell.replace(mark, '')} give {options.how_to_give('decimal_mark', other)}"
            small = f"for {cell.replace(',', '.')} give {options.how_to_give('decimal_mark', mark)}"
            raise at_line(line, f"the {name} in '{cell}' is ambiguous: {large}, and {small}")
    return next(iter(shown.values()), ".")


def _lines(text: str) -> Iterator[Line]:
    """The lines with content, and with their empty cells."""
    raw = tidied(text).split("\n")
    while raw and not content_of(len(raw), raw[-1]):
        raw.pop()
    if raw and raw[-1].strip() == "EOF":
        raw.pop()
    return (Line(number, line) for number, line in enumerate(raw, start=1) if content_of(number, line))


def _without_comments(rows: list[SheetRow], hashed: dict[int, str]) -> list[SheetRow]:
    """A line that starts with # may also be the row of a city such as #4. ``hashed`` has these lines."""
    plain = [row for row in rows if row.line not in hashed]
    known = {cell for row in plain for cell in row.cells}
    known |= {cell for row in rows for cell in row.cells[1:] if cell.startswith("#")}
    are_numbered = any(is_number(row.cells[0]) for row in plain)

    def is_row(line: int, cells: list[str]) -> bool:
        name, *rest = filter(None, cells)
        if name == "#":  # The title of the rows' numbers.
            return len(rest) > 1 and bool(plain) and line < plain[0].line
        is_header = not cells[0] and name in known
        if not is_header and not any(is_number(cell) or cell.startswith("#") for cell in rest):
            return False
        if name in known or hashed[line].startswith('"') or (name[1:2].isdecimal() and not are_numbered):
            return True
        if name[1:2] in "# \t" or name[1:] in known or not plain or len(cells) != len(plain[-1].cells):
            return False
        cure = "put a city's name in double quotes, or a space after the # of a comment"
        raise at_line(line, f"{quoted(name)} may be a city or start a comment: {cure}")

    return [row for row in rows if row.line not in hashed or is_row(*row)]


def cells_of(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = re.sub(r"\s", " ", text).strip()
    elif _UNQUOTED_ROW.fullmatch(text):
        return list(map(str.strip, text.split(delimiter)))
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # A huge cell, which another delimiter may split.
        return [text]
    return [cell.strip().strip("\u200b") for cell in cells]


def _split(lines: Sequence[Line], delimiter: str) -> list[SheetRow]:
    rows = []
    for number, text in lines:
        cells = cells_of(text, delimiter)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(SheetRow(number, cells))
    return rows


def delimiter_of(lines: Sequence[Line], marks: Iterable[str] = DELIMITERS) -> str:
    """The one that yields the most numbers. Spaces count for less, since they also pad cells and names."""

    def numbers(delimiter: str) -> float:
        found = [cell for row in _split(lines, delimiter) for cell in row.cells if _is_amount(cell)]
        # 101 102 345,5 is a leg with a decimal comma.
        count = sum(delimiter != "," or " " not in cell or not is_number(cell) for cell in found)
        return count / 2 if delimiter == " " else count

    def parts_names_from_numbers(delimiter: str) -> bool:
        """Then the numbers in an address such as "12 Elm St 90210" do not speak for spaces."""
        rows = [row.cells for row in _split(lines, delimiter)]
        tabular = [cells for cells in rows if len(cells) > 2 and any(map(is_number, cells))]
        spaced = [cell for cells in tabular for cell in cells if " " in cell]
        return 2 * len(tabular) > len(rows) and all(any(map(str.isalpha, cell)) for cell in spaced)

    present = [mark for mark in marks if mark == " " or any(mark in text for _, text in lines)]
    best = max(present, key=numbers, default=" ")
    if best != " ":
        return best
    return next((mark for mark in present if parts_names_from_numbers(mark)), " ")


def _without_margins(rows: list[SheetRow]) -> list[SheetRow]:
    """Without the titles above the table, the remarks below it, and the empty columns to its left."""
    while len(rows) > 2 and len(cells := [cell for cell in rows[0].cells if cell]) == 1:
        # A triangle starts with a single cell too, but its next row has one more and no names of columns.
        if is_number(cells[0]) or cells[0] in BLANK or is_triangle(rows):
            break
        rows = rows[1:]
    rows = _without_remarks(rows)
    if any(row.cells[0] for row in rows):
        return rows
    margin = min((next(at for at, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [SheetRow(row.line, row.cells[margin:]) for row in rows]


def _without_remarks(rows: list[SheetRow]) -> list[SheetRow]:
    """Lone cells with words, after an empty line. The last row of a triangle may be a lone name."""
    end = len(rows)
    while end > 2 and len(cells := [cell for cell in rows[end - 1].cells if cell]) == 1:
        if not are_words(cells) or cells[0] in CROSSES:
            break
        if any(loose_key(cells[0]) in map(loose_key, row.cells) for row in rows[:3]):
            break
        end -= 1
    return rows[:end] if end < len(rows) and rows[end].line > rows[end - 1].line + 1 else rows


def is_triangle(rows: list[SheetRow]) -> bool:
    return all(len(row.cells) == count for count, row in enumerate(rows, start=1))

"""CSV tables with a row of column titles, whatever their delimiter and their order of columns."""

import csv
from collections.abc import Callable, Collection
from itertools import islice
from typing import NamedTuple

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import PADDING, Line, is_numeral
from cars_mip.instances.formats.spreadsheet import DELIMITERS, cells_of, delimiter_of

#: Each row's cells by their titles, under the number of its line.
Rows = dict[int, dict[str, str]]

# A title or a comment may stand above the header.
_HEADER_LINES = 10


class Header(NamedTuple):
    line: int
    delimiter: str
    titles: list[str]


def find_header(
    text: str, wanted: Collection[str], meaning: Callable[[str], str | None], *, spaced: bool = False
) -> Header | None:
    """The first header that has all the wanted titles. ``meaning`` gives the usual title for a synonym.

    With ``spaced``, blanks may separate the columns. They do in a sentence too, so numbers must follow.
    """
    filled = (
        Line(*it) for it in enumerate(text.split("\n", 10_000)[:10_000], start=1) if it[1].strip(PADDING)
    )
    lines = list(islice(filled, _HEADER_LINES + 2))
    for at, (number, line) in enumerate(lines[:_HEADER_LINES]):
        marks = [mark for mark in DELIMITERS if mark in line and (spaced or mark != " ")]
        delimiter = delimiter_of(lines[at : at + 3], marks)
        if delimiter == " ":
            below = [word for _, row in lines[at + 1 : at + 2] for word in row.split()]
            if not spaced or sum(map(is_numeral, below)) < len(wanted):
                continue
            line = line.strip("# ")
        titles = [cell.strip('" ').lower() for cell in cells_of(line, delimiter)]
        titles = [meaning(title) or title for title in titles]
        if set(wanted) <= set(titles):
            return Header(number, delimiter, titles)
    return None


def rows_under(header: Header, text: str) -> Rows:
    start, delimiter, titles = header
    lines = text.split("\n")[start:]
    lines = [line.strip() for line in lines] if delimiter == " " else lines
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows = {}
    try:
        for row in reader:
            line, values = start + reader.line_num, [cell.strip() for cell in row]
            if row and row[-1].endswith("\n") and reader.line_num == len(lines):
                raise at_line(line + 1 - row[-1].count("\n"), "a quotation mark here is never closed")
            if any(values[len(titles) :]):
                raise at_line(line, f"this row has {len(values)} cells, but the header has {len(titles)}")
            if any(cell.strip(":-") for cell in values) and not values[0].startswith("# "):
                rows[line] = dict.fromkeys(titles, "") | dict(zip(titles, values, strict=False))
    except csv.Error as error:
        raise at_line(start + reader.line_num, error) from None
    return rows

"""A sheet of a workbook (.xlsx, .xlsm, .xlsb, .xls or .ods) as the text that the table readers take."""

from __future__ import annotations

import re
from datetime import timedelta
from itertools import chain, product
from typing import TYPE_CHECKING, Any

from cars_mip.instances.errors import InputError, ReadingWarning
from cars_mip.instances.formats.decoding import decode, is_workbook
from cars_mip.instances.formats.spreadsheet import MAYBE_THOUSANDS, is_number
from cars_mip.instances.text import quoted, suggestion
from cars_mip.instances.validation.precision import warn

if TYPE_CHECKING:
    from cars_mip.instances.formats.workbook_file import Sheet, Workbook

_RANGE = re.compile(r"(?i)(?:(.*)!)?(\$?[A-Z]{1,3}\$?[1-9]\d{0,6}:\$?[A-Z]{1,3}\$?[1-9]\d{0,6})")


def text_of(data: bytes, name: str = "", sheet: str | None = None, decimal_mark: str | None = None) -> str:
    """The text of any file. A workbook gives a line for each row of its sheet, with tabs between cells."""
    if is_workbook(data):
        rows = _as_texts(_cells(data, name, sheet), decimal_mark)
        return "\n".join("\t".join(map(_escaped, row)) for row in rows).rstrip()
    if sheet is not None:
        raise InputError(f"this is no workbook, so it has no sheet {quoted(sheet)}")
    return decode(data, name)


def _cells(data: bytes, name: str, sheet: str | None) -> list[list[Any]]:
    """The cells from row 1 on. ``sheet`` is as in ``km`` or ``km!B3:G8``, and ``name`` heads the notes."""
    from cars_mip.instances.formats.workbook_file import Workbook  # Its libraries are slow to import.

    book, area = Workbook(data), None
    if match := _RANGE.fullmatch(sheet or ""):
        sheet, area = match.groups()
    chosen = book.sheet(_title(book, sheet), area) if sheet else _only_table(book, name, area)
    if chosen.fault:
        raise InputError(chosen.fault)
    if chosen.notes:
        warn(name, "; ".join(chosen.notes), ReadingWarning)
    if not any(str(cell).strip() for row in chosen.rows for cell in row):
        raise InputError(f"the sheet {quoted(chosen.title)} is empty{f' in {area}' if area else ''}")
    return _unmerged(chosen)


def _title(book: Workbook, wanted: str) -> str:
    """As in Excel, case does not matter, and a name may stand in single quotes."""
    for spelling, title in product((wanted, wanted.strip("' ")), book.titles):
        if spelling.casefold() in (title.casefold(), title.strip().casefold()):
            return title
    hint = suggestion(wanted, book.titles)
    raise InputError(f"there is no sheet {quoted(wanted)}{hint}; the sheets are {_listed(book.titles)}")


def _only_table(book: Workbook, name: str, area: str | None) -> Sheet:
    """The only visible sheet with rows of numbers, or else the only one with any content."""
    sheets = [book.sheet(title, area) for title in book.titles]
    filled = [it for it in sheets if it.fault or any(cell != "" for row in it.rows for cell in row)]
    visible = [it for it in filled if it.title not in book.hidden] or filled
    tables = [it for it in visible if it.fault or sum(map(_has_number, it.rows)) > 1] or visible
    if not tables:
        raise InputError("the workbook is empty")
    if len(tables) > 1:
        titles = [it.title for it in tables]
        example = f"{name or 'FILE'}#{titles[0]}"
        raise InputError(f"which sheet is meant: {_listed(titles)}? Choose as in {example!r}")
    if unused := [it.title for it in filled if it is not tables[0]]:
        tables[0].notes.append(f"the sheet {quoted(tables[0].title)} is read; unused: {_listed(unused)}")
    return tables[0]


def _has_number(row: list[Any]) -> bool:
    return any(is_number(cell) if isinstance(cell, str) else True for cell in row if cell != "")


def _listed(titles: list[str]) -> str:
    return ", ".join(map(quoted, titles[:30])) + (", ..." if len(titles) > 30 else "")


def _unmerged(sheet: Sheet) -> list[list[Any]]:
    """A merged cell counts in all its places, unless it is text across columns, such as a title."""
    grid = sheet.rows
    for rows, columns in sheet.merged:
        value = grid[rows[0]][columns[0]]
        if len(columns) == 1 or not isinstance(value, str) or is_number(value):
            for row, column in product(rows, columns):
                grid[row][column] = value
    return grid


def _as_texts(grid: list[list[Any]], decimal_mark: str | None) -> list[list[str]]:
    """Numbers get the 15 digits that a spreadsheet shows, which drops binary noise.

    A stored number has no decimal mark. So it is written without one, as ``1234e-3``, where a point could be
    taken for a mark of thousands, or would say how to read the numbers that were typed as text.
    """
    texts = {cell for cell in chain.from_iterable(grid) if isinstance(cell, str)}
    has_marks = decimal_mark == "," or any(
        is_number(cell.strip()) for cell in texts if "," in cell or "." in cell
    )

    def as_text(cell: Any) -> str:
        if isinstance(cell, float):
            text = f"{cell:.15g}"
            if "." in text and (has_marks or MAYBE_THOUSANDS.fullmatch(text)):
                whole, decimals, exponent = [*re.split("[.e]", text), "0"][:3]
                return f"{whole}{decimals}e{int(exponent) - len(decimals)}"
            return text
        if isinstance(cell, timedelta):
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        return re.sub(r"\s*[\t\r\n]\s*", " ", str(cell).strip()) if cell != "" else ""

    return [list(map(as_text, row)) for row in grid]


def _escaped(cell: str) -> str:
    """In quotes, a name such as #4 starts no comment."""
    if '"' in cell or (cell.startswith("#") and cell[1:2] not in " "):
        return '"' + cell.replace('"', '""') + '"'
    return cell

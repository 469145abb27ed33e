"""The cells of a workbook's sheets, as calamine reads them, and what makes their values doubtful."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from xml.etree import ElementTree

import python_calamine as calamine

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats import open_document
from cars_mip.instances.io.files import MAX_FILE_BYTES
from cars_mip.instances.text import printable, quoted

MAX_UNPACKED_BYTES = MAX_FILE_BYTES // 4
#: From A1 to the last row and column in use.
MAX_CELLS = 20_000_000

_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b(?P<attributes>[^<>]*)>\s*"
    rb"<(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</[\w:]+>)\s*"
    rb"(?:<(?:\w+:)?v\b[^<>/]*>(?P<value>[^<]*))?"
)
_HIDDEN = re.compile(rb'<(?:\w+:)?(?:row|col) [^<>]*hidden="(?:1|true)"')
#: xlwt signs a file as "None", and gives each formula an empty text for its value.
_SIGNED_BY_XLWT = b"\\\0p\0None    "
_BLANK_XLS_FORMULA = re.compile(rb"(?s)\x06\0.{8}\x03\0{5}\xff\xff")
_CALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"

#: Rows and columns, counted from 0.
Area = tuple[range, range]


class Sheet(NamedTuple):
    title: str
    #: From row 1 on, with "" in an empty cell. The rows above a chosen area have no cells.
    rows: list[list[Any]]
    merged: list[Area]
    #: Why the values cannot be used, if they cannot.
    fault: str
    notes: list[str]


class Workbook:
    def __init__(self, data: bytes) -> None:
        if "EncryptedPackage".encode("utf-16-le") in data:  # calamine would only call the format unknown.
            raise InputError("the workbook is protected by a password: save a copy without one")
        if _SIGNED_BY_XLWT in data and _BLANK_XLS_FORMULA.search(data):
            raise InputError(f"the formulas have no stored values: {_CALCULATE}")
        with _reading():
            self._archive = _checked_archive(data) if data.startswith(b"PK") else None
            self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
            self._layouts = open_document.layouts(self._part("content.xml") or b"<none/>")
        sheets = [it for it in self._book.sheets_metadata if it.typ == calamine.SheetTypeEnum.WorkSheet]
        self.titles = [it.name for it in sheets]
        self.hidden = {it.name for it in sheets if it.visible != calamine.SheetVisibleEnum.Visible}

    def sheet(self, title: str, area: str | None) -> Sheet:
        """``area`` is as in ``B3:G8``."""
        layout = self._layouts.get(title)
        with _reading():
            sheet = self._book.get_sheet_by_name(title, load_merged_cells=layout is None)
            layout = layout or open_document.Layout(sheet.merged_cell_ranges)
            xml = self._xml_of(title)
        last_row, last_column = sheet.end or (0, 0)
        if (last_row + 1) * (last_column + 1) > MAX_CELLS:
            problem = f"reaches to {_address(last_row, last_column)}, past the limit of {MAX_CELLS:,} cells"
            raise InputError(f"the sheet {quoted(title)} {problem}: delete any stray cells")
        rows, columns = _area(area or "A1:XFD1048576")
        with _reading():
            grid: list[list[Any]] = sheet.to_python(
                skip_empty_area=False, nrows=rows.stop, preserve_errors=True
            )
        grid = [row[columns.start : columns.stop] if at in rows else [] for at, row in enumerate(grid)]
        merged = []
        for (top, left), (bottom, right) in layout.merged:
            down = range(top, min(bottom + 1, len(grid)))
            across = range(
                left - columns.start, min(right + 1, columns.stop, last_column + 1) - columns.start
            )
            if top in rows and left in columns and down and across:
                merged.append((down, across))
        notes = []
        if _HIDDEN.search(xml) or layout.hides_cells:
            notes.append("hidden rows and columns are read too")
        fault = _failed_cell(grid, columns.start) or self._uncalculated(xml, (rows, columns), notes)
        if cells := [cell for cell in layout.uncalculated if cell[0] in rows and cell[1] in columns]:
            fault = f"the formula in {_address(*cells[0])} has no stored value: {_CALCULATE}"
        return Sheet(title, grid, merged, fault and f"in the sheet {quoted(title)}, {fault}", notes)

    def _uncalculated(self, xml: bytes, area: Area, notes: list[str]) -> str:
        """A library that writes formulas stores no value, or 0, and asks to have them calculated."""
        if not re.search(rb"[<:]f[ >/]", xml):
            return ""
        is_asked = re.search(rb'fullCalcOnLoad="(1|true)"', self._part("xl/workbook.xml"))
        first_zero, has_values = "", False
        for formula in _FORMULA.finditer(xml):
            if formula["value"] and formula["value"] != b"0":
                has_values = True
                continue
            found = re.search(rb'\br="([A-Z]+\d+)"', formula["attributes"])
            cell = found[1].decode() if found else ""
            if cell and not all(at in span for at, span in zip(_position(cell), area, strict=True)):
                continue
            if not formula["value"] and b't="str"' not in formula["attributes"]:
                return f"the formula in {cell or 'a cell'} has no stored value: {_CALCULATE}"
            if formula["value"] and is_asked:
                first_zero = first_zero or cell or "a cell"
        if first_zero and not has_values:
            return f"the formulas, as in {first_zero}, were never calculated and all give 0: {_CALCULATE}"
        if first_zero:
            notes.append(f"the formula in {first_zero} gives 0; if that is wrong, {_CALCULATE}")
        return ""

    def _xml_of(self, title: str) -> bytes:
        """Empty unless the file is .xlsx or .xlsm."""
        book, links = self._part("xl/workbook.xml"), self._part("xl/_rels/workbook.xml.rels")
        if not book or not links:
            return b""
        targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(links)}
        for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
            for key, value in sheet.items():
                if sheet.get("name") == title and key.endswith("}id"):
                    return self._part("xl/" + targets.get(value, "").removeprefix("/xl/"))
        return b""

    def _part(self, name: str) -> bytes:
        return self._archive.read(name) if self._archive and name in self._archive.namelist() else b""


def _checked_archive(data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        problem = f"this workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB"
        raise InputError(f"{problem}: save the table alone, or as CSV")
    if not {"[Content_Types].xml", "content.xml", "xl/workbook.xml"} & set(archive.namelist()):
        raise InputError(
            "this archive is no Excel or OpenDocument workbook: unpack it, or export it as .xlsx"
        )
    if archive.testzip() is not None:  # It also shows whether the stated sizes are true.
        raise zipfile.BadZipFile("a checksum is wrong")
    return archive


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise InputError("the workbook is cut short or damaged: copy it or save it again") from None
    except BaseException as error:  # A panic of calamine is no Exception.
        if "limit exceeded" in str(error):
            problem = f"a sheet reaches past the limit of {MAX_CELLS:,} cells: delete any stray cells"
            raise InputError(problem) from None
        problem = "this is no spreadsheet, or one that is damaged or protected by a password"
        raise InputError(f"{problem} ({printable(str(error)[:80])}): save it as .xlsx, without one") from None


def _failed_cell(grid: list[list[Any]], first_column: int) -> str:
    for at, row in enumerate(grid):
        if calamine.CellError in (types := list(map(type, row))):
            column = types.index(calamine.CellError)
            cure = "mend or clear it, or name the cells to read, as in FILE#SHEET!A1:F6"
            return (
                f"{_address(at, first_column + column)} holds the error {quoted(row[column].value)}: {cure}"
            )
    return ""


def _area(text: str) -> Area:
    rows, columns = map(sorted, zip(*map(_position, text.replace("$", "").upper().split(":")), strict=True))
    return range(rows[0], rows[1] + 1), range(columns[0], columns[1] + 1)


def _position(address: str) -> tuple[int, int]:
    letters, column = address.rstrip("0123456789"), 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(address[len(letters) :]) - 1, column - 1


def _address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"

"""What calamine does not tell about the sheets of an .ods file."""

import io
from dataclasses import dataclass, field
from xml.etree import ElementTree

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"

#: A row and a column, counted from 0.
Cell = tuple[int, int]


@dataclass
class Layout:
    #: The first and the last cell of each merged area.
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    #: The formulas that have neither a value nor a text.
    uncalculated: list[Cell] = field(default_factory=list)
    hides_cells: bool = False


def layouts(content: bytes) -> dict[str, Layout]:
    """By the title of the sheet. ``content`` is the file's content.xml."""
    found, layout, top = {}, Layout(), 0
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        layout.hides_cells |= element.get(f"{_TABLE}visibility") in ("collapse", "filter")
        if element.tag == f"{_TABLE}table":
            found[element.get(f"{_TABLE}name", "")] = layout
            layout, top = Layout(), 0
        elif element.tag == f"{_TABLE}table-row":
            _add_row(layout, element, top)
            top += _count(element, "rows-repeated")
            element.clear()
    return found


def _add_row(layout: Layout, row: ElementTree.Element, top: int) -> None:
    left = 0
    for cell in row:
        last = top + _count(cell, "rows-spanned") - 1, left + _count(cell, "columns-spanned") - 1
        if last != (top, left):
            layout.merged.append(((top, left), last))
        if cell.get(f"{_TABLE}formula") and not cell.get(_VALUE_TYPE) and len(cell) == 0:
            layout.uncalculated.append((top, left))
        left += _count(cell, "columns-repeated")


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))

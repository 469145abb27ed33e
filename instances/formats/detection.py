"""Telling an instance's format from its content."""

import re
from pathlib import Path

from cars_mip.instances.errors import InputError, UnsupportedError
from cars_mip.instances.formats import (
    carslib,
    city_table,
    geojson,
    json_instance,
    matrix,
    member_table,
    spreadsheet,
    tsplib,
    tsptw,
)
from cars_mip.instances.formats.any_table import as_instance, read_table
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.dialects import DIALECT_TYPES
from cars_mip.instances.formats.keywords import KeywordFile
from cars_mip.instances.formats.number_runs import cells, content_lines, is_numeral
from cars_mip.instances.formats.printed_table import tidied
from cars_mip.instances.formats.table_options import NO_OPTIONS, TableOptions
from cars_mip.instances.instance import Instance
from cars_mip.instances.text import quoted

#: A table's title may start with a word in brackets, or with "Name:".
_SIGN_OF_JSON = re.compile(r"\s*+(\{|\[(?![^\W\d])|/[/*])")
_SIGN_OF_KEYWORDS = re.compile(
    r'(?im)^[\s",;]{0,99}(DIMENSION\b|[A-Z_]+_SECTION|EDGE_WEIGHT|(?-i:NAME|TYPE) *[:=])'
)


def parse_instance(
    text: str,
    name: str = "",
    *,
    plain: bool = False,
    decimals: int | None = None,
    folder: Path | None = None,
    options: TableOptions = NO_OPTIONS,
) -> Instance:
    """The instance in a text of any format.

    ``name`` is used if the text gives none. ``folder`` holds the files that it may refer to.
    """
    geojson.refuse_other_maps(text)
    if _SIGN_OF_JSON.match(text):
        return json_instance.parse(text, name, decimals, folder, plain, options)
    first = next(content_lines(text), None)
    if first and first.text.startswith("<"):
        raise at_line(first.number, "this is a web page or XML, not an instance; download the raw file")
    starts_with_number = first is not None and all(map(is_numeral, cells(first.text)[:1]))
    if starts_with_number and tsptw.is_tsptw(text):
        options.refuse_all()
        return tsptw.parse(text, name, decimals)
    if starts_with_number:
        is_table = not matrix.is_matrix_file(text)
    else:
        is_table = not _SIGN_OF_KEYWORDS.search(text) and _has_rows(text)
    if is_table and not plain and (columns := member_table.calendar_columns(text)):
        cure = 'name it as "cities" in a JSON instance (docs/calendar.md), or ignore them with --plain'
        raise InputError(
            f"a table alone cannot hold the calendar in its columns {', '.join(columns)}: {cure}"
        )
    if is_table:
        return as_instance(read_table(text, options), name, decimals)
    if first is None:
        raise InputError("the file is empty, apart from comments and separators")
    options.refuse_all()
    if starts_with_number:
        return matrix.parse(text, name, decimals)
    return _from_keywords(text, name, plain, decimals)


def _has_rows(text: str) -> bool:
    return spreadsheet.is_table(text) or city_table.find_axes(tidied(text)) is not None


def _from_keywords(text: str, name: str, plain: bool, decimals: int | None) -> Instance:
    file = KeywordFile(text)
    name = file.text("NAME") or name
    kind = file.word("TYPE")
    if kind == "TOUR":
        raise file.error("TYPE", "this is a tour, but an instance is needed here")
    is_tsp = kind in ("", "TSP", "ATSP")
    if is_tsp and "CARS_NUMBER" not in file and "RETURN_RATE_SECTION" not in file:
        return tsplib.parse(file, name, plain, decimals)
    if is_tsp or kind in ("CARS", *DIALECT_TYPES) or (plain and "CARS_NUMBER" in file):
        return carslib.parse(file, name, plain, decimals)
    problem = f"TYPE {quoted(kind)} is not supported; cars-mip reads CaRS, TSP and ATSP"
    raise UnsupportedError(str(file.error("TYPE", problem)))

"""A map: a CSV table of cities with their coordinates, from which instances are generated."""

import csv
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import PlacedError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import is_numeral
from cars_mip.instances.labels import checked_coordinates, checked_names
from cars_mip.instances.limits import check_size
from cars_mip.instances.text import quoted

_SYNONYMS = {"city": "name", "latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}
_TITLE_LINES = 10


class CityTable(NamedTuple):
    names: tuple[str, ...] | None
    points: NDArray[np.float64]
    geographic: bool


def parse(text: str) -> CityTable | None:
    """The cities under a header with ``lat`` and ``lon``, or ``x`` and ``y``; ``None`` without one."""
    lines = text.split("\n")
    for number, line in enumerate(lines[:_TITLE_LINES], start=1):
        for delimiter in ",;\t|":
            titles = [title.strip().strip('"').strip().lower() for title in line.split(delimiter)]
            titles = [_SYNONYMS.get(title, title) for title in titles]
            for axes in (("lon", "lat"), ("x", "y")):
                if set(axes) <= set(titles):
                    return _table(_rows(lines, number, delimiter, titles), axes, "name" in titles)
    return None


def _rows(lines: list[str], header: int, delimiter: str, titles: list[str]) -> dict[int, dict[str, str]]:
    """Each row's cells by their titles, under the number of its line."""
    reader = csv.reader(lines[header:], delimiter=delimiter, skipinitialspace=delimiter != "\t")
    rows = {}
    try:
        for row in reader:
            line, values = header + reader.line_num, [cell.strip() for cell in row]
            if any(values[len(titles) :]):
                raise at_line(line, f"this row has {len(values)} cells, but the header has {len(titles)}")
            if any(values) and not values[0].startswith("#"):
                rows[line] = dict(zip(titles, values, strict=False))
    except csv.Error as error:
        raise at_line(header + reader.line_num, error) from None
    return rows


def _table(rows: dict[int, dict[str, str]], axes: tuple[str, str], named: bool) -> CityTable:
    check_size(len(rows), 1)
    points = [[_coordinate(row.get(axis, ""), axis, line) for axis in axes] for line, row in rows.items()]
    geographic = axes == ("lon", "lat")
    try:
        names = [row.get("name", "") for row in rows.values()]
        return CityTable(
            checked_names(names, "city", len(rows)) if named else None,
            checked_coordinates(points, len(rows), geographic),
            geographic,
        )
    except PlacedError as error:
        raise at_line(list(rows)[int(error.place[1])], error) from None


def _coordinate(cell: str, axis: str, line: int) -> float:
    numeral = cell.replace("\u2212", "-").replace(",", ".")
    if not is_numeral(numeral):
        raise at_line(line, f"{axis} must be a number, not {quoted(cell)}")
    if axis in ("x", "y") and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell):
        raise at_line(line, f"the comma in {quoted(cell)} is ambiguous; write decimals with a point")
    return float(numeral)

"""A map: a CSV table of cities with their coordinates, from which instances are generated."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import PlacedError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import is_numeral
from cars_mip.instances.formats.tables import Rows, find_table
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.labels import checked_coordinates, checked_names
from cars_mip.instances.validation.limits import check_size

_SYNONYMS = {"city": "name", "latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}


class CityTable(NamedTuple):
    names: tuple[str, ...] | None
    points: NDArray[np.float64]
    geographic: bool


def parse(text: str) -> CityTable | None:
    """The cities under a header with ``lat`` and ``lon``, or ``x`` and ``y``; ``None`` without one."""
    for axes in (("lon", "lat"), ("x", "y")):
        if (rows := find_table(text, axes, _SYNONYMS)) is not None:
            return _table(rows, axes)
    return None


def _table(rows: Rows, axes: tuple[str, str]) -> CityTable:
    check_size(len(rows), 1)
    points = [[_coordinate(row[axis], axis, line) for axis in axes] for line, row in rows.items()]
    geographic = axes == ("lon", "lat")
    try:
        names = [row["name"] for row in rows.values() if "name" in row]
        return CityTable(
            checked_names(names, "city", len(rows)) if names else None,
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

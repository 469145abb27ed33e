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
    bonus: list[float] | None = None


def parse(text: str, *, with_bonus: bool = False) -> CityTable | None:
    """The cities under a header with ``lat`` and ``lon``, or ``x`` and ``y``; ``None`` without one.

    A column ``bonus`` is ignored like any other, unless it is asked for.
    """
    for axes in (("lon", "lat"), ("x", "y")):
        if (rows := find_table(text, axes, _SYNONYMS)) is not None:
            return _table(rows, axes)._replace(bonus=_bonus(rows) if with_bonus else None)
    return None


def _table(rows: Rows, axes: tuple[str, str]) -> CityTable:
    check_size(len(rows), 1)
    points = [[_number(row[axis], axis, line) for axis in axes] for line, row in rows.items()]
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


def _bonus(rows: Rows) -> list[float] | None:
    bonus = {line: _number(row["bonus"], "bonus", line) for line, row in rows.items() if "bonus" in row}
    for line, value in bonus.items():
        if not 0 <= value <= 1e100:
            raise at_line(line, f"bonus must be from 0 to 1e100, not {quoted(rows[line]['bonus'])}")
    return list(bonus.values()) or None


def _number(cell: str, title: str, line: int) -> float:
    numeral = cell.replace("\u2212", "-").replace(",", ".")
    if not is_numeral(numeral):
        raise at_line(line, f"{title} must be a number, not {quoted(cell)}")
    if title not in ("lon", "lat") and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell):
        raise at_line(line, f"the comma in {quoted(cell)} is ambiguous; write decimals with a point")
    return float(numeral)

"""The road distances that a JSON instance gives once, for each car's ``per_km`` to multiply."""

from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from cars_mip.instances.errors import InputError, PlacedError
from cars_mip.instances.formats.decoding import decode
from cars_mip.instances.formats.distance_table import Table, read_table
from cars_mip.instances.formats.json_text import problem_at
from cars_mip.instances.io.files import read_bytes
from cars_mip.instances.text import printable, quoted
from cars_mip.instances.validation.alignment import Labels, order_of
from cars_mip.instances.validation.arrays import Place, cost_matrix
from cars_mip.instances.validation.precision import Floats
from cars_mip.instances.validation.scaling import checked_costs

_PLACE = ("distances",)


def table_beside(name: str, folder: Path | None) -> Table:
    # An instance from somebody else must not make us read, and quote in an error, any file that it likes.
    path = PureWindowsPath(name)  # which knows both kinds of separator
    if folder is None or path.anchor or ".." in path.parts:
        raise problem_at(_PLACE, f"must name a file in this file's folder or below it, not {quoted(name)}")
    try:
        data = read_bytes(folder.joinpath(*path.parts))
    except InputError as error:
        raise PlacedError(str(error), _PLACE) from None
    try:
        table = read_table(decode(data))
        try:
            return table._replace(costs=_checked(table.costs, len(table.costs)))
        except PlacedError as error:
            raise table.located(error) from None
    except InputError as error:
        raise PlacedError(f"{printable(name)}: {error}", _PLACE) from None


def road_distances(value: Any, table: Table | None, cities: Labels) -> Floats:
    """In the order of the cities, with inf where a road is closed."""
    if table is None:
        return _checked(value, len(cities))
    if len(table.costs) != len(cities):
        raise problem_at(
            _PLACE, f"has {len(table.costs)} rows in {quoted(value)}, but there are {len(cities)} cities"
        )
    try:
        order = order_of(table.names or cities, cities, "row")
    except InputError as error:
        raise PlacedError(f"{printable(value)} {error}", _PLACE) from None
    return table.costs[np.ix_(order, order)]


def priced(distances: Floats, rate: float, place: Place) -> Floats:
    """The costs at a rate, to 0.01 and halves up. A closed road stays closed, even if it would be free."""
    closed = np.isinf(distances)
    costs = np.where(closed, 0, distances)
    if float(costs.max()) * rate > 1e299:
        raise problem_at(place, "makes costs that are too large for a float")
    # The inner rounding restores the exact halves of a cent that floats fall just short of.
    costs = np.floor(np.round(costs * (rate * 100), 6) + 0.5) / 100
    costs[closed] = np.inf
    return costs


def _checked(matrix: Any, cities: int) -> Floats:
    is_open = np.ones((cities, cities), dtype=np.bool_)
    distances = checked_costs(cost_matrix(matrix, _PLACE, is_open), is_open, slice(0, cities), _PLACE)
    return np.where(is_open, distances, np.inf)

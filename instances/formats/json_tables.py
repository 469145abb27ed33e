"""The tables that a JSON instance names: for its cities, its cars, or a matrix."""

import os
import re
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar, cast

import numpy as np

from cars_mip.instances.errors import InputError, PlacedError
from cars_mip.instances.formats.any_table import announce, read_table
from cars_mip.instances.formats.cost_table import CostTable
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.geojson import refuse_other_maps
from cars_mip.instances.formats.json_text import fields, problem_at
from cars_mip.instances.formats.spreadsheet import rows_of
from cars_mip.instances.formats.table_options import Purpose, TableOptions
from cars_mip.instances.formats.workbook import text_of
from cars_mip.instances.io.files import read_bytes, split_sheet
from cars_mip.instances.text import printable, quoted, suggestion
from cars_mip.instances.validation.alignment import Labels, order_of
from cars_mip.instances.validation.arrays import Place, cost_matrix
from cars_mip.instances.validation.labels import default_names, name_key
from cars_mip.instances.validation.precision import Floats
from cars_mip.instances.validation.scaling import checked_costs
from cars_mip.instances.validation.titles import words_of

_T = TypeVar("_T")
_AMOUNT = re.compile(r"[^.\d]{0,4}\d[\d.,]*(?<!\.)[^.\d]{0,5}")
_NO_DAYS = {"h", "hrs", "hours", "min", "mins", "minutes", "seconds", "weeks", "km", "miles"}
_UNLISTED = {"fee": "one-way rentals that are not offered", "durations": "without a duration"}


def file_named(value: Any) -> str | None:
    """The file in ``"km.csv"`` or ``{"table": "km.csv"}``; ``None`` for any other value."""
    name = value.get("table") if isinstance(value, dict) else value
    return name if isinstance(name, str) else None


def read_beside(
    name: str, value: Any, folder: Path | None, place: Place, parse: Callable[[str, TableOptions], _T]
) -> _T:
    """``value`` is what the instance has at that place: the name, or an object with options."""
    stated = fields(value, place, ("table", "column", "decimal_mark")) if isinstance(value, dict) else {}
    # An instance from somebody else must not make us read, and quote in an error, any file that it likes.
    path = PureWindowsPath(name)  # which knows both kinds of separator
    if folder is None or path.anchor or ".." in path.parts:
        raise problem_at(place, f"must name a file in this file's folder or below it, not {quoted(name)}")
    file, sheet = split_sheet(os.path.join(folder, *path.parts))  # A Path would drop the ./ before a ~.
    try:
        data = read_bytes(file)
    except InputError as error:
        if _AMOUNT.fullmatch(name):
            cure = "write a number without quotes or a unit, since text names a table"
            raise problem_at(place, f"is {quoted(name)}, in quotes: {cure}") from None
        raise PlacedError(str(error), place) from None
    try:
        options = TableOptions(stated.get("column"), stated.get("decimal_mark"), cast(Purpose, place[-1]))
        refuse_other_maps(text := text_of(data, name, sheet, options.decimal_mark))
        return parse(text, options)
    except InputError as error:
        raise PlacedError(f"{printable(name)}: {error}", place) from None


def parse_matrix(text: str, options: TableOptions, has_dates: bool) -> CostTable:
    table = read_table(text, options)
    if options.purpose == "durations" and has_dates and table.kind == "square":
        line, (corner, *_) = rows_of(text, has_cities=True)[0]
        if words_of(corner) & _NO_DAYS and corner not in (table.names or ()):
            raise at_line(line, f"the corner says {quoted(corner)}, but with a start_date, times are in days")
    if options.purpose == "durations" and table.kind in ("points", "reply"):
        source = "coordinates" if table.kind == "points" else "a routing service's seconds"
        cure = "give a square table or a list of legs, in the unit of the stays and the windows"
        raise InputError(f"how many days a leg takes cannot be told from {source}: {cure}")
    try:
        return table._replace(costs=checked_matrix(table.costs, len(table.costs), ("costs",)))
    except PlacedError as error:
        raise table.located(error) from None


def for_cities(table: CostTable, name: str, cities: Labels, place: Place) -> CostTable:
    """In the order of the cities. A list of legs need not mention them all."""
    try:
        table = _spread(table, cities) if table.kind == "legs" else _sorted(table, cities)
    except InputError as error:
        raise PlacedError(f"{printable(name)} {error}", place) from None
    if place == ("distances",) and table.kind == "reply":
        if table.kilometres is None:
            raise problem_at(
                place, f"names {quoted(name)}, which has only times or weights: ask the service for distances"
            )
        table = table._replace(costs=table.costs * table.kilometres, note="")
    announce(table, name, _UNLISTED.get(str(place[-1]), "closed roads"))
    return table


def checked_matrix(matrix: Any, cities: int, place: Place) -> Floats:
    """With inf where a pair is forbidden."""
    is_open = np.ones((cities, cities), dtype=np.bool_)
    costs = checked_costs(cost_matrix(matrix, place, is_open), is_open, slice(0, cities), place)
    return np.where(is_open, costs, np.inf)


def _sorted(table: CostTable, cities: Labels) -> CostTable:
    if len(table.costs) != len(cities):
        raise InputError(f"has {len(table.costs)} rows, but there are {len(cities)} cities")
    names = table.names or cities
    if table.kind == "reply" and set(map(name_key, names)) != set(map(name_key, cities)):
        _refuse_other_order(names, cities)
        names = cities  # Its names are streets or addresses.
    order = order_of(names, cities, "row")
    points = None if table.points is None else table.points[order]
    entries = np.ix_(order, order)
    lines = None if table.lines is None else table.lines[entries]
    return table._replace(names=cities, costs=table.costs[entries], lines=lines, points=points)


def _refuse_other_order(addresses: Labels, cities: Labels) -> None:
    """A city may be a part of an address, as Lund is of "Kyrkogatan 4, 222 22 Lund, Sweden"."""
    parts = [{name_key(re.sub(r"\S*\d\S*", "", part)) for part in it.split(",")} for it in addresses]
    position = {name_key(name): city for city, name in enumerate(cities)}
    for row, named in enumerate(parts):
        others = [city for city in map(position.get, named) if city is not None]
        if len(others) == 1 and name_key(cities[others[0]]) not in parts[others[0]]:
            problem = f"has {quoted(addresses[row])} in the place of the city {quoted(cities[row])}"
            raise InputError(f"{problem}: list the cities in the order of the request")


def _spread(table: CostTable, cities: Labels) -> CostTable:
    index = {name_key(name): city for city, name in enumerate(cities)}
    for name in table.names or ():
        if name not in index:
            hint = "; name the cities in 'cities'" if cities == default_names(len(cities)) else ""
            raise InputError(f"names an unknown city, {quoted(name)}{hint or suggestion(name, index)}")
    listed = np.ix_(*[[index[name] for name in table.names or ()]] * 2)
    costs, lines = np.where(np.eye(len(cities)), 0, np.inf), np.zeros((len(cities),) * 2, np.int32)
    costs[listed], lines[listed] = table.costs, np.asarray(table.lines)
    return table._replace(names=cities, costs=costs, lines=lines)

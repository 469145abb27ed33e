"""Telling the kinds of table apart, and a table as an instance with one car."""

import re
from typing import Any

import numpy as np

from cars_mip.instances.errors import PlacedError, ReadingWarning
from cars_mip.instances.formats import city_table, geojson, leg_list, routing_reply, square_table
from cars_mip.instances.formats.cost_table import CostTable
from cars_mip.instances.formats.distances import distances_between, priced
from cars_mip.instances.formats.json_text import interpret
from cars_mip.instances.formats.leg_columns import find_layout
from cars_mip.instances.formats.spreadsheet import is_matrix, rows_of
from cars_mip.instances.formats.square_labels import with_single_labels
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.instance import Instance
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.precision import Floats, warn, wipes_out_short_legs

_SMALL_MAP = 10


def read_table(text: str, options: TableOptions) -> CostTable:
    if re.match(r"\s*+(\[\s*+)?\{", text):
        return interpret(text, lambda document: from_json(document, options))
    rows = rows_of(text, has_cities=True)
    if rows and is_matrix(with_single_labels(rows)):
        return square_table.parse(rows, options)
    legs = find_layout(rows, are_fees=options.purpose == "fee")
    if legs and (legs.is_certain or options.column is not None):
        return leg_list.parse(legs, options)
    if cities := city_table.parse(text, options, guess_names=True):
        distances = distances_between(cities.points, cities.geographic)
        note = f"unused columns: {', '.join(map(quoted, cities.unused))}" if cities.unused else ""
        return CostTable(cities.names, distances, None, "points", note, cities.points, cities.geographic)
    return square_table.parse(rows, options) if legs is None else leg_list.parse(legs, options)


def from_json(document: Any, options: TableOptions) -> CostTable:
    if geojson.is_map(document):
        return geojson.parse(document, options).as_table()
    return routing_reply.parse(document, options)


def costs_of(table: CostTable, decimals: int | None) -> Floats:
    """A list of cities gives distances to 0.01, as ``per_km`` does, unless that is too coarse for it."""
    if table.kind != "points" or decimals is not None or table.costs.max() < _SMALL_MAP:
        return table.costs
    rounded = priced(table.costs, 1, ())
    return table.costs if wipes_out_short_legs(table.costs, rounded) else rounded


def as_instance(table: CostTable, name: str, decimals: int | None) -> Instance:
    try:
        instance = Instance(
            [costs_of(table, decimals)],
            0,
            road_open=True,
            name=name,
            city_names=table.names,
            coordinates=table.points,
            geographic=table.geographic,
            decimals=decimals,
        )
    except PlacedError as error:
        raise table.located(error) from None
    announce(table, name, "closed roads")
    return instance


def announce(table: CostTable, name: str, unlisted: str) -> None:
    """Say how the table was read. ``unlisted`` is what becomes of the pairs that a list of legs lacks."""
    notes = [table.note]
    if table.kind == "legs" and (pairs := np.count_nonzero(np.triu(np.asarray(table.lines) == 0, 1))):
        notes.append(f"pairs of cities that are not listed ({pairs}) are {unlisted}")
    if any(notes):
        warn(name, "; ".join(filter(None, notes)), ReadingWarning)

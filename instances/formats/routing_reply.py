"""The saved matrix reply of a routing service: OSRM, openrouteservice or Valhalla."""

from typing import Any

import numpy as np

from cars_mip.instances.errors import PlacedError
from cars_mip.instances.formats.cost_table import CostTable
from cars_mip.instances.formats.json_text import fields, items, problem_at, shown
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.validation.alignment import Labels
from cars_mip.instances.validation.arrays import Place
from cars_mip.instances.validation.labels import checked_coordinates, is_number, is_text, name_key
from cars_mip.instances.validation.limits import check_size
from cars_mip.instances.validation.precision import Floats
from cars_mip.instances.validation.shapes import city_far_from_itself

_VALHALLA = "sources_to_targets"
_ASK_AGAIN = "ask the service for all pairs of the same locations, in the same order"
#: By a service's word for it: the unit's name, and its kilometres.
_UNITS = {
    "m": ("metres", 0.001),
    **dict.fromkeys(("km", "kilometers"), ("kilometres", 1.0)),
    **dict.fromkeys(("mi", "miles"), ("miles", 1.609344)),
}


def is_reply(document: Any) -> bool:
    """OSRM always has a ``code``, openrouteservice has ``metadata``, and an instance has ``cars``."""
    signs = {_VALHALLA, "durations", "code", "sources", "metadata", "error"}
    return isinstance(document, dict) and "cars" not in document and bool(signs & document.keys())


def parse(document: Any, options: TableOptions) -> CostTable:
    """Its distances, or else its times. A null in either closes the road."""
    if not is_reply(document):
        raise problem_at((), "is no matrix reply of OSRM, openrouteservice or Valhalla")
    if document.get("code", "Ok") != "Ok" or "error" in document:
        error = document.get("error", document)
        said = error.get("message", error.get("code")) if isinstance(error, dict) else error
        raise problem_at((), f"is a routing service's error, not a matrix: {shown(said)}")
    matrices = _matrices(document)
    if (key := options.column or next(iter(matrices))) not in matrices:
        raise problem_at((), f"has no {shown(key)}; choose among {', '.join(matrices)}")
    costs = np.where(np.isinf(list(matrices.values())).any(axis=0), np.inf, matrices[str(key)])
    names, points = _locations(document, len(costs))
    table = CostTable(names, costs, kind="reply", points=points, geographic=points is not None)
    lists_targets = points is not None and (document.get("targets") or document.get("destinations"))
    if not lists_targets and (city := city_far_from_itself(costs)) is not None:
        problem = f"is {costs[city, city]:g}, so the targets are not the sources"
        raise table.error_at(city, city, f"{problem}: {_ASK_AGAIN}")
    np.fill_diagonal(costs, 0)
    if key == "durations":
        note, kilometres = "the costs are the reply's times, in seconds", None
    else:
        unit, kilometres = _unit(document)
        note = f"the costs are the reply's distances, in {unit}"
    if isinstance(estimates := document.get("fallback_speed_cells"), list) and estimates:
        note += f"; pairs without a road ({len(estimates)}) have the service's straight-line estimates"
    return table._replace(note=note, kilometres=kilometres)


def _matrices(document: dict[str, Any]) -> dict[str, Floats]:
    """Its distances and its durations, as far as it has them."""
    holder, place = (document[_VALHALLA], (_VALHALLA,)) if _VALHALLA in document else (document, ())
    matrices = {}
    for key, key_of_pair in (("distances", "distance"), ("durations", "time")):
        if isinstance(holder, list):  # Valhalla's verbose layout has an object for each pair.
            if key == "distances" or key_of_pair in holder[0][0]:
                matrices[key] = _matrix(holder, place, key_of_pair)
        elif fields(holder, place, None).get(key) is not None:
            matrices[key] = _matrix(holder[key], (*place, key), None)
    if not matrices:
        raise problem_at(place, "looks like a routing reply, but has neither distances nor durations")
    if len({len(matrix) for matrix in matrices.values()}) > 1:
        raise problem_at(place, f"has distances and durations of different sizes: {_ASK_AGAIN}")
    return matrices


def _matrix(rows: Any, place: Place, key: str | None) -> Floats:
    cities = len(items(rows, place))
    for origin, row in enumerate(rows):
        if len(items(row, (*place, origin))) != cities:
            shape = f"has {len(row)} destinations for {cities} sources"
            raise problem_at((*place, origin), f"{shape}: {_ASK_AGAIN}")
    check_size(cities, 1)
    costs = np.zeros((cities, cities))
    for origin, row in enumerate(rows):
        for city, entry in enumerate(row):
            at: Place = (*place, origin, city)
            value = entry if key is None else fields(entry, at, None, [key])[key]
            if key and (entry.get("from_index", origin), entry.get("to_index", city)) != (origin, city):
                raise problem_at(at, "is out of order: from_index and to_index must be its row and column")
            if value is not None and (not is_number(value) or (value < 0 and origin != city)):
                raise problem_at(at, f"must be a number from 0 up, or null for no road, not {shown(value)}")
            costs[origin, city] = np.inf if value is None else value
    return costs


def _unit(document: dict[str, Any]) -> tuple[str, float]:
    """OSRM has only metres. openrouteservice repeats the query, and Valhalla's default is kilometres."""
    query = "info" if "info" in document and "metadata" not in document else "metadata"  # Before version 5.
    place: Place = ("units",) if _VALHALLA in document else (query, "query", "units")
    word: Any = document
    for key in place:
        word = word.get(key) if isinstance(word, dict) else None
    if word is None:
        word = "km" if _VALHALLA in document else "m"
    if not isinstance(word, str) or word.lower() not in _UNITS:
        raise problem_at(place, f"must be one of {', '.join(_UNITS)}, not {shown(word)}")
    return _UNITS[word.lower()]


def _locations(document: dict[str, Any], cities: int) -> tuple[Labels | None, Floats | None]:
    """The names are those of streets, and are kept only if they tell the cities apart."""
    other = "targets" if _VALHALLA in document else "destinations"
    sources, targets = (_flat(document.get(key)) for key in ("sources", other))
    if len(sources) != cities:
        return None, None
    points, ends = (
        [it.get("location", [it.get("lon"), it.get("lat")]) for it in side] for side in (sources, targets)
    )
    if len(ends) == cities and ends != points:
        raise problem_at((other,), f"must be the sources: {_ASK_AGAIN}")
    names: list[Any] = [source.get("name") for source in sources]
    named = len({name_key(name) for name in names if is_text(name)} - {""}) == cities
    try:
        return tuple(names) if named else None, checked_coordinates(points, cities, geographic=True)
    except PlacedError:
        return tuple(names) if named else None, None


def _flat(locations: Any) -> list[dict[str, Any]]:
    """Older versions of Valhalla wrap the list in another. A location that was not found is null."""
    if isinstance(locations, list) and len(locations) == 1:
        locations = locations[0]
    return [it if isinstance(it, dict) else {} for it in locations] if isinstance(locations, list) else []

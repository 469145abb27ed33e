"""The saved matrix reply of a routing service: OSRM, openrouteservice, Valhalla, GraphHopper or Google."""

from typing import Any

import numpy as np

from cars_mip.instances.errors import InputError, PlacedError
from cars_mip.instances.formats import google_reply
from cars_mip.instances.formats.cost_table import CostTable
from cars_mip.instances.formats.google_reply import ASK_AGAIN
from cars_mip.instances.formats.json_text import fields, items, problem_at, shown
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.text import printable, quoted
from cars_mip.instances.validation.alignment import Labels
from cars_mip.instances.validation.arrays import Place
from cars_mip.instances.validation.labels import checked_coordinates, is_number, is_text, name_key
from cars_mip.instances.validation.limits import check_size
from cars_mip.instances.validation.precision import Floats
from cars_mip.instances.validation.shapes import city_far_from_itself

_VALHALLA = "sources_to_targets"
#: Keys that a reply or a service's error has, and that an instance without its cars is unlikely to have.
_SIGNS = {_VALHALLA, "durations", "code", "sources", "metadata", "error", "rows", "error_message"}
_SIGNS |= {"times", "weights", "info", "hints", "message", "job_id", "solution"}
#: The matrices that are no distances. GraphHopper calls its durations times.
_OTHER_COSTS = {"durations": "times, in seconds", "times": "times, in seconds", "weights": "weights"}
#: By a service's word for it: the unit's name, and its kilometres.
_UNITS = {
    "m": ("metres", 0.001),
    **dict.fromkeys(("km", "kilometers"), ("kilometres", 1.0)),
    **dict.fromkeys(("mi", "miles"), ("miles", 1.609344)),
}


def is_reply(document: Any) -> bool:
    if not isinstance(document, dict):
        return google_reply.is_route_matrix(document)
    return bool(_SIGNS & document.keys()) and not {"cars", "cities", "tour"} & document.keys()


def parse(document: Any, options: TableOptions) -> CostTable:
    """Its distances, or else its times. A null in either closes the road."""
    if not is_reply(document):
        services = "OSRM, openrouteservice, Valhalla, GraphHopper or Google"
        raise problem_at((), f"is neither GeoJSON nor a matrix reply of {services}")
    document = _unwrapped(document)
    matrices = _matrices(document)
    key = "times" if options.column == "durations" and "times" in matrices else options.column
    if (key := key or next(iter(matrices))) not in matrices:
        raise problem_at((), f"has no {shown(key)}; choose among {', '.join(matrices)}")
    costs = np.where(np.isinf(list(matrices.values())).any(axis=0), np.inf, matrices[str(key)])
    names, points = _locations(document, len(costs))
    table = CostTable(names, costs, kind="reply", points=points, geographic=points is not None)
    lists_targets = points is not None and (document.get("targets") or document.get("destinations"))
    if not lists_targets and (city := city_far_from_itself(costs)) is not None:
        problem = f"is {costs[city, city]:g}, so the targets are not the sources"
        raise table.error_at(city, city, f"{problem}: {ASK_AGAIN}")
    np.fill_diagonal(costs, 0)
    if key in _OTHER_COSTS:
        note, kilometres = f"the costs are the reply's {_OTHER_COSTS[str(key)]}", None
    else:
        unit, kilometres = _unit(document)
        note = f"the costs are the reply's distances, in {unit}"
    if isinstance(estimates := document.get("fallback_speed_cells"), list) and estimates:
        note += f"; pairs without a road ({len(estimates)}) have the service's straight-line estimates"
    return table._replace(note=note, kilometres=kilometres)


def _unwrapped(document: Any) -> Any:
    """Refuse an error and an unfinished job, and restate Google's layouts."""
    parts = document if isinstance(document, list) else [document]
    for part in parts:
        if isinstance(part, dict) and (said := _error_in(part)) is not None:
            raise InputError(f"this is a routing service's error, not a matrix: {printable(str(said)[:300])}")
    if isinstance(document, list):
        return google_reply.from_route_matrix(document)
    if "rows" in document:
        return google_reply.from_distance_matrix(document)
    is_job = "job_id" in document or "solution" in document
    if is_job and (document.get("status", "finished") != "finished" or not document.get("solution")):
        raise problem_at((), "is a job that has not finished: fetch its solution once its status is finished")
    return document


def _error_in(reply: dict[str, Any]) -> Any:
    """What the service says, if this is an error."""
    if (error := reply.get("error")) is not None:
        return error.get("message", error.get("code", "")) if isinstance(error, dict) else error
    if "code" in reply:
        return None if reply["code"] == "Ok" else reply.get("message", reply["code"])
    if "rows" in reply and reply.get("status", "OK") != "OK":
        return reply.get("error_message", reply["status"])
    return reply.get("message") or reply.get("error_message") or None


def _matrices(document: dict[str, Any]) -> dict[str, Floats]:
    """Its distances, its times and its weights, as far as it has them."""
    place = next(((key,) for key in (_VALHALLA, "solution") if key in document), ())
    holder = document[place[0]] if place else document
    if isinstance(holder, list):  # Valhalla's verbose layout has an object for each pair.
        matrices = {"distances": _matrix(holder, place, "distance")}
        if "time" in holder[0][0]:
            matrices["durations"] = _matrix(holder, place, "time")
        return matrices
    _refuse_lost_points(fields(holder, place, None), place)
    keys = [key for key in ("distances", *_OTHER_COSTS) if holder.get(key) not in (None, [])]
    matrices = {key: _matrix(holder[key], (*place, key), None) for key in keys}
    if not matrices:
        raise problem_at(place, "looks like a routing reply, but has neither distances nor durations")
    if len({len(matrix) for matrix in matrices.values()}) > 1:
        raise problem_at(place, f"has distances and durations of different sizes: {ASK_AGAIN}")
    return matrices


def _refuse_lost_points(reply: dict[str, Any], place: Place) -> None:
    """With fail_fast=false, GraphHopper gives nulls for a point that it did not find, as for no road."""
    for at, hint in enumerate(_flat([reply.get("hints")])):
        if lost := hint.get("invalid_from_points") or hint.get("invalid_to_points"):
            problem = f"says that the points {quoted(lost)} were not found: correct them, and ask again"
            raise problem_at((*place, "hints", at), problem)


def _matrix(rows: Any, place: Place, key: str | None) -> Floats:
    cities = len(items(rows, place))
    for origin, row in enumerate(rows):
        if len(items(row, (*place, origin))) != cities:
            shape = f"has {len(row)} destinations for {cities} sources"
            raise problem_at((*place, origin), f"{shape}: {ASK_AGAIN}")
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
        raise problem_at((other,), f"must be the sources: {ASK_AGAIN}")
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

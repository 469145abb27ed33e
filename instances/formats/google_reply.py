"""Google's two matrix replies, restated in the layout of OSRM's."""

import re
from itertools import permutations
from typing import Any

from cars_mip.instances.formats.json_text import JsonObject, fields, items, problem_at, shown
from cars_mip.instances.validation.arrays import Place
from cars_mip.instances.validation.labels import is_number, is_whole
from cars_mip.instances.validation.limits import MAX_CITIES

ASK_AGAIN = "ask the service for all pairs of the same locations, in the same order"
_FIELD_MASK = "ask for the fields originIndex, destinationIndex, status, condition and distanceMeters"
#: By name, and by the number that the client libraries save.
_EXISTS, _NO_ROUTE = ("ROUTE_EXISTS", 1), ("ROUTE_NOT_FOUND", 2)
#: The code of a status that says no more than ROUTE_NOT_FOUND does.
_NOT_FOUND = 5
#: A route of 0 metres takes no more seconds than this.
_STANDSTILL = 60


def is_route_matrix(document: Any) -> bool:
    signs = {"originIndex", "destinationIndex", "distanceMeters", "duration", "condition", "error"}
    return isinstance(document, list) and any(
        isinstance(element, dict) and signs & _camel_case(element).keys() for element in document
    )


def from_distance_matrix(document: dict[str, Any]) -> JsonObject:
    """A row of elements for each origin. Only ZERO_RESULTS says that there is no road."""
    stated = _camel_case(document)
    origins = items(stated.get("originAddresses", []), ("origin_addresses",))
    if stated.get("destinationAddresses", origins) != origins:
        raise problem_at(("destination_addresses",), f"must be the origin_addresses: {ASK_AGAIN}")
    rows = items(document["rows"], ("rows",))
    if origins and len(origins) != len(rows):
        raise problem_at(("rows",), f"has {len(rows)} rows for {len(origins)} addresses: {ASK_AGAIN}")
    pairs = []
    for origin, row in enumerate(rows):
        place = ("rows", origin, "elements")
        elements = items(fields(row, place[:2], None, ["elements"])["elements"], place)
        if len(elements) != len(rows):
            raise problem_at(place, f"has {len(elements)} destinations for {len(rows)} sources: {ASK_AGAIN}")
        pairs.append([_element(element, (*place, city)) for city, element in enumerate(elements)])
    return _restated(pairs, [{"name": address} for address in origins])


def from_route_matrix(elements: list[Any]) -> JsonObject:
    """A list of pairs in any order, in which a field that is 0 is left out."""
    routes: dict[tuple[int, int], dict[str, Any]] = {}
    elements = [_camel_case(fields(element, (at,), None)) for at, element in enumerate(elements)]
    has_metres = any("distanceMeters" in element for element in elements)
    for at, element in enumerate(elements):
        origin, city = element.get("originIndex", 0), element.get("destinationIndex", 0)
        if not all(is_whole(index) and 0 <= index < MAX_CITIES for index in (origin, city)):
            raise problem_at((at,), f"must have an origin and a destination from 0 to {MAX_CITIES - 1}")
        if (origin, city) in routes:
            cure = f"save the reply to one request, and {_FIELD_MASK}"
            raise problem_at((at,), f"repeats the pair from {origin} to {city}: {cure}")
        routes[origin, city] = _route(element, (at,), has_metres, is_leg=origin != city)
    cities = 1 + max(map(max, routes))
    for origin, city in permutations(range(cities), 2):
        if (origin, city) not in routes:
            raise problem_at((), f"lacks the pair from {origin} to {city}: {ASK_AGAIN}")
    standstill = {"distances": 0, "durations": 0}
    return _restated([[routes.get((i, j), standstill) for j in range(cities)] for i in range(cities)], [])


def _element(element: Any, place: Place) -> dict[str, Any]:
    status = fields(element, place, None).get("status", "OK")
    if status == "ZERO_RESULTS":
        return {"distances": None, "durations": None}
    if status != "OK":
        cure = "correct the address that was not found" if status == "NOT_FOUND" else "ask for it again"
        raise problem_at(place, f"has the status {shown(status)}, so this road is unknown: {cure}")
    return {
        f"{key}s": _amount(fields(element[key], (*place, key), None).get("value"), (*place, key, "value"))
        for key in ("distance", "duration")
        if key in element
    }


def _route(element: dict[str, Any], place: Place, has_metres: bool, *, is_leg: bool) -> dict[str, Any]:
    status = fields(element.get("status") or JsonObject([]), (*place, "status"), None)
    code, condition = status.get("code", 0), element.get("condition")
    if condition in _NO_ROUTE and code in (0, _NOT_FOUND):
        return {"distances": None, "durations": None}
    if code:
        error = shown(status.get("message", code))
        raise problem_at(place, f"has the error {error}, so this road is unknown: ask for it again")
    metres = _amount(element.get("distanceMeters", 0), (*place, "distanceMeters"))
    seconds = _seconds(element.get("duration") or "0s", (*place, "duration"))
    is_free = not (metres if has_metres else seconds)
    if is_leg and is_free and (condition not in _EXISTS or seconds > _STANDSTILL):
        raise problem_at(place, f"has no distance, and does not say that there is no road: {_FIELD_MASK}")
    route = {"distances": metres} if has_metres else {}
    if element.get("duration") or not is_leg or (has_metres and not metres):
        route["durations"] = seconds
    return route


def _seconds(duration: Any, place: Place) -> float:
    """From "90s", or from the object that the library for Node.js saves."""
    text = f"{duration.get('seconds', 0)}s" if isinstance(duration, dict) else str(duration)
    if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]+)?s", text):
        raise problem_at(place, f'must be seconds, as in "90s", not {shown(duration)}')
    return float(text[:-1])


def _amount(value: Any, place: Place) -> float:
    if not is_number(value) or value < 0:
        raise problem_at(place, f"must be a number from 0 up, not {shown(value)}")
    return float(value)


def _restated(pairs: list[list[dict[str, Any]]], sources: list[dict[str, Any]]) -> JsonObject:
    """With the distances and the durations, each if every pair has it."""
    keys = [key for key in ("distances", "durations") if all(key in pair for row in pairs for pair in row)]
    matrices = [(key, [[pair[key] for pair in row] for row in pairs]) for key in keys]
    return JsonObject([*matrices, ("sources", sources)])


def _camel_case(document: dict[str, Any]) -> dict[str, Any]:
    """Some of Google's client libraries write origin_index, and others originIndex."""
    return {re.sub("_(.)", lambda it: it[1].upper(), key): value for key, value in document.items()}

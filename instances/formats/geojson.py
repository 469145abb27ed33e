"""Places in GeoJSON: a FeatureCollection of points."""

import re
from typing import Any, NamedTuple

from cars_mip.instances.errors import InputError, PlacedError
from cars_mip.instances.formats.cost_table import CostTable
from cars_mip.instances.formats.distances import great_circle_distances
from cars_mip.instances.formats.json_text import JsonObject, fields, items, problem_at, shown
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.text import quoted, suggestion
from cars_mip.instances.validation.arrays import Place
from cars_mip.instances.validation.labels import checked_coordinates, checked_names, is_whole, name_key
from cars_mip.instances.validation.limits import check_size
from cars_mip.instances.validation.precision import Floats
from cars_mip.instances.validation.titles import NAMES, NUMBERINGS, words_of

#: WGS 84, and the systems in degrees that agree with it to a few metres: ETRS89, NAD83 and SIRGAS 2000.
_DEGREES = re.compile(r"(?i)\b(?:CRS:?8[34]h?|4326|4979|4258|4269|4674)\b")
#: The words in the properties that only say how to draw a place.
_STYLE = {"marker", "icon", "stroke", "fill", "style", "color"}
_OTHER_MAPS = {
    "GPX": r"<(?:[^>]*+>\s*+<){0,9}?gpx\b",
    "KML": r"<(?:[^>]*+>\s*+<){0,9}?(?:kml|Placemark)\b",
    "line-delimited GeoJSON": r'(?=[^\n]*"Feature")\{[^\n]*\},?\s*\n\s*\{',
}


class Places(NamedTuple):
    names: tuple[str, ...] | None
    points: Floats
    #: The other properties: a value for each place, or None.
    properties: dict[str, list[Any]]
    #: How the places were named, where that is not plain.
    notes: list[str]

    @property
    def note(self) -> str:
        unused = [f"unused properties: {', '.join(map(quoted, self.properties))}"] if self.properties else []
        return "; ".join(self.notes + unused)

    def as_table(self) -> CostTable:
        distances = great_circle_distances(self.points)
        return CostTable(self.names, distances, None, "points", self.note, self.points, geographic=True)


def refuse_other_maps(text: str) -> None:
    for kind, opening in _OTHER_MAPS.items():
        if re.match(rf"\s*+{opening}", text):
            cure = (
                "save its places as one GeoJSON FeatureCollection, or as CSV with the columns name, lat, lon"
            )
            raise InputError(f"this is {kind}, which is not read: {cure}")


def is_map(document: Any) -> bool:
    if isinstance(document, list):
        return any(map(is_map, document[:1]))
    signs = {"features", "geometry", "geometries", "coordinates", "arcs"}
    return (
        isinstance(document, dict)
        and "cars" not in document
        and "type" in document
        and bool(signs & {*document})
    )


def parse(document: Any, options: TableOptions) -> Places:
    """``options.column`` is the property that names the places."""
    if not isinstance(document, dict) or document.get("type") != "FeatureCollection":
        raise problem_at((), "must be a GeoJSON FeatureCollection, with a Point for each place")
    _check_degrees(fields(document, (), None, ["features"]), ())
    features = items(document["features"], ("features",))
    check_size(len(features), 1)
    positions = [_position(feature, ("features", at)) for at, feature in enumerate(features)]
    stated = [
        fields(feature.get("properties") or JsonObject([]), ("features", at, "properties"), None)
        for at, feature in enumerate(features)
    ]
    keys = dict.fromkeys(key for row in stated for key, value in row.items() if value not in (None, ""))
    columns = {key: [row.get(key) for row in stated] for key in keys if not words_of(key) & _STYLE}
    key = _key_of_names(columns, options)
    names = None if key is None else [str(it) if is_whole(it) else it for it in columns.pop(key)]
    try:
        points = checked_coordinates(positions, len(features), geographic=True)
        checked = names and checked_names(names, "city", len(features))
    except PlacedError as error:
        cure = "GeoJSON has degrees, with the longitude first"
        if error.place[0] != "coordinates":
            cure = f"correct it, or choose another property with {options.how_to_give('column', 'NAME')}"
        raise PlacedError(f"{error}: {cure}", ("features", error.place[1])) from None
    is_plain = key is None or key.lower() == "name" or options.column is not None
    return Places(checked or None, points, columns, [] if is_plain else [f"the names are from {quoted(key)}"])


def _position(feature: Any, place: Place) -> list[Any]:
    """Without its height. GIS programs often save a point as a MultiPoint of one."""
    geometry = fields(feature, place, None).get("geometry")
    kind, position = (
        geometry.get(key) if isinstance(geometry, dict) else None for key in ("type", "coordinates")
    )
    if kind == "MultiPoint" and isinstance(position, list) and len(position) == 1:
        kind, position = "Point", position[0]
    if kind != "Point" or not position:
        found = f"is a {shown(kind)}" if kind and position else "has no position"
        raise problem_at(place, f"{found}, but each place must be one Point: correct or remove it")
    _check_degrees(feature, place)
    _check_degrees(feature["geometry"], (*place, "geometry"))
    return items(position, (*place, "geometry", "coordinates"))[:2]


def _check_degrees(member: dict[str, Any], place: Place) -> None:
    if member.get("crs") is not None and not _DEGREES.search(str(member["crs"])):
        cure = "export the places in WGS 84 (EPSG:4326), or projected ones as CSV with the columns x and y"
        raise problem_at((*place, "crs"), f"is not known to be longitude and latitude: {cure}")


def _key_of_names(columns: dict[str, list[Any]], options: TableOptions) -> str | None:
    """``name``; else the only one that tells the places apart: like a name, of words, or a numbering."""
    if options.column is not None:
        if (chosen := str(options.column)) not in columns:
            hint = suggestion(chosen, columns) or f"; they have {', '.join(map(quoted, columns)) or 'none'}"
            raise InputError(f"the places have no property {quoted(chosen)}{hint}")
        return chosen
    titled = [key for key in columns if words_of(key) & {*NAMES, "title"}]
    distinct = [key for key, values in columns.items() if _tell_apart(values)]
    worded = [key for key in distinct if all(isinstance(it, str) and words_of(it) for it in columns[key])]
    for keys in (
        [key for key in distinct if key.lower() == "name"],
        [key for key in worded if key in titled],
        [key for key in titled if key.lower() == "name"],  # Its fault is then named.
        worded,
        [key for key in distinct if words_of(key) & (NAMES | NUMBERINGS)],
    ):
        if len(keys) > 1:
            cure = f"choose one with {options.how_to_give('column', 'NAME')}"
            raise InputError(
                f"each of the properties {', '.join(map(quoted, keys))} may name the places: {cure}"
            )
        if keys:
            return keys[0]
    return None


def _tell_apart(values: list[Any]) -> bool:
    names = {name_key(str(value)) for value in values if isinstance(value, str) or is_whole(value)}
    return len(names - {""}) == len(values)

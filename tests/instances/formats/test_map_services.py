"""The replies of Google and GraphHopper, and places on a map."""

import json
from contextlib import suppress
from copy import deepcopy
from itertools import product

import numpy as np
import pytest

from cars_mip import InputError, ReadingWarning, generate, read
from cars_mip.instances.rules.calendar import Calendar
from tests.instances.formats.test_lists_and_replies import costs, fleet

pytestmark = pytest.mark.filterwarnings("ignore::cars_mip.ReadingWarning")

#: The last two cities are at one place, and no road leads from the second to the first.
METRES = [[0, 1200, 1700, 1700], [None, 0, 2500, 2500], [1800, 2600, 0, 0], [1800, 2600, 0, 0]]
SECONDS = [[it and it // 10 for it in row] for row in METRES]
ADDRESSES = ["Storgatan 1, 222 22 Lund, Sweden", "Ystad, Sweden", "Åhus, Sweden", "Hamnen, Åhus"]
PER_KM = [{"travel": {"per_km": 1000}, "fee": 0}]


def closed(rows):
    return [[np.inf if it is None else it for it in row] for row in rows]


def element(metres):
    if metres is None:
        return {"status": "ZERO_RESULTS"}
    return {
        "status": "OK",
        "distance": {"text": "1 mi", "value": metres},
        "duration": {"value": metres // 10},
    }


def route(origin, city):
    metres = METRES[origin][city]
    stated = {"originIndex": origin, "destinationIndex": city, "distanceMeters": metres}
    found = {"condition": "ROUTE_EXISTS", "duration": f"{SECONDS[origin][city]}s"}
    rest = {"condition": "ROUTE_NOT_FOUND"} if metres is None else found
    return {key: value for key, value in stated.items() if value} | rest | {"status": {}}


def as_python_saves(it):
    names = {"originIndex": "origin_index", "destinationIndex": "destination_index"}
    names["distanceMeters"] = "distance_meters"
    condition = 1 if it["condition"] == "ROUTE_EXISTS" else 2
    return {names[key]: it.get(key, 0) for key in names} | {
        "condition": condition,
        "duration": it.get("duration"),
    }


def without(key, elements):
    return [{name: value for name, value in it.items() if name != key} for it in elements]


GOOGLE = {
    "destination_addresses": ADDRESSES,
    "origin_addresses": ADDRESSES,
    "rows": [{"elements": [*map(element, row)]} for row in METRES],
    "status": "OK",
}
ROUTES = [route(*pair) for pair in product((2, 0, 3, 1), (1, 3, 0, 2))]
HINTS = [{"message": "Connection not found", "point_pairs": [[1, 0]]}]
HOPPER = {"distances": METRES, "times": SECONDS, "weights": SECONDS, "hints": HINTS, "info": {"took": 1}}
JOB = {"job_id": "a1", "status": "finished", "solution": HOPPER}
REPLIES = [GOOGLE, ROUTES, [*map(as_python_saves, ROUTES)], HOPPER, JOB]


def place(lon, lat, **properties):
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [lon, lat]},
        "properties": properties,
    }


def places(**columns):
    rows = [{key: values[at] for key, values in columns.items()} for at in range(3)]
    features = [place(lon, lat, **row) for lon, lat, row in zip((0, 1, 0), (0, 0, 2), rows, strict=True)]
    return {"type": "FeatureCollection", "features": features}


def changed(document, *path, to):
    holder = document = deepcopy(document)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = to
    return document


@pytest.fixture
def load(tmp_path):
    def run(content, **options):
        (tmp_path / "file").write_text(content if isinstance(content, str) else json.dumps(content))
        return read(tmp_path / "file", **options)

    return run


@pytest.mark.parametrize("reply", REPLIES)
def test_a_reply_is_an_instance_or_a_table(load, tmp_path, reply):
    with pytest.warns(ReadingWarning, match="distances, in metres"):
        assert costs(load(reply)) == closed(METRES)
    assert costs(load(reply, column="durations")) == closed(SECONDS)
    cities = ["Lund", "Ystad", "Åhus", "Harbour"]
    named = fleet(tmp_path, {"r.json": reply}, distances="r.json", cities=cities, cars=PER_KM)
    assert costs(named) == closed(METRES)


@pytest.mark.parametrize(
    "reply", [without("distanceMeters", ROUTES), {"times": SECONDS}, {"weights": SECONDS}]
)
def test_a_reply_without_distances_has_no_kilometres(load, tmp_path, reply):
    assert costs(load(reply)) == closed(SECONDS)
    with pytest.raises(InputError, match="ask the service for distances"):
        fleet(tmp_path, {"r.json": reply}, distances="r.json", cars=PER_KM)


def test_addresses_name_the_cities_and_show_their_order(load, tmp_path):
    assert load(GOOGLE).city_names == tuple(ADDRESSES)
    with pytest.raises(InputError, match="in the place of the city 'Ystad': list the cities in the order"):
        fleet(
            tmp_path, {"r.json": GOOGLE}, distances="r.json", cities=["Ystad", "Lund", "C", "D"], cars=PER_KM
        )


ABC = places(name="ABC")
FAULTS = [
    (GOOGLE | {"destination_addresses": ADDRESSES[::-1]}, "must be the origin_addresses"),
    (GOOGLE | {"rows": GOOGLE["rows"][:2]}, "2 rows for 4 addresses"),
    ({"rows": [], "status": "REQUEST_DENIED", "error_message": "Bad key"}, "not a matrix: Bad key"),
    (
        changed(GOOGLE, "rows", 0, "elements", 1, to={"status": "NOT_FOUND"}),
        r"elements\[1\] .*correct the address",
    ),
    (changed(GOOGLE, "rows", 0, "elements", 1, "status", to="MAX_ROUTE_LENGTH_EXCEEDED"), "road is unknown"),
    (ROUTES[1:], "lacks the pair from 2 to 1"),
    (ROUTES[:4], "lacks the pair from 0 to 1"),
    (without("originIndex", ROUTES), "repeats the pair"),
    (without("condition", ROUTES), "does not say that there is no road"),
    (without("duration", without("distanceMeters", ROUTES)), "neither distances nor durations"),
    (changed(ROUTES, 0, "distanceMeters", to=0), "has no distance"),
    (changed(ROUTES, 0, "status", to={"code": 4, "message": "Too slow"}), "the error 'Too slow'"),
    (changed(ROUTES, 0, "originIndex", to=10**9), "from 0 to 9999"),
    ([it | {"distanceMeters": 900 + at} for at, it in enumerate(ROUTES)], "targets are not the sources"),
    ([*ROUTES, {"error": {"code": 429, "message": "Quota"}}], "not a matrix: Quota"),
    ({"job_id": "a1"}, "has not finished"),
    (JOB | {"status": "processing"}, "has not finished"),
    ({"message": "Cannot find point 2", "hints": []}, "not a matrix: Cannot find point 2"),
    (
        HOPPER | {"hints": [{"invalid_from_points": [1], "invalid_to_points": [1]}]},
        r"points \[1\] were not found",
    ),
    (changed(JOB, "solution", "distances", to=METRES[:3]), r"solution.distances\[0\] has 4 destinations"),
    (ABC | {"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}}, "crs .*WGS 84"),
    (changed(ABC, "features", 1, "geometry", "type", to="Polygon"), r"features\[1\] is a 'Polygon'"),
    (changed(ABC, "features", 1, "geometry", to=None), "has no position"),
    (changed(ABC, "features", 1, to=place(40, 120, name="B")), "longitude first"),
    (places(name="ABA"), "duplicate city name 'A'.*--column"),
    (places(city="ABC", label="DEF"), "'city', 'label' may name the places.*--column"),
    (places(name="ABC", stay=[1, 2, 3]), "cannot hold the calendar"),
    (ABC["features"], "must be a GeoJSON FeatureCollection"),
    *(
        ("".join(f"{mark}{json.dumps(it)}\n" for it in ABC["features"]), "line-delimited")
        for mark in ("", "\x1e")
    ),
    (
        '<?xml version="1.0"?>\n<!-- mine -->\n<gpx version="1.1"><wpt lat="1" lon="2"/></gpx>',
        "is GPX.*GeoJSON",
    ),
    ('<?xml version="1.0"?><kml xmlns="k"><Document/></kml>', "is KML.*GeoJSON"),
]


@pytest.mark.parametrize(("content", "cause"), FAULTS)
def test_a_fault_is_named(load, tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)
    if "calendar" not in cause:
        with pytest.raises(InputError, match=cause.replace("--column", '"column"')):
            fleet(tmp_path, {"r": content}, distances="r", cars=PER_KM)


@pytest.mark.parametrize(
    ("document", "names"),
    [
        (ABC | {"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}}, "ABC"),
        (
            changed(ABC, "features", 1, "geometry", to={"type": "MultiPoint", "coordinates": [[1, 0, 35]]}),
            "ABC",
        ),
        (places(fid=[7, 8, 9], city="DEF", NAME="ABC"), "ABC"),
        (places(city="DDF", stop="ABC", address="GHI"), "ABC"),
        (places(ort="ABC", **{"marker-color": "DEF"}), "ABC"),
        (places(id=[7, 8, 9], height=[1, 2, 3]), "789"),
        (changed(places(), "features", 0, "properties", to=None), "012"),
    ],
)
def test_places_are_those_of_a_list_of_cities(load, document, names):
    instance = load(document)
    assert instance.city_names == tuple(names) and instance.geographic
    assert costs(instance) == costs(load("lon,lat\n0,0\n1,0\n0,2"))


def test_the_property_of_names_can_be_chosen(load):
    assert load(places(city="ABC", label="DEF"), column="label").city_names == tuple("DEF")


def test_places_as_the_cities_of_a_trip_and_as_a_map(tmp_path):
    keys = {"cities": "p.geojson", "cars": PER_KM, "durations": 1}
    trip = fleet(tmp_path, {"p.geojson": places(name="ABC", Stay=[None, 2, 3])}, **keys)
    assert trip.city_names == tuple("ABC") and list(trip.rules.get(Calendar).stay) == [0, 2, 3]
    assert generate(tmp_path / "p.geojson", 2).city_names == tuple("ABC")
    with pytest.raises(InputError, match=r"p.geojson: features\[1\]: stay"):
        fleet(tmp_path, {"p.geojson": places(name="ABC", stay=[0, -2, 3])}, **keys)


def paths(value):
    keys = value if isinstance(value, dict) else range(min(2, len(value))) if isinstance(value, list) else ()
    return [(key, *path) for key in keys for path in [(), *paths(value[key])]]


@pytest.mark.parametrize("document", [GOOGLE, ROUTES, JOB, ABC])
def test_any_wrong_value_gives_our_own_error(load, document):
    for path, value in product(paths(document), [None, "x", -1, 1.5, True, [], [[]], {}, {"a": 1}]):
        with suppress(InputError):
            assert load(changed(document, *path, to=value)).num_cities in (3, 4)


@pytest.mark.parametrize(
    "car",
    [
        *({"travel": METRES, "fee": fee} for fee in ("25", "25.50", "€25", "25 EUR", {"flat": "25"})),
        {"travel": changed(METRES, 0, 1, to="12"), "fee": 0},
    ],
)
def test_a_number_in_quotes(load, car):
    with pytest.raises(InputError, match="without quotes"):
        load({"cars": [car]})


@pytest.mark.parametrize("header", ["", "DIMENSION: 3\n"])
def test_coordinates_without_their_header(load, header):
    with pytest.raises(InputError, match=r"the header lacks .*EDGE_WEIGHT_TYPE : EUC_2D"):
        load(f"{header}NODE_COORD_SECTION\n1 0 0\n2 30 0\n3 0 40\nEOF")

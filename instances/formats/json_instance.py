"""Reading the JSON instance format, which instance.schema.json describes."""

from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.bonded import Bonded
from cars_mip.instances.errors import InputError, PlacedError
from cars_mip.instances.formats import geojson, json_calendar, member_table, routing_reply
from cars_mip.instances.formats.any_table import as_instance, costs_of
from cars_mip.instances.formats.cost_table import CostTable
from cars_mip.instances.formats.distances import distances_between, priced
from cars_mip.instances.formats.json_tables import (
    checked_matrix,
    file_named,
    for_cities,
    parse_matrix,
    read_beside,
)
from cars_mip.instances.formats.json_text import (
    Directory,
    check_format,
    fields,
    interpret,
    items,
    problem_at,
    shown,
)
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.instance import Instance
from cars_mip.instances.text import printable
from cars_mip.instances.validation.arrays import PerCar, Place, is_real
from cars_mip.instances.validation.labels import checked_coordinates, checked_names, is_number
from cars_mip.instances.validation.limits import MAX_DECIMALS, check_size
from cars_mip.instances.validation.precision import warn_of_rounding, wipes_out_short_legs

FORMAT = "cars-instance/1"
INSTANCE_KEYS = (
    "$schema",
    "format",
    "name",
    "comment",
    "base",
    "contract",
    "quota",
    "required",
    "decimals",
    "cities",
    "distances",
    "cars",
    *json_calendar.TOP_KEYS,
)
_ALWAYS_WRITTEN = ("format", "name", "base", "contract")
CITY_KEYS = ("name", "x", "y", "lat", "lon", "bonus", *json_calendar.CITY_KEYS)
CAR_KEYS = ("name", "travel", "fee", "rent_at", "drop_at", "whole_tour", *json_calendar.CAR_KEYS)


def parse(
    text: str, name: str, decimals: int | None, folder: Path | None, plain: bool, options: TableOptions
) -> Instance:
    def build(document: Any) -> Instance:
        if routing_reply.is_reply(document):
            return as_instance(routing_reply.parse(document, options), name, decimals)
        if geojson.is_map(document):
            places = geojson.parse(document, options)
            if not plain:
                member_table.refuse_calendar(places)
            return as_instance(places.as_table(), name, decimals)
        options.refuse_all()
        check_format(fields(document, (), None), FORMAT)
        sheets = {}
        for key, file in _member_files(document).items():
            read = partial(member_table.parse, file=file)
            sheets[key] = read_beside(file, document[key], folder, (key,), read)
            document[key] = sheets[key].members
        try:
            return _instance(document, name, decimals, folder, plain)
        except PlacedError as error:
            in_file = _in_file_terms(error)
            if len(in_file.place) > 1 and in_file.place[0] in sheets:
                in_file = sheets[str(in_file.place[0])].located(in_file)
            raise in_file from None

    return interpret(text, build)


def _instance(document: Any, name: str, decimals: int | None, folder: Path | None, plain: bool) -> Instance:
    if "tour" in document:
        raise problem_at(("tour",), "belongs in a solution, but an instance is needed here")
    fields(document, (), INSTANCE_KEYS, required=["cars"])
    cars = [
        fields(car, ("cars", index), CAR_KEYS, required=["travel", "fee"])
        for index, car in enumerate(items(document["cars"], ("cars",)))
    ]
    if not cars:
        raise problem_at(("cars",), "is empty, but an instance needs at least 1 car")
    given = _matrices(document)
    files = {place: file for place, value in given.items() if (file := file_named(value)) is not None}
    if "distances" in document and ("distances",) not in files:
        items(document["distances"], ("distances",))
    read = partial(parse_matrix, has_dates="start_date" in document)
    tables = {place: read_beside(file, given[place], folder, place, read) for place, file in files.items()}
    labels = _labels(given | tables, "cities" in document)
    cities = _cities(document, given | tables, labels)
    try:
        check_size(len(cities), len(cars))
    except InputError as error:
        raise PlacedError(str(error), ("cities",) if "cities" in document else ("cars",)) from None
    names = [city.get("name", str(index)) for index, city in enumerate(cities)]
    is_named = any("name" in city for city in cities) or len(labels) != len(cities)
    city_names = checked_names(names if is_named else labels, "city", len(cities))
    tables = {place: for_cities(table, files[place], city_names, place) for place, table in tables.items()}
    roads = None
    if (place := ("distances",)) in given:
        roads = tables[place].costs if place in tables else checked_matrix(given[place], len(cities), place)
    directory = Directory("city", city_names)
    base = directory.index_or_name(document["base"], ("base",)) if "base" in document else 0
    points, geographic = _coordinates(cities)
    for table in tables.values():
        if points is None and table.points is not None:
            points, geographic = table.points, table.geographic
    distances = cache(
        lambda: distances_between(points, geographic) if roads is None and points is not None else roads
    )
    wiped_out = []

    def kilometres(place: Place) -> NDArray[np.float64]:
        if (known := distances()) is None:
            raise problem_at(
                place, "uses per_km, which needs x and y, or lat and lon, for every city, or distances"
            )
        return known

    def travel(car: int) -> Any:
        place, value = ("cars", car, "travel"), cars[car]["travel"]
        if place in tables:
            return costs_of(tables[place], decimals)
        if not isinstance(value, dict):
            return _matrix(value, place, "per_km", len(cities))
        rate = _rate(value, place, "per_km")
        if not rate and distances() is None:
            return np.zeros((len(cities), len(cities)))
        costs = priced(kilometres(place), rate, place)
        if rate and wipes_out_short_legs((row * rate for row in kilometres(place)), costs):
            wiped_out.append(car)
        return costs

    def fee(car: int) -> Any:
        place, value = ("cars", car, "fee"), cars[car]["fee"]
        if place in tables:
            return costs_of(tables[place], decimals)
        if not isinstance(value, dict):
            return value if is_real(value) else _matrix(value, place, "bonded", len(cities))
        if "bonded" in fields(value, place, ("bonded", "flat", "per_km")) or not value:
            return Bonded(_rate(value, place, "bonded"))
        flat, rate = (_rate(value, place, key, value) if key in value else 0.0 for key in ("flat", "per_km"))
        if not rate:
            return flat
        fees = priced(kilometres(place), rate, place)
        offered = _agencies(cars[car], car, directory, len(cities), base)
        if (missing := np.isinf(fees) & offered).any():
            rent, drop = np.argwhere(missing)[0]
            pair = f"from city {city_names[rent]} to {city_names[drop]}"
            raise problem_at(place, f"uses per_km, but distances has no entry {pair}")
        return np.round(fees + flat, MAX_DECIMALS)

    build = partial(
        Instance,
        PerCar(len(cars), travel),
        PerCar(len(cars), fee),
        # What cars-mip wrote must open, even with a triangle of zeros.
        road_open=True if document.keys() >= set(_ALWAYS_WRITTEN) else None,
        rental_allowed=PerCar(len(cars), lambda car: _agencies(cars[car], car, directory, len(cities), base)),
        contract=document.get("contract", "at-most-once"),
        base=base,
        name=document.get("name", name),
        city_names=city_names,
        car_names=[car.get("name", str(index)) for index, car in enumerate(cars)],
        coordinates=points,
        geographic=geographic,
        decimals=document.get("decimals") if decimals is None else decimals,
        **({} if plain else _quota(document, cities, directory)),
        **json_calendar.arguments(document, cities, cars, directory, tables.get(("durations",))),
    )
    try:
        instance = build()
    except PlacedError as error:
        if (place := ("durations",)) in tables and error.place[:-2] == place:
            raise PlacedError(f"{printable(files[place])}: {tables[place].located(error)}", place) from None
        raise
    if wiped_out:
        problem = f"per_km rounds costs to 0.01, which wipes out the cheap ones of cars[{wiped_out[0]}]"
        warn_of_rounding(instance.name, f"{problem}; give the rates in a smaller unit")
    return instance


def table_names(text: str) -> list[str]:
    """The files that an instance names."""

    def names(document: Any) -> list[str]:
        members = _member_files(fields(document, (), None))
        if "cars" in members:
            del document["cars"]
        return [*members.values(), *filter(None, map(file_named, _matrices(document).values()))]

    return interpret(text, names)


def _member_files(document: dict[str, Any]) -> dict[str, str]:
    return {key: file for key in ("cities", "cars") if (file := file_named(document.get(key))) is not None}


def _matrices(document: Any) -> dict[Place, Any]:
    """What stands for each matrix."""
    cars = items(fields(document, (), None).get("cars", []), ("cars",))
    given: dict[Place, Any] = {(key,): document[key] for key in ("distances", "durations") if key in document}
    for key in ("travel", "fee"):
        given |= {("cars", at, key): fields(car, ("cars", at), None).get(key) for at, car in enumerate(cars)}
    return given


def _labels(given: dict[Place, Any], has_cities: bool) -> tuple[str, ...]:
    """The cities that the tables name: those of the first with them all, or all that the lists of legs have.

    A list mentions its cities in any order. So it cannot name the rows of a matrix, unless by number.
    """
    tables = [value for value in given.values() if isinstance(value, CostTable)]
    whole = [table.names for table in tables if table.names and table.kind in ("square", "points")]
    listed = [*dict.fromkeys(name for table in tables if table.kind == "legs" for name in table.names or ())]
    streets = [table.names for table in tables if table.names and table.kind == "reply"]
    has_rows = any(table.kind != "legs" for table in tables) or list in map(type, given.values())
    if all(map(str.isdecimal, listed)):
        listed.sort(key=lambda name: (len(name), name))
    elif has_rows or has_cities:
        listed = []
    return tuple(next(filter(None, [*whole, listed, *streets]), ()))


def _cities(document: dict[str, Any], given: dict[Place, Any], labels: tuple[str, ...]) -> list[Any]:
    """An object for each city. ``given`` has what stands for each matrix."""
    if "cities" in document:
        return [
            fields(city, ("cities", index), CITY_KEYS) if isinstance(city, dict) else {"name": city}
            for index, city in enumerate(items(document["cities"], ("cities",)))
        ]
    for value in given.values():
        if isinstance(value, CostTable) and value.kind != "legs":
            return [{}] * len(value.costs)
        if isinstance(value, list):
            return [{}] * len(value)
    if not labels:
        raise problem_at((), "needs 'cities', since no car has a matrix to count them by")
    return [{}] * len(labels)


def _quota(document: dict[str, Any], cities: list[dict[str, Any]], directory: Directory) -> dict[str, Any]:
    """The constructor's arguments for the quota variant."""
    places: list[Place] = [("cities", index, "bonus") for index, city in enumerate(cities) if "bonus" in city]
    if "quota" not in document:
        if "required" in document or places:
            place = ("required",) if "required" in document else places[0]
            raise problem_at(place, "needs the key 'quota': an amount, or a share such as \"80%\"")
        return {}
    if not is_real(quota := document["quota"]) and not isinstance(quota, str):
        raise problem_at(("quota",), f'must be an amount, or a share such as "80%", not {shown(quota)}')
    if not places:
        raise problem_at(("quota",), 'needs a bonus for each city, as in "cities": [{"bonus": 5}, ...]')
    for index, city in enumerate(cities):
        if "bonus" not in city:
            raise problem_at(("cities", index), "lacks the key 'bonus', which may be 0")
        if not is_number(city["bonus"]):
            raise problem_at(("cities", index, "bonus"), f"must be a number, not {shown(city['bonus'])}")
    required = enumerate(items(document.get("required", []), ("required",)))
    return {
        "bonus": [city["bonus"] for city in cities],
        "quota": quota,
        "required": [directory.index_or_name(city, ("required", position)) for position, city in required],
    }


def _coordinates(cities: list[dict[str, Any]]) -> tuple[NDArray[np.float64] | None, bool]:
    """The points, if every city has them, and whether they are on the globe."""
    axes: tuple[str, ...] = ()
    for index, city in enumerate(cities):
        given = tuple(key for key in ("x", "y", "lon", "lat") if key in city)
        if given not in ((), ("x", "y"), ("lon", "lat")):
            raise problem_at(("cities", index), "needs both x and y, or both lat and lon, or none of them")
        if given and axes and given != axes:
            raise problem_at(("cities", index), f"must have {' and '.join(axes)}, like the cities before it")
        axes = given or axes
    if not axes:
        return None, False
    geographic = axes == ("lon", "lat")
    points = [[city.get(axis, 0) for axis in axes] for city in cities]
    checked = checked_coordinates(points, len(cities), geographic)
    return (checked, geographic) if all(axes[0] in city for city in cities) else (None, False)


def _matrix(value: Any, place: Place, rule: str, cities: int) -> list[Any]:
    if not isinstance(value, list):
        kinds = "a matrix, a number" if rule == "bonded" else "a matrix"
        raise problem_at(
            place, f'must be {kinds}, the name of a table or {{"{rule}": rate}}, not {shown(value)}'
        )
    if len(value) != cities:
        raise problem_at(place, f"must have {cities} rows (one for each city), but has {len(value)}")
    for origin, row in enumerate(value):
        items(row, (*place, origin))
    return value


def _rate(value: Any, place: Place, key: str, others: Iterable[str] = ()) -> float:
    rate = fields(value, place, [key, *others], required=[key])[key]
    if not is_number(rate) or not 0 <= rate <= 1e15:
        raise problem_at((*place, key), f"must be a number from 0 to 1e15, not {shown(rate)}")
    return float(rate)


def _agencies(
    car: dict[str, Any], index: int, directory: Directory, cities: int, base: int
) -> NDArray[np.bool_]:
    """The rent/drop pairs that a car's agencies allow."""
    ends = np.ones((2, cities), dtype=np.bool_)
    for end, key in zip(ends, ("rent_at", "drop_at"), strict=True):
        if key in car:
            end[:] = False
            for position, city in enumerate(items(car[key], ("cars", index, key))):
                end[directory.index_or_name(city, ("cars", index, key, position))] = True
    if not isinstance(whole_tour := car.get("whole_tour", True), bool):
        raise problem_at(("cars", index, "whole_tour"), f"must be true or false, not {shown(whole_tour)}")
    allowed: NDArray[np.bool_] = ends[0][:, None] & ends[1]
    allowed[base, base] &= whole_tour
    return allowed


def _in_file_terms(error: PlacedError) -> PlacedError:
    """Move an error from the constructor's arguments to where the file has them."""
    match error.place:
        case ("travel" | "fee" as kind, car, *entry):
            in_json = f"state all of {', '.join(_ALWAYS_WRITTEN)}"
            problem = str(error).partition(" ")[2].replace("pass road_open=True", in_json)
            return problem_at(("cars", car, kind, *entry), problem)
        case ("city_names" | "coordinates", city):
            return PlacedError(str(error), ("cities", city))
        case ("bonus" | "stay" | "window" as key, city, *entry):
            return problem_at(("cities", city, key, *entry), str(error).partition(" ")[2])
        case ("per_day" | "max_days" as key, car, *entry):
            return problem_at(("cars", car, key, *entry), str(error).partition(" ")[2])
        case ("car_names", car):
            return PlacedError(str(error), ("cars", car, "name"))
    return error

"""A tour leg by leg: as rows, as a table in CSV or Markdown, and as a map in GeoJSON."""

import csv
import io
import json
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

from cars_mip.instances import InputError, Instance, Solution
from cars_mip.instances.formats.solutions.leg_table import TIMED_COLUMNS
from cars_mip.instances.text import printable
from cars_mip.text.escaping import for_markdown, for_spreadsheet
from cars_mip.text.numbers import format_cost
from cars_mip.text.schedule import leg_times, schedule_of, times_of

_NAMES = ("from", "to", "car")
_COSTS = ("travel", "fee", "running_cost")
#: Okabe and Ito's colours, for the viewers that read the property ``stroke``.
_CAR_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


def leg_rows(instance: Instance, solution: Solution | None) -> list[dict[str, Any]]:
    """A rental's fee is on its last leg, where the car is dropped."""
    rows: list[dict[str, Any]] = []
    if solution is None:
        return rows
    names, total, schedule = instance.city_names, 0, schedule_of(instance, solution)
    for number, rental in enumerate(solution.rentals):
        for position, (origin, destination) in enumerate(pairwise(rental.route)):
            travel = int(instance.scaled_travel[rental.car, origin, destination])
            is_last = destination == rental.dropped_at
            fee = int(instance.scaled_fee[rental.car, rental.rented_at, destination]) if is_last else 0
            total += travel + fee
            times = {}
            if schedule:
                leg = schedule[number][position]
                times = leg_times(instance, leg, destination, rents=position == 0, drops=is_last)
                total += leg.price
            texts = (names[origin], names[destination], instance.car_names[rental.car])
            costs = (instance.unscale(cost) for cost in (travel, fee, total))
            row = {"leg": len(rows) + 1, **dict(zip(_NAMES, texts, strict=True)), **times}
            rows.append(row | dict(zip(_COSTS, costs, strict=True)))
    return rows


def leg_cells(
    instance: Instance, row: dict[str, Any], escape: Callable[[str], object] = str
) -> dict[str, str]:
    """A row as text, with its names escaped."""
    cells = {key: "" if value is None else str(value) for key, value in row.items()}
    cells |= {key: str(escape(row[key])) for key in _NAMES}
    return cells | {key: format_cost(instance, row[key]) for key in ("days_price", *_COSTS) if key in row}


def _columns(instance: Instance) -> list[str]:
    return ["leg", *_NAMES, *(TIMED_COLUMNS if times_of(instance) else ()), *_COSTS]


def check_itinerary(path: str, instance: Instance) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(printable(f"--itinerary {path}: end the name in .csv, .md or .geojson"))
    if suffix == ".geojson" and not instance.geographic:
        problem = "a map needs the cities' latitudes and longitudes, which this instance lacks"
        raise InputError(printable(f"--itinerary {path}: {problem}; .csv and .md give a table"))


def itinerary_file(path: str, instance: Instance, solution: Solution | None) -> str:
    """The content, in the format of the path's suffix. Without a solution it has no legs."""
    return _WRITERS[Path(path).suffix.lower()](instance, solution)


def _as_csv(instance: Instance, solution: Solution | None) -> str:
    # Without the byte order mark, Excel garbles names such as Maceió.
    text = io.StringIO()
    text.write("\N{ZERO WIDTH NO-BREAK SPACE}")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_columns(instance))
    writer.writerows(
        leg_cells(instance, row, for_spreadsheet).values() for row in leg_rows(instance, solution)
    )
    return text.getvalue()


def _as_markdown(instance: Instance, solution: Solution | None) -> str:
    columns = _columns(instance)
    lines = [[it.replace("_", " ") for it in columns], ["---" if it in _NAMES else "--:" for it in columns]]
    lines += [[*leg_cells(instance, row, for_markdown).values()] for row in leg_rows(instance, solution)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _as_geojson(instance: Instance, solution: Solution | None) -> str:
    """A point for each stop, and a straight line for each leg."""
    assert instance.coordinates is not None
    points = instance.coordinates.tolist()
    tour, cars = (solution.tour, solution.cars) if solution is not None else ((), ())
    features = [
        _feature("Point", points[city], {"name": instance.city_names[city], "stop": stop})
        for stop, city in enumerate(tour)
    ]
    stops = (tour + tour[:1])[: len(cars) + 1]
    for row, car, leg in zip(leg_rows(instance, solution), cars, pairwise(stops), strict=True):
        colour = _CAR_COLOURS[car % len(_CAR_COLOURS)]
        features.append(_feature("LineString", [points[city] for city in leg], row | {"stroke": colour}))
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


#: A name without a suffix, such as /dev/stdout, gets CSV.
_WRITERS = {"": _as_csv, ".csv": _as_csv, ".md": _as_markdown, ".geojson": _as_geojson}

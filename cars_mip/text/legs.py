"""A tour leg by leg: as rows, as a table in CSV, Markdown or a workbook, and as a map in GeoJSON."""

import csv
import io
import json
import math
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any

from cars_mip.instances import InputError, Instance, Solution
from cars_mip.instances.formats.solutions.leg_table import MODEL_COST, TIMED_COLUMNS
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.io.kinds import WORKBOOK_FORMAT
from cars_mip.instances.text import printable
from cars_mip.text.escaping import for_markdown, for_spreadsheet
from cars_mip.text.numbers import format_cost
from cars_mip.text.schedule import leg_times, schedule_of, times_of

Row = dict[str, Any]

_NAMES = ("from", "to", "car")
_COSTS = ("travel", "fee", "running_cost")
#: A workbook has no earlier dates that all programs agree on.
_FIRST_DATE = "1900-03-01"
#: Okabe and Ito's colours, for the viewers that read the property ``stroke``.
_CAR_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


def leg_rows(instance: Instance, solution: Solution | None, cost: float | None = None) -> list[Row]:
    """A rental's fee is on its last leg, where the car is dropped.

    ``cost`` is the result's. Where a model makes it differ from the tour's, the last leg has the rest.
    """
    rows: list[Row] = []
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
    if cost is None or cost == instance.unscale(total):
        return rows
    for row in rows:
        row |= {MODEL_COST: 0, "running_cost": row.pop("running_cost")}
    rest = Decimal(str(cost)) - Decimal(str(rows[-1]["running_cost"]))
    rows[-1] |= {MODEL_COST: float(rest) if rest != int(rest) else int(rest), "running_cost": cost}
    return rows


def leg_cells(instance: Instance, row: Row, escape: Callable[[str], object] = str) -> dict[str, str]:
    """A row as text, with its names escaped."""
    cells = {key: "" if value is None else str(value) for key, value in row.items()}
    cells |= {key: str(escape(row[key])) for key in _NAMES}
    for key in row.keys() & {"days_price", MODEL_COST, *_COSTS}:
        text = format_cost(instance, row[key])
        if MODEL_COST not in row or float(text) == row[key]:  # A model may have more decimals.
            cells[key] = text
    return cells


def check_itinerary(path: FilePath, instance: Instance) -> None:
    suffix, failure = Path(path).suffix.lower(), f"cannot write an itinerary to {path}"
    if suffix not in _WRITERS:
        raise InputError(printable(f"{failure}: end the name in .csv, .xlsx, .md or .geojson"))
    if suffix == ".geojson" and not instance.geographic:
        problem = "a map needs the cities' latitudes and longitudes, which this instance lacks"
        raise InputError(printable(f"{failure}: {problem}; .csv, .xlsx and .md give a table"))


def itinerary_file(
    path: FilePath, instance: Instance, solution: Solution | None, cost: float | None = None
) -> str | bytes:
    """The content, in the format of the path's suffix. Without a solution it has no legs."""
    return _WRITERS[Path(path).suffix.lower()](instance, leg_rows(instance, solution, cost))


def _columns(instance: Instance, rows: list[Row]) -> list[str]:
    return (
        list(rows[0]) if rows else ["leg", *_NAMES, *(TIMED_COLUMNS if times_of(instance) else ()), *_COSTS]
    )


def _as_csv(instance: Instance, rows: list[Row]) -> str:
    # Without the byte order mark, Excel garbles names such as Maceió.
    text = io.StringIO()
    text.write("\N{ZERO WIDTH NO-BREAK SPACE}")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_columns(instance, rows))
    writer.writerows(leg_cells(instance, row, for_spreadsheet).values() for row in rows)
    return text.getvalue()


def _as_markdown(instance: Instance, rows: list[Row]) -> str:
    columns = _columns(instance, rows)
    lines = [[it.replace("_", " ") for it in columns], ["---" if it in _NAMES else "--:" for it in columns]]
    lines += [[*leg_cells(instance, row, for_markdown).values()] for row in rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _as_workbook(instance: Instance, rows: list[Row]) -> bytes:
    from xlsxwriter import Workbook  # It is slow to import.

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        book.set_properties({"category": WORKBOOK_FORMAT})
        sheet = book.add_worksheet("itinerary")
        # With the quote prefix, a name stays text when it is edited.
        as_text = book.add_format({"quote_prefix": True})
        sheet.write_row(0, 0, _columns(instance, rows), book.add_format({"bold": True}))
        for at, row in enumerate(rows, start=1):
            for column, (key, value) in enumerate(row.items()):
                if key in _NAMES:
                    sheet.write_string(at, column, printable(value), as_text)
                elif isinstance(value, str) and value >= _FIRST_DATE:
                    sheet.write_datetime(at, column, date.fromisoformat(value))
                else:
                    sheet.write(at, column, value)
        sheet.freeze_panes(1, 0)
        sheet.autofit()
    return content.getvalue()


def _as_geojson(instance: Instance, rows: list[Row]) -> str:
    """A point for each stop, and a straight line for each leg."""
    assert instance.coordinates is not None
    points = dict(zip(instance.city_names, instance.coordinates.tolist(), strict=True))
    stops = dict.fromkeys(row[end] for row in rows for end in ("from", "to"))
    features = [_feature("Point", points[name], {"name": name, "stop": at}) for at, name in enumerate(stops)]
    for row in rows:
        colour = _CAR_COLOURS[instance.car_names.index(row["car"]) % len(_CAR_COLOURS)]
        features.append(_feature(*_line(points[row["from"]], points[row["to"]]), row | {"stroke": colour}))
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"


def _line(start: list[float], end: list[float]) -> tuple[str, list[Any]]:
    """The short way round. Across the antimeridian it has two parts, as RFC 7946 asks in section 3.1.9."""
    if abs(end[0] - start[0]) <= 180:
        return "LineString", [start, end]
    edge = math.copysign(180, start[0])
    if start[0] == edge:
        return "LineString", [[-edge, start[1]], end]
    if end[0] == -edge:
        return "LineString", [start, [edge, end[1]]]
    share = (edge - start[0]) / (end[0] + 2 * edge - start[0])
    latitude = start[1] + share * (end[1] - start[1])
    return "MultiLineString", [[start, [edge, latitude]], [[-edge, latitude], end]]


def _feature(kind: str, coordinates: list[Any], properties: Row) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


#: A name without a suffix, such as /dev/stdout, gets CSV.
_WRITERS: dict[str, Callable[[Instance, list[Row]], str | bytes]] = {
    "": _as_csv,
    ".csv": _as_csv,
    ".xlsx": _as_workbook,
    ".md": _as_markdown,
    ".geojson": _as_geojson,
}

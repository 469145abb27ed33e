"""A solution with a row for each leg, such as each format of ``solve --itinerary``."""

import csv
import io
import re
from itertools import pairwise
from typing import Any

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.json_text import JsonObject, fields, items, problem_at
from cars_mip.instances.formats.number_runs import Line, is_numeral
from cars_mip.instances.formats.solutions import arcs
from cars_mip.instances.formats.solutions.meanings import has_figure, meaning
from cars_mip.instances.formats.solutions.words import Listing, Vocabulary, one_cost
from cars_mip.instances.formats.spreadsheet import count_up
from cars_mip.instances.formats.tables import Header, Rows, find_header, rows_under
from cars_mip.instances.text import quoted

_OURS = ("leg", "from", "to", "cars", "travel", "fee", "running_cost")
_LEG_COSTS = ("travel", "fee", "cost", "running_cost")
#: The further columns of a trip with a calendar.
TIMED_COLUMNS = ("rented", "departure", "arrival", "stay_begins", "dropped", "days", "days_price")
#: The further column of a result whose cost is the objective of a Pyomo model.
MODEL_COST = "model_cost"
_SYNONYMS = {"origin": "from", "destination": "to"}
_SYNONYMS |= {title.replace("_", " "): title for title in (*_LEG_COSTS, *TIMED_COLUMNS, MODEL_COST)}
#: The titles of a MIP's arcs, and those of a column of cities beside one that counts the rows.
_OF_ARCS = {"i": "from", "j": "to", "k": "cars", "source": "from", "target": "to"}
_OF_STOPS = dict.fromkeys(("id", "node", "name", "stop", "location"), "tour")
_OF_STOPS |= dict.fromkeys(("", "seq", "sequence", "order", "step", "position", "index"), "order")
_MARKDOWN_CELL = re.compile(r"\|((?:\\.|[^|\\])+)(?=\|)")


def our_itinerary(text: str, cities: Vocabulary, cars: Vocabulary) -> Listing | None:
    """It always has names, which may look like numbers or comments."""
    if text.startswith("| leg |"):
        text = _markdown_as_csv(text)
    header = find_header(text, _OURS, _title)
    if header is None or header.line > 1:
        return None
    return parse(header, text, cities, cars, numbers="names")


def from_map(document: dict[str, Any], cities: Vocabulary, cars: Vocabulary) -> Listing:
    """GeoJSON with a line for each leg. Its points only mark the stops."""
    rows: Rows = {}
    features = fields(document, (), ("type", "features", "name", "crs", "bbox"), ("features",))["features"]
    for at, feature in enumerate(items(features, ("features",))):
        place = ("features", at, "properties")
        members = fields(
            feature, place[:2], ("type", "geometry", "properties", "id", "bbox"), ("properties",)
        )
        # A GIS program gives every feature every property, with null for those that it lacks.
        given = fields(members["properties"], place, None).items()
        stated = JsonObject([(key, value) for key, value in given if value is not None])
        if "stop" in stated:
            fields(stated, place, ("name", "stop"))
        else:
            fields(stated, place, ("leg", "from", "to", "car", *_figures(cities), "stroke"), ("from", "to"))
            rows[at + 1] = {_title(key): str(value) for key, value in stated.items() if key != "stroke"}
    if not rows:
        raise problem_at(("features",), "has no legs, so the map holds no tour")
    return _from_rows(rows, cities, cars, numbers="names")


def header_of(text: str) -> Header | None:
    return (
        find_header(text, ("from", "to"), _title)
        or find_header(text, ("tour", "cars"), _title)
        or find_header(text, ("from", "to"), lambda title: _OF_ARCS.get(title) or _title(title))
        or _header_of_stops(text)
    )


def _header_of_stops(text: str) -> Header | None:
    header = find_header(text, ("tour", "order"), lambda title: _OF_STOPS.get(title) or _title(title))
    if header is None or len(header.titles) == 2:
        return header
    first, *others = header.titles
    titles = [first, *("" if title == "order" else title for title in others)]
    return header._replace(titles=titles) if first == "order" else None


def parse(header: Header, text: str, cities: Vocabulary, cars: Vocabulary, **details: Any) -> Listing:
    for title in filter(None, header.titles):
        if header.titles.count(title) > 1:
            raise at_line(header.line, f"two columns stand for {quoted(title)}; keep one")
    return _from_rows(rows_under(header, text), cities, cars, **details)


def _title(title: str) -> str:
    kind = meaning(title)
    return kind if kind in ("tour", "cars") else _SYNONYMS.get(title, title)


def _figures(cities: Vocabulary) -> tuple[str, ...]:
    """The columns that are checked."""
    return (*_LEG_COSTS, MODEL_COST, *(TIMED_COLUMNS if cities.has_times else ()))


def _figure(title: str, cell: Line, has_dates: bool) -> int | float | str | None:
    is_moment = title in TIMED_COLUMNS and not title.startswith("days")
    if not is_moment or (is_numeral(cell.text.replace(",", ".")) and not has_dates):
        return one_cost([cell])
    if day := re.fullmatch(r"(\d{4}-\d\d-\d\d)([ T]00:00(:00)?)?", cell.text):
        return day[1]
    wanted = "a date, written as year-month-day" if has_dates else "a number"
    raise at_line(cell.number, f"{title} must be {wanted}, not {quoted(cell.text)}")


def _markdown_as_csv(text: str) -> str:
    """Without the backslashes that escape a name's bars, stars and brackets."""
    table = io.StringIO()
    for line in text.split("\n"):
        cells = [re.sub(r"\\(.)", r"\1", cell.strip()) for cell in _MARKDOWN_CELL.findall(line)]
        csv.writer(table, lineterminator="\n").writerow([*cells, _MARKDOWN_CELL.sub("", line).strip("| ")])
    return table.getvalue()


def _from_rows(rows: Rows, cities: Vocabulary, cars: Vocabulary, **details: Any) -> Listing:
    rows, listing = _in_order(rows, cities)
    columns: dict[str, list[Line]] = {}
    for line, row in rows.items():
        for title, cell in row.items():
            if cell:
                columns.setdefault(title, []).append(Line(line, cell))
    has_ends = "from" in columns
    tour = listing.tour if has_ends else cities.on(columns.get("tour", []))
    # Beside a single row, with a list in each cell, a cost is the total.
    totals = [title for title in columns if meaning(title) == "cost" and len(rows) == 1]
    lists = ("from", "to", "cars") if has_ends else ("tour", "cars")
    for title, cells in columns.items():
        if title not in (*lists, *totals, *_figures(cities)):
            _refuse_figures(title, cells)
            if "cars" not in columns and all(cell.text in cars.indices for cell in cells):
                raise at_line(cells[0].number, f"the column {quoted(title)} holds cars: title it car")
    checked = [title for title in _figures(cities) if title not in totals]
    legs: list[dict[str, Any]] = [
        {key: _figure(key, Line(line, row[key]), cities.has_dates) for key in checked if row.get(key)}
        for line, row in rows.items()
    ]
    while legs and not legs[-1] and not listing.is_cycle:
        legs.pop()
    cost = one_cost([cell for title in totals for cell in columns[title]])
    if legs and len(legs) == len(rows) and cost is None:
        cost = legs[-1].get("running_cost")
    if MODEL_COST in columns:
        details["objective"] = MODEL_COST
    driven = columns.get("cars", [])
    named = [cars.item(cell.text, cell.number) for cell in driven] if has_ends else cars.on(driven)
    return listing._replace(tour=tour, cars=named or None, cost=cost, details=details | {"legs": legs})


def _in_order(rows: Rows, cities: Vocabulary) -> tuple[Rows, Listing]:
    """The rows that are legs, along their tour. They may come in any order, unless they count up a cost."""
    titles = next(iter(rows.values()), {}).keys()
    if not titles >= {"from", "to"}:
        return rows, Listing(())
    value = "value" if "value" in titles else "x"
    if all(is_numeral(row.get(value, "")) for row in rows.values()):
        rows = {line: row for line, row in rows.items() if arcs.is_chosen(float(row.pop(value)), line)}
    legs = [
        arcs.Arc(at, cities.item(row["from"], at), cities.item(row["to"], at)) for at, row in rows.items()
    ]
    if not legs:
        return rows, Listing(())
    is_itinerary = bool(titles & {"leg", "running_cost"})
    if arcs.are_in_order(legs):
        tour = [legs[0].origin, *(leg.destination for leg in legs)]
        return rows, Listing(tour, is_cycle=tour[0] == tour[-1] and not is_itinerary)
    if is_itinerary:
        line = next(after.line for before, after in pairwise(legs) if before.destination != after.origin)
        raise at_line(line, "this leg does not start where the one before it ends")
    if (listing := arcs.trip(legs, cities)).fault:
        return rows, listing
    line_of = {(leg.destination, leg.origin): leg.line for leg in legs}
    line_of |= {(leg.origin, leg.destination): leg.line for leg in legs}
    stops = [*listing.tour, listing.tour[0]] if listing.is_cycle else listing.tour
    return {line_of[ends]: rows[line_of[ends]] for ends in pairwise(stops)}, listing


def _refuse_figures(title: str, cells: list[Line]) -> None:
    """A further column may hold words, remarks such as a time, or the rows' numbers."""
    numbers = [it.text.removesuffix(".0") for it in sorted(cells)]
    counts_rows = count_up(numbers) if len(cells) > 1 else (title, numbers) == ("leg", ["1"])
    if meaning(title) == "remark" or (counts_rows and meaning(title) != "cost"):
        return
    if figure := next((cell for cell in cells if has_figure(cell.text)), None):
        problem = f"the column {quoted(title)} is not understood, so {quoted(figure.text)} cannot be checked"
        advice = f"Title it {', '.join(_LEG_COSTS)} or, if it claims nothing, comment"
        raise at_line(figure.number, f"{problem}. {advice}")

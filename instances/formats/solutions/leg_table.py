"""A solution with a row for each leg, such as the CSV, Markdown and GeoJSON of ``solve --itinerary``."""

import csv
import io
import re
from typing import Any

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.json_text import fields, items, problem_at
from cars_mip.instances.formats.number_runs import Line, is_numeral
from cars_mip.instances.formats.solutions.meanings import has_figure, meaning
from cars_mip.instances.formats.solutions.words import Item, Listing, Vocabulary, one_cost
from cars_mip.instances.formats.spreadsheet import count_up
from cars_mip.instances.formats.tables import Header, Rows, find_header, rows_under
from cars_mip.instances.text import quoted

_OURS = ("leg", "from", "to", "cars", "travel", "fee", "running_cost")
_LEG_COSTS = ("travel", "fee", "cost", "running_cost")
#: The further columns of a trip with a calendar.
TIMED_COLUMNS = ("rented", "departure", "arrival", "stay_begins", "dropped", "days", "days_price")
_SYNONYMS = {"origin": "from", "destination": "to"}
_SYNONYMS |= {title.replace("_", " "): title for title in (*_LEG_COSTS, *TIMED_COLUMNS)}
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
    features = fields(document, (), ("type", "features"), ("features",))["features"]
    for at, feature in enumerate(items(features, ("features",))):
        place = ("features", at, "properties")
        stated = fields(feature, place[:2], ("type", "geometry", "properties"), ("properties",))["properties"]
        if "stop" in fields(stated, place, None):
            fields(stated, place, ("name", "stop"))
        else:
            fields(stated, place, ("leg", "from", "to", "car", *_figures(cities), "stroke"), ("from", "to"))
            cells = {key: "" if value is None else str(value) for key, value in stated.items()}
            rows[at + 1] = {_title(key): cell for key, cell in cells.items() if key != "stroke"}
    if not rows:
        raise problem_at(("features",), "has no legs, so the map holds no tour")
    return _from_rows(rows, cities, cars, numbers="names")


def header_of(text: str) -> Header | None:
    return find_header(text, ("from", "to"), _title) or find_header(text, ("tour", "cars"), _title)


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
    return (*_LEG_COSTS, *TIMED_COLUMNS) if cities.has_times else _LEG_COSTS


def _figure(title: str, cell: Line) -> int | float | str | None:
    if title not in TIMED_COLUMNS or title == "days_price" or is_numeral(cell.text.replace(",", ".")):
        return one_cost([cell])
    if day := re.fullmatch(r"(\d{4}-\d\d-\d\d)([ T]00:00(:00)?)?", cell.text):
        return day[1]
    problem = f"{title} must be a number, or a date written as year-month-day, not {quoted(cell.text)}"
    raise at_line(cell.number, problem)


def _markdown_as_csv(text: str) -> str:
    """Without the backslashes that escape a name's bars, stars and brackets."""
    table = io.StringIO()
    for line in text.split("\n"):
        cells = [re.sub(r"\\(.)", r"\1", cell.strip()) for cell in _MARKDOWN_CELL.findall(line)]
        csv.writer(table, lineterminator="\n").writerow([*cells, _MARKDOWN_CELL.sub("", line).strip("| ")])
    return table.getvalue()


def _from_rows(rows: Rows, cities: Vocabulary, cars: Vocabulary, **details: Any) -> Listing:
    columns: dict[str, list[Line]] = {}
    for line, row in rows.items():
        for title, cell in row.items():
            if cell:
                columns.setdefault(title, []).append(Line(line, cell))
    has_ends = "from" in columns
    tour = _from_ends(rows, cities) if has_ends else cities.on(columns.get("tour", []))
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
        {key: _figure(key, Line(line, row[key])) for key in checked if row.get(key)}
        for line, row in rows.items()
    ]
    while legs and not legs[-1]:
        legs.pop()
    cost = one_cost([cell for title in totals for cell in columns[title]])
    if legs and len(legs) == len(rows) and cost is None:
        cost = legs[-1].get("running_cost")
    driven = columns.get("cars", [])
    named = [cars.item(cell.text, cell.number) for cell in driven] if has_ends else cars.on(driven)
    return Listing(tour, named or None, cost, details=details | {"legs": legs})


def _from_ends(rows: Rows, cities: Vocabulary) -> list[Item]:
    tour: list[Item] = []
    for line, row in rows.items():
        origin = cities.item(row["from"], line)
        if tour and origin != tour.pop():
            raise at_line(line, "this leg does not start where the one before it ends")
        tour += [origin, cities.item(row["to"], line)]
    return tour


def _refuse_figures(title: str, cells: list[Line]) -> None:
    """A further column may hold words, remarks such as a time, or the rows' numbers."""
    numbers = [it.text.removesuffix(".0") for it in cells]
    counts_rows = count_up(numbers) if len(cells) > 1 else (title, numbers) == ("leg", ["1"])
    if meaning(title) == "remark" or (counts_rows and meaning(title) != "cost"):
        return
    if figure := next((cell for cell in cells if has_figure(cell.text)), None):
        problem = f"the column {quoted(title)} is not understood, so {quoted(figure.text)} cannot be checked"
        advice = f"Title it {', '.join(_LEG_COSTS)} or, if it claims nothing, comment"
        raise at_line(figure.number, f"{problem}. {advice}")

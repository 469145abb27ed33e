"""A solution with a row for each leg, such as the CSV, Markdown and GeoJSON of ``solve --itinerary``."""

import csv
import io
import re
from typing import Any

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.json_text import fields, items, problem_at
from cars_mip.instances.formats.number_runs import Line
from cars_mip.instances.formats.solutions.meanings import has_figure, meaning
from cars_mip.instances.formats.solutions.words import Item, Listing, Vocabulary, one_cost
from cars_mip.instances.formats.spreadsheet import count_up
from cars_mip.instances.formats.tables import Header, Rows, find_header, rows_under
from cars_mip.instances.text import quoted

_OURS = ("leg", "from", "to", "cars", "travel", "fee", "running_cost")
_LEG_COSTS = ("travel", "fee", "cost", "running_cost")
_SYNONYMS = {"origin": "from", "destination": "to", "running cost": "running_cost"}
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
            fields(stated, place, ("leg", "from", "to", "car", *_LEG_COSTS, "stroke"), ("from", "to"))
            rows[at + 1] = {_title(key): str(value) for key, value in stated.items() if key != "stroke"}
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
        if title not in (*lists, *totals, *_LEG_COSTS):
            _refuse_figures(title, cells)
            if "cars" not in columns and all(cell.text in cars.indices for cell in cells):
                raise at_line(cells[0].number, f"the column {quoted(title)} holds cars: title it car")
    legs = [
        {key: one_cost([Line(line, row[key])]) for key in _LEG_COSTS if row.get(key) and key not in totals}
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
    counts_rows = len(cells) > 1 and count_up([it.text.removesuffix(".0") for it in cells])
    if meaning(title) == "remark" or (counts_rows and meaning(title) != "cost"):
        return
    if figure := next((cell for cell in cells if has_figure(cell.text)), None):
        problem = f"the column {quoted(title)} is not understood, so {quoted(figure.text)} cannot be checked"
        advice = f"Title it {', '.join(_LEG_COSTS)} or, if it claims nothing, comment"
        raise at_line(figure.number, f"{problem}. {advice}")

"""A planner's table of cities or of cars, as the objects that a JSON instance would list."""

import re
from math import inf
from typing import Any, NamedTuple

from cars_mip.instances.errors import InputError, PlacedError, ReadingWarning
from cars_mip.instances.formats import geojson
from cars_mip.instances.formats.city_table import find_axes, titles_of_names
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.json_text import JsonObject, interpret
from cars_mip.instances.formats.printed_table import tidied
from cars_mip.instances.formats.spreadsheet import (
    BLANK,
    SheetRow,
    cells_of,
    has_equal_axes,
    is_number,
    numbers_in,
    rows_of,
)
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.formats.tables import Header, Rows, find_header, rows_under
from cars_mip.instances.text import printable, quoted, suggestion
from cars_mip.instances.validation import titles
from cars_mip.instances.validation.arrays import Place
from cars_mip.instances.validation.precision import warn

_PRICES = ("per_day", "per_km", "fee", "fee_per_km")
_MOMENTS, _AGENCIES = ("earliest", "latest"), ("rent_at", "drop_at")
_COLUMNS = {
    "cities": ("name", *titles.GLOBE, *titles.PLANE, "stay", *_MOMENTS, "bonus"),
    "cars": ("name", *_PRICES, "max_days", *_AGENCIES),
}
_SYNONYMS = {"city": "name", "town": "name", "car": "name", "flat_fee": "fee", "stay_days": "stay"}
_SYNONYMS |= {"price_per_day": "per_day", "price_per_km": "per_km"}
_OF_A_CALENDAR = {"stay", *_MOMENTS, "window", "deadline", "ready", "due", "appointment"}
#: A column with one of these words in its title may well be meant to change the trip.
_OF_THE_TRIP = _OF_A_CALENDAR | titles.AMOUNTS | titles.ORIGINS | titles.DESTINATIONS
_OF_THE_TRIP |= {"days", "daily", "nights", "rate", "max", "before", "after", "until", "arrive", "leave"}
_HARMLESS = {"note", "notes", "comment", "comments", "remark", "remarks", "state", "country"}
#: The column of each member that has another name or stands deeper in an object.
_COLUMN_AT: dict[Place, str] = {
    ("window", 0): "earliest",
    ("window", 1): "latest",
    ("travel", "per_km"): "per_km",
    ("fee", "per_km"): "fee_per_km",
}


class MemberTable(NamedTuple):
    file: str
    members: list[JsonObject]
    #: Empty for the features of a map.
    lines: list[int]

    def located(self, error: PlacedError) -> PlacedError:
        """An error about ``cities[3].stay``, in the table's own terms."""
        kind, row, *inner = error.place
        problem = str(error)
        if problem.startswith(f"{kind}["):
            column = _COLUMN_AT.get(tuple(inner[:2]), inner[0] if inner else "this row")
            problem = f"{column} {problem.partition(' ')[2]}"
        located = at_line(self.lines[int(row)], problem) if self.lines else f"features[{row}]: {problem}"
        return PlacedError(f"{printable(self.file)}: {located}", (kind,))


def parse(text: str, options: TableOptions, file: str) -> MemberTable:
    """The purpose in ``options`` says whether the rows are cities or cars."""
    if options.purpose == "cities" and text.lstrip().startswith("{"):
        return _from_places(interpret(text, lambda document: geojson.parse(document, options)), file)
    options.refuse_column()
    text = tidied(text)
    known = _COLUMNS[str(options.purpose)]
    if (header := find_header(text, ["name"], _meaning)) is None:
        raise InputError(f"needs a header with the column name, and some of {', '.join(known[1:])}")
    if options.purpose == "cities":
        header = _with_distinct_names(header, text, known)
    rows = rows_under(header, text)
    notes = _check_titles(header, rows, known)
    given = {line: {k: row[k] for k in known if row.get(k, "") not in BLANK} for line, row in rows.items()}
    members = []
    for line, row in _with_numbers(given, options).items():
        if "name" not in row or row["name"].lower().strip(":") in titles.TOTALS:
            raise at_line(line, "each row needs a name of its own; remove any row of totals or of remarks")
        members.append(_car(line, row) if options.purpose == "cars" else _city(row))
    if empty := [
        key for key in _PRICES if key in header.titles and any(key not in it for it in given.values())
    ]:
        notes.append(f"an empty cell in {', '.join(empty)} is a price of 0")
    if notes:
        warn(file, "; ".join(notes), ReadingWarning)
    return MemberTable(file, members, list(rows))


def calendar_columns(text: str) -> list[str]:
    """The titles in a table of cities that speak of time."""
    text = tidied(text)
    header = found[0] if (found := find_axes(text)) else find_header(text, ["name"], _meaning)
    columns = [quoted(it) for it in header.titles if titles.words_of(it) & _OF_A_CALENDAR] if header else []
    # The titles of a square table are cities, such as Due West.
    return [] if columns and has_equal_axes(rows_of(text)) else columns


def refuse_calendar(places: geojson.Places) -> None:
    if keys := [quoted(key) for key in places.properties if titles.words_of(key) & _OF_A_CALENDAR]:
        cure = 'name it as "cities" in a JSON instance (docs/calendar.md), or ignore them with --plain'
        raise InputError(f"a map alone cannot hold the calendar in its properties {', '.join(keys)}: {cure}")


def _from_places(places: geojson.Places, file: str) -> MemberTable:
    known, unused = ("stay", *_MOMENTS, "bonus"), {}
    columns: dict[str, Any] = dict(zip(titles.GLOBE, places.points.T.tolist(), strict=True))
    if places.names:
        columns["name"] = places.names
    for key, values in places.properties.items():
        if (title := _meaning(key.lower())) in known and title not in columns:
            columns[title] = values
        elif titles.words_of(key) & _OF_A_CALENDAR:
            raise InputError(f"unknown property {quoted(key)}; a place may have {', '.join(known)}")
        else:
            unused[key] = values
    if note := places._replace(properties=unused).note:
        warn(file, note, ReadingWarning)
    rows = [zip(columns, values, strict=True) for values in zip(*columns.values(), strict=True)]
    return MemberTable(file, [_city({k: it for k, it in row if it not in (None, "")}) for row in rows], [])


def _with_distinct_names(header: Header, text: str, known: tuple[str, ...]) -> Header:
    """Where several stops lie in one city, the column that tells them apart takes the title name."""
    cells = cells_of(text.split("\n", header.line)[header.line - 1].lower(), header.delimiter)
    own = [cell if title == "name" else title for cell, title in zip(cells, header.titles, strict=True)]
    expected = "name" if "name" in own else own[header.titles.index("name")]
    if expected != "name":
        rows = rows_under(header._replace(titles=own), text).values()
        columns = {title: [row[title] for row in rows] for title in own if title not in known}
        used = titles_of_names(columns, expected, ())
        expected = used[0] if len(used) == 1 else expected
    return header._replace(titles=["name" if title == expected else title for title in own])


def _meaning(title: str) -> str:
    key = "_".join(re.findall(r"[^\W_]+", title))
    axes = (meaning(title) for meaning, _ in titles.AXIS_SEARCHES)
    return next(filter(None, axes), _SYNONYMS.get(key, key))


def _check_titles(header: Header, rows: Rows, known: tuple[str, ...]) -> list[str]:
    """Refuse a column that may be meant for a known one, and give a note on the other unused ones."""
    unused = []
    absent = [title for title in known if title not in header.titles]
    for title in dict.fromkeys(header.titles):
        if title in known and header.titles.count(title) > 1:
            raise at_line(header.line, f"several columns stand for {title}: keep one")
        if title in known or not any(row[title] for row in rows.values()):
            continue
        words, hint = titles.words_of(title), suggestion(title, absent)
        if (hint or words & _OF_THE_TRIP) and not words & _HARMLESS:
            cure = f"the columns are {', '.join(known)}; to leave it unused, put the word note in its title"
            raise at_line(header.line, f"unknown column {quoted(title)}{hint}; {cure}")
        unused.append(quoted(title) if title else "one without a title")
    return [f"unused columns: {', '.join(unused)}"] if unused else []


def _with_numbers(rows: Rows, options: TableOptions) -> dict[int, dict[str, Any]]:
    """Names and dates stay text. All numbers but degrees, which have no thousands, share a decimal mark."""
    numeric = [
        (line, title, cell)
        for line, row in rows.items()
        for title, cell in row.items()
        if title not in ("name", *_AGENCIES) and (title not in _MOMENTS or is_number(cell))
    ]
    read: dict[int, dict[str, Any]] = {line: dict(row) for line, row in rows.items()}
    for line, title, cell in numeric:
        if not is_number(cell):
            raise at_line(line, f"{title} must be a number, not {quoted(cell)}")
        if title in titles.GLOBE:
            degrees = [SheetRow(line, [cell.replace(",", ".")])]
            read[line][title] = numbers_in(degrees, title, TableOptions(decimal_mark=".")).item()
    if others := [entry for entry in numeric if entry[1] not in titles.GLOBE]:
        values = numbers_in([SheetRow(line, [cell]) for line, _, cell in others], "this row", options)
        for (line, title, cell), value in zip(others, values[:, 0].tolist(), strict=True):
            if title not in titles.PLANE and not 0 <= value < inf:
                raise at_line(
                    line, f"{title} must be a finite number from 0 up, or empty, not {quoted(cell)}"
                )
            read[line][title] = int(value) if value.is_integer() else value
    return read


def _city(row: dict[str, Any]) -> JsonObject:
    window = [row.pop(key, None) for key in _MOMENTS]
    if window != [None, None]:
        row["window"] = window
    return JsonObject([*row.items()])


def _car(line: int, row: dict[str, Any]) -> JsonObject:
    if "per_day" not in row and "per_km" not in row:
        raise at_line(line, "a car needs a price in per_day or per_km, which may be 0")
    row["travel"] = JsonObject([("per_km", row.pop("per_km", 0))])
    row["fee"] = JsonObject([("flat", row.pop("fee", 0)), ("per_km", row.pop("fee_per_km", 0))])
    for key in row.keys() & _AGENCIES:
        names = re.split("[;|]" if re.search("[;|]", row[key]) else ",", row[key])
        row[key] = [name.strip() for name in names if name.strip()]
    return JsonObject([*row.items()])

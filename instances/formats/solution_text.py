"""Solutions as other solvers print them: a line of cities, a line of cars, and perhaps a cost."""

import csv
import math
import re
from itertools import accumulate
from typing import NamedTuple

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line, cells, content_lines, is_numeral
from cars_mip.instances.formats.tables import Rows, find_table
from cars_mip.instances.text import quoted

_LABELS = {
    **dict.fromkeys(("tour", "route", "path", "cities", "city", "nodes", "best tour"), "tour"),
    **dict.fromkeys(("cars", "car", "vehicles"), "cars"),
    **dict.fromkeys(("cost", "total cost", "best cost", "total", "objective", "length"), "cost"),
}
_NO_TOUR = "there is no tour; expected a line of city numbers, then a line of car numbers"
_LABELLED = re.compile(r'([^\W\d_]++(?: [^\W\d_]++)?)[\s:=",;]*+(.*)', re.DOTALL)
_LINKS = re.compile(r"->|[>\u2192\[\]()|]|(?<=\d)-(?=\d)|(?<=\s)-(?=\s)")


class Listing(NamedTuple):
    """The numbers as the file has them, before their numbering is known."""

    tour: list[int]
    cars: list[int] | None
    cost: int | float | None


def parse(text: str, cities: int) -> Listing:
    if (rows := find_table(text, ("tour", "cars"), _LABELS)) is not None:
        return _from_table(rows)
    groups = _group(text)
    loose = groups[""]
    if len(loose) > 1 and not groups["cost"] and any(len(_words(line)) > 1 for line in loose):
        # A lone number before or after the lists is the cost, unless it is the tail of a wrapped list.
        if _is_lone_number(loose[0]):
            groups["cost"].append(loose.pop(0))
        elif len(loose) == 3 and _is_lone_number(loose[2]) and len(_words(loose[1])) >= cities:
            groups["cost"].append(loose.pop())
    if groups["tour"] or groups["cars"]:
        if loose and groups["tour"]:
            raise at_line(loose[0].number, "these numbers belong to neither the tour nor the cars")
        tour, cars = (
            [index for line in group for index in _indices(line)]
            for group in (groups["tour"] or loose, groups["cars"])
        )
    else:
        tour, cars = _split(loose, cities)
    if not tour:
        raise InputError(_NO_TOUR)
    return Listing(tour, cars or None, _cost(groups["cost"]))


def _group(text: str) -> dict[str, list[Line]]:
    """The lines of numbers under their labels; those without one are under the empty label."""
    groups: dict[str, list[Line]] = {"": [], "tour": [], "cars": [], "cost": []}
    raw, lines = text.split("\n"), content_lines(text)
    label = ""
    for line in lines:
        if not (match := _LABELLED.match(line.text)):
            groups[label].append(line)
        elif not _is_header(line) and match[1].lower() in _LABELS:
            label = _LABELS[match[1].lower()]
            if groups[label]:
                raise at_line(line.number, f"a second {quoted(match[1])}; a file holds one solution")
            groups[label] += [Line(line.number, match[2])] if match[2] else []
        elif _is_header(line) and "cost" in _columns(line.text):
            # From the raw lines, where an empty first cell still counts.
            number = next(lines, line).number
            row = dict(zip(_columns(raw[line.number - 1]), _columns(raw[number - 1]), strict=False))
            groups["cost"] += [Line(number, row["cost"])] if row.get("cost") else []
        else:
            label = ""  # A title, or a figure such as the time.
        if label == "cost" and groups["cost"]:
            label = ""
    return groups


def _from_table(rows: Rows) -> Listing:
    """Columns with titles: a row for each leg, or one row with a list in each cell."""
    tour, cars = (
        [index for line, row in rows.items() for index in _indices(Line(line, row[title]))]
        for title in ("tour", "cars")
    )
    if not tour:
        raise InputError(_NO_TOUR)
    # Beside a single row a cost is the total; beside several it is that of a leg.
    costs = [Line(line, row["cost"]) for line, row in rows.items() if row.get("cost") and len(rows) == 1]
    return Listing(tour, cars or None, _cost(costs))


def _split(lines: list[Line], cities: int) -> tuple[list[int], list[int]]:
    """Tell the cities from the cars on lines without labels."""
    rows = [_indices(line) for line in lines]
    flat = [index for row in rows for index in row]
    widths = set(map(len, rows))
    is_one_tour = len(flat) in (cities, cities + 1) and len(set(flat)) == cities
    if len(rows) < 2 or is_one_tour or (widths == {1} and len(flat) < 2 * cities):
        return flat, []
    if len(rows) == 2:
        return rows[0], rows[1]
    if widths == {2} and len(set(flat[:cities])) < cities:
        return flat[::2], flat[1::2]
    for end in accumulate(map(len, rows)):
        if end in (cities, cities + 1) and len(flat) - end in (cities, end):
            return flat[:end], flat[end:]
    raise at_line(
        lines[2].number, f"expected a line of {cities} cities and a line of cars, but there is more"
    )


def _words(line: Line) -> list[str]:
    return cells(_LINKS.sub(" ", line.text))


def _is_lone_number(line: Line) -> bool:
    return len(_words(line)) == 1


def _indices(line: Line) -> list[int]:
    indices = []
    for word in _words(line):
        # NumPy saves whole numbers as 1.0e+01 by default.
        if not is_numeral(word) or not float(word).is_integer() or abs(float(word)) > 1e15:
            raise at_line(line.number, f"{quoted(word)} is not the number of a city or a car")
        indices.append(int(float(word)))
    return indices


def _columns(text: str) -> list[str]:
    delimiter = next((mark for mark in ";\t," if mark in text), None)
    if delimiter is None or len(text) > csv.field_size_limit():
        return text.lower().split()
    return [cell.strip().lower() for cell in next(csv.reader([text], delimiter=delimiter))]


def _is_header(line: Line) -> bool:
    """Whether this is a row of column titles, such as ``run;seed;cost``."""
    titles = _columns(line.text)
    if " ".join(titles).rstrip(" :=") in _LABELS or any(mark in line.text for mark in ":="):
        return False
    return len(titles) > 1 and all(title[:1].isalpha() for title in titles if title)


def _cost(lines: list[Line]) -> int | float | None:
    if not lines:
        return None
    if len(lines) > 1:
        raise at_line(lines[1].number, "a second cost; a file holds one solution")
    numeral = lines[0].text
    if not re.fullmatch(r"[1-9]\d{0,2},\d{3}", numeral):  # That comma could mark thousands.
        numeral = numeral.replace(",", ".")
    if not is_numeral(numeral) or not math.isfinite(cost := float(numeral)):
        raise at_line(lines[0].number, f"the cost must be a plain number, not {quoted(lines[0].text)}")
    return int(cost) if cost.is_integer() else cost

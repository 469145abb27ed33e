"""Sort the lines of a solution by their labels, such as ``tour:``, and drop its titles."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line, content_lines
from cars_mip.instances.formats.solutions.arrows import between_arrows, has_cars
from cars_mip.instances.formats.solutions.words import ARROW, HEAD, WRAPPING, Vocabulary, one_cost
from cars_mip.instances.text import quoted

LABELS = {
    **dict.fromkeys(("tour", "route", "path", "cities", "city", "nodes", "best tour"), "tour"),
    **dict.fromkeys(("cars", "car", "vehicles"), "cars"),
    **dict.fromkeys(("cost", "total cost", "best cost", "total", "objective", "length"), "cost"),
}
#: These may also head a part of the cost or a log's progress, so they yield to a plainer label.
_OTHER_COST = re.compile(
    r"(?:(?:best|final|optimal|route|solution|total|tour)[ _])++(?:cost|length|objective)"
    r"|objective value|optimal solution",
    re.IGNORECASE,
)
_OTHER_TOUR = re.compile(r"tour|route|path|solution|order|sequence", re.IGNORECASE)
_LEFT_OUT = re.compile(
    r"\W*+(?:cities )?(?:left[ _]out|skipped|omitted|(?:un|not[ _])visited)\b", re.IGNORECASE
)
_TITLED = re.compile(r"([^\W\d][\w ]*+)[:=](?!=*+>)(.*)")
_OPENING = "[({'\"\u2018\u201c \t"
_LABELLED = re.compile(r"([^\W\d_]++(?:[ _][^\W\d_]++)?)[\s:=\",;'\u2019\u201d\]}]*+(.*)", re.DOTALL)
_PYTHON_CALL = re.compile(r"\b(?:np\.\w++|array|tensor|Solution)(?=\()|,\s*+dtype=[\w.]++")
_AFTER_VALUE = r"(?<=[\w\])}'\"\u201d])(?:\s*+[,;|]|(?<=[\d\])}])\s)[\s(]*+"
_NEXT_KEY = re.compile(rf"{_AFTER_VALUE}(?=['\"\u201c]?[^\W\d]\w*+(?: \w++)?['\"\u201d]?\s*+[:=])")
_NEXT_LABEL = re.compile(
    rf"{_AFTER_VALUE}(?=(?:total |best )?(?:cost|length|cars)\b(?![^\[(]*{HEAD}))", re.IGNORECASE
)
_RENTAL = re.compile(r"([^:]{1,60}):(.+)")


def group(text: str, cities: Vocabulary, cars: Vocabulary) -> dict[str, list[Line]]:
    """The lines under "tour", "cars" and "cost"; those without a label are under the empty one."""
    groups: dict[str, list[Line]] = {"": [], "tour": [], "cars": [], "cost": []}
    titles: list[Line] = []
    raw, lines = text.split("\n"), _statements(text)
    label = ""
    for line in lines:
        match = _LABELLED.match(line.text.lstrip(_OPENING))
        word = match[1].lower().replace("_", " ") if match else ""
        if cities.optional and _LEFT_OUT.match(line.text):
            label = ""
        elif rental := _as_arrows(line, cities, cars):
            groups["tour"].append(rental)
        elif not match or (word not in LABELS and _is_list(line.text, cities, cars)):
            groups[label].append(line)
        elif _is_count(word, match[2], cities, cars):
            label = ""
        elif word in LABELS and not _is_header(line) and not _TITLED.match(match[2]):
            label = LABELS[word]
            if groups[label] and label != "cost":
                raise at_line(line.number, f"a second {quoted(match[1])}; a file holds one solution")
            if match[2].strip(WRAPPING):
                groups[label].append(Line(line.number, match[2]))
            elif label == "cost":
                continue
        elif _is_header(line) and "cost" in _columns(line.text):
            # From the raw lines, where an empty first cell still counts.
            number = next(lines, line).number
            row = dict(zip(_columns(raw[line.number - 1]), _columns(raw[number - 1]), strict=False))
            groups["cost"] += [Line(number, row["cost"])] if row.get("cost") else []
        else:
            titles.append(line)  # Or a figure, such as the time.
            label = ""
        if label == "cost":
            label = ""
    _fill_from_titles(groups, titles, cities, cars)
    return groups


def _fill_from_titles(
    groups: dict[str, list[Line]], titles: list[Line], cities: Vocabulary, cars: Vocabulary
) -> None:
    """Where the cost or the tour is missing, a label such as "final route:" may give it."""
    titled = [
        (it[1].strip(), Line(line.number, it[2])) for line in titles if (it := _TITLED.match(line.text))
    ]
    costs = [line for title, line in titled if _OTHER_COST.fullmatch(title)]
    with suppress(InputError):
        one_cost(costs)
        groups["cost"] = groups["cost"] or costs

    def count(line: Line) -> int:
        with suppress(InputError):
            return len(set(cities.items(line)))
        return cities.count if has_cars(line, cities) else 0

    counts = [] if groups["tour"] else list(map(count, groups[""]))
    # A line with more different numbers than there are cars lists cities.
    has_tour = sum(counts) >= cities.count or (cities.optional and max(counts, default=0) > cars.count)
    if not groups["tour"] and not has_tour:
        tours = [line for title, line in titled if _OTHER_TOUR.search(title) and count(line) > 1]
        if len({line.text.strip() for line in tours}) > 1:
            raise at_line(tours[1].number, "a second tour; a file holds one solution")
        groups[""][:0] = tours[:1]


def _statements(text: str) -> Iterator[Line]:
    """The lines, split where one holds several labels, as a printed dict does."""
    for number, line in content_lines(_PYTHON_CALL.sub("", text)):
        match = _LABELLED.match(line.lstrip(_OPENING))
        # The rest of a title, such as "Iteration 5, cost: 9", claims nothing.
        if match and match[1].lower() not in LABELS and line[0] not in "{('":
            parts = [line]
        elif ARROW.search(line) or not re.search("[:=]", line):
            parts = _NEXT_LABEL.split(line) if re.search(r"\d", line) else [line]
        else:
            parts = _NEXT_KEY.split(line)
        yield from (Line(number, part) for part in parts if part.strip(WRAPPING))


def _is_list(text: str, cities: Vocabulary, cars: Vocabulary) -> bool:
    """Whether a line that starts with a letter lists cities or cars, and so is no title."""
    first, *others = between_arrows(text)
    if others and ":" not in first and any(name in text for name in cities.indices):
        return True
    return cities.is_named_on(text) or cars.is_named_on(text)


def _is_count(word: str, value: str, cities: Vocabulary, cars: Vocabulary) -> bool:
    """Whether this is a line such as "cities: 50"."""
    if cities.optional and word in ("cities", "nodes") and re.fullmatch("[0-9]{1,9}", value):
        return 2 <= int(value) <= cities.count
    counts = {"cities": cities.count, "nodes": cities.count, "cars": cars.count, "vehicles": cars.count}
    return word in counts and value == str(counts[word]) and cities.count > 1


def _as_arrows(line: Line, cities: Vocabulary, cars: Vocabulary) -> Line | None:
    """A line for one rental, such as "car 1: 0 4 2", with the car in each arrow."""
    match = _RENTAL.fullmatch(line.text)
    if not match or not match[1][0].isalpha() or cars.find(match[1]) is None:
        return None
    with suppress(InputError):  # Anything else about the car is a title.
        if len(stops := cities.items(Line(line.number, match[2]))) > 1:
            return Line(line.number, f" -[{match[1]}]-> ".join(map(str, stops)))
    return None


def _columns(text: str) -> list[str]:
    delimiter = next((mark for mark in ";\t," if mark in text), None)
    if delimiter is None or len(text) > csv.field_size_limit():
        return text.lower().split()
    return [cell.strip().lower() for cell in next(csv.reader([text], delimiter=delimiter))]


def _is_header(line: Line) -> bool:
    """Whether this is a row of column titles, such as ``run;seed;cost``."""
    titles = _columns(line.text)
    if " ".join(titles).rstrip(" :=") in LABELS or any(mark in line.text for mark in ":="):
        return False
    return len(titles) > 1 and all(title[:1].isalpha() for title in titles if title)

"""Sort the lines of a solution by their labels, such as ``tour:``. Only titles and remarks are dropped."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line, content_lines, is_numeral
from cars_mip.instances.formats.solutions import arcs
from cars_mip.instances.formats.solutions.arrows import between_arrows
from cars_mip.instances.formats.solutions.meanings import (
    check_remark,
    has_figure,
    is_title,
    meaning,
    not_understood,
)
from cars_mip.instances.formats.solutions.words import ARROW, HEAD, WRAPPING, Vocabulary, one_cost, words
from cars_mip.instances.formats.spreadsheet import rows_of
from cars_mip.instances.text import quoted

#: Lines by the meaning of their label. Those without a label are under the empty one.
Groups = defaultdict[str, list[Line]]

_OPENING = "[({'\"\u2018\u201c \t"
_LABELLED = re.compile(r"([^\W\d_]++(?:[ _][^\W\d_]++)*)[\s:=\",;'\u2019\u201d\]}]*+(.*)", re.DOTALL)
_PYTHON_CALL = re.compile(r"\b(?:np\.\w++|array|tensor|Solution)(?=\()|,\s*+dtype=[\w.]++")
_AFTER_VALUE = r"(?<=[\w\])}'\"\u201d])(?:\s*+[,;|]|(?<=[\d\])}])\s)[\s(]*+"
_NEXT_KEY = re.compile(rf"{_AFTER_VALUE}(?=['\"\u201c]?[^\W\d]\w*+(?: \w++)?['\"\u201d]?\s*+[:=])")
_NEXT_LABEL = re.compile(
    rf"{_AFTER_VALUE}(?=(?:total |best )?(?:cost|length|cars)\b(?![^\[(]*{HEAD}))", re.IGNORECASE
)
_RENTAL = re.compile(r"([^:]{1,60}):(.+)")
# OR-Tools' examples print this above each route.
_ROUTE_HEADING = re.compile(r"(?im)^Route for (vehicle \d++:)")


def group(text: str, cities: Vocabulary, cars: Vocabulary) -> Groups:
    groups: Groups = defaultdict(list)
    #: The label that the lines without one belong to.
    above = ""
    title_words: list[str] = []
    after_names = False
    #: The heading, such as "car 1:", of the arrows and arcs below it.
    heading = ""
    for line in _statements(text, cities, cars):
        if line.text[0].isalpha() and line.text.endswith(":") and cars.has(line.text[:-1]):
            heading = line.text
            continue
        kind, value = _labelled(line, cities, cars)
        title_words = title_words[-1:] + words(line.text) if kind is None else []
        headed = Line(line.number, heading + line.text) if kind == "" else line
        if rental := _as_arrows(headed, cities, cars):
            groups["tour"] += rental
            heading = heading if arcs.are_marked(arcs.pieces([line])) else ""
        elif heading and kind == "" and not groups["tour"]:
            raise not_understood(line)
        elif kind == "":
            groups[above].append(line)
            above = "" if above == "cost" else above
        elif kind is None:
            # Below a list of names, or with a word twice in a row, this may be a list of mistyped names.
            if after_names or not is_title(line.text) or any(a == b for a, b in pairwise(title_words)):
                raise not_understood(line)
            above = ""
        elif kind == "remark":
            check_remark(line, value.strip(WRAPPING))
            above = ""
        else:
            has_value = bool(value.strip(WRAPPING))
            if groups[kind] and kind not in ("cost", "arcs"):
                raise at_line(line.number, f"a second {quoted(kind)}; a file holds one solution")
            if has_value:
                groups[kind].append(Line(line.number, value))
            above = kind if kind in ("tour", "cars", "arcs") or (kind == "cost" and not has_value) else ""
        after_names = kind in ("", "tour", "cars") and cities.is_named_on(value)
    groups[""] = sorted(groups[""] + groups["solution"], key=lambda line: line.number)
    return groups


def details(groups: Groups) -> dict[str, Any]:
    """What the labels state besides the lists and the cost, under the keys that JSON has for it."""
    figures = {kind: one_cost(groups[kind]) for kind in ("lower_bound", "bonus", "visited") if groups[kind]}
    said = {kind: groups[kind][0].text.strip(WRAPPING) for kind in ("status", "numbers") if groups[kind]}
    return figures | said


def _labelled(line: Line, cities: Vocabulary, cars: Vocabulary) -> tuple[str | None, str]:
    """The meaning of the line's label, and what follows it. A list without a label has the empty meaning."""
    if not (match := _LABELLED.match(line.text.lstrip(_OPENING))):
        return "", line.text
    label, value = match.groups()
    kind = meaning(label)
    if kind in ("tour", "solution") and re.match(r"#?\d++ ?:", value):
        advice = "write it as 'tour: 0 ...', with the base first"
        raise at_line(
            line.number, f"a numbered route, as in VRPLIB, leaves out the base or is one of several: {advice}"
        )
    is_name = ":" not in line.text and (label in cities.indices or label in cars.indices)
    if (kind is None or is_name) and _is_list(line.text, cities, cars):
        return "", line.text
    if kind == "solution" and is_numeral(value):
        return "cost", value  # As in "Optimal solution: 412".
    counted = {"cities": cities, "nodes": cities, "cars": cars, "vehicles": cars}.get(label.lower())
    if counted and value == str(counted.count) and cities.count > 1:
        return "remark", value
    if counted and counted.optional and value.isdecimal():
        return "visited", value
    return kind, value


def _statements(text: str, cities: Vocabulary, cars: Vocabulary) -> Iterator[Line]:
    """The lines, split where one holds several labels, as a printed dict or a row under a header does."""
    text = _ROUTE_HEADING.sub(r"\1", _PYTHON_CALL.sub("", text))
    raw = text.split("\n")
    lines = list(content_lines(text))[::-1]
    while lines:
        number, line = lines.pop()
        may_be_header = lines and is_title(line) and not _is_list(line, cities, cars)
        # From the raw lines, where an empty first cell still counts.
        if may_be_header and (parts := _under_header(raw[number - 1], raw[lines[-1].number - 1])):
            if not any(meaning(part.partition(":")[0]) for part in parts):
                advice = "a table of a tour needs the titles city,car or from,to; or list only the cities"
                raise at_line(number, f"the titles {quoted(line)} are not understood: {advice}")
            number = lines.pop().number
        elif ARROW.search(line) or not re.search("[:=]", line):
            parts = _NEXT_LABEL.split(line) if re.search(r"\d", line) else [line]
        else:
            parts = _NEXT_KEY.split(line)
        yield from (Line(number, part) for part in parts if part.strip(WRAPPING))


def _under_header(header: str, row: str) -> list[str]:
    """``title: cell`` for each column, if this is a header such as ``run;seed;cost`` above its row."""
    if len(rows := rows_of(f"{header}\n{row}")) != 2:
        return []
    titles, cells = (it.cells for it in rows)
    is_delimited = titles != header.split()
    is_header = is_delimited or (meaning(header) is None and "cost" in map(meaning, titles))
    if not is_header or not 1 < len(cells) <= len(titles) or not has_figure(row):
        return []
    return [f"{title or 'untitled'}: {cell}" for title, cell in zip(titles, cells, strict=False) if cell]


def _is_list(text: str, cities: Vocabulary, cars: Vocabulary) -> bool:
    """Whether a line that starts with a letter lists cities or cars, and so is no title."""
    first, *others = between_arrows(text)
    if others and ":" not in first and any(name in text for name in cities.indices):
        return True
    return cities.is_named_on(text) or cars.is_named_on(text)


def _as_arrows(line: Line, cities: Vocabulary, cars: Vocabulary) -> list[Line]:
    """A line for one rental, such as "car 1: 0 4 2" or "car 1: (0, 4), (4, 2)", as arrows with the car."""
    match = _RENTAL.fullmatch(line.text)
    if not match or not match[1][0].isalpha() or cars.find(match[1]) is None:
        return []
    with suppress(InputError):
        paths = [cities.items(it) for it in arcs.pieces([Line(line.number, match[2])])]
        if all(len(stops) > 1 for stops in paths):
            return [Line(line.number, f" -[{match[1]}]-> ".join(map(str, stops))) for stops in paths]
    return []

"""A tour as each city's successor, or as a matrix of 0 and 1. Both are arcs."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress

from cars_mip.instances.formats.number_runs import Line, is_numeral
from cars_mip.instances.formats.solutions import arcs
from cars_mip.instances.formats.solutions.words import Listing, Vocabulary, words

_LABEL = r"(?:next|succ|successors?)"
_DICT = re.compile(rf"(?im)^(?:(?:{_LABEL}|tour) *+[:=] *+)?\{{([^{{}}\[(]++)\}}")
_LIST = re.compile(rf"(?im)^{_LABEL}[ :=]++\[?(\d[\d, ]*+)\]?$")
_ENTRY = re.compile(rf"(?im)^{_LABEL}\[([^\]\n]++)\] *+= *+(.++)")


def as_arcs(text: str, cities: Vocabulary) -> str:
    """Rewrite ``{0: 2, ...}``, ``next: 2 ...`` and ``next[0] = 2`` as ``arcs: (0, 2), ...``."""

    def written(pairs: Sequence[Sequence[object]]) -> str:
        return "arcs: " + ", ".join(f"({origin}, {destination})" for origin, destination in pairs)

    def from_dict(match: re.Match[str]) -> str:
        pairs = [[it.strip() for it in entry.split(":")] for entry in match[1].split(",") if entry.strip()]
        with suppress(ValueError):  # JSON escapes the letters of a name such as Malmö.
            pairs = [
                [key, str(value)] for key, value in json.loads(f"{{{match[1]}}}", object_pairs_hook=list)
            ]
        if len(pairs) < 2 or not all(len(pair) == 2 and all(map(cities.has, pair)) for pair in pairs):
            return match[0]
        keys, values = ({cities.find(pair[at]) for pair in pairs} for at in (0, 1))
        if len(values) < len(pairs) or len(keys - values) != cities.is_open:  # The values may be cars.
            return match[0]
        return written(pairs) + "\n" * match[0].count("\n")

    def from_list(match: re.Match[str]) -> str:
        listed = words(match[1])
        return written(list(enumerate(listed, start=0 if "0" in listed else 1)))

    text = _LIST.sub(from_list, _DICT.sub(from_dict, text))
    return _ENTRY.sub(lambda match: written([match.groups()]), text)


def from_matrix(lines: Sequence[Line], cities: Vocabulary) -> Listing | None:
    """None unless the lines are a row for each city, with values from 0 to 1."""
    rows = [words(line.text) for line in lines]
    if cities.count < 3 or {len(rows), *map(len, rows)} != {cities.count}:
        return None
    if not all(is_numeral(cell) and -0.5 < float(cell) < 1.5 for row in rows for cell in row):
        return None
    chosen = [
        arcs.Arc(line.number, origin, destination)
        for origin, (line, row) in enumerate(zip(lines, rows, strict=True))
        for destination, cell in enumerate(row)
        if arcs.is_chosen(float(cell), line.number)
    ]
    if not chosen:
        return None
    note = "a 1 in row i and column j is read as an arc from city i to city j"
    return arcs.trip(chosen, cities)._replace(notes=(note,), details={"numbers": "positions"}, first=0)


def has_matrix(text: str, cities: Vocabulary) -> bool:
    """Whether the text has a run of 0 and 1 for each city, in any layout."""
    runs = re.findall(r"(?:\b[01](?:\.0*+)?(?![\d.])[ \t,;]*+)+", text)
    return cities.count > 3 and sum(len(words(run)) >= cities.count for run in runs) >= cities.count

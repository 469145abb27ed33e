"""TSPLIB's ``.tour`` files, with the length that LKH and others state in the header."""

import re
from collections.abc import Iterator

import numpy as np

from cars_mip.instances.formats.keywords import KeywordFile
from cars_mip.instances.formats.number_runs import Line, content_lines
from cars_mip.instances.formats.solutions.meanings import check_remark, meaning, not_understood
from cars_mip.instances.formats.solutions.words import Listing, one_cost

_LAYOUT = ("NAME", "TYPE", "DIMENSION", "NUMBERS", "TOUR_SECTION", "EOF")
_LKH_DATE = re.compile(r"^Found by LKH[^,;=]*+$")
_HEADER = re.compile(r"(\w++)[\s:=\",;]*+(.*)")
# LKH-3 puts a penalty before the cost, as in 0_7542. A number inside a name, as in eil51, is no figure.
_FIGURE = re.compile(r"(?i)(.*?)(?<![\w.])(?:0_)?((?:-?\d|nan\b|inf\b).*)")


def parse(text: str, cities: int) -> Listing:
    file = KeywordFile(text)
    numbers = file.numbers("TOUR_SECTION")
    values = numbers.values
    numbers.require((np.abs(values) < 1e15) & (values == np.floor(values)), "{} is not a city's number")
    ended = np.logical_or.accumulate(values == -1)
    numbers.require(~ended | (values == -1), "a second tour starts with {}; a file holds one solution")
    if ended.all():
        raise file.error("TOUR_SECTION", "TOUR_SECTION is empty")
    listed = values[~ended].astype(np.int64).tolist()
    if "DIMENSION" in file and (stated := file.count("DIMENSION")) not in (cities, len(listed)):
        raise file.error("DIMENSION", f"DIMENSION is {stated}, but the instance has {cities} cities")
    cost = one_cost([claim for line in content_lines(text) for claim in _claims(line)])
    details = {"numbers": file.text("NUMBERS")} if "NUMBERS" in file else {}
    return Listing(listed, cost=cost, is_cycle=True, details=details, first=0 if 0 in listed else 1)


def _claims(line: Line) -> Iterator[Line]:
    """The costs in a header. This format keeps them in COMMENT, so a figure there is not skipped."""
    if not line.text[0].isalpha() or not (header := _HEADER.fullmatch(line.text)):
        return
    key, value = header[1].upper(), header[2]
    if key != "COMMENT":
        figures = [] if key in _LAYOUT else [(key, value)]
    else:
        parts = re.split(r"[;()]|,(?!\d)", _LKH_DATE.sub("", value))
        # A number alone is the length, as in "Optimal tour (412)".
        figures = [(it[1].strip() or "length", it[2]) for it in map(_FIGURE.fullmatch, parts) if it]
    for label, figure in figures:
        if meaning(label) == "cost":
            yield Line(line.number, figure)
        elif meaning(label) == "remark":
            check_remark(line, figure)
        else:
            raise not_understood(line)

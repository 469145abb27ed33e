"""TSPLIB's ``.tour`` files, with the length that LKH and others state in the header."""

import re

import numpy as np

from cars_mip.instances.formats.keywords import KeywordFile
from cars_mip.instances.formats.number_runs import Line, content_lines
from cars_mip.instances.formats.solutions.words import Listing, one_cost

# LKH-3 puts a penalty before the cost, as in 0_7542.
_NUMBER = r"(?:\d++_)?(-?\d++(?:[.,]\d++)*+(?:e[-+]?\d++)?)(?![\w%])"
_VALUE = rf"(?:[ _](?:of|the|tour|value|is|found)\b)*+[\s:=\",;(]*+{_NUMBER}"
#: The first that a file has counts: beside a length, LKH-3's "Cost" is something else.
_CLAIMS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?:length|\blen){_VALUE}",
        rf"(?:cost|distance|objective|weight){_VALUE}",
        rf"\b(?:tour|solution)\b[^()]*+\({_NUMBER}\)$",  # As TSPLIB's own optimal tours have it.
    )
]
_ABOUT_ANOTHER = re.compile(
    r"known|bound|initial|previous|average|mean|max|limit|\boptim(?:al|um)\b(?! tour| solution)",
    re.IGNORECASE,
)


def parse(text: str) -> Listing:
    file = KeywordFile(text)
    numbers = file.numbers("TOUR_SECTION")
    values = numbers.values
    numbers.require((np.abs(values) < 1e15) & (values == np.floor(values)), "{} is not a city's number")
    ended = np.logical_or.accumulate(values == -1)
    numbers.require(~ended | (values == -1), "a second tour starts with {}; a file holds one solution")
    if ended.all():
        raise file.error("TOUR_SECTION", "TOUR_SECTION is empty")
    listed = values[~ended].astype(np.int64).tolist()
    first = 0 if 0 in listed else 1
    return Listing([city - first for city in listed], cost=_claimed_length(text), is_cycle=True)


def _claimed_length(text: str) -> int | float | None:
    headers = [it for it in content_lines(text) if it.text[0].isalpha() and it.text[:4].upper() != "NAME"]
    for pattern in _CLAIMS:
        claims = [
            Line(line.number, match[1])
            for line in headers
            for match in pattern.finditer(line.text[:1000])
            if not _ABOUT_ANOTHER.search(re.split(r"[,;]", line.text[: match.start(1)])[-1])
        ]
        if claims:
            return one_cost(claims)
    return None

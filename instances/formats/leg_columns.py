"""Whether a sheet is a list of legs, and which of its columns hold their ends."""

import re
from collections import Counter
from itertools import combinations
from typing import NamedTuple

from cars_mip.instances.formats.spreadsheet import (
    SheetRow,
    are_words,
    column_of,
    count_up,
    has_constant_diagonal,
    is_number,
)
from cars_mip.instances.validation.labels import name_key
from cars_mip.instances.validation.titles import (
    AMOUNTS,
    AXES,
    DESTINATIONS,
    NAMES,
    NUMBERINGS,
    ORIGINS,
    words_of,
)

#: Titles and remarks may stand above the header.
_HEADER_ROWS = 10
#: Enough rows to tell whether a column holds words or numbers.
_SAMPLE = 100
#: A city's number as a program writes a float. Three zeros could be thousands.
_WHOLE_FLOAT = re.compile(r"\d{1,9}\.(0{1,2}|0{4,}|\d+e\+0\d)")


class LegLayout(NamedTuple):
    #: That of the header, or else of the first leg.
    line: int
    #: Empty without a header.
    titles: list[str]
    body: list[SheetRow]
    origin: int
    destination: int

    @property
    def is_certain(self) -> bool:
        """A list of cities may have the columns start and end too, though hardly before its coordinates."""
        words = [words_of(title) for title in self.titles]
        if len(words) <= self.origin or not words[self.origin] & ORIGINS:
            return False
        if not any(title & AMOUNTS for title in words):
            return False
        return not any(title & AXES.keys() for title in words[: self.origin])


def find_layout(rows: list[SheetRow], are_fees: bool) -> LegLayout | None:
    """``None`` unless the header or the labels show that the rows are legs."""
    if not rows:
        return None
    for at, row in enumerate(rows[: min(_HEADER_ROWS, len(rows) - 1)]):
        if ends := _ends_by_title(row.cells):
            # A leg from Start to End is no header.
            if any(map(is_number, row.cells)) and {row.cells[end] for end in ends} & _labels(rows[at + 1 :]):
                break
            return LegLayout(row.line, row.cells, rows[at + 1 :], *ends)
        if len(row.cells) > 2 and any(map(is_number, row.cells)):
            break
    while len(rows) > 2 and len(rows[0].cells) < 3 and not any(map(is_number, rows[1].cells)):
        rows = rows[1:]
    titles, body = (rows[0].cells, rows[1:]) if _has_header(rows) else ([], rows)
    ends = _ends_by_content(titles, body)
    if ends is None and are_fees and len(rows) != 3 and {len(row.cells) for row in rows} == {3}:
        # A few fees between numbered cities show no pattern.
        ends = (0, 1) if not titles and all(map(str.isdecimal, _labels(body))) else None
    return None if ends is None else LegLayout(rows[0].line, titles, body, *ends)


def city_in(cell: str) -> str:
    if _WHOLE_FLOAT.fullmatch(cell) and float(cell).is_integer():
        return str(int(float(cell)))
    return name_key(cell)


def _labels(rows: list[SheetRow]) -> set[str]:
    return {cell for row in rows for cell in row.cells[:2]}


def _has_header(rows: list[SheetRow]) -> bool:
    """A first leg whose cost is faulty is no header: its cities appear again, or its cost starts as one."""
    first, body = rows[0].cells, rows[1:]
    if not body or len(first) == 1:
        return bool(body)
    if count_up([cell for cell in first if cell]) and all(are_words(row.cells[-3:-1]) for row in body):
        return True  # As pandas numbers columns.
    if any(map(is_number, first)):
        return False
    if any(words_of(cell) & AMOUNTS and not re.search(r"\d", cell) for cell in first):
        return True
    is_repeated = any({*row.cells[:2]} == {*first[:2]} for row in body)  # Then no leg is lost.
    return is_repeated or (_labels(body).isdisjoint(filter(None, first)) and not first[-1][0].isdecimal())


def _ends_by_title(titles: list[str]) -> tuple[int, int] | None:
    """Of from, from_name, from_id and from_country, the earliest in this order."""
    words = [words_of(title) for title in titles]
    ends = []
    for own, other in ((ORIGINS, DESTINATIONS), (DESTINATIONS, ORIGINS)):
        ranks = {
            at: (not title <= own | NAMES, not title & NUMBERINGS)
            for at, title in enumerate(words)
            if title & own and not title & (other | AMOUNTS | AXES.keys())
        }
        if not ranks:
            return None
        ends.append(min(ranks, key=ranks.__getitem__))
    return ends[0], ends[1]


def _ends_by_content(titles: list[str], body: list[SheetRow]) -> tuple[int, int] | None:
    """Two columns hold the same cities, which a matrix's costs and a city's coordinates do not."""
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    may_number_rows = width > 3 and words_of("".join(titles[:1])) <= NUMBERINGS | {"unnamed", "leg"}
    first = 1 if may_number_rows and count_up(column_of(body, 0)) else 0
    if width - first < 3:
        return None
    named = [at for at in range(width) if are_words(column_of(body[:_SAMPLE], at))]
    for pair in combinations(named, 2):
        legs = [leg for leg in zip(*(column_of(body, at) for at in pair), strict=True) if leg[0] != leg[1]]
        origins, destinations = ({leg[side] for leg in legs} for side in (0, 1))
        are_shared = 2 * len(origins & destinations) >= max(1, min(len(origins), len(destinations)))
        if are_shared or (len(named), width - first) == (2, 3):
            return pair
    starts, ends = ([city_in(cell) for cell in column_of(body, at)] for at in (first, first + 1))
    mentions = Counter(starts + ends)
    if not all(label.isdecimal() or not is_number(label) for label in mentions) or len(named) > 1:
        return None
    words = [words_of(title) for title in titles[first:]]
    is_once_each = len(set(starts)) == len(starts)
    if len(words) > 2 and is_once_each and words[0] <= NAMES | NUMBERINGS and not words[0] & words[1]:
        return None  # Each row is a city.
    repeated = sum(count > 1 for count in mentions.values())
    is_network = repeated == len(mentions) or (2 * repeated > len(mentions) and not is_once_each)
    is_priced = any(title & AMOUNTS for title in words[2:]) and not (words[0] | words[1]) & AMOUNTS
    if is_priced and (is_network or width - first == 3):
        return first, first + 1
    is_list = len(body) > width or (len(body) == 3 == width - first)
    fits = is_network and is_list and len(mentions) > 2 and set(starts) & set(ends)
    return (first, first + 1) if fits and not (len(body) <= 4 and has_constant_diagonal(body)) else None

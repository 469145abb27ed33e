"""Whether a sheet is a list of legs, and which of its columns hold their ends."""

import re
from collections import Counter
from typing import NamedTuple

from cars_mip.instances.formats.spreadsheet import (
    SheetRow,
    are_words,
    column_of,
    count_up,
    is_matrix,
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
        has_amounts = any(title & AMOUNTS for title in words)
        has_origin = has_amounts and any(title & ORIGINS for title in words[self.origin : self.origin + 1])
        return has_origin and not any(title & AXES.keys() for title in words[: self.origin])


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
    # The ends come first, or after the rows' numbers.
    may_number_rows = len(body[0].cells) > 3 and words_of("".join(titles[:1])) <= NUMBERINGS | {
        "unnamed",
        "leg",
    }
    first = 1 if may_number_rows and count_up(column_of(body, 0)) else 0
    layout = LegLayout(rows[0].line, titles, body, first, first + 1)
    return layout if _has_legs(layout, are_fees) else None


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


def _has_legs(layout: LegLayout, are_fees: bool) -> bool:
    """Whether both ends hold the same cities, which a matrix's costs and a city's coordinates do not."""
    width = max(len(row.cells) for row in layout.body) - layout.origin
    starts, ends = (column_of(layout.body, at) for at in (layout.origin, layout.destination))
    if width < 3:
        return False
    if are_words(starts) and are_words(ends):
        return width == 3 or 2 * len({*starts} & {*ends}) >= min(len({*starts}), len({*ends}))
    mentions = Counter(map(city_in, starts + ends))
    if width > 3 or any(is_number(city) and not city.isdecimal() for city in mentions):
        return False
    origin, destination, cost = (words_of(it) for it in [*layout.titles[layout.origin :], "", "", ""][:3])
    starts_once = len({*starts}) == len(starts)
    if starts_once and origin & (NAMES | NUMBERINGS) and not origin & destination:
        return False  # Each row is a city.
    if cost & AMOUNTS:
        return not (origin | destination) & AMOUNTS
    is_numbered = layout.origin == 1 or count_up(layout.body[0].cells)
    if is_matrix(layout.body) or (len(starts) == 4 and is_numbered and len(layout.titles) < 3):
        return False  # A small square table, perhaps with numbers for labels.
    if are_fees and len(starts) != 3:  # A few fees between numbered cities show no pattern.
        return True
    repeated = sum(count > 1 for count in mentions.values())
    is_network = repeated == len(mentions) or (2 * repeated > len(mentions) and not starts_once)
    return is_network and len(mentions) > 2 and not {*starts}.isdisjoint(ends)

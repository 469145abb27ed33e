"""Which column of a list of legs holds the costs, and whether the others may be left unused."""

import re
from typing import NamedTuple

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.leg_columns import LegLayout
from cars_mip.instances.formats.spreadsheet import column_of, count_up, is_number
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.text import quoted
from cars_mip.instances.validation import titles

#: For each purpose, the kinds of amount that can be its costs, the most fitting first.
_PREFERRED = {
    None: ("price", "distance"),
    "travel": ("price", "distance"),
    "fee": ("fee", "price"),
    "distances": ("distance",),
}
_IN_THE_TRIPS_UNIT = {"days", "duration", "durations", "time", "in", "travel", "driving"}
_ONE_WAY = re.compile(r"(?i)\bone.?way\b")
_LIST_BOTH_WAYS = "give each direction a row of its own, with inf for a closed one"
_SPLIT_CARS = 'give each car a table of its own, as its "travel" in a JSON instance'


class Column(NamedTuple):
    at: int
    title: str
    words: set[str]
    cells: list[str]

    def __str__(self) -> str:
        return quoted(self.title or self.at + 1)


def choose(layout: LegLayout, options: TableOptions, is_mirrored: bool) -> tuple[int, str]:
    """The column of costs, and a note on the unused ones. ``is_mirrored``: some leg has no row back."""
    columns = _other_columns(layout)
    candidates = [column for column in columns if not _is_label(column, layout)] or columns
    if options.column is not None:
        cost: Column | None = _named(columns, str(options.column))
    elif options.purpose == "durations":
        cost = _of_durations(candidates, options)
    else:
        cost = candidates[0] if len(candidates) == 1 else _settled_by_titles(candidates, options)
    for column in columns:
        if column != cost:
            _refuse_known_meaning(column, is_mirrored)
    if cost is None:
        choice = options.how_to_give("column", "NAME" if layout.titles else "NUMBER")
        raise InputError(
            f"which column holds the costs: {_listed(candidates)}? Choose with {choice}. If another marks "
            f"one-way or closed roads, or holds the cost of the way back, {_LIST_BOTH_WAYS}; "
            f"if it names cars, {_SPLIT_CARS}"
        )
    unused = _listed([column for column in columns if column != cost])
    return cost.at, f"the costs are those of column {cost}; unused columns: {unused}" if unused else ""


def _other_columns(layout: LegLayout) -> list[Column]:
    """All that hold something, but for the ends of the legs."""
    columns = []
    for at in range(max(len(layout.titles), *(len(row.cells) for row in layout.body))):
        title, cells = "".join(layout.titles[at : at + 1]), column_of(layout.body, at)
        if at not in (layout.origin, layout.destination) and any(cells):
            columns.append(Column(at, title, titles.words_of(title), cells))
    if not columns:
        raise InputError("a leg needs a start, an end and a cost")
    return columns


def _listed(columns: list[Column]) -> str:
    return ", ".join(map(str, columns[:20])) + (", ..." if len(columns) > 20 else "")


def _named(columns: list[Column], name: str) -> Column:
    found = [column for column in columns if column.title.casefold() == name.strip().casefold()]
    found = found or [column for column in columns if str(column.at + 1) == name]
    if len(found) > 1:
        numbers = " or ".join(str(column.at + 1) for column in found)
        raise InputError(f"several columns have the title {quoted(name)}: choose by number, {numbers}")
    if not found:
        raise InputError(f"there is no column of costs {quoted(name)}; choose among {_listed(columns)}")
    return found[0]


def _is_label(column: Column, layout: LegLayout) -> bool:
    """Whether the column only numbers the legs, describes their ends, or holds remarks."""
    if column.words & titles.AMOUNTS:
        return False
    if column.at < min(layout.origin, layout.destination) and count_up(column.cells):
        return True
    all_titles = [titles.words_of(title) for title in layout.titles]
    if column.words & titles.AXES.keys():
        axes = {titles.AXES.get(word) for title in all_titles for word in title}
        return axes.issuperset(titles.GLOBE) or axes.issuperset(titles.PLANE)
    if not (rest := column.words - titles.ORIGINS - titles.DESTINATIONS):
        return False
    if rest != column.words:  # As from_country has to_country beside it.
        return sum(title > rest for title in all_titles) > 1
    if rest & titles.NUMBERINGS and rest <= titles.NUMBERINGS | titles.REMARKS | {"leg", "edge", "row"}:
        return len(set(column.cells)) == len(column.cells)
    if rest & titles.UNITS:  # Costs in several units cannot be added.
        return len(set(column.cells)) == 1
    return rest <= titles.REMARKS and not any(map(is_number, column.cells))


def _of_durations(candidates: list[Column], options: TableOptions) -> Column:
    """A title such as hours or km may name another unit than that of the trip's other times."""
    fitting = [column for column in candidates if column.words <= _IN_THE_TRIPS_UNIT]
    if len(fitting) != 1:
        question = "which column holds the durations, in the unit of the stays and the windows"
        raise InputError(
            f"{question}: {_listed(candidates)}? Choose with {options.how_to_give('column', 'NAME')}"
        )
    return fitting[0]


def _settled_by_titles(candidates: list[Column], options: TableOptions) -> Column | None:
    """Every title must be understood, and a single one must be of the most fitting kind."""
    kinds = [titles.kind_of_amount(column.words) for column in candidates]
    # Only a JSON instance has a use for fees. Elsewhere they are a second price.
    if None in kinds or (options.purpose is None and {"price", "fee"} <= set(kinds)):
        return None
    for kind in _PREFERRED[options.purpose]:
        if kind in kinds:
            return candidates[kinds.index(kind)] if kinds.count(kind) == 1 else None
    return None


def _refuse_known_meaning(column: Column, is_mirrored: bool) -> None:
    """To choose the costs does not make such a column harmless."""
    if column.words & titles.FEES:
        return
    is_one_way = column.words & titles.DIRECTIONS or any(map(_ONE_WAY.search, {column.title, *column.cells}))
    if is_one_way and is_mirrored:
        problem = f"column {column} tells the two directions of a road apart, which cannot be read"
        raise InputError(f"{problem}: {_LIST_BOTH_WAYS}, and remove the column")
    values = set(column.cells)
    # A column such as car_2 may hold one car's costs, which hardly repeat.
    varies = any(map(is_number, values)) and 2 * len(values) > len(column.cells) + 1
    if column.words & titles.CARS and len(values) > 1 and not (varies or column.words & titles.AMOUNTS):
        raise InputError(
            f"column {column} names several cars, but a table has the costs of one: {_SPLIT_CARS}"
        )

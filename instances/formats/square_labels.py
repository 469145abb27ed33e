"""A square table with several columns or rows of labels, reduced to one of each."""

import re
from itertools import product

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.spreadsheet import (
    CROSSES,
    NO_COST,
    SheetRow,
    are_words,
    column_of,
    count_up,
    has_equal_axes,
    is_matrix,
    is_number,
)
from cars_mip.instances.validation.labels import loose_key, name_key
from cars_mip.instances.validation.titles import AXES, NAMES, NUMBERINGS, REMARKS, words_of

#: A label for each city.
Axis = list[str]

#: The most columns of labels, and the most rows above the costs.
_MOST_LABELS = 10
#: Of a row or a column of numbers that are no costs.
_TITLES = NUMBERINGS | AXES.keys() | {"code", "zip", "postcode", "postal", "plz", "population"}


def with_single_labels(rows: list[SheetRow]) -> list[SheetRow]:
    """The fewest columns of labels are tried first, so that no city's costs are taken for labels."""
    if not rows or is_matrix(rows := _without_notes(rows)):
        return rows
    width = max(len(row.cells) for row in rows)
    for columns in range(1, min(_MOST_LABELS, width - 2) + 1):
        cities = width - columns
        if 0 <= len(rows) - cities <= _MOST_LABELS and (table := _relabelled(rows, columns, cities)):
            return table
    return rows


def _without_notes(rows: list[SheetRow]) -> list[SheetRow]:
    """Without the words to the right of a table whose labels show where it ends."""
    size = len(rows)
    beside = [cell for row in rows for cell in row.cells[size:]]
    if not beside or any(map(is_number, beside)) or not words_of(" ".join(rows[0].cells[size:])) <= REMARKS:
        return rows
    table = [SheetRow(line, cells[:size]) for line, cells in rows]
    return table if has_equal_axes(table) else rows


def _relabelled(rows: list[SheetRow], columns: int, cities: int) -> list[SheetRow] | None:
    """``None`` unless the costs start after this many columns, and fill the last rows."""
    above, body = rows[:-cities], rows[-cities:]
    headers = [row for row in above if len(row.cells) > columns]  # pandas titles the side in a row apart.
    if are_words(body[0].cells[columns:]) or are_words(column_of(body, columns)):
        return None
    sides, tops = (
        [column_of(body, at) for at in range(columns)],
        [_top(it, columns, cities) for it in headers],
    )
    titles = [" ".join(column_of(above, at)) for at in range(columns)]
    pair = _matching(sides, tops)
    if columns == 1 and len(headers) < 2:
        return rows if pair else None
    if not _are_labels(sides, titles, tops) or not _are_labels(tops, _corners(headers, columns), sides):
        return None
    if headers and _may_be_first_city(headers, columns):
        return None
    if (labels := _named(sides, titles, tops, pair)) is None:
        return None
    if any({cell.lower().strip(":") for cell in side if cell} in ({"to"}, {"destination"}) for side in sides):
        raise at_line(
            body[0].line, "the rows are titled as the ends, but a row is where a leg starts: transpose"
        )
    side, top = labels
    # Beside an empty corner, whole numbers could be costs.
    header = [SheetRow(headers[-1].line, ["from/to", *top])] if headers else []
    labelled = [SheetRow(row.line, [it, *row.cells[columns:]]) for it, row in zip(side, body, strict=True)]
    return header + labelled if header or is_matrix(labelled) else None


def _may_be_first_city(headers: list[SheetRow], columns: int) -> bool:
    """Whether the last row has numbers after a diagonal entry, with a label beside or above that."""
    *others, corner = headers[-1].cells[:columns]
    if are_words(numbers := headers[-1].cells[columns:]):
        return False
    labels = [cell for cell in others + column_of(headers[:-1], columns - 1) if cell]
    has_label = not all(label.lower() in NAMES or _titles_numbers(label) for label in labels)
    return is_number(corner) or (corner in (*NO_COST, *CROSSES) and has_label and not count_up(numbers))


def _top(header: SheetRow, columns: int, cities: int) -> Axis:
    """The corner may be left out."""
    if len(header.cells) >= cities and all(header.cells[-cities:]):
        return header.cells[-cities:]
    return (header.cells[columns:] + [""] * cities)[:cities]


def _corners(headers: list[SheetRow], columns: int) -> list[str]:
    return [" ".join(row.cells[:columns]) for row in headers]


def _are_labels(axes: list[Axis], titles: list[str], across: list[Axis]) -> bool:
    """Numbers between the names and the costs may be the costs of a city that the other direction lacks."""
    numeric = [at for at, axis in enumerate(axes) if sum(map(is_number, axis)) > 1]
    last_names = max((at for at, axis in enumerate(axes) if _has_names(axis)), default=-1)
    may_lack_title = len(numeric) == 1 and (len(axes) == 2 or bool(across))
    unknown = []
    for at, (axis, title) in enumerate(zip(axes, titles, strict=True)):
        if are_words(axis) or _titles_numbers(title) or not (any(axis) or title.strip()):
            continue
        is_numbering = count_up(axis) or any(set(axis) == set(other) for other in across)
        is_untitled = not title.strip() and _is_complete(axis) and all(map(str.isdecimal, axis))
        has_costs = any(map(is_number, axis)) or NO_COST.issuperset(axis)
        if has_costs and not is_numbering and not (is_untitled and may_lack_title):
            if at > last_names:
                return False
            unknown.append(at)
    # Numbers after other names, or many of them, may be another table.
    has_earlier_names = any(map(_has_names, axes[: max(unknown, default=0)]))
    return not has_earlier_names and len({*unknown} & {*numeric}) < 2


def _matching(sides: list[Axis], tops: list[Axis]) -> tuple[Axis, Axis] | None:
    """The column and the row that share most of their labels. Names are preferred to numbers."""

    def rank(pair: tuple[Axis, Axis]) -> tuple[bool, bool, int]:
        return all(map(_is_complete, pair)), are_words(pair[0]), _shared(*pair)

    pairs = []
    for side, top in product(_with_joined(sides), _with_joined(tops)):
        shared = _shared(side, top)
        starts_with_title = shared < len(side) and any(
            it[0].lower().strip(".") in NAMES | _TITLES for it in (side, top)
        )
        if all(side + top) and 2 * shared > len(side) and not (starts_with_title and side[0] != top[0]):
            pairs.append((side, top))
    return max(pairs, key=rank, default=None)


def _named(
    sides: list[Axis], titles: list[str], tops: list[Axis], pair: tuple[Axis, Axis] | None
) -> tuple[Axis, Axis] | None:
    """The names of the rows and of the columns. ``None`` if nothing says which column is which row's."""
    titled = [side for side, title in zip(sides, titles, strict=True) if "name" in words_of(title)]
    side_names, top_names = (list(filter(_has_names, _with_joined(axes))) for axes in (sides, tops))
    if pair is None:
        if side_names and not tops:
            return side_names[0], []
        # One direction may merely number the cities of the other.
        for names, own, other in ((side_names, sides, tops), (top_names, tops, sides)):
            if names and len(other) == 1 and count_up(other[0]) and all(map(are_words, filter(any, own))):
                return names[0], names[0]
        return None
    side, top = pair
    if _shared(side, top) < len(side):
        return pair  # The reader of the table names the label that differs.
    if not are_words(side) and side_names and top_names:
        return side_names[0], top_names[0]  # Likewise: the numbers agree, but the names do not.
    keys = [list(map(loose_key, axis)) for axis in pair]
    if names := [axis for axis in (*titled, side, *side_names) if _has_names(axis)]:
        by_key = dict(zip(keys[0], names[0], strict=True))
    else:
        by_key = dict(zip(keys[1], next(iter(top_names), top), strict=True))
    return (
        pair if len(by_key) < len(side) else ([by_key[it] for it in keys[0]], [by_key[it] for it in keys[1]])
    )


def _with_joined(axes: list[Axis]) -> list[Axis]:
    """Also all words together, as in "Oregon, Salem". An empty cell continues a merged one."""
    worded = [_filled_down(axis) for axis in axes if axis[0]]
    worded = [axis for axis in worded if are_words(axis) and len(set(axis)) > 1]
    return [*axes, [", ".join(parts) for parts in zip(*worded, strict=True)]] if len(worded) > 1 else axes


def _filled_down(axis: Axis) -> Axis:
    filled = axis[:1]
    for cell in axis[1:]:
        filled.append(cell or filled[-1])
    return filled


def _titles_numbers(title: str) -> bool:
    """As "Customer no." does. "Node 1" and "Long Beach" are cities."""
    words = re.findall(r"[^\W_]+", title.lower())
    return bool(words) and words[-1] in _TITLES


def _shared(side: Axis, top: Axis) -> int:
    return max(len({*map(key, side)} & {*map(key, top)}) for key in (name_key, loose_key))


def _is_complete(axis: Axis) -> bool:
    return all(axis) and len(set(axis)) == len(axis)


def _has_names(axis: Axis) -> bool:
    return _is_complete(axis) and are_words(axis)

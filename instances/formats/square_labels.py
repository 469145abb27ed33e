"""A square table with several columns or rows of labels, reduced to one of each."""

from itertools import product

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.spreadsheet import (
    SheetRow,
    are_words,
    column_of,
    count_up,
    is_matrix,
    is_number,
)
from cars_mip.instances.validation.labels import loose_key, name_key
from cars_mip.instances.validation.titles import AXES, NAMES, NUMBERINGS, words_of

#: A label for each city.
Axis = list[str]

#: The most columns of labels, and the most rows above the costs.
_MOST_LABELS = 10
_TITLES = NAMES | NUMBERINGS | AXES.keys() | {"code", "zip", "postcode", "postal", "plz", "population"}


def with_single_labels(rows: list[SheetRow]) -> list[SheetRow]:
    """The fewest columns of labels are tried first, so that no city's costs are taken for labels."""
    if not rows or is_matrix(rows):
        return rows
    width = max(len(row.cells) for row in rows)
    for columns in range(1, min(_MOST_LABELS, width - 2) + 1):
        cities = width - columns
        if 0 <= len(rows) - cities <= _MOST_LABELS and (table := _relabelled(rows, columns, cities)):
            return table
    return rows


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
    if any(is_number(row.cells[columns - 1]) for row in headers if _is_complete(row.cells[columns:])):
        return None  # The corner holds a cost.
    if (labels := _named(sides, titles, tops, pair)) is None:
        return None
    if any({cell.lower().strip(":") for cell in side if cell} in ({"to"}, {"destination"}) for side in sides):
        raise at_line(
            body[0].line, "the rows are titled as the ends, but a row is where a leg starts: transpose"
        )
    side, top = labels
    header = [SheetRow(headers[-1].line, ["", *top])] if headers else []
    return header + [
        SheetRow(row.line, [it, *row.cells[columns:]]) for it, row in zip(side, body, strict=True)
    ]


def _top(header: SheetRow, columns: int, cities: int) -> Axis:
    """The corner may be left out."""
    if len(header.cells) >= cities and all(header.cells[-cities:]):
        return header.cells[-cities:]
    return (header.cells[columns:] + [""] * cities)[:cities]


def _corners(headers: list[SheetRow], columns: int) -> list[str]:
    return [" ".join(row.cells[:columns]) for row in headers]


def _are_labels(axes: list[Axis], titles: list[str], across: list[Axis]) -> bool:
    """Numbers between the names and the costs may be the costs of a city that the other direction lacks."""
    for axis, title in reversed([*zip(axes, titles, strict=True)]):
        if _has_names(axis):
            break
        is_numbering = count_up(axis) or any(set(axis) == set(other) for other in across)
        is_untitled = not title.strip() and _is_complete(axis) and all(map(str.isdecimal, axis))
        if any(map(is_number, axis)) and not (is_numbering or is_untitled or words_of(title) & _TITLES):
            return False
    return True


def _matching(sides: list[Axis], tops: list[Axis]) -> tuple[Axis, Axis] | None:
    """The column and the row that share most of their labels. Names are preferred to numbers."""

    def rank(pair: tuple[Axis, Axis]) -> tuple[bool, bool, int]:
        return all(map(_is_complete, pair)), are_words(pair[0]), _shared(*pair)

    pairs = []
    for side, top in product(_with_joined(sides), _with_joined(tops)):
        shared = _shared(side, top)
        starts_with_title = shared < len(side) and any(
            it[0].lower().strip(".") in _TITLES for it in (side, top)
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
    worded = [_filled_down(axis) for axis in axes if any(axis)]
    worded = [axis for axis in worded if are_words(axis) and len(set(axis)) > 1]
    return [*axes, [", ".join(parts) for parts in zip(*worded, strict=True)]] if len(worded) > 1 else axes


def _filled_down(axis: Axis) -> Axis:
    filled = axis[:1]
    for cell in axis[1:]:
        filled.append(cell or filled[-1])
    return filled


def _shared(side: Axis, top: Axis) -> int:
    return max(len({*map(key, side)} & {*map(key, top)}) for key in (name_key, loose_key))


def _is_complete(axis: Axis) -> bool:
    return all(axis) and len(set(axis)) == len(axis)


def _has_names(axis: Axis) -> bool:
    return _is_complete(axis) and are_words(axis)

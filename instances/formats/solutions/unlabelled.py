"""Lines of numbers with nothing to say what they are: a count, a cost, cities, cars or edges."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line, is_numeral
from cars_mip.instances.formats.solutions import concorde
from cars_mip.instances.formats.solutions.concorde import legs_of, round_trip
from cars_mip.instances.formats.solutions.words import Item, Listing, Vocabulary, one_cost, words

_Reading = tuple[list[Item], list[Item]]

_CAR_IN_BRACKETS = re.compile(r"\d\s*+[(\[{]\s*+\d++\s*+[)\]}]")
_BETWEEN_LISTS = re.compile(r"(?<=[\])}])\s*+(?:[,;]|(?=[\[({]))|,\s*+(?=[\[({])|\s\|\s")


def parse(lines: Sequence[Line], cities: Vocabulary, cars: Vocabulary, *, has_cost: bool) -> Listing:
    lines = [part for line in lines for part in _lists_on(line, cities)]
    if (listing := concorde.edge_list(lines, cities)) is not None:
        return listing
    counted = concorde.starts_with_count(lines, cities)
    if counted:
        lines = lines[1:]
    if counted and not cities.optional and sum(len(words(line.text)) for line in lines) <= cities.count + 1:
        return Listing(cities.on(lines), is_cycle=True)
    cost, lines = (None, lines) if has_cost else lone_cost(lines, cities)
    notes = ("the first number is read as the number of cities",) if counted else ()
    tour, driven = _split(lines, cities, cars)
    return Listing(tour, driven or None, cost, notes, is_cycle=counted and cities.optional and not driven)


def _lists_on(line: Line, cities: Vocabulary) -> list[Line]:
    """A line may hold several lists, or the number of cities and then the tour."""
    row = words(line.text)
    if row[:1] == [str(cities.count)] and len(row) == len(set(row)) == cities.count + 1:
        return [Line(line.number, row[0]), Line(line.number, " ".join(row[1:]))]
    parts = [line.text] if cities.fill(line.text) else _BETWEEN_LISTS.split(line.text)
    return [Line(line.number, part) for part in parts if words(part)]


def lone_cost(lines: list[Line], cities: Vocabulary) -> tuple[int | float | None, list[Line]]:
    """A lone number before or after the lists is the cost, unless it is the tail of a wrapped list."""
    rows = [words(line.text) for line in lines]
    lone = [_is_one_number(row) for row in rows]
    shortest = 2 if cities.optional else cities.count
    if len(lines) > 1 and (not all(lone) or (len(lines) > shortest and not cities.may_be(float(rows[0][0])))):
        if lone[0]:
            return one_cost(lines[:1]), lines[1:]
        if len(lines) == 3 and lone[2] and len(rows[1]) >= shortest and not _is_tail(rows, cities):
            return one_cost(lines[2:]), lines[:2]
        if len(lines) == 2 and lone[1] and len(rows[0]) >= shortest and not cities.may_be(float(rows[1][0])):
            return one_cost(lines[1:]), lines[:1]
    return None, lines


def _is_one_number(row: list[str]) -> bool:
    """With decimals it may be printed twice, since no list of cars looks like that."""
    printed_twice = len(row) == 2 and row[0] == row[1] and re.fullmatch(r"[1-9]\d+\.\d+", row[0])
    return bool(printed_twice) or (len(row) == 1 and is_numeral(row[0]))


def _is_tail(rows: list[list[str]], cities: Vocabulary) -> bool:
    """Whether the last row's one number ends a wrapped tour that may leave cities out."""
    is_tour = legs_of([word for row in rows for word in row]) > 0
    return cities.optional and is_tour and cities.may_be(float(rows[-1][0]))


def _split(lines: Sequence[Line], cities: Vocabulary, cars: Vocabulary) -> _Reading:
    """Tell the cities from the cars."""
    rows = [(cars if cars.is_named_on(line.text) else cities).items(line) for line in lines]
    tour, driven = _likeliest(rows, lines, cities, cars) if rows else ([], [])
    line_of = {item: line.number for line, row in zip(lines, rows, strict=True) for item in row}
    # A car's name among the cities, or the reverse, is an error.
    return [cities.item(str(it), line_of[it]) for it in tour], [
        cars.item(str(it), line_of[it]) for it in driven
    ]


def _likeliest(
    rows: list[list[Item]], lines: Sequence[Line], cities: Vocabulary, cars: Vocabulary
) -> _Reading:
    """The first reading that is a round trip with cars that exist. Else one that shows the tour's fault."""
    readings = list(_readings(rows, lines[0].text, cities))
    for tour, driven in readings:
        legs = legs_of(tour)
        is_whole = legs > 0 if cities.optional else legs == cities.count
        if is_whole and (not driven or (len(driven) in (legs, len(tour)) and _are_cars(driven, cars))):
            return tour, driven
    flat, widths = [item for row in rows for item in row], set(map(len, rows))
    if widths == {2} and len(rows) > 2 and set(flat[::2]) == set(flat[1::2]):  # Arcs, in any order.
        return round_trip(list(zip(flat[::2], flat[1::2], strict=True)), lines[0].number), []
    if len(rows) <= 2 or widths in ({1}, {2}):
        return readings[0]
    if widths == {3} and flat[1::3] == flat[3::3] + flat[:1]:
        advice = "put the titles from,to,car or from,to,cost above them"
        raise at_line(lines[0].number, f"the third number of these legs may be a car or a cost; {advice}")
    if len(readings[-1][0]) in (cities.count, cities.count + 1) and readings[-1][1]:
        return readings[-1]
    found = f"{len(flat)} numbers on {len(rows)} lines"
    wanted = "different" if cities.optional else cities.count
    problem = f"expected a line of {wanted} cities and a line of cars, but there is more: {found}"
    raise at_line(lines[2].number, problem)


def _readings(rows: list[list[Item]], text: str, cities: Vocabulary) -> Iterator[_Reading]:
    flat, widths = [item for row in rows for item in row], set(map(len, rows))
    if len(rows) == 1 and (
        _CAR_IN_BRACKETS.search(text) or len(flat) // 2 == len(set(flat[::2])) == cities.count
    ):
        yield flat[::2], flat[1::2]  # As in "0(1) 2(1) 1(0)".
    if widths == {1}:
        yield flat, []
    if len(rows) == 2:
        yield rows[0], rows[1]
    if widths == {2} and len(rows) > 1:
        yield flat[::2], flat[1::2]  # A row for each city and its car.
        if flat[1::2] == flat[2::2] + flat[:1]:
            yield flat[::2], []  # Each leg's ends.
    yield flat, []
    if (middle := (len(flat) + 1) // 2) in accumulate(map(len, rows)):
        yield flat[:middle], flat[middle:]  # Two wrapped lists.


def _are_cars(items: Sequence[Item], cars: Vocabulary) -> bool:
    numbers = [item for item in items if isinstance(item, int)]
    named = all(item in cars.indices for item in items if isinstance(item, str))
    last = cars.count - 1 if 0 in numbers else cars.count
    return named and (max(numbers, default=0) <= last or set(numbers) <= cars.numbered.keys())

"""Lines of numbers with nothing to say what they are: a count, a cost, cities, cars or edges."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line, is_numeral
from cars_mip.instances.formats.solutions import short_tours
from cars_mip.instances.formats.solutions.words import Item, Listing, Vocabulary, one_cost, words
from cars_mip.instances.text import quoted

_BETWEEN_LISTS = re.compile(r"(?<=[\])}])\s*+(?:[,;]|(?=[\[({]))|,\s*+(?=[\[({])|\s\|\s")


def parse(lines: Sequence[Line], cities: Vocabulary, cars: Vocabulary, *, has_cost: bool) -> Listing:
    lines = [
        Line(line.number, part)
        for line in lines
        for part in ([line.text] if cities.fill(line.text) else _BETWEEN_LISTS.split(line.text))
        if words(part)
    ]
    if (listing := _edge_list(lines, cities)) is not None:
        return listing
    if len(lines) == 1 and len(row := words(lines[0].text)) == len(set(row)) == cities.count + 1:
        lines = [Line(lines[0].number, word) for word in row] if row[0] == str(cities.count) else lines
    counted = _starts_with_count(lines, cities)
    lines = lines[counted:]
    if counted and not cities.optional and sum(len(words(line.text)) for line in lines) <= cities.count + 1:
        return Listing(cities.on(lines), is_cycle=True)
    cost, lines = (None, lines) if has_cost else lone_cost(lines, cities)
    notes = ("the first number is read as the number of cities",) if counted else ()
    tour, driven = _split(lines, cities, cars)
    return Listing(tour, driven, cost, notes, is_cycle=counted and cities.optional and driven is None)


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


def round_trip(edges: Sequence[tuple[Item, Item]], line: int) -> list[Item]:
    """The cities along these edges, starting with the first edge.

    They may come in any order, and as a symmetric solver lists them, in either direction.
    """
    unused: dict[Item, dict[int, Item]] = defaultdict(dict)
    for position, (origin, destination) in enumerate(edges):
        unused[origin][position], unused[destination][position] = destination, origin
    if wrong := [city for city, ends in unused.items() if len(ends) != 2]:
        problem = f"city {quoted(wrong[0])} is on {len(unused[wrong[0]])} of them instead of 2"
        raise at_line(line, f"these edges are no round trip: {problem}")
    trip, city = [], edges[0][0]
    while unused[city]:
        position = next(iter(unused[city]))
        trip.append(city)
        city = unused[city].pop(position)
        unused[city].pop(position, None)
    if len(trip) < len(edges):
        raise at_line(line, f"these edges form several round trips; the first has {len(trip)} cities")
    return trip


def _is_one_number(row: list[str]) -> bool:
    """With decimals it may be printed twice, since no list of cars looks like that."""
    printed_twice = len(row) == 2 and row[0] == row[1] and re.fullmatch(r"[1-9]\d+\.\d+", row[0])
    return bool(printed_twice) or (len(row) == 1 and is_numeral(row[0]))


def _is_tail(rows: list[list[str]], cities: Vocabulary) -> bool:
    """Whether the last row's one number ends a wrapped tour that may leave cities out."""
    is_tour = short_tours.legs_of([word for row in rows for word in row]) > 0
    return cities.optional and is_tour and cities.may_be(float(rows[-1][0]))


def _starts_with_count(lines: Sequence[Line], vocabulary: Vocabulary) -> bool:
    """Concorde writes the number of cities, and then the tour from 0, ten cities a line."""
    if len(lines) < 2 or not re.fullmatch(r"[0-9]{1,9}", lines[0].text):
        return False
    count, rest = int(lines[0].text), [word for line in lines[1:] for word in words(line.text)]
    cities = vocabulary.count
    if vocabulary.optional and count < cities:
        return short_tours.starts_with_length(lines, vocabulary.base)
    if count != cities:
        if count == len(rest) > 2 and set(rest) == set(map(str, range(count))):
            raise _other_instance(lines[0], count, cities)
        return False
    # In a column, the first number may also be the last city, counted from 1.
    return len(rest) >= len(lines) or len(rest) in (cities, cities + 1) or "0" in rest[: cities - 1]


def _edge_list(lines: Sequence[Line], cities: Vocabulary) -> Listing | None:
    """Concorde's other form: the numbers of cities and of edges, then each edge's ends and its length."""
    header, *rows = [words(line.text) for line in lines] or [[]]
    if len(header) != 2 or not re.fullmatch(r"[0-9]{1,9} [0-9]{1,9}", " ".join(header)):
        return None
    count, edges = map(int, header)
    widths = set(map(len, rows))
    with_lengths = widths == {3} and len(rows) > 1 and edges >= count >= len(rows) - 1 and count > 2
    is_short = cities.optional and _is_short_edge_list(count, edges, rows, cities.count)
    if not (with_lengths or is_short or (widths == {2} and count == edges == len(rows) == cities.count)):
        return None
    with_lengths = widths == {3}
    if count != cities.count and not (cities.optional and count < cities.count):
        raise _other_instance(lines[0], count, cities.count)
    if edges != len(rows):
        raise at_line(lines[0].number, f"this line announces {edges} edges, but {len(rows)} follow")
    numbered = list(zip(rows, (line.number for line in lines[1:]), strict=True))
    ends = [(cities.item(row[0], number), cities.item(row[1], number)) for row, number in numbered]
    tour = round_trip(ends, lines[1].number)
    lengths = {number: one_cost([Line(number, row[2])]) for row, number in numbered if with_lengths}
    if set(lengths.values()) <= {1}:
        notes = ("the edges' third numbers are read as an LP's values",) if lengths else ()
        return Listing(tour, notes=notes, is_cycle=True)
    total = one_cost([Line(lines[0].number, str(sum(Decimal(row[2]) for row in rows if float(row[2]))))])
    return Listing(tour, None, total, ("the claimed cost is the sum of the edges' lengths",), is_cycle=True)


def _is_short_edge_list(count: int, edges: int, rows: list[list[str]], cities: int) -> bool:
    """Under a quota, the header may count the instance's cities or the tour's."""
    is_round_trip = set(Counter(word for row in rows for word in row[:2]).values()) == {2}
    fits = edges == len(rows) and count in (edges, cities) and set(map(len, rows)) in ({2}, {3})
    return fits and is_round_trip


def _other_instance(line: Line, count: int, cities: int) -> InputError:
    return at_line(line.number, f"this is a tour of {count} cities, but the instance has {cities}")


def _split(
    lines: Sequence[Line], cities: Vocabulary, cars: Vocabulary
) -> tuple[list[Item], list[Item] | None]:
    """Tell the cities from the cars."""
    count = cities.count
    rows = [(cars if cars.is_named_on(line.text) else cities).items(line) for line in lines]
    flat = [item for row in rows for item in row]
    widths = set(map(len, rows))
    is_one_tour = len(flat) in (count, count + 1) and len(set(flat)) == count
    in_pairs = len(rows) == 1 and len(flat) in (2 * count, 2 * count + 1) and len(set(flat[:count])) < count
    if cities.optional and lines and (reading := short_tours.split(rows, lines[0].text, cars)):
        tour, driven = reading
    elif in_pairs and len(set(flat[::2])) == count:
        tour, driven = flat[::2], flat[1::2]  # As in "0(1) 2(1) 1(0)".
    elif len(rows) < 2 or is_one_tour or (widths == {1} and len(flat) < 2 * count):
        tour, driven = flat, []
    elif len(rows) == 2:
        tour, driven = rows
    elif widths == {2} and cars.count < len(set(flat[1::2])) and set(flat[::2]) == set(flat[1::2]):
        # Arcs, in any order: there are too few cars for another one in each row.
        tour, driven = round_trip(list(zip(flat[::2], flat[1::2], strict=True)), lines[0].number), []
    elif widths == {2} and len(set(flat[:count])) < count:
        tour, driven = flat[::2], flat[1::2]
    elif widths == {3} and flat[1::3] == flat[3::3] + flat[:1]:
        advice = "put the titles from,to,car or from,to,cost above them"
        raise at_line(lines[0].number, f"the third number of these legs may be a car or a cost; {advice}")
    else:
        ends = [end for end in accumulate(map(len, rows)) if end in (count, count + 1)]
        if not (ends := [end for end in ends if len(flat) - end in (count, end)]):
            found = f"{len(flat)} numbers on {len(rows)} lines"
            wanted = "different" if cities.optional else count
            problem = f"expected a line of {wanted} cities and a line of cars, but there is more: {found}"
            raise at_line(lines[2].number, problem)
        tour, driven = flat[: ends[0]], flat[ends[0] :]
    for items, vocabulary in ((tour, cities), (driven, cars)):
        for name in (item for item in items if isinstance(item, str)):
            vocabulary.item(
                name, next(line.number for line, row in zip(lines, rows, strict=True) if name in row)
            )
    return tour, driven or None

"""Concorde's two forms, which other programs borrow: a count above the tour, and a list of edges."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line
from cars_mip.instances.formats.solutions.words import Item, Listing, Vocabulary, one_cost, words
from cars_mip.instances.text import quoted


def starts_with_count(lines: Sequence[Line], vocabulary: Vocabulary) -> bool:
    """Concorde writes the number of cities, and then the tour from 0, ten cities a line."""
    if len(lines) < 2 or not re.fullmatch(r"[0-9]{1,9}", lines[0].text):
        return False
    count, rest = int(lines[0].text), [word for line in lines[1:] for word in words(line.text)]
    cities = vocabulary.count
    if vocabulary.optional and count < cities:
        return _starts_with_length(lines, vocabulary.base)
    if count != cities:
        if count == len(rest) > 2 and set(rest) == set(map(str, range(count))):
            raise _other_instance(lines[0], count, cities)
        return False
    # In a column, the first number may also be the last city, counted from 1.
    return len(rest) >= len(lines) or len(rest) in (cities, cities + 1) or "0" in rest[: cities - 1]


def _starts_with_length(lines: Sequence[Line], base: int) -> bool:
    """Under a quota: whether the number on the first line says how many cities the tour below it has."""
    length, rows = int(lines[0].text), [words(line.text) for line in lines[1:]]
    rest = [word for row in rows for word in row]
    is_base_in_column = len(rest) == len(rows) and length in (base, base + 1) and str(length) not in rest[:-1]
    if length < 2 or is_base_in_column:
        return False
    with_cars = len(rows) == 2 and legs_of(rows[0]) == length and len(rows[1]) in (length, length + 1)
    return with_cars or legs_of(rest) == length


def edge_list(lines: Sequence[Line], cities: Vocabulary) -> Listing | None:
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


def legs_of(tour: Sequence[Item]) -> int:
    """The legs of a round trip, whether or not its start is repeated at the end; 0 if it is none."""
    stops = tour[:-1] if tour[:1] == tour[-1:] else tour
    return len(stops) if len(set(stops)) == len(stops) > 1 else 0

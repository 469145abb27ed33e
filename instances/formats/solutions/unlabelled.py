"""Lines without a label. Their shape tells a count, a cost, cities, cars and edges apart."""

import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line, is_numeral
from cars_mip.instances.formats.solutions.words import Item, Listing, Vocabulary, one_cost, words
from cars_mip.instances.text import quoted

#: A line may hold several lists, as in "([0, 2, 1], [1, 1, 0])", "0 2 1 | 1 1 0" or "0(1) 2(1) 1(0)".
_BETWEEN_LISTS = re.compile(r"(?<=[\])}])\s*+(?:[,;]|(?=[\[({\d]))|,\s*+(?=[\[({])|\s\|\s")
_LABEL_THEM = "label the lines, as in 'tour: 0 2 1', 'cars: 1 1 0' and 'cost: 412'"


def parse(lines: Sequence[Line], cities: Vocabulary, cars: Vocabulary, *, has_cost: bool) -> Listing:
    lines = [Line(number, it) for number, text in lines for it in _BETWEEN_LISTS.split(text) if words(it)]
    rows = [words(line.text) for line in lines]
    if len(rows) > 2 and re.fullmatch(r"\d{1,9} \d{1,9}", " ".join(rows[0])) and _widths(rows[1:]) == {3}:
        return _edge_list(lines, cities)
    counted = _starts_with_count(lines, cities)
    if counted:
        lines = lines[1:]
    if counted and not cities.optional and sum(map(len, rows[1:])) <= cities.count + 1:
        return Listing(cities.on(lines), is_cycle=True)
    cost, lines = (None, lines) if has_cost else lone_cost(lines, cities)
    tour, driven = _cities_and_cars(lines, cities, cars)
    notes = ("the first number is read as the number of cities",) if counted and driven else ()
    return Listing(tour, driven or None, cost, notes, is_cycle=counted and not driven)


def lone_cost(lines: list[Line], cities: Vocabulary) -> tuple[int | float | None, list[Line]]:
    """The cost, which is a lone number before or after the lists, and the other lines."""
    if len(lines) < 2:
        return None, lines
    first, second, last = (_lone_number(lines[at]) for at in (0, 1, -1))
    # A lone number may also be a city in a column, or the end of a wrapped tour.
    if first is not None and (second is None or not cities.may_be(first)):
        return one_cost(lines[:1]), lines[1:]
    if last is not None and not cities.may_be(last):
        return one_cost(lines[-1:]), lines[:-1]
    return None, lines


def _lone_number(line: Line) -> float | None:
    row = words(line.text)
    return float(row[0]) if len(row) == 1 and is_numeral(row[0]) else None


def _starts_with_count(lines: Sequence[Line], cities: Vocabulary) -> bool:
    """Concorde writes the number of cities, and then the tour from 0, ten cities a line."""
    if len(lines) < 2 or (count := _lone_number(lines[0])) is None:
        return False
    rest = [word for line in lines[1:] for word in words(line.text)]
    if len(rest) == len(lines) - 1:  # In a column, only a number too many can be a count.
        return count == cities.count == _legs_of(rest)
    if count == _legs_of(rest) != cities.count and not cities.optional:
        raise at_line(
            lines[0].number, f"this is a tour of {count:g} cities, but the instance has {cities.count}"
        )
    if cities.optional and count > 1 and count in (_legs_of(rest), _legs_of(words(lines[1].text))):
        return True
    return count == cities.count


def _cities_and_cars(
    lines: Sequence[Line], cities: Vocabulary, cars: Vocabulary
) -> tuple[list[Item], list[Item]]:
    rows = [words(line.text) for line in lines]
    if len(lines) < 2 or _widths(rows) == {1}:
        return cities.on(lines), []
    if len(lines) == 2 and _are_cars_for(lines[0], lines[1], cities, cars):
        return cities.on(lines[:1]), cars.on(lines[1:])
    if cities.is_open and len(rows) == cities.count and _widths(rows[:-1]) == {2} and len(rows[-1]) == 1:
        return cities.on(_column(lines, 0)), cars.on(_column(lines[:-1], 1))  # No car leaves the end.
    if _widths(rows) == {2}:
        return _pairs(lines, cities, cars)
    if _widths(rows) == {3} and [row[1] for row in rows] == [row[0] for row in rows[1:] + rows[:1]]:
        advice = "put the titles from,to,car or from,to,cost above them"
        raise at_line(lines[0].number, f"the third number of these legs may be a car or a cost; {advice}")
    legs = _legs_of(tour := cities.on(lines))
    if _is_whole(legs, cities):  # It is wrapped.
        return tour, []
    if len(lines) == 2 and min(map(len, rows)) > 1:  # The evaluator names their faults.
        return cities.on(lines[:1]), cars.on(lines[1:])
    odd = next((line for line in lines if len(words(line.text)) == 1), None) or lines[2]
    problem = f"expected a line of cities and a line of cars, but there is more: {quoted(odd.text)}"
    raise at_line(odd.number, f"{problem}; {_LABEL_THEM}")


def _are_cars_for(first: Line, second: Line, cities: Vocabulary, cars: Vocabulary) -> bool:
    """Whether the second line names cars, or has a car's number for each leg of the first one's tour."""
    if cars.is_named_on(second.text):
        return True
    tour, driven = cities.items(first), [cars.find(word) for word in words(second.text)]
    legs = _legs_of(tour)
    exist = all(isinstance(car, int) and cars.may_be(car) for car in driven)
    counts = (legs - 1 if cities.is_open else legs, len(tour))
    return _is_whole(legs, cities) and exist and len(driven) in counts


def _column(lines: Sequence[Line], position: int) -> list[Line]:
    return [Line(line.number, words(line.text)[position]) for line in lines]


def _pairs(lines: Sequence[Line], cities: Vocabulary, cars: Vocabulary) -> tuple[list[Item], list[Item]]:
    """Arcs, if both columns have the same cities. Otherwise each row is a city and its car."""
    left, right = _column(lines, 0), _column(lines, 1)
    origins, destinations = {cell.text for cell in left}, {cell.text for cell in right}
    if origins == destinations:
        return _round_trip(list(zip(cities.on(left), cities.on(right), strict=True)), lines[0].number), []
    if (
        cities.is_open
        and len(origins) == len(destinations) == len(origins | destinations) - 1 == cities.count - 1
    ):
        # An arc from the end to the start closes them.
        (start,), (end,) = origins - destinations, destinations - origins
        left, right = [Line(lines[0].number, end), *left], [Line(lines[0].number, start), *right]
        trip = _round_trip(list(zip(cities.on(left), cities.on(right), strict=True)), lines[0].number)
        return trip[1:] + trip[:1], []
    if not all(isinstance(car, str) or cars.may_be(car) for car in cars.on(right)):
        problem = "these pairs are neither the arcs of a round trip nor cities with their cars"
        raise at_line(lines[0].number, f"{problem}; put the titles from,to or city,car above them")
    return cities.on(left), cars.on(right)


def _edge_list(lines: Sequence[Line], cities: Vocabulary) -> Listing:
    """Concorde's other form: the numbers of cities and of edges, then each edge's ends and its length."""
    (top, header), *rows = [(number, words(text)) for number, text in lines]
    count, edges = map(int, header)
    if count != cities.count and not (cities.optional and count == edges):
        raise at_line(top, f"this is a tour of {count} cities, but the instance has {cities.count}")
    if edges != len(rows):
        raise at_line(top, f"this line announces {edges} edges, but {len(rows)} follow")
    ends = [(cities.item(row[0], number), cities.item(row[1], number)) for number, row in rows]
    lengths = [Decimal(str(one_cost([Line(number, row[2])]))) for number, row in rows]
    total = one_cost([Line(top, str(sum(lengths)))])
    note = "the claimed cost is the sum of the edges' lengths"
    return Listing(_round_trip(ends, lines[1].number), None, total, (note,), is_cycle=True)


def _round_trip(edges: Sequence[tuple[Item, Item]], line: int) -> list[Item]:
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


def _legs_of(tour: Sequence[Item]) -> int:
    """The legs of a round trip, whether or not its start is repeated at the end; 0 if it is none."""
    stops = tour[:-1] if tour[:1] == tour[-1:] else tour
    return len(stops) if len(set(stops)) == len(stops) > 1 else 0


def _is_whole(legs: int, cities: Vocabulary) -> bool:
    return legs > 0 if cities.optional else legs == cities.count


def _widths(rows: Sequence[Sequence[str]]) -> set[int]:
    return set(map(len, rows))

"""Lines without a label. Their shape tells a count, a cost, cities, cars and edges apart."""

import re
from collections.abc import Sequence
from decimal import Decimal

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line, is_numeral
from cars_mip.instances.formats.solutions import arcs, successors
from cars_mip.instances.formats.solutions.words import Item, Listing, Vocabulary, one_cost, words
from cars_mip.instances.formats.spreadsheet import count_up
from cars_mip.instances.text import quoted

ONLY_CITIES = "remove them, and list only the cities, in order"
_LABEL_THEM = "label the lines, as in 'tour: 0 2 1', 'cars: 1 1 0' and 'cost: 412'"


def parse(lines: Sequence[Line], cities: Vocabulary, cars: Vocabulary, *, has_cost: bool) -> Listing:
    lines = arcs.pieces(lines)
    if matrix := successors.from_matrix(lines, cities):
        return matrix
    rows = [words(line.text) for line in lines]
    if len(rows) > 2 and re.fullmatch(r"\d{1,9} \d{1,9}", " ".join(rows[0])) and _widths(rows[1:]) == {3}:
        return _edge_list(lines, cities)
    counted = _starts_with_count(lines, cities)
    if counted:
        lines = lines[1:]
    if counted and not cities.optional and sum(map(len, rows[1:])) <= cities.count + 1:
        return Listing(cities.on(lines), is_cycle=True)
    cost, lines = (None, lines) if has_cost else lone_cost(lines, cities)
    listing = _cities_and_cars(lines, cities, cars)._replace(cost=cost)
    if counted and listing.cars:
        return listing._replace(notes=(*listing.notes, "the first number is read as the number of cities"))
    return listing._replace(is_cycle=listing.is_cycle or counted)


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


def _cities_and_cars(lines: Sequence[Line], cities: Vocabulary, cars: Vocabulary) -> Listing:
    rows = [words(line.text) for line in lines]
    if len(lines) < 2 or _widths(rows) == {1}:
        return _lists(lines, [], cities, cars)
    if len(lines) == 2 and _are_cars_for(lines[0], lines[1], cities, cars):
        return _lists(lines[:1], lines[1:], cities, cars)
    if cities.is_open and len(rows) == cities.count and _widths(rows[:-1]) == {2} and len(rows[-1]) == 1:
        return _lists(_column(lines, 0), _column(lines[:-1], 1), cities, cars)  # No car leaves the end.
    stops = [cities.split(line.text) for line in lines]
    cells = [cell for row in stops for cell in row]
    if _widths(stops) == {2} or (_widths(stops) == {3} and len(rows) > 2 and len({*cells}) < len(cells) - 1):
        return from_tuples(lines, cities, cars, labelled=False)
    if _is_whole(_legs_of(cities.on(lines)), cities):  # It is wrapped.
        return _lists(lines, [], cities, cars)
    if len(lines) == 2 and min(map(len, rows)) > 1:  # The evaluator names their faults.
        return _lists(lines[:1], lines[1:], cities, cars)
    odd = next((line for line in lines if len(words(line.text)) == 1), None) or lines[2]
    problem = f"expected a line of cities and a line of cars, but there is more: {quoted(odd.text)}"
    raise at_line(odd.number, f"{problem}; {_LABEL_THEM}")


def _lists(first: Sequence[Line], second: Sequence[Line], cities: Vocabulary, cars: Vocabulary) -> Listing:
    """A list with a wrong number in it is a wrong solution. One with many is something else."""
    tour, driven = cities.on(first), cars.on(second)
    if len(numbers := {city for city in tour if isinstance(city, int)}) > cities.count:
        problem = f"there are {len(numbers)} different numbers for {cities.count} cities"
        raise at_line(first[0].number, f"{problem}; remove what is no city, or {_LABEL_THEM}")
    if 2 * sum(not cities.has(str(city)) for city in tour) > len(tour):
        raise at_line(first[0].number, f"most of these numbers can be no city; {_LABEL_THEM}")
    if 2 * len({*tour}) < len(tour):
        raise at_line(first[0].number, f"this is no list of cities, for most are repeats; {_LABEL_THEM}")
    no_cars = {car for car in map(str, driven) if not cars.has(car)}
    may_be_cities = len(no_cars) > 1 and all(map(cities.has, no_cars))
    if may_be_cities or 2 * len(no_cars) > max(2, len(driven)):
        raise at_line(second[0].number, f"several of these numbers can be no car; {_LABEL_THEM}")
    return Listing(tour, driven or None)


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


def from_tuples(parts: Sequence[Line], cities: Vocabulary, cars: Vocabulary, *, labelled: bool) -> Listing:
    """Arcs, or each a city and its car. ``labelled`` says that they are arcs."""
    line, rows = parts[0].number, [(it.number, cities.split(it.text)) for it in parts]
    widths, is_marked = _widths([row for _, row in rows]), labelled or arcs.are_tuples(parts)
    ends_in_one = widths == {3} and all(row[2] in ("1", "1.0") for _, row in rows)
    if ends_in_one and (cars.count == 1 or rows[0][1][2] == "1.0"):  # It is the value of each arc.
        return arcs.from_rows([(number, row[:2]) for number, row in rows], cities, cars)
    if widths == {3} and (ends_in_one or not is_marked):
        advice = "put the titles from,to,car or from,to,cost or from,to,value above them"
        raise at_line(line, f"the third number of these legs may be a car or a cost or a value; {advice}")
    if widths != {2} or arcs.are_arrows(parts):
        return arcs.from_rows(rows, cities, cars)
    left, right = ([row[at] for _, row in rows] for at in (0, 1))
    is_open_trip = (
        cities.is_open and len({*left}) == len({*right}) == len({*left, *right}) - 1 == cities.count - 1
    )
    if not labelled and {*left} != {*right} and not is_open_trip and all(map(cars.has, right)):
        stops = [(cities.item(row[0], number), cars.item(row[1], number)) for number, row in rows]
        return Listing([city for city, _ in stops], [car for _, car in stops])
    if count_up([it.rstrip(".") for it in left]) and {*left} != {*right} and len({*right}) >= cities.count:
        raise at_line(line, f"the first numbers count the rows: {ONLY_CITIES}")
    if all(map(cities.has, left + right)):
        pairs = [arcs.Arc(number, *(cities.item(it, number) for it in row)) for number, row in rows]
        listing = arcs.trip(pairs, cities, may_be_edges=True)
        if is_marked or {*left} == {*right} or listing.fault is None:
            return listing
    problem = "these pairs are neither the arcs of a round trip nor cities with their cars"
    raise at_line(line, f"{problem}; put the titles from,to or city,car above them")


def _edge_list(lines: Sequence[Line], cities: Vocabulary) -> Listing:
    """Concorde's other form: the numbers of cities and of edges, then each edge's ends and its length."""
    (top, header), *rows = [(number, words(text)) for number, text in lines]
    count, edges = map(int, header)
    if count != cities.count and not (cities.optional and count == edges):
        raise at_line(top, f"this is a tour of {count} cities, but the instance has {cities.count}")
    if edges != len(rows):
        raise at_line(top, f"this line announces {edges} edges, but {len(rows)} follow")
    ends = [
        arcs.Arc(number, cities.item(row[0], number), cities.item(row[1], number)) for number, row in rows
    ]
    lengths = [Decimal(str(one_cost([Line(number, row[2])]))) for number, row in rows]
    total = one_cost([Line(top, str(sum(lengths)))])
    note = "the claimed cost is the sum of the edges' lengths"
    return arcs.trip(ends, cities, may_be_edges=True)._replace(cost=total, notes=(note,), is_undirected=False)


def _legs_of(tour: Sequence[Item]) -> int:
    """The legs of a round trip, whether or not its start is repeated at the end; 0 if it is none."""
    stops = tour[:-1] if tour[:1] == tour[-1:] else tour
    return len(stops) if len(set(stops)) == len(stops) > 1 else 0


def _is_whole(legs: int, cities: Vocabulary) -> bool:
    return legs > 0 if cities.optional else legs == cities.count


def _widths(rows: Sequence[Sequence[str]]) -> set[int]:
    return set(map(len, rows))

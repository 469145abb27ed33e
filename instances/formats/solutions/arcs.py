"""A tour as its arcs, in any order, which is how a MIP has it."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line
from cars_mip.instances.formats.solutions.words import ARROW, SHAFT, Item, Listing, Vocabulary, words
from cars_mip.instances.text import quoted

#: A line may hold several lists, as in "([0, 2, 1], [1, 1, 0])", "0 2 1 | 1 1 0" or "0(1) 2(1) 1(0)".
_BETWEEN_LISTS = re.compile(
    rf"(?<=[\])}}])\s*+(?:[,;]|(?=[\[({{\d])|{ARROW.pattern}\s*+(?=\(\d++,))|,\s*+(?=[\[({{])|\s\|\s"
)
_LINKED = re.compile(rf"\b\w++\s*+(?:{ARROW.pattern}|{SHAFT}|\sto\s)\s*+\w++")
#: A solver's 0 or 1 may be off by this much.
_INTEGRALITY = 1e-4


class Arc(NamedTuple):
    line: int
    origin: Item
    destination: Item
    car: Item | None = None


def pieces(lines: Sequence[Line]) -> list[Line]:
    """The lines, split where one holds several lists, or several arcs such as "0->2, 2->1"."""
    split: list[Line] = []
    for number, text in lines:
        linked = [] if words(_LINKED.sub("", text)) else [it[0] for it in _LINKED.finditer(text)]
        if len(linked) > 1 and len(linked) == len(re.findall(rf"{ARROW.pattern}|{SHAFT}++|\sto\s", text)):
            parts = linked
        else:
            parts = _BETWEEN_LISTS.split(text)
        split += [Line(number, re.sub(r"(?<=\d) to (?=\d)", " -> ", it)) for it in parts if words(it)]
    return split


def are_arrows(parts: Sequence[Line]) -> bool:
    """Whether each piece is one arrow, or one dash, between two cities."""
    return all(
        len(re.findall(rf"{ARROW.pattern}|(?<=\d)\s*{SHAFT}\s*(?=\d)", it.text)) == 1
        and len(words(it.text)) > 1
        for it in parts
    )


def are_tuples(parts: Sequence[Line]) -> bool:
    return all(re.fullmatch(r"[\s{]*+[\[(]++[^\[\]()]++[\])]++[\s}]*+", it.text) for it in parts)


def are_marked(parts: Sequence[Line]) -> bool:
    return are_tuples(parts) or are_arrows(parts)


def are_in_order(arcs: Sequence[Arc]) -> bool:
    return all(before.destination == after.origin for before, after in pairwise(arcs))


def is_chosen(value: float, line: int) -> bool:
    if min(abs(value), abs(value - 1)) > _INTEGRALITY:
        raise at_line(line, f"this arc has the value {value:g}, but in a tour each arc has 0 or 1")
    return value > _INTEGRALITY


def from_rows(
    rows: Sequence[tuple[int, Sequence[str]]], cities: Vocabulary, cars: Vocabulary, car_at: int | None = None
) -> Listing:
    """Each row has its line, and the ends of an arc. With a third entry, each also has its car."""
    line, notes = rows[0][0], []
    if {len(row) for _, row in rows} not in ({2}, {3}):
        raise at_line(line, "each arc must be (from, to), or each must be (from, to, car)")
    if car_at is None and len(rows[0][1]) == 3:
        car_at = _position_of_cars([row for _, row in rows], line, cars)
        notes.append(f"the {('first', 'second', 'third')[car_at]} entry of each arc is read as its car")
    arcs = []
    for number, row in rows:
        origin, destination = (cities.item(it, number) for at, it in enumerate(row) if at != car_at)
        arcs.append(
            Arc(number, origin, destination, None if car_at is None else cars.item(row[car_at], number))
        )
    return trip(arcs, cities)._replace(notes=tuple(notes))


def trip(arcs: Sequence[Arc], cities: Vocabulary, *, may_be_edges: bool = False) -> Listing:
    """The tour along the arcs. If they form none, the listing says why."""
    line = arcs[0].line
    starts_at_base = arcs[0].origin in (cities.base, cities.base + 1)
    if cities.optional and not (starts_at_base and arcs[0].origin == arcs[0].destination):
        # A circuit constraint marks a city that is left out with a loop.
        arcs = [arc for arc in arcs if arc.origin != arc.destination]
    if loop := next((arc for arc in arcs if arc.origin == arc.destination), None):
        cure = "if these are cities with their places in the tour, list only the cities, in order"
        raise at_line(loop.line, f"an arc cannot lead from {quoted(loop.origin)} to itself; {cure}")
    _check_are_cities(arcs, cities)
    edges = _as_edges(arcs, cities, may_be_edges) if _fault(arcs, cities) else None
    arcs = edges or arcs
    if 2 * len({arc.destination for arc in arcs}) <= min(len(arcs), cities.count):
        raise at_line(line, "these are not the arcs of a tour, since most of them end in the same cities")
    if fault := _fault(arcs, cities):
        return Listing([arc.origin for arc in arcs], fault=fault)
    first, *others = walks = _walks(arcs)
    tour = [arc.origin for walk in walks for arc in walk]
    if others:
        shortest = min(walks, key=len)
        route = " -> ".join(map(str, [shortest[0].origin, *(arc.destination for arc in shortest)]))
        return Listing(tour, fault=f"the arcs form {len(walks)} subtours, such as {quoted(route)}")
    is_cycle = first[-1].destination == tour[0]
    driven = [arc.car for arc in first if arc.car is not None]
    if not is_cycle:
        tour.append(first[-1].destination)
    return Listing(tour, driven or None, is_cycle=is_cycle, is_undirected=edges is not None)


def _check_are_cities(arcs: Sequence[Arc], cities: Vocabulary) -> None:
    if (count := len({city for arc in arcs for city in (arc.origin, arc.destination)})) > cities.count:
        cure = "if one is a copy of the base, write the base for it"
        raise at_line(
            arcs[0].line, f"these arcs join {count} cities, but the instance has {cities.count}; {cure}"
        )


def _position_of_cars(rows: Sequence[Sequence[str]], line: int, cars: Vocabulary) -> int:
    """Of three columns: the one that can be cars, and that leaves the most different cities to the others."""
    columns, variety = list(zip(*rows, strict=True)), {}
    for at, column in enumerate(columns):
        if all(map(cars.has, column)):
            variety[at] = min(len(set(other)) for other in columns[:at] + columns[at + 1 :])
    best = [at for at, count in variety.items() if count == max(variety.values())]
    if len(best) != 1 or 2 * variety[best[0]] <= len(rows):
        cure = "give them as a table with the titles from,to,car or from,to,cost"
        raise at_line(line, f"it is not clear which entry of these arcs is the car, if any is: {cure}")
    return best[0]


def _fault(arcs: Sequence[Arc], cities: Vocabulary) -> str | None:
    """The first city that is not entered once and left once. An open trip has one start and one end."""
    left, entered = Counter(arc.origin for arc in arcs), Counter(arc.destination for arc in arcs)
    for verb, counts, others in (("leave", left, entered), ("enter", entered, left)):
        if twice := [city for city, count in counts.items() if count > 1]:
            return f"{counts[twice[0]]} arcs {verb} city {twice[0]}"
        if len(never := [city for city in others if city not in counts]) > cities.is_open:
            return f"no arc {verb}s city {never[0]}"
    return None


def _walks(arcs: Sequence[Arc]) -> list[list[Arc]]:
    """An open walk comes first. No two arcs may leave or enter the same city."""
    leaving, entered, walks = {arc.origin: arc for arc in arcs}, {arc.destination for arc in arcs}, []
    for city in sorted(leaving, key=entered.__contains__):
        walk = []
        while city in leaving:
            walk.append(leaving.pop(city))
            city = walk[-1].destination
        walks.append(walk)
    return list(filter(None, walks))


def _as_edges(arcs: Sequence[Arc], cities: Vocabulary, in_any_direction: bool) -> list[Arc] | None:
    """Turned head to tail, if these are a symmetric model's edges: lower end first, or in both directions."""

    def rank(city: Item) -> int:
        return cities.names[city] if isinstance(city, str) else city

    upwards = [arc for arc in arcs if rank(arc.origin) < rank(arc.destination)]
    ends = {(arc.origin, arc.destination) for arc in arcs}
    if 2 * len(upwards) == len(arcs) and all(pair[::-1] in ends for pair in ends):
        arcs = upwards
    elif not in_any_direction and len(upwards) not in (0, len(arcs)):
        return None
    unused: dict[Item, dict[int, Arc]] = defaultdict(dict)
    for at, arc in enumerate(arcs):
        unused[arc.origin][at] = arc
        unused[arc.destination][at] = arc._replace(origin=arc.destination, destination=arc.origin)
    if any(len(edges) != 2 for edges in unused.values()):
        return None
    turned = []
    for city in unused:
        while unused[city]:
            turned.append(unused[city].pop(at := next(iter(unused[city]))))
            city = turned[-1].destination
            del unused[city][at]
    return turned

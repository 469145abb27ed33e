"""A trip with the cars written along it, as in ``0 -[1]-> 2 -[1]-> 3`` or ``Natal (van) -> Recife``."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line
from cars_mip.instances.formats.solutions import arcs
from cars_mip.instances.formats.solutions.words import ARROW, HEAD, SHAFT, WRAPPING, Item, Listing, Vocabulary
from cars_mip.instances.text import quoted

_ANGLED = re.compile(rf"(?<={SHAFT})<([^<>]++)>")
_HEADLESS = re.compile(rf"{SHAFT}[\[({{][^\[\](){{}}]++[\])}}]{SHAFT}++(?!{HEAD})")
_AFTER_HEAD = re.compile(r"([\[({|][^\[\](){}|]++[\])}|])\s*+(\w.*)")
_BEFORE_CAR = re.compile(rf"{SHAFT}++|[\[({{|:/@,]|\s(?:by|in|with)\s")
_LONGEST_STOP = 200


class _Stop(NamedTuple):
    """What stands between two arrows. The city is None where a line is wrapped beside an arrow."""

    city: Item | None
    arriving: Item | None = None
    leaving: Item | None = None


def has_cars(line: Line, cities: Vocabulary) -> bool:
    pieces = between_arrows(line.text)
    return len(pieces) > 1 and any(_split(piece, cities)[::2] != ("", "") for piece in pieces)


def parse(lines: Sequence[Line], cities: Vocabulary, cars: Vocabulary) -> Listing:
    """A line goes on where the one before it ends: at an arrow, or by repeating its last city.

    Lines that each have their cars may also come in any order.
    """
    paths = [_legs(_stops(line, cities, cars), line.number) for line in lines]
    if len(paths) > 1 and all(paths):
        legs = [leg for path in paths for leg in path]
        if cities.is_open or legs[-1].destination == legs[0].origin or not arcs.are_in_order(legs):
            listing = arcs.trip(legs, cities)
            if listing.fault is None or len(legs) == len(lines):
                return listing
    tour: list[Item] = []
    #: The car in which the traveller leaves each position of the tour, where the file gives it.
    leaving: dict[int, Item] = {}
    at_arrow = True
    for line in lines:
        stops = _stops(line, cities, cars)
        if not at_arrow and stops[0].city is not None and stops[0].city != tour.pop():
            raise at_line(line.number, f"{quoted(stops[0].city)} is not where the line before it ends")
        for stop in stops:
            if stop.arriving is not None:
                leaving[len(tour) - 1] = stop.arriving
            if stop.city is not None:
                tour.append(stop.city)
            if stop.leaving is not None:
                leaving[len(tour) - 1] = stop.leaving
        at_arrow = stops[-1].city is None or not tour
    if 0 not in leaving:
        raise at_line(lines[0].number, "the first leg has no car, although later ones do: write 0 -[car]-> 1")
    lists_last_stop = cities.is_open or (len(tour) > 1 and tour[0] == tour[-1])
    count = len(tour) - 1 if lists_last_stop else len(tour)
    driven = [leaving[0]]
    for position in range(1, count):
        driven.append(leaving.get(position, driven[-1]))
    kept = any(position not in leaving for position in range(count))
    return Listing(tour, driven, notes=("a leg without a car keeps the one before it",) if kept else ())


def _legs(stops: list[_Stop], line: int) -> list[arcs.Arc]:
    """Those of a line that stands on its own, and otherwise none. The car of a single leg may follow it."""
    legs, car = [], stops[-1].leaving if len(stops) == 2 else None
    if stops[-1].leaving is not None and (len(stops) > 2 or stops[0].leaving is not None):
        return []
    for start, end in pairwise(stops):
        car = next((it for it in (end.arriving, start.leaving, car) if it is not None), None)
        if start.city is None or end.city is None or car is None:
            return []
        legs.append(arcs.Arc(line, start.city, end.city, car))
    return legs


def _stops(line: Line, cities: Vocabulary, cars: Vocabulary) -> list[_Stop]:
    def car(text: str) -> Item | None:
        found = cars.item(text, line.number) if text else None
        if isinstance(found, int) and not cars.may_be(found):  # More likely the length of the leg.
            raise at_line(line.number, f"{found} stands for a car, but the instance has {cars.count}")
        return found

    return [
        _Stop(cities.item(city, line.number) if city.strip(WRAPPING) else None, car(before), car(after))
        for before, city, after in (_split(piece, cities) for piece in between_arrows(line.text))
    ]


def between_arrows(text: str) -> list[str]:
    return ARROW.split(_HEADLESS.sub(r"\g<0>>", _ANGLED.sub(r"[\1]", text)))


def _split(piece: str, cities: Vocabulary) -> tuple[str, str, str]:
    """The car before the city, the city, and the car after it."""
    piece = piece.strip()
    if cities.find(piece) is not None or len(piece) > _LONGEST_STOP:
        return "", piece, ""
    readings = list(_readings(piece))
    # Names may hold dashes and brackets themselves, so the known ones come first.
    for reading in readings:
        if cities.find(reading[1]) is not None:
            return reading
    return readings[0] if readings else ("", piece, "")


def _readings(piece: str) -> Iterator[tuple[str, str, str]]:
    if match := _AFTER_HEAD.fullmatch(piece):
        yield match[1], match[2], ""
    for mark in _BEFORE_CAR.finditer(piece):
        city, car = piece[: mark.start()], piece[mark.end() :]
        if car.strip(WRAPPING) and (city.strip(WRAPPING) or re.match(SHAFT, piece)):
            yield "", city, car

"""Unlabelled numbers under a quota, where the number of cities does not say how long a tour is."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate

from cars_mip.instances.formats.number_runs import Line
from cars_mip.instances.formats.solutions.words import Item, Vocabulary, words

Reading = tuple[list[Item], list[Item]]

_CAR_IN_BRACKETS = re.compile(r"\d\s*+[(\[{]\s*+\d++\s*+[)\]}]")


def split(rows: list[list[Item]], text: str, cars: Vocabulary) -> Reading | None:
    """The likeliest reading as cities and cars in which no city is visited twice and every car exists."""
    for tour, driven in _readings(rows, text):
        legs = legs_of(tour)
        if legs and (not driven or (len(driven) in (legs, len(tour)) and _are_cars(driven, cars))):
            return tour, driven
    return None


def starts_with_length(lines: Sequence[Line], base: int) -> bool:
    """Whether the first line says how many cities the tour below it has."""
    first, *rows = [words(line.text) for line in lines]
    rest = [word for row in rows for word in row]
    if len(first) != 1 or not re.fullmatch("[0-9]{1,9}", first[0]) or (length := int(first[0])) < 2:
        return False
    if len(rest) == len(rows) and length in (base, base + 1) and first[0] not in rest[:-1]:
        return False  # A column that starts at the base.
    with_cars = len(rows) == 2 and legs_of(rows[0]) == length and len(rows[1]) in (length, length + 1)
    return with_cars or legs_of(rest) == length


def legs_of(tour: Sequence[Item]) -> int:
    """The legs of a round trip, whether or not its start is repeated at the end; 0 if it is none."""
    stops = tour[:-1] if tour[:1] == tour[-1:] else tour
    return len(stops) if len(set(stops)) == len(stops) > 1 else 0


def _readings(rows: list[list[Item]], text: str) -> Iterator[Reading]:
    flat = [item for row in rows for item in row]
    widths = set(map(len, rows))
    if len(rows) == 1 and _CAR_IN_BRACKETS.search(text):
        yield flat[::2], flat[1::2]
    if widths == {1}:
        yield flat, []
    if len(rows) == 2:
        yield rows[0], rows[1]
    if widths == {2} and len(rows) > 1:
        yield flat[::2], flat[1::2]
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

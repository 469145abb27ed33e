"""Reading someone's solution: JSON, plain text or a TSPLIB tour."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.json_text import Directory, items, problem_at
from cars_mip.instances.formats.solutions import plain, tsplib_tour
from cars_mip.instances.formats.solutions.comments import without_comments
from cars_mip.instances.formats.solutions.json_solution import interpret_solution
from cars_mip.instances.formats.solutions.words import Item, Listing, Vocabulary
from cars_mip.instances.instance import Instance
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.io.reading import parse_file
from cars_mip.instances.text import quoted, suggestion


@dataclass(frozen=True)
class SolutionFile:
    """What a file says, with indices from 0 and the base not repeated. It need not be feasible."""

    tour: tuple[int, ...]
    cars: tuple[int, ...] | None = None
    claimed_cost: int | float | None = None
    #: How the file was interpreted, where a user might expect otherwise.
    notes: tuple[str, ...] = ()


def read_solution(path: FilePath, instance: Instance) -> SolutionFile:
    """Read a solution in any of the formats. ``evaluate`` judges it."""
    return parse_file(path, lambda text: parse_solution(text, instance))


def parse_solution(text: str, instance: Instance) -> SolutionFile:
    if (found := interpret_solution(text, instance, partial(_from_json, instance))) is not None:
        return found
    text = without_comments(text)
    cities = Vocabulary("city", instance.city_names, optional=instance.quota is not None, base=instance.base)
    cars = Vocabulary("car", instance.car_names)
    if re.search("TOUR_SECTION", text, re.IGNORECASE):
        listing = tsplib_tour.parse(text)
        return _finish(_indices(listing.tour, cities, 0), None, listing, instance)
    if match := re.search("EDGE_WEIGHT_TYPE", text, re.IGNORECASE):
        line = text.count("\n", 0, match.start()) + 1
        raise at_line(line, "this is an instance, but a solution is needed here")
    return _from_listing(plain.parse(text, cities, cars), cities, cars, instance)


def _from_json(instance: Instance, document: dict[str, Any], notes: tuple[str, ...]) -> SolutionFile:
    # Other keys are welcome, but a mistyped "cars" would be replaced by the optimal cars in silence.
    for wanted in ("tour", "cars"):
        for key in () if wanted in document else document:
            if len(key) <= len(wanted) + 1 and (hint := suggestion(key, [wanted])):
                raise problem_at((), f"has an unknown key {quoted(key)}{hint}")
    if "tour" not in document:
        raise problem_at((), "lacks the key 'tour'")
    if document["tour"] is None:
        raise problem_at(("tour",), "is null: the file holds no solution")

    def indices(key: str, directory: Directory) -> list[int]:
        values = enumerate(items(document[key], (key,)))
        return [directory.index(value, (key, position), must_exist=False) for position, value in values]

    tour = indices("tour", Directory("city", instance.city_names))
    cars = None if document.get("cars") is None else indices("cars", Directory("car", instance.car_names))
    return SolutionFile(*_without_return(tour, cars, instance), document.get("cost"), notes)


def _from_listing(listing: Listing, cities: Vocabulary, cars: Vocabulary, instance: Instance) -> SolutionFile:
    first_city = _first_index(listing.tour, cities.count, otherwise=_first_by_base(listing.tour, cities))
    first_car = _first_index(listing.cars or (), cars.count, otherwise=first_city)
    if kinds := [kind for kind, first in (("cities", first_city), ("cars", first_car)) if first]:
        note = f"the file's {' and '.join(kinds)} are read as numbered from 1"
        listing = listing._replace(notes=(note, *listing.notes))
    driven = _indices(listing.cars, cars, first_car) if listing.cars else None
    return _finish(_indices(listing.tour, cities, first_city), driven, listing, instance)


def _first_index(listed: Sequence[Item], count: int, otherwise: int) -> int:
    """Whether a list counts from 0 or from 1, which shows if it has the first or the last number."""
    numbers = [item for item in listed if isinstance(item, int)]
    return 0 if not numbers or 0 in numbers else 1 if max(numbers) == count else otherwise


def _first_by_base(tour: Sequence[Item], cities: Vocabulary) -> int:
    """A tour that leaves cities out may lack the first and the last, but it has the base."""
    base = cities.base
    if cities.optional and base not in tour:
        return int(base + 1 in tour)
    return int(tour[0] == base + 1)


def _indices(listed: Sequence[Item], vocabulary: Vocabulary, first: int) -> list[int]:
    return [vocabulary.indices[item] if isinstance(item, str) else item - first for item in listed]


def _finish(
    cities: list[int], driven: list[int] | None, listing: Listing, instance: Instance
) -> SolutionFile:
    tour, cars = _without_return(cities, driven, instance)
    start = tour.index(instance.base) if listing.is_cycle and instance.base in tour else 0
    rotated = ("the tour is rotated to start at the base",) if start else ()
    return SolutionFile(tour[start:] + tour[:start], cars, listing.cost, listing.notes + rotated)


def _without_return(
    tour: list[int], cars: list[int] | None, instance: Instance
) -> tuple[tuple[int, ...], tuple[int, ...] | None]:
    """Drop a final return to the start, unless the lengths say that it is a second visit."""
    one_car_less = cars is not None and len(cars) == len(tour) - 1
    has_enough = len(tour) > instance.num_cities or instance.quota is not None
    if len(tour) > 1 and tour[0] == tour[-1] and (has_enough or one_car_less):
        if cars and len(cars) == len(tour) and cars[-1] in (cars[0], cars[-2]):
            cars = cars[:-1]
        tour = tour[:-1]
    return tuple(tour), None if cars is None else tuple(cars)

"""Reading someone's solution: JSON, plain text or a TSPLIB tour."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from cars_mip.instances.formats import solution_text
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.json_text import (
    Directory,
    check_format,
    fields,
    interpret,
    items,
    problem_at,
    shown,
)
from cars_mip.instances.formats.keywords import KeywordFile
from cars_mip.instances.instance import Instance
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.io.reading import parse_file
from cars_mip.instances.text import quoted, suggestion
from cars_mip.instances.validation.labels import is_number

FORMAT = "cars-solution/1"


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
    if text.lstrip().startswith(("{", "//", "/*")):
        return interpret(text, lambda document: _from_json(document, instance))
    if re.search("TOUR_SECTION", text, re.IGNORECASE):
        return _from_tsplib(KeywordFile(text), instance)
    if match := re.search("EDGE_WEIGHT_TYPE", text, re.IGNORECASE):
        line = text.count("\n", 0, match.start()) + 1
        raise at_line(line, "this is an instance, but a solution is needed here")
    return _from_listing(solution_text.parse(text, instance.num_cities), instance)


def _from_json(document: Any, instance: Instance) -> SolutionFile:
    check_format(fields(document, (), None), FORMAT)
    # Other keys are welcome, but a mistyped "cars" would be replaced by the optimal cars in silence.
    for wanted in ("tour", "cars"):
        for key in () if wanted in document else document:
            if len(key) <= len(wanted) + 1 and (hint := suggestion(key, [wanted])):
                raise problem_at((), f"has an unknown key {quoted(key)}{hint}")
    if fields(document, (), None, required=["tour"])["tour"] is None:
        raise problem_at(("tour",), "is null: the file holds no solution")
    cost = document.get("cost")
    if cost is not None and not is_number(cost):
        raise problem_at(("cost",), f"must be a number, not {shown(cost)}")

    def indices(key: str, directory: Directory) -> list[int]:
        values = enumerate(items(document[key], (key,)))
        return [directory.index(value, (key, position), must_exist=False) for position, value in values]

    tour = indices("tour", Directory("city", instance.city_names))
    cars = None if document.get("cars") is None else indices("cars", Directory("car", instance.car_names))
    return SolutionFile(*_without_return(tour, cars, instance.num_cities), cost)


def _from_tsplib(file: KeywordFile, instance: Instance) -> SolutionFile:
    numbers = file.numbers("TOUR_SECTION")
    values = numbers.values
    numbers.require((np.abs(values) < 1e15) & (values == np.floor(values)), "{} is not a city's number")
    ended = np.logical_or.accumulate(values == -1)
    numbers.require(~ended | (values == -1), "a second tour starts with {}; a file holds one solution")
    if ended.all():
        raise file.error("TOUR_SECTION", "TOUR_SECTION is empty")
    listed = values[~ended].astype(np.int64).tolist()
    first = 0 if 0 in listed else 1
    tour, _ = _without_return([city - first for city in listed], None, instance.num_cities)
    # A TSPLIB tour is a cycle, and may start anywhere.
    start = tour.index(instance.base) if instance.base in tour else 0
    notes = ("the tour is rotated to start at the base",) if start else ()
    return SolutionFile(tour[start:] + tour[:start], notes=notes)


def _from_listing(listing: solution_text.Listing, instance: Instance) -> SolutionFile:
    tour, cars = listing.tour, listing.cars
    first_city = _first_index(tour, instance.num_cities, otherwise=int(tour[0] == instance.base + 1))
    first_car = _first_index(cars, instance.num_cars, otherwise=first_city) if cars else 0
    counted_from_one = [kind for kind, first in (("cities", first_city), ("cars", first_car)) if first]
    notes = (f"the file's {' and '.join(counted_from_one)} are read as numbered from 1",)
    return SolutionFile(
        *_without_return(
            [city - first_city for city in tour],
            [car - first_car for car in cars] if cars else None,
            instance.num_cities,
        ),
        listing.cost,
        notes if counted_from_one else (),
    )


def _first_index(indices: list[int], count: int, otherwise: int) -> int:
    """Whether a list counts from 0 or from 1, which shows if it has the first or the last number."""
    return 0 if 0 in indices else 1 if max(indices) == count else otherwise


def _without_return(
    tour: list[int], cars: list[int] | None, cities: int
) -> tuple[tuple[int, ...], tuple[int, ...] | None]:
    """Drop a final return to the start, unless the lengths say that it is a second visit."""
    one_car_less = cars is not None and len(cars) == len(tour) - 1
    if len(tour) > 1 and tour[0] == tour[-1] and (len(tour) > cities or one_car_less):
        if cars and len(cars) == len(tour) and cars[-1] in (cars[0], cars[-2]):
            cars = cars[:-1]
        tour = tour[:-1]
    return tuple(tour), None if cars is None else tuple(cars)

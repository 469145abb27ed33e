"""Reading someone's solution: JSON, plain text or a TSPLIB tour."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.solutions import (
    json_solution,
    leg_table,
    plain,
    printed_page,
    successors,
    tsplib_tour,
)
from cars_mip.instances.formats.solutions.comments import without_comments
from cars_mip.instances.formats.solutions.meanings import STATUSES
from cars_mip.instances.formats.solutions.numbering import Numbers, as_indices, checked_numbers
from cars_mip.instances.formats.solutions.words import Listing, Vocabulary
from cars_mip.instances.instance import Instance
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.io.reading import parse_file
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.instances.text import quoted

_COST = re.compile(r"(?i)(?:cost|length|objective)\W{1,9}\d")


@dataclass(frozen=True)
class SolutionFile:
    """What a file says, with indices from 0 and the base not repeated. It need not be feasible."""

    tour: tuple[int, ...]
    cars: tuple[int, ...] | None = None
    claimed_cost: int | float | None = None
    #: How the file was interpreted, where a user might expect otherwise.
    notes: tuple[str, ...] = ()
    #: Whatever else it states, such as a bound or each leg's cost, under the keys that JSON has for it.
    details: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)


def read_solution(path: FilePath, instance: Instance, *, numbers: Numbers | None = None) -> SolutionFile:
    """Read a solution in any of the formats. ``evaluate`` judges it.

    ``numbers`` says whether its numbers are "names" or "positions", where they can be both.
    """
    checked_numbers(numbers)
    return parse_file(path, lambda text: parse_solution(text, instance, numbers))


def parse_solution(text: str, instance: Instance, numbers: Numbers | None = None) -> SolutionFile:
    file = parse_claims(text, instance, numbers)
    if "tour" in file.details:
        raise InputError("tour is null: the file holds no solution")
    if "fault" in file.details:
        raise InputError(file.details["fault"])
    return file


def parse_claims(
    text: str, instance: Instance, numbers: Numbers | None, *, may_be_outdated: bool = False
) -> SolutionFile:
    """As ``parse_solution``, but a null ``tour``, or the ``fault`` of arcs that form none, is a detail.

    If the file ``may_be_outdated``, the details ``city_names`` and ``car_names`` also have its removed ones.
    """
    calendar = instance.rules.get(Calendar)
    cities = Vocabulary(
        "city",
        instance.city_names,
        optional=instance.quota is not None,
        base=instance.base,
        is_open=instance.end is not None,
        has_times=calendar is not None and calendar.has_times,
        has_dates=calendar is not None and calendar.start_date is not None,
        may_be_outdated=may_be_outdated,
    )
    cars = Vocabulary("car", instance.car_names, may_be_outdated=may_be_outdated)
    text = successors.as_arcs(text, cities)
    try:
        in_json = json_solution.parse(text, instance, cities, cars)
        listing = in_json or _from_text(text, cities, cars)
    except InputError as error:
        if not successors.has_matrix(text, cities):
            raise
        cure = "give it without labels, or give its arcs, as numpy.argwhere(x > 0.5).tolist() does"
        raise InputError(f"{error}. If this is a matrix of 0 and 1, {cure}") from None
    if not listing.tour and not in_json:
        raise InputError("there is no tour; expected a line of city numbers, then a line of car numbers")
    if (status := listing.details.get("status", "unknown")).lower() not in STATUSES:
        advice = f"write one of {', '.join(STATUSES)}, or make it a comment"
        raise InputError(f"the status {quoted(status)} is not understood, so it cannot be checked: {advice}")
    # What a file says of its own numbers counts, so that one option can serve a folder.
    numbers = checked_numbers(listing.details.get("numbers", numbers))
    visited, driven, notes = as_indices(listing, cities, cars, numbers)
    if listing.fault is not None:
        return SolutionFile(tuple(visited), None, listing.cost, notes, {"fault": listing.fault})
    tour, legs = _without_return(visited, driven, instance)
    details = dict(listing.details)
    if cities.removed or cars.removed:
        if 2 * len(cities.removed) >= len(tour) or (cities.removed and _has_positions(listing, numbers)):
            raise InputError(f"{quoted(cities.removed[0])} is not the number or the name of a city")
        details["city_names"] = (*instance.city_names, *cities.removed)
        details["car_names"] = (*instance.car_names, *cars.removed)
    if listing.is_undirected and not _is_reversible(instance):
        raise InputError("these are edges without a direction, but here it matters: give each as from, to")
    lacks_only_base = sorted([*tour, instance.base]) == list(range(instance.num_cities))
    if lacks_only_base and not in_json and not listing.is_cycle:
        raise InputError(
            "the list has every city but the base, as a route of VRPLIB has: write the base first"
        )
    if listing.is_cycle and instance.base in tour[1:] and tour[0] != instance.base:
        start = tour.index(instance.base)
        tour = tour[start:] + tour[:start]
        legs = legs and legs[start:] + legs[:start]
        if "legs" in details:
            details["legs"] = details["legs"][start:] + details["legs"][:start]
        notes += ("the tour is rotated to start at the base",)
    return SolutionFile(tour, legs, listing.cost, notes, details)


def _has_positions(listing: Listing, numbers: Numbers | None) -> bool:
    return numbers != "names" and any(isinstance(city, int) for city in listing.tour)


def _is_reversible(instance: Instance) -> bool:
    """Whether every tour is as feasible and as cheap backwards."""
    fees = (instance.scaled_fee, instance.rental_allowed)
    has_even_fees = instance.num_cars == 1 or all((it == it.transpose(0, 2, 1)).all() for it in fees)
    return instance.symmetric and has_even_fees and not instance.rules.tell_directions_apart


def _from_text(text: str, cities: Vocabulary, cars: Vocabulary) -> Listing:
    if ours := leg_table.our_itinerary(text, cities, cars) or printed_page.parse(text, cities, cars):
        return ours
    bare = without_comments(text)
    for name in (*cities.indices, *cars.indices):
        if text.count(name) > bare.count(name) and without_comments(name).strip() != name:
            raise InputError(f"the name {quoted(name)} looks like a comment; give this solution as JSON")
    if match := re.search("EDGE_WEIGHT_TYPE", bare, re.IGNORECASE):
        line = bare.count("\n", 0, match.start()) + 1
        raise at_line(line, "this is an instance, but a solution is needed here")
    is_tsplib = re.search("TOUR_SECTION", bare, re.IGNORECASE)
    listing = tsplib_tour.parse(bare, cities.count) if is_tsplib else plain.parse(bare, cities, cars)
    if len(_COST.findall(text)) > len(_COST.findall(bare)):
        return listing._replace(notes=(*listing.notes, "a cost in a comment is no claim, and is not checked"))
    return listing


def _without_return(
    tour: list[int], cars: list[int] | None, instance: Instance
) -> tuple[tuple[int, ...], tuple[int, ...] | None]:
    """Drop a final return to the start, unless the lengths say that it is a second visit."""
    one_car_less = cars is not None and len(cars) == len(tour) - 1
    has_enough = len(tour) > instance.num_cities or instance.quota is not None
    if instance.end is None and len(tour) > 1 and tour[0] == tour[-1] and (has_enough or one_car_less):
        if cars and len(cars) == len(tour) and cars[-1] in (cars[0], cars[-2]):
            cars = cars[:-1]
        tour = tour[:-1]
    return tuple(tour), None if cars is None else tuple(cars)

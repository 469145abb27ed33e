"""Whether a solution's numbers are names, positions from 0 or positions from 1."""

from collections.abc import Sequence
from typing import Any, Literal, cast, get_args

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.solutions.words import Item, Listing, Vocabulary
from cars_mip.instances.text import quoted

Numbers = Literal["names", "positions"]


def checked_numbers(numbers: Any) -> Numbers | None:
    if numbers is not None and numbers not in get_args(Numbers):
        raise InputError(f"numbers must be names or positions, not {quoted(numbers)}")
    return cast("Numbers | None", numbers)


def as_indices(
    listing: Listing, cities: Vocabulary, cars: Vocabulary, numbers: Numbers | None
) -> tuple[list[int], list[int] | None, tuple[str, ...]]:
    """The tour and its cars as indices from 0, and the listing's notes with those on its numbers."""
    first_city = first_car = listing.first or 0
    if listing.first is None:
        first_city = _first_index(listing.tour, cities.count, otherwise=_first_by_base(listing.tour, cities))
        first_car = _first_index(listing.cars or (), cars.count, otherwise=first_city)
    # The default names 0, 1, 2 compete with positions only beside cities whose own names are numbers.
    for_cities = numbers or (None if _has_own_numbers(cities) else "positions")
    for_cars = for_cities if numbers or not _has_own_numbers(cars) else None
    tour, city_reading = _indices(listing.tour, cities, first_city, for_cities)
    driven, car_reading = _indices(listing.cars or (), cars, first_car, for_cars)
    notes = []
    for reading in dict.fromkeys(filter(None, (city_reading, car_reading))):
        kinds = [kind for kind, it in (("cities", city_reading), ("cars", car_reading)) if it == reading]
        if listing.first is None or reading == "names":
            notes.append(f"the file's {' and '.join(kinds)} are read as {reading}")

    return tour, None if listing.cars is None else driven, (*notes, *listing.notes)


def _has_own_numbers(vocabulary: Vocabulary) -> bool:
    return any(number != index for number, index in vocabulary.numbered.items())


def _indices(
    listed: Sequence[Item], vocabulary: Vocabulary, first: int, numbers: Numbers | None
) -> tuple[list[int], str]:
    """The indices, and how the numbers were read if a reader might expect otherwise."""
    names, numbered, kind = vocabulary.names, vocabulary.numbered, vocabulary.kind
    if numbers == "names" and vocabulary.may_be_outdated:
        add = vocabulary.add_removed
        listed = [add(str(it)) if isinstance(it, int) and it not in numbered else it for it in listed]
    given = [item for item in listed if isinstance(item, int)]
    positions = [names[item] if isinstance(item, str) else item - first for item in listed]
    by_position = positions, "numbered from 1" if first and given else ""
    if numbers == "positions" or not numbered:
        return by_position
    all_exist = all(0 <= index < vocabulary.count for index in positions)
    if unknown := [number for number in given if number not in numbered]:
        if numbers == "names" or (not all_exist and len(unknown) < len(given)):
            raise InputError(f"{unknown[0]} is not the name of a {kind}")
        return by_position
    named = [names[item] if isinstance(item, str) else numbered[item] for item in listed]
    if numbers == "names" or named == positions:
        return named, ""
    if not all_exist or len(given) < len(listed):
        return named, "names"
    number = next(number for number in given if numbered[number] != number - first)
    other = next(name for name, index in names.items() if index == number - first)
    raise InputError(
        f"{number} can be the name of a {kind}, or the position from {first} of the {kind} {quoted(other)}. "
        "Say which with --numbers names or --numbers positions (numbers= in Python), or in the file with "
        "a line or a key such as 'numbers: names'"
    )


def _first_index(listed: Sequence[Item], count: int, otherwise: int) -> int:
    """Whether a list counts from 0 or from 1, which shows if it has the first or the last number."""
    numbers = [item for item in listed if isinstance(item, int)]
    if not numbers or 0 in numbers:
        return 0
    return 1 if max(numbers) == count else otherwise


def _first_by_base(tour: Sequence[Item], cities: Vocabulary) -> int:
    """A tour that leaves cities out may lack the first and the last, but it has the base."""
    base = cities.base
    if cities.optional and base not in tour:
        return int(base + 1 in tour)
    return int(base + 1 in tour[:1])

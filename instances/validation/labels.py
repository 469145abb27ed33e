"""Checks of what an instance holds besides its costs: names, coordinates and plain options."""

import math
import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any
from unicodedata import category, normalize

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import InputError, PlacedError
from cars_mip.instances.text import quoted, suggestion
from cars_mip.instances.validation.arrays import NOT_NUMBERS, Place, error_at, is_real, listed
from cars_mip.instances.validation.limits import MAX_COORDINATE


def default_names(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))


def name_key(name: str) -> str:
    """What two names must share to be the same: an accent may be typed as one character or as two."""
    if "\n" in name:  # A table's cell may break a line where another has a space.
        name = " ".join(filter(None, map(str.strip, name.split("\n"))))
    return normalize("NFC", name).strip()


def loose_key(name: str) -> str:
    """Without case, spaces and punctuation, but for that in a number. R also puts an X before a digit."""
    key = re.sub(r"[\W_]+", " ", normalize("NFKC", name).upper().casefold())
    return re.sub(r"^x(?=\d)", "", re.sub(r"(?<!\d) | (?!\d)", "", key)) or name


def is_text(value: object) -> bool:
    """Whether this is a string that can be written out, which one with half a surrogate pair cannot."""
    return isinstance(value, str) and (value.isprintable() or "Cs" not in map(category, value))


def checked_names(names: Any, kind: str, count: int) -> tuple[str, ...]:
    if names is None:
        return default_names(count)
    names = listed(names, (f"{kind}_names",), "names", count)
    first: dict[str, int] = {}
    for position, name in enumerate(names):
        place = (f"{kind}_names", position)
        if not is_text(name) or not name.strip():
            raise PlacedError(f"the name of {kind} {position} must be some text, not {quoted(name)}", place)
        if (twin := first.setdefault(name_key(name), position)) != position:
            raise PlacedError(f"duplicate {kind} name {quoted(name)} (indices {twin} and {position})", place)
    return tuple(map(str, names))


def checked_coordinates(coordinates: Any, cities: int, geographic: bool) -> NDArray[np.float64]:
    axes = (("longitude", 180.0), ("latitude", 90.0))
    if not geographic:
        axes = (("x", MAX_COORDINATE), ("y", MAX_COORDINATE))
    points = np.empty((cities, 2))
    for city, point in enumerate(listed(coordinates, ("coordinates",), "rows (one for each city)", cities)):
        place = ("coordinates", city)
        for axis, value in enumerate(listed(point, place, "numbers", 2)):
            name, limit = axes[axis]
            if not is_number(value) or abs(float(value)) > limit:
                problem = f"must be a number from {-limit:g} to {limit:g}, not {quoted(value)}"
                raise PlacedError(f"the {name} of city {city} {problem}", place)
            points[city, axis] = value
    return points


def checked_base(base: Any, cities: int) -> int:
    if not is_whole(base) or not 0 <= base < cities:
        raise error_at(("base",), f"must be a city's index, from 0 to {cities - 1}, not {quoted(base)}")
    return int(base)


def checked_index(value: Any, names: Sequence[str], place: Place, key: str = "") -> int:
    """A city, by its name or its index. ``key`` describes the value if it is not all that is at the place."""
    if isinstance(value, str) and name_key(value) in (keys := [*map(name_key, names)]):
        return keys.index(name_key(value))
    if is_whole(value) and 0 <= value < len(names):
        return int(value)
    wanted = f"has {key} that must be a name" if key else "must be a city's name"
    hint = suggestion(value, names) if isinstance(value, str) else ""
    raise error_at(place, f"{wanted}, or its index from 0 to {len(names) - 1}, not {quoted(value)}{hint}")


def checked_count(value: Any, name: str) -> int:
    if not is_whole(value) or not 0 <= value < 2**64:
        raise InputError(f"{name} must be a whole number from 0 to 2**64 - 1, not {quoted(value)}")
    return int(value)


def is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, NOT_NUMBERS)


def is_number(value: Any) -> bool:
    """Whether this is a finite number that a float can hold."""
    try:
        return is_real(value) and math.isfinite(value)
    except (OverflowError, ValueError):
        return False

"""From what a user passes, nested lists or arrays of any type, to one checked matrix at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import PlacedError
from cars_mip.instances.text import quoted

Place = tuple[str | int, ...]

#: Python and NumPy count these among the integers.
NOT_NUMBERS = (bool, np.timedelta64)
_PLAIN_TYPES = {int, float, type(None)}


class PerCar(Sequence[Any]):
    """Matrices that are made on demand, so that a large instance is never in memory twice."""

    def __init__(self, cars: int, make: Callable[[int], Any]) -> None:
        self._cars = range(cars)
        self._make = make

    def __len__(self) -> int:
        return len(self._cars)

    def __getitem__(self, car: Any) -> Any:
        return self._make(self._cars[car])


def error_at(place: Place, problem: str) -> PlacedError:
    """An error that starts like ``travel[0][2][5]``."""
    return PlacedError(f"{place[0]}{''.join(f'[{index}]' for index in place[1:])} {problem}", place)


def listed(value: Any, place: Place, what: str, count: int | None = None) -> Any:
    """The value as something with a length and items: ``count`` of them, if that is given."""
    if hasattr(value, "__array__"):
        value = np.asarray(value) if isinstance(value, np.matrix) else np.asanyarray(value)
        is_list = value.ndim > 0
    else:
        is_list = isinstance(value, Sequence) and not isinstance(value, str | bytes)
    if not is_list:
        raise error_at(place, f"must be a list of {what}, not {quoted(value)}")
    if count is not None and len(value) != count:
        raise error_at(place, f"must have {count} {what}, but has {len(value)}")
    return value


def cost_matrix(matrix: Any, place: Place, allowed: NDArray[np.bool_]) -> NDArray[Any]:
    """One car's costs as integers or floats. Where an entry is ``None``, ``allowed`` is cleared."""
    matrix = listed(matrix, place, "rows", len(allowed))
    if isinstance(matrix, np.ndarray) and matrix.shape == allowed.shape and matrix.dtype.kind in "iuf":
        if hasattr(matrix, "mask"):
            allowed &= ~matrix.mask | np.eye(len(allowed), dtype=np.bool_)
        return np.asarray(matrix)

    numbers, integers = np.empty(allowed.shape), True
    for origin, row in enumerate(_rows(matrix, place, len(allowed))):
        types = set(map(type, row))
        if not types <= _PLAIN_TYPES and type(np.ma.masked) in types:
            row[:] = [None if value is np.ma.masked else value for value in row]
            types = set(map(type, row))
        integers &= types <= {int}
        if type(None) in types:
            allowed[origin] &= [value is not None or city == origin for city, value in enumerate(row)]
        try:
            if types <= _PLAIN_TYPES:
                numbers[origin] = row
                continue
        except OverflowError:
            pass
        numbers[origin] = [
            0.0 if city == origin or not allowed[origin, city] else _number(value, (*place, origin, city))
            for city, value in enumerate(row)
        ]
    return numbers.astype(np.int64) if integers and np.abs(numbers).max() < 2**63 else numbers


def forbids_whole_tour(fees: Any, base: int) -> bool:
    """Whether a car's fees have a cost at exactly one place of the diagonal, and not at the base.

    That is how ``Instance.fee`` shows that the car cannot drive the whole tour. Any other diagonal says
    nothing. ``cost_matrix`` must have accepted the shape.
    """
    rows = listed(fees, ("fee",), "rows")
    is_cost = [_is_cost(listed(row, ("fee",), "entries")[city]) for city, row in enumerate(rows)]
    return is_cost.count(True) == 1 and not is_cost[base]


def _is_cost(value: Any) -> bool:
    try:
        return is_real(value) and 0 <= float(value) < math.inf
    except (OverflowError, ValueError):  # A huge integer, or a signalling NaN.
        return False


def widened(values: NDArray[Any]) -> NDArray[Any]:
    """Floats as float64, by way of their text, so that the float32 nearest to 0.1 stays 0.1."""
    if values.dtype.kind != "f" or values.dtype == np.float64:
        return values
    return values.astype(str).astype(np.float64)


def is_real(value: object) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, NOT_NUMBERS)


def flat_fee(value: Any, place: Place, cities: int) -> NDArray[Any]:
    """The matrix that one number stands for."""
    fee = _number(value, place)
    if not fee >= 0:
        raise error_at(place, f"must be a fee of 0 or more, not {quoted(value)}")
    return np.broadcast_to(fee, (cities, cities))


def mask(value: Any, name: str, cars: int, cities: int) -> NDArray[np.bool_]:
    """A fresh copy of a mask; all true for ``None`` or ``True``."""
    result = np.ones((cars, cities, cities), dtype=np.bool_)
    if value is None or value is True:
        return result
    for car, given in enumerate(listed(value, (name,), "matrices (one for each car)", cars)):
        matrix = listed(given, (name, car), "rows", cities)
        if isinstance(matrix, np.ndarray) and matrix.shape == (cities, cities) and matrix.dtype == np.bool_:
            result[car] = matrix
            continue
        for origin, row in enumerate(_rows(matrix, (name, car), cities)):
            for city, flag in enumerate(row):
                if not (is_real(flag) or isinstance(flag, bool | np.bool_)) or flag not in (0, 1):
                    raise error_at((name, car, origin, city), f"must be true or false, not {quoted(flag)}")
            result[car, origin] = row
    return result


def all_allowed(cars: int, cities: int) -> NDArray[np.bool_]:
    """As ``rental_allowed``, it has the whole diagonal of the fees ignored, as every file format does."""
    return np.broadcast_to(True, (cars, cities, cities))


def _rows(matrix: Any, place: Place, cities: int) -> Iterator[list[Any]]:
    for origin, row in enumerate(matrix):
        yield list(listed(row, (*place, origin), "entries (one for each city)", cities))


def _number(value: Any, place: Place) -> float:
    if not is_real(value):
        is_duration = isinstance(value, np.timedelta64 | timedelta)
        hint = "; divide durations by a unit, such as np.timedelta64(1, 'm')" if is_duration else ""
        raise error_at(place, f"must be a number, not {quoted(value)}{hint}")
    if isinstance(value, float | np.floating):
        return float(str(value))
    if isinstance(value, Decimal) and not value.is_finite():
        return math.nan if value.is_nan() else float(value)
    if not -(10**308) < value < 10**308:
        raise error_at(place, "is too large to sum exactly")
    return float(value)

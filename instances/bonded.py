"""Bonded fees: the traveller pays for taking the car back to where it was rented."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import InputError
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.labels import is_number
from cars_mip.instances.validation.precision import Scale

_NO_PATH = 2**61
#: Paths are shortened in blocks of rows that stay in the cache, by way of so many cities at a time.
_BLOCK_BYTES, _VIAS = 2**18, 32


@dataclass(frozen=True)
class Bonded:
    """In place of a car's fee matrix: ``rate`` times its cheapest path from the drop to the rental city.

    Fees are rounded to 0.01, halves up. Where closed roads leave no way back, the rental is forbidden.
    """

    rate: float

    def __post_init__(self) -> None:
        if not is_number(self.rate) or not 0 <= self.rate <= 1e15:
            raise InputError(f"a bonded rate must be a number from 0 to 1e15, not {quoted(self.rate)}")
        object.__setattr__(self, "rate", float(self.rate))


def bonded_fees(
    rate: float, travel: NDArray[np.int64], road_open: NDArray[np.bool_], scale: Scale
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """One car's fees in the user's units, and the pairs that have a way back."""
    back = cheapest_paths(travel, road_open).T
    reachable = back < _NO_PATH
    back[~reachable] = 0
    # In whole numbers, since floats would round some exact halves of a cent down.
    cents, per = (Fraction(repr(rate)) * 100 / scale).as_integer_ratio()
    if int(back.max()) * cents // per > 10**308:
        raise InputError(f"the bonded rate {rate:g} makes fees that are too large for a float")
    fits = 2 * ((int(back.max()) + 1) * cents + per) < 2**63
    exact = back if fits else back.astype(object)
    return ((2 * cents * exact + per) // (2 * per)).astype(np.float64) / 100, reachable


def cheapest_paths(travel: NDArray[np.int64], road_open: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Floyd and Warshall's algorithm. Importing SciPy's takes longer than this does for 500 cities."""
    cities = len(travel)
    is_complete = np.count_nonzero(road_open) - np.count_nonzero(road_open.diagonal()) == cities * (
        cities - 1
    )
    too_long = int(travel.max(where=road_open, initial=0)) * (1 if is_complete else cities) + 1
    # The time is in proportion to the bytes of an entry.
    paths = np.where(road_open, travel, too_long).astype(np.min_scalar_type(2 * too_long))
    np.fill_diagonal(paths, 0)
    symmetric, height = np.array_equal(paths, paths.T), max(1, _BLOCK_BYTES // paths[0].nbytes)
    for first in range(0, cities, _VIAS):
        vias = slice(first, first + _VIAS)
        if symmetric:  # Only the upper triangle is kept up to date.
            paths[vias, :first] = paths[:first, vias].T
            paths[vias, vias] = np.minimum(paths[vias, vias], paths[vias, vias].T)
        from_vias = paths[vias]
        _shorten(from_vias, from_vias[:, vias], from_vias)
        for top in range(0, cities, height):
            rows, columns = slice(top, top + height), slice(top if symmetric else 0, None)
            block = paths[rows, columns].copy()
            _shorten(block, from_vias[:, rows].T if symmetric else paths[rows, vias], from_vias[:, columns])
            paths[rows, columns] = block
    if symmetric:
        paths = np.minimum(paths, paths.T)
    return np.where(paths < too_long, paths.astype(np.int64), _NO_PATH)


def _shorten(paths: NDArray[Any], to_vias: NDArray[Any], from_vias: NDArray[Any]) -> None:
    detours = np.empty_like(paths)
    for via, onwards in enumerate(from_vias):
        np.add(to_vias[:, via, None], onwards, out=detours)
        np.minimum(paths, detours, out=paths)

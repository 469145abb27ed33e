"""Costs unlike CaRSLib's, on which a solver behaves differently."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.bonded import cheapest_paths
from cars_mip.instances.errors import InputError
from cars_mip.instances.text import quoted, suggestion

Matrix = NDArray[np.float64]


@dataclass(frozen=True)
class Land:
    """What the cars of an instance share."""

    distances: Matrix
    #: The city in which each car is at home.
    homes: list[int]

    @property
    def cities(self) -> int:
        return len(self.distances)

    @cached_property
    def width(self) -> float:
        return float(self.distances.max()) or 1.0

    def remoteness(self, car: int) -> Matrix:
        """Each city's distance from the car's home, from 0 to 1."""
        remoteness: Matrix = self.distances[self.homes[car]] / self.width
        return remoteness

    def agencies(self, car: int) -> NDArray[np.bool_]:
        """The cities to which the car's home is nearest, or nearly so. Thus neighbouring regions overlap."""
        nearest = self.distances[self.homes].min(axis=0) / self.width
        in_region: NDArray[np.bool_] = self.remoteness(car) <= nearest + 0.2
        return in_region


@dataclass(frozen=True)
class Family:
    """A car's costs, before they are rounded. A unit of distance costs about 10."""

    travel: Callable[[Land, int, np.random.Generator], Matrix]
    fee: Callable[[Land, int, np.random.Generator], Matrix]
    uses_map: bool = True
    #: Whether the family itself is about symmetry, so that the option ``asymmetric`` would undo it.
    sets_symmetry: bool = False
    #: Whether distances are those along a road network, and cars have agencies only in their regions.
    regional_firms: bool = False


def by_road(distances: NDArray[np.int64]) -> NDArray[np.int64]:
    """The shortest paths along a sparse network, in which each city has roads to its three nearest."""
    is_road = np.zeros(distances.shape, dtype=np.bool_)
    itself_and_nearest = np.argsort(distances, axis=1, kind="stable")[:, :4]
    np.put_along_axis(is_road, itself_and_nearest, True, axis=1)
    # One more road, to the nearest of the cities that are closer to the first, connects the network.
    outwards = np.argsort(distances[0], kind="stable")
    for rank, city in enumerate(outwards[1:], start=1):
        closer = outwards[:rank]
        is_road[city, closer[distances[city, closer].argmin()]] = True
    return cheapest_paths(distances, is_road | is_road.T)


def _mean_of_ends(by_city: Matrix) -> Matrix:
    return (by_city[:, None] + by_city) / 2


def _mirrored(matrix: Matrix) -> Matrix:
    return np.triu(matrix) + np.triu(matrix, 1).T


def _cheaper_near_home(land: Land, car: int, rng: np.random.Generator) -> Matrix:
    return land.distances * (rng.uniform(6, 8) + 10 * _mean_of_ends(land.remoteness(car)))


def _noisy_distances(land: Land, car: int, rng: np.random.Generator) -> Matrix:
    return land.distances * _mirrored(rng.uniform(5, 15, land.distances.shape))


def _priced_by_city(land: Land, car: int, rng: np.random.Generator) -> Matrix:
    short_leg = land.width / land.cities**0.5
    return 10 * (land.distances + _mean_of_ends(rng.uniform(0, short_leg, land.cities)))


def _nearly_symmetric(land: Land, car: int, rng: np.random.Generator) -> Matrix:
    return _priced_by_city(land, car, rng) * rng.uniform(0.97, 1.03, land.distances.shape)


def _independent(land: Land, car: int, rng: np.random.Generator) -> Matrix:
    return rng.integers(1, 100, land.distances.shape, endpoint=True).astype(np.float64)


def _independent_symmetric(land: Land, car: int, rng: np.random.Generator) -> Matrix:
    return _mirrored(_independent(land, car, rng))


def _fee_by_distance(land: Land, car: int, rng: np.random.Generator) -> Matrix:
    return 0.2 * land.width + rng.uniform(1, 3) * land.distances


def _noisy_fee(land: Land, car: int, rng: np.random.Generator) -> Matrix:
    return land.distances * rng.uniform(1, 5, land.distances.shape)


def _fee_by_city(land: Land, car: int, rng: np.random.Generator) -> Matrix:
    """Whole numbers, since rounding the sums would keep the fees from splitting."""
    rent, drop = np.rint(rng.uniform(0, 0.5 * land.width, (2, land.cities)))
    fee: Matrix = rent[:, None] + drop
    return fee


FAMILIES = {
    "roads": Family(_cheaper_near_home, _fee_by_distance, regional_firms=True),
    "homes": Family(_cheaper_near_home, _fee_by_distance),
    "noisy": Family(_noisy_distances, _noisy_fee),
    "city-prices": Family(_priced_by_city, _fee_by_city),
    "nearly-symmetric": Family(_nearly_symmetric, _fee_by_city, sets_symmetry=True),
    "random": Family(_independent_symmetric, _independent, uses_map=False, sets_symmetry=True),
    "random-asymmetric": Family(_independent, _independent, uses_map=False, sets_symmetry=True),
}


def checked_family(name: object, *, from_file: bool, euclidean: bool, asymmetric: bool) -> Family:
    """The family, unless another option contradicts it."""
    if not isinstance(name, str) or name not in FAMILIES:
        hint = suggestion(str(name), FAMILIES)
        raise InputError(f"unknown family {quoted(name)}{hint}: choose from {', '.join(FAMILIES)}")
    family = FAMILIES[name]
    if not euclidean:
        raise InputError(f"the family {name} and non-Euclidean costs are two kinds of cost: give only one")
    if from_file and not family.uses_map:
        raise InputError(f"the family {name} ignores where the cities lie: give their number, not a file")
    if asymmetric and family.sets_symmetry:
        raise InputError(f"the family {name} sets how symmetric travel is, so it cannot be made asymmetric")
    return family

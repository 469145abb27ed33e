"""An instance: two cost tensors, two masks of what is allowed, a contract and a base city."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cars_mip.instances.errors import InputError

Contract = Literal["at-most-once", "exactly-once", "repeat"]
CONTRACTS: tuple[Contract, ...] = get_args(Contract)

#: No tour may cost more scaled units than this, so that every sum is exact in a float64 too.
MAX_TOUR_COST = 2**53


class Instance:
    """A Car Renter Salesman instance. It is immutable.

    ``travel[k][i][j]`` is what car k costs from i to j, and ``fee[k][i][j]`` what it costs to rent it in
    i and drop it in j. ``road_open`` and ``rental_allowed`` have the same shape and say what is allowed;
    ``rental_allowed[k][base][base]`` allows the tour by car k alone.

    The constructor takes costs in the user's units. The attributes ``travel`` and ``fee`` hold them as
    int64, multiplied by ``scale`` (a power of ten), with 0 on diagonals and where something is forbidden.
    """

    def __init__(
        self,
        travel: ArrayLike,
        fee: ArrayLike,
        *,
        road_open: ArrayLike | None = None,
        rental_allowed: ArrayLike | None = None,
        contract: Contract = "at-most-once",
        base: int = 0,
        name: str = "",
        city_names: Sequence[str] | None = None,
        car_names: Sequence[str] | None = None,
        coordinates: ArrayLike | None = None,
        geographic: bool = False,
    ) -> None:
        self.travel: NDArray[np.int64] = np.array(travel, dtype=np.int64)
        self.fee: NDArray[np.int64] = np.array(fee, dtype=np.int64)
        self.scale = 1
        shape = self.travel.shape
        self.num_cars: int = shape[0]
        self.num_cities: int = shape[1]
        self.road_open: NDArray[np.bool_] = (
            np.ones(shape, bool) if road_open is None else np.array(road_open, bool)
        )
        self.rental_allowed: NDArray[np.bool_] = (
            np.ones(shape, bool) if rental_allowed is None else np.array(rental_allowed, bool)
        )
        if contract not in CONTRACTS:
            raise InputError(f"unknown contract {contract!r}")
        cities = np.arange(self.num_cities)
        self.road_open[:, cities, cities] = False
        self.travel[~self.road_open] = 0
        self.fee[~self.rental_allowed] = 0
        self.fee[:, cities, cities] = 0
        self.contract: Contract = contract
        self.base = base
        self.name = name
        self.city_names = tuple(city_names or map(str, range(self.num_cities)))
        self.car_names = tuple(car_names or map(str, range(self.num_cars)))
        #: One row a city: (x, y), or (longitude, latitude) if ``geographic``.
        self.coordinates = None if coordinates is None else np.array(coordinates, dtype=np.float64)
        self.geographic = geographic
        for array in (self.travel, self.fee, self.road_open, self.rental_allowed):
            array.setflags(write=False)

    @cached_property
    def symmetric(self) -> bool:
        """Whether every road costs the same, and is open or closed alike, in both directions."""
        return all(np.array_equal(matrix, matrix.T) for matrix in (*self.travel, *self.road_open))

    @property
    def variants(self) -> tuple[str, ...]:
        """The names of the ways in which this instance departs from the plain problem."""
        allowed = self.rental_allowed
        roads = self.num_cars * self.num_cities * (self.num_cities - 1)
        present = {
            "partial availability": not allowed.any(axis=2).all(),
            "restricted return": not allowed[allowed.any(axis=2)].all(),
            f"{self.contract} contract": self.contract != "at-most-once",
            "asymmetric travel": not self.symmetric,
            "closed roads": np.count_nonzero(self.road_open) < roads,
        }
        return tuple(name for name, holds in present.items() if holds)

    def with_contract(self, contract: Contract) -> "Instance":
        """The same instance under another contract. The two share their arrays."""
        if contract not in CONTRACTS:
            raise InputError(f"unknown contract {contract!r}")
        twin = copy(self)
        twin.contract = contract
        return twin

    def unscale(self, cost: int) -> int | float:
        """Turn a cost in scaled units into the user's units."""
        return int(cost) if self.scale == 1 else int(cost) / self.scale

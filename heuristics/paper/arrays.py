"""The arrays that the kernels work on. Their types are fixed here, so that nothing compiles twice.

A solution is a ``tour`` of n + 1 cities, with the base at both ends, and the ``cars`` of its n legs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Individual(NamedTuple):
    """A solution with its cost. The arrays are never changed once the cost is known."""

    cost: int
    tour: Ints
    cars: Ints


def frozen(costs: Ints) -> Ints:
    """A read-only, C-ordered view, copied only if it must be."""
    view = np.ascontiguousarray(costs, dtype=np.int64).view()
    view.setflags(write=False)
    return view


def blank_solution(num_cities: int, base: int) -> tuple[Ints, Ints]:
    """A tour and cars for a construction to fill in."""
    return np.full(num_cities + 1, base, dtype=np.int64), np.zeros(num_cities, dtype=np.int64)

"""The instance as the kernels see it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

#: Set-up works on about this many matrix entries between two looks at the clock.
BLOCK = 100_000


class Problem(NamedTuple):
    """Arrays with a ``side`` axis hold outgoing roads first, incoming last; one side if symmetric."""

    #: [car, from, to]. A closed road costs ``penalty``, so that the search can pass through such tours.
    travel: Ints
    fee: Ints
    rental_allowed: NDArray[np.bool_]
    #: [side, city]: the share of a road's cost that is due to the city at its end, whatever the road.
    potential: Ints
    #: [side, car, city, rank]: a candidate neighbour, and its key: the road's cost less that neighbour's
    #: potential. Keys rise with the rank.
    near: Ints
    #: What a closed road or a forbidden rental costs, inside the search only.
    penalty: int
    base: int
    symmetric: bool
    repeat: bool
    every_car: bool
    #: Whether a quota lets tours leave cities out. Then which ones, their bonuses, and how much may be lost.
    selective: bool
    skippable: NDArray[np.bool_]
    bonus: Ints
    spare: int


def blocks(cities: int, matrices: int) -> Iterator[slice]:
    """The rows of so many square matrices, a few at a time."""
    rows = max(1, BLOCK // (cities * matrices))
    return (slice(first, min(first + rows, cities)) for first in range(0, cities, rows))


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """One layout and one set of flags, so that no kernel is compiled twice."""
    view = np.ascontiguousarray(array).view()
    view.setflags(write=False)
    return view

"""The types of the solver's arrays, and a sparse matrix that kernels can walk."""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from cars_mip.runtime.jit import kernel

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Values = NDArray[np.float64]
#: Unsigned, which spares a hot loop numba's test for a negative index.
Places = NDArray[np.uint32]

#: In a kernel, ``int`` would keep a number unsigned, and a constant a type of its own.
as_int64 = cast(Callable[[object], int], np.int64)


class Entries(NamedTuple):
    """A sparse matrix of whole numbers."""

    row: Indices
    column: Indices
    value: Indices


def grouped(keys: Indices, count: int) -> tuple[Indices, Indices]:
    """``order[start[key] : start[key + 1]]`` are the places of a key, in ascending order."""
    start, order = np.zeros(count + 2, np.int64), np.empty(len(keys), np.int64)
    _group(keys, start, order)
    return start[:-1], order


@kernel
def _group(keys: Indices, start: Indices, order: Indices) -> None:
    for key in keys:
        start[key + 2] += 1
    for key in range(2, len(start)):
        start[key] += start[key - 1]
    for place in range(len(keys)):
        order[start[keys[place] + 1]] = place
        start[keys[place] + 1] += 1

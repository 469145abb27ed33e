"""The inverse of a basis as a product of *etas*: matrices that differ from the identity in one column."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.arrays import Indices, Values
from cars_mip.runtime.jit import inline_kernel, inner_kernel

#: Unsigned, which spares the hot loops numba's test for a negative index.
Places = NDArray[np.uint32]

TINY = 1e-12


class Sparse(NamedTuple):
    """Line i has the entries from ``start[i]`` to ``start[i + 1]``."""

    start: Places
    index: Places  # type: ignore[assignment]
    value: Values


class Etas(NamedTuple):
    """Eta e multiplies place ``pivot[e]`` by ``scale[e]``, and takes that times its line from the others."""

    used: Indices
    pivot: Places
    scale: Values
    lines: Sparse


@inline_kernel
def close_eta(etas: Etas, pivot: int, scale: float, end: int) -> None:
    """Its entries have been written, up to ``end``."""
    eta = etas.used[0]
    if scale != 1.0 or end > etas.lines.start[eta]:
        etas.pivot[eta], etas.scale[eta], etas.lines.start[eta + 1] = pivot, scale, end
        etas.used[0] = eta + 1


@inner_kernel
def forward(etas: Etas, vectors: Values) -> None:
    """Multiply three vectors, interleaved as [4 * row + vector], by the inverse. One pass serves them all."""
    start, index, value = etas.lines
    one, two, four = np.uint64(1), np.uint64(2), np.uint64(4)
    for eta in range(etas.used[0]):
        pivot = four * etas.pivot[eta]
        a, b, c = vectors[pivot], vectors[pivot + one], vectors[pivot + two]
        if abs(a) + abs(b) + abs(c) > TINY:
            scale = etas.scale[eta]
            a, b, c = a * scale, b * scale, c * scale
            vectors[pivot], vectors[pivot + one], vectors[pivot + two] = a, b, c
            for entry in range(start[eta], start[eta + 1]):
                row, factor = four * index[entry], value[entry]
                vectors[row] -= factor * a
                vectors[row + one] -= factor * b
                vectors[row + two] -= factor * c


@inner_kernel
def backward(etas: Etas, vector: Values) -> None:
    """Multiply a row vector by the inverse."""
    start, index, value = etas.lines
    for back in range(etas.used[0]):
        eta = np.uint64(etas.used[0] - 1 - back)
        total = vector[etas.pivot[eta]]
        for entry in range(start[eta], start[eta + np.uint64(1)]):
            total -= value[entry] * vector[index[entry]]
        vector[etas.pivot[eta]] = total * etas.scale[eta]

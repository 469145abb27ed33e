"""A sparse matrix in the sliced ELLPACK format, which suits products in vector registers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.arrays import Indices, Places, Values
from cars_mip.models.lp.simplex.singles import LANES, Vector, gather, load, spread
from cars_mip.runtime.jit import entry_kernel, inline_kernel

Singles = NDArray[np.float32]


class Triplets(NamedTuple):
    """A matrix's entries. Its *lines* are its rows or, once it is transposed, its columns."""

    line: Indices
    other: Indices
    value: Values

    def transposed(self) -> "Triplets":
        return Triplets(self.other, self.line, self.value)

    def only(self, numbers: Indices) -> "Triplets":
        """With each line under its new number, and without those whose number is -1."""
        kept = Triplets(np.empty_like(self.line), np.empty_like(self.other), np.empty_like(self.value))
        count = _renumber(self, numbers, kept)
        return Triplets(kept.line[:count], kept.other[:count], kept.value[:count])

    def times(self, vector: Values, lines: int, *, absolute: bool = False) -> Values:
        """The product with the vector, or the sum of the sizes of its terms."""
        product = np.zeros(lines)
        _multiply(self, vector, absolute, product)
        return product


class Order(NamedTuple):
    """The columns or the rows. A sliced matrix has them scaled, and sorted by length to save padding."""

    place: Indices
    scale: Values
    #: Where each slice's entries begin.
    start: Indices

    @classmethod
    def of(cls, matrix: Triplets, scale: Values) -> "Order":
        length, place = np.bincount(matrix.line, minlength=len(scale)), np.empty(len(scale), np.int64)
        order = np.argsort(-length, kind="stable")
        place[order] = np.arange(len(scale))
        return cls(place, scale, LANES * np.cumsum(np.append(0, length[order[::LANES]])))


class Sliced(NamedTuple):
    """``LANES`` lines at a time, interleaved and padded with zeros."""

    start: Indices
    other: Places
    value: Singles

    @classmethod
    def of(cls, matrix: Triplets, lines: Order, others: Order) -> "Sliced":
        sliced = cls(lines.start, np.zeros(lines.start[-1], np.uint32), aligned_zeros(1, lines.start[-1])[0])
        first_entries = lines.start[lines.place // LANES] + lines.place % LANES
        _fill(matrix, lines, others, first_entries, sliced)
        return sliced


def aligned_zeros(lines: int, length: int) -> Singles:
    """No vector of them straddles two cache lines, if the length is a multiple of ``LANES``."""
    room = np.zeros(lines * length + LANES, np.float32)
    first = -(room.ctypes.data // room.itemsize) % LANES
    return room[first : first + lines * length].reshape(lines, length)


@inline_kernel
def slice_times(matrix: Sliced, number: int, vector: Singles) -> Vector:
    """The products of one slice's lines with a vector."""
    total = spread(0.0)
    for at in range(matrix.start[number], matrix.start[number + 1], LANES):
        total = total + load(matrix.value, at) * gather(vector, matrix.other, at)
    return total


@inline_kernel
def line_times(matrix: Sliced, line: int, vectors: Singles) -> Vector:
    """The products of one line with ``LANES`` vectors, which are interleaved."""
    start, other, value = matrix
    number, stride = np.uint64(line // LANES), np.uint64(LANES)
    entry, end = np.uint64(start[number] + line % LANES), np.uint64(start[number + np.uint64(1)])
    # Two sums, so that an addition need not wait for the one before.
    even = odd = spread(0.0)
    while entry + stride < end:
        even = even + spread(value[entry]) * load(vectors, LANES * other[entry])
        entry += stride
        odd = odd + spread(value[entry]) * load(vectors, LANES * other[entry])
        entry += stride
    if entry < end:
        even = even + spread(value[entry]) * load(vectors, LANES * other[entry])
    return even + odd


@entry_kernel
def _renumber(matrix: Triplets, numbers: Indices, kept: Triplets) -> int:
    count = 0
    for entry in range(len(matrix.line)):
        at, number = np.uint64(count), numbers[np.uint64(matrix.line[entry])]
        kept.line[at], kept.other[at], kept.value[at] = number, matrix.other[entry], matrix.value[entry]
        count += number >= 0
    return count


@entry_kernel
def _multiply(matrix: Triplets, vector: Values, absolute: bool, product: Values) -> None:
    for entry in range(len(matrix.line)):
        term = matrix.value[entry] * vector[np.uint64(matrix.other[entry])]
        product[np.uint64(matrix.line[entry])] += abs(term) if absolute else term


@entry_kernel
def _fill(matrix: Triplets, lines: Order, others: Order, next_entries: Indices, sliced: Sliced) -> None:
    for entry in range(len(matrix.line)):
        line, other = np.uint64(matrix.line[entry]), np.uint64(matrix.other[entry])
        at = np.uint64(next_entries[line])
        next_entries[line] += LANES
        sliced.other[at] = others.place[other]
        sliced.value[at] = matrix.value[entry] / (lines.scale[line] * others.scale[other])

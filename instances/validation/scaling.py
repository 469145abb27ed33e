"""Exact integers from decimal costs."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import PlacedError
from cars_mip.instances.validation.arrays import error_at
from cars_mip.instances.validation.limits import MAX_DECIMAL_TOUR_COST, MAX_DECIMALS, MAX_TOUR_COST

# Matrices are taken a few rows at a time, which keeps the temporaries small and in the cache.
_BLOCK_ENTRIES = 2**16


class _Block(NamedTuple):
    kind: str
    car: int
    first_row: int
    costs: NDArray[np.int64]
    decimals: int

    def largest(self, decimals: int) -> int:
        return int(int(self.costs.max()) * 10 ** (decimals - self.decimals))


class Scaler:
    """Fills int64 matrices from the user's numbers, and brings them all to the least common scale.

    A float stands for its shortest decimal form: 0.1 is one tenth.
    """

    def __init__(self, cities: int) -> None:
        self._cities = cities
        self._blocks: list[_Block] = []

    def fill(
        self, kind: str, car: int, target: NDArray[np.int64], numbers: NDArray[Any], used: NDArray[np.bool_]
    ) -> None:
        """Check the entries that are used and off the diagonal, and store them. The others become 0."""
        for rows in self._row_blocks():
            values = np.where(used[rows], numbers[rows], 0)
            np.fill_diagonal(values[:, rows], 0)
            try:
                target[rows], decimals = _whole(values)
            except PlacedError as error:
                row, column = map(int, error.place)
                raise error_at((kind, car, rows.start + row, column), str(error)) from None
            self._blocks.append(_Block(kind, car, rows.start, target[rows], decimals))

    def align(self) -> int:
        """Bring all that is filled so far to one scale, and return it."""
        decimals = max(block.decimals for block in self._blocks)
        self._check_sum(decimals)
        for position, block in enumerate(self._blocks):
            if block.decimals < decimals:
                np.multiply(block.costs, 10 ** (decimals - block.decimals), out=block.costs)
                self._blocks[position] = block._replace(decimals=decimals)
        return int(10**decimals)

    def _row_blocks(self) -> Iterator[slice]:
        step = max(1, _BLOCK_ENTRIES // self._cities)
        return (slice(start, start + step) for start in range(0, self._cities, step))

    def _check_sum(self, decimals: int) -> None:
        largest: dict[str, int] = {}
        for block in self._blocks:
            largest[block.kind] = max(largest.get(block.kind, 0), block.largest(decimals))
        limit = MAX_DECIMAL_TOUR_COST if decimals else MAX_TOUR_COST
        # Under the repeat contract every leg may pay a fee.
        if self._cities * sum(largest.values()) <= limit:
            return
        block = max(self._blocks, key=lambda block: block.largest(decimals))
        row, column = divmod(int(block.costs.argmax()), self._cities)
        precision = f", the limit with {decimals} decimals" if decimals else ""
        raise error_at(
            (block.kind, block.car, block.first_row + row, column),
            f"is too large to sum exactly: a tour of {self._cities} cities could cost more than "
            f"{limit // 10**decimals:,}{precision}; use a larger unit, round, or forbid the entry instead",
        )


def _whole(values: NDArray[Any]) -> tuple[NDArray[Any], int]:
    """The values times the least power of ten that makes them whole, and its exponent."""
    top = float(values.max())
    if not (values.min() >= 0 and top <= MAX_TOUR_COST):
        _refuse(values, np.isnan(values), "is NaN, which is not a cost")
        _refuse(values, values < 0, "is negative ({})")
        _refuse(values, np.isinf(values), "is infinite; forbid the entry instead (None, or null in JSON)")
        _refuse(values, values > MAX_TOUR_COST, "is too large to sum exactly ({})")
    if values.dtype.kind != "f":
        return values, 0
    for decimals in range(MAX_DECIMALS + 1):
        scaled = np.rint(values * 10**decimals)
        inexact = scaled / 10**decimals != values
        if not inexact.any() or top * 10 ** (decimals + 1) > 2**62:
            break
    advice = f"round the costs (at most {MAX_DECIMALS} decimals)"
    _refuse(values, inexact, "is {}, which has too many digits to sum exactly; " + advice)
    return scaled, decimals


def _refuse(values: NDArray[Any], wrong: NDArray[np.bool_], problem: str) -> None:
    if wrong.any():
        row, column = divmod(int(wrong.argmax()), wrong.shape[1])
        raise PlacedError(problem.format(str(values[row, column]).removesuffix(".0")), (row, column))

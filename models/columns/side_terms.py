"""The side rows of an instance, in numbers small enough for an LP."""

from typing import NamedTuple

import numpy as np

from cars_mip.instances.rules.side_rows import SideRow
from cars_mip.models.arrays import Indices, Mask
from cars_mip.models.columns.fee_split import split_prices

_LARGEST = 2**27


class RoundedRow(NamedTuple):
    """A side row divided by ``divisor``, with every number rounded up. No tour that obeys it is lost."""

    exact: SideRow
    divisor: int
    #: For each variable's name: the indices as [axis, term], and the coefficients.
    terms: dict[str, tuple[Indices, Indices]]
    least: int

    def rental_split(self, pairs: Mask) -> Indices | None:
        """The coefficients of the one-way rentals as one of the rent plus one of the drop, if they are."""
        index, value = self.terms["rental"]
        prices = np.zeros(pairs.shape, np.int64)
        prices[tuple(index)] = value
        return split_prices(prices, pairs)


def rounded(row: SideRow) -> RoundedRow:
    largest = max(map(abs, row.terms.values()), default=0)
    # A limit far beyond what the terms can add up to says the same after a coarse division.
    divisor = max(1, -(-largest // _LARGEST), abs(row.least) >> 56)
    terms = {
        name: (index, (-(-value // divisor)).astype(np.int64)) for name, (index, value) in row.arrays.items()
    }
    out_of_reach = 1 + sum(int(np.abs(value).sum()) for _, value in terms.values())
    return RoundedRow(row, divisor, terms, min(-(-row.least // divisor), out_of_reach))

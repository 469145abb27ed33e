"""Loops over ranges of different lengths, as arrays."""

from collections.abc import Iterator

import numpy as np

from cars_mip.models.proof.checker.fields import Ints


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, j) with 0 <= j < counts[i], in order."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def spread_in_batches(counts: Ints, most: int) -> Iterator[tuple[Ints, Ints]]:
    """The same, at most so many pairs at a time."""
    ends = np.cumsum(counts)
    for start in range(0, int(counts.sum()), most):
        first, last = np.searchsorted(ends, (start, start + most - 1), side="right")
        own_ends, own_counts = ends[first : last + 1], counts[first : last + 1]
        own_starts = own_ends - own_counts
        owner, place = spread(own_ends.clip(max=start + most) - own_starts.clip(min=start))
        yield owner + first, place + (start - own_starts).clip(min=0)[owner]

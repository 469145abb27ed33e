"""The permutation distribution of Mann-Whitney's U, with ties.

The runs fall into groups of equal cost, from the lowest cost up. Under the null hypothesis, ours are a
random subset of all runs. A score is 2U: 2 for each pair in which our run costs more, 1 for each tie.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from math import comb
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

#: Up to so many runs, of both sides together, the p-values are exact whatever the ties.
ALWAYS_EXACT = 800
#: Where they are not, they are estimated from so many random subsets.
SUBSETS = 99_999

#: Bounds for larger samples: on additions, on the chances in memory, and on the runs.
_MAX_WORK, _MAX_HELD, _MAX_RUNS = 1e10, 3e7, 4000
_ADDITIONS_PER_CALL = 5000


class _Scores(NamedTuple):
    """The chance of each score from the lowest on."""

    lowest: int
    chances: NDArray[np.float64]


@lru_cache(maxsize=1024)
def tails(ours: tuple[int, ...], theirs: tuple[int, ...]) -> tuple[float, float]:
    """The chances of a score at most, and at least, as high as ours. The arguments count runs by group."""
    if (sum(ours), ours) > (sum(theirs), theirs):  # A report asks both ways, and this way is cheaper.
        return tails(theirs, ours)[::-1]
    sizes = [a + b for a, b in zip(ours, theirs, strict=True)]
    chosen, others = sum(ours), sum(theirs)
    # The work grows as the fourth power of the runs, so the groups below and above the median are done apart.
    middle = bisect_left(list(accumulate(sizes)), (chosen + others) / 2)
    if chosen + others > ALWAYS_EXACT and not _is_affordable(sizes, middle, chosen):
        return _estimate(sizes, ours)
    score = sum(
        a * (2 * below + b) for a, b, below in zip(ours, theirs, accumulate([0, *theirs]), strict=False)
    )
    at_most, at_least = _exact(sizes, middle, chosen, score)
    # Rounding noise must not take a p of exactly 0.05 below that level.
    return min(float(f"{at_most:.12g}"), 1.0), min(float(f"{at_least:.12g}"), 1.0)


def _exact(sizes: list[int], middle: int, chosen: int, score: int) -> tuple[float, float]:
    """Sum over the ways to share our runs between the lower groups, the middle one and the upper ones."""
    lower_runs, size, upper_runs = sum(sizes[:middle]), sizes[middle], sum(sizes[middle + 1 :])
    others, subsets = sum(sizes) - chosen, comb(sum(sizes), chosen)
    lower_ways, middle_ways = (
        [comb(runs, count) for count in range(runs + 1)] for runs in (lower_runs, size)
    )
    lowers = _distributions(sizes[:middle], chosen, others)
    at_most = at_least = 0.0
    for high, mirrored in _distributions(sizes[:middle:-1], chosen, others).items():
        # The upper groups were taken from the top down, which counts the pairs the other way round.
        lowest = 2 * high * (upper_runs - high) - (mirrored.lowest + len(mirrored.chances) - 1)
        below, above = (
            np.append(0, mirrored.chances[::-1].cumsum()),
            np.append(mirrored.chances.cumsum()[::-1], 0),
        )
        upper_ways = comb(upper_runs, high)
        for here in range(min(size, chosen - high) + 1):
            if (low := chosen - high - here) not in lowers:
                continue
            between = 2 * (high + here) * (lower_runs - low) + (2 * high + here) * (size - here)
            # For each of the lower groups' scores, the position of the upper groups' that makes up ours.
            lower = lowers[low]
            needed = score - between - lower.lowest - lowest - np.arange(len(lower.chances))
            chance = lower_ways[low] * middle_ways[here] * upper_ways / subsets
            at_most += chance * float((lower.chances * below.take(needed + 1, mode="clip")).sum())
            at_least += chance * float((lower.chances * above.take(needed, mode="clip")).sum())
    return at_most, at_least


def _distributions(sizes: Sequence[int], chosen: int, others: int) -> dict[int, _Scores]:
    """The scores within these groups, for each number of our runs that they can hold."""
    scores, runs = {0: _Scores(0, np.ones(1))}, 0
    ways = {0: 1}
    for size in sizes:
        ways_here = [comb(size, here) for here in range(min(size, chosen) + 1)]
        grown, grown_ways = {}, {}
        for count in range(max(0, runs + size - others), min(chosen, runs + size) + 1):
            parts = [
                (ways[before] * ways_here[here], here * (2 * (runs - before) + size - here), scores[before])
                for here in range(min(size, count) + 1)
                if (before := count - here) in scores
            ]
            grown[count], grown_ways[count] = _mixture(parts), sum(part[0] for part in parts)
        scores, ways, runs = grown, grown_ways, runs + size
    return scores


def _mixture(parts: list[tuple[int, int, _Scores]]) -> _Scores:
    """Each part has a weight, and an amount by which its scores rise."""
    total = sum(weight for weight, _, _ in parts)
    lowest = min(rise + part.lowest for _, rise, part in parts)
    chances = np.zeros(max(rise + part.lowest + len(part.chances) for _, rise, part in parts) - lowest)
    for weight, rise, part in parts:
        start = rise + part.lowest - lowest
        chances[start : start + len(part.chances)] += weight / total * part.chances
    return _Scores(lowest, chances)


def _is_affordable(sizes: list[int], middle: int, chosen: int) -> bool:
    """Whether the exact method is quick on a large sample, by a rough count of its additions."""
    work = 0.0
    for half, last in ((sizes[:middle], [sizes[middle]]), (sizes[:middle:-1], [])):
        runs = 0
        for size in [*half, *last, 0]:
            rows = min(runs, chosen) + 1
            held = rows * min((runs**2 - half[0] ** 2) / 3, chosen * runs) if runs and half else 0
            work += (rows * _ADDITIONS_PER_CALL + held) * (min(size, chosen) + 1)
            if held > _MAX_HELD:
                return False
            runs = min(runs + size, sum(half))
    return work <= _MAX_WORK and sum(sizes) <= _MAX_RUNS


def _estimate(sizes: Sequence[int], ours: Sequence[int]) -> tuple[float, float]:
    """Our own subset counts as one of the random ones, which keeps the test at its level."""
    ranks = 2 * np.cumsum(sizes) - sizes
    method: Literal["count", "marginals"] = (
        "count" if sum(ours) < 10 * len(sizes) else "marginals"
    )  # For speed.
    generator, batch = np.random.default_rng(0), 1000
    sums = np.concatenate(
        [
            generator.multivariate_hypergeometric(sizes, sum(ours), min(batch, left), method=method) @ ranks
            for left in range(SUBSETS, 0, -batch)
        ]
    )
    own = np.dot(ours, ranks)
    return (1 + int((sums <= own).sum())) / (1 + SUBSETS), (1 + int((sums >= own).sum())) / (1 + SUBSETS)

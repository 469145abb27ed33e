"""The paper's two statistical tests, and those across instances."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.experiments.figures import Ranking
from cars_mip.experiments.rank_sum import tails
from cars_mip.instances import InputError

#: Beyond this work, which takes over 1,000 instances, a test across instances uses the normal distribution.
_MAX_ADDITIONS = 10**9


def mann_whitney(costs: Sequence[float], others: Sequence[float]) -> float:
    """The one-sided p-value of "``costs`` tend to be lower than ``others``". It is 1 if all are equal.

    It is exact, also with ties, up to 800 costs in all, and often further with many ties. Beyond that it is
    estimated from random permutations with a fixed seed, and is at least 0.00001.
    """
    if len(costs) == 0 or len(others) == 0:
        raise InputError("the Mann-Whitney test needs at least one cost on each side")
    ours, theirs = Counter(costs), Counter(others)
    if any(cost != cost for cost in ours | theirs):
        return math.nan
    levels = sorted(ours | theirs)
    return tails(tuple(ours[cost] for cost in levels), tuple(theirs[cost] for cost in levels))[0]


def taillard(a: int, n: int, b: int, m: int) -> float:
    """The p-value of "``a`` successes in ``n`` show a higher success rate than ``b`` in ``m``".

    It is the maximum over p of P(Bin(n, p) >= a) * P(Bin(m, p) <= b). The confidence is 1 minus it.
    The samples must be independent, and the direction chosen before they are seen.
    """
    from scipy.stats import binom

    for successes, trials in ((a, n), (b, m)):
        whole = isinstance(successes, Integral) and isinstance(trials, Integral)
        if not whole or not 0 <= successes <= trials or trials == 0:
            raise InputError(f"{successes!r} successes in {trials!r} trials is not a possible count")
    # The product is log-concave, so its peak lies between the neighbours of a grid's best point.
    low, high = 0.0, 1.0
    for _ in range(4):
        rates = np.linspace(low, high, 201)
        chances = binom.sf(a - 1, n, rates) * binom.cdf(b, m, rates)
        peak = int(chances.argmax())
        low, high = rates[max(peak - 1, 0)], rates[min(peak + 1, 200)]
    return float(chances[peak])


def sign_test(wins: int, losses: int) -> float:
    """The two-sided p-value of so many wins and losses in paired trials. Ties are no evidence."""
    return _signs_p_value(np.repeat([1, -1], [wins, losses]))


def wilcoxon(differences: Sequence[float]) -> float:
    """The two-sided p-value of the signed-rank test. Instances without a difference are left out."""
    from scipy.stats import rankdata

    rounded = np.round(differences, 12)
    differing = rounded[rounded != 0]
    return _signs_p_value(np.sign(differing) * rankdata(abs(differing)))


def friedman(scores: Mapping[str, Sequence[float]]) -> Ranking:
    """From each method's score on each instance, the lower the better. The first method is the baseline."""
    from scipy import stats

    table = np.round(list(scores.values()), 12)
    ranks = stats.rankdata(table, axis=0)
    p_value, holm = None, {}
    if len(scores) > 2:
        p_value = float(stats.friedmanchisquare(*table).pvalue) if (table != table[0]).any() else 1.0
        post_hoc = [_signs_p_value(own - ranks[0]) for own in ranks[1:]]
        holm = dict(zip(list(scores)[1:], _holm(post_hoc), strict=True))
    return Ranking(
        instances=table.shape[1],
        mean_ranks=dict(zip(scores, ranks.mean(axis=1).tolist(), strict=True)),
        p_value=p_value,
        holm_p=holm,
    )


def _holm(p_values: list[float]) -> list[float]:
    adjusted, order = np.array(p_values), np.argsort(p_values)
    adjusted[order] = np.maximum.accumulate(adjusted[order] * np.arange(len(order), 0, -1))
    return [min(float(it), 1.0) for it in adjusted]


def _signs_p_value(terms: NDArray[Any]) -> float:
    """The chance that random signs put the sum of the terms at least as far from 0 as it is.

    The terms are multiples of 1/2, as mid-ranks are.
    """
    halves = np.rint(2 * terms[terms != 0]).astype(np.int64)
    smaller_side = min(halves[halves > 0].sum(), -halves[halves < 0].sum())
    if len(halves) * smaller_side > _MAX_ADDITIONS:
        return math.erfc(abs(terms.sum()) / math.sqrt(2 * (terms**2).sum()))
    # chances[total]: that the terms with a plus sign add up to this total.
    chances = np.zeros(smaller_side + 1)
    chances[0] = 1
    for size in abs(halves):
        chances[size:] += chances[:-size]
        chances /= 2
    return min(1.0, 2 * float(chances.sum()))

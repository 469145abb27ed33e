from itertools import combinations
from math import comb, inf

import numpy as np
import pytest
from scipy.stats import hypergeom, mannwhitneyu, rankdata

from cars_mip.experiments import mann_whitney, rank_sum, taillard
from cars_mip.instances import InputError


def test_taillard_gives_the_papers_confidences():
    assert round(1 - taillard(17, 20, 5, 20), 6) == 0.999968
    assert round(1 - taillard(19, 20, 3, 20), 6) == 1


@pytest.mark.parametrize(("n", "m"), [(1, 1), (3, 7), (40, 40), (500, 2)])
def test_taillard_matches_the_closed_form_for_all_against_none(n, m):
    rate = n / (n + m)
    assert taillard(n, n, 0, m) == pytest.approx(rate**n * (1 - rate) ** m, rel=1e-9)


def test_taillard_finds_no_evidence_in_no_successes():
    assert taillard(0, 10, 0, 10) == taillard(10, 10, 10, 10) == taillard(0, 10, 10, 10) == 1


@pytest.mark.parametrize("counts", [(3, 2, 0, 2), (-1, 2, 0, 2), (0, 0, 0, 2), (1, 2, 0.5, 2)])
def test_taillard_refuses_impossible_counts(counts):
    with pytest.raises(InputError, match="not a possible count"):
        taillard(*counts)


def test_mann_whitney_is_one_sided():
    assert mann_whitney([1, 2, 3, 4], [5, 6, 7, 8]) == pytest.approx(1 / comb(8, 4))
    assert mann_whitney([5, 6, 7, 8], [1, 2, 3, 4]) == 1


def test_mann_whitney_copes_with_ties():
    assert mann_whitney([3] * 30, [3] * 30) == 1
    assert mann_whitney([294] * 30, [297] * 30) < 1e-10
    with pytest.raises(InputError):
        mann_whitney([], [1])


@pytest.mark.parametrize("levels", [2, 3, 6, 50])
def test_mann_whitney_matches_enumeration(levels):
    generator = np.random.default_rng(levels)
    for _ in range(40):
        costs, others = (generator.integers(levels, size=generator.integers(1, 8)).tolist() for _ in range(2))
        ranks = rankdata(costs + others).tolist()
        sums = np.array([sum(subset) for subset in combinations(ranks, len(costs))])
        assert mann_whitney(costs, others) == pytest.approx((sums <= sums[0]).mean(), rel=1e-11)
        assert mann_whitney(others, costs) == pytest.approx((sums >= sums[0]).mean(), rel=1e-11)


def test_three_misses_in_thirty_runs_are_not_significant():
    assert mann_whitney([9] * 30, [9] * 27 + [10, 11, inf]) == pytest.approx(comb(30, 3) / comb(60, 3))


def test_a_p_value_on_the_level_is_not_below_it():
    assert mann_whitney([1, 2, 3], [4, 5, 6]) == mann_whitney([1], [2] * 19) == 0.05


@pytest.mark.parametrize(("runs", "hits", "other_hits"), [(300, 290, 280), (300, 300, 0), (900, 500, 470)])
def test_with_two_costs_mann_whitney_is_fishers_test(runs, hits, other_hits):
    p = mann_whitney([0] * hits + [1] * (runs - hits), [0] * other_hits + [1] * (runs - other_hits))
    assert p == pytest.approx(hypergeom.sf(hits - 1, 2 * runs, hits + other_hits, runs), rel=1e-9, abs=0)


def test_without_ties_mann_whitney_is_scipys_exact_test():
    costs, others = np.random.default_rng(0).normal([[0], [0.5]], size=(2, 50))
    expected = mannwhitneyu(costs, others, alternative="less", method="exact").pvalue
    assert mann_whitney(costs, others) == pytest.approx(expected, rel=1e-9)


def test_the_estimate_for_huge_samples_is_near_the_exact_value(monkeypatch):
    counts = (20, 5, 3, 1, 1), (14, 7, 4, 3, 2)
    exact = rank_sum.tails(*counts)
    monkeypatch.setattr(rank_sum, "ALWAYS_EXACT", 0)
    monkeypatch.setattr(rank_sum, "_MAX_WORK", 0)
    estimate = rank_sum.tails.__wrapped__(*counts[::-1])[::-1]
    assert estimate != exact and estimate == pytest.approx(exact, abs=0.003)

from itertools import combinations, product
from math import comb, inf

import numpy as np
import pytest
from scipy.stats import hypergeom, mannwhitneyu, rankdata

from cars_mip.experiments import mann_whitney, rank_sum, taillard
from cars_mip.experiments.stats import friedman, sign_test, wilcoxon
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


def test_the_paired_tests_are_exact_under_ties():
    assert sign_test(13, 7) == pytest.approx(2 * sum(comb(20, wins) for wins in range(8)) / 2**20)
    assert wilcoxon([0.1] * 7 + [-0.1] + [0] * 5) == pytest.approx(18 / 256)
    assert wilcoxon([3] * 11 + [-3] * 3) == pytest.approx(sign_test(11, 3))
    assert sign_test(0, 0) == sign_test(4, 4) == wilcoxon([]) == wilcoxon([0, 2]) == 1


def test_wilcoxon_matches_enumeration():
    generator = np.random.default_rng(0)
    for size in [*range(1, 11)] * 3:
        differences = generator.choice([-3, -2, -1, 1, 2, 3, 4], size)
        ranks = rankdata(abs(differences))
        sums = np.array(list(product((1, -1), repeat=size))) @ ranks
        assert wilcoxon(differences) == pytest.approx((abs(sums) >= abs(np.sign(differences) @ ranks)).mean())


def test_wilcoxons_approximation_for_huge_samples_is_near_the_exact_value(monkeypatch):
    differences = np.random.default_rng(0).integers(-9, 12, 300)
    exact = wilcoxon(differences)
    monkeypatch.setattr("cars_mip.experiments.stats._MAX_ADDITIONS", 0)
    assert exact != wilcoxon(differences) == pytest.approx(exact, abs=0.002)


def test_instances_on_which_all_methods_tie_change_no_p_value():
    scores = {"a": [0] * 10, "b": [1] * 10, "c": [1] * 10}
    few, many = friedman(scores), friedman({name: own + [0] * 40 for name, own in scores.items()})
    assert few.holm_p == many.holm_p == {"b": 4 / 2**10, "c": 4 / 2**10}
    assert few.p_value == pytest.approx(many.p_value)


def false_alarms(levels, trials):
    """By test: the share of experiments with p < 0.05, where equal methods have so many different costs."""
    generator, p_values = np.random.default_rng(levels), []
    for _ in range(trials):
        a, b, c = generator.integers(levels, size=(3, 20))
        ranking = friedman({"a": a, "b": b, "c": c})
        beside_another = friedman({"a": a, "b": b, "steady": [(levels - 1) / 2] * 20})
        p_values.append(
            {
                "Mann-Whitney": mann_whitney(a[:10], b[:10]),
                "sign": sign_test(sum(a < b), sum(b < a)),
                "Wilcoxon": wilcoxon(a - b),
                "Friedman": ranking.p_value,
                "Holm": min(ranking.holm_p.values()),
                "Holm beside another method": beside_another.holm_p["b"],
            }
        )
    return {test: np.mean([it[test] < 0.05 for it in p_values]) for test in p_values[0]}


@pytest.mark.parametrize("levels", [2, 5, 1000])
def test_each_test_keeps_its_rate_of_false_alarms(levels):
    rates = false_alarms(levels, trials=400)
    assert max(rates.values()) <= 0.05 + 2.5 * (0.05 * 0.95 / 400) ** 0.5, rates

from math import comb

import pytest

from cars_mip.experiments import mann_whitney, taillard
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

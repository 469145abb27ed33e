"""The formulation and its proofs under a quota, in every mix with the other variants."""

import pytest

from tests.models.exact_support import check_branch_and_cut, check_mip, check_side_rows


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_branch_and_cut_and_its_proof_agree_with_brute_force(first):
    for seed in range(first, first + 50):
        check_branch_and_cut(seed, quota=True)


def test_mip_agrees_with_brute_force():
    for seed in range(60):
        check_mip(seed, quota=True)


def test_side_rows_mix_with_the_quota():
    for seed in range(100):
        check_side_rows(seed, quota=True)

"""The formulation and its proofs under a quota, in every mix with the other variants."""

import pytest

from cars_mip import generate, read, solve
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.models.lp.start import nearest_road_bound
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.errors import ProofError
from cars_mip.models.proof.writer import write_proof
from cars_mip.runtime.tracker import Tracker
from tests.models.exact_support import (
    branch_and_cut,
    check_branch_and_cut,
    check_mip,
    check_side_rows,
    small_instance,
)
from tests.models.proof_support import pack, unpack
from tests.support import CONTRACTS, ROOT, brute_force, quota_files, with_random_quota

SAMPLES = ROOT / "tests" / "samples"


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


@pytest.mark.parametrize("first", [0, 6])
def test_larger_trees_have_proofs_that_check(first):
    """Every cut that the solver makes must pass the checker, and the search must not beat the bound."""
    for seed in range(first, first + 6):
        share, contract = ("15%", "50%", "80%")[seed % 3], CONTRACTS[seed // 2 % 3]
        instance = generate(22, 3, seed=seed, quota=share, contract=contract, asymmetric=seed % 4 == 3)
        tree = branch_and_cut(tracker := Tracker(instance), prove=True)
        assert check_proof(instance, bytes(write_proof(tracker, tree.cases))) == tracker.upper
        assert solve(instance, "search", iterations=3000, threads=1).cost >= instance.unscale(tracker.upper)


def test_the_bound_without_an_lp_is_valid():
    for seed in range(100):
        instance = with_random_quota(small_instance(seed), seed)
        assert (optimum := brute_force(instance)) is None or nearest_road_bound(instance) <= optimum


def test_the_sample_proof_uses_all_that_a_quota_adds_and_holds_for_no_other():
    instance, proof = read(SAMPLES / "proof-2-quota.json"), (SAMPLES / "proof-2-quota.proof").read_bytes()
    assert check_proof(instance, proof) == solve(instance).cost
    header, *lines = unpack(proof)
    assert {"quota", "bonus"} <= {*header["needs"]}
    assert any("pins" in cut for line in lines for cut in line.get("cuts", ()))
    assert any((line.get("branch") or [""])[0] == "skip" for line in lines)
    for other in (instance.with_quota("50%"), instance.with_quota(None)):
        with pytest.raises(ProofError, match="another instance"):
            check_proof(other, proof)
        with pytest.raises(ProofError):
            check_proof(other, pack([header | {"instance": fingerprint(other)}, *lines]))


@pytest.mark.parametrize(
    ("name", "contract", "optimum"),
    [("Ira13n", "at-most-once", 693), ("Peru13e", "at-most-once", 556), ("Peru13e", "repeat", 547)],
)
def test_published_instances(name, contract, optimum):
    result = solve(read(quota_files() / f"{name}.pcar").with_contract(contract))
    assert (result.status, result.cost) == ("optimal", optimum)

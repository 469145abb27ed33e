import json

import pytest

import cars_mip
from cars_mip import InputError, Instance, Solution, evaluate, solve, verify
from cars_mip.instances.formats.carslib import with_rounded_distances
from tests.support import ROOT, carslib

TOUR = (0, 1, 2, 3, 4)
BEST = Solution(TOUR, (0, 0, 1, 1, 1))
BLUE = Solution(TOUR, (1, 1, 1, 1, 1))
REVERSED = Solution((0, 4, 3, 2, 1), (1, 1, 1, 0, 0))


@pytest.fixture
def saved(tmp_path):
    def save(solution, **claims):
        content = {"tour": solution and solution.tour, "cars": solution and solution.cars, **claims}
        (tmp_path / "solution.json").write_text(json.dumps(content))
        return tmp_path / "solution.json"

    return save


@pytest.fixture
def proof_of(monkeypatch, tmp_path):
    """A proof that certifies a chosen bound, as one from a run that was stopped early does."""

    def make(bound):
        solve(cars_mip.Instance([[[0, 1], [1, 0]]], [[[0, 0], [0, 0]]]), proof=tmp_path / "proof")
        monkeypatch.setattr("cars_mip.models.proof.checker.check_proof", lambda instance, data: bound)
        return tmp_path / "proof"

    return make


def test_a_good_solution_passes(ring):
    verdict = verify(ring, BEST, claimed_cost=10)
    assert verdict and verdict.feasible and verdict.cost == 10
    assert verdict.cheaper_solution is verdict.lower_bound is None
    assert not verdict.optimal and not verdict.notes


def test_each_violation_is_named(ring):
    verdict = verify(ring, Solution((0, 1, 1, 3, 4), (0, 1, 0, 0, 0)))
    assert not verdict and verdict.feasible is False
    assert verdict.violations == (
        "city B is visited 2 times",
        "city C is never visited",
        "car red is rented 2 times, but the contract is at-most-once",
    )


def test_cheaper_cars_are_shown_but_fail_nothing(ring):
    verdict = verify(ring, BLUE)
    assert (verdict.passed, verdict.cost, verdict.cheaper_cost, verdict.cheaper_solution) == (
        True,
        14,
        10,
        BEST,
    )


@pytest.mark.parametrize(("claimed", "passed"), [(None, True), (10, True), (14, False), (9, False)])
def test_a_tour_without_cars_gets_the_cheapest(ring, claimed, passed):
    verdict = verify(ring, [3, 4, 0, 1, 2], claimed_cost=claimed)
    assert (verdict.solution, verdict.cost, verdict.passed) == (BEST, 10, passed)


def test_a_tour_that_no_car_can_drive(cut_off):
    assert verify(cut_off, TOUR).violations == ("no choice of cars can drive this tour",)


@pytest.mark.parametrize("unit", [1, 0.25])
def test_a_transposed_fee_matrix_is_diagnosed(ring, unit):
    instance = Instance(ring.travel * unit, ring.fee * unit)
    (error,) = verify(instance, REVERSED, claimed_cost=10 * unit).errors
    assert "transposed" in error and "in reverse" in error and "TSPLIB" not in error
    (error,) = verify(instance, REVERSED, claimed_cost=11 * unit).errors
    assert "holds if" not in error


@pytest.mark.parametrize("transposed", [False, True])
def test_tsplib_rounding_is_diagnosed(transposed):
    instance = cars_mip.read("towns30")
    solution = Solution(range(30), [0] * 10 + [1] * 20)
    rounded = with_rounded_distances(instance)
    misread = Instance(rounded.travel, rounded.fee.transpose(0, 2, 1) if transposed else rounded.fee)
    claimed = evaluate(misread, solution).cost
    (error,) = verify(instance, solution, claimed_cost=claimed).errors
    assert "TSPLIB" in error
    # A fee of the form a[i] + b[j] sums to the same either way, unless the cars' rates differ.
    assert ("transposed" in error) == (claimed != evaluate(rounded, solution).cost)


def test_the_published_londrina_tour():
    solution = carslib().parent / "foreign-solutions" / "Londrina100n.csv"
    if not solution.exists():
        pytest.skip("the published tours are not beside CaRSLib")
    verdict = verify(cars_mip.read(carslib("Londrina100n.car")), solution)
    assert (verdict.feasible, verdict.claimed_cost, verdict.cost) == (True, 1154, 1170)
    assert "transposed" in verdict.errors[0]


def test_float_noise_is_forgiven_but_one_unit_is_not(ring):
    assert verify(Instance(ring.travel / 10, ring.fee / 10), BEST, claimed_cost=sum([0.1] * 10))
    assert not verify(Instance(ring.travel * 10**12, ring.fee * 10**12), BEST, claimed_cost=10**13 + 1)


def test_a_bound_gives_the_gap(ring):
    verdict = verify(ring, REVERSED, bound=True, threads=1)
    assert (verdict.passed, verdict.optimal, verdict.lower_bound, verdict.gap) == (True, False, 10, 3 / 13)
    assert verdict.notes == ("The optimum is 10.",)
    assert verify(ring, BEST, bound=True, threads=1).optimal


@pytest.mark.parametrize("claim", [{"status": "optimal"}, {"lower_bound": 11}, {"status": "infeasible"}])
def test_a_cheaper_solution_refutes_a_claimed_bound(ring, saved, claim):
    (error,) = verify(ring, saved(BLUE, **claim)).errors
    assert "there is a solution for 10" in error


def test_a_claimed_optimum_is_never_taken_on_trust(ring, saved):
    verdict = verify(ring, saved(BEST, status="optimal", lower_bound=10))
    assert verdict.passed and not verdict.optimal and verdict.lower_bound is None
    assert "not confirmed" in verdict.notes[0]


def test_another_contract_is_pointed_out_when_it_matters(ring, saved):
    twice = Solution(TOUR, (0, 0, 1, 1, 0))
    assert "--contract repeat" in verify(ring, saved(twice, contract="repeat")).notes[-1]
    assert verify(ring.with_contract("repeat"), saved(twice, contract="repeat"))
    assert verify(ring, saved(BEST, contract="repeat")).notes == ()


def test_a_proof_certifies_the_optimum(ring, tmp_path):
    result = solve(ring, proof=tmp_path / "proof")
    verdict = verify(ring, result, proof=tmp_path / "proof")
    assert (verdict.passed, verdict.certifies, verdict.optimal, verdict.notes) == (True, "optimal", True, ())
    verdict = verify(ring, REVERSED, proof=tmp_path / "proof")
    assert (verdict.passed, verdict.certifies, verdict.certified_bound) == (True, "bound", 10)
    assert verify(ring, proof=tmp_path / "proof").lower_bound == 10


def test_a_proof_certifies_infeasibility(cut_off, saved, tmp_path):
    result = solve(cut_off, proof=tmp_path / "proof")
    assert result.status == "infeasible" and "city 3" in result.reason
    for claim in (None, result, saved(None, status="infeasible")):
        verdict = verify(cut_off, claim, proof=tmp_path / "proof")
        assert (verdict.passed, verdict.certifies) == (True, "infeasible")


def test_a_damaged_proof_fails(ring, tmp_path):
    solve(ring, proof=(path := tmp_path / "proof"))
    path.write_bytes(path.read_bytes()[:-9])
    verdict = verify(ring, BEST, proof=path)
    assert not verdict and verdict.certifies is verdict.lower_bound is None


@pytest.mark.parametrize(
    ("claim", "passed"),
    [({}, True), ({"lower_bound": 8}, True), ({"lower_bound": 9}, False), ({"status": "optimal"}, False)],
)
def test_a_proof_must_certify_what_is_claimed(ring, saved, proof_of, claim, passed):
    verdict = verify(ring, saved(BEST, **claim), proof=proof_of(8))
    assert (verdict.passed, verdict.certifies, verdict.gap) == (passed, "bound", 0.2)


@pytest.mark.parametrize("bound", [11, None])
def test_a_proof_that_a_solution_refutes_certifies_nothing(ring, proof_of, bound):
    verdict = verify(ring, BEST, proof=proof_of(bound))
    assert not verdict and verdict.certifies is None


def test_bad_input_is_named(ring, saved):
    for arguments, message in (
        ({}, "nothing to verify"),
        ({"solution": BEST, "time_limit": 5}, "--bound"),
        ({"solution": BEST, "claimed_cost": float("nan")}, "finite number"),
        ({"solution": BEST, "proof": "missing.proof"}, "missing.proof"),
        ({"solution": saved(BEST, lower_bound="9")}, "lower_bound must be a number"),
    ):
        with pytest.raises(InputError, match=message):
            verify(ring, **arguments)


def test_the_verdict_format_keeps_its_keys(ring):
    sample = json.loads((ROOT / "tests" / "samples" / "verdict-1.json").read_text())
    written = verify(ring, BLUE, claimed_cost=14).to_dict()
    assert {key: written[key] for key in sample} == sample


@pytest.mark.parametrize(
    ("leg", "claim", "passes"),
    [(6.41, "19.2", True), (6.41, "19.20", False), (411522, "1.23457e6", True), (411522, "1234570", False)],
)
def test_a_file_claims_as_many_digits_as_it_prints(leg, claim, passes, tmp_path):
    triangle = cars_mip.Instance([[[leg] * 3] * 3], [0])
    (tmp_path / "tour.txt").write_text(f"cost: {claim}\n0 1 2\n")
    assert cars_mip.verify(triangle, tmp_path / "tour.txt").passed is passes

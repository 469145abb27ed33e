import numpy as np
import pytest

import cars_mip
from cars_mip.instances import UnsupportedError, generate
from tests.support import CONTRACTS, brute_force, carslib, random_instance

METHODS = ("auto", "branch-and-cut", "mip")

# Table 1 of Goldbarg, Asconavieta and Goldbarg (2011): the Euclidean and the non-Euclidean optimum.
PAPER_OPTIMA = {
    "Mauritania10": (540, 571),
    "Colombia11": (620, 639),
    "Angola12": (719, 656),
    "Peru13": (672, 693),
    "Libia14": (730, 760),
    "BrasilRJ14": (294, 167),
    "Congo15": (756, 886),
    "Argentina16": (955, 894),
    "BrasilRN16": (375, 188),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(500, 520))
def test_it_agrees_with_the_brute_force(seed, method):
    instance = random_instance(seed)
    if method == "mip" and instance.scaled_travel.max() > 10**6:
        instance = instance.replace(travel=instance.scaled_travel % 1000, fee=instance.scaled_fee % 1000)
    result, optimum = cars_mip.solve(instance, method, threads=1 + seed % 3), brute_force(instance)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.cost == result.lower_bound == optimum


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", PAPER_OPTIMA)
def test_it_proves_the_optima_of_the_paper(name, method):
    for kind, optimum in zip("en", PAPER_OPTIMA[name], strict=True):
        result = cars_mip.solve(cars_mip.read(carslib(f"{name}{kind}.car")), method)
        assert (result.status, result.cost) == ("optimal", optimum)


@pytest.mark.parametrize(("name", "method"), [("towns30", "auto"), ("nordeste", "auto"), ("nordeste", "mip")])
def test_the_gaps_of_gvnd_and_ma_are_reported(name, method):
    result = cars_mip.solve(cars_mip.read(name), method)
    assert set(result.heuristics) == {"gvnd", "ma"}
    for run in result.heuristics.values():
        assert run.gap == pytest.approx(1 - result.lower_bound / run.cost)


@pytest.mark.parametrize("method", METHODS)
def test_it_stops_at_the_requested_gap(method):
    result = cars_mip.solve(generate(60, 5), method, gap=0.2)
    assert result.status == "feasible"
    assert 0 < result.gap <= 0.2


@pytest.mark.parametrize("seed", range(5))
def test_a_huge_number_for_a_forbidden_road_does_not_spoil_the_proof(seed):
    rng = np.random.default_rng(seed)
    travel, fee = rng.integers(1, 50, (2, 3, 7, 7))
    instance = cars_mip.Instance(np.where(rng.random(travel.shape) < 0.2, 10**14, travel), fee)
    result = cars_mip.solve(instance)
    assert result.cost == result.lower_bound == brute_force(instance)


@pytest.mark.parametrize("contract", CONTRACTS)
def test_many_threads_agree_with_one_and_their_proof_checks(contract, tmp_path):
    travel, fee = np.random.default_rng(1).integers(0, 1000, (2, 4, 13, 13))
    instance = cars_mip.Instance(travel, fee, contract=contract)
    result = cars_mip.solve(instance, threads=6, proof=tmp_path / "proof")
    assert result.cost == cars_mip.solve(instance, "branch-and-cut", threads=1).lower_bound
    assert cars_mip.verify(instance, result, proof=tmp_path / "proof").certifies == "optimal"


def test_an_instance_too_large_for_the_lp_gets_a_tour_and_a_bound_from_auto_only(monkeypatch):
    monkeypatch.setattr("cars_mip.models.lp.start.MAX_STOPS", 1)
    instance = generate(7, 2)
    result = cars_mip.solve(instance, gap=0.95)
    assert 0 < result.lower_bound < brute_force(instance) <= result.cost
    with pytest.raises(UnsupportedError, match="too large for branch-and-cut"):
        cars_mip.solve(instance, "branch-and-cut")

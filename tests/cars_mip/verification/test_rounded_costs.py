"""Unrounded costs from end to end, and what a claimed cost may be off by."""

import itertools
import json
import pickle
from decimal import Decimal

import numpy as np
import pytest

import cars_mip
from cars_mip import Instance, RoundingWarning, Solution, verify
from cars_mip.instances.formats.distances import plane_distances

D = plane_distances(np.random.default_rng(3).random((7, 2)) * 100)
LENGTHS = {(0, *rest): D[(0, *rest), (*rest, 0)].sum() for rest in itertools.permutations(range(1, len(D)))}


@pytest.mark.parametrize("size", [1e-12, 1, 1e20])
def test_the_optimum_of_unrounded_distances_is_proven(size, tmp_path):
    with pytest.warns(RoundingWarning):
        instance = Instance([D * size, 1.1 * D * size], [10 * size, 20 * size])
    result = cars_mip.solve(instance, proof=tmp_path / "a.proof", threads=1)
    exact, error = min(LENGTHS.values()) * size, instance.rounding_error
    assert result.status == "optimal" and abs(result.cost - exact) <= error
    assert verify(instance, result, claimed_cost=exact, proof=tmp_path / "a.proof").certifies == "optimal"
    assert verify(instance, result, claimed_cost=exact) and verify(instance, result, bound=True).optimal
    assert not verify(instance, result, claimed_cost=exact + 3 * error)


@pytest.mark.parametrize(
    ("real", "claimed", "passes"),
    [
        (19.2, np.float32(19.2), True),
        (19.2, float(np.float32(19.2)), True),
        (19.2, np.float16(19.2), True),
        (19.2, np.float32(19.2001), False),
        (19.24, np.float32(19.2), False),
        (19.2, 19.200001, False),
        (19.2, 19.21, False),
        (19.2, 19, False),
        (19.24, 19.2, True),
        (19.26, 19.2, False),
        (19.24, Decimal("19.20"), False),
        (0.14, 0.1, False),
        (192.4, 192, True),
        (192.4, 192.0, False),
        (192.6, 192, False),
        (1234567, Decimal("1.23457e6"), True),
        (1234567, 1234570, False),
        (10**7, np.float32(10**7 + 1), False),
        (10**9 + 1, np.float32(10**9 + 1), True),
    ],
)
def test_a_claim_is_as_precise_as_it_was_given(real, claimed, passes):
    verdict = verify(Instance([[[0, real], [0, 0]]], 0), Solution([0, 1], [0, 0]), claimed_cost=claimed)
    assert verdict.passed == passes
    assert json.dumps(pickle.loads(pickle.dumps(verdict)).to_dict()) == json.dumps(verdict.to_dict())


def test_a_sum_of_float32_costs_passes_in_either_width():
    narrow = D.astype(np.float32)
    instance, legs = Instance([narrow], 0), narrow[range(7), [*range(1, 7), 0]]
    for claimed in (legs.sum(), legs.sum(dtype=float)):
        assert verify(instance, Solution(range(7), [0] * 7), claimed_cost=claimed)


def test_few_digits_excuse_a_cost_but_do_not_make_a_tour_optimal(tmp_path):
    instance = Instance([[[0, 10.1, 10.08], [10.1, 0, 10], [10, 10, 0]]], [0])
    (tmp_path / "a.json").write_text('{"tour": [0, 2, 1], "cost": 30.2, "status": "optimal"}')
    (error,) = verify(instance, tmp_path / "a.json", bound=True, threads=1).errors
    assert "there is a solution for 30.10" in error


@pytest.mark.parametrize(
    "line", ["solve km.csv", "verify km.csv a.txt", "info km.csv", "convert km.csv -", "export km.csv -"]
)
def test_the_commands_warn_in_one_line_unless_told_the_decimals(command, tmp_path, line):
    np.savetxt("km.csv", D, delimiter=",")
    (tmp_path / "a.txt").write_text(f"cost: {LENGTHS[tuple(range(7))]:.2f}\n0 1 2 3 4 5 6")
    done = command(line)
    assert done.status == 0 and done.err.count("\n") == 1
    assert done.err.startswith("warning: km: costs are rounded to 9 decimals, which changes a tour's cost by")
    chosen = command(line, "--decimals", 1)
    assert (chosen.status, chosen.err) == (0, "") and chosen.out != done.out

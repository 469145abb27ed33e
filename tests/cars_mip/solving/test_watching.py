"""Statistics, the log, the node limit and the switches."""

import json
import pickle
from itertools import product

import pyomo.environ as pyo
import pytest

from cars_mip import InputError, generate, solve, verify
from cars_mip.models import build_model
from cars_mip.models.solvers.branch_and_cut.open_nodes import OpenNodes

TRIP = generate(20, 4, seed=1)
LP_METHODS = ["auto", "branch-and-cut", "mip"]


@pytest.fixture(scope="module")
def optimum():
    return solve(TRIP).cost


@pytest.mark.parametrize("method", LP_METHODS)
def test_statistics(method, optimum):
    result = solve(TRIP, method)
    statistics = result.statistics
    assert statistics.nodes >= 1 and statistics.lp_iterations > 0 and statistics.cuts["reach"] > 0
    assert 0.9 * optimum < statistics.root_bound <= optimum and statistics.seconds["simplex"] > 0
    assert max(statistics.root_seconds, statistics.best_seconds) <= result.seconds + 0.001
    assert statistics.best_found_by in statistics.seconds
    assert (
        json.loads(json.dumps(result.to_dict()))["statistics"]
        == pickle.loads(pickle.dumps(result)).statistics
    )


@pytest.mark.parametrize(("method", "limit"), [*product(["auto", "branch-and-cut"], [1, 3]), ("mip", 1)])
def test_the_node_limit(method, limit):
    result = solve(TRIP, method, node_limit=limit, without=["warm-start", "reach", "comb"], threads=2)
    assert result.statistics.nodes == limit and result.status != "optimal" and not result.heuristics
    assert limit > 1 or result.lower_bound == result.statistics.root_bound


def test_the_parts_of_a_checkpoint_add_up(bushy, tmp_path):
    parts = [solve(TRIP, checkpoint=tmp_path / "run", node_limit=2).statistics for _ in range(2)]
    assert [part.nodes for part in parts] == [2, 4] and parts[0].lp_iterations < parts[1].lp_iterations
    assert (parts[0].root_bound, parts[0].root_seconds) == (parts[1].root_bound, parts[1].root_seconds)
    assert parts[1].best_found_by != "checkpoint"


@pytest.mark.parametrize(
    "part", ["comb", "warm-start", "strong-branching", "reduced-cost-fixing", "first-order"]
)
def test_the_optimum_and_the_proof_need_no_part(part, optimum, bushy, tmp_path):
    result = solve(TRIP, without=[part], proof=tmp_path / "proof")
    assert result.cost == optimum and verify(TRIP, result, proof=tmp_path / "proof").certifies == "optimal"
    assert part not in result.statistics.cuts and part not in result.statistics.seconds
    assert ("search" in result.statistics.seconds) == (part != "warm-start")


def test_a_wrong_name_lists_the_names(command):
    done = command("solve ring.json --without reach,combs")
    assert done.status == 2 and "did you mean 'comb'" in done.err and "strong-branching" in done.err
    with pytest.raises(InputError, match="unknown cut family 'anything'"):
        build_model(TRIP, cuts=["anything"])
    with pytest.raises(InputError, match="does not apply to the method search"):
        solve(TRIP, "search", node_limit=1)


def test_a_models_cuts_have_their_families():
    model = build_model(generate(30, 2, seed=3), cuts=["comb"])
    assert {model.root_cut_family[index] for index in model.root_cuts} <= {"comb"}
    model = build_model(TRIP, cuts=True)
    assert model.root_cut_family[1] == "reach" and len(model.root_cuts) == len(model.root_cut_family)


def test_the_log_is_on_stderr(command):
    done = command("solve towns30 -v --json")
    assert json.loads(done.out)["status"] == "optimal"
    assert all(text in done.err for text in ("columns", "GVND: ", "round 1", "lower bound", "LP iterations"))


def test_mip_shows_the_log_of_highs(capfd):
    solve(generate(12, 3, seed=1), "mip", without=["warm-start", "reach"], verbose=True)
    out, err = capfd.readouterr()
    assert "Solving report" in err and not out


def test_tee_gives_the_log(capfd):
    pyo.SolverFactory("cars_mip").solve(build_model(generate(8, 2)), tee=True)
    assert "LP iterations" in capfd.readouterr().err


def test_a_memory_limit_keeps_few_nodes_open_and_loses_no_bound(optimum, bushy, tmp_path, monkeypatch):
    push, sizes = OpenNodes.push, []
    monkeypatch.setattr(
        OpenNodes, "push", lambda nodes, node: (push(nodes, node), sizes.append(len(nodes) - node.depth))
    )
    result = solve(TRIP, "branch-and-cut", memory_limit=1e-9, proof=tmp_path / "proof", threads=1)
    assert result.cost == optimum and verify(TRIP, result, proof=tmp_path / "proof").certifies == "optimal"
    assert (
        len(sizes) > 2 and max(sizes) <= 2 and all((it.lower_bound or 0) <= optimum for it in result.history)
    )

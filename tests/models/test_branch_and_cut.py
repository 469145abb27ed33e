import numpy as np
import pytest

from cars_mip import InputError
from cars_mip.heuristics.search.run import run_search
from cars_mip.instances import Instance, generate
from cars_mip.models.cuts.families import FAMILY_NAMES
from cars_mip.models.lp.restricted import Lp
from cars_mip.models.lp.simplex.pdhg import Iterate, Pdhg
from cars_mip.models.lp.simplex.solver import Simplex, Status
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.writer import write_proof
from cars_mip.models.solvers.backtrack.run import run_backtrack
from cars_mip.models.solvers.branch_and_cut.branching import Brancher
from cars_mip.runtime.tracker import Tracker
from tests.models.exact_support import (
    ROUGH,
    assert_solved,
    branch_and_cut,
    check_branch_and_cut,
    small_instance,
    tuned,
    with_random_rows,
)
from tests.models.proof_support import dense_instance, prove
from tests.support import CONTRACTS, brute_force, with_random_quota


@pytest.mark.parametrize("first", range(0, 300, 20))
def test_it_agrees_with_the_brute_force_and_its_proofs_check(first):
    for seed in range(first, first + 20):
        check_branch_and_cut(seed)


@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_backtracking_where_columns_are_priced(seed, contract):
    instance = generate(11, 3, seed=seed, euclidean=seed < 2, asymmetric=seed % 2 == 1, contract=contract)
    ours, theirs = Tracker(instance), Tracker(instance)
    branch_and_cut(ours)
    run_backtrack(instance, theirs)
    assert_solved(ours, theirs.upper)


@pytest.mark.parametrize("offset", [10**9, 10**12])
@pytest.mark.parametrize("seed", range(5))
def test_it_tells_huge_costs_apart_by_one_unit(seed, offset):
    travel, fee = np.random.default_rng(seed).integers(0, 9, (2, 3, 6, 6))
    instance = Instance(travel + offset, fee)
    tracker = Tracker(instance)
    branch_and_cut(tracker)
    assert_solved(tracker, brute_force(instance))


@pytest.mark.parametrize("seed", range(20))
def test_a_failed_or_falsely_pruning_lp_is_tried_again(seed, monkeypatch):
    run, rng, lied = Lp.run, np.random.default_rng(seed), [False]

    def unreliable(lp, *limits):
        status = run(lp, *limits)
        lied[0] = not lied[0] and rng.random() < 0.3
        return rng.choice([Status.FAILED, Status.INFEASIBLE, Status.CUT_OFF]) if lied[0] else status

    monkeypatch.setattr(Lp, "run", unreliable)
    instance = small_instance(seed)
    tracker = Tracker(instance)
    branch_and_cut(tracker)
    assert_solved(tracker, brute_force(instance))


@pytest.mark.parametrize("seed", range(20))
def test_wrong_duals_never_give_a_wrong_bound(seed, monkeypatch):
    solve, rng = Simplex.solve, np.random.default_rng(seed)

    def noisy(*arguments):
        answer = solve(*arguments)
        return answer._replace(duals=answer.duals * rng.normal(1.2, 0.3, len(answer.duals)))

    monkeypatch.setattr(Simplex, "solve", noisy)
    instance = small_instance(seed)
    tracker, optimum = Tracker(instance), brute_force(instance)
    branch_and_cut(tracker, steps=100)  # Such duals may prune nothing, and the tree would list every tour.
    assert optimum is None or (tracker.lower <= optimum and not tracker.infeasible)


def solved_roughly(instance):
    """It starts from a poor tour, since the first-order method waits for one."""
    tracker, first = Tracker(instance), Tracker(instance)
    run_search(instance, first, 0, iterations=1)
    if first.best is not None:
        tracker.offer(first.best.tour, first.best.cars)
    tree = branch_and_cut(tracker, tuned(ROUGH), prove=True)
    assert check_proof(instance, bytes(write_proof(tracker, tree.cases))) == tracker.upper
    return tracker


@pytest.mark.parametrize("scale", [1, 10**4, 10**10])
def test_the_first_order_method_changes_no_result(scale):
    used = 0
    for seed in range(12):
        plain = dense_instance(seed, 8, 2 + seed % 3, CONTRACTS[seed % 3], symmetric=seed % 2 == 0)
        large = scale ** np.random.default_rng(seed).integers(2, size=plain.travel.shape)
        instance = Instance(plain.travel * large, plain.fee * scale, contract=plain.contract, base=plain.base)
        run_backtrack(instance, theirs := Tracker(instance))
        assert_solved(ours := solved_roughly(instance), theirs.upper, seed)
        used += "first-order" in ours.counters.seconds
    assert used >= 3


def test_the_first_order_method_keeps_to_quotas_and_side_rows():
    for seed in (1, 2, 4, 6, 7):
        instance = with_random_quota(dense_instance(seed, 9, 3, CONTRACTS[seed % 3]), seed)
        instance = with_random_rows(instance, seed) if seed % 2 else instance
        assert_solved(solved_roughly(instance), prove(instance)[0].upper, seed)


@pytest.mark.parametrize("junk", [0.0, 0.5, 1e30, np.nan])
def test_the_simplex_takes_over_where_the_first_order_method_fails(junk, monkeypatch):
    def failing(*arguments):
        (x, duals), *_ = solve(*arguments)
        return Iterate(np.full(len(x), min(junk, 1)), np.full(len(duals), junk)), 1.0, junk, np.zeros(len(x))

    solve = Pdhg.solve
    instance = dense_instance(2, 11, 3)
    optimum = prove(instance)[0].upper
    monkeypatch.setattr(Pdhg, "solve", failing)
    assert_solved(tracker := solved_roughly(instance), optimum)
    assert "first-order" in tracker.counters.seconds


@pytest.mark.parametrize("seed", range(200, 220))
def test_highs_takes_over_where_the_simplex_fails(seed, monkeypatch):
    solve = Simplex.solve
    monkeypatch.setattr(Simplex, "solve", lambda *arguments: solve(*arguments)._replace(status=Status.FAILED))
    check_branch_and_cut(seed)


def test_only_the_first_levels_of_a_large_tree_are_probed_thoroughly(bushy, monkeypatch):
    choose, probe, thorough = Brancher.choose, Brancher._probe, {}

    def choosing(brancher, relaxation, point, depth, params):
        brancher.depth = depth
        return choose(brancher, relaxation, point, depth, params)

    def probing(brancher, run, choices, effort, *more):
        thorough[brancher.depth] = thorough.get(brancher.depth, False) or effort is bushy.branching.thorough
        return probe(brancher, run, choices, effort, *more)

    instance = generate(30, 4, seed=1)
    expected = prove(instance)[0].upper
    monkeypatch.setattr(Brancher, "choose", choosing)
    monkeypatch.setattr(Brancher, "_probe", probing)
    tracker = Tracker(instance)
    tracker.offer(range(30), [0] * 30)
    tree = branch_and_cut(tracker, tuned(branching={"large_tree": 0, "first_levels": 1}), prove=True)
    assert check_proof(instance, bytes(write_proof(tracker, tree.cases))) == tracker.upper == expected
    assert len(thorough) > 1 and [depth for depth in thorough if thorough[depth]] == [0]


@pytest.mark.parametrize("family", [*FAMILY_NAMES, "all"])
def test_no_family_of_cuts_is_indispensable_at_fractional_points(family):
    params = tuned({"without": set(FAMILY_NAMES) if family == "all" else {family}})
    for seed in range(300, 340 if family == "all" else 306):
        check_branch_and_cut(seed, seed % 3 == 0, params)


def test_without_strong_branching_and_fixing(bushy):
    for seed in range(20):
        check_branch_and_cut(seed, params=tuned({"reduced_cost_fixing": False}, {"strong_branching": False}))


def test_parameters_are_checked():
    with pytest.raises(InputError, match="latest_share must be from"):
        tuned({"latest_share": 2})


def test_an_lp_that_always_fails_leaves_a_valid_bound_and_a_reason(monkeypatch):
    monkeypatch.setattr(Lp, "run", lambda *_: Status.FAILED)
    instance = generate(7, 2)
    assert branch_and_cut(tracker := Tracker(instance)).finished and "failed numerically" in tracker.obstacle
    assert 0 < tracker.lower < brute_force(instance) and not tracker.infeasible


@pytest.mark.parametrize("rounds", [1, 3, 6])
def test_the_bound_is_valid_after_a_stop(rounds):
    instance = generate(25, 4, seed=1)
    whole, stopped, seen = Tracker(instance), Tracker(instance), []

    def stop_soon(relaxation, _):
        seen.append(relaxation.form.car)
        if seen.count(None) == rounds:
            stopped.stop()

    branch_and_cut(whole)
    branch_and_cut(stopped, observer=stop_soon)
    assert stopped.remaining() == 0
    assert 0 < stopped.lower <= whole.upper

"""A checkpoint is a proof with open leaves. Whenever it is written, the run can go on from it."""

import gzip
from collections import Counter
from itertools import count

import numpy as np
import pytest

from cars_mip.instances import generate, read
from cars_mip.instances.derived import with_rules, without_rules
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.models.cuts import families
from cars_mip.models.cuts.table import as_stated
from cars_mip.models.lp.restricted import Lp
from cars_mip.models.parameters import TailOffRule
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.checkpoint import write_checkpoint
from cars_mip.models.proof.errors import ProofError
from cars_mip.models.proof.resume import resume
from cars_mip.models.proof.writer import write_proof
from cars_mip.models.solvers.backtrack.run import run_backtrack
from cars_mip.models.solvers.branch_and_cut.branching import Brancher
from cars_mip.models.solvers.branch_and_cut.engine import Engine
from cars_mip.models.solvers.branch_and_cut.tree import Tree
from cars_mip.runtime.tracker import Tracker
from tests.models.exact_support import (
    ROUGH,
    assert_solved,
    branch_and_cut,
    least_by_evaluator,
    root,
    small_instance,
    tuned,
    with_random_rows,
)
from tests.models.proof_support import dense_instance, pack, unpack
from tests.support import CONTRACTS, ROOT, brute_force, random_instance, with_random_quota


def part(instance, checkpoint, rounds=None, params=None):
    """Go on until the end, or until a kill after so many rounds of cuts. Return what is left then."""
    tracker, seen, saved = Tracker(instance), count(1), []

    def kill_in_time(*_):
        if next(seen) == rounds:
            saved.append(bytes(write_checkpoint(tracker, tree.cases)))
            tracker.stop()

    tree = resume(tracker, checkpoint) if checkpoint else Tree.planted(tracker, prove=True)
    engine = Engine(tracker, params or tuned(), kill_in_time, resumed=bool(checkpoint))
    if checkpoint:
        assert tracker.infeasible or tracker.lower >= check_proof(instance, checkpoint)
    while not tracker.done() and engine.step(tree):
        pass
    return tree, saved[0] if saved else None


def solve_in_parts(instance, optimum, params=None):
    """Return the checkpoints on the way."""
    checkpoints = [None]
    for rounds in count(1):
        tree, checkpoint = part(instance, checkpoints[-1], rounds, params)
        if checkpoint is None:
            break
        checkpoints.append(checkpoint)
    assert_solved(tree.tracker, optimum)
    proof = bytes(write_proof(tree.tracker, tree.cases))
    assert check_proof(instance, proof) == optimum and b"restart" not in gzip.decompress(proof)
    finished = Tracker(instance)
    assert resume(finished, bytes(write_checkpoint(tree.tracker, tree.cases))).finished
    assert_solved(finished, optimum)
    return checkpoints[1:]


def optimum_of(instance):
    run_backtrack(instance, tracker := Tracker(instance))
    return tracker.upper


def test_a_run_in_parts_agrees_with_the_brute_force(bushy):
    for seed in range(40):
        solve_in_parts(instance := small_instance(seed), brute_force(instance))


def test_a_run_in_parts_meets_its_quota(bushy):
    for seed in range(30):
        solve_in_parts(instance := with_random_quota(small_instance(seed), seed), brute_force(instance))
    instance = generate(20, 3, seed=2, quota="70%")
    assert solve_in_parts(instance, branch_and_cut(Tracker(instance)).tracker.upper)


def test_a_run_in_parts_obeys_side_rows(bushy):
    for seed in range(18):
        instance = with_random_rows(random_instance(seed, max_cities=4, max_cars=3), seed)
        solve_in_parts(instance, least_by_evaluator(instance))


@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.parametrize("cars", [1, 3])
def test_a_tree_in_parts_agrees_with_backtracking(contract, cars, bushy):
    instance = (
        dense_instance(2, 11, cars, contract) if cars > 1 else generate(14, 1, seed=3, contract=contract)
    )
    assert solve_in_parts(instance, optimum_of(instance))


def test_a_tree_of_the_first_order_method_goes_on_in_parts(bushy):
    params, rough_leaves = tuned(ROUGH | {"root": TailOffRule(3, 1e9)}), 0
    for seed in range(6):
        instance = dense_instance(seed, 16, 4, symmetric=False, top=1000)
        tracker = branch_and_cut(Tracker(instance)).tracker
        (start := Tracker(instance)).offer(tracker.best.tour, tracker.best.cars)
        checkpoint = bytes(write_checkpoint(start, branch_and_cut(start, params, prove=True, steps=5).cases))
        assert_solved(part(instance, checkpoint, params=params)[0].tracker, tracker.upper)
        leaves = [line["restart"] for line in unpack(checkpoint) if "restart" in line]
        # A leaf of the first-order method has no basic column.
        rough_leaves += sum(set(leaf["basis"][: len(leaf["columns"])]) == {"-"} for leaf in leaves)
    assert rough_leaves


def test_the_rows_of_roads_survive(bushy):
    instance = generate(70, 1, seed=1)
    checkpoints = solve_in_parts(instance, branch_and_cut(Tracker(instance)).tracker.upper)
    assert sum(line.get("branch") is not None for line in unpack(checkpoints[-1])) > 2


@pytest.fixture
def midway(bushy):
    instance = generate(20, 4, seed=1)
    return instance, part(instance, None, 12)[1]


@pytest.mark.parametrize(
    "resumed, stop_at, splits", [(False, 1, 0), (False, 2, 1), (True, 1, 1), (True, 2, 1)]
)
def test_a_stop_while_probing_splits_a_node_only_if_a_resumed_run_has_split_none(
    resumed, stop_at, splits, bushy, monkeypatch
):
    instance, choose, choices = generate(20, 4, seed=1), Brancher.choose, count(1)

    def stopping(brancher, relaxation, *more):
        if next(choices) == stop_at:
            relaxation.tracker.stop()
        return choose(brancher, relaxation, *more)

    start = part(instance, None, 1)[1] if resumed else None
    with monkeypatch.context() as patch:
        patch.setattr(Brancher, "choose", stopping)
        tree, _ = part(instance, start)
    checkpoint = bytes(write_checkpoint(tree.tracker, tree.cases))
    assert sum(line.get("branch") is not None for line in unpack(checkpoint)) == splits
    assert check_proof(instance, checkpoint) == tree.tracker.lower

    tree, _ = part(instance, checkpoint)
    assert check_proof(instance, bytes(write_proof(tree.tracker, tree.cases))) == tree.tracker.upper


def test_cuts_that_cannot_be_rebuilt_are_found_again(midway, monkeypatch):
    monkeypatch.setattr("cars_mip.models.proof.resume.rebuild", lambda *_: None)
    instance, checkpoint = midway
    tree, _ = part(instance, checkpoint)
    assert check_proof(instance, bytes(write_proof(tree.tracker, tree.cases))) == tree.tracker.upper


def test_every_family_rebuilds_what_it_states(monkeypatch):
    add_cuts, seen = Lp.add_cuts, Counter()
    kinds = {"reach", "comb", "chain", "pairing", "switch", "side", "use", "ban", "loop", "sequence"}

    def rebuilding(lp, cuts, *more, **options):
        for cut in map(as_stated, cuts):
            stated = families.describe(lp.form, cut)
            if stated["kind"] in kinds:
                assert families.rebuild(lp.form, stated) == cut
                seen[stated["kind"]] += 1
        return add_cuts(lp, cuts, *more, **options)

    monkeypatch.setattr(Lp, "add_cuts", rebuilding)
    root(generate(60, 1, seed=1), car=0)
    for seed in range(60):
        branch_and_cut(Tracker(with_random_rows(random_instance(seed, max_cities=5, max_cars=3), seed)))
    monkeypatch.setattr("cars_mip.models.cuts.statement._MOST_BITS", 0)
    for seed, contract in enumerate(CONTRACTS * 2):
        root(dense_instance(seed, 10, 4, contract))
    assert seen.keys() == kinds


@pytest.mark.parametrize("rounds", [2, 8], ids=["root", "leaf"])
def test_an_lp_goes_on_where_it_was(rounds, bushy):
    instance = generate(20, 4, seed=1, contract="exactly-once")
    tracker = Tracker(instance)
    tree = resume(tracker, part(instance, None, rounds)[1])
    cases, nodes = tree.cases, tree.leftovers()[0]
    node = next(node for node in nodes if node.dormant)
    node.wake()
    warm, steps = node.subproblem, []
    for subproblem in (warm, warm._replace(snapshot=warm.snapshot._replace(start=None))):
        (lp := subproblem.set_up(tracker, bushy.cuts).lp).run(np.inf, 60)
        steps.append(lp.answer.steps)
    assert warm.snapshot.cuts and 2 * steps[0] < steps[1]
    assert all(cases[0].brancher.learned()) or rounds == 2


def test_the_order_of_the_side_rows_does_not_matter(bushy):
    for seed in range(20):
        instance = with_random_rows(random_instance(seed, max_cities=4, max_cars=3), seed)
        turned = with_rules(without_rules(instance, SideRows), SideRows(instance.rules.each(SideRows)[::-1]))
        tree, _ = part(turned, part(instance, None, 1)[1])
        assert check_proof(instance, bytes(write_proof(tree.tracker, tree.cases))) == least_by_evaluator(
            instance
        )


def test_a_claimed_bound_counts_for_nothing(midway):
    instance, checkpoint = midway
    lines, tracker = unpack(checkpoint), Tracker(instance)
    honest, lines[0]["bound"] = lines[0]["bound"], 10**6
    resume(tracker, pack(lines))
    assert tracker.lower == honest and tracker.open_nodes > 1


def without_hint(lines, leaf):
    del leaf["restart"]


def with_wrong_cut(lines, leaf):
    leaf["cuts"].append({"kind": "comb", "set": "ffff00", "teeth": [[0, 19], [1, 18]]})


def with_wrong_tour(lines, leaf):
    lines[0]["solution"] = {"tour": [0] * 20, "cars": [0] * 20}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (without_hint, "a leaf does not reach the bound"),
        (with_wrong_cut, "odd number of teeth"),
        (with_wrong_tour, "its tour is infeasible"),
        (lambda lines, leaf: leaf["restart"]["columns"].append(10**6), "no such column"),
        (lambda lines, leaf: leaf["restart"]["cuts"].append(10**6), "no such cut"),
        (lambda lines, leaf: leaf["restart"].update(basis="+"), "basis does not fit"),
        (lambda lines, leaf: lines.pop(), "ends before"),
        (lambda lines, leaf: lines[0].update(checkpoint="cars-checkpoint/2"), "its format is"),
        (lambda lines, leaf: lines[0].update(experience=[[["visit", True, 1, 0]]]), "out of range"),
        (lambda lines, leaf: lines[0].update(usual_gains=[-1]), "out of range"),
    ],
)
def test_a_changed_checkpoint_is_refused(midway, change, message):
    instance, checkpoint = midway
    lines = unpack(checkpoint)
    change(lines, next(line for line in lines if "restart" in line))
    with pytest.raises(ProofError, match=message):
        resume(Tracker(instance), pack(lines))


@pytest.mark.parametrize("letter", "+h")
def test_a_senseless_basis_costs_only_time(midway, letter):
    instance, checkpoint = midway
    lines = unpack(checkpoint)
    for restart in (line["restart"] for line in lines if "restart" in line):
        restart.update(rows=[], basis=letter * (len(restart["columns"]) + len(restart["cuts"])))
    tree, _ = part(instance, pack(lines))
    assert check_proof(instance, bytes(write_proof(tree.tracker, tree.cases))) == tree.tracker.upper


@pytest.mark.parametrize("name", ["checkpoint-1", "checkpoint-1-parity"])
def test_the_sample_of_version_1_goes_on_to_the_optimum(name):
    samples = ROOT / "tests" / "samples"
    instance = read(samples / f"{name}.json")
    tree, _ = part(instance, (samples / f"{name}.checkpoint").read_bytes())
    optimum = branch_and_cut(Tracker(instance)).tracker.upper
    assert check_proof(instance, bytes(write_proof(tree.tracker, tree.cases))) == optimum

import json
import math
import pickle
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

import cars_mip
from cars_mip import GvndParams, InputError, MaParams, Solution, SolveError, solve
from cars_mip.runtime.statistics import HeuristicRun
from cars_mip.solving.settings import Settings
from cars_mip.solving.support import EXACT_METHODS, METHODS
from tests.support import ROOT, brute_force, random_instance

TOUR = (0, 1, 2, 3, 4)
BEST = (0, 0, 1, 1, 1)
BLUE = (1, 1, 1, 1, 1)


def ctrl_c(progress):
    raise KeyboardInterrupt


def until_stopped(tracker):
    tracker.offer(TOUR, BLUE)
    tracker.raise_bound(7)
    while not tracker.done():
        time.sleep(0.005)


def test_a_run_with_a_tour_does_not_wait_for_a_long_step(ring, monkeypatch):
    released, returned = threading.Event(), threading.Event()

    def long_step(tracker):
        tracker.offer(TOUR, BEST)
        released.wait(30)
        returned.set()

    monkeypatch.setattr("cars_mip.solving.run.load_solver", lambda *_: long_step)
    result = solve(ring, time_limit=0.01)
    assert (result.status, result.cost, returned.is_set()) == ("feasible", 10, False)
    released.set()
    returned.wait()


@pytest.mark.parametrize("head_start", [0, 60])
def test_the_heuristics_reach_as_much_after_the_proof_as_within_it(ring, head_start, monkeypatch):
    monkeypatch.setattr("cars_mip.solving.partner._HEAD_START_SECONDS", head_start)
    assert {name: run.gap for name, run in solve(ring).heuristics.items()} == {"gvnd": 0, "ma": 0}


@pytest.mark.parametrize("method", METHODS)
def test_every_method_solves_the_ring(ring, method):
    result = solve(ring, method, threads=1, iterations=50 if method == "search" else None)
    assert (result.cost, result.solution) == (10, Solution(TOUR, BEST))
    expected = ("optimal", 10, 0) if method in EXACT_METHODS else ("feasible", None, None)
    assert (result.status, result.lower_bound, result.gap) == expected
    assert result.history[-1][1:] == (result.lower_bound, 10)


@pytest.mark.parametrize("seed", range(25))
def test_the_default_method_agrees_with_brute_force(seed):
    instance = random_instance(seed, max_cities=6)
    result, optimum = solve(instance, threads=1), brute_force(instance)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.cost == result.lower_bound == optimum


def test_costs_come_back_in_the_users_units(ring):
    result = solve(cars_mip.Instance(ring.travel / 4, ring.fee / 4), "backtrack")
    assert (result.cost, result.lower_bound, result.history[-1][1:]) == (2.5, 2.5, (2.5, 2.5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "branch_and_cut"}, "did you mean 'branch-and-cut'"),
        ({"method": None}, "unknown method"),
        *(({"time_limit": value}, "time limit") for value in (0, -1, math.nan, "5", True)),
        *(({"gap": value}, "the gap") for value in (-0.1, 1, math.nan, None)),
        *(({"seed": value}, "the seed") for value in (-1, 2**31, 1.5, None)),
        *(({"threads": value}, "threads") for value in (0, 10**6, 1.0)),
        ({"method": "search", "iterations": 0}, "iterations"),
        ({"iterations": 5}, "only to search"),
        ({"method": "search", "gap": 0.1}, "a gap does not apply"),
        ({"method": "ma", "gvnd": GvndParams()}, "GVND parameter does not apply"),
        ({"method": "gvnd", "ma": MaParams()}, "MA parameter does not apply"),
        ({"gvnd": {"alpha": 0.5}}, "must be a cars_mip.GvndParams"),
        ({"method": "mip", "proof": "p"}, "only to auto, branch-and-cut"),
        ({"proof": "no/such/folder/p"}, "folder does not exist"),
        ({"proof": True}, "path"),
        ({"on_progress": 3}, "must be a function"),
        ({"start": Solution(TOUR, (0, 1))}, "5 cities, but cars for 2 legs"),
        ({"start": [0, 1, 2, 2, 3]}, "city 2 more than once"),
        ({"start": [0, 1, 2, 3, -1]}, "negative index"),
        ({"start": []}, "it is empty"),
        ({"start": 4}, "list of whole numbers"),
    ],
)
def test_bad_options_are_named(ring, use_solver, options, message):
    use_solver(lambda tracker: pytest.fail("the run must not start"))
    with pytest.raises(InputError, match=message):
        solve(ring, **options)


def test_a_path_is_not_an_instance():
    with pytest.raises(InputError, match=r"cars_mip\.read"):
        solve("towns10")


@pytest.mark.parametrize(
    ("options", "seconds"),
    [
        ({}, 60),
        ({"method": "search"}, 60),
        ({"method": "search", "iterations": 9}, None),
        ({"method": "search", "iterations": 9, "time_limit": 2}, 2),
        ({"method": "gvnd"}, None),
        ({"method": "ma", "time_limit": 3}, 3),
        ({"time_limit": math.inf}, None),
    ],
)
def test_the_time_limit_in_force(options, seconds):
    assert Settings(**options).seconds == seconds


@pytest.mark.parametrize("method", ["gvnd", "ma"])
def test_the_papers_heuristics_use_up_an_explicit_limit(ring, method):
    assert solve(ring, method, time_limit=0.3).seconds >= 0.3


@pytest.mark.parametrize("start", [Solution(TOUR, BEST), TOUR, [2, 3, 4, 0, 1], np.array([*TOUR, 0])])
def test_a_start_reaches_the_solver(ring, use_solver, start):
    seen = []
    use_solver(lambda tracker: seen.append(tracker.best))
    assert solve(ring, start=start).cost == 10
    assert seen == [Solution(TOUR, BEST)]


@pytest.mark.parametrize("method", METHODS)
def test_an_obvious_infeasibility_is_explained(cut_off, method):
    result = solve(cut_off, method)
    assert result.status == ("infeasible" if method in EXACT_METHODS else "unknown")
    assert "city 3" in result.reason
    assert result.solution is result.cost is result.lower_bound is result.gap is None


def test_an_open_gap_is_not_optimal(ring, use_solver):
    use_solver(until_stopped)
    result = solve(ring, gap=0.5)
    assert (result.status, result.cost, result.lower_bound, result.gap) == ("feasible", 14, 7, 0.5)


def test_a_heuristics_gap_is_to_the_final_bound(ring, use_solver):
    def solver(tracker):
        tracker.heuristics = {"ma": HeuristicRun(cost=14, seconds=1.0)}
        tracker.raise_bound(7)

    use_solver(solver)
    assert solve(ring).to_dict()["heuristics"] == {"ma": {"cost": 14, "seconds": 1, "gap": 0.5}}


@pytest.mark.parametrize("lie", [lambda t: t.raise_bound(15), lambda t: t.prove_infeasible()])
def test_a_bound_above_the_cost_fails_loudly(ring, use_solver, lie):
    use_solver(lambda tracker: tracker.offer(TOUR, BLUE) and lie(tracker))
    with pytest.raises(SolveError, match="bug") as caught:
        solve(ring)
    result = caught.value.result
    assert (result.status, result.cost, result.lower_bound, result.reason) == ("feasible", 14, None, None)
    assert all(step.lower_bound is None for step in result.history)


def test_a_failing_solver_keeps_what_it_found(ring, use_solver):
    def solver(tracker):
        tracker.offer(TOUR, BLUE)
        tracker.raise_bound(7)
        raise ZeroDivisionError("oops")

    use_solver(solver)
    with pytest.raises(SolveError, match="ZeroDivisionError: oops") as caught:
        solve(ring)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert (result.cost, result.lower_bound) == (14, 7)


def test_a_proof_that_cannot_be_saved_keeps_the_result(ring, use_solver, tmp_path):
    def solver(tracker):
        tracker.offer(TOUR, BLUE)
        (tmp_path / "proof").mkdir()
        return SimpleNamespace(trouble=[], heuristics={}, proof=b"proof")

    use_solver(solver)
    with pytest.raises(SolveError, match="cannot write") as caught:
        solve(ring, proof=tmp_path / "proof")
    assert caught.value.result.cost == 14


def test_ctrl_c_returns_the_best_so_far(ring, use_solver):
    use_solver(until_stopped)
    result = solve(ring, on_progress=lambda now: now.lower_bound and ctrl_c(now))
    assert (result.interrupted, result.cost, result.lower_bound) == (True, 14, 7)


def test_ctrl_c_does_not_wait_for_a_deaf_solver(ring, use_solver, monkeypatch):
    monkeypatch.setattr("cars_mip.solving.run.GRACE_SECONDS", 0.01)
    release = threading.Event()
    use_solver(lambda tracker: tracker.offer(TOUR, BLUE) and release.wait(60) and None)
    result = solve(ring, on_progress=lambda now: now.cost and ctrl_c(now))
    assert cars_mip.runtime.worker.work_left_behind()
    release.set()
    assert (result.interrupted, result.cost) == (True, 14)
    assert solve(ring).cost == 14
    assert not cars_mip.runtime.worker.work_left_behind()


def test_a_large_run_does_not_wait_for_a_long_step(ring, use_solver, monkeypatch):
    monkeypatch.setattr("cars_mip.solving.run._MANY_CITIES", 2)
    monkeypatch.setattr("cars_mip.solving.run._OVERTIME_SECONDS", 600)
    release = threading.Event()
    use_solver(lambda tracker: tracker.offer(TOUR, BLUE) and release.wait(60) and None)
    result = solve(ring, time_limit=0.01)
    assert cars_mip.runtime.worker.work_left_behind()
    release.set()
    assert (result.interrupted, result.cost) == (False, 14)


def test_progress_comes_in_the_calling_thread_and_ends_with_the_result(ring, use_solver):
    use_solver(until_stopped)
    calls = []
    solve(ring, gap=0.5, on_progress=lambda now: calls.append((threading.current_thread(), now)))
    assert {thread for thread, _ in calls} == {threading.current_thread()}
    assert calls[-1][1][1:] == (7, 14)


def test_an_error_in_the_progress_function_stops_the_solver(ring, use_solver):
    trackers = []
    use_solver(lambda tracker: trackers.append(tracker) or until_stopped(tracker))
    with pytest.raises(ZeroDivisionError):
        solve(ring, on_progress=lambda now: trackers and 1 / 0)
    assert trackers[0].done()


def test_the_solution_format_keeps_its_keys_and_is_still_read(ring):
    path = ROOT / "tests" / "samples" / "solve-output-1.json"
    sample, written = json.loads(path.read_text()), json.loads(json.dumps(solve(ring).to_dict()))
    assert sample.keys() <= written.keys()
    for key in sample.keys() - {"seconds", "heuristics", "version"}:
        assert written[key] == sample[key]
    assert cars_mip.verify(ring, path).cost == 10

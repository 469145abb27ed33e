"""One tree on a real scheduler and real workers."""

import gc
import socket
import threading
import uuid
from pathlib import Path

import pytest

import cars_mip
from cars_mip import SolveError, generate, solve, verify
from cars_mip.models.solvers.branch_and_cut.engine import Engine
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.cluster import coordinator, tasks
from cars_mip.solving.cluster.worker_state import WorkerState
from cars_mip.solving.partner import Partner
from cars_mip.solving.run import run
from cars_mip.solving.settings import Settings
from cars_mip.solving.trouble import RunWarning
from tests.cluster_support import distributed, local_cluster, wait_for, worker_processes
from tests.models.exact_support import least_by_evaluator, with_random_rows
from tests.support import random_instance

HARD = generate(20, 4, seed=1)


@pytest.fixture(scope="module")
def optimum():
    return solve(HARD).lower_bound


@pytest.fixture(scope="module")
def address():
    with local_cluster(2, threads=2) as local:
        yield local.scheduler_address


@pytest.fixture
def orders(bushy, monkeypatch):
    """What each task was given, and what it has returned."""
    outcome, seen = WorkerState._outcome, []

    def noting(state, engine, order):
        seen.append((state, order, outcomeed := outcome(state, engine, order)))
        return outcomeed

    monkeypatch.setattr(WorkerState, "_outcome", noting)
    return seen


def test_a_killed_worker_costs_only_its_task(optimum, bushy, tmp_path):
    class Killer(distributed.SchedulerPlugin):
        victim = None

        def transition(self, key, start, finish, *_, **__):
            if finish == "processing" and key.startswith("grow") and not self.victim:
                self.victim = workers[int(local.scheduler.tasks[key].processing_on.name)]
                self.victim.kill()

    with worker_processes(tmp_path) as (local, workers):
        local.scheduler.add_plugin(killer := Killer())
        result = solve(HARD, scheduler=local.scheduler_address, proof=tmp_path / "proof", time_limit=600)
        assert killer.victim.wait() == -9
    assert result.cost == optimum and verify(HARD, result, proof=tmp_path / "proof").certifies == "optimal"


def test_the_tree_is_split_and_the_workers_find_the_tours(optimum, address, orders, tmp_path, monkeypatch):
    monkeypatch.setattr(Partner, "start", lambda _: None)
    result = solve(HARD, "branch-and-cut", scheduler=address, threads=1, proof=tmp_path / "proof")
    assert result.cost == optimum and verify(HARD, result, proof=tmp_path / "proof").certifies == "optimal"
    assert len(orders) > 4 and any(outcome.waiting for *_, outcome in orders)
    assert any(outcome.best != order.best for _, order, outcome in orders)
    assert any(order.pseudocosts[0].sums for _, order, _ in orders)
    assert len({order.pseudocosts[0].usual_gain for _, order, _ in orders} - {0}) > 1
    assert all(0 < order.lower <= state.tracker.lower <= optimum for state, order, _ in orders)
    wait_for(lambda: not tasks._states)


def test_a_task_that_outlasts_the_run_logs_no_traceback(address, monkeypatch, caplog):
    began, over = threading.Event(), threading.Event()
    monkeypatch.setattr(tasks, "_worker_state", lambda *_: (began.set(), over.wait(120)))
    monkeypatch.setattr(Engine, "step", lambda engine, _: began.wait(120) and engine.tracker.stop())
    try:
        solve(HARD, "branch-and-cut", scheduler=address, threads=1)
        gc.collect()
    finally:
        over.set()
    assert began.is_set() and not [record for record in caplog.records if record.name == "asyncio"]


def test_a_running_task_hears_of_tours_and_of_idle_workers(optimum, address, orders, monkeypatch):
    hear, heard = WorkerState.hear, []
    monkeypatch.setattr(Partner, "start", lambda _: None)
    monkeypatch.setattr(coordinator, "TASK_SECONDS", 600)
    monkeypatch.setattr(WorkerState, "hear", lambda *news: (heard.append(news), hear(*news)))
    assert solve(HARD, "branch-and-cut", scheduler=address, threads=1).lower_bound == optimum
    broadcasts = [news[1:] for news in heard if len(news) == 3]
    assert any(best for best, _ in broadcasts) and any(until >= 0 for _, until in broadcasts)


def test_side_rows_reach_the_workers(address, orders):
    for seed in range(12):
        instance = with_random_rows(random_instance(seed, max_cities=4, max_cars=3), seed)
        result = run(instance, Settings(method="branch-and-cut", scheduler=address, threads=1)).result
        assert result.cost == result.lower_bound == least_by_evaluator(instance)
    assert orders


def test_ctrl_c_recalls_the_work_and_any_run_goes_on_from_it(optimum, address, orders, tmp_path, monkeypatch):
    after_round, stalled = Engine._after_round, threading.Event()

    def stall(engine, node, relaxation):
        after_round(engine, node, relaxation)
        if node.depth > 1:
            stalled.set()
            wait_for(engine.tracker.done)

    def interrupt(_):
        if stalled.is_set():
            raise KeyboardInterrupt

    files = {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
    with monkeypatch.context() as patch:
        patch.setattr(Engine, "_after_round", stall)
        patch.setattr(coordinator, "_RECALL_SECONDS", 120)
        first = solve(HARD, scheduler=address, threads=1, on_progress=interrupt, **files)
    assert first.interrupted and any(outcome.unresolved for *_, outcome in orders)
    assert verify(HARD, first, proof=files["proof"]).certified_bound == first.lower_bound
    saved = files["checkpoint"].read_bytes()
    for scheduler in (address, None):
        files["checkpoint"].write_bytes(saved)
        last = solve(HARD, scheduler=scheduler, **files)
        assert last.cost == optimum and verify(HARD, last, proof=files["proof"]).certifies == "optimal"


def test_without_workers_the_time_limit_ends_the_run(bushy, monkeypatch):
    monkeypatch.setattr(coordinator, "_PATIENCE_SECONDS", 0)
    with local_cluster(0) as local, pytest.warns(RunWarning, match="no worker") as heard:
        elapsed = Tracker.elapsed  # The time is up as soon as the warning has come.
        monkeypatch.setattr(
            Tracker, "elapsed", lambda it: elapsed(it) + 600 * any(w.category is RunWarning for w in heard)
        )
        result = solve(HARD, "branch-and-cut", scheduler=local.scheduler_address, time_limit=600)
    assert result.status != "optimal" and not result.interrupted


def test_a_lost_scheduler_loses_nothing_else(bushy, tmp_path):
    def close_in_time(progress):
        if progress.open_nodes:
            local.close()

    with local_cluster(0) as local, pytest.raises(SolveError, match="the Dask cluster at") as error:
        address = local.scheduler_address
        solve(HARD, scheduler=address, proof=tmp_path / "proof", on_progress=close_in_time)
    assert verify(HARD, error.value.result, proof=tmp_path / "proof").certifies == "bound"


def test_a_worker_of_another_version_is_refused(address, bushy, command, monkeypatch):
    monkeypatch.setattr("cars_mip.runtime.cluster.build", lambda: uuid.uuid4().hex)
    cars_mip.write(HARD, "hard.json")
    done = command(f"solve hard.json --scheduler {address} --checkpoint run -o out.json")
    assert done.status == 2 and "a worker has another version of cars-mip" in done.err
    assert Path("run").exists() and command("verify hard.json out.json").status == 0


def test_a_scheduler_that_is_not_there_is_named(command, monkeypatch):
    monkeypatch.setattr("cars_mip.runtime.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = command(f"solve ring.json --scheduler tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert done.status == 2 and "cannot reach a Dask scheduler" in done.err


def test_tls_without_certificates_is_explained(command):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = command(f"solve ring.json --scheduler tls://127.0.0.1:{closed.getsockname()[1]}")
    assert done.status == 2 and "needs TLS certificates" in done.err


def test_the_statistics_and_the_node_limit_span_the_cluster(address, orders):
    # A second thread could use up the nodes while the first is still on a root.
    options = {"node_limit": 5, "threads": 1, "without": ["warm-start", "reach"]}
    result = solve(HARD, "branch-and-cut", scheduler=address, **options)
    assert result.statistics.nodes == 5 > sum(outcome.work.nodes for *_, outcome in orders) > 0

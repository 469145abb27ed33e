"""``checkpoint`` and the open nodes, as a user meets them."""

import gc
import io
import json
import pickle
from pathlib import Path

import pyomo.environ as pyo
import pytest

import cars_mip
from cars_mip import InputError, SolveError, UnsupportedError, generate, solve, verify
from cars_mip.cli.terminal import Terminal
from cars_mip.models import build_model
from cars_mip.models.solvers.branch_and_cut import records, tree
from cars_mip.models.solvers.branch_and_cut.engine import Engine
from cars_mip.result import Progress
from cars_mip.runtime import spool
from cars_mip.solving import branch_and_cut, checkpoints
from cars_mip.solving.trouble import RunWarning


@pytest.fixture
def hard():
    return generate(20, 4, seed=1)


def test_a_run_goes_on_with_other_options(hard, tmp_path):
    path, proof = tmp_path / "run", tmp_path / "proof"
    first = solve(hard, gap=0.05, threads=1, checkpoint=path)
    assert first.status == "feasible" and verify(hard, first, proof=path).certifies == "bound"
    again = solve(hard, time_limit=1e-6, checkpoint=path)
    assert (again.cost, again.lower_bound) == (first.cost, first.lower_bound)
    best = solve(hard)
    last = solve(hard, "branch-and-cut", threads=3, start=best.solution, checkpoint=str(path), proof=proof)
    assert last.cost == best.cost and verify(hard, last, proof=proof).certifies == "optimal"


@pytest.mark.parametrize("has_disk", [True, False])
def test_finished_nodes_wait_in_a_temporary_file(hard, tmp_path, monkeypatch, has_disk):
    kept, keep = [], spool.Spool.keep
    monkeypatch.setattr(spool, "MEMORY_BYTES", 0)
    monkeypatch.setattr(spool.Spool, "keep", lambda *given: kept.append(piece := keep(*given)) or piece)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path if has_disk else tmp_path / "missing"))
    files = {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
    solve(hard, node_limit=2, **files)
    best = solve(hard, threads=2, **files)
    assert all(verify(hard, best, proof=file).certifies == "optimal" for file in files.values())
    assert {type(piece) for piece in kept} == {spool.Spooled if has_disk else bytes}
    assert pickle.loads(pickle.dumps(kept)) == list(map(bytes, kept))
    assert {*tmp_path.iterdir()} == {*files.values()}


@pytest.mark.parametrize("first_run", [{"time_limit": 1e-6}, {"node_limit": 5}])
@pytest.mark.parametrize("threads", [1, 3])
def test_finished_nodes_leave_the_memory(hard, tmp_path, monkeypatch, first_run, threads):
    def count_records():
        gc.collect()
        return sum(type(it) in (records.Subtree, spool.Spooled) for it in gc.get_objects())

    def write_proof(tracker, cases, write=branch_and_cut.write_proof):
        counts.append(count_records())
        return write(tracker, cases)

    monkeypatch.setattr(spool, "MEMORY_BYTES", 0)
    monkeypatch.setattr(tree, "COLLAPSE_PARTS", 1)
    monkeypatch.setattr(branch_and_cut, "write_proof", write_proof)
    options = {"checkpoint": tmp_path / "run", "without": ["cuts", "strong-branching"], "threads": threads}
    solve(hard, **first_run, **options)
    counts = [count_records()]
    best = solve(hard, proof=tmp_path / "proof", memory_limit=1e-9, **options)
    assert counts[1] - counts[0] < 40 < best.statistics.nodes
    assert all(verify(hard, best, proof=tmp_path / file).certifies == "optimal" for file in ("run", "proof"))


def test_a_finished_checkpoint_needs_no_more_work(command, monkeypatch):
    first = json.loads(command("solve towns10 --checkpoint run --json").out)
    monkeypatch.delattr(Engine, "_explore")
    assert command("solve towns10 --checkpoint run -o out.json --proof proof").status == 0
    assert json.loads(Path("out.json").read_text())["cost"] == first["lower_bound"]
    assert command("verify towns10 out.json --proof proof").status == 0


def test_infeasibility_is_kept_too(command):
    for _ in range(2):
        assert "infeasible" in command("solve cut_off.json --checkpoint run").out
    assert command("verify cut_off.json --proof run").status == 0


def test_what_is_saved_beside_working_threads_is_good(hard, tmp_path, monkeypatch):
    saved = []
    monkeypatch.setattr(checkpoints, "FIRST_PAUSE", 0.005)
    monkeypatch.setattr(checkpoints, "_PAUSES_A_SAVE", 0)
    monkeypatch.setattr(checkpoints, "write_atomically", lambda _, data: saved.append(bytes(data)))
    best = solve(hard, threads=3, checkpoint=tmp_path / "run")
    assert len(saved) > 1
    for data in saved:
        (tmp_path / "run").write_bytes(data)
        assert verify(hard, proof=tmp_path / "run").certified_bound <= best.cost
    (tmp_path / "run").write_bytes(saved[-2])
    assert solve(hard, checkpoint=tmp_path / "run").lower_bound == best.cost


@pytest.mark.parametrize(
    ("line", "damage", "message"),
    [
        ("towns10", bytes, "it is for another instance, 'ring'"),
        ("ring.json --contract repeat", bytes, "it is for the contract at-most-once, not repeat"),
        ("ring.json", lambda data: data[:-9], "cut short"),
        ("ring.json", lambda data: data[:-30] + bytes([data[-30] ^ 1]) + data[-29:], "line"),
        ("ring.json", lambda data: b"my notes\n", "does not recognise as a checkpoint"),
        ("ring.json", lambda data: b"", "it is empty"),
        ("ring.json", lambda data: Path("proof").read_bytes(), "would overwrite a proof"),
    ],
)
def test_a_wrong_file_is_refused_and_left_alone(command, line, damage, message):
    command("solve ring.json --checkpoint run --proof proof")
    Path("run").write_bytes(content := damage(Path("run").read_bytes()))
    done = command(f"solve {line} --checkpoint run -o out.json")
    assert done.status == 2 and " run" in done.err and message in done.err
    assert Path("run").read_bytes() == content and not Path("out.json").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--checkpoint run --method mip", "a checkpoint does not apply to the method mip"),
        ("--scheduler tcp://127.0.0.1:1 --method search", "a scheduler does not apply to the method search"),
        ("--checkpoint run --proof run", "would overwrite the file of --checkpoint"),
        ("--checkpoint run -o ./run", "would overwrite the file of --checkpoint"),
        ("--checkpoint ring.json", "would overwrite the instance"),
        ("--checkpoint nowhere/run", "its folder does not exist"),
        ("--checkpoint /dev/null", "must be a regular file"),
    ],
)
def test_bad_options_are_named(command, options, message):
    done = command(f"solve ring.json {options}")
    assert done.status == 2 and message in done.err


def test_bad_arguments_are_named(ring, tmp_path):
    with pytest.raises(InputError, match="checkpoint must be the path of a file"):
        solve(ring, checkpoint=True)
    with pytest.raises(InputError, match="would overwrite the checkpoint"):
        solve(ring, checkpoint=tmp_path / "run", proof=tmp_path / "run")


def test_a_full_disk_costs_only_the_checkpoint(hard, command, monkeypatch):
    def full(path, _):
        raise InputError(f"cannot write {path}: no space left on device")

    monkeypatch.setattr(checkpoints, "write_atomically", full)
    done = command("solve ring.json --checkpoint run -o out.json --proof proof")
    assert (done.status, done.err) == (2, "error: cannot write run: no space left on device\n")
    assert command("verify ring.json out.json --proof proof").status == 0
    monkeypatch.setattr(checkpoints, "FIRST_PAUSE", 0.001)
    with (
        pytest.warns(RunWarning, match="will try again"),
        pytest.raises(SolveError, match="no space") as error,
    ):
        solve(hard, checkpoint="run", proof="proof")
    assert verify(hard, error.value.result, proof="proof").certifies == "optimal"


def test_a_model_resumes_only_under_its_own_constraints(ring, tmp_path):
    path, model = tmp_path / "run", build_model(ring)
    model.no_red = pyo.Constraint(expr=model.drive[0, 0, 1] == 0)
    first, seen = solve(model, checkpoint=path), []
    assert solve(model, checkpoint=path, on_progress=seen.append).lower_bound == first.cost > 10
    assert seen[-1].open_nodes == 0
    with pytest.raises(InputError, match="side constraints"):
        solve(ring, checkpoint=path)
    model.other = pyo.Constraint(expr=model.used[0] + model.used[1] <= 1)
    with pytest.raises(InputError, match="made without the constraint other"):
        solve(model, checkpoint=path)
    model.extra = pyo.Var(bounds=(0, 1))
    model.tie = pyo.Constraint(expr=model.extra >= model.used[0])
    with pytest.raises(UnsupportedError, match="checkpoints cover only the fast route"):
        solve(model, checkpoint=path)


def test_progress_has_the_open_nodes_and_is_still_a_triple(hard):
    seen, terminal = [], Terminal(io.StringIO(), log := io.StringIO())
    result = solve(hard, gap=0.05, on_progress=seen.append)
    _, lower, cost = last = pickle.loads(pickle.dumps(seen[-1]))
    assert (lower, cost) == (result.lower_bound, result.cost) and last.open_nodes > 0
    solve(hard, "ma", ma=cars_mip.MaParams(generations=1), on_progress=seen.append)
    assert seen[-1].open_nodes is None
    for seconds, count in ((11, 5), (22, 5), (33, 6)):
        (now := Progress(seconds, 7, 14)).open_nodes = count
        terminal.progress(hard, now)
    assert [line.partition("open nodes ")[2] for line in log.getvalue().splitlines()] == ["5", "6"]

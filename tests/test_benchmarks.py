"""The benchmark command runs from the repository and a folder of instances, for which stand-ins serve."""

import importlib
import json
import os
import re
import shutil
import subprocess

import pytest

from cars_mip import generate, read, solve, verify
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.io.reading import example_path
from tests.support import ROOT

#: The cheapest order, 1 2, is forbidden. That leaves 5 + 7 + 9.
SOP = "EDGE_WEIGHT_SECTION\n4\n0 1 5 99\n-1 0 -1 9\n-1 7 0 1\n-1 -1 -1 0\nEOF\n"


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CARSLIB", raising=False)
    (tmp_path / "carslib").mkdir()
    shutil.copy(example_path("towns10"), "carslib/BrasilRJ14n.car")
    (tmp_path / "carslib" / "ESC12.sop").write_text(SOP)
    return lambda name: importlib.import_module(f"benchmarks.{name}")


@pytest.fixture
def benchmark(module, capsys):
    """Runs the command in this process, and returns the rows of its first table."""

    def run(line, status=0):
        assert module("__main__").main([*line.split(), "--workers", "1"]) == status
        lines = capsys.readouterr().out.partition("\n\n")[0].splitlines()
        header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
        return [dict(zip(header, row, strict=True)) for row in rows]

    return run


def test_the_docs_and_the_command_have_the_same_tables(module):
    pages = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/**/benchmarks.md"))
    tables = module("tables").TABLES
    assert set(re.findall(r"scripts/benchmark ([a-z][\w-]*)", pages)) <= set(tables)
    for name, table in tables.items():
        assert re.search(rf"(scripts/benchmark |\| `){name}[` ]", pages), name
        assert {variant for variant, _ in table.columns.values()} <= set(table.variants)


def test_a_log_is_resumed(benchmark, tmp_path):
    [row] = benchmark("table1 BrasilRJ14n --seeds 2 --log runs")
    assert row["paper_gvnd_best"] == "170" and row["mip from none"].endswith(" s")
    log = (tmp_path / "runs" / "log.jsonl").read_text()
    assert len(log.splitlines()) == 2 * 2 + 4
    assert benchmark("table1 BrasilRJ14n --seeds 2 --log runs") == [row]
    assert (tmp_path / "runs" / "log.jsonl").read_text() == log


def test_publishing_replaces_only_what_ran(benchmark, module, tmp_path):
    shutil.copy(ROOT / "instances" / "reference" / "results.csv", tmp_path)
    benchmark("paper BrasilRJ14n --publish .")
    before, after = (
        module("inputs").reference("results"),
        module("inputs").read_rows(tmp_path / "results.csv"),
    )
    assert [name for name in after if before[name] != after[name]] == ["BrasilRJ14n"]
    assert list(after) == list(before) and after["BrasilRJ14n"].keys() == before["BrasilRJ14n"].keys()
    instance, tour = read("towns10"), tmp_path / "tours" / "BrasilRJ14n.json"
    assert after["BrasilRJ14n"]["certified"] == "yes" and verify(instance, tour).passed
    assert json.loads(tour.read_text())["cost"] == solve(instance).cost
    assert f"BrasilRJ14n,{fingerprint(instance)}" in (tmp_path / "fingerprints.csv").read_text()


def test_a_sequential_ordering_problem_keeps_its_order(benchmark):
    assert benchmark("sop ESC12 --seconds 60")[0]["cost"] == "21"


def test_a_failed_run_is_shown(benchmark):
    assert benchmark("precedences 6x2", status=1)[0]["auto"] == "failed"


def test_a_bound_above_a_tour_is_a_fault(module):
    table, cell = module("tables").TABLES["fees"], module("columns").Cell
    runs = {"two threads": (7, 9), "one thread": (5, 6)}
    cells = {
        ("a", name): cell("a", None, [{"lower_bound": bound, "cost": cost, "error": None}], None)
        for name, (bound, cost) in runs.items()
    }
    [fault] = module("output").faults(table, cells)
    assert "two threads" in fault and "above the cost 6" in fault


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("paper", "lacks BrasilRJ14e.car. Run `cars-mip fetch carslib`"),
        ("tsplib a280", "lacks a280.tsp. Download"),
        ("fees 6x2,colour=red", "colour"),
        ("fees 6x2,family=road", "unknown family"),
        ("fees 6x2 --publish .", "--publish takes only"),
        ("paper BrasilRJ14n --publish nowhere", "no folder nowhere"),
        ("mip 6x2 --proof", "for the method auto"),
        ("fees 6x2 --beside no-such-commit", "git"),
    ],
)
def test_bad_input_is_named_before_any_run(module, capsys, line, message):
    assert module("__main__").main(line.split()) == 2
    assert message in capsys.readouterr().err


def test_a_commit_runs_in_turns_with_the_checkout(module, tmp_path):
    if subprocess.run(["git", "rev-parse", "HEAD"], cwd=ROOT, capture_output=True).returncode:
        pytest.skip("not a git checkout")
    variants = module("__main__").in_turns(module("tables").TABLES["mip"], "HEAD", tmp_path).variants
    theirs, ours = (options["checkout"] for options in variants.values())
    assert list(variants) == ["mip at HEAD", "mip"] and ours == ROOT
    assert theirs.parent == tmp_path and (theirs / "cars_mip" / "__init__.py").exists()


def test_a_run_in_a_checkout_gives_its_figures(module, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "scripts"), prepend=os.pathsep)
    figures = module("one_run").measure_in(ROOT, generate(6, 2), {"time_limit": 60}, 0)
    assert (figures["status"], figures["cost"]) == ("optimal", solve(generate(6, 2)).cost)

"""The benchmark scripts run from the repository and a folder of instances, for which stand-ins serve."""

import csv
import importlib
import shutil
import subprocess
import sys

import pytest

from cars_mip import generate, write
from cars_mip.experiments import bench
from cars_mip.instances.io.reading import example_path
from cars_mip.runtime.tracker import Tracker
from tests.support import ROOT

#: Its optimum is that of att48, which it stands in for.
SQUARE = """TYPE: TSP
DIMENSION: 4
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 0 2657
3 2657 2657
4 2657 0
"""


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Runs a script in this process, and returns the table that it saved."""
    monkeypatch.syspath_prepend(ROOT / "scripts")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CARSLIB", raising=False)
    (tmp_path / "carslib").mkdir()
    shutil.copy(example_path("towns10"), "carslib/BrasilPR25n.car")
    shutil.copy(example_path("towns10"), "carslib/Peru13n.car")
    write(generate(6, 2, quota="80%"), "carslib/Ira13n.pcar")
    (tmp_path / "carslib" / "att48.tsp").write_text(SQUARE)

    # However slow the machine, the search gets its first tour: in this process, and in bench's workers.
    class Patient(Tracker):
        def remaining(self):
            return 60.0 if self.upper is None else super().remaining()

    monkeypatch.setattr("benchmark_search.Tracker", Patient)
    monkeypatch.setattr(
        "benchmark_paper_experiment.bench",
        lambda *given, **options: bench(*given, **options | {"time_limit": None, "iterations": 20}),
    )

    def run(line):
        name, *arguments = line.split()
        monkeypatch.setattr(sys, "argv", [name, "--seconds", "0.2", "--csv", "table.csv", *arguments])
        importlib.import_module(f"benchmark_{name}").main()
        return list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))

    return run


@pytest.mark.parametrize(
    ("line", "column", "value"),
    [
        ("exact BrasilPR25n --proof --time-limit 60", "certified", "yes"),
        ("long_runs BrasilPR25n --mode overhead --seconds 60", "certified", "optimal"),
        ("long_runs BrasilPR25n --mode estimate --seconds 60", "certified", "optimal"),
        ("quota --seeded BrasilPR25n --runs 1 --seconds 60", "certified", "yes"),
        ("quota Ira13n --seconds 1", "published", "625"),
        ("search BrasilPR25n", "ant_colony", "226"),
        ("search --mode tsplib --seconds 60", "search", "10628"),
        ("rules --mode orienteering att48 --seconds 60", "status", "optimal"),
        ("fees 6x2", "instance", "6x2"),
        ("variants att48", "published", "10628"),
        ("paper_heuristics BrasilPR25n --runs 1", "MA paper", "255"),
        ("paper_heuristics Peru13n --table1 --runs 1", "optimum", "693"),
        ("paper_experiment BrasilPR25n --runs 1 --workers 1", "paper_gvnd_best", "305"),
    ],
)
def test_each_script_fills_its_table(script, line, column, value):
    assert [row[column] for row in script(line)] == [value]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("exact --paper", "lacks BrasilRJ14e and 38 more. Run `cars-mip fetch carslib`"),
        ("exact BrasilPR25", "no instance"),
        ("search --mode tsplib a280", "Left out: a280.tsp. Download"),
        ("paper_heuristics --runs 0", "must be positive"),
        ("variants --csv nowhere/table.csv", "cannot write"),
    ],
)
def test_bad_input_is_named_before_any_run(script, capsys, line, message):
    with pytest.raises(SystemExit) as ended:
        script(line)
    assert ended.value.code == 2 and message in capsys.readouterr().err


def test_every_part_of_the_solver_is_switched_off_in_turn(script):
    assert [row["proven"] for row in script("parts BrasilPR25n --seconds 60")] == ["1"] * 8


def test_a_commit_is_timed_beside_the_checkout(script, monkeypatch):
    if subprocess.run(["git", "rev-parse", "HEAD"], cwd=ROOT, capture_output=True).returncode:
        pytest.skip("not a git checkout")
    against, seen = importlib.import_module("benchmark_against"), []

    def solve(checkout, source, seconds, seed):
        seen.append(((checkout / "cars_mip" / "__init__.py").exists(), source, seed))
        return against.Run(1.0 if checkout == ROOT else 4.0, 7, 7, 0.0)

    assert against.solve(ROOT, [6, 2], 60, 0).gap == 0
    monkeypatch.setattr(against, "solve", solve)
    assert script("against 6x2 --commit HEAD --runs 2")[0]["times faster"] == "4.0"
    assert seen == [(True, [6, 2], seed) for seed in (0, 0, 1, 1)]

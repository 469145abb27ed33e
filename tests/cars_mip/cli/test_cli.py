"""The commands solve and verify, run in this process."""

import json
import os
from pathlib import Path

import pytest

import cars_mip
from cars_mip import GvndParams, MaParams

TOUR, BLUE = (0, 1, 2, 3, 4), (1, 1, 1, 1, 1)


def test_version_and_help(command):
    assert command("--version").out == f"cars-mip {cars_mip.__version__}\n"
    listed = command("--help").out.partition("Commands:")[2].split()
    assert {"solve", "verify", "bench", "export", "convert", "generate", "info", "fetch"} <= set(listed)


def test_solve_prints_the_itinerary_and_the_heuristics(command):
    done = command("solve ring.json --threads 1")
    assert done.status == 0
    assert "red A C 2 1 A > B > C blue C A 6 1 C > D > E > A" in done.words
    assert "status optimal cost 10 lower bound 10 gap 0.00%" in done.words
    assert "heuristic cost time gap to bound GVND " in done.words and " MA " in done.words


def test_solve_then_verify(command):
    done = command("solve ring.json --json -o out.json --proof out.proof --plot out.svg")
    assert json.loads(done.out) == json.loads(Path("out.json").read_text())
    assert "<svg" in Path("out.svg").read_text()
    done = command("verify ring.json out.json --proof out.proof")
    assert done.status == 0 and "certifies that this solution is optimal" in done.words
    assert command("verify ring.json out.json --proof out.json").status == 1


def test_an_infeasible_instance_and_its_proof(command):
    done = command("solve cut_off.json -o out.json --proof out.proof --plot out.png")
    assert done.status == 1 and "status infeasible (" in done.words and "error" not in done.err
    for solution in ("out.json", ""):
        done = command(f"verify cut_off.json {solution} --proof out.proof")
        assert done.status == 0 and "the instance has no solution" in done.words
    assert "no tour to start from" in command("solve ring.json --start out.json").err


def test_the_contract_is_recorded(command):
    command("solve ring.json --method backtrack --contract repeat -o out.json")
    assert json.loads(Path("out.json").read_text())["contract"] == "repeat"


def test_verify_fails_a_wrong_claim_and_shows_cheaper_cars(command):
    Path("claim.json").write_text(json.dumps({"tour": TOUR, "cars": BLUE, "cost": 12}))
    done = command("verify ring.json claim.json")
    assert done.status == 1 and done.out.endswith("FAILED\n")
    assert "the real cost is 14" in done.words and "the same tour costs 10" in done.words
    assert json.loads(command("verify ring.json claim.json --json").out)["passed"] is False


def test_a_start_without_cars(command, use_solver):
    use_solver(lambda tracker: None)
    Path("start.txt").write_text("1 2 3 4 5 1\n")
    assert json.loads(command("solve ring.json --start start.txt --json").out)["cars"] == [0, 0, 1, 1, 1]


def test_the_papers_parameters_are_passed_on(command, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "cars_mip.solving.run.load_solver", lambda settings, *_: seen.append(settings) or (lambda _: None)
    )
    done = command(
        "solve ring.json --gvnd-alpha 0.5 --gvnd-restarts 2 --gvnd-patience 3 --gvnd-tsp-seconds 0 "
        "--ma-population 5 --ma-generations 6 --ma-patience 7 --gvnd-literal --ma-literal "
        "--ma-crossover-rate 0.1 --ma-mutation-rate 0.2 --ma-renewal-rate 0.3"
    )
    assert done.status == 1 and "status unknown" in done.words
    assert seen[0].gvnd == GvndParams(alpha=0.5, restarts=2, patience=3, tsp_seconds=0, literal=True)
    assert seen[0].ma == MaParams(
        literal=True,
        population=5,
        generations=6,
        patience=7,
        crossover_rate=0.1,
        mutation_rate=0.2,
        renewal_rate=0.3,
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.car", "no such file"),
        ("solve ring.json --contract twice", "contract"),
        ("solve ring.json --method cpsat --proof p", "does not apply"),
        ("solve ring.json --method search --ma-population 9", "does not apply"),
        ("solve ring.json --gvnd-tsp-seconds 2", "only to gvnd"),
        ("solve ring.json --gvnd-alpha 2", "alpha"),
        ("solve ring.json --time-limit soon", "--time-limit"),
        ("solve ring.json -o nowhere/out.json", "folder does not exist"),
        ("solve ring.json -o ./ring.json", "would overwrite the instance"),
        ("solve ring.json --proof link", "would overwrite the instance"),
        ("solve ring.json --start cut_off.json -o cut_off.json", "would overwrite the start"),
        ("solve ring.json -o same --proof same", "would overwrite the file of --output"),
        ("solve ring.json --plot route.bmp", "png"),
        ("verify ring.json", "nothing to verify"),
        ("verify ring.json missing.json", "no such file"),
    ],
)
def test_bad_usage_is_refused_before_the_run(command, use_solver, line, message):
    use_solver(lambda tracker: pytest.fail("the run must not start"))
    os.symlink("ring.json", "link")
    done = command(line)
    assert (done.status, done.out) == (2, "")
    assert message in done.err.lower() and "Traceback" not in done.err


def test_a_failed_write_loses_nothing_else(command, use_solver):
    use_solver(lambda tracker: tracker.offer(TOUR, BLUE) and os.mkdir("out.json"))
    done = command("solve ring.json -o out.json --plot out.svg")
    assert done.status == 2 and "cannot write out.json" in done.err
    assert "cost 14" in done.words and Path("out.svg").exists()


def test_a_failing_solver_still_delivers(command, use_solver):
    use_solver(lambda tracker: tracker.offer(TOUR, BLUE) and 1 / 0)
    done = command("solve ring.json -o out.json")
    assert done.status == 3 and "error: auto failed: ZeroDivisionError" in done.err
    assert "cost 14" in done.words and json.loads(Path("out.json").read_text())["cost"] == 14


def test_a_run_that_learned_nothing_keeps_the_old_file(command, use_solver):
    use_solver(lambda tracker: 1 / 0)
    Path("out.json").write_text(earlier := '{"format": "cars-solution/1", "status": "infeasible"}')
    assert command("solve ring.json -o out.json").status == 3
    assert Path("out.json").read_text() == earlier


@pytest.mark.parametrize("error", [EOFError, BrokenPipeError])
def test_a_stray_error_does_not_read_as_a_failed_check(command, monkeypatch, error):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr("cars_mip.cli.options.ReadOptions.load", fail)
    done = command("verify ring.json tour.txt")
    assert done.status == 3 and error.__name__ in done.err and "Aborted" not in done.err

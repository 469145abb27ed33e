"""Claimed costs, progress, imported runs, and variants of our methods."""

import json

import pytest

from cars_mip import InputError, Solution, generate, solve
from cars_mip.experiments import bench, read_report
from cars_mip.instances import SolutionFile
from tests.support import ROOT

TOUR, CARS = [0, 1, 2, 3, 4], [0, 0, 1, 1, 1]
QUICK = {"runs": 1, "bound_time": 0, "workers": 1}


def returning(answer):
    return lambda instance: answer


def test_a_function_may_claim_its_cost_in_several_forms(ring):
    def forms(cost):
        return [
            (TOUR, CARS, cost),
            (TOUR, cost),
            (Solution(TOUR, CARS), cost),
            {"tour": TOUR, "cars": CARS, "cost": cost},
            SolutionFile(tuple(TOUR), tuple(CARS), cost),
        ]

    methods = {f"{cost}-{at}": returning(it) for cost in (10, 9) for at, it in enumerate(forms(cost))}
    report = bench(ring, methods, **QUICK)
    assert [(row.best, row.wrong) for row in report.rows] == [(10, 0)] * 5 + [(None, 1)] * 5
    assert all("its claimed cost is 9, but the real cost is 10" in note for note in report.notes)


def test_an_answer_that_is_no_solution_ranks_last(ring):
    answers = ["0 1 2 3 4", ([0.5] * 5, CARS), (TOUR, CARS, float("nan"))]
    report = bench(ring, {str(at): returning(it) for at, it in enumerate(answers)}, **QUICK)
    assert [row.wrong for row in report.rows] == [1, 1, 1]


def test_each_solution_of_the_callback_is_evaluated(ring):
    def improving(instance, on_solution):
        cars = [1] * 5
        on_solution((TOUR, cars))
        on_solution((TOUR, [0] * 5))
        cars[:2] = 0, 0
        on_solution((TOUR, cars, 10))

    def boasting(instance, on_solution):
        on_solution((TOUR, CARS, 7))
        return TOUR, CARS

    sound, false = bench(ring, [improving, boasting], **QUICK).rows
    (history,) = sound.histories
    assert [cost for _, cost in history] == [14, 10] and sound.best_seconds == history[-1][0] <= sound.seconds
    assert (false.wrong, false.histories) == (1, ((),))


def test_variants_of_a_method_are_logged_with_their_statistics(tmp_path):
    instance, log = generate(14, 3, seed=1, euclidean=False), tmp_path / "runs.jsonl"
    report = bench(instance, ["auto", "x=auto --without comb --node-limit=1", "gvnd"], log=log, **QUICK)
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    assert lines[1]["method_settings"] == {"solver": "auto", "without": ["comb"], "node_limit": 1}
    assert "comb" not in lines[1]["statistics"]["cuts"] and lines[2]["statistics"] is None
    assert report.rows[0].best == solve(instance).cost
    assert report.rows[1].statistics["nodes"] <= 1 and report == read_report(log)
    for line in lines:
        seconds, costs = zip(*line["history"], strict=True)
        assert list(seconds) == sorted(seconds) and list(costs) == sorted(set(costs), reverse=True)
        assert costs[-1] == line["cost"]
    with pytest.raises(InputError, match="'x' with different settings"):
        bench(instance, "x=auto --without comb", log=log, **QUICK)


def test_mip_gets_a_variant_for_each_warm_start(ring, tmp_path):
    log = tmp_path / "runs.jsonl"
    report = bench(ring, ["mip", "own=mip --warm-start gvnd"], warm_start=["none", "ma"], log=log, **QUICK)
    assert [(row.method, row.proofs) for row in report.rows] == [("mip-none", 1), ("mip-ma", 1), ("own", 1)]
    none, ma, own = (json.loads(line)["warm_start"] for line in log.read_text().splitlines())
    assert none == {"source": "none", "cost": None, "accepted": False}
    assert ma == {"source": "ma", "cost": 10, "accepted": True} and own["source"] == "gvnd"
    assert read_report(log) == report


@pytest.mark.parametrize(
    ("method", "start", "message"), [("auto", "ma", "add --method mip"), ("mip", "gvdn", "gvnd")]
)
def test_a_bad_warm_start_is_refused(ring, method, start, message):
    with pytest.raises(InputError, match=message):
        bench(ring, method, warm_start=start)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("auto --without cmob", "did you mean 'comb'"),
        ("auto --without", "its options are"),
        ("auto --threads 2", "its options are"),
        ("auto --node-limit many", "node limit"),
        ("gvnd --node-limit 1", "node limit"),
    ],
)
def test_a_bad_variant_is_refused(ring, method, message):
    with pytest.raises(InputError, match=message):
        bench(ring, method)


@pytest.fixture
def theirs(tmp_path):
    (folder := tmp_path / "theirs").mkdir()
    (folder / "ring_2.json").write_text(json.dumps({"tour": TOUR, "cars": CARS, "cost": 10, "seconds": 3}))
    (folder / "ring_10.txt").write_text("0 1 2 3 4\n1 1 1 1 1\n")
    (folder / "ring_11.txt").write_text("cost: 13\n0 1 2 3 4\n0 0 1 1 1\n")
    (folder / "other_1.txt").write_text("0 1 2\n")
    return folder


def test_imported_runs_are_checked_and_logged_once(ring, theirs, tmp_path):
    options = {"imports": {"theirs": theirs}, "log": tmp_path / "runs.jsonl", **QUICK}
    report = bench(ring, **options)
    (row,) = report.rows
    assert (row.runs, row.costs, row.wrong, row.seconds, row.best_seconds) == (3, (10, 14), 1, 3, 3)
    assert "such as ring_11.txt on ring: its claimed cost is 13" in str(report)
    assert bench(ring, **options) == read_report(options["log"]) == report
    assert len(options["log"].read_text().splitlines()) == 3

    (theirs / "ring_11.txt").write_text("0 1 2 3 4\n")
    assert bench(ring, **options).rows[0].costs == (10, 14, 10)
    (theirs / "ring_11.txt").write_text("0 1 2 4 3\n")
    with pytest.raises(InputError, match="has changed since it was imported"):
        bench(ring, **options)


def test_imported_runs_neither_set_nor_prevent_the_equal_time(ring, theirs):
    methods = {"mine": returning(TOUR)}
    report = bench(ring, methods, imports=theirs, equal_time="mine", **QUICK)
    assert [(row.method, row.runs) for row in report.rows] == [("mine", 1), ("theirs", 3)]
    with pytest.raises(InputError, match="imported runs cannot set"):
        bench(ring, methods, imports=theirs, equal_time="theirs")


def test_a_folder_for_other_instances_is_refused(ring, theirs):
    with pytest.raises(InputError, match="names one of the instances"):
        bench({"a": ring, "b": ring}, imports=theirs)


def test_the_sample_log_with_warm_starts_is_read():
    report = read_report(ROOT / "tests" / "samples" / "bench-1-warm-starts.jsonl")
    assert [(row.method, row.proofs) for row in report.rows] == [
        ("gvnd", None),
        ("mip-none", 1),
        ("mip-ma", 1),
    ]
    assert not report.notes

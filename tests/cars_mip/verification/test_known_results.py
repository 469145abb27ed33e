import csv
import json

import pytest

from cars_mip import InputError, Instance, Known, Solution, known, read, verify, write
from cars_mip.experiments import bench, read_report
from cars_mip.known_results import KnownTable
from tests.support import ROOT, carslib, quota_files

REFERENCE = ROOT / "instances" / "reference"
QUICK = {"runs": 1, "workers": 1}


def table(name):
    return list(csv.DictReader((REFERENCE / name).read_text().splitlines()))


def test_the_bundled_results_are_those_of_the_tables():
    bundled = KnownTable()
    for name, quota in (("results.csv", False), ("quota.csv", True)):
        for row in table(name):
            found = bundled.named(row["instance"], quota)
            assert (found.lower_bound, found.cost) == (int(row["lower_bound"]), int(row["upper_bound"])), row


def test_an_instance_is_found_by_its_content_and_only_under_its_rules(tmp_path):
    instance = read(carslib("Egito9e.car"))
    write(instance, tmp_path / "mine.txt")
    found = known(read(tmp_path / "mine.txt"))
    assert (found.lower_bound, found.cost, found.optimal) == (644, 644, True)
    assert verify(instance, found.solution).cost == 644
    assert known(instance.with_contract("repeat")) is None
    assert known(Instance(instance.scaled_travel, instance.scaled_fee + 1, name="Egito9e")) is None
    assert verify(instance, found.solution, known=False).known is None


def test_a_quota_instance_is_found_only_with_its_quota():
    instance = read(quota_files() / "AfricaSul11e.pcar")
    assert known(instance).cost == 402 and known(instance.with_quota("50%")) is None


def test_verify_and_info_show_them(command, tmp_path):
    path = carslib("Egito9e.car")
    done = command("verify", path, REFERENCE / "tours" / "Egito9e.json")
    assert (
        "known optimal (cars-mip's results for Egito9e)" in done.words and "not confirmed" not in done.words
    )
    (tmp_path / "mine.json").write_text(json.dumps({"tour": list(range(9)), "status": "optimal"}))
    verdict = json.loads(command("verify --json", path, "mine.json").out)
    assert verdict["known"] == {"lower_bound": 644, "cost": 644, "source": "cars-mip's results for Egito9e"}
    assert (verdict["lower_bound"], verdict["gap"], verdict["optimal"]) == (None, None, False)
    assert "there is a solution for 644" in verdict["errors"][0]
    assert "known optimum 644" in command("info", path).words
    assert json.loads(command("info --json --no-known", path).out)["known"] is None


def test_bench_takes_its_gaps_from_them_and_solves_nothing(tmp_path):
    log = tmp_path / "runs.jsonl"
    report = bench(carslib("Egito9e.car"), lambda instance: (range(9), [0] * 9), log=log, **QUICK)
    (row,) = report.rows
    assert (row.best_known, row.lower_bound, row.hits) == (644, 644, 0) and row.gap == pytest.approx(
        1 - 644 / row.best
    )
    assert "against known results: cars-mip's results." in str(report)
    assert len(log.read_text().splitlines()) == 1
    assert read_report(log, known=False).rows[0].lower_bound is None


@pytest.fixture
def log_on_egito(tmp_path):
    """Two invented runs on the instance whose optimum is 644. Keywords change the second."""

    def write_log(**changes):
        line = json.loads((ROOT / "tests" / "samples" / "bench-1.jsonl").read_text().splitlines()[0])
        (content,) = [it["fingerprint"] for it in table("fingerprints.csv") if it["instance"] == "Egito9e"]
        line |= {"fingerprint": content, "cost": 700, "lower_bound": None}
        (tmp_path / "runs.jsonl").write_text(
            f"{json.dumps(line)}\n{json.dumps(line | {'seed': 9} | changes)}\n"
        )
        return tmp_path / "runs.jsonl"

    return write_log


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cost": 385}, "has the cost 385 .* prove the lower bound 644"),
        ({"history": [[0.1, 385]]}, "has the cost 385"),
        ({"lower_bound": 650}, "proves the lower bound 650 .* have a tour for 644"),
    ],
)
def test_a_line_of_a_log_that_contradicts_them_is_named(log_on_egito, changes, message):
    with pytest.raises(InputError, match=f"line 2: 'old' {message}"):
        read_report(log_on_egito(**changes))
    assert read_report(log_on_egito(**changes), known=False).rows[0].runs == 2


def test_a_users_table_may_list_an_instance_by_its_files_name(ring, command, tmp_path):
    write(ring, "copy.json")
    (tmp_path / "mine.csv").write_text("instance,optimum\ncopy,10\n")
    (tmp_path / "tour.json").write_text(json.dumps({"tour": [0, 1, 2, 3, 4], "status": "optimal"}))
    done = command("verify copy.json tour.json --known mine.csv")
    assert "known optimal (mine.csv)" in done.words and "not confirmed" not in done.words


@pytest.mark.parametrize(
    ("bounds", "cost", "kind", "words"),
    [
        ((100, 100), 99, "impossible", "below the optimum 100"),
        ((100, 100), 100, "optimal", "optimal"),
        ((100, 100), 103, "above", "3.00% above the optimum 100"),
        ((90, 100), 89, "impossible", "below the lower bound 90"),
        ((90, 100), 90, "optimal", "a new best tour"),
        ((90, 100), 95, "new best", "a new best tour"),
        ((None, 100), 100, "best known", "best known"),
        ((90, None), 100, "possible", "the lower bound is 90"),
    ],
)
def test_a_cost_is_judged(bounds, cost, kind, words):
    verdict = Known(*bounds, "mine").judge(cost)
    assert verdict[0] == kind and words in verdict[1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("instance,optimum\nring,10\n", (10, 10)),
        ("My results\nName;Lower bound;Cost\nother;1;2\nring;8,5;12\n", (8.5, 12)),
        ("instance,cost\nring,14\nring,12\n", (None, 12)),
        ("instance,bound,cost\nRING.car,n/a,12\n", (None, 12)),
        ("instance,cities,cost\nring,6,12\n", None),
        ("instance,fingerprint,cost\nring,abc,12\n", None),
    ],
)
def test_a_users_table_is_read(ring, tmp_path, text, expected):
    (path := tmp_path / "mine.csv").write_text(text)
    found = verify(ring, range(5), known=path).known
    assert (found and (found.lower_bound, found.cost)) == expected


def test_an_earlier_report_or_log_holds_only_for_the_same_content(ring, tmp_path):
    bench(ring, "backtrack", log=tmp_path / "runs.jsonl", **QUICK).save(tmp_path / "report.csv")
    for path in (tmp_path / "runs.jsonl", tmp_path / "report.csv"):
        found = verify(Instance(ring.travel, ring.fee), Solution(range(5), [1] * 5), known=path).known
        assert found == Known(10, 10, str(path))
        assert verify(ring.with_contract("repeat"), range(5), known=path).known is None


def test_a_new_best_tour_and_a_refuted_table_are_noted(ring, command, tmp_path):
    (tmp_path / "best.csv").write_text("instance,cost\nring,12\n")
    (tmp_path / "false.csv").write_text("instance,optimum\nring,12\n")
    (tmp_path / "tour.txt").write_text("0 1 2 3 4")
    assert "a new best tour" in command("verify ring.json tour.txt --known best.csv").words
    assert "refutes the lower bound 12" in command("verify ring.json tour.txt --known false.csv").words
    line = "bench ring.json --method backtrack --runs 1 --log runs.jsonl --known"
    assert "a new best tour of ring: 10, against 12" in command(line, "best.csv").words
    assert "refute false.csv" in command(line, "false.csv").words


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("ring,10\n", "line 1: known results need a header"),
        ("instance,cost\na,3\nring,ten\n", "line 3: 'ten' must be a number"),
        ("instance   n/k  known  bound\nring       5/2    10*     10\n", "give its log, or its .csv"),
        ('{"tour": [0]}', "line 1: expected a table"),
        ("instance,lower_bound,cost\nring,11,10\n", "disagree"),
    ],
)
def test_a_bad_table_is_named(ring, tmp_path, text, message):
    (path := tmp_path / "mine.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        verify(ring, range(5), known=path)

import csv
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import product

import pytest

from cars_mip import InputError
from cars_mip.experiments import bench, read_report
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.known_results import KnownTable
from tests.support import ROOT

SAMPLES = ROOT / "tests" / "samples"
LOG = SAMPLES / "bench-1.jsonl"


def edited(tmp_path, edit):
    lines = [edit(json.loads(line)) for line in LOG.read_text().splitlines()]
    (tmp_path / "runs.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines if line))
    return tmp_path / "runs.jsonl"


def words(path):
    """A report's content, without its padding and its rules."""
    return [re.findall(r"[^\s|:-]+", line) for line in path.read_text().splitlines()]


def test_the_figures_of_the_sample_log():
    old, new, *_ = read_report(LOG).rows
    assert (old.method, old.costs, new.costs) == ("old", (120, 125, 160, 200), (100, 100, 110, 115))
    assert (old.best_known, old.lower_bound, old.hits, new.hits) == (100, 100, 0, 2)
    assert (new.mean, new.sd, new.best, new.seconds) == (106.25, 7.5, 100, 1.0)
    assert old.gap == pytest.approx((20 / 120 + 25 / 125 + 60 / 160 + 100 / 200) / 4)
    assert old.p_value is None and new.p_value < 0.05


def test_the_comparison_counts_wins_and_successes():
    (it,) = read_report(LOG).comparisons
    assert (it.method, it.rival, it.instances) == ("new", "old", 2)
    assert (it.wins, it.losses, it.successes, it.rival_successes) == (1, 0, 2, 1)
    assert it.p_value == 1  # One win and one tie are no evidence.


@pytest.mark.parametrize("suffix", [".txt", ".md", ".csv", ".tex"])
def test_each_format_keeps_the_table_of_its_sample(tmp_path, suffix):
    read_report(LOG).save(tmp_path / f"report{suffix}")
    assert words(tmp_path / f"report{suffix}") == words(SAMPLES / f"bench-report-2{suffix}")


@pytest.mark.parametrize("suffix", [".md", ".csv", ".tex"])
def test_each_wide_format_keeps_the_table_of_its_sample(tmp_path, suffix):
    read_report(SAMPLES / "bench-1-programs.jsonl").save(tmp_path / f"report{suffix}", wide=True)
    assert words(tmp_path / f"report{suffix}") == words(SAMPLES / f"bench-wide-report-2{suffix}")


@pytest.mark.parametrize("version", [1, 2])
def test_the_csv_of_each_format_gives_known_results(version):
    known = KnownTable(SAMPLES / f"bench-report-{version}.csv").named("hills")
    assert (known.cost, known.lower_bound) == (52.5, 50.5)


def first_release(tmp_path, ring, **changes):
    """Its instances are invented, so one of them becomes the ring. Its method "old" is GVND."""
    changes |= {"fingerprint": fingerprint(ring), "lower_bound": None}
    return edited(tmp_path, lambda line: line["instance"] == "coast" and line | changes)


QUICK = {"runs": 5, "bound_time": 0, "workers": 1}


def test_a_log_of_the_first_release_is_resumed(ring, tmp_path):
    log = first_release(tmp_path, ring, method_settings={"solver": "backtrack"})
    before = log.read_text()
    report = bench({"coast": ring}, "old=backtrack", time_limit=1, log=log, **QUICK)
    assert report.rows[0].costs == (120, 125, 160, 200, 10)
    assert len(log.read_text().removeprefix(before).splitlines()) == 1


@pytest.mark.parametrize("solver", ["gvnd", "ma", "mip"])
def test_the_runs_of_a_method_that_has_changed_are_not_mixed(ring, tmp_path, solver):
    log = first_release(tmp_path, ring, method_settings={"solver": solver})
    before = log.read_text()
    with pytest.raises(InputError, match=f"{solver} has changed: use another log, .*{solver}2={solver}"):
        bench({"coast": ring}, f"old={solver}", time_limit=1, log=log, **QUICK)
    assert log.read_text() == before
    assert f"old: its runs are from another release, in which {solver}" in str(read_report(log))


def test_an_old_log_of_equal_times_takes_further_methods_without_its_pacemaker(ring, tmp_path):
    log = first_release(tmp_path, ring, settings={"time_limit": None, "equal_time": "old", "threads": 1})
    bench({"coast": ring}, "backtrack", equal_time="old", log=log, **QUICK)
    assert {row.method: row.time_limit for row in read_report(log).rows} == {
        "old": 1,
        "new": 1,
        "backtrack": 1,
    }


def test_the_order_of_the_lines_and_doubled_lines_do_not_matter(tmp_path):
    (tmp_path / "runs.jsonl").write_text("\r\n".join(LOG.read_text().splitlines()[::-1] * 2))
    assert read_report(tmp_path / "runs.jsonl") == read_report(LOG)


def test_a_run_without_a_solution_ranks_last(tmp_path):
    nothing = {"status": "unknown", "cost": None}
    report = read_report(edited(tmp_path, lambda line: line | nothing if line["method"] == "new" else line))
    assert (report.rows[1].mean, report.rows[1].hits) == (None, 0)
    assert (report.comparisons[0].losses, report.comparisons[0].successes) == (2, 0)
    assert "0/4" in str(report)


def test_overruns_are_noted(tmp_path):
    assert "old: 8 of its runs overran" in str(
        read_report(edited(tmp_path, lambda line: line | {"seconds": 9}))
    )


def test_a_cost_below_a_proven_bound_is_named(tmp_path):
    with pytest.raises(InputError, match="line 5: 'new' has the cost 100 on 'coast', but line 1 proves"):
        read_report(edited(tmp_path, lambda line: line | {"lower_bound": 101}))


def test_logs_of_different_experiments_joined_into_one_are_refused(tmp_path):
    log = edited(tmp_path, lambda line: line | {"time_limit": 1 + line["seed"]})
    with pytest.raises(InputError, match="would mix"):
        read_report(log)


@pytest.mark.parametrize("fault", [{"cost": "low"}, {"cost": float("nan")}, {"seed": None}, {"role": []}])
def test_a_damaged_line_is_named(tmp_path, fault):
    with pytest.raises(InputError, match="line 2: "):
        read_report(edited(tmp_path, lambda line: line | fault if line["seed"] == 1 else line))


def test_a_name_stays_text_in_every_format(tmp_path):
    name = "=a|b_\\x & 5%\x1b[31m<i>"
    report = read_report(
        edited(tmp_path, lambda line: line["instance"] == "coast" and line | {"instance": name})
    )
    assert all("\x1b" not in report.render(format) for format in ("text", "markdown", "csv", "latex"))
    assert r"=a\|b\_\\x \& 5%\\x1b\[31m\<i\>" in report.render("markdown")
    assert r"=a\textbar{}b\_\textbackslash{}x \& 5\%" in report.render("latex")
    assert next(csv.DictReader(report.render("csv").splitlines()))["instance"].startswith("'=a|b")


def command(*words, cwd):
    argv = [sys.executable, "-m", "cars_mip", "bench", *map(str, words)]
    return subprocess.run(argv, cwd=cwd, capture_output=True, text=True)


def test_the_command_reports_from_a_log_alone(tmp_path):
    done = command("--log", LOG, "--format", "csv", "-o", "t.tex", "--plot", "gaps.svg", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, read_report(LOG).render("csv"))
    assert "1 run failed" in done.stderr
    assert (tmp_path / "t.tex").read_text() == read_report(LOG).render("latex")
    assert "<svg" in (tmp_path / "gaps.svg").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "give instances"),
        ("towns10", "at least one method"),
        ("--log missing.jsonl", "cannot read"),
        ("--log runs.txt -o runs.txt", "would overwrite the log"),
        ("--log runs.txt -o table.docx", "cannot tell the format"),
    ],
)
def test_the_command_refuses_bad_usage(tmp_path, words, message):
    shutil.copy(LOG, tmp_path / "runs.txt")
    done = command(*words.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("words", "kept", "message"),
    [
        ("--known old.csv -o old.csv", "old.csv", "the file of --known"),
        ("towns10 --import a=theirs -o theirs/towns10.txt", "theirs/towns10.txt", "a file of --import"),
        ("-o other.txt", "other.txt", "a log of bench"),
        ("-o theirs/towns10.txt", "theirs/towns10.txt", "does not recognise as a report"),
    ],
)
def test_no_output_replaces_an_input_or_a_file_of_another_kind(tmp_path, words, kept, message):
    shutil.copy(SAMPLES / "bench-report-1.csv", tmp_path / "old.csv")
    for name in ("runs.jsonl", "other.txt"):
        shutil.copy(LOG, tmp_path / name)
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs" / "towns10.txt").write_text("0 2 1 3 9 7 4 5 8 6\n")
    before = (tmp_path / kept).read_bytes()
    done = command("--log", "runs.jsonl", *words.split(), cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr and (tmp_path / kept).read_bytes() == before


def test_a_dash_is_stdout(tmp_path):
    done = command("--log", LOG, "--format", "csv", "-o", "-", cwd=tmp_path)
    assert done.stdout == read_report(LOG).render("csv") and not list(tmp_path.iterdir())


def test_a_name_like_a_number_stays_as_it_is_and_an_empty_report_is_shown(tmp_path):
    log = edited(tmp_path, lambda line: line["instance"] == "coast" and line | {"instance": "1e3"})
    report = read_report(log)
    empty = replace(report, rows=(), comparisons=(), ranking=None)
    for format, wide in product(("text", "markdown", "csv", "latex"), (False, True)):
        assert "1e3" in report.render(format, wide=wide) and "instance" in empty.render(format, wide=wide)

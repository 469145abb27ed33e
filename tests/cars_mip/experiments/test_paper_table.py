"""The wide table, the tests across instances, and the pictures, from logs with invented runs."""

import csv
import json
import re
from itertools import product

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from cars_mip import InputError
from cars_mip.experiments import read_report
from cars_mip.plots import KINDS, plot_convergence, plot_gaps, plot_profile, plot_target, save_plot
from tests.support import ROOT

OLD_LOG = ROOT / "tests" / "samples" / "bench-1.jsonl"
NEW_LOG = OLD_LOG.with_name("bench-1-programs.jsonl")
FALSE = {"status": "failed", "cost": None, "error": "its claimed cost is 1, but the real cost is 2."}
CRASHED = FALSE | {"error": "it ended with exit status 1"}


@pytest.fixture
def log_of(tmp_path):
    """From {method: {instance: runs}}. A run is its cost, or some keys of its line."""

    def write(methods):
        model, lines = json.loads(OLD_LOG.read_text().splitlines()[0]), []
        for column, (method, instances) in enumerate(methods.items()):
            for row, (instance, runs) in enumerate(instances.items()):
                for seed, run in enumerate(runs):
                    place = {"method": method, "instance": instance, "seed": seed, "position": [row, column]}
                    lines.append(
                        model
                        | place
                        | {"fingerprint": instance}
                        | (run if isinstance(run, dict) else {"cost": run})
                    )
        (tmp_path / "runs.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
        return tmp_path / "runs.jsonl"

    return write


def steps(*history):
    return {"cost": history[-1][1], "history": history}


def curves(draw, report, **options):
    return {
        line.get_label().strip(): line.get_xydata()
        for line in draw(report, Figure().add_subplot(), **options).lines
    }


def at(curve, x):
    return curve[np.searchsorted(curve[:, 0], x, side="right") - 1, 1]


def test_the_wide_table_has_a_row_for_each_instance_and_one_of_means(log_of):
    proven = steps([0.25, 100]) | {"lower_bound": 100}
    report = read_report(
        log_of(
            {
                "a": {"p": [proven, steps([0.1, 150], [0.75, 125])], "q": [steps([0.1, 50])] * 2},
                "b": {"p": [110, 110], "q": [50, 50]},
            }
        )
    )
    assert re.sub(" +", " ", report.render("markdown", wide=True)).splitlines()[4:7] == [
        r"| p | 5/2 | 100\* | **100** | 112.5 | 10.00 | 0.50 | 110 | **110.0** | 9.09 | - |",
        "| q | 5/2 | 50 | **50** | **50.0** | - | 0.10 | **50** | **50.0** | - | - |",
        "| mean | | | **75.0** | 81.2 | 10.00 | 0.30 | 80.0 | **80.0** | **9.09** | - |",
    ]
    assert r"& \multicolumn{4}{c}{a} & \multicolumn{4}{c}{b} \\" in report.render("latex", wide=True)
    assert r"\textbf{110.0}" in report.render("latex", wide=True) and "[110.0]" in report.render(wide=True)
    assert next(csv.DictReader(report.render("csv", wide=True).splitlines()))["b mean"] == "110.0"


def test_many_methods_stand_in_panels_that_fit_a_page(log_of):
    report = read_report(log_of({name: {"p": [20 - at]} for at, name in enumerate("abcdefg")}))
    titles = [line for line in report.render("latex", wide=True).splitlines() if "multicolumn" in line]
    assert [line.count("multicolumn") for line in titles] == [3, 3, 1]
    assert re.findall(r"\[(\d+)\]", report.render(wide=True)) == ["14"]
    assert len(report.render("csv", wide=True).splitlines()) == 3


def test_the_sample_log_with_every_key_is_read():
    exact, program, imported = read_report(NEW_LOG).rows[:3]
    assert exact.statistics["root_bound"] <= exact.best == 904 and len(program.histories[0]) > 1
    assert (imported.costs, imported.seconds) == ((904,), 1.5)


def test_a_method_does_not_win_a_mean_by_its_missing_runs(log_of):
    report = read_report(
        log_of({"a": {"p": [110, 110], "q": [900, 900]}, "b": {"p": [100, FALSE], "q": [FALSE] * 2}})
    )
    p, _, means = list(csv.DictReader(report.render("csv", wide=True).splitlines()))
    assert (p["b mean"], means["a mean"], means["b mean"]) == ("100.0 (1/2)", "505.0", "")
    assert "[110.0]" in report.render(wide=True) and "[100.0" not in report.render(wide=True)


@pytest.mark.parametrize(("failure", "losses", "ranks"), [(FALSE, 1, [1, 2]), (CRASHED, 0, [2, 1])])
def test_a_false_run_ranks_last_and_a_crash_is_left_out(log_of, failure, losses, ranks):
    report = read_report(log_of({"a": {"p": [110] * 8}, "b": {"p": [100] + [failure] * 7}}))
    assert report.comparisons[0].losses == losses and list(report.ranking.mean_ranks.values()) == ranks


@pytest.mark.parametrize("seed", range(3))
def test_the_tests_across_instances_agree_with_scipy(log_of, seed):
    costs = np.random.default_rng(seed).integers(1000, 1100, (4, 15, 2)) + 15 * np.arange(4)[:, None, None]
    methods = {
        name: {f"i{at}": it for at, it in enumerate(own)}
        for name, own in zip("abcd", costs.tolist(), strict=True)
    }
    report = read_report(log_of(methods))
    gaps = (1 - costs.min(axis=(0, 2))[:, None] / costs).mean(axis=2)
    for it in report.comparisons:
        ours, theirs = (gaps["abcd".index(name)] for name in (it.method, it.rival))
        assert it.wilcoxon_p == pytest.approx(stats.wilcoxon(ours, theirs).pvalue)
    ranks = stats.rankdata(gaps, axis=0).mean(axis=1)
    assert list(report.ranking.mean_ranks.values()) == pytest.approx(ranks)
    assert report.ranking.p_value == pytest.approx(stats.friedmanchisquare(*gaps).pvalue)
    signs = np.array(list(product((1, -1), repeat=15)))
    baseline, *others = stats.rankdata(gaps, axis=0)
    raw = [(abs(signs @ (own - baseline)) >= abs(sum(own - baseline))).mean() for own in others]
    holm = [min(1, max(q * (3 - place) for place, q in enumerate(sorted(raw)) if q <= p)) for p in raw]
    assert list(report.ranking.holm_p.values()) == pytest.approx(holm)


def test_methods_that_always_tie_differ_by_no_test(log_of):
    report = read_report(log_of({name: {"p": [5], "q": [7]} for name in "abc"}))
    assert {report.ranking.p_value, *report.ranking.holm_p.values(), report.comparisons[0].wilcoxon_p} == {1}


def test_a_report_is_narrowed_and_gets_another_baseline(log_of, command):
    log = log_of(
        {name: {"p": [cost], "q": [2 * cost]} for name, cost in zip("abc", (10, 11, 12), strict=True)}
    )
    report = read_report(log, only=["b", "c", "q"], baseline="c")
    assert [(row.instance, row.method, row.best_known) for row in report.rows] == [
        ("q", "c", 20),
        ("q", "b", 20),
    ]
    assert command("bench --only b --only c --only q --baseline c --log", log).out == str(report)


def test_the_false_runs_of_an_earlier_build_do_not_count(log_of):
    runs = [
        {"cost": 100, "program_hash": "new"},
        FALSE | {"program_hash": "old"},
        FALSE | {"program_hash": "new"},
    ]
    (row,) = read_report(log_of({"a": {"p": runs}})).rows
    assert (row.runs, row.wrong) == (2, 1)


def test_statistics_are_further_columns(log_of):
    runs = [
        {"statistics": {"nodes": nodes, "cuts": {"comb": 4, "reach": nodes}, "root_bound": None}}
        for nodes in (1, 5)
    ]
    report = read_report(log_of({"a": {"p": runs}}))
    (row,) = csv.DictReader(report.render("csv", columns=["nodes,cuts", "root_bound"]).splitlines())
    assert (row["nodes"], row["cuts"], row["root_bound"]) == ("3.0", "7.0", "")
    assert report.render(wide=True, columns=["nodes"]).splitlines()[3].endswith(" 3.0")


def exact(cost, bound, seconds):
    status = "optimal" if cost == bound else "feasible"
    run = {"cost": cost, "lower_bound": bound, "status": status, "seconds": seconds}
    return run | {"method_settings": {"solver": "auto"}, "statistics": {"nodes": 7}}


def test_an_exact_method_shows_its_own_proofs_bound_and_gap(log_of, tmp_path):
    (known := tmp_path / "known.csv").write_text("instance,optimum\np,100\n")
    methods = {
        "open": {"p": [exact(100, 80, 1.0), exact(100, 90, 1.0)]},
        "half": {"p": [exact(100, 100, 0.25), exact(100, None, 1.0)]},
        "heuristic": {"p": [125, 125]},
    }
    report = read_report(log_of(methods), known=known)
    figures = [(it.known_bound, it.lower_bound, it.proofs, it.proof_seconds, it.gap) for it in report.rows]
    assert figures == [
        (100, 85, 0, None, pytest.approx(0.15)),
        (100, 50, 1, 0.25, 0.5),
        (100, 100, None, None, 0.2),
    ]
    for wide in (False, True):
        for format in ("text", "markdown", "latex"):
            text = report.render(format, wide=wide)
            assert re.search(r"15\.00\b.*\b0/2\W+85\.00\W+7\.0\W+-", text), text
    wide = next(csv.DictReader(report.render("csv", wide=True).splitlines()))
    assert (wide["known"], wide["open bound"], wide["half to proof"]) == ("100*", "85.00", "0.25")
    long = next(csv.DictReader(report.render("csv").splitlines()))
    assert [long[it] for it in ("known_bound", "lower_bound", "proofs", "nodes")] == ["100", "85", "0", "7.0"]


def test_a_time_out_is_not_solved_in_the_profile_of_times(log_of):
    methods = {
        "proves": {"p": [exact(100, 100, 0.5)], "q": [exact(50, 50, 0.5)]},
        "open": {"p": [exact(100, 90, 0.7)], "q": [exact(50, 50, 0.6)]},
        "stopped": {"p": [100], "q": [50]},
    }
    profile = curves(plot_profile, read_report(log_of(methods)))
    assert [profile[name][-1, 1] for name in methods] == [100, 50, 0]


def test_the_curves_are_those_of_the_runs(log_of):
    methods = {
        "a": {"p": [steps([0.1, 200], [0.4, 100]), steps([0.2, 125])], "q": [steps([0.1, 50])] * 2},
        "b": {"p": [steps([0.3, 225]), steps([0.3, 225])], "q": [steps([0.5, 50]), FALSE]},
    }
    report = read_report(log_of(methods))
    mean_gap = curves(plot_convergence, report)["a"]
    assert np.isnan(at(mean_gap, 0.15)) and [at(mean_gap, x) for x in (0.3, 0.9)] == pytest.approx([17.5, 5])
    reached = curves(plot_target, report)
    assert [at(reached["a"], x) for x in (0.09, 0.3, 0.9)] == [0, 50, 75] and at(reached["b"], 0.9) == 25
    assert at(curves(plot_target, report, target=0.2)["a"], 0.9) == 100
    profile = curves(plot_profile, report)
    assert [at(profile["b"], x) for x in (1.9, 2.05)] == [0, 50] and at(profile["a"], 1) == 100


def test_a_legend_counts_the_runs_that_a_picture_leaves_out(log_of):
    report = read_report(log_of({"a": {"p": [100, FALSE, CRASHED]}}))
    assert "a (1/3 runs)" in curves(plot_gaps, report) and "a (1/3 runs)" in curves(plot_convergence, report)
    assert "a (2/3 runs)" in curves(plot_target, report)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_each_picture_is_drawn_of_an_old_log_and_of_failures(log_of, tmp_path, kind):
    for log, name in ((OLD_LOG, "old"), (log_of({"_$x$": {"p": [FALSE]}, "b": {"p": [CRASHED]}}), "_$x$")):
        save_plot(read_report(log), tmp_path / "a.svg", kind)
        assert name in (tmp_path / "a.svg").read_text().replace("\\$", "$")


def test_the_command_draws_several_pictures(command, tmp_path):
    done = command(
        "bench --plot a=b.svg --plot target=t.svg --target 0.05 --plot profile=p.svg --log", OLD_LOG
    )
    assert done.status == 0
    for name, label in (("a=b", "gap to the"), ("t", "within 5%"), ("p", "multiple")):
        assert label in (tmp_path / f"{name}.svg").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--only nwe", "no method or instance 'nwe'"),
        ("--only new --baseline old", "baseline must be one of the methods (new)"),
        ("--only new towns10", "--only narrows"),
        ("--columns node", "did you mean 'nodes'"),
        ("--plot profil=a.png", "unknown plot 'profil'"),
        ("--plot a.png --plot target=a.png", "would overwrite the file of --plot"),
        ("--target 5", "0.01 is 1%"),
    ],
)
def test_bad_options_of_a_report_are_refused(command, words, message):
    done = command(f"bench {words} --log", OLD_LOG)
    assert (done.status, done.out) == (2, "") and message in done.err


def test_an_unknown_kind_of_picture_is_refused(tmp_path):
    with pytest.raises(InputError, match="unknown plot 'pie'"):
        save_plot(read_report(OLD_LOG), tmp_path / "a.png", "pie")

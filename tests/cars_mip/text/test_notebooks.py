"""What a notebook shows: HTML tables, and the progress of a long run."""

import sys
import time
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from cars_mip import Solution, generate, solve, verify
from cars_mip.experiments import bench

AWKWARD = "<script>$a & b$</script>"


def rows_of(shown):
    """It also fails unless the tags are balanced and every text is escaped."""
    page = ElementTree.fromstring(shown._repr_html_())
    assert {element.tag for element in page.iter()} <= {
        "div",
        "p",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
        "b",
    }
    return [["".join(cell.itertext()) for cell in row] for row in page.iter("tr")]


def test_a_user_s_names_stay_text_in_every_table(ring):
    trip = ring.replace(name=AWKWARD, city_names=[AWKWARD, *"BCDE"], car_names=["red", AWKWARD])
    assert ["base", AWKWARD] in rows_of(trip) and ["red", "1 to 9", "1 to 2", "5", "5"] in rows_of(trip)
    rows = rows_of(result := solve(trip, alternatives=2))
    assert ["status", "optimal"] in rows and ["red", AWKWARD, "C", "2", "1", f"{AWKWARD} > B > C"] in rows
    assert ["2", str(result.alternatives[1].cost)] in [row[:2] for row in rows]
    assert ["verdict", "PASSED"] in rows_of(verify(trip, result))
    assert ["violation", f"city {AWKWARD} is visited 2 times"] in rows_of(
        verify(trip, Solution([0, 1, 0], [0] * 3))
    )
    report = bench(trip, {AWKWARD: lambda _: [0, 1, 2, 3, 4]}, runs=1, bound_time=0, workers=1)
    assert rows_of(report)[1].count(AWKWARD) == 2


def test_a_schedule_a_quota_and_no_tour(ring, cut_off):
    assert any("arrival" in row for row in rows_of(solve(ring.replace(durations=1, per_day=2))))
    assert any("bonus" in row for row in rows_of(solve(ring.replace(bonus=[1] * 5, quota=3))))
    assert rows_of(solve(cut_off))[0][1].startswith("infeasible")


def test_what_is_large_is_cut():
    assert "The first 60 of 70 rows" in generate(5, 70)._repr_html_()
    assert len(generate(1000, 1)._repr_html_()) < 3000


@pytest.mark.parametrize(("in_kernel", "seconds"), [(True, 0.7), (True, 0), (False, 0.7)])
def test_only_a_long_run_in_a_notebook_shows_its_progress(ring, use_solver, monkeypatch, in_kernel, seconds):
    shown = []

    def display(bundle, raw, display_id):
        shown.append(("new", bundle["text/plain"]))
        return SimpleNamespace(update=lambda bundle, raw: shown.append(("update", bundle["text/plain"])))

    shell = SimpleNamespace(kernel=None) if in_kernel else SimpleNamespace()
    ipython = SimpleNamespace(get_ipython=lambda: shell, display=SimpleNamespace(display=display))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setattr("cars_mip.solving.notebook._QUIET_SECONDS", 0.6)
    use_solver(lambda tracker: time.sleep(seconds))
    solve(ring, "search", start=[0, 1, 2, 3, 4])
    if in_kernel and seconds:
        assert [kind for kind, _ in shown].count("new") == 1
        assert "best 10   lower bound -" in shown[0][1] and shown[-1] == ("update", "")
    else:
        assert not shown

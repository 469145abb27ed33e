import io
import re

import pytest
from rich.cells import cell_len

import cars_mip
from cars_mip import Instance, Result, Solution
from cars_mip.cli.terminal import Terminal
from cars_mip.result import HeuristicResult, Progress, write_result
from cars_mip.text.numbers import format_gap
from cars_mip.text.page import Page


def report(instance, solution, encoding="utf-8", **more):
    page = Page(80, encoding)
    cost = cars_mip.evaluate(instance, solution).cost
    write_result(
        page,
        Result(instance=instance, method="auto", status="feasible", cost=cost, solution=solution, **more),
    )
    return str(page)


def test_300_cities_fit_80_columns_with_none_left_out():
    text = report(cars_mip.generate(300, 3), Solution(range(300), [0] * 100 + [1] * 100 + [2] * 100))
    assert max(map(len, text.splitlines())) <= 80
    assert list(map(int, re.findall(r"(\d+) >", text))) == list(range(300))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "ascii"])
def test_awkward_names_stay_whole_and_harmless(ring, encoding):
    names = [
        "São Gonçalo do Amarante e Arredores",
        "[bold]B{0}",
        "東京" * 5 + " Central WorkerState",
        "D\x1b[2J",
        "E",
    ]
    instance = Instance(ring.travel, ring.fee, city_names=names, car_names=["a rather large red car", "blue"])
    text = report(instance, Solution(range(5), (0, 0, 1, 1, 1)), encoding)
    assert text.encode(encoding) and "\x1b" not in text
    assert max(map(cell_len, text.splitlines())) <= 80
    assert "[bold]B{0} >" in text and "do Amarante e Arredores >" in text


def test_heuristics_show_their_gap(ring):
    runs = {"gvnd": HeuristicResult(14, 0.5, 2 / 7), "ma": HeuristicResult(None, 0, None)}
    words = " ".join(report(ring, Solution(range(5), [1] * 5), heuristics=runs).split())
    assert "GVND 14 0.50 s 28.57% MA no tour" in words


def test_an_open_gap_never_reads_as_zero():
    assert [format_gap(gap) for gap in (0, 1e-7, 0.0123, None)] == ["0.00%", "<0.01%", "1.23%", "-"]


def test_progress_in_a_log_is_rare(ring):
    terminal = Terminal(io.StringIO(), log := io.StringIO())
    for now in ((1, 5, 14), (11, 7, 14), (12, 8, 14), (23, 8, 10), (40, 8, 10)):
        terminal.progress(ring, Progress(*now))
    assert [line.split()[0] for line in log.getvalue().splitlines()] == ["11.0", "23.0"]


def test_printing_a_result_shows_what_the_command_shows(command, ring, use_solver, capfd):
    def solver(tracker):
        tracker.offer(range(5), [0, 0, 1, 1, 1])

    use_solver(solver)
    shown = command("solve ring.json").out
    print(result := cars_mip.solve(ring))
    printed = capfd.readouterr().out
    assert "A > B > C" in printed
    assert re.sub(r"[\d.]+ s ", "", printed) == re.sub(r"[\d.]+ s ", "", shown)
    assert repr(result).startswith("Result(method='auto', status='feasible', cost=10,")


def test_a_result_prints_where_its_names_cannot_be_encoded(ring, monkeypatch):
    instance = Instance(ring.travel, ring.fee, name="東京")
    monkeypatch.setattr("sys.stdout", out := io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    print(Result(instance=instance, method="search", status="unknown"))
    assert out.buffer.getvalue().startswith(rb"\u6771\u4eac: 5 cities")

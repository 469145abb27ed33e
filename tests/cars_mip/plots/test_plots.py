import numpy as np
import pytest
from matplotlib.figure import Figure

from cars_mip import InputError, Instance, Result, Solution, evaluate
from cars_mip.experiments import read_report
from cars_mip.plots import check_plot_path, plot_bounds, plot_gaps, plot_route, save_plot
from cars_mip.plots.layout import layout
from cars_mip.result import Progress
from tests.support import ROOT, random_instance

pytestmark = pytest.mark.filterwarnings("error")

POINTS = np.array([[0, 0], [30, 0], [60, 10], [50, 40], [10, 30]])
DISTANCES = np.linalg.norm(POINTS[:, None] - POINTS, axis=2).round()
TRIP = Solution([0, 1, 2, 3, 4], [1, 1, 0, 0, 0])


def five_cities(**options):
    return Instance([DISTANCES, 2 * DISTANCES], [np.full((5, 5), 7), np.full((5, 5), 9)], **options)


def result(instance, solution=TRIP):
    cost = evaluate(instance, solution).cost
    history = (Progress(0.1, None, cost + 5), Progress(0.2, 0, cost + 5), Progress(0.5, 0, cost))
    known = {"cost": cost, "lower_bound": 0, "gap": 1.0, "solution": solution, "history": history}
    return Result(instance=instance, method="auto", status="feasible", seconds=1.0, **known)


def axes():
    return Figure().add_subplot()


def test_the_route_has_a_colour_for_each_car_and_marks_base_switch_and_fees():
    ax = plot_route(five_cities(coordinates=POINTS), TRIP, axes())
    first, second = ax.lines
    assert first.get_xydata().tolist() == POINTS[[0, 1, 2]].tolist()
    assert second.get_xydata().tolist() == POINTS[[2, 3, 4, 0]].tolist()
    assert first.get_color() != second.get_color()
    marks = {it.get_label(): it.get_offsets().tolist() for it in ax.collections}
    assert (marks["base"], marks["switch of car"]) == ([[0, 0]], [[60, 10]])
    fees = {text.get_text(): tuple(text.xy) for text in ax.texts if text.get_text().startswith("fee")}
    assert fees == {"fee 9": (60, 10), "fee 7": (0, 0)}


def test_without_coordinates_distances_follow_the_costs():
    road_open = np.ones((2, 5, 5), bool)
    road_open[:, [0, 2], [2, 0]] = False
    points = layout(five_cities(road_open=road_open), TRIP).points
    assert np.linalg.norm(points[:, None] - points, axis=2) == pytest.approx(DISTANCES, abs=3)


def test_costs_that_fit_no_map_give_a_ring():
    costs = np.random.default_rng(0).integers(1, 100, (2, 60, 60))
    places = layout(Instance(costs, costs), Solution(range(60), [0] * 60))
    assert places.kind == "ring" and np.linalg.norm(places.points, axis=1) == pytest.approx(1)


def test_a_map_does_not_break_at_the_date_line_or_stretch_with_latitude():
    coordinates = [[178, 59], [179, 60], [-179, 61], [-178, 60], [180, 59]]
    places = layout(five_cities(coordinates=coordinates, geographic=True), TRIP)
    assert np.ptp(places.points[:, 0]) == 4 and places.aspect == pytest.approx(2)


@pytest.mark.parametrize("seed", range(15))
def test_any_small_instance_can_be_drawn(seed):
    assert np.isfinite(layout(random_instance(seed), None).points).all()
    instance = random_instance(seed, variants=False)
    solution = Solution(range(instance.num_cities), [0] * instance.num_cities)
    assert len(plot_route(instance, solution, axes()).lines) == 1


def test_both_bounds_are_drawn_up_to_the_end():
    run = result(five_cities())
    lines = {line.get_label(): line.get_xydata()[-1].tolist() for line in plot_bounds(run, axes()).lines}
    assert lines[f"best cost: {run.cost}"] == [1, run.cost] and lines["lower bound: 0"] == [1, 0]


def test_the_gaps_are_those_of_the_report():
    report = read_report(ROOT / "tests" / "samples" / "bench-1.jsonl")
    (old,) = [line for line in plot_gaps(report, axes()).lines if line.get_label().strip() == "old"]
    assert list(old.get_xdata()) == pytest.approx([100 * row.gap for row in report.rows[::2]])


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")])
def test_each_format_is_written_whatever_the_names(tmp_path, name, magic):
    names = [r"$\nonsense{$", "東京", "a\x1b[0m", "<b>&", "x" * 500]
    save_plot(result(five_cities(name="$^$", city_names=names, car_names=["_van", "$$"])), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_a_result_without_a_solution_can_be_drawn(tmp_path):
    save_plot(Result(instance=five_cities(), method="auto", status="infeasible"), tmp_path / "a.svg")
    assert "no solution and no bound" in (tmp_path / "a.svg").read_text()


def test_bad_input_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        check_plot_path(tmp_path / "a.gif")
    with pytest.raises(InputError, match="folder does not exist"):
        check_plot_path(tmp_path / "missing" / "a.png")
    with pytest.raises(InputError, match="infeasible"):
        plot_route(five_cities(), Solution([0, 1], [0, 0]), axes())


@pytest.mark.parametrize("solution", [Solution([0, 3, 1], [0, 0, 1]), Solution([0, 3], [0, 1])])
def test_the_cities_left_out_have_their_own_mark(solution):
    left_out = sorted({*range(5)} - {*solution.tour})
    ax = plot_route(five_cities(coordinates=POINTS, bonus=[1] * 5, quota=2), solution, axes())
    marks = {it.get_label(): it.get_offsets().tolist() for it in ax.collections}
    assert marks[label := f"left out ({len(left_out)})"] == POINTS[left_out].tolist()
    assert label in [text.get_text() for text in ax.get_legend().texts]

    ring = layout(Instance(np.zeros((2, 5, 5), int), 0, bonus=[1] * 5, quota=2), solution)
    radii = np.linalg.norm(ring.points, axis=1)
    assert ring.kind == "ring" and np.flatnonzero(radii < 0.9).tolist() == left_out

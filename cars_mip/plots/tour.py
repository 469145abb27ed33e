"""The picture of a trip: the tour coloured by car, the base, the switches, the fees, the cities left out."""

from collections import Counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cars_mip.instances import Evaluation, InputError, Instance, Solution, evaluate
from cars_mip.plots.layout import LabelPlacer, MapLayout, Points, layout
from cars_mip.plots.style import GREY, INK, colour, lighten_frame, new_axes, plain
from cars_mip.text.numbers import format_cost
from cars_mip.text.quota import describe_visits
from cars_mip.text.schedule import schedule_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: With more cities than this, only the base and the switches are named.
_ALL_NAMED = 35
#: With more rentals than this, their fees would hide the tour; the legend still has the sums.
_ALL_FEES = 16
_CAPTIONS = {
    "costs": "No coordinates: distances follow the travel costs.",
    "ring": "No coordinates: cities in the order of the trip; a longer leg costs more.",
}


class _Map(NamedTuple):
    ax: "Axes"
    places: MapLayout
    #: The cities' places on the page, in typographic points.
    page: Points
    placer: LabelPlacer

    def label(self, text: str, city: int, size: Points, distances: tuple[float, ...], **style: Any) -> None:
        x, y = self.places.points[city]
        across, upwards = self.placer.place(self.page[city], size, distances)
        style |= {"textcoords": "offset points", "ha": "center", "va": "center", "size": 8.5, "zorder": 6}
        self.ax.annotate(text, (x, y), (across, upwards), **style)


def plot_route(instance: Instance, solution: Solution | None, ax: "Axes | None" = None) -> "Axes":
    """Draw a feasible solution, or only the cities for ``None``, and return the axes."""
    evaluation = None if solution is None else evaluate(instance, solution)
    if evaluation is not None and not evaluation.feasible:
        raise InputError(f"cannot draw an infeasible solution: {evaluation.violations[0]}")
    ax = ax or new_axes(7, 7)
    places = layout(instance, solution)
    to_page, frame = _frame(ax, places, solution is not None)
    stops = [] if solution is None else [*solution.tour, solution.tour[0]][: len(solution.cars) + 1]
    chart = _Map(ax, places, to_page, LabelPlacer(to_page, to_page[stops], frame))

    dot = float(np.clip(700 / instance.num_cities, 1.5, 22))
    x, y = places.points.T
    left_out = describe_visits(instance, solution).get("left_out") or []
    ax.scatter(np.delete(x, left_out), np.delete(y, left_out), s=dot, color=INK, linewidths=0, zorder=3)
    switches = [] if solution is None else [rental.rented_at for rental in solution.rentals[1:]]
    if solution is not None and evaluation is not None:
        _draw_rentals(chart, instance, solution, evaluation)
    outlined: dict[str, Any] = {"edgecolors": INK, "linewidths": 1.2, "zorder": 5}
    ax.scatter(
        x[instance.base], y[instance.base], s=280, marker="*", color="#ffd23f", label="base", **outlined
    )
    ends = [] if instance.end is None else [instance.end]
    if ends:
        ax.scatter(x[ends], y[ends], s=90, marker="s", color="#ffd23f", label="end", **outlined)
    if switches:
        ax.scatter(
            x[switches], y[switches], s=55, marker="D", color="white", label="switch of car", **outlined
        )
    if left_out:
        crosses: dict[str, Any] = {"s": max(9, 1.6 * dot), "marker": "x", "linewidths": 1.3, "zorder": 3}
        ax.scatter(x[left_out], y[left_out], color=GREY, label=f"left out ({len(left_out)})", **crosses)
    for city in (instance.base, *ends, *switches):
        chart.placer.reserve(to_page[city], np.array([10.0, 10.0]))

    _name_cities(chart, instance, ends + switches, left_out)
    if solution is not None and evaluation is not None and len(switches) < _ALL_FEES:
        _label_fees(chart, instance, solution, evaluation)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.05), ncols=2, frameon=False, fontsize=9)
    return ax


def _frame(ax: "Axes", places: MapLayout, has_tour: bool) -> tuple[Points, Points]:
    """Fill the axes without distortion. Return the cities' places on the page, and its size, in points."""
    box = ax.get_position(original=True)
    whole = ax.figure.bbox
    frame = np.array([box.width * whole.width, box.height * whole.height]) * 72 / ax.figure.dpi
    stretch = np.array([1.0, places.aspect])
    low, high = places.points.min(axis=0), places.points.max(axis=0)
    margin = 1.3 if len(places.points) <= _ALL_NAMED or places.kind == "ring" else 1.14
    per_point = ((high - low) * stretch / frame).max() * margin / stretch
    corner = (low + high - per_point * frame) / 2
    ax.set_xlim(corner[0], corner[0] + per_point[0] * frame[0])
    ax.set_ylim(corner[1], corner[1] + per_point[1] * frame[1])
    ax.set_aspect(places.aspect)

    lighten_frame(ax)
    if places.kind == "globe":
        ax.xaxis.set_major_formatter(lambda degrees, _: _degrees((degrees + 180) % 360 - 180, "EW"))
        ax.yaxis.set_major_formatter(lambda degrees, _: _degrees(degrees, "NS"))
        ax.grid(color="#eeeeee")
    else:
        ax.set_axis_off()
    if places.kind == "costs" or (places.kind == "ring" and has_tour):
        ax.text(0.5, -0.03, _CAPTIONS[places.kind], transform=ax.transAxes, ha="center", size=8, color=GREY)
    return (places.points - corner) / per_point, frame


def _degrees(degrees: float, sides: str) -> str:
    return f"{abs(round(degrees, 6)):g}°{sides[int(degrees < 0)] if degrees else ''}"


def _draw_rentals(chart: _Map, instance: Instance, solution: Solution, evaluation: Evaluation) -> None:
    ax, places, page, _ = chart
    points = places.points
    width = 4.0 if places.kind == "ring" else float(np.clip(28 / np.sqrt(instance.num_cities), 0.6, 2.4))
    priced = list(zip(solution.rentals, evaluation.rental_costs, strict=True))
    days_prices = Counter[int]()
    for rental, legs in zip(solution.rentals, schedule_of(instance, solution), strict=False):
        days_prices[rental.car] += sum(leg.price for leg in legs)
    for rental in solution.rentals:
        route, shade = list(rental.route), colour(rental.car)
        own = [(other, costs) for other, costs in priced if other.car == rental.car]
        travel, fee = (format_cost(instance, sum(costs[part] for _, costs in own)) for part in (0, 1))
        name = instance.car_names[rental.car]
        # The prefix also keeps a name that starts with "_" in the legend.
        name = f"car {name}" if name.isdigit() or name.startswith("_") else name
        days = f", days {format_cost(instance, instance.unscale(days_prices[rental.car]))}"
        sums = f"travel {travel}, fee {fee}{days if days_prices.total() else ''}"
        label = f"{plain(name)}: {sums}" if own[0][0] == rental else None
        # There and back by two cars, the second would hide the first.
        style = "--" if len(solution.tour) == 2 and rental.rented_at != instance.base else "-"
        ax.plot(*points[route].T, style, color=shade, linewidth=width, solid_capstyle="round", label=label)

        lengths = np.linalg.norm(np.diff(page[route], axis=0), axis=1)
        for part in np.array_split(np.arange(len(lengths)), min(4, 1 + len(lengths) // 4)):
            leg = part[lengths[part].argmax()]
            start, end = points[route[leg]], points[route[leg + 1]]
            middle, step = (start + end) / 2, (end - start) / max(float(lengths[leg]), 1)
            arrow = {"arrowstyle": "-|>", "color": shade, "lw": 0, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", middle + 4 * step, middle - 4 * step, arrowprops=arrow, size=10 + 4 * width)


def _name_cities(chart: _Map, instance: Instance, switches: list[int], left_out: list[int]) -> None:
    marked = [instance.base, *(switches if len(switches) < _ALL_FEES else [])]
    others = range(instance.num_cities) if instance.num_cities <= _ALL_NAMED else ()
    for city in dict.fromkeys([*marked, *others]):
        name, bold = plain(instance.city_names[city], 22), city in marked
        size = np.array([len(name) * (6.0 if bold else 5.1), 9.0])
        distances, weight = ((9, 14), "bold") if bold else ((5, 9), "normal")
        halo = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.75}
        shade = GREY if city in left_out else INK
        chart.label(name, city, size, distances, color=shade, weight=weight, bbox=halo)


def _label_fees(chart: _Map, instance: Instance, solution: Solution, evaluation: Evaluation) -> None:
    """Each fee stands where it is paid: at the city where the car is dropped."""
    if len(solution.rentals) == 1 and instance.end is None:
        return
    for rental, (_, fee) in zip(solution.rentals, evaluation.rental_costs, strict=True):
        text, shade, city = f"fee {format_cost(instance, fee)}", colour(rental.car), rental.dropped_at
        size = np.array([len(text) * 5.6 + 6, 15.0])
        box = {"boxstyle": "round,pad=0.3", "fc": "white", "ec": shade, "lw": 1.2}
        leader = {"arrowstyle": "-", "color": shade, "lw": 0.9, "ls": ":", "shrinkA": 0, "shrinkB": 5}
        chart.label(
            text, city, size, (16, 26, 38, 52), color=shade, weight="bold", bbox=box, arrowprops=leader
        )

"""Pictures of an experiment over time, and its performance profile."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cars_mip.plots.style import colour, lighten_frame, marker, method_label, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cars_mip.experiments import Report

Array = NDArray[np.float64]

SIZE = (7.5, 4.5)
_DASHES = ("-", "--", "-.", ":")
_EARLIEST = 1e-3
#: Of a curve.
_POINTS = 600


def plot_convergence(report: "Report", ax: "Axes | None" = None) -> "Axes":
    """Draw each method's mean gap to the best known cost over time, from when all its runs have a tour."""
    ax, runs = ax or new_axes(*SIZE), {method: list(_gaps(report, method)) for method in report.methods}
    starts = [max((run[0, 0] for run in own if len(run)), default=math.inf) for own in runs.values()]
    first, last = _time_axis(ax, report, starts)
    times = np.geomspace(first, last, _POINTS)
    for index, (method, own) in enumerate(runs.items()):
        gaps = [
            np.append(np.nan, it[:, 1])[np.searchsorted(it[:, 0], times, "right")] for it in own if len(it)
        ]
        means = 100 * np.mean(gaps, axis=0) if gaps else times * np.nan
        _line(ax, index, _label(report, method, len(gaps)), times, means)
    top = max(1.1 * ax.get_ylim()[1], 0.1)
    if top > 5:
        ticks = [it for it in (0, 0.5, 1, 2, 5, 10, 20, 50, 100) if it <= top]
        ax.set_yscale("symlog", linthresh=1, linscale=0.7)
        ax.set_yticks(ticks, [f"{it:g}" for it in ticks])
    ax.set_ylim(-0.03 * (1 if top > 5 else top), top)
    scale = "\non a scale that is logarithmic above 1" if top > 5 else ""
    return _finished(ax, "seconds", f"mean gap to the best known cost (%){scale}")


def plot_target(report: "Report", ax: "Axes | None" = None, *, target: float = 0.01) -> "Axes":
    """Draw the share of each method's runs that are within ``target`` of the best known cost, by time."""
    ax = ax or new_axes(*SIZE)
    times = [
        [float(np.min(it[it[:, 1] <= target + 1e-12, 0], initial=math.inf)) for it in _gaps(report, method)]
        for method in report.methods
    ]
    first, last = _time_axis(ax, report, [seconds for own in times for seconds in own])
    for index, method in enumerate(report.methods):
        _distribution(ax, index, _label(report, method, len(times[index])), times[index], first, last)
    ax.set_ylim(-2, 102)
    goal = f"within {100 * target:g}% of" if target else "at"
    return _finished(ax, "seconds", f"runs {goal} the best known cost (%)")


def plot_profile(report: "Report", ax: "Axes | None" = None) -> "Axes":
    """Draw Dolan and Moré's profile of the mean costs, or of the mean times if the methods tie in cost.

    A method has not solved an instance on which one of its runs gave no solution, or a wrong one. In the
    profile of times, neither has it if a limit ended one of its runs.
    """
    ax, rows = ax or new_axes(*SIZE), report.rows
    instances = list(dict.fromkeys(row.instance for row in rows))
    solved = [row for row in rows if row.costs and not row.unsolved]
    tied = len({(row.instance, row.mean) for row in solved}) == len({row.instance for row in solved})
    in_time = [row for row in solved if not row.timeouts]
    by_time = tied and bool(in_time)
    values = np.full((len(report.methods), len(instances)), math.inf)
    profiled = in_time if by_time else solved
    for row in profiled:
        value = max(row.seconds or math.inf, _EARLIEST) if by_time else max(row.mean or 0, 1e-300)
        values[report.methods.index(row.method), instances.index(row.instance)] = value
    least = values.min(axis=0, initial=math.inf)
    ratios = values / np.where(np.isfinite(least), least, 1)
    last = 1 + 1.1 * (min(ratios[np.isfinite(ratios)].max(initial=1.01), 1e6) - 1)
    for index, method in enumerate(report.methods):
        _distribution(ax, index, method_label(method), ratios[index].tolist(), 1, last)
    ax.set(xscale="log" if last > 8 else "linear", xlim=(last**-0.01, last), ylim=(-2, 102))
    measure = "time" if by_time else "cost"
    return _finished(
        ax, f"mean {measure}, as a multiple of the best method's", "instances within that multiple (%)"
    )


def _gaps(report: "Report", method: str) -> Iterator[Array]:
    """For each run: rows of the seconds and the gap to the best known cost."""
    from cars_mip.experiments.figures import gap

    for row in report.rows:
        if row.method != method:
            continue
        for history in row.histories:
            steps = [(seconds, gap(cost, row.best_known or 0)) for seconds, cost in history]
            yield np.array(steps).reshape(-1, 2)


def _label(report: "Report", method: str, drawn: int) -> str:
    return method_label(method, drawn, sum(row.runs for row in report.rows if row.method == method))


def _time_axis(ax: "Axes", report: "Report", starts: Sequence[float]) -> tuple[float, float]:
    """Make it logarithmic, from before the first start to after the last run, and return its ends."""
    ends = [history[-1][0] for row in report.rows for history in row.histories if history]
    last = 1.1 * max([10 * _EARLIEST, *ends, *(row.seconds or 0 for row in report.rows)])
    first = max(_EARLIEST, min([last / 10, *(0.8 * seconds for seconds in starts)]))
    ax.set(xscale="log", xlim=(first, last))
    steps = (1, 2, 5) if last < 1000 * first else (1,)
    ticks = [it for power in range(-3, 10) for step in steps if first <= (it := step * 10.0**power) <= last]
    ax.set_xticks(ticks, [f"{it:g}" for it in ticks])
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    return first, last


def _distribution(
    ax: "Axes", index: int, label: str, values: Sequence[float], first: float, last: float
) -> None:
    """The share of the values up to each x. Of no values, nothing is drawn."""
    reached = sorted(max(value, first) for value in values if value <= last)
    x = np.union1d(np.geomspace(first, last, _POINTS), reached)
    shares = 100 * np.searchsorted(reached, x, "right") / (len(values) or math.nan)
    _line(ax, index, label, np.append(first, x), np.append(0 * shares[0], shares))


def _line(ax: "Axes", index: int, label: str, x: Array, y: Array) -> None:
    """Each line has its markers at other places, so that it shows even where it lies on another."""
    style = _DASHES[index % len(_DASHES)] + marker(index)
    places = x[0] * (x[-1] / x[0]) ** ((np.arange(4) + (0.1 + 0.382 * index) % 1) / 4)
    marked = np.searchsorted(x, places).tolist()
    if np.isnan(y[0]):  # A curve that begins late may be very short.
        marked += np.flatnonzero(np.isfinite(y))[:1].tolist()
    ax.step(x, y, style, where="post", color=colour(index), lw=1.5, ms=6, markevery=marked, label=label)


def _finished(ax: "Axes", across: str, upwards: str) -> "Axes":
    ax.set_xlabel(across, size=9)
    ax.set_ylabel(upwards, size=9)
    lighten_frame(ax)
    ax.grid(color="#e4e4e4")
    ax.legend(
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=9,
        handlelength=2.6,
        handletextpad=0.2,
    )
    return ax

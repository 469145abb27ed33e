"""Pictures of a result and of an experiment. Each ``plot_`` function takes optional axes and returns them."""

import os
from typing import TYPE_CHECKING

from cars_mip.instances import InputError
from cars_mip.instances.io.kinds import NO_TOUR_TITLE
from cars_mip.instances.text import quoted
from cars_mip.plots.bounds import plot_bounds
from cars_mip.plots.gaps import gaps_size, plot_gaps
from cars_mip.plots.progress import SIZE, plot_convergence, plot_profile, plot_target
from cars_mip.plots.style import check_plot_path, plain, save_figure
from cars_mip.plots.tour import plot_route
from cars_mip.result import Result, format_objective
from cars_mip.text.numbers import format_gap
from cars_mip.text.quota import describe_visits

if TYPE_CHECKING:
    from cars_mip.experiments import Report

__all__ = [
    "check_plot_path",
    "plot_bounds",
    "plot_convergence",
    "plot_gaps",
    "plot_profile",
    "plot_route",
    "plot_target",
    "save_plot",
]

KINDS = ("gaps", "convergence", "target", "profile")


def save_plot(
    result: "Result | Report", path: str | os.PathLike[str], kind: str = "gaps", *, target: float = 0.01
) -> None:
    """Write a result's tour beside its bounds, or a picture of an experiment, as PNG, SVG or PDF.

    For an experiment, ``kind`` is ``gaps``, ``convergence``, ``target`` or ``profile``.
    """
    if kind not in KINDS:
        raise InputError(f"unknown plot {quoted(kind)}: choose from {', '.join(KINDS)}")
    check_plot_path(path)
    # A figure without pyplot needs no display, and leaves the user's own figures alone.
    from matplotlib.figure import Figure

    if isinstance(result, Result):
        figure = Figure(figsize=(11.5, 6.4))
        plot_route(result.instance, result.solution, figure.add_axes((0.04, 0.12, 0.54, 0.8)))
        plot_bounds(result, figure.add_axes((0.66, 0.2, 0.33, 0.64)))
        figure.suptitle(_headline(result), x=0.04, y=0.985, ha="left", size=13, weight="bold")
    else:
        figure = Figure(figsize=gaps_size(result) if kind == "gaps" else SIZE)
        if kind == "target":
            plot_target(result, figure.add_subplot(), target=target)
        else:
            draw = {"gaps": plot_gaps, "convergence": plot_convergence, "profile": plot_profile}[kind]
            draw(result, figure.add_subplot())
    lacks_tour = isinstance(result, Result) and result.solution is None
    save_figure(figure, path, NO_TOUR_TITLE if lacks_tour else None)


def _headline(result: Result) -> str:
    instance = result.instance
    size = f"{instance.num_cities} cities, {instance.num_cars} {'car' if instance.num_cars == 1 else 'cars'}"
    if result.cost is None:
        verdict = "infeasible" if result.status == "infeasible" else "no solution found"
    elif result.status == "optimal":
        verdict = f"cost {format_objective(result, result.cost)}, proven optimal"
    else:
        verdict = f"cost {format_objective(result, result.cost)}"
        if result.gap is not None:
            verdict += f", gap {format_gap(result.gap)}"
    if (bonus := describe_visits(instance, result.solution).get("bonus")) is not None:
        verdict += f"; bonus {bonus} for a quota of {instance.quota}"
    return f"{plain(instance.name, 50)} ({size}): {verdict}" if instance.name else f"{size}: {verdict}"

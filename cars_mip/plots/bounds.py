"""The picture of a run: the best cost and the lower bound over time."""

from typing import TYPE_CHECKING

import numpy as np

from cars_mip.plots.style import GREY, INK, lighten_frame, new_axes
from cars_mip.result import Result, format_objective

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BOUND_COLOUR = "#7b5ea7"


def plot_bounds(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw both bounds over time, and return the axes."""
    ax = ax or new_axes(6, 4)
    lighten_frame(ax)
    ax.set_xlabel("seconds", size=9)
    ax.set_title(f"Progress of {result.method}", size=10, loc="left")
    if result.upper_bound is None and result.lower_bound is None:
        ax.text(0.5, 0.5, "no solution and no bound", transform=ax.transAxes, ha="center", color=GREY)
        ax.set_yticks([])
        return ax

    minimises = result.sense == "minimize"
    steps = [(it.seconds, it.lower_bound, it.upper_bound) for it in result.history]
    steps.append((result.seconds, result.lower_bound, result.upper_bound))
    seconds, lower, upper = np.array(steps, dtype=np.float64).T  # None becomes NaN, which is not drawn
    seconds = np.maximum.accumulate(seconds)
    ax.fill_between(seconds, lower, upper, step="post", color=_BOUND_COLOUR, alpha=0.1, linewidth=0)
    upper_label, lower_label = ("best cost", "lower bound") if minimises else ("upper bound", "best value")
    for label, values, last, shade in (
        (upper_label, upper, result.upper_bound, INK),
        (lower_label, lower, result.lower_bound, _BOUND_COLOUR),
    ):
        if last is not None:
            text = f"{label}: {format_objective(result, last)}"
            ax.step(seconds, values, where="post", color=shade, linewidth=1.8, label=text)
            ax.plot(seconds[-1], last, "o", color=shade, markersize=5, clip_on=False)

    # The first tours and bounds are far off. They may leave the picture, so that the rest is not a flat line.
    settled = seconds >= seconds[0] + 0.1 * (seconds[-1] - seconds[0])
    settled[max(0, int(settled.argmax()) - 1)] = True
    final_low, final_high = np.nanmin([lower[-1], upper[-1]]), np.nanmax([lower[-1], upper[-1]])
    reach = max(0.15 * abs(final_high), 2 * (final_high - final_low))
    low = max(np.nanmin([lower[settled], upper[settled]]), final_low - reach)
    high = min(np.nanmax([lower[settled], upper[settled]]), final_high + reach)
    margin = 0.15 * max(high - low, 0.02 * abs(high)) or 1.0
    ax.set_ylim(low - margin, high + margin)
    ax.set_xlim(0, 1.02 * seconds[-1] or 1.0)
    whole = result.instance.scale == 1 and result.route != "general"
    ax.locator_params(axis="y", nbins=6, integer=whole, min_n_ticks=1)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(axis="y", color="#eeeeee")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=2, frameon=False, fontsize=9)
    return ax

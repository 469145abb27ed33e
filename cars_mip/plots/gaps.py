"""The picture of an experiment: each method's gaps, instance by instance."""

from typing import TYPE_CHECKING

import numpy as np

from cars_mip.plots.style import GREY, colour, lighten_frame, marker, method_label, new_axes, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cars_mip.experiments import Report


def gaps_size(report: "Report") -> tuple[float, float]:
    instances = len({row.instance for row in report.rows})
    return 8.0, min(100.0, 1.4 + instances * max(0.3, 0.1 * len(report.methods)))


def plot_gaps(report: "Report", ax: "Axes | None" = None) -> "Axes":
    """Draw each run's gap as a tick and each mean as a marker, and return the axes."""
    from cars_mip.experiments.figures import gap

    ax = ax or new_axes(*gaps_size(report))
    instances = {row.instance: row for row in report.rows}
    lines = {name: line for line, name in enumerate(instances)}
    for index, method in enumerate(report.methods):
        shift, shade = 0.8 * ((index + 0.5) / len(report.methods) - 0.5), colour(index)
        means, heights = [], []
        for row in report.rows:
            reference = row.best_known if row.known_bound is None else row.known_bound
            if row.method == method and row.costs and reference is not None:
                gaps = [100 * gap(cost, reference) for cost in row.costs]
                means.append(np.mean(gaps))
                heights.append(lines[row.instance] + shift)
                ax.plot(sorted(gaps), heights[-1:] * len(gaps), "|-", color=shade, alpha=0.5, lw=1, ms=5)
        own = [row for row in report.rows if row.method == method]
        label = method_label(method, sum(len(row.costs) for row in own), sum(row.runs for row in own))
        ax.plot(means, heights, marker(index), color=shade, ms=7, mec="white", mew=0.4, label=label, zorder=3)

    for line in range(0, len(lines), 2):
        ax.axhspan(line - 0.5, line + 0.5, color="#f4f4f4", linewidth=0, zorder=0)
    unbounded = [name for name, row in instances.items() if row.known_bound is None]
    mixed = 0 < len(unbounded) < len(instances)
    ax.set_yticks(
        range(len(lines)), [plain(it) + (" †" if mixed and it in unbounded else "") for it in lines]
    )
    ax.set_ylim(max(1, len(lines)) - 0.5, -0.5)
    right = max(1.0, ax.get_xlim()[1])
    ax.set_xlim(-0.02 * right, right)
    ax.axvline(0, color=GREY, linewidth=0.8, zorder=1)
    target = "best known cost" if unbounded and not mixed else "best known bound"
    footnote = "\n† no bound: gap to the best known cost" if mixed else ""
    ax.set_xlabel(f"gap to the {target} (%): each run, and the mean{footnote}", size=9)
    lighten_frame(ax)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color="#e4e4e4")
    # One column lists the methods in the order in which they stand within each instance.
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9, handletextpad=0)
    return ax

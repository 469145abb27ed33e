"""The lines of a verbose run around the table of bounds."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from cars_mip import __version__
from cars_mip.instances.derived import without_rules
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.result import Result
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.settings import Settings
from cars_mip.text.numbers import format_gap

if TYPE_CHECKING:
    from cars_mip.models.columns.formulation import Formulation

#: The table gets a row for each better tour, and otherwise after a tenth of the time so far, within these
#: seconds.
_PAUSES = (1.0, 30.0)


class Narrator:
    """Opens the log, adds rows to its table as the run goes on, and closes it."""

    def __init__(self, tracker: Tracker, settings: Settings) -> None:
        self._tracker, self._upper, self._due = tracker, tracker.upper, _PAUSES[0]
        if (log := tracker.log) is not None:
            instance, rows = tracker.instance, len(tracker.instance.rules.each(SideRows))
            limits = {"time limit": settings.seconds, "node limit": settings.node_limit, "gap": settings.gap}
            options = [
                f"method {settings.method}",
                f"threads {settings.thread_count}",
                f"seed {settings.seed}",
            ]
            options += [f"{name} {value:g}" for name, value in limits.items() if value]
            if settings.warm_start:
                options.append(f"warm start {settings.warm_start}")
            options += [f"without {name}" for name in settings.without or ()]
            log.line(f"cars-mip {__version__}: {', '.join(options)}")
            variants = without_rules(instance, SideRows).variants  # Those are counted.
            sizes = [f"{instance.num_cities} cities", f"{instance.num_cars} cars", *variants]
            if rows:
                sizes.append(f"{rows} side rows")
            log.line(f"instance {instance.name}: {', '.join(sizes)}")

    def tick(self) -> None:
        tracker, now = self._tracker, self._tracker.elapsed()
        if tracker.upper != self._upper:
            tracker.log_row(f"* {tracker.counters.best_found_by or ''}")
        elif now >= self._due:
            tracker.log_row()
        else:
            return
        self._upper, self._due = tracker.upper, now + min(max(now / 10, _PAUSES[0]), _PAUSES[1])

    def close(self, result: Result) -> None:
        if (log := self._tracker.log) is None:
            return
        self._due = 0
        self.tick()
        statistics = result.statistics
        lines = {
            "status": result.status
            + (f" ({result.reason})" if result.reason else "")
            + (", interrupted" if result.interrupted else ""),
            "lower bound": _shown(result.lower_bound),
            "upper bound": _shown(result.upper_bound),
            "gap": format_gap(result.gap),
            "time": f"{result.seconds:.2f} s",
            "nodes": statistics["nodes"],
            "LP iterations": statistics["lp_iterations"],
        }
        if statistics["root_seconds"] is not None:
            lines["root bound"] = (
                f"{_shown(statistics['root_bound'])} after {statistics['root_seconds']:.2f} s"
            )
        if statistics["best_seconds"] is not None:
            lines["best tour"] = f"by {statistics['best_found_by']} after {statistics['best_seconds']:.2f} s"
        lines["cuts"] = ", ".join(f"{name} {count}" for name, count in statistics["cuts"].items()) or "none"
        lines["thread seconds"] = ", ".join(
            f"{name} {value:.2f}" for name, value in statistics["seconds"].items()
        )
        log.passage("\n".join(["", *(f"{label:15}{text}" for label, text in lines.items())]))


def log_heuristics(tracker: Tracker) -> None:
    if tracker.log is not None:
        for name, run in tracker.heuristics.items():
            tracker.log.passage(f"{name.upper()}: {_tour(tracker, run.cost)} in {run.seconds:.2f} s")


def log_start(tracker: Tracker) -> None:
    if tracker.log is not None and (start := tracker.warm_start) is not None:
        tracker.log.passage(f"warm start: {start.source}, {_tour(tracker, start.cost)}")


def log_cases(tracker: Tracker, forms: "Sequence[Formulation]") -> None:
    if tracker.log is not None and forms:
        alone = sum(form.car is not None for form in forms)
        size = f"{int(forms[0].exists.sum())} columns, {forms[0].rows.end} equations"
        others = f"; {alone} smaller ones for the tours by one car" if 0 < alone < len(forms) else ""
        tracker.log.passage(
            f"best tour so far: {_shown(tracker.value(tracker.upper))}\nmodel: {size}{others}"
        )


def _tour(tracker: Tracker, cost: int | None) -> str:
    return "no tour" if cost is None else _shown(tracker.value(cost))


def _shown(value: float | None) -> str:
    return "-" if value is None else f"{value:.12g}"

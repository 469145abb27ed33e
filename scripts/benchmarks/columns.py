"""What a table can show of a variant's runs: on one instance, and summed up over all."""

from collections.abc import Callable, Iterable
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

from benchmarks.inputs import reference
from benchmarks.one_run import Figures
from cars_mip import Instance, Known


class Cell(NamedTuple):
    """One variant's runs on one instance, by seed."""

    name: str
    instance: Instance
    runs: list[Figures]
    known: Known | None

    @property
    def costs(self) -> list[float]:
        return [run["cost"] for run in self.runs if run["cost"] is not None]

    @property
    def proven(self) -> bool:
        return all(run["status"] in ("optimal", "infeasible") for run in self.runs)

    @property
    def seconds(self) -> float:
        return geometric_mean(max(run["seconds"], 1e-3) for run in self.runs)


Measure = Callable[[Cell], Any]
Summary = Callable[[list[Cell]], Any]


def first(key: str) -> Measure:
    """A figure of the run with seed 0."""
    return lambda cell: cell.runs[0].get(key)


def published(source: str, column: str) -> Measure:
    return lambda cell: reference(f"published/{source}").get(cell.name, {}).get(column)


def best_known(cell: Cell) -> float | None:
    return cell.known.cost if cell.known else None


def best(cell: Cell) -> float | None:
    return min(cell.costs, default=None)


def mean(cell: Cell) -> float | None:
    return fmean(cell.costs) if cell.costs else None


def excess(ours: Measure = mean, theirs: Measure = best_known) -> Measure:
    """In percent."""
    return lambda cell: (
        100 * (float(ours(cell)) / float(theirs(cell)) - 1) if ours(cell) and theirs(cell) else None
    )


def outcome(cell: Cell) -> str:
    """The seconds to the proof, or else the largest gap."""
    if cell.proven:
        return f"{cell.seconds:.2f} s"
    if any(run["status"] == "failed" for run in cell.runs):
        return "failed"
    gaps = [_gap(run) for run in cell.runs]
    if None in gaps:
        return f"cost {best(cell)}" if cell.costs else "no tour"
    return f"gap {max(gap or 0 for gap in gaps):.2%}"


def _gap(run: Figures) -> float | None:
    if "gap" in run or not run["cost"] or run["lower_bound"] is None:
        return run.get("gap")
    return float(1 - run["lower_bound"] / run["cost"])


def found_after(step: int) -> Measure:
    """The seconds until the first tour, which is step 0, or the last, which is -1."""
    return lambda cell: steps[step][0] if (steps := cell.runs[0].get("history")) else None


def remark(cell: Cell) -> str | None:
    """What a quota instance's optimum says of its published value."""
    value = published("quota", "best")(cell)
    if value is None or not cell.costs:
        return None
    if int(value) < (cell.runs[0]["lower_bound"] or 0):
        return "refuted"
    return "improved" if min(cell.costs) < int(value) else None


def over_all(combine: Callable[[Iterable[Any]], Any], measure: Measure) -> Summary:
    """A sum, mean or maximum over the instances that have the figure."""

    def summary(cells: list[Cell]) -> Any:
        values = [value for value in map(measure, cells) if value is not None]
        return combine(values) if values else None

    return summary


def proven_within(seconds: float) -> Summary:
    return over_all(sum, lambda cell: cell.proven and cell.seconds <= seconds)

"""Print a table's figures, check them against each other, and publish them."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from benchmarks.columns import outcome
from benchmarks.inputs import read_rows
from benchmarks.running import Cells
from benchmarks.tables import Table
from cars_mip.instances.fingerprint import fingerprint

Rows = dict[str, dict[str, Any]]


def rows_of(table: Table, cells: Cells) -> Rows:
    columns = table.columns or {variant: (variant, outcome) for variant in table.variants}
    return {
        name: {"instance": name}
        | {title: _rounded(measure(cells[name, it])) for title, (it, measure) in columns.items()}
        for name in table.instances
    }


def _rounded(value: object) -> object:
    return round(value, 2) if isinstance(value, float) else value


def _print(lines: Iterable[Sequence[object]]) -> None:
    header, *body = lines
    for line in (header, ["---", *["--:"] * (len(header) - 1)], *body):
        print("| " + " | ".join("" if it is None else str(_rounded(it)) for it in line) + " |")
    print()


def print_table(table: Table, cells: Cells) -> None:
    rows = list(rows_of(table, cells).values())
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    _print(zip(*lines, strict=True) if table.transposed else lines)
    if table.summary:
        by_variant = {it: [cells[name, it] for name in table.instances] for it in table.variants}
        sums = [[it, *(summary(own) for summary in table.summary.values())] for it, own in by_variant.items()]
        _print([["", *table.summary], *sums])


def print_ratios(table: Table, cells: Cells, commit: str) -> None:
    """Only two proofs have times to compare. Otherwise the reader compares the gaps or costs."""
    lines, ratios = [["instance", "variant", commit, "this checkout", "ratio of the times"]], []
    for name in table.instances:
        for variant in table.variants:
            theirs, ours = cells[name, f"{variant} at {commit}"], cells[name, variant]
            lines.append([name, variant, outcome(theirs), outcome(ours), ""])
            if theirs.proven and ours.proven:
                ratios.append(ours.seconds / theirs.seconds)
                lines[-1][-1] = f"{ratios[-1]:.2f}"
    _print(lines)
    if ratios:
        print(f"This checkout takes {geometric_mean(ratios):.2f} times as long (geometric mean).\n")


def faults(table: Table, cells: Cells) -> Iterator[str]:
    """Failed runs, and bounds that a tour of the same problem refutes."""
    for (name, variant), cell in cells.items():
        yield from (f"{variant} failed on {name}: {run['error']}" for run in cell.runs if run["error"])
        rules = table.variants[variant].get("rules")
        alike = [it for it, options in table.variants.items() if options.get("rules") == rules]
        runs = [run for it in alike for run in cells[name, it].runs]
        upper = [run.get("upper_bound", run["cost"]) for run in runs]
        lower = [run["lower_bound"] for run in cell.runs]
        if cell.known:
            upper.append(cell.known.cost)
            lower.append(cell.known.lower_bound)
        least = min((it for it in upper if it is not None), default=None)
        if least is not None and any(it is not None and it > least for it in lower):
            yield f"the lower bound of {variant} on {name}, or the known one, is above the cost {least}"


def publish(table: Table, cells: Cells, folder: Path) -> None:
    """Replace the rows and tours of the instances that ran. ``known`` finds a tour by its fingerprint."""
    _update(folder / str(table.file), rows_of(table, cells))
    if table.tours is None:
        return
    (folder / table.tours).mkdir(parents=True, exist_ok=True)
    index = {}
    for name in table.instances:
        cell, path = cells[name, "auto"], folder / table.tours / f"{name}.json"
        content = cell.runs[0] | {"instance": name}
        keys = ("format", "instance", "status", "cost", "lower_bound", "tour", "cars")
        path.write_text(json.dumps({key: content[key] for key in keys}) + "\n")
        key = path.relative_to(folder / "tours").with_suffix("").as_posix()
        index[key] = {"instance": key, "fingerprint": fingerprint(cell.instance)}
    _update(folder / "fingerprints.csv", index)


def _update(path: Path, new: Rows) -> None:
    rows = read_rows(path) | new if path.exists() else new
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(
            file, list(next(iter(new.values()))), extrasaction="ignore", lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(rows.values())

"""Do a table's runs through `bench`, and gather their figures."""

import json
import sys
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

from benchmarks.columns import Cell
from benchmarks.one_run import Figures, measure, measure_in
from benchmarks.tables import Options, Table
from cars_mip import Instance, known
from cars_mip.experiments import Report, bench
from cars_mip.instances.fingerprint import fingerprint

Cells = dict[tuple[str, str], Cell]
#: The options of a variant that `bench` takes as text.
_SWITCHES = {"without": "--without", "warm_start": "--warm-start"}


def run_table(
    table: Table, instances: dict[str, Instance], folder: Path, workers: int | None
) -> tuple[Cells, Report]:
    """Each variant on each instance. The log in the folder has the runs that need not be done again."""
    plain = all(it.keys() <= {"method", "seeds", *_SWITCHES} for it in table.variants.values())
    by_seeds = defaultdict[int, dict[str, Any]](dict)
    for name, options in table.variants.items():
        method = _as_text(options) if plain else _as_function(table, name, folder)
        by_seeds[min(table.seeds, options.get("seeds", table.seeds))][name] = method
    for seeds, methods in by_seeds.items():
        report = bench(
            instances,
            methods,
            runs=seeds,
            # A function holds its own limit. With none here, checking a proof is not taken for a hang.
            time_limit=table.seconds if plain else None,
            threads=table.threads,
            workers=workers,
            log=folder / "log.jsonl",
            bound_time=0,
            retry_failed=True,
            on_progress=lambda stage, done, total: print(f"{stage}: {done}/{total}", file=sys.stderr),
        )
        if report.interrupted:
            raise KeyboardInterrupt
    lines = map(json.loads, (folder / "log.jsonl").read_text(encoding="utf-8").splitlines())
    logged = {(line["instance"], line["method"], line["seed"]): line for line in lines}
    cells = {}
    for name, instance in instances.items():
        for seeds, methods in by_seeds.items():
            for variant in methods:
                runs = [logged[name, variant, seed] for seed in range(seeds)]
                runs = runs if plain else [_with_figures(run, folder) for run in runs]
                best = None if "rules" in table.variants[variant] else known(instance)
                cells[name, variant] = Cell(name, instance, runs, best)
    return cells, report


def _as_text(options: Options) -> str:
    switches = [f"{switch} {options[key]}" for key, switch in _SWITCHES.items() if key in options]
    return " ".join([options.get("method", "auto"), *switches])


def _as_function(table: Table, variant: str, folder: Path) -> Callable[..., object]:
    options: Options = {"threads": table.threads} | table.variants[variant]
    if table.seconds is not None:
        options["time_limit"] = min(table.seconds, options.get("time_limit", table.seconds))
    options.pop("seeds", None)
    return partial(_run, variant, options.pop("checkout", None), options, folder)


def _run(
    variant: str, checkout: Path | None, options: Options, folder: Path, instance: Instance, seed: int
) -> object:
    """`bench` checks and logs the tour. It keeps no bound of a function, so the figures go beside the log."""
    figures = measure_in(checkout, instance, options, seed) if checkout else measure(instance, options, seed)
    _figures_file(folder, fingerprint(instance), variant, seed).write_text(json.dumps(figures))
    return (figures["tour"], figures["cars"]) if figures.get("tour") else None


def _with_figures(run: Figures, folder: Path) -> Figures:
    if run["status"] == "failed":
        return run
    file = _figures_file(folder, run["fingerprint"], run["method"], run["seed"])
    return run | dict(json.loads(file.read_text()))


def _figures_file(folder: Path, *key: object) -> Path:
    return folder / f"{sha256(repr(key).encode()).hexdigest()[:16]}.json"

"""Measure a table of the docs, and print it as Markdown.

An INSTANCE is a name in the data folder, a file, or CITIESxCARS with any options of generate, as in
50x5,family=roads,seed=2. Its seed is 1 by default.
"""

import argparse
import io
import math
import os
import subprocess
import sys
import tarfile
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import output
from benchmarks.inputs import ROOT, load
from benchmarks.running import run_table
from benchmarks.tables import TABLES, Options, Table
from cars_mip import CarsError, InputError


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    add = parser.add_argument
    add("table", nargs="?", choices=TABLES, metavar="TABLE")
    add("instances", nargs="*", metavar="INSTANCE", help="in place of the table's own")
    add("--list", action="store_true", help="name the tables")
    add("--seconds", type=float, help="the time limit of a run")
    add("--seeds", type=int, help="the runs of each variant on each instance")
    add("--workers", type=int, help="runs at a time; default: as many as the cores allow")
    add(
        "--data",
        type=Path,
        default=os.environ.get("CARSLIB") or "carslib",
        help="default: $CARSLIB, or carslib",
    )
    add("--log", type=Path, metavar="FOLDER", help="keep the runs there, so that a second call resumes")
    add("--proof", action="store_true", help="write and check a proof in each run of auto")
    ends = parser.add_mutually_exclusive_group()
    ends.add_argument(
        "--publish", type=Path, metavar="FOLDER", help="update its files, as in instances/reference"
    )
    ends.add_argument(
        "--beside", metavar="COMMIT", help="run that commit too, in turns, and compare the times"
    )
    given = parser.parse_intermixed_args(arguments)
    if not (given.table or given.list):
        parser.error("name a table, or give --list")
    if not all(0 < it < math.inf for it in (given.seconds, given.seeds) if it is not None):
        parser.error("--seconds and --seeds must be positive and finite")
    return given


def chosen_table(given: argparse.Namespace) -> Table:
    table = TABLES[given.table]
    if given.publish and not (table.file and set(given.instances) <= set(table.instances)):
        raise InputError(
            f"--publish takes only the own instances of {', '.join(it for it in TABLES if TABLES[it].file)}"
        )
    if given.publish and not given.publish.is_dir():
        raise InputError(f"there is no folder {given.publish} to publish in")
    variants = dict(table.variants)
    if given.proof:
        proving = {name: it | {"proof": True} for name, it in variants.items() if "method" not in it}
        if not proving:
            raise InputError(f"--proof is for the method auto, which the table {given.table} does not run")
        variants |= proving
    return replace(
        table,
        instances=list(dict.fromkeys(given.instances or table.instances)),
        variants=variants,
        seconds=given.seconds or table.seconds,
        seeds=given.seeds or table.seeds,
    )


def in_turns(table: Table, commit: str, folder: Path) -> Table:
    """Each variant twice: on the commit, which is unpacked in the folder, and on this checkout."""
    archive = subprocess.run(["git", "archive", "--end-of-options", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise InputError(f"git cannot read the commit {commit}: {archive.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        checkout = folder / tar.pax_headers.get("comment", "checkout")  # Git's comment is the commit's hash.
        if not checkout.exists():
            tar.extractall(checkout, filter="data")
    variants: dict[str, Options] = {}
    for name, options in table.variants.items():
        variants[f"{name} at {commit}"] = options | {"checkout": checkout}
        variants[name] = options | {"checkout": ROOT}
    return replace(table, variants=variants)


def benchmark(given: argparse.Namespace, folder: Path) -> int:
    table = chosen_table(given)
    instances = {name: table.prepare(load(name, given.data, table.suffixes)) for name in table.instances}
    folder.mkdir(parents=True, exist_ok=True)
    to_run = in_turns(table, given.beside, folder) if given.beside else table
    workers = 1 if given.beside and given.workers is None else given.workers
    cells, report = run_table(to_run, instances, folder, workers)
    if given.beside:
        output.print_ratios(table, cells, given.beside)
    else:
        output.print_table(table, cells)
    if given.table == "paper-experiment" and not given.beside:
        for it in report.comparisons:
            print(
                f"{it.method} against {it.rival}: better on {it.wins}, worse on {it.losses} (Mann-Whitney)."
            )
    faults = list(dict.fromkeys(output.faults(to_run, cells)))
    if given.publish and not all(cell.costs for cell in cells.values()):
        faults.append("a run found no tour, so nothing is published")
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    if given.publish and not faults:
        output.publish(table, cells, given.publish)
    return 1 if faults else 0


def main(arguments: list[str] | None = None) -> int:
    given = parse(arguments)
    if given.list:
        for name, table in TABLES.items():
            limit = f"--seconds {table.seconds:g} " if table.seconds else ""
            print(f"{name:17} {table.about} ({limit}--seeds {table.seeds})")
        return 0
    try:
        with TemporaryDirectory() as scratch:
            return benchmark(given, (given.log or Path(scratch)).resolve())
    except (CarsError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())

"""What the benchmark scripts share: the data folder, the reference results and Markdown tables."""

import argparse
import csv
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", help="only these instances")
    parser.add_argument(
        "--data",
        type=Path,
        default=ROOT.parent / "shared",
        help="folder with carslib/, carslib-matrix/, tsplib/ and reference/",
    )
    return parser


def reference(data: Path, table: str) -> list[dict[str, str]]:
    """The rows of ``reference/<table>.csv``."""
    with (data / "reference" / f"{table}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def known_bounds(data: Path) -> dict[str, dict[str, str]]:
    """The reference bounds by instance, smallest instance first."""
    return {row["instance"]: row for row in reference(data, "bounds")}


def paper_instances(data: Path) -> list[str]:
    """The 40 instances of the paper's Tables 2 to 5."""
    return list(dict.fromkeys(row["instance"] for row in reference(data, "paper_tables2to5")))


def instance_path(data: Path, name: str) -> Path:
    path = data / "carslib" / f"{name}.car"
    return path if path.exists() else data / "carslib-matrix" / f"{name}.txt"


def progress(*words: object) -> None:
    print(*words, file=sys.stderr, flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---", *["--:"] * (len(header) - 1)], *rows):
        print("| " + " | ".join("" if cell is None else str(cell) for cell in row) + " |")
    print()

"""The instances of a table, by name, and the figures that are known of them."""

import csv
import re
from contextlib import suppress
from functools import cache
from json import JSONDecodeError, loads
from pathlib import Path
from typing import Any

import numpy as np

import cars_mip
from cars_mip import InputError, Instance

ROOT = Path(__file__).resolve().parents[2]
SUBFOLDERS = (".", "carslib", "carslib-matrix", "quota", "tsplib", "sop", "tsptw")
TSPLIB = "http://comopt.ifi.uni-heidelberg.de/software/TSPLIB95/"
TSPTW = "López-Ibáñez and Blum's collection of TSPTW instances"


def read_rows(path: Path) -> dict[str, dict[str, Any]]:
    return {row["instance"]: row for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines())}


@cache
def reference(name: str) -> dict[str, dict[str, Any]]:
    """A table of instances/reference, by instance."""
    return read_rows(ROOT / "instances" / "reference" / f"{name}.csv")


def load(name: str, data: Path, suffixes: tuple[str, ...]) -> Instance:
    if match := re.fullmatch(r"(\d+)x(\d+)((?:,\w+=[^,]+)*)", name):
        options: dict[str, Any] = {"seed": 1}
        for key, value in re.findall(r",(\w+)=([^,]+)", match[3]):
            options[key] = value
            with suppress(JSONDecodeError):
                options[key] = loads(value)
        try:
            return cars_mip.generate(int(match[1]), int(match[2]), **options)
        except TypeError as error:
            raise InputError(f"{name}: {error}") from None
    places = [data / folder / f"{name}{suffix}" for folder in SUBFOLDERS for suffix in suffixes]
    path = next(filter(Path.is_file, [*places, Path(name)]), None)
    if path is None:
        source = TSPTW if ".tw" in suffixes else TSPLIB
        cure = f"Run `cars-mip fetch {data}`" if "car" in suffixes[0] else f"Download it from {source}"
        raise InputError(f"{data} lacks {name}{suffixes[0]}. {cure}, or name a folder with --data")
    if path.suffix != ".sop":
        return cars_mip.read(path)
    # The path's two ends become the base. The rule "sop" finds the precedences by the instance's name.
    matrix = sop_matrix(path)
    costs = np.column_stack((matrix[:-1, -1], matrix[:-1, 1:-1]))
    return Instance([costs.clip(0)], 0, name=str(path.resolve()))


def sop_matrix(path: Path) -> Any:
    """That of a sequential ordering problem, in which -1 puts the column's city before the row's."""
    size, *numbers = path.read_text().partition("EDGE_WEIGHT_SECTION")[2].replace("EOF", "").split()
    return np.array(numbers, np.int64).reshape(int(size), -1)


def with_scores(instance: Instance) -> Instance:
    """The scores of Fischetti, Salazar and Toth's second generation of orienteering problems."""
    scores = [1 + (7141 * city + 73) % 100 for city in range(instance.num_cities)]
    return Instance(instance.travel, 0, bonus=scores, quota=0)

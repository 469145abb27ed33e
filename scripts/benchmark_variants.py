"""Solve a generated instance of each variant, one with ten cars, and the small TSPLIB instances."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import benchmarking

import cars_mip
from cars_mip.instances import generate

VARIANTS: dict[str, dict[str, Any]] = {
    "plain": {},
    "partial availability": {"rent_share": 0.5},
    "restricted return": {"drop_share": 0.5},
    "exactly-once": {"contract": "exactly-once"},
    "repeat": {"contract": "repeat"},
    "bonded fees": {"bonded": 0.3},
    "asymmetric travel": {"asymmetric": True},
    "closed roads": {"closed_share": 0.5},
    "another base": {"base": 17},
}


def instances(data: Path) -> Iterator[tuple[str, cars_mip.Instance, str]]:
    """Name, instance and the published optimum, if any."""
    for euclidean, kind in ((True, "Euclidean"), (False, "non-Euclidean")):
        for name, options in VARIANTS.items():
            yield f"{name}, {kind}", generate(50, 4, euclidean=euclidean, **options), ""
        yield f"ten cars, {kind}", generate(30, 10, euclidean=euclidean), ""
    optima = benchmarking.published("tsplib")
    small = [name for name, row in optima.items() if int(row["cities"]) <= 100]
    for name, path in benchmarking.tsplib_files(data, small).items():
        yield path.name, cars_mip.read(path), optima[name]["optimum"]


def main() -> None:
    arguments = benchmarking.argument_parser(__doc__, seconds=120).parse_args()
    rows = []
    for name, instance, optimum in instances(arguments.data):
        if not arguments.names or any(wanted in name for wanted in arguments.names):
            result = cars_mip.solve(instance, time_limit=arguments.seconds)
            rows.append(
                (name, result.lower_bound, result.cost, optimum, result.status, f"{result.seconds:.2f}")
            )
            benchmarking.progress(*rows[-1])
    header = ("instance", "lower bound", "cost", "published", "status", "seconds")
    benchmarking.print_table(header, rows, arguments.csv)


if __name__ == "__main__":
    main()

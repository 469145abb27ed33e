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


def instances(data: Path) -> Iterator[tuple[str, cars_mip.Instance, float, str]]:
    """Name, instance, time limit and the published optimum, if any."""
    for euclidean, kind in ((True, "Euclidean"), (False, "non-Euclidean")):
        for name, options in VARIANTS.items():
            yield f"{name}, {kind}", generate(50, 4, euclidean=euclidean, **options), 120, ""
        yield f"ten cars, {kind}", generate(30, 10, euclidean=euclidean), 60, ""
    for row in benchmarking.reference(data, "tsplib_optima"):
        instance = cars_mip.read(data / "tsplib" / row["file"])
        if instance.num_cities <= 100:
            yield row["file"], instance, 120, row["optimum"]


def main() -> None:
    arguments = benchmarking.argument_parser(__doc__).parse_args()
    rows = []
    for name, instance, seconds, optimum in instances(arguments.data):
        if not arguments.names or any(wanted in name for wanted in arguments.names):
            result = cars_mip.solve(instance, time_limit=seconds)
            rows.append(
                (name, result.lower_bound, result.cost, optimum, result.status, f"{result.seconds:.2f}")
            )
            benchmarking.progress(*rows[-1])
    benchmarking.print_table(("instance", "lower bound", "cost", "published", "status", "seconds"), rows)


if __name__ == "__main__":
    main()

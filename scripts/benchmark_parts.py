"""What each family of cuts, the warm start by GVND and MA, and the search are worth on CaRSLib."""

import statistics
from contextlib import ExitStack
from unittest.mock import patch

import benchmarking

import cars_mip
from cars_mip.solving import auto
from cars_mip.solving.partner import Partner

DOZEN = (
    *("Serra40e", "BrasilNE50n", "eil51eB", "berlin52eA", "st70eA", "RioBranco70e"),
    *("eil76eB", "BoaVista80e", "Betim100e", "Palmas100e", "lin105e", "kroB150n"),
)
#: CaRSLib's fees split and it has no rules, so only these families are ever separated there.
VARIANTS: dict[str, list[str]] = {
    "everything": [],
    "without reach": ["reach"],
    "without comb": ["comb"],
    "without parity": ["parity"],
    "without first-order": ["first-order"],
    "without GVND and MA": [],
    "without the search": [],
    "without any heuristic": ["warm-start"],
}


def solve(instance: cars_mip.Instance, variant: str, seconds: float) -> cars_mip.Result:
    """``solve`` switches the heuristics off only together, so the two in between are patched out."""
    with ExitStack() as stack:
        if variant == "without GVND and MA":
            stack.enter_context(patch.object(auto, "run_paper_heuristics", lambda *_: {}))
        if variant == "without the search":
            for name in ("start", "observe", "step"):
                stack.enter_context(patch.object(Partner, name, lambda *_: False))
        return cars_mip.solve(instance, time_limit=seconds, threads=1, without=VARIANTS[variant])


def main() -> None:
    arguments = benchmarking.argument_parser(__doc__, seconds=10).parse_args()
    known = benchmarking.results()
    files = benchmarking.carslib_files(arguments.data, arguments.names or DOZEN, known)
    for path in files.values():  # The first runs of a process are slower.
        solve(cars_mip.read(path), "everything", min(1, arguments.seconds))
    rows = []
    for variant in VARIANTS:
        results = {
            name: solve(cars_mip.read(path), variant, arguments.seconds) for name, path in files.items()
        }
        gaps = [
            1 - (it.statistics.root_bound or 0) / int(known[name]["upper_bound"])
            for name, it in results.items()
        ]
        nodes = statistics.geometric_mean(max(1, it.statistics.nodes) for it in results.values())
        seconds = statistics.geometric_mean(it.seconds for it in results.values())
        proven = sum(it.status == "optimal" for it in results.values())
        rows.append([variant, f"{statistics.mean(gaps):.2%}", f"{nodes:.1f}", f"{seconds:.2f}", proven])
        benchmarking.progress(*rows[-1])
    benchmarking.print_table(("auto", "root gap", "nodes", "seconds", "proven"), rows, arguments.csv)


if __name__ == "__main__":
    main()

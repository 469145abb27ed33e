"""Compare the mean costs of GVND and MA, run until a time limit, with the paper's Tables 2 and 4."""

from statistics import mean

from benchmarking import argument_parser, carslib_files, print_table, progress, published

from cars_mip.heuristics.paper import GvndParams, MaParams
from cars_mip.heuristics.paper.gvnd import run_gvnd
from cars_mip.heuristics.paper.ma import run_ma
from cars_mip.heuristics.paper.warm import warm_up
from cars_mip.instances import Instance, read
from cars_mip.runtime.tracker import Tracker

METHODS = ("gvnd", "ma")


def cost_of_run(instance: Instance, method: str, seconds: float, seed: int) -> float:
    tracker = Tracker(instance, seconds)
    if method == "gvnd":
        run_gvnd(instance, tracker, GvndParams(), seed, until_time_limit=True)
    else:
        run_ma(instance, tracker, MaParams(), seed, until_time_limit=True)
    assert tracker.upper is not None
    return instance.unscale(tracker.upper)


def main() -> None:
    parser = argument_parser(__doc__, seconds=10, runs=3)
    parser.add_argument("--method", choices=METHODS, action="append", help="only this method")
    args = parser.parse_args()
    methods = [method for method in METHODS if method in (args.method or METHODS)]
    paper = published("paper")
    files = carslib_files(args.data, args.names or paper, paper)

    warm_up()
    rows = []
    worse: dict[str, list[str]] = {method: [] for method in methods}
    for name, path in files.items():
        instance = read(path)
        row = [name, paper[name]["seconds"]]
        for method in methods:
            ours = mean(cost_of_run(instance, method, args.seconds, seed) for seed in range(args.runs))
            theirs = int(paper[name][f"{method}_mean"])
            if ours > theirs:
                worse[method].append(name)
            row += [f"{ours:.1f}", str(theirs), f"{ours / theirs - 1:+.1%}"]
        progress(*row)
        rows.append(row)

    columns = [f"{method.upper()} {what}" for method in methods for what in ("mean", "paper", "difference")]
    print_table(["instance", "paper's seconds", *columns], rows, args.csv)
    print(f"Means of {args.runs} run(s) of {args.seconds:g} s.")
    for method, names in worse.items():
        count = f"{len(rows) - len(names)} of {len(rows)}"
        rest = f"; worse on {', '.join(names)}" if names else ""
        print(f"{method.upper()} is no worse than the paper on {count} instances{rest}.")


if __name__ == "__main__":
    main()

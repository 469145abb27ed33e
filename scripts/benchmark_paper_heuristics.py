"""Compare GVND and MA with the paper: mean costs with its Tables 2 and 4, or best costs with its Table 1."""

from argparse import Namespace
from statistics import mean

from benchmarking import argument_parser, carslib_files, print_table, progress, published, results

from cars_mip.heuristics.paper import GvndParams, MaParams
from cars_mip.heuristics.paper.gvnd import run_gvnd
from cars_mip.heuristics.paper.ma import run_ma
from cars_mip.heuristics.paper.warm import warm_up
from cars_mip.instances import Instance, read
from cars_mip.runtime.tracker import Tracker

METHODS = ("gvnd", "ma")
#: The instances of the paper's Table 1. Each map has a Euclidean one and a non-Euclidean one.
TABLE_1_MAPS = "Mauritania10 Colombia11 Angola12 Peru13 Libia14 BrasilRJ14 Congo15 Argentina16 BrasilRN16"
TABLE_1 = [name + kind for name in TABLE_1_MAPS.split() for kind in "en"]


def costs_of_runs(instance: Instance, method: str, args: Namespace) -> list[float]:
    costs, endless = [], not (args.stop_rules or args.table1)
    for seed in range(args.runs):
        tracker = Tracker(instance, args.seconds)
        if method == "gvnd":
            run_gvnd(instance, tracker, GvndParams(literal=args.literal), seed, until_time_limit=endless)
        else:
            run_ma(instance, tracker, MaParams(literal=args.literal), seed, until_time_limit=endless)
        assert tracker.upper is not None
        costs.append(instance.unscale(tracker.upper))
    return costs


def compare_bests(args: Namespace, methods: list[str]) -> None:
    files, known = carslib_files(args.data, args.names or TABLE_1, TABLE_1), results()
    rows = []
    gaps: dict[str, list[float]] = {method: [] for method in methods}
    for name, path in files.items():
        instance, optimum = read(path), int(known[name]["upper_bound"])
        row = [name, str(optimum)]
        for method in methods:
            best = min(costs_of_runs(instance, method, args))
            gaps[method].append(best / optimum - 1)
            row += [f"{best:g}", f"{gaps[method][-1]:.1%}"]
        progress(*row)
        rows.append(row)

    columns = [f"{method.upper()} {what}" for method in methods for what in ("best", "gap")]
    print_table(["instance", "optimum", *columns], rows, args.csv)
    print(f"Best of {args.runs} run(s) under the paper's stop rules.")
    for method, own in gaps.items():
        print(
            f"{method.upper()} is optimal on {own.count(0)} of {len(own)}, and at most {max(own):.1%} above."
        )


def compare_means(args: Namespace, methods: list[str]) -> None:
    paper = published("paper")
    rows = []
    worse: dict[str, list[str]] = {method: [] for method in methods}
    for name, path in carslib_files(args.data, args.names or paper, paper).items():
        instance = read(path)
        row = [name, paper[name]["seconds"]]
        for method in methods:
            ours, theirs = mean(costs_of_runs(instance, method, args)), int(paper[name][f"{method}_mean"])
            difference = f"{ours / theirs - 1:+.1%}"
            if ours > theirs:
                worse[method].append(f"{name} ({difference})")
            row += [f"{ours:.1f}", str(theirs), difference]
        progress(*row)
        rows.append(row)

    columns = [f"{method.upper()} {what}" for method in methods for what in ("mean", "paper", "difference")]
    print_table(["instance", "paper's seconds", *columns], rows, args.csv)
    length = "under the paper's stop rules, of at most" if args.stop_rules else "of"
    print(f"Means of {args.runs} run(s) {length} {args.seconds:g} s.")
    for method, names in worse.items():
        count = f"{len(rows) - len(names)} of {len(rows)}"
        rest = f"; worse on {', '.join(names)}" if names else ""
        print(f"{method.upper()} is no worse than the paper on {count} instances{rest}.")


def main() -> None:
    parser = argument_parser(__doc__, seconds=10, runs=3)
    parser.add_argument("--method", choices=METHODS, action="append", help="only this method")
    parser.add_argument("--table1", action="store_true", help="the best costs on Table 1, by the stop rules")
    parser.add_argument("--stop-rules", action="store_true", help="let the paper's rules end a run early")
    parser.add_argument("--literal", action="store_true", help="use the literal reading of the paper")
    args = parser.parse_args()
    methods = [method for method in METHODS if method in (args.method or METHODS)]
    warm_up()
    if args.table1:
        compare_bests(args, methods)
    else:
        compare_means(args, methods)


if __name__ == "__main__":
    main()

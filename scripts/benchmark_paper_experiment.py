"""The paper's experiment at a smaller scale: GVND, MA and the search on its 40 instances."""

from pathlib import Path
from statistics import fmean

import benchmarking
from benchmarking import Table, argument_parser, carslib_files, print_table, progress, published

from cars_mip.experiments import Report, Row, bench

METHODS = {"gvnd": "GVND", "ma": "MA", "search": "search"}


def main() -> None:
    parser = argument_parser(__doc__, seconds=2, runs=10)
    parser.add_argument("--log", type=Path, help="keep the runs here, so that a second call can resume")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    parser.add_argument("--results", type=Path, default=benchmarking.RESULTS, help="the optima")
    args = parser.parse_args()
    paper, results = published("paper"), benchmarking.results(args.results)
    files = carslib_files(args.data, args.names or paper, paper.keys() & results.keys())

    report = bench(
        files,
        list(METHODS),
        runs=args.runs,
        time_limit=args.seconds,
        log=args.log,
        workers=args.workers,
        bound_time=0,
        on_progress=lambda stage, done, total: progress(stage, *([f"{done}/{total}"] if total else [])),
    )
    rows = {(row.instance, row.method): row for row in report.rows if row.costs}
    names = [name for name in files if all((name, method) in rows for method in METHODS)]
    print_figures(names, rows, paper, results, args.csv)
    print(
        f"- {args.runs} runs of {args.seconds:g} s on one thread; the paper's are 30 runs (Tables 2 and 4)."
    )
    if names:
        print_summary(names, rows, paper, results)
    print_tests(report)
    if report.interrupted:
        raise SystemExit(130)


def print_figures(
    names: list[str], rows: dict[tuple[str, str], Row], paper: Table, results: Table, csv: Path | None
) -> None:
    def line(name: str) -> list[str]:
        lower, upper = results[name]["lower_bound"], results[name]["upper_bound"]
        cells = [name, upper if lower == upper else f"{lower} to {upper}"]
        for method in METHODS:
            if method != "search":
                cells += [paper[name][f"{method}_mean"], paper[name][f"{method}_best"]]
            cells += [f"{rows[name, method].mean:.1f}", str(rows[name, method].best)]
        p_value = rows[name, "ma"].p_value
        tie = len({*rows[name, "ma"].costs, *rows[name, "gvnd"].costs}) == 1
        return [*cells, paper[name]["p_value"], "tie" if tie else f"{p_value:.2f}"]

    sources = ("paper_gvnd", "gvnd", "paper_ma", "ma", "search")
    costs = [f"{source}_{figure}" for source in sources for figure in ("mean", "best")]
    print_table(["instance", "optimum", *costs, "paper_p", "p"], map(line, names), csv)
    print("- p is the one-sided Mann-Whitney test that MA's are lower than GVND's.")


def print_summary(names: list[str], rows: dict[tuple[str, str], Row], paper: Table, results: Table) -> None:
    known = {name: float(results[name]["upper_bound"]) for name in names}
    proven = sum(results[name]["lower_bound"] == results[name]["upper_bound"] for name in names)
    target = "optimum" if proven == len(names) else "best known cost"
    for method, title in METHODS.items():
        means = {name: fmean(rows[name, method].costs) for name in names}
        excess = fmean(means[name] / known[name] - 1 for name in names)
        reached = sum(min(rows[name, method].costs) <= known[name] for name in names)
        line = (
            f"- {title}: mean excess over the {target} {excess:.2%}; "
            f"reached it on {reached} of {len(names)} instances."
        )
        if method != "search":
            theirs = {name: float(paper[name][f"{method}_mean"]) for name in names}
            # The paper prints its means as whole numbers.
            no_worse = sum(round(means[name]) <= theirs[name] for name in names)
            line += (
                f" The paper's excess is {fmean(theirs[it] / known[it] - 1 for it in names):.2%}; "
                f"our rounded mean is no worse than its on {no_worse}."
            )
        print(line)
    for (name, method), row in rows.items():
        if name in known and min(row.costs) < known[name]:
            print(
                f"- {METHODS[method]} found {row.best} on {name}, below the results table's {known[name]:g}."
            )
    p_values = [float(paper[name]["p_value"]) for name in names]
    better, worse = sum(p < 0.05 for p in p_values), sum(p > 0.95 for p in p_values)
    print(f"- In the paper, MA is significantly better than GVND on {better} and worse on {worse}.")


def print_tests(report: Report) -> None:
    for it in report.comparisons:
        method, rival = METHODS[it.method], METHODS[it.rival]
        print(
            f"- {method} against {rival}: significantly better on {it.wins} and worse on {it.losses} of "
            f"{it.instances} (Mann-Whitney, 0.05). It has the lower or an equal best cost on {it.successes}, "
            f"{rival} on {it.rival_successes} (sign test: p = {it.p_value:.2g})."
        )
    for note in report.notes:
        print(f"- {note}")
    if report.interrupted:
        print("- Interrupted: this covers only the runs that had finished.")


if __name__ == "__main__":
    main()

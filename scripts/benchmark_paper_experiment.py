"""The paper's experiment at a smaller scale: GVND, MA and the search on its 40 instances."""

import csv
from pathlib import Path
from statistics import fmean

from benchmarking import (
    ROOT,
    argument_parser,
    instance_path,
    paper_instances,
    print_table,
    progress,
    reference,
)

from cars_mip.experiments import Report, Row, bench

METHODS = {"gvnd": "GVND", "ma": "MA", "search": "search"}
Table = dict[str, dict[str, str]]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=2.0, help="for each run")
    parser.add_argument("--log", type=Path, help="keep the runs here, so that a second call can resume")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    parser.add_argument(
        "--results", type=Path, default=ROOT / "instances" / "reference" / "results.csv", help="the optima"
    )
    args = parser.parse_args()

    # Tables 2 and 4 have all 40 instances, with the time that GVND takes.
    paper = {
        it["instance"]: it for it in reference(args.data, "paper_tables2to5") if it["table"] in ("2", "4")
    }
    names = args.names or paper_instances(args.data)
    with args.results.open(newline="") as file:
        results = {row["instance"]: row for row in csv.DictReader(file)}
    if unknown := [name for name in names if name not in paper or name not in results]:
        parser.error(f"not both in the paper and in {args.results}: {', '.join(unknown)}")

    report = bench(
        {name: instance_path(args.data, name) for name in names},
        list(METHODS),
        runs=args.runs,
        time_limit=args.seconds,
        log=args.log,
        workers=args.workers,
        bound_time=0,
        on_progress=lambda stage, done, total: progress(stage, *([f"{done}/{total}"] if total else [])),
    )
    rows = {(row.instance, row.method): row for row in report.rows if row.costs}
    names = [name for name in names if all((name, method) in rows for method in METHODS)]
    print_figures(names, rows, paper, results)
    print(
        f"- {args.runs} runs of {args.seconds:g} s on one thread; the paper's are 30 runs (Tables 2 and 4)."
    )
    if names:
        print_summary(names, rows, paper, results)
    print_tests(report)
    if report.interrupted:
        raise SystemExit(130)


def print_figures(names: list[str], rows: dict[tuple[str, str], Row], paper: Table, results: Table) -> None:
    def line(name: str) -> list[str]:
        lower, upper = results[name]["lower_bound"], results[name]["upper_bound"]
        cells = [name, upper if lower == upper else f"{lower} to {upper}"]
        for method in METHODS:
            if method != "search":
                cells.append(f"{paper[name][f'{method}_avg']} ({paper[name][f'{method}_best']})")
            cells.append(f"{rows[name, method].mean:.1f} ({rows[name, method].best})")
        p_value = rows[name, "ma"].p_value
        tie = len({*rows[name, "ma"].costs, *rows[name, "gvnd"].costs}) == 1
        return [*cells, paper[name]["p_value"], "tie" if tie else f"{p_value:.2f}"]

    header = ["instance", "optimum", "GVND, paper", "GVND", "MA, paper", "MA", "search", "p, paper", "p"]
    print_table(header, map(line, names))
    print("- Costs are mean (best). p is the one-sided Mann-Whitney test that MA's are lower than GVND's.")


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
            theirs = {name: float(paper[name][f"{method}_avg"]) for name in names}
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
        leader = method if it.successes > it.rival_successes else rival
        taillard = f" (Taillard: {leader} succeeds more often, with confidence {1 - it.p_value:.6f})"
        print(
            f"- {method} against {rival}: significantly better on {it.wins} and worse on {it.losses} of "
            f"{it.instances} (Mann-Whitney, 0.05). It has the lower or an equal best cost on {it.successes}, "
            f"{rival} on {it.rival_successes}{'' if it.successes == it.rival_successes else taillard}."
        )
    for note in report.notes:
        print(f"- {note}")
    if report.interrupted:
        print("- Interrupted: this covers only the runs that had finished.")


if __name__ == "__main__":
    main()

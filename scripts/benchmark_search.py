"""Measure the fast search, on one thread unless stated.

quality: one run on each of the paper's 40 instances, against the best known cost and the ant colony's.
small:   ten seeds on every instance with up to 50 cities, each stopped here once it reaches the optimum.
tsplib:  one run on each TSPLIB instance, against its optimum.
scaling: generated instances of 300 to 3,000 cities (or of the sizes named), each in a process of its own.
seeds:   five seeds on 500 generated cities (or on the sizes named), on two threads and on one.
"""

import resource
import statistics
import sys
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarking import (
    argument_parser,
    carslib_files,
    print_table,
    progress,
    published,
    results,
    tsplib_files,
)

from cars_mip.heuristics.search.run import Search, run_search, warm_up
from cars_mip.instances import Instance, generate, read
from cars_mip.runtime.tracker import Tracker

SECONDS = {"quality": 10.0, "small": 1.0, "tsplib": 60.0, "scaling": 60.0, "seeds": 10.0}
SEEDS = 10
#: By the number of cities: the cheapest tours that any run has found for ``generate(cities, 5, seed=1)``.
BEST_KNOWN = {500: 6045, 1000: 10305, 3000: 20495}


def run(
    instance: Instance, seconds: float, seed: int, optimum: int | None, threads: int = 1
) -> tuple[int, float]:
    """The cost, and when it was found. Given the optimum, the run ends there, since nothing can follow."""
    tracker = Tracker(instance, seconds)
    if optimum is not None:
        tracker.raise_bound(optimum)
    run_search(instance, tracker, seed, threads=threads)
    if tracker.upper is None:
        sys.exit(f"no tour of {instance.name} in {seconds} s")
    return tracker.upper, tracker.history[-1].seconds


def optimum(bounds: dict[str, str]) -> int | None:
    return int(bounds["upper_bound"]) if bounds["lower_bound"] == bounds["upper_bound"] else None


def quality(args: Namespace) -> None:
    bounds, paper = results(), published("paper")
    ants = {name: int(row["best"]) for name, row in published("ant_colony").items()}
    names = args.names or [name for name in bounds if name in paper]
    rows, costs, excess = [], {}, {}
    for name, path in carslib_files(args.data, names, bounds).items():
        known = int(bounds[name]["upper_bound"])
        costs[name], found = run(read(path), args.seconds, args.seed, optimum(bounds[name]))
        excess[name] = 100 * (costs[name] / known - 1)
        rows.append((name, known, ants.get(name), costs[name], f"{excess[name]:.2f}", f"{found:.2f}"))
        progress(*rows[-1])
    header = ("instance", "best_known", "ant_colony", "search", "excess_percent", "found_after_seconds")
    print_table(header, rows, args.csv)
    worst = max(excess, key=excess.__getitem__)
    print(f"Mean excess over {len(excess)} instances: {statistics.mean(excess.values()):.3f}%.")
    print(f"Worst: {excess[worst]:.2f}% ({worst}). No excess on {sum(e <= 0 for e in excess.values())}.")
    matched = [costs[name] <= ants[name] for name in ants if name in costs]
    print(f"At least as good as the ant colony's best on {sum(matched)} of {len(matched)}.")


def small(args: Namespace) -> None:
    bounds = results()
    names = args.names or [name for name, row in bounds.items() if int(row["cities"]) <= 50]
    rows = []
    for name, path in carslib_files(args.data, names, bounds).items():
        instance, best = read(path), int(bounds[name]["upper_bound"])
        runs = [run(instance, args.seconds, args.seed + offset, best) for offset in range(SEEDS)]
        times = [found if cost <= best else args.seconds for cost, found in runs]
        hits = sum(cost <= best for cost, _ in runs)
        rows.append((name, best, hits, f"{statistics.median(times):.3f}", f"{max(times):.3f}"))
        progress(*rows[-1])
    print_table(("instance", "optimum", f"hits of {SEEDS}", "median s", "longest s"), rows, args.csv)
    hit = [row[2] for row in rows]
    print(f"At least 9 seeds of {SEEDS} reach the optimum on {sum(h >= 9 for h in hit)} of {len(hit)}.")
    print(f"In all, {sum(hit)} runs of {SEEDS * len(hit)} do.")


def tsplib(args: Namespace) -> None:
    optima = published("tsplib")
    if not (files := tsplib_files(args.data, args.names or optima)):
        sys.exit(2)
    rows = []
    for name, path in files.items():
        best = int(optima[name]["optimum"])
        cost, found = run(read(path), args.seconds, args.seed, best)
        rows.append((name, best, cost, f"{100 * (cost / best - 1):.2f}", f"{found:.2f}"))
        progress(*rows[-1])
    print_table(("instance", "optimum", "search", "excess %", "found after s"), rows, args.csv)
    print(f"Optimal on {sum(row[1] == row[2] for row in rows)} of {len(rows)}.")


def scaling(args: Namespace) -> None:
    seconds, rows = args.seconds, []
    for cities in map(int, args.names or (300, 1000, 3000)):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            rows.append(process.submit(measure, cities, seconds, args.seed).result())
        progress(*rows[-1])
    costs = (f"cost at {seconds / 10:g} s", f"cost at {seconds:g} s")
    speeds = ("moves examined/s", "moves made/s", "iterations/s")
    print_table(("cities", "first tour s", *costs, *speeds, "matrices MB", "peak MB"), rows, args.csv)
    print("Five cars. The peak is that of the whole process, with Python, numba and the generator.")


def measure(cities: int, seconds: float, seed: int) -> tuple[object, ...]:
    warm_up()
    instance = generate(cities, 5, seed=seed)
    search, tracker = Search(instance, seed), Tracker(instance, seconds)
    while not tracker.done():
        search.step(tracker)
    if search.worker is None or not tracker.history:
        sys.exit(f"no tour of {cities} cities in {seconds} s")
    first = tracker.history[0].seconds
    early = [step.upper for step in tracker.history if step.seconds <= seconds / 10]
    speeds = (
        f"{count / (seconds - first):,.0f}" for count in (*search.worker.moves, search.worker.iterations)
    )
    arrays = (instance.scaled_travel, instance.scaled_fee, instance.road_open, instance.rental_allowed)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    megabytes = (round(size / 1e6) for size in (sum(array.nbytes for array in arrays), peak))
    return (cities, f"{first:.2f}", early[-1] if early else None, tracker.upper, *speeds, *megabytes)


def seeds(args: Namespace) -> None:
    rows = []
    for cities in map(int, args.names or (500,)):
        instance, costs = generate(cities, 5, seed=1), {}
        for threads in (2, 1):
            costs[threads] = [run(instance, args.seconds, args.seed + n, None, threads)[0] for n in range(5)]
            progress(cities, threads, *costs[threads])
        best = min(*costs[1], *costs[2], BEST_KNOWN.get(cities, sys.maxsize))
        rows += [(cities, n, *runs, best, f"{100 * (max(runs) / best - 1):.2f}") for n, runs in costs.items()]
    names = (f"seed {args.seed + n}" for n in range(5))
    print_table(("cities", "threads", *names, "best known", "worst excess %"), rows, args.csv)


def main() -> None:
    parser = argument_parser(__doc__, seconds=SECONDS)
    parser.add_argument("--mode", choices=SECONDS, default="quality")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    args.seconds = args.seconds or SECONDS[args.mode]
    warm_up()
    modes = {"quality": quality, "small": small, "tsplib": tsplib, "scaling": scaling, "seeds": seeds}
    modes[args.mode](args)


if __name__ == "__main__":
    main()

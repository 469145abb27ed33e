"""Time the default solve of this checkout beside that of any commit, in turns and over several seeds.

A name is one of CaRSLib's, the path of an instance, or CITIESxCARS for generate(CITIES, CARS, seed=1).
"""

import io
import json
import os
import re
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

import benchmarking

HARD = ("BoaVista80e", "pr76eB", "rd100eB", "w100eB", "ch130e", "rat99eB")

# It runs in a process of its own, and uses only what every release has.
_SOLVE = """
import json, os, sys
import cars_mip
source, seconds, seed = json.loads(sys.argv[1])
assert os.path.samefile(cars_mip.__path__[0], "cars_mip"), "another cars_mip is in the way"
instance = cars_mip.read(source) if isinstance(source, str) else cars_mip.generate(*source, seed=1)
result = cars_mip.solve(instance, time_limit=seconds, seed=seed)
print(json.dumps([result.seconds, result.lower_bound, result.cost, result.gap]))
"""


class Run(NamedTuple):
    seconds: float
    lower_bound: float | None
    cost: float | None
    gap: float | None


def unpack(commit: str, folder: Path) -> None:
    archive = subprocess.run(["git", "archive", commit], cwd=benchmarking.ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(2)  # git has said why
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")


def source_of(name: str, data: Path) -> str | list[int]:
    if re.fullmatch(r"\d+x\d+", name):
        return list(map(int, name.split("x")))
    if Path(name).is_file():
        return str(Path(name).resolve())
    return str(benchmarking.carslib_files(data, [name], benchmarking.results())[name].resolve())


def solve(checkout: Path, source: str | list[int], seconds: float, seed: int) -> Run:
    command = [sys.executable, "-c", _SOLVE, json.dumps([source, seconds, seed])]
    done = subprocess.run(
        command, cwd=checkout, env=os.environ | {"PYTHONPATH": str(checkout)}, stdout=subprocess.PIPE
    )
    if done.returncode:
        sys.exit(f"error: the run in {checkout} failed")
    return Run(*json.loads(done.stdout))


def mean_seconds(runs: list[Run]) -> float:
    return statistics.geometric_mean(max(run.seconds, 1e-3) for run in runs)


def cells(runs: list[Run]) -> list[str]:
    gaps = ("-" if run.gap is None else f"{run.gap:.2%}" for run in runs)
    return [" ".join(f"{run.seconds:.1f}" for run in runs), " ".join(gaps)]


def main() -> None:
    parser = benchmarking.argument_parser(__doc__, seconds=600, runs=3)
    parser.add_argument("--commit", required=True, help="what to compare with")
    arguments = parser.parse_args()
    sources = {name: source_of(name, arguments.data) for name in arguments.names or HARD}
    rows, ratios = [], []
    with tempfile.TemporaryDirectory() as folder:
        unpack(arguments.commit, Path(folder))
        for name, source in sources.items():
            theirs, ours = list[Run](), list[Run]()
            for seed in range(arguments.runs):
                for runs, checkout in ((theirs, Path(folder)), (ours, benchmarking.ROOT)):
                    runs.append(solve(checkout, source, arguments.seconds, seed))
                benchmarking.progress(name, seed, theirs[-1], ours[-1])
            costs = [run.cost for run in theirs + ours if run.cost is not None]
            if costs and max(run.lower_bound or 0 for run in theirs + ours) > min(costs):
                print(f"DISAGREE: a bound on {name} is above a tour's cost")
            ratio = mean_seconds(theirs) / mean_seconds(ours)
            # Where only the commit ran out of time, the true ratio is larger.
            proven, cut_short = all(run.gap == 0 for run in ours), any(run.gap != 0 for run in theirs)
            ratios += [ratio] if proven else []
            shown = f"{'>' * cut_short}{ratio:.1f}" if proven else ""
            rows.append([Path(name).stem, *cells(theirs), *cells(ours), shown])
    header = ("instance", f"{arguments.commit}, s", "gap", "checkout, s", "gap", "times faster")
    benchmarking.print_table(header, rows, arguments.csv)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"Geometric mean over the {len(ratios)} proven: {mean:.1f} times faster.")


if __name__ == "__main__":
    main()

"""Measure checkpoints and clusters on hard CaRSLib proofs. Runs have one thread, and proofs are checked.

cluster   one thread against a scheduler with one-thread workers on loopback
kill      SIGKILL at random moments, resuming each time
parts     one run against five, of which SIGTERM ends four
overhead  the share of a run that goes into its checkpoint
estimate  the speed-up on 2, 16 and 64 workers, simulated from the times of one thread's nodes
gil       the share of the nodes' time that holds the GIL (Unix)

The clock steers the search, so two runs grow different trees: compare times over several --runs.
"""

import ctypes
import heapq
import json
import math
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any
from unittest.mock import patch

import benchmarking

import cars_mip
from cars_mip.models.solvers.branch_and_cut.engine import Engine
from cars_mip.models.solvers.branch_and_cut.tree import Node, Tree
from cars_mip.solving.checkpoints import FIRST_PAUSE, CheckpointFile

HARD = ("w100eB", "ch130e")
PARTS = 5
#: The estimate charges each node as a task of its own: so long on the way, and so long in the client.
LATENCY_SECONDS, CLIENT_SECONDS = 0.03, 0.005

Row = dict[str, object]


@dataclass
class Trial:
    path: Path
    folder: Path
    seconds: float
    seed: int
    workers: int

    def solve(self, **options: Any) -> cars_mip.Result:
        options |= {
            "time_limit": self.seconds,
            "threads": 1,
            "seed": self.seed,
            "proof": self.folder / "proof",
        }
        return cars_mip.solve(cars_mip.read(self.path), **options)

    def command(self, *more: object, stop: tuple[float, int] | None = None) -> tuple[float, bool]:
        """Send it the signal after so many seconds. Return its time, and whether it ended by itself."""
        options = ("--time-limit", self.seconds, "--threads", 1, "--seed", self.seed, *more)
        files = ("-o", self.folder / "result.json", "--proof", self.folder / "proof")
        line = [sys.executable, "-m", "cars_mip", *map(str, ("solve", self.path, *options, *files))]
        began = time.monotonic()
        with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
            try:
                process.wait(stop and stop[0])
            except subprocess.TimeoutExpired:
                assert stop is not None
                process.send_signal(stop[1])
        if process.returncode in (2, 3):
            sys.exit(process.returncode)
        return time.monotonic() - began, process.returncode in (0, 1)

    def verdict(self, result: cars_mip.Result | None = None) -> Row:
        """On this result, or on that of the last command."""
        saved = self.folder / "result.json"
        verdict = cars_mip.verify(cars_mip.read(self.path), result or saved, proof=self.folder / "proof")
        cost = result.cost if result else json.loads(saved.read_text())["cost"]
        return {"cost": cost, "certified": verdict.certifies if verdict.passed else "FAILED"}


def cluster(trial: Trial) -> Row:
    import distributed

    alone = trial.solve()
    dask: Any = distributed
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with dask.LocalCluster(n_workers=trial.workers, threads_per_worker=1, **loopback) as local:
        began = time.process_time()
        spread = trial.solve(scheduler=local.scheduler_address)
        at_home = time.process_time() - began
    return {
        "one_thread": alone.seconds,
        "cluster": spread.seconds,
        "speed_up": alone.seconds / spread.seconds,
        "cpu_of_client_and_scheduler": at_home,
        "cost_of_one_thread": alone.cost,
        **trial.verdict(spread),
    }


def kill(trial: Trial) -> Row:
    rng, total = random.Random(trial.seed), 0.0
    for kills in count():
        # The lives grow longer, so that a proof of any length ends.
        life = rng.uniform(0, 5 * FIRST_PAUSE * (1 + kills / 4))
        seconds, ended = trial.command("--checkpoint", trial.folder / "run", stop=(life, signal.SIGKILL))
        total += seconds
        if ended:
            break
    return {"kills": kills, "seconds": total, **trial.verdict()}


def parts(trial: Trial) -> Row:
    whole, _ = trial.command()
    times = []
    for part in range(1, PARTS + 1):
        stop = (whole / PARTS, signal.SIGTERM) if part < PARTS else None
        seconds, ended = trial.command("--checkpoint", trial.folder / "run", stop=stop)
        times.append(seconds)
        if ended:
            break
    longer = 100 * (sum(times) / whole - 1)
    return {
        "whole": whole,
        "parts": len(times),
        "in_parts": sum(times),
        "percent_longer": longer,
        **trial.verdict(),
    }


@contextmanager
def around(owner: type, name: str, after: Callable[[float, tuple[Any, ...], Any], object]) -> Iterator[None]:
    """Call ``after`` with the seconds, the arguments and the result of each call of a method."""
    method = getattr(owner, name)

    def timed(*arguments: Any) -> Any:
        began = time.perf_counter()
        result = method(*arguments)
        after(time.perf_counter() - began, arguments, result)
        return result

    with patch.object(owner, name, timed):
        yield


def overhead(trial: Trial) -> Row:
    """An upper limit: a save counts in full, though the worker goes on meanwhile."""
    lines, saves = list[float](), list[float]()
    with (
        around(Node, "record_split", lambda seconds, *_: lines.append(seconds)),
        around(Node, "record_pruned", lambda seconds, *_: lines.append(seconds)),
        around(CheckpointFile, "_save", lambda seconds, *_: saves.append(seconds)),
    ):
        result = trial.solve(checkpoint=trial.folder / "run")
    return {
        "seconds": result.seconds,
        "packing_nodes": sum(lines),
        "saves": len(saves),
        "saving": sum(saves),
        "percent": 100 * (sum(lines) + sum(saves)) / result.seconds,
        "bytes": (trial.folder / "run").stat().st_size,
        **trial.verdict(result),
    }


@dataclass(order=True)
class Task:
    #: Tasks are handed out in the order in which one thread took them.
    number: int
    seconds: float
    children: list["Task"] = field(default_factory=list)


def estimate(trial: Trial) -> Row:
    """It assumes that a cluster grows the same tree, and that all before the roots' children is serial."""
    tasks, parents, first = list[Task](), dict[int, Task](), list[Task]()
    roots = list[float]()

    def record(seconds: float, arguments: tuple[Engine, object, Node], children: list[Node]) -> None:
        engine, _, node = arguments
        if node.depth == 0:
            roots.append(seconds if roots else engine.tracker.elapsed())
            parents.update(dict.fromkeys(map(id, children), Task(-1, 0, first)))
        else:
            tasks.append(task := Task(len(tasks), seconds))
            parents.pop(id(node)).children.append(task)
            parents.update(dict.fromkeys(map(id, children), task))

    with around(Engine, "_explore", record):
        result = trial.solve()
    serial = sum(roots)
    alone = serial + sum(task.seconds for task in tasks)
    speed_ups = {f"on_{workers}": alone / (serial + _makespan(first, workers)) for workers in (2, 16, 64)}
    return {
        "seconds": result.seconds,
        "serial": serial,
        "nodes": len(tasks),
        **speed_ups,
        **trial.verdict(result),
    }


def _makespan(first: list[Task], workers: int) -> float:
    waiting, running, now = sorted(first), list[tuple[float, Task]](), 0.0
    while waiting or running:
        while waiting and len(running) < workers:
            task, now = heapq.heappop(waiting), now + CLIENT_SECONDS
            heapq.heappush(running, (now + LATENCY_SECONDS + task.seconds, task))
        ended, task = heapq.heappop(running)
        now = max(now, ended)
        for child in task.children:
            heapq.heappush(waiting, child)
    return now


def gil(trial: Trial) -> Row:
    """A profiling timer interrupts the running thread, and a jitted handler asks if it has the GIL."""
    import numba

    libc, holds_gil = (
        ctypes.CDLL(None),
        ctypes.CFUNCTYPE(ctypes.c_int)(("PyGILState_Check", ctypes.pythonapi)),
    )
    write = ctypes.CFUNCTYPE(ctypes.c_ssize_t, ctypes.c_int, ctypes.c_size_t, ctypes.c_size_t)(
        ("write", libc)
    )
    digits = ctypes.create_string_buffer(b"01")
    explore = Engine._explore

    def sampled(engine: Engine, tree: Tree, node: Node) -> list[Node]:
        signal.setitimer(signal.ITIMER_PROF, 0.001, 0.001)
        try:
            return explore(engine, tree, node)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)

    with (trial.folder / "samples").open("wb") as file, patch.object(Engine, "_explore", sampled):
        descriptor, address = file.fileno(), ctypes.addressof(digits)

        def sample(_: int) -> None:
            write(descriptor, address + holds_gil(), 1)

        handler = numba.cfunc("void(int32)")(sample)
        libc.signal(signal.SIGPROF, ctypes.c_void_p(handler.address))
        try:
            result = trial.solve()
        finally:
            signal.signal(signal.SIGPROF, signal.SIG_IGN)
    samples = (trial.folder / "samples").read_bytes()
    percent = 100 * samples.count(b"1") / len(samples) if samples else math.nan
    return {
        "seconds": result.seconds,
        "samples": len(samples),
        "percent_with_gil": percent,
        **trial.verdict(result),
    }


MODES = {mode.__name__: mode for mode in (cluster, kill, parts, overhead, estimate, gil)}


def main() -> None:
    parser = benchmarking.argument_parser(__doc__, seconds=3600, runs=1)
    parser.add_argument("--mode", choices=MODES, default="cluster")
    parser.add_argument(
        "--workers", type=int, choices=range(1, 1025), metavar="N", default=2, help="default: 2"
    )
    arguments = parser.parse_args()
    known, rows = benchmarking.results(), []
    files = benchmarking.carslib_files(arguments.data, arguments.names or HARD, known)
    cars_mip.solve(cars_mip.read("towns10"))  # No measured run should have to compile.
    for name, path in files.items():
        for seed in range(arguments.runs):
            with tempfile.TemporaryDirectory() as folder:
                trial = Trial(path, Path(folder), arguments.seconds, seed, arguments.workers)
                row = {"instance": name, **MODES[arguments.mode](trial), "known": known[name]["upper_bound"]}
            rows.append([round(cell, 2) if isinstance(cell, float) else cell for cell in row.values()])
            benchmarking.progress(*rows[-1])
    benchmarking.print_table(list(row), rows, arguments.csv)


if __name__ == "__main__":
    main()

"""A run with what `bench` has no option for: a model, a proof, a checkpoint, a cluster or SCIP.

Other commits run this module too, so it may use only what the users' docs show.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cars_mip

Figures = dict[str, Any]


def measure(instance: cars_mip.Instance, options: dict[str, Any], seed: int) -> Figures:
    """``options`` are those of ``solve``, and ``rules`` and ``workers``. A proof or checkpoint is True."""
    options, problem = dict(options), instance
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        if options.get("method") == "scip":
            return _by_scip(instance, options["time_limit"], folder)
        _warm_up(options.get("method", "auto"))
        if rules := options.pop("rules", None):
            problem = cars_mip.models.build_model(instance)
            for rule, amount in rules.items():
                getattr(import_module("benchmarks.rules"), rule)(problem, instance, amount)
        if workers := options.pop("workers", None):
            cluster = import_module("distributed").LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
            )
            options["scheduler"] = stack.enter_context(cluster).scheduler_address
        options |= {file: folder / file for file in ("proof", "checkpoint") if file in options}
        result = cars_mip.solve(problem, seed=seed, **options)
        figures = result.to_dict() | {"seconds": result.seconds, "route": result.route}
        figures |= {name: brief.cost for name, brief in result.heuristics.items()}
        if "proof" in options and result.solution is not None:
            began = time.perf_counter()
            verdict = cars_mip.verify(problem, result, proof=options["proof"])
            if not verdict.passed or verdict.certified_bound != result.lower_bound:
                raise RuntimeError(f"the proof does not certify the bound {result.lower_bound}")
            figures |= {"certified": "yes", "proof_bytes": options["proof"].stat().st_size}
            figures["check_seconds"] = round(time.perf_counter() - began, 2)
        return figures


@cache
def _warm_up(method: str) -> None:
    cars_mip.solve(cars_mip.generate(8, 2), method, time_limit=0.2)


def _by_scip(instance: cars_mip.Instance, seconds: float, folder: Path) -> Figures:
    """The time of the export is not counted."""
    model = import_module("pyscipopt").Model()
    source, target = str(folder / "instance.json"), str(folder / "model.lp")
    cars_mip.write(instance, source)
    subprocess.run([sys.executable, "-m", "cars_mip", "export", source, target, "--cuts"], check=True)
    model.hideOutput()
    model.readProblem(target)
    model.setParam("limits/time", seconds)
    model.optimize()
    gap = 1 - max(0, model.getDualbound()) / model.getPrimalbound() if model.getNSols() else None
    return {"status": model.getStatus(), "gap": gap, "seconds": model.getSolvingTime()}


def measure_in(checkout: Path, instance: cars_mip.Instance, options: dict[str, Any], seed: int) -> Figures:
    """The same, in a process that has the checkout's cars_mip."""
    with TemporaryDirectory() as folder:
        cars_mip.write(instance, file := f"{folder}/instance.json")
        command = [sys.executable, "-m", "benchmarks.one_run", json.dumps([file, options, seed])]
        done = subprocess.run(command, cwd=checkout, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr.strip().rpartition("\n")[2])
    return dict(json.loads(done.stdout.splitlines()[-1]))


if __name__ == "__main__":
    if not os.path.samefile(cars_mip.__path__[0], "cars_mip"):
        sys.exit("another cars_mip is in the way")
    file, *arguments = json.loads(sys.argv[1])
    print(json.dumps(measure(cars_mip.read(file), *arguments)))

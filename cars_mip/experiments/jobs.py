"""One run, as a worker process does it."""

import copy
import pickle
import random
import socket
import time
import traceback
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cars_mip import __version__
from cars_mip.experiments.contenders import Contender
from cars_mip.experiments.own_heuristics import as_solution
from cars_mip.experiments.records import Record
from cars_mip.instances import CarsError, Instance, Solution, evaluate
from cars_mip.solving.entry import solve


@dataclass(frozen=True)
class Job:
    #: The run's record, as far as it is known beforehand.
    record: Record
    contender: Contender
    threads: int
    #: Seconds after which the run is taken to hang.
    patience: float | None
    start: Solution | None = None

    def failure(self, error: str, seconds: float = 0.0) -> Record:
        return replace(
            self.record,
            status="failed",
            error=error[:1000],
            seconds=round(seconds, 4),
            version=__version__,
            host=socket.gethostname(),
        )


def warm_up(contender: Contender) -> None:
    """Import and compile the method before any clock runs. What fails here fails again in the run."""
    if contender.builtin is None:
        pickle.loads(contender.function)
    else:
        costs = np.arange(72).reshape(2, 6, 6) * 37 % 23 + 1
        solve(
            Instance(costs + costs.transpose(0, 2, 1), costs), contender.builtin, time_limit=0.05, threads=1
        )


def perform(job: Job, instance: Instance) -> Record:
    started = time.perf_counter()
    try:
        record = _run_own(job, instance) if job.contender.builtin is None else _run_builtin(job, instance)
    except BaseException as error:  # sys.exit in a user's heuristic, too
        return job.failure(_describe(error), time.perf_counter() - started)
    return replace(record, seconds=round(record.seconds, 4), version=__version__, host=socket.gethostname())


def _run_builtin(job: Job, instance: Instance) -> Record:
    result = solve(
        instance,
        str(job.contender.builtin),
        time_limit=job.record.time_limit,
        seed=job.record.seed,
        threads=job.threads,
        start=job.start,
        **job.contender.options,
    )
    if result.interrupted:
        return job.failure("the run was interrupted", result.seconds)
    return replace(
        _with_solution(job.record, result.solution),
        status=result.status,
        cost=result.cost,
        lower_bound=result.lower_bound,
        seconds=result.seconds,
    )


def _run_own(job: Job, instance: Instance) -> Record:
    function = pickle.loads(job.contender.function)
    offered = {"seed": job.record.seed, "time_limit": job.record.time_limit}
    # For a heuristic that draws from the global generators.
    random.seed(job.record.seed)
    np.random.seed(job.record.seed)
    # The evaluator, and the runs that follow, must not see what the heuristic does to its instance.
    own_copy = copy.deepcopy(instance)
    for array in vars(own_copy).values():
        if isinstance(array, np.ndarray):
            array.setflags(write=False)

    started = time.perf_counter()
    answer = function(own_copy, **{word: offered[word] for word in job.contender.keywords})
    seconds = time.perf_counter() - started

    if (solution := as_solution(instance, answer)) is None:
        return replace(job.record, status="unknown", seconds=seconds)
    evaluation = evaluate(instance, solution)
    if not evaluation.feasible:
        cause = "; ".join(evaluation.violations[:3])
        return _with_solution(job.failure(f"its solution is infeasible: {cause}", seconds), solution)
    return replace(
        _with_solution(job.record, solution), status="feasible", cost=evaluation.cost, seconds=seconds
    )


def _with_solution(record: Record, solution: Solution | None) -> Record:
    return record if solution is None else replace(record, tour=list(solution.tour), cars=list(solution.cars))


def _describe(error: BaseException) -> str:
    if isinstance(error, CarsError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {str(error)[:800]} ({Path(place.filename).name}, line {place.lineno})"

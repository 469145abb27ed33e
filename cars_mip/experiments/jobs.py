"""One run, as a worker process does it."""

import copy
import os
import pickle
import random
import socket
import time
import traceback
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cars_mip import __version__
from cars_mip.experiments import programs
from cars_mip.experiments.answers import Answer, WrongAnswer, answer_in, as_answer, judged, with_solution
from cars_mip.experiments.code_files import program_hash
from cars_mip.experiments.contenders import Contender
from cars_mip.experiments.inputs import Cargo
from cars_mip.experiments.printed import printed_solutions
from cars_mip.experiments.records import Record
from cars_mip.instances import CarsError, Instance, Solution
from cars_mip.instances.formats.solutions.numbering import Numbers
from cars_mip.runtime.compiling import compiling
from cars_mip.runtime.processes import describe_exit
from cars_mip.solving.entry import solve
from cars_mip.solving.methods import load_solver
from cars_mip.solving.settings import Settings
from cars_mip.solving.support import LP_METHODS


@dataclass(frozen=True)
class Job:
    #: The run's record, as far as it is known beforehand.
    record: Record
    contender: Contender
    threads: int
    #: Seconds after which the run is taken to hang.
    patience: float | None
    start: Solution | None = None

    def failure(self, error: str, seconds: float = 0.0, *, wrong: bool = False) -> Record:
        return _signed(replace(self.record.as_failure(error[:1000], wrong=wrong), seconds=seconds))


def _signed(record: Record) -> Record:
    return replace(record, seconds=round(record.seconds, 4), version=__version__, host=socket.gethostname())


def warm_up(contender: Contender) -> None:
    """Import and compile the method before any clock runs. What fails here fails again in the run."""
    if contender.function:
        pickle.loads(contender.function)
    elif contender.builtin is not None:
        costs = np.arange(72).reshape(2, 6, 6) * 37 % 23 + 1
        instance, start = (
            Instance(costs + costs.transpose(0, 2, 1), costs),
            contender.options.get("warm_start"),
        )
        compiling(lambda: load_solver(Settings(method=str(contender.builtin), warm_start=start)))
        solve(instance, contender.builtin, time_limit=0.05, threads=1, warm_start=start)


def perform(job: Job, cargo: Cargo) -> Record:
    started, contender = time.perf_counter(), job.contender
    try:
        if contender.command:
            record = _run_program(job, cargo)
        else:
            record = (_run_own if contender.builtin is None else _run_builtin)(job, cargo.instance)
    except BaseException as error:  # sys.exit in a user's heuristic, too
        return job.failure(
            _describe(error), time.perf_counter() - started, wrong=isinstance(error, WrongAnswer)
        )
    return _signed(record)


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
    first_at = {now.cost: now.seconds for now in reversed(result.history)}
    return replace(
        with_solution(job.record, result.solution),
        status=result.status,
        cost=result.cost,
        lower_bound=result.lower_bound,
        seconds=result.seconds,
        history=[
            [round(seconds, 4), cost] for cost, seconds in reversed(first_at.items()) if cost is not None
        ],
        statistics=dict(result.statistics) if result.method in LP_METHODS else None,
        warm_start=None if result.warm_start is None else asdict(result.warm_start),
    )


def _run_own(job: Job, instance: Instance) -> Record:
    function, answers = pickle.loads(job.contender.function), list[Answer]()

    def on_solution(given: object) -> None:
        seconds = time.perf_counter() - started
        if (answer := as_answer(given, instance)) is not None:
            answers.append((seconds, answer))

    offered = {"seed": job.record.seed, "time_limit": job.record.time_limit, "on_solution": on_solution}
    # For a heuristic that draws from the global generators.
    random.seed(job.record.seed)
    np.random.seed(job.record.seed)
    # The evaluator, and the runs that follow, must not see what the heuristic does to its instance.
    own_copy = copy.deepcopy(instance)
    for array in vars(own_copy).values():
        if isinstance(array, np.ndarray):
            array.setflags(write=False)

    started = time.perf_counter()
    last = function(own_copy, **{word: offered[word] for word in job.contender.keywords})
    seconds = time.perf_counter() - started
    on_solution(last)
    return judged(
        replace(job.record, seconds=seconds), instance, [(min(at, seconds), it) for at, it in answers]
    )


def _run_program(job: Job, cargo: Cargo) -> Record:
    command, record, instance = job.contender.command, job.record, cargo.instance
    if (digest := program_hash(command)) is None:
        return job.failure(f"there is no program {command[0]} on this machine")
    if record.program_hash not in (None, digest):
        return job.failure("the program, its code or a file in its command has changed since bench began")
    with TemporaryDirectory(dir=os.environ[programs.SCRATCH], ignore_cleanup_errors=True) as folder:
        words = programs.arguments(command, cargo, Path(folder), record.seed, record.time_limit)
        run = programs.execute(words, record.time_limit)
        record = replace(record, program_hash=digest, seconds=run.seconds)
        file = Path(folder, programs.OUTPUT) if programs.uses(command, "output") else None
        try:
            record = _judge_program(record, run, file, instance, job.contender.numbers)
        except CarsError as error:
            record = record.as_failure(str(error)[:400], wrong=isinstance(error, WrongAnswer))
    causes = [str(record.error)] if record.failed else []
    if run.status:
        causes.append(f"it ended with {describe_exit(run.status)}")
    if causes and run.errors:
        causes.append(f"its stderr ends: {run.errors}")
    return record.as_failure("; ".join(causes), wrong=record.wrong) if causes else record


def _judge_program(
    record: Record, run: programs.Finished, file: Path | None, instance: Instance, numbers: Numbers | None
) -> Record:
    """``file`` is that of ``{output}``, if the command has one."""
    # A crash must not hide a false cost. But its last words are no attempt at a tour.
    printed = printed_solutions(run, instance, numbers, among_other_text=file is not None or bool(run.status))
    by_stdout = judged(record, instance, printed)
    if by_stdout.failed or run.status:
        return by_stdout
    size = file.stat().st_size if file is not None and file.is_file() else 0
    if size > programs.MOST_OUTPUT:
        raise WrongAnswer(f"the file {{output}} has more than {programs.MOST_OUTPUT:,} bytes")
    if file is not None and size:
        by_file = judged(record, instance, [(run.seconds, answer_in(file.read_bytes(), instance, numbers))])
        return by_file if by_file.failed else _with_steps(by_file, by_stdout)
    if file is not None and run.status == 0:
        raise WrongAnswer("it wrote nothing to the file {output}")
    if run.status is None and not printed:
        raise WrongAnswer(
            f"it printed no solution, and was ended after {run.seconds:.1f} s, past its time limit"
        )
    return by_stdout


def _with_steps(result: Record, printed: Record) -> Record:
    """The result, with the printed steps towards it as its history, and any printed claim of a bound."""
    assert result.cost is not None and result.history is not None
    steps = [step for step in printed.history or () if step[1] >= result.cost]
    reached = bool(steps) and steps[-1][1] == result.cost
    claimed = max(result.claimed_bound or 0, printed.claimed_bound or 0) or None
    return replace(result, history=steps if reached else steps + result.history, claimed_bound=claimed)


def _describe(error: BaseException) -> str:
    if isinstance(error, CarsError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {str(error)[:800]} ({Path(place.filename).name}, line {place.lineno})"

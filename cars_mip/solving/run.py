"""A run on an instance: load the solver, run it against the clock and state what is known."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from cars_mip.instances import CarsError, InputError, Instance, Solution, UnsupportedError, evaluate
from cars_mip.instances.infeasibility import obvious_infeasibility
from cars_mip.instances.io.files import FilePath, check_writable, same_file, write_atomically
from cars_mip.instances.text import printable
from cars_mip.result import HeuristicResult, Progress, Result, SolveError, Status, in_user_units, relative_gap
from cars_mip.runtime.compiling import compiling
from cars_mip.runtime.tracker import Tracker
from cars_mip.runtime.worker import GRACE_SECONDS, Worker
from cars_mip.solving.methods import load_solver
from cars_mip.solving.settings import EXACT_METHODS, Settings
from cars_mip.solving.starts import feasible_start
from cars_mip.solving.trouble import SurroundingsError

if TYPE_CHECKING:
    from cars_mip.solving.hybrid import Outcome


def run(
    instance: Instance,
    settings: Settings,
    start: Solution | Iterable[int] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> tuple[Result, bytes | None]:
    """The result of a run, and its proof if one was asked for and the run got that far."""
    first = reason = solver = None
    with suppress(KeyboardInterrupt):
        first = None if start is None else feasible_start(instance, start)
        reason = None if first else obvious_infeasibility(instance)
        if reason and not settings.keeps_tree:
            return _without_solution(instance, settings, reason), None
        # CP-SAT alone has no use for numba, which takes half a second to import.
        solver = (
            load_solver(settings) if settings.method == "cpsat" else compiling(lambda: load_solver(settings))
        )

    tracker = Tracker(instance, settings.seconds, float(settings.gap))
    if first:
        tracker.offer(first.tour, first.cars)
    if solver is None:
        return replace(_summarise(tracker, settings, None, reason), interrupted=True), None

    def tick() -> None:
        if on_progress is not None:
            now = _progress(instance, tracker.elapsed(), tracker.lower, tracker.upper)
            now.open_nodes = tracker.open_nodes
            on_progress(now)

    worker = Worker(lambda: solver(tracker), tracker.stop)
    # After the stop, the tree is fetched from the cluster and saved, and that is worth waiting for.
    patient = settings.keeps_tree or settings.scheduler is not None
    worker.run(tick, grace=math.inf if patient else GRACE_SECONDS)
    tracker.stop()

    outcome, error = worker.value, worker.error
    if isinstance(error, InputError | UnsupportedError):
        raise error
    result = replace(_summarise(tracker, settings, outcome, reason), interrupted=worker.interrupted)
    if error is not None:
        raise SolveError(f"{settings.method} failed: {type(error).__name__}: {error}", result) from error
    if outcome and outcome.trouble:
        raise SurroundingsError("; ".join(outcome.trouble), result, outcome.proof)
    if not result.interrupted:
        result = after_last_progress(result, tick)
    return result, outcome.proof if outcome else None


def after_last_progress(result: Result, report: Callable[[], None]) -> Result:
    """Ctrl-C during the user's function must not cost them a finished run."""
    try:
        report()
    except KeyboardInterrupt:
        return replace(result, interrupted=True)
    return result


def _without_solution(instance: Instance, settings: Settings, reason: str) -> Result:
    status: Status = "infeasible" if settings.method in EXACT_METHODS else "unknown"
    return Result(
        instance=instance, method=settings.method, seed=int(settings.seed), status=status, reason=reason
    )


def _summarise(tracker: Tracker, settings: Settings, outcome: "Outcome | None", reason: str | None) -> Result:
    instance = tracker.instance
    # The solver may still be running after Ctrl-C. A solution never changes, so price the one we hold.
    solution, lower, steps = tracker.best, tracker.lower, tuple(tracker.history)
    upper = evaluate(instance, solution).scaled_cost if solution else None
    reason = reason or tracker.infeasible

    contradiction = None
    if upper is not None and (reason or (lower is not None and lower > upper)):
        claim = "infeasibility" if reason else f"the lower bound {in_user_units(instance, lower)}"
        contradiction = (
            f"{settings.method} derived {claim}, but found a solution that costs {instance.unscale(upper)}. "
            "This is a bug in cars-mip; no bound is claimed"
        )
        lower, reason, steps = None, None, tuple(step._replace(lower=None) for step in steps)

    status: Status
    if upper is not None:
        status = "optimal" if lower == upper else "feasible"
    elif reason:
        status, lower = "infeasible", None
    else:
        status = "unknown"

    heuristics = {
        name: HeuristicResult(
            in_user_units(instance, run.cost), run.seconds, relative_gap(run.cost, lower), run.skipped
        )
        for name, run in (outcome.heuristics if outcome else {}).items()
    }
    result = Result(
        instance=instance,
        method=settings.method,
        status=status,
        cost=in_user_units(instance, upper),
        lower_bound=in_user_units(instance, lower),
        gap=relative_gap(upper, lower),
        solution=solution,
        seconds=tracker.elapsed(),
        seed=int(settings.seed),
        reason=reason,
        heuristics=heuristics,
        history=tuple(_progress(instance, *step) for step in steps),
    )
    if contradiction:
        raise SolveError(contradiction, result)
    return result


def _progress(instance: Instance, seconds: float, lower: int | None, upper: int | None) -> Progress:
    return Progress(seconds, in_user_units(instance, lower), in_user_units(instance, upper))


def check_files(proof: FilePath | None, checkpoint: FilePath | None) -> None:
    """Before the run."""
    for path in (proof, checkpoint):
        if path is not None:
            check_writable(path)
    if checkpoint is None:
        return
    name = printable(os.fspath(checkpoint))
    if os.path.exists(checkpoint) and not os.path.isfile(checkpoint):
        raise InputError(f"the checkpoint {name} must be a regular file, for it is read again")
    if proof is not None and same_file(proof, checkpoint):
        raise InputError(f"the proof would overwrite the checkpoint {name}: choose another file")


@contextmanager
def proof_rescued(path: FilePath | None) -> Iterator[None]:
    """Save the proof of a run that its cluster or its disk has failed."""
    try:
        yield
    except SurroundingsError as error:
        save_proof(path, error.proof, error.result)
        raise


def save_proof(path: FilePath | None, certificate: bytes | None, result: Result) -> None:
    if path is not None and certificate is not None:
        try:
            write_atomically(path, certificate)
        except (CarsError, OSError) as error:
            raise SolveError(str(error), result) from error

"""Run the general route against the clock, and state what is known in the units of the model's objective."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from cars_mip.instances import InputError, Solution, UnsupportedError
from cars_mip.instances.infeasibility import obvious_infeasibility
from cars_mip.models.compact.reading import Reading
from cars_mip.models.general.method import General
from cars_mip.models.general.objective import Bound
from cars_mip.models.general.standing import Standing, State
from cars_mip.result import Cost, Progress, Result, SolveError, Status
from cars_mip.runtime.compiling import compiling
from cars_mip.runtime.tracker import Tracker
from cars_mip.runtime.worker import Worker
from cars_mip.solving.methods import load_solver
from cars_mip.solving.routes.outcome import Solved
from cars_mip.solving.run import after_last_progress
from cars_mip.solving.settings import Settings
from cars_mip.solving.starts import refused_start

#: HiGHS's presolve can outlast the time limit. The caller waits no longer than this for it.
_OVERTIME_SECONDS = 0.3
#: A start is completed even if the time limit is shorter.
_START_SECONDS = 1.0


class _OverdueError(Exception):
    pass


def run_general(
    reading: Reading,
    settings: Settings,
    start: Solution | None,
    on_progress: Callable[[Progress], object] | None,
) -> Solved:
    instance = reading.instance
    blank = Result(instance=instance, method=settings.method, seed=int(settings.seed), status="unknown")
    if start is None and (reason := obvious_infeasibility(instance)):
        return Solved(replace(blank, status="infeasible", reason=reason))
    try:
        fast_route = compiling(lambda: load_solver(replace(settings, method="auto")))
    except KeyboardInterrupt:
        return Solved(replace(blank, interrupted=True))

    clock = Tracker(instance, settings.seconds, float(settings.gap))
    history: list[State] = []
    start_clock = Tracker(instance, max(_START_SECONDS, clock.remaining()))

    def work() -> str | None:
        standing = Standing(reading, clock, history)
        if start is not None:
            completed, final = standing.completer.complete(start, start_clock)
            if completed is None and final:
                raise refused_start(standing.completer.why_not(start))
            standing.keep(completed)
        start_clock.stop()
        general = General(standing, int(settings.seed), settings.thread_count)
        general.solve(fast_route)
        for status in general.failures.values():
            return f"HiGHS failed on the model's numbers, with the status {status}"
        return None

    def stop() -> None:
        start_clock.stop()
        clock.stop()

    def report() -> None:
        if on_progress is not None:
            known = _progress(history[-1]) if history else Progress(0, None, None)
            on_progress(known._replace(seconds=clock.elapsed()))

    def tick() -> None:
        report()
        if (
            clock.elapsed() > (settings.seconds or math.inf) + _OVERTIME_SECONDS
            and not start_clock.remaining()
        ):
            raise _OverdueError

    worker = Worker(work, stop)
    with suppress(_OverdueError):
        worker.run(tick)
    stop()

    error = worker.error
    if isinstance(error, InputError | UnsupportedError):
        raise error
    ended = replace(blank, seconds=clock.elapsed(), interrupted=worker.interrupted, reason=worker.value)
    solved = _summarise(ended, tuple(history))
    if error is not None:
        raise SolveError(
            f"the general route failed: {type(error).__name__}: {error}", solved.result
        ) from error
    return (
        solved if worker.interrupted else solved._replace(result=after_last_progress(solved.result, report))
    )


def as_cost(value: Bound) -> Cost | None:
    """An exact value as a user gets it. An infinite one is "not known"."""
    if isinstance(value, float):
        return None
    return value.numerator if value.denominator == 1 else float(value)


def gap_between(cost: Bound, lower: Bound) -> float | None:
    """As a share of the cost's size. A cost of 0 has none unless the gap is closed."""
    if cost == lower:
        return 0.0
    if not cost or isinstance(cost, float) or isinstance(lower, float):
        return None
    return float((cost - lower) / abs(Fraction(cost)))


def _summarise(ended: Result, history: tuple[State, ...]) -> Solved:
    _, lower, best = history[-1] if history else State(0, -math.inf, None)
    steps = tuple(step for step in map(_progress, history) if step[1:] != (None, None))
    result = replace(ended, lower_bound=as_cost(lower), history=steps)
    if best is None:
        if lower == math.inf:
            result = replace(result, status="infeasible", reason="no tour satisfies all the rules")
        return Solved(result)
    status: Status = "optimal" if lower == best.cost else "feasible"
    result = replace(
        result,
        status=status,
        solution=best.solution,
        cost=as_cost(best.cost),
        gap=gap_between(best.cost, lower),
        reason=None if status == "optimal" else result.reason,
    )
    return Solved(
        result, None, [value if isinstance(value, int) else float(value) for value in best.new_values]
    )


def _progress(state: State) -> Progress:
    return Progress(state.seconds, as_cost(state.lower), as_cost(state.best.cost) if state.best else None)

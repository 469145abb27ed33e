"""Read a model, choose its route, run that, and put the solution back into the model."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cars_mip.instances import Instance, Solution, UnsupportedError, evaluate
from cars_mip.instances.instance import has_additions
from cars_mip.models.pyomo.linear import NEW
from cars_mip.models.pyomo.model import build_model
from cars_mip.models.pyomo.origin import origin_of
from cars_mip.models.pyomo.values import values_of
from cars_mip.models.reading.additions import Reading, read_model
from cars_mip.models.reading.assignment import assignment, load
from cars_mip.models.solvers.general.audit import DerivationError
from cars_mip.result import Progress, Result, SolveError
from cars_mip.solving.reordering import mended_order
from cars_mip.solving.routes.clash import explained, plain_clash
from cars_mip.solving.routes.general import run_general
from cars_mip.solving.run import Solved, run, without_solution
from cars_mip.solving.settings import Settings
from cars_mip.solving.starts import Fitted, Start, fitted_start
from cars_mip.solving.support import SUPPORT, check_rules

OnProgress = Callable[[Progress], object] | None

#: Reading may outlast the time limit by this much, so that a short limit still returns the start.
_READING_OVERTIME = 0.5
#: The time limit of a route, in seconds, if reading the model has used up the user's.
_NO_TIME = 1e-6
#: The least time limit for choosing the cars of a start.
_CHOICE_SECONDS = 2.0


class _OutOfTimeError(Exception):
    pass


def solve_model(model: Any, settings: Settings, start: Start, on_progress: OnProgress) -> Solved:
    """Solve, and load the solution. After an error the model's variables are as they were."""
    return load_solution(model, *read_and_run(model, settings, start, on_progress))


def solve_as_model(instance: Instance, settings: Settings, start: Start, on_progress: OnProgress) -> Solved:
    """The method ``mip`` on an instance whose rules only the general route can give to HiGHS."""
    began = time.monotonic()
    check_rules(settings.method, instance)
    solved = read_and_run(build_model(instance), settings, start, on_progress, began)[1]
    return solved._replace(result=replace(solved.result, route=None, route_reason=None))


def load_solution(model: Any, reading: Reading | None, solved: Solved) -> Solved:
    began, result = time.monotonic(), solved.result
    while True:
        try:
            load(assignment(model, reading, result.solution, solved.exact.new_values))
            return solved._replace(result=replace(result, seconds=result.seconds + time.monotonic() - began))
        except KeyboardInterrupt:
            # Half of one solution and half of another would be worse than a short wait.
            result = replace(result, interrupted=True)


def read_and_run(
    model: Any, settings: Settings, start: Start, on_progress: OnProgress, began: float | None = None
) -> tuple[Reading | None, Solved]:
    """It changes nothing in the model. There is no reading if the run ended before that was done."""
    began, instance = began or time.monotonic(), origin_of(model).instance

    def poll() -> None:
        if settings.seconds is not None and time.monotonic() - began > settings.seconds + _READING_OVERTIME:
            raise _OutOfTimeError

    reading = None
    try:
        reading = read_model(model, poll, for_highs=settings.method == "mip")
        solved = run_reading(reading, settings, start, on_progress, began)
        if solved.result.status == "infeasible" and not solved.result.interrupted:
            solved = solved._replace(result=explained(solved.result, reading, settings, began, run_reading))
        return reading, solved
    except (KeyboardInterrupt, _OutOfTimeError) as stop:
        interrupted = isinstance(stop, KeyboardInterrupt)
        result = Result(
            instance=instance,
            method=settings.method,
            status="unknown",
            seconds=time.monotonic() - began,
            seed=int(settings.seed),
            interrupted=interrupted,
            reason=None if interrupted else "the time ran out while the model was being read",
        )
        return reading, Solved(result)


def run_reading(
    reading: Reading,
    settings: Settings,
    start: Start = None,
    on_progress: OnProgress = None,
    began: float | None = None,
) -> Solved:
    """``began`` is when the time limit began to run, if that was before this call."""
    began = time.monotonic() if began is None else began
    _check_applies(reading, settings)
    fitted = _start(reading, start, settings)
    instance, first = reading.for_solver, fitted.solution
    spent = time.monotonic() - began
    if settings.seconds is not None:
        settings = replace(settings, time_limit=max(_NO_TIME, settings.seconds - spent))

    def report(progress: Progress) -> None:
        if on_progress is not None:
            on_progress(progress.later(spent))

    def finished(result: Result) -> Result:
        return replace(
            result,
            instance=reading.instance,
            start_note=result.start_note or fitted.note,
            seconds=result.seconds + spent,
            history=tuple(progress.later(spent) for progress in result.history),
            sense="minimize" if reading.sign > 0 else "maximize",
            objective=None if reading.objective is None else reading.objective_name,
            route="general" if reading.obstacle else "fast",
            route_reason=reading.obstacle or _why_fast(reading),
        )

    is_extended = reading.rules or reading.objective or has_additions(reading.instance)
    try:
        if first is None and not settings.keeps_tree and (reason := plain_clash(reading)):
            solved = without_solution(instance, settings, reason)
        elif reading.obstacle or (settings.method == "mip" and is_extended):
            solved = run_general(reading, settings, first, report)
        else:
            solved = run(instance, settings, first, report, reading.units)
            _check_restated(reading, solved.result.solution, settings)
            for alternative in solved.result.alternatives[1:]:
                _check_restated(reading, alternative.solution, settings)
    except SolveError as error:
        error.result = finished(error.result)
        raise
    return solved._replace(result=finished(solved.result))


def check_provable(reading: Reading, what: str = "proofs") -> None:
    if reading.obstacle:
        raise UnsupportedError(
            f"{what} cover only the fast route, which cannot take this model: {reading.obstacle}"
        )


def with_obedient_cars(reading: Reading, tour: tuple[int, ...], settings: Settings) -> Solution | None:
    """The best cars for a tour, under the model's rules; ``None`` if no cars obey them."""
    seconds = None if settings.seconds is None else max(_CHOICE_SECONDS, settings.seconds / 4)
    choosing = Settings(time_limit=seconds, seed=settings.seed, threads=settings.threads)
    if reading.timed_cost is not None:
        # The guide would not know the order.
        choosing = replace(choosing, method="mip", warm_start="none")
    result = run_reading(reading.along(tour), choosing).result
    if result.interrupted:
        raise KeyboardInterrupt
    if result.status == "unknown":
        raise UnsupportedError(
            "no cars were found in time that drive this tour by the model's rules: give them too"
        )
    return result.solution


def _start(reading: Reading, start: Start, settings: Settings) -> Fitted:
    """The general route goes on to judge the rules that are its own."""
    settings.check_start(start is not None)
    fitted = fitted_start(reading.instance, start)
    if fitted.solution is None:
        return fitted
    violations = evaluate(reading.for_evaluator, fitted.solution).violations
    _check_restated(reading, fitted.solution, settings)
    if not violations and (fitted.has_cars or not (reading.obstacle or reading.objective)):
        return fitted
    tour, faults = mended_order(reading.for_evaluator, fitted.solution.tour), (*fitted.faults, *violations)
    with suppress(UnsupportedError):  # It found no cars in time.
        if tour is not None and (other := with_obedient_cars(reading, tour, settings)):
            # The cars that a bare tour got at first were not the user's fault.
            is_as_given = tour == fitted.solution.tour and not fitted.has_cars
            return Fitted(other, fitted.faults if is_as_given else faults)
    return Fitted(faults=faults) if violations else fitted


def _check_restated(reading: Reading, solution: Solution | None, settings: Settings) -> None:
    """The side rows and precedences must judge a tour as the rules do that they were derived from."""
    if solution is None:
        return
    values = values_of(reading.instance, solution)
    on_the_tour = (rule for rule in reading.rules if all(name != NEW for name, _ in rule.terms))
    broken = [rule.name for rule in on_the_tour if not rule.holds(values)]
    violations = evaluate(reading.for_solver, solution).violations
    # On the general route they say less than the rules, so a tour may break only those.
    if (violations and not broken) or (broken and not violations and not reading.obstacle):
        error = DerivationError((*broken, *violations)[0])
        raise SolveError(
            str(error), Result(instance=reading.instance, method=settings.method, status="unknown")
        )


def _check_applies(reading: Reading, settings: Settings) -> None:
    if settings.prove:
        check_provable(reading)
    if settings.checkpoint is not None:
        check_provable(reading, "checkpoints")
    if settings.scheduler is not None:
        check_provable(reading, "runs on a cluster")
    if settings.alternatives is not None:
        check_provable(reading, "lists of alternatives")
    if reading.timed_cost is not None:
        # The advice below would name search, which takes no calendar.
        check_rules(settings.method, reading.instance)
    if reading.obstacle and settings.method not in SUPPORT["the general route"]:
        raise UnsupportedError(
            f"the method {settings.method} cannot solve this model, because {reading.obstacle}: "
            f"use {', '.join(SUPPORT['the general route'])}"
        )
    methods = SUPPORT["a model's own objective"]
    if reading.objective and settings.method not in methods:
        raise UnsupportedError(
            f"the method {settings.method} takes no objective but the cost: use {', '.join(methods)}"
        )
    check_rules(settings.method, reading.for_evaluator)


def _why_fast(reading: Reading) -> str:
    count = len(reading.rules)
    if count == 1:
        return "the side constraint is a row of the formulation"
    return (
        f"the {count} side constraints are rows of the formulation"
        if count
        else "the model has no side constraint"
    )

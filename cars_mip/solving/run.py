"""A run on an instance: load the solver, run it against the clock and state what is known."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from cars_mip.instances import InputError, Instance, UnsupportedError
from cars_mip.instances.infeasibility import obvious_infeasibility, with_advice
from cars_mip.instances.instance import has_additions
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.result import (
    Alternative,
    HeuristicResult,
    Progress,
    Result,
    SolveError,
    Statistics,
    WarmStart,
)
from cars_mip.runtime.compiling import compiling
from cars_mip.runtime.log import SolverLog
from cars_mip.runtime.shortlist import Shortlist
from cars_mip.runtime.spool import Pieces
from cars_mip.runtime.statistics import NodeLimit
from cars_mip.runtime.tracker import Step, Tracker
from cars_mip.runtime.units import Units, plain
from cars_mip.runtime.worker import GRACE_SECONDS, Worker
from cars_mip.solving.files import checkpoint_reserved
from cars_mip.solving.interpreted import ends_the_run, interpreted_try
from cars_mip.solving.methods import Solver, load_calendar_solver, load_solver
from cars_mip.solving.narration import Narrator
from cars_mip.solving.settings import Settings
from cars_mip.solving.starts import Fitted, Start, fitted_start
from cars_mip.solving.support import EXACT_METHODS, check_rules
from cars_mip.solving.trouble import SurroundingsError

#: How long after the time limit the caller waits for the solver to return.
_OVERTIME_SECONDS = 1.0
#: On more cities, a step that is still running then will hardly end in that time, so the wait is shorter.
_MANY_CITIES, _SHORT_OVERTIME_SECONDS = 2000, 0.2


class ExactValues(NamedTuple):
    """Unrounded, for a model with an objective or variables of its own."""

    #: In the order of ``Reading.new``.
    new_values: Sequence[Fraction | int] = ()
    cost: Fraction | None = None
    bound: Fraction | None = None


class Solved(NamedTuple):
    result: Result
    #: If one was asked for, and the run got that far.
    proof: Pieces | None = None
    exact: ExactValues = ExactValues()


def run(
    instance: Instance,
    settings: Settings,
    start: Start = None,
    on_progress: Callable[[Progress], object] | None = None,
    units: Units | None = None,
) -> Solved:
    """``units`` says what the instance's costs stand for, if that is a model's objective."""
    check_rules(settings.method, instance)
    with checkpoint_reserved(settings.checkpoint):
        return _run(instance, settings, start, on_progress, units)


def _run(
    instance: Instance,
    settings: Settings,
    start: Start,
    on_progress: Callable[[Progress], object] | None,
    units: Units | None,
) -> Solved:
    reason = solver = tried = None
    fitted = Fitted()

    def noted(solved: Solved) -> Solved:
        return solved._replace(result=replace(solved.result, start_note=fitted.note))

    def run_solver(solver: Solver | None, settings: Settings) -> Solved:
        tracker = tracker_for(instance, settings)
        if units is not None:
            tracker.count_in(units)
        if first := fitted.solution:
            with tracker.counters.phase("start"):
                tracker.offer(first.tour, first.cars)
        if solver is None:
            return noted(Solved(replace(_summarise(tracker, settings), interrupted=True)))
        overdue = partial(_may_be_left, tracker, settings)
        # A proof needs the solver's own argument, so the plain cause only replaces its words.
        return noted(supervise(tracker, solver, settings, on_progress, overdue, plain_cause=reason))

    with suppress(KeyboardInterrupt):
        _check_mip(instance, settings, start is not None)
        fitted = fitted_start(instance, start)
        reason = None if fitted.solution else obvious_infeasibility(instance)
        if reason and not settings.keeps_tree:
            return noted(without_solution(instance, settings, reason))
        if brief := interpreted_try(instance, settings):
            with suppress(SolveError):  # The compiled run reports a failure that is not the interpreter's.
                tried = run_solver(compiling(partial(load_solver, brief, False, instance)), brief)
            if tried and ends_the_run(tried.result, settings):
                return tried
        # CP-SAT alone has no use for numba, which takes half a second to import.
        load = partial(load_solver, settings, has_additions(instance), instance)
        if settings.method == "auto" and instance.rules.get(Calendar):
            load = partial(load_calendar_solver, settings, instance)
        solver = load() if settings.method == "cpsat" else compiling(load)

    if solver is None and tried:
        return tried._replace(result=replace(tried.result, interrupted=True))
    return run_solver(solver, settings)


def is_overdue(tracker: Tracker, settings: Settings) -> bool:
    """Neither Pyomo nor HiGHS's presolve can be interrupted, so the caller goes on without them."""
    overtime = _SHORT_OVERTIME_SECONDS if tracker.instance.num_cities > _MANY_CITIES else _OVERTIME_SECONDS
    return tracker.elapsed() > (settings.seconds or math.inf) + overtime


def _may_be_left(tracker: Tracker, settings: Settings) -> bool:
    """On thousands of cities a step can take seconds. Only a first tour or a file is worth the wait."""
    is_awaited = tracker.best is None or settings.keeps_tree or settings.scheduler is not None
    return is_overdue(tracker, settings) and (settings.method == "mip" or not is_awaited)


def _check_mip(instance: Instance, settings: Settings, has_start: bool) -> None:
    if settings.method == "mip":
        from cars_mip.models.solvers.highs.method import check_fits

        settings.check_start(has_start)
        check_fits(instance)


def tracker_for(instance: Instance, settings: Settings) -> Tracker:
    """It starts the clock."""
    tracker = Tracker(instance, settings.seconds, float(settings.gap))
    tracker.node_limit = NodeLimit(math.inf if settings.node_limit is None else int(settings.node_limit))
    tracker.log = None if settings.log is None else SolverLog(settings.log)
    tracker.shortlist = None if settings.alternatives is None else Shortlist(int(settings.alternatives))
    return tracker


def supervise(
    tracker: Tracker,
    solver: Solver,
    settings: Settings,
    on_progress: Callable[[Progress], object] | None,
    overdue: Callable[[], bool] = lambda: False,
    plain_cause: str | None = None,
) -> Solved:
    """Run the solver in a thread, and report on it. Once it is ``overdue``, go on without it."""

    def report() -> None:
        if on_progress is not None:
            now = _progress(tracker, Step(tracker.elapsed(), tracker.lower, tracker.upper))
            now.open_nodes = tracker.open_nodes
            on_progress(now)

    narrator = Narrator(tracker, settings)

    def tick() -> None:
        narrator.tick()
        report()

    worker = Worker(lambda: solver(tracker), tracker.stop)
    # After the stop, the tree is fetched from the cluster and saved, and that is worth waiting for.
    patient = settings.keeps_tree or settings.scheduler is not None
    worker.run(tick, grace=math.inf if patient else GRACE_SECONDS, overdue=overdue)
    tracker.stop()

    outcome, error, state = worker.value, worker.error, tracker.snapshot()
    state.infeasible = plain_cause or state.infeasible
    if isinstance(error, InputError | UnsupportedError):
        raise error
    result = replace(_summarise(state, settings), interrupted=worker.interrupted)
    narrator.close(result)
    if error is not None:
        raise SolveError(f"{settings.method} failed: {type(error).__name__}: {error}", result) from error
    if outcome and outcome.trouble:
        raise SurroundingsError("; ".join(outcome.trouble), result, outcome.proof)
    try:
        if not result.interrupted:
            report()
    except KeyboardInterrupt:  # Ctrl-C during the user's function must not cost them a finished run.
        result = replace(result, interrupted=True)
    value = bound = None
    if state.units is not None and state.upper is not None:
        value = state.units.exact(state.upper)
    if state.units is not None and state.lower is not None and not state.infeasible:
        bound = state.units.exact(state.lower)
    return Solved(result, outcome.proof if outcome else None, ExactValues(state.new_values, value, bound))


def without_solution(instance: Instance, settings: Settings, reason: str) -> Solved:
    """For a cause of infeasibility that needs no solver. A heuristic never claims it."""
    tracker = tracker_for(instance, settings)
    if settings.method in EXACT_METHODS:
        tracker.prove_infeasible(reason)
    return Solved(replace(_summarise(tracker, settings), reason=with_advice(reason, instance), seconds=0.0))


def _summarise(state: Tracker, settings: Settings) -> Result:
    """``state`` must not change any more."""
    contradiction = None
    costs = (state.upper, *(run.cost for run in state.heuristics.values()))
    least = min((cost for cost in costs if cost is not None), default=None)
    if least is not None and (state.infeasible or (state.lower is not None and state.lower > least)):
        claim = "infeasibility" if state.infeasible else f"the lower bound {state.value(state.lower)}"
        contradiction = (
            f"{settings.method} derived {claim}, but found a solution that costs "
            f"{state.value(least)}. This is a bug in cars-mip; no bound is claimed"
        )
        state.lower = state.infeasible = None
        state.history = [step._replace(lower=None) for step in state.history]

    status, start = state.status, state.warm_start
    lower = None if status == "infeasible" else state.lower
    heuristics = {
        name: HeuristicResult(state.value(run.cost), run.seconds, state.gap_of(run.cost, lower))
        for name, run in state.heuristics.items()
    }
    now = _progress(state, Step(0, lower, state.upper))
    reason = with_advice(state.infeasible, state.instance) if state.infeasible else state.obstacle
    result = Result(
        instance=state.instance,
        method=settings.method,
        status=status,
        cost=state.value(state.upper),
        lower_bound=now.lower_bound,
        upper_bound=now.upper_bound,
        sense="maximize" if state.units is not None and state.units.unit < 0 else "minimize",
        gap=state.gap_of(state.upper, lower),
        solution=state.best,
        seconds=state.elapsed(),
        seed=int(settings.seed),
        reason=None if status == "optimal" else reason,
        heuristics=heuristics,
        warm_start=None
        if start is None
        else WarmStart(start.source, state.value(start.cost), start.accepted),
        statistics=_statistics(state, settings.method),
        history=tuple(_progress(state, step) for step in state.history),
    )
    if contradiction:
        raise SolveError(contradiction, result)
    return result if state.shortlist is None else _with_alternatives(result, state, state.shortlist)


def _with_alternatives(result: Result, state: Tracker, shortlist: Shortlist) -> Result:
    listed = []
    for cost, solution in shortlist.tours:
        value, extra = state.value(cost), cost - shortlist.tours[0].cost
        assert value is not None
        if state.units is None:
            listed.append(Alternative(solution, value, state.instance.unscale(extra)))
        else:
            listed.append(Alternative(solution, value, plain(abs(state.units.unit) * extra)))
    proven = result.status == "infeasible" or shortlist.bound >= state.cutoff
    return replace(
        result,
        alternatives=tuple(listed),
        alternatives_proven=proven,
        alternatives_are_all=proven and len(listed) < shortlist.size,
        reason=result.reason or (None if proven else state.obstacle),
    )


def _statistics(state: Tracker, method: str) -> Statistics:
    counters, root = state.counters, state.counters.root_bound
    if state.infeasible:
        root = None
    elif root is not None and state.upper is not None:
        root = min(root, state.upper)  # The root's bound does not hold for the tours that are known.
    return Statistics(
        nodes=counters.nodes,
        lp_iterations=counters.lp_iterations,
        root_bound=state.value(root),
        root_seconds=counters.root_seconds,
        cuts=dict(counters.cuts.most_common()),
        seconds=dict(sorted(counters.seconds.items(), key=lambda phase: -phase[1])),
        best_seconds=counters.best_seconds,
        best_found_by=None if state.best is None else counters.best_found_by or method,
    )


def _progress(tracker: Tracker, step: Step) -> Progress:
    bound, cost = tracker.value(step.lower), tracker.value(step.upper)
    if tracker.units is None or tracker.units.unit > 0:
        return Progress(step.seconds, bound, cost)
    progress = Progress(step.seconds, cost, cost)
    progress.upper_bound = bound
    return progress

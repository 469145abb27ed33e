"""Run the general route against the clock."""

from collections.abc import Callable
from dataclasses import replace

from cars_mip.heuristics.annealer.run import warm_up
from cars_mip.instances import InputError, Solution
from cars_mip.instances.derived import without_rules
from cars_mip.instances.infeasibility import obvious_infeasibility
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.models.lp.warm import warm_up as warm_up_lp
from cars_mip.models.reading.additions import Reading
from cars_mip.models.solvers.general.cases import CaseBounds
from cars_mip.models.solvers.general.method import General
from cars_mip.result import Progress
from cars_mip.runtime.compiling import compiling
from cars_mip.runtime.statistics import Start
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.annealing import Annealing
from cars_mip.solving.methods import Solver, load_calendar_solver, load_solver
from cars_mip.solving.narration import log_start
from cars_mip.solving.routes.annealed import more_rules
from cars_mip.solving.run import Solved, is_overdue, supervise, tracker_for, without_solution
from cars_mip.solving.settings import Settings
from cars_mip.solving.starts import Fitted

#: A start is completed even if the time limit is shorter.
_START_SECONDS = 1.0

_Method = Callable[[CaseBounds, Annealing], None]


def run_general(
    reading: Reading,
    settings: Settings,
    start: Solution | None,
    on_progress: Callable[[Progress], object] | None,
) -> Solved:
    instance = reading.instance
    if start is None and (reason := obvious_infeasibility(instance)):
        return without_solution(instance, settings, reason)
    method = _METHODS[settings.method](settings, reading)
    tracker = tracker_for(instance, settings)
    start_clock = Tracker(instance, max(_START_SECONDS, tracker.remaining()))
    faults: list[str] = []

    def solver(tracker: Tracker) -> None:
        cases = CaseBounds(reading, tracker, bounding=settings.method != "search")
        if start is not None:
            completed, final = cases.completer.complete(start, start_clock)
            if completed is None and final:
                faults.extend(cases.completer.why_not(start))
            with tracker.counters.phase("start"):
                cases.keep(completed)
        start_clock.stop()
        more = more_rules(reading, cases.ranges) if _anneals(settings, reading) else None
        method(cases, Annealing(tracker, int(settings.seed), reading.for_solver, more, cases.offer_tour))

    def overdue() -> bool:
        return is_overdue(tracker, settings) and not start_clock.remaining()

    try:
        solved = supervise(tracker, solver, settings, on_progress, overdue)
    finally:
        start_clock.stop()
    return solved._replace(result=replace(solved.result, start_note=Fitted(faults=faults).note))


def _anneals(settings: Settings, reading: Reading) -> bool:
    """The annealer knows no calendar."""
    return settings.heuristics and reading.timed_cost is None


def _guides_solver(settings: Settings, reading: Reading) -> Solver:
    if reading.timed_cost is None:
        return compiling(lambda: load_solver(settings, additions=True))
    # The other settings are about HiGHS and the cuts.
    plain = Settings(seed=settings.seed, threads=settings.threads, memory_limit=settings.memory_limit)
    return compiling(lambda: load_calendar_solver(plain, without_rules(reading.for_solver, SideRows)))


def _auto(settings: Settings, reading: Reading) -> _Method:
    """The fast route on the guide and then HiGHS, with the annealer beside them."""
    threads, anneals = settings.thread_count, _anneals(settings, reading)
    # The annealer has a thread of its own, if there is one to spare.
    guide = replace(settings, threads=max(1, threads - 1) if anneals else threads, log=None)
    fast_route = _guides_solver(guide, reading)

    def method(cases: CaseBounds, annealing: Annealing) -> None:
        beside = None
        if anneals:
            annealing.start()
            beside = annealing.use_spare_thread if threads > 1 else annealing.catch_up
        General(cases, int(settings.seed), threads, settings.engine.cuts, beside).solve(fast_route)

    return method


def _mip(settings: Settings, reading: Reading) -> _Method:
    """HiGHS alone, from the annealer's tour or, under a calendar, from one of the dynamic program."""
    if settings.warm_start in ("gvnd", "ma"):
        raise InputError(
            f"the warm start {settings.warm_start} cannot follow a model's own rules or objective, "
            "a calendar or pairs in before: use search, which is the default for these, or none"
        )
    cold = settings.warm_start == "none"
    searching = settings.heuristics and not cold
    compiling(warm_up_lp)
    fast_route = None
    if searching and _anneals(settings, reading):
        compiling(warm_up)
    elif searching:
        fast_route = _guides_solver(settings, reading)

    def method(cases: CaseBounds, annealing: Annealing) -> None:
        tracker = cases.tracker
        source, given = "none" if tracker.best is None else "start", tracker.best
        general = General(cases, int(settings.seed), settings.thread_count, settings.engine.cuts)
        if searching:
            if fast_route is None:
                annealing.start()
            else:
                general.take_guides_tour(fast_route)
            source = source if given and tracker.best == given else "search"
        tracker.warm_start = Start(source, tracker.upper)
        log_start(tracker)
        general.solve_by_highs(cold)

    return method


def _search(settings: Settings, reading: Reading) -> _Method:
    compiling(warm_up)
    return lambda _, annealing: annealing.run(settings.thread_count, settings.iteration_count)


_METHODS = {"auto": _auto, "mip": _mip, "search": _search}

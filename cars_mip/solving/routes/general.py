"""Run the general route against the clock."""

import math
from collections.abc import Callable
from dataclasses import replace

from cars_mip.heuristics.annealer.run import warm_up
from cars_mip.instances import Solution
from cars_mip.instances.infeasibility import obvious_infeasibility
from cars_mip.models.general.cases import CaseBounds
from cars_mip.models.general.method import General
from cars_mip.models.reading.additions import Reading
from cars_mip.result import Progress
from cars_mip.runtime.compiling import compiling
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.annealing import Annealing
from cars_mip.solving.methods import load_solver
from cars_mip.solving.routes.annealed import more_rules
from cars_mip.solving.run import Solved, supervise, tracker_for, without_solution
from cars_mip.solving.settings import Settings
from cars_mip.solving.starts import refused_start

#: HiGHS's presolve can outlast the time limit. The caller waits no longer than this for it.
_OVERTIME_SECONDS = 0.3
#: A start is completed even if the time limit is shorter.
_START_SECONDS = 1.0


def run_general(
    reading: Reading,
    settings: Settings,
    start: Solution | None,
    on_progress: Callable[[Progress], object] | None,
) -> Solved:
    instance = reading.instance
    if start is None and (reason := obvious_infeasibility(instance)):
        return without_solution(instance, settings, reason)
    alone, threads = settings.method == "search", settings.thread_count
    # The annealer has a thread of its own, if there is one to spare.
    guide_threads = max(1, threads - 1) if settings.heuristics else threads
    guide = replace(settings, method="auto", iterations=None, threads=guide_threads, log=None)
    fast_route = compiling(lambda: warm_up() if alone else load_solver(guide, additions=True))
    tracker = tracker_for(instance, settings)
    start_clock = Tracker(instance, max(_START_SECONDS, tracker.remaining()))

    def solver(tracker: Tracker) -> None:
        cases = CaseBounds(reading, tracker, bounding=not alone)
        if start is not None:
            completed, final = cases.completer.complete(start, start_clock)
            if completed is None and final:
                raise refused_start(cases.completer.why_not(start))
            with tracker.counters.phase("start"):
                cases.keep(completed)
        start_clock.stop()
        more = more_rules(reading, cases.ranges) if settings.heuristics else None
        annealing = Annealing(tracker, int(settings.seed), reading.for_solver, more, cases.offer_tour)
        if fast_route is None:
            annealing.run(threads, settings.iterations)
            return
        if settings.heuristics:
            annealing.start()
        anneal = annealing.use_spare_thread if threads > 1 else annealing.catch_up
        beside = anneal if settings.heuristics else lambda: None
        General(cases, int(settings.seed), threads, settings.engine.cuts, beside).solve(fast_route)

    def overdue() -> bool:
        late = tracker.elapsed() > (settings.seconds or math.inf) + _OVERTIME_SECONDS
        return late and not start_clock.remaining()

    try:
        return supervise(tracker, solver, settings, on_progress, overdue)
    finally:
        start_clock.stop()

"""Brief runs of the paper's GVND and MA beside an exact method, so that their gaps can be reported."""

from dataclasses import replace

from cars_mip.heuristics.paper.gvnd import run_gvnd
from cars_mip.heuristics.paper.ma import run_ma
from cars_mip.heuristics.paper.params import GvndParams, MaParams
from cars_mip.runtime.statistics import HeuristicRun
from cars_mip.runtime.threads import Threads
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.narration import log_heuristics
from cars_mip.solving.settings import Settings


def run_paper_heuristics(
    tracker: Tracker, settings: Settings, seconds: float, threads: int = 1
) -> dict[str, Tracker]:
    """Each stops by its own rule, or after so many seconds, and keeps its tour in a tracker of its own."""
    instance, seed = tracker.instance, int(settings.seed)
    if settings.interpreted:
        seconds = 0.1 * tracker.remaining()
    # CP-SAT takes longer than that to load, so GVND's per-car tours come from its quick local search.
    gvnd = replace(settings.gvnd or GvndParams(), tsp_seconds=0)
    reports = {}

    def run(name: str) -> Tracker:
        own = tracker.apart(seconds)
        if tracker.status == "optimal":  # Once it has reached that cost, it cannot do better.
            assert tracker.upper is not None
            own.gap = 0.0
            own.raise_bound(tracker.upper)
        with tracker.counters.phase(name):
            if name == "gvnd":
                run_gvnd(instance, own, gvnd, seed)
            else:
                run_ma(instance, own, settings.ma or MaParams(), seed)
        reports[name] = HeuristicRun(own.upper, own.elapsed())
        return own

    names = ("gvnd", "ma")
    with Threads(min(threads, len(names)), "cars-mip") as executor:
        runs = dict(zip(names, executor.map(run, names), strict=True))
    tracker.heuristics = {name: reports[name] for name in names}
    log_heuristics(tracker)
    return runs


def offer_tour(tracker: Tracker, name: str, run: Tracker) -> bool:
    """Pass on a heuristic's tour under its name. Return whether it is the best so far."""
    with tracker.counters.phase(name):
        return run.best is not None and tracker.offer(run.best.tour, run.best.cars)

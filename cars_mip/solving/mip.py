"""The method ``mip``: GVND and MA, and then HiGHS on the Pyomo model, from the chosen warm start."""

from cars_mip.heuristics.search.run import run_search
from cars_mip.models.solvers.highs.method import Mip
from cars_mip.runtime.statistics import Start
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.narration import log_start
from cars_mip.solving.paper_heuristics import offer_tour, run_paper_heuristics
from cars_mip.solving.settings import Settings


def run_mip(tracker: Tracker, settings: Settings) -> None:
    _warm_start(tracker, settings)
    log_start(tracker)
    cold = settings.warm_start == "none"
    Mip(tracker, settings.engine, seed=int(settings.seed), threads=settings.thread_count, cold=cold).solve()


def _warm_start(tracker: Tracker, settings: Settings) -> None:
    """Offer the tracker the tours of the chosen heuristics. The others run only for their gaps."""
    source = "start" if tracker.best is not None else settings.warm_start or "none"
    tracker.warm_start = Start(source, tracker.upper)
    if not settings.heuristics:
        return
    seconds = min(0.1 + 2e-4 * tracker.instance.num_cities**2, 0.05 * min(tracker.remaining(), 100))
    runs = run_paper_heuristics(tracker, settings, seconds, settings.thread_count)
    if settings.warm_start == "search":
        runs["search"] = tracker.apart(seconds)
        run_search(tracker.instance, runs["search"], int(settings.seed), threads=settings.thread_count)
    for name, run in runs.items():
        if settings.warm_start in (name, None) and offer_tour(tracker, name, run):
            tracker.warm_start = Start(name, tracker.upper)

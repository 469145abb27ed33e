"""From a method's name to a solver that is imported, compiled and ready for the clock to start."""

from collections.abc import Callable
from contextlib import closing, nullcontext
from typing import TYPE_CHECKING

from cars_mip.heuristics.paper.params import GvndParams, MaParams
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.settings import Settings
from cars_mip.solving.support import LP_METHODS

if TYPE_CHECKING:
    from cars_mip.solving.hybrid import Outcome

Solver = Callable[[Tracker], "Outcome | None"]


def load_solver(settings: Settings, additions: bool = False) -> Solver:
    """``additions`` says that a model has rules or an objective of its own."""
    method, seed, threads = settings.method, int(settings.seed), settings.thread_count
    gvnd, ma = settings.gvnd or GvndParams(), settings.ma or MaParams()

    iterations = None if settings.iterations is None else int(settings.iterations)

    if additions and settings.heuristics:
        from cars_mip.heuristics.annealer import run as annealer

        annealer.warm_up()

    if method == "mip":
        return _load_mip(settings)

    if method in LP_METHODS:
        return _load_hybrid(settings)

    if method == "cpsat":
        import ortools.sat.python.cp_model  # noqa: F401

        from cars_mip.models.cpsat.run import run_cpsat

        return lambda tracker: run_cpsat(tracker.instance, tracker, seed, threads)

    if method == "backtrack":
        import cars_mip.models.backtrack.run as backtrack

        backtrack.warm_up()
        return lambda tracker: backtrack.run_backtrack(tracker.instance, tracker)

    if method == "search":
        import cars_mip.heuristics.search.run as search

        search.warm_up()
        if additions:
            return lambda tracker: _search_and_anneal(tracker, seed, threads, iterations)
        return lambda tracker: search.run_search(
            tracker.instance, tracker, seed, threads=threads, iterations=iterations
        )

    from cars_mip.heuristics.paper.gvnd import run_gvnd
    from cars_mip.heuristics.paper.ma import run_ma
    from cars_mip.heuristics.paper.warm import warm_up

    warm_up()
    timed = settings.time_limit is not None
    if method == "gvnd":
        return lambda tracker: run_gvnd(tracker.instance, tracker, gvnd, seed, until_time_limit=timed)
    return lambda tracker: run_ma(tracker.instance, tracker, ma, seed, until_time_limit=timed)


def _search_and_anneal(tracker: Tracker, seed: int, threads: int, iterations: int | None) -> None:
    """Where the rules hardly bind, a brief search finds on many cities what annealing would take long for."""
    from cars_mip.heuristics.search.run import run_search
    from cars_mip.solving.annealing import Annealing

    if iterations is None:
        seconds = min(2e-5 * tracker.instance.num_cities**2, 0.2 * tracker.remaining())
        run_search(tracker.instance, tracker.child(seconds), seed, threads=threads)
    Annealing(tracker, seed).run(threads, iterations)


def _load_mip(settings: Settings) -> Solver:
    import scipy.sparse  # noqa: F401 (Pyomo would import it on the clock)

    from cars_mip.solving import hybrid
    from cars_mip.solving.mip import run_mip

    hybrid.warm_up("mip", settings.heuristics)
    return lambda tracker: run_mip(tracker, settings)


def _load_hybrid(settings: Settings) -> Solver:
    from cars_mip.runtime.cluster import Cluster
    from cars_mip.solving import hybrid

    cluster = None if settings.scheduler is None else Cluster(settings.scheduler)
    hybrid.warm_up(settings.method, settings.heuristics)

    def solver(tracker: Tracker) -> "Outcome":
        with closing(cluster) if cluster else nullcontext():
            return hybrid.run_exact(tracker, settings, cluster)

    return solver

"""One function for each method. It imports and compiles the solver, so that the clock can start after it."""

from collections.abc import Callable
from contextlib import closing, nullcontext
from functools import cache, partial
from importlib import import_module

from cars_mip.heuristics.paper.params import GvndParams, MaParams
from cars_mip.instances import Instance
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.runtime.cluster import Cluster
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.outcome import Outcome
from cars_mip.solving.settings import Settings

Solver = Callable[[Tracker], Outcome | None]


def load_solver(settings: Settings, additions: bool = False) -> Solver:
    """``additions`` says that a model has rules or an objective of its own."""
    if additions and settings.heuristics:
        from cars_mip.heuristics.annealer import run as annealer

        annealer.warm_up()
    if additions and settings.method == "search":
        return _search_with_rules(settings)
    return _METHODS[settings.method](settings)


def _auto(settings: Settings) -> Solver:
    from cars_mip.solving.auto import run_auto

    return _tree_method(run_auto, settings, paper=True)


def load_calendar_solver(settings: Settings, instance: Instance) -> Solver:
    """The method ``auto`` on a trip with a calendar. It compiles branch-and-cut only if it will use that."""
    from cars_mip.models.solvers.calendar.timeless import hardly_binds
    from cars_mip.models.solvers.calendar.trip import trip_of
    from cars_mip.solving.calendar.method import check_options, run_calendar

    check_options(instance, settings)
    solve_plain = None
    if hardly_binds(trip_of(instance)):
        solve_plain = load_solver(settings, additions=bool(instance.rules.besides(Calendar)))
    _warm_up("models.solvers.calendar.run")
    return partial(run_calendar, settings=settings, solve_plain=solve_plain)


def _branch_and_cut(settings: Settings) -> Solver:
    from cars_mip.solving.branch_and_cut import run_branch_and_cut

    return _tree_method(run_branch_and_cut, settings, paper=False)


def _mip(settings: Settings) -> Solver:
    import scipy.sparse  # noqa: F401 (Pyomo would import it on the clock.)

    from cars_mip.solving.mip import run_mip

    _warm_up_lp(settings, paper=True)
    return partial(run_mip, settings=settings)


def _cpsat(settings: Settings) -> Solver:
    import ortools.sat.python.cp_model  # noqa: F401

    from cars_mip.models.solvers.cpsat.run import run_cpsat

    return lambda tracker: run_cpsat(tracker.instance, tracker, int(settings.seed), settings.thread_count)


def _backtrack(settings: Settings) -> Solver:
    from cars_mip.models.solvers.backtrack.run import run_backtrack, warm_up

    warm_up()
    return lambda tracker: run_backtrack(tracker.instance, tracker)


def _search(settings: Settings) -> Solver:
    from cars_mip.heuristics.search.run import run_search, warm_up

    warm_up()
    seed, threads = int(settings.seed), settings.thread_count
    return lambda tracker: run_search(
        tracker.instance, tracker, seed, threads=threads, iterations=settings.iteration_count
    )


def _search_with_rules(settings: Settings) -> Solver:
    """Where the rules hardly bind, a brief search finds on many cities what annealing would take long for."""
    from cars_mip.solving.annealing import Annealing

    search = _search(settings)

    def solver(tracker: Tracker) -> None:
        if settings.iterations is None:
            search(tracker.child(min(2e-5 * tracker.instance.num_cities**2, 0.2 * tracker.remaining())))
        Annealing(tracker, int(settings.seed)).run(settings.thread_count, settings.iteration_count)

    return solver


def _gvnd(settings: Settings) -> Solver:
    from cars_mip.heuristics.paper.gvnd import run_gvnd
    from cars_mip.heuristics.paper.warm import warm_up

    warm_up()
    params, seed, timed = settings.gvnd or GvndParams(), int(settings.seed), settings.time_limit is not None
    return lambda tracker: run_gvnd(tracker.instance, tracker, params, seed, until_time_limit=timed)


def _ma(settings: Settings) -> Solver:
    from cars_mip.heuristics.paper.ma import run_ma
    from cars_mip.heuristics.paper.warm import warm_up

    warm_up()
    params, seed, timed = settings.ma or MaParams(), int(settings.seed), settings.time_limit is not None
    return lambda tracker: run_ma(tracker.instance, tracker, params, seed, until_time_limit=timed)


def _tree_method(
    run: Callable[[Tracker, Settings, Cluster | None], Outcome | None], settings: Settings, paper: bool
) -> Solver:
    cluster = None if settings.scheduler is None else Cluster(settings.scheduler)
    _warm_up_lp(settings, paper)

    def solver(tracker: Tracker) -> Outcome | None:
        with closing(cluster) if cluster else nullcontext():
            return run(tracker, settings, cluster)

    return solver


def _warm_up_lp(settings: Settings, paper: bool) -> None:
    """The kernels of the LP and of its heuristics: the search, and if asked the paper's."""
    _warm_up("models.lp.warm")
    if settings.heuristics:
        _warm_up("heuristics.search.run")
        if paper:
            _warm_up("heuristics.paper.warm")


@cache
def _warm_up(module: str) -> None:
    import_module(f"cars_mip.{module}").warm_up()


_METHODS: dict[str, Callable[[Settings], Solver]] = {
    "auto": _auto,
    "mip": _mip,
    "branch-and-cut": _branch_and_cut,
    "cpsat": _cpsat,
    "backtrack": _backtrack,
    "gvnd": _gvnd,
    "ma": _ma,
    "search": _search,
}

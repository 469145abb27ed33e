"""Import a method's solver and compile the kernels that it needs, so that the clock can start after that."""

from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import cache, partial
from importlib import import_module

from cars_mip.heuristics.paper.params import GvndParams, MaParams
from cars_mip.heuristics.search.params import SearchParams
from cars_mip.instances import Instance
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.instances.rules.quota import Quota
from cars_mip.runtime.cluster import Cluster
from cars_mip.runtime.compiler_pool import WarmUp
from cars_mip.runtime.compiling import load_kernels
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.outcome import Outcome
from cars_mip.solving.settings import Settings

Solver = Callable[[Tracker], Outcome | None]

_SEARCH, _LP, _PAPER = "heuristics.search.run", "models.lp.warm", "heuristics.paper.warm"


def load_solver(settings: Settings, additions: bool = False, instance: Instance | None = None) -> Solver:
    """``additions`` says that a model has rules or an objective of its own.

    Without an instance, the solver is ready for any.
    """
    with_rules = additions and settings.method == "search"
    solver = _search_with_rules(settings) if with_rules else _METHODS[settings.method](settings)
    if settings.interpreted:
        from cars_mip.runtime.interpreter import interpreting

        return interpreting()(solver)
    load_kernels(warm_ups_for(settings, instance, additions), settings.thread_count)
    return solver


def warm_ups_for(settings: Settings, instance: Instance | None, additions: bool = False) -> list[WarmUp]:
    """What reaches the kernels that the run may call."""
    quota = instance is None or instance.rules.get(Quota) is not None
    needs_extras = {
        _SEARCH: instance is None or instance.num_cities >= SearchParams().annealed_cities,
        _LP: quota or additions,
        _PAPER: quota,
    }
    modules = _modules_with_kernels(settings, additions)
    extras = [_warm_up(module) for module in modules if needs_extras.get(module)]
    return main_warm_ups(settings, additions) + extras


def main_warm_ups(settings: Settings, additions: bool = False) -> list[WarmUp]:
    """For the kernels that the method needs on any instance."""
    return [
        _warm_up(module, extras=False) if module in (_SEARCH, _LP, _PAPER) else _warm_up(module)
        for module in _modules_with_kernels(settings, additions)
    ]


def _modules_with_kernels(settings: Settings, additions: bool) -> list[str]:
    """Those that take longest to compile come first."""
    method = settings.method
    uses_lp = method in ("auto", "branch-and-cut", "mip")
    beside_lp = uses_lp and settings.heuristics
    used = {
        _SEARCH: method == "search" or (beside_lp and (method != "mip" or settings.warm_start == "search")),
        _LP: uses_lp,
        "heuristics.annealer.run": additions and settings.heuristics,
        _PAPER: method in ("gvnd", "ma") or (beside_lp and method != "branch-and-cut"),
        "models.solvers.backtrack.run": method == "backtrack",
    }
    return [module for module in used if used[module]]


@cache
def _warm_up(module: str, **options: bool) -> WarmUp:
    return partial(import_module(f"cars_mip.{module}").warm_up, **options)


def _auto(settings: Settings) -> Solver:
    from cars_mip.solving.auto import run_auto

    return _tree_method(run_auto, settings)


def load_calendar_solver(settings: Settings, instance: Instance) -> Solver:
    """The method ``auto`` on a trip with a calendar. It compiles branch-and-cut only if it will use that."""
    from cars_mip.models.solvers.calendar.run import warm_up
    from cars_mip.models.solvers.calendar.timeless import hardly_binds
    from cars_mip.models.solvers.calendar.trip import trip_of
    from cars_mip.solving.calendar.method import check_options, run_calendar

    check_options(instance, settings)
    solve_plain, warm_ups = None, [warm_up]
    if hardly_binds(trip_of(instance)):
        solve_plain = _auto(replace(settings, alternatives=None))
        warm_ups += warm_ups_for(settings, None, additions=bool(instance.rules.besides(Calendar)))
    load_kernels(warm_ups, settings.thread_count)
    return partial(run_calendar, settings=settings, solve_plain=solve_plain)


def _branch_and_cut(settings: Settings) -> Solver:
    from cars_mip.solving.branch_and_cut import run_branch_and_cut

    return _tree_method(run_branch_and_cut, settings)


def _mip(settings: Settings) -> Solver:
    import scipy.sparse  # noqa: F401 (Pyomo would import it on the clock.)

    from cars_mip.solving.mip import run_mip

    return partial(run_mip, settings=settings)


def _cpsat(settings: Settings) -> Solver:
    import ortools.sat.python.cp_model  # noqa: F401

    from cars_mip.models.solvers.cpsat.run import run_cpsat

    return lambda tracker: run_cpsat(tracker.instance, tracker, int(settings.seed), settings.thread_count)


def _backtrack(settings: Settings) -> Solver:
    from cars_mip.models.solvers.backtrack.run import run_backtrack

    return lambda tracker: run_backtrack(tracker.instance, tracker)


def _search(settings: Settings) -> Solver:
    from cars_mip.heuristics.search.run import run_search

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

    params, seed, timed = settings.gvnd or GvndParams(), int(settings.seed), settings.time_limit is not None
    return lambda tracker: run_gvnd(tracker.instance, tracker, params, seed, until_time_limit=timed)


def _ma(settings: Settings) -> Solver:
    from cars_mip.heuristics.paper.ma import run_ma

    params, seed, timed = settings.ma or MaParams(), int(settings.seed), settings.time_limit is not None
    return lambda tracker: run_ma(tracker.instance, tracker, params, seed, until_time_limit=timed)


def _tree_method(
    run: Callable[[Tracker, Settings, Cluster | None], Outcome | None], settings: Settings
) -> Solver:
    cluster = None if settings.scheduler is None else Cluster(settings.scheduler)

    def solver(tracker: Tracker) -> Outcome | None:
        with closing(cluster) if cluster else nullcontext():
            return run(tracker, settings, cluster)

    return solver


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

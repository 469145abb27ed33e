"""``solve``: check the options, run an instance or a Pyomo model, and save the proof."""

import os
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from cars_mip.heuristics.paper.params import GvndParams, MaParams
from cars_mip.instances import InputError, Instance, Solution
from cars_mip.instances.instance import has_additions
from cars_mip.result import Progress, Result
from cars_mip.runtime.log import standard_error
from cars_mip.solving.files import check_files, files_rescued, save_proof
from cars_mip.solving.notebook import notebook_progress
from cars_mip.solving.run import Solved, run
from cars_mip.solving.settings import Settings, check_instance, check_proof_path, is_model
from cars_mip.solving.starts import Start

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel


def solve(
    instance: "Instance | ConcreteModel",
    method: str = "auto",
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    seed: int = 0,
    threads: int | None = None,
    start: Result | Solution | Iterable[int] | None = None,
    alternatives: int | None = None,
    iterations: int | None = None,
    gvnd: GvndParams | None = None,
    ma: MaParams | None = None,
    proof: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    node_limit: int | None = None,
    memory_limit: float | None = None,
    without: Collection[str] = (),
    warm_start: str | None = None,
    verbose: bool = False,
) -> Result:
    """Find a cheap solution and, with an exact method, a lower bound.

    Args:
        instance: The instance, from ``read``, ``generate`` or ``Instance``. Or a Pyomo model from
            ``build_model`` with linear additions, whose variables then get the solution.
        method: Exact: ``auto``, ``mip``, ``branch-and-cut``, ``cpsat``, ``backtrack``.
            Heuristic: ``search``, ``gvnd``, ``ma``.
        time_limit: Wall-clock seconds, or ``math.inf``. The default is 60, except that ``gvnd`` and
            ``ma`` stop by the paper's rules, and ``search`` after ``iterations`` if that is given.
        gap: Stop once ``(cost - lower_bound) / cost`` is at most this.
        seed: Seeds every random choice.
        threads: The most threads to use. The default is the cores available to this process.
        start: An earlier result, a solution or a tour without cars, to improve on. If it is infeasible, it is
            repaired or set aside, and ``Result.start_note`` says which and why.
        alternatives: List so many of the cheapest tours in ``Result.alternatives``, the best one included.
            Of a tour and its reversal, only the cheaper is listed.
        iterations: Stops ``search`` reproducibly.
        gvnd: The parameters of GVND. The default is the paper's.
        ma: The parameters of MA. The default is the paper's.
        proof: Where to write a certificate of the lower bound.
        checkpoint: Where to save the tree now and then. If the file exists, the run goes on from it.
            It is also saved before SIGTERM, or a batch system's warning, ends the process.
        scheduler: The address of a Dask scheduler, whose workers then share the tree.
        on_progress: Called in this thread with ``(seconds, lower_bound, cost)``, ten times a second.
            The tuple also has the attribute ``open_nodes``. By default only a notebook shows progress.
        node_limit: Stop after so many nodes. The roots count as one.
        memory_limit: Gigabytes for the open nodes; the default is 1.5. Beyond it the tree is searched depth
        first. On a trip with a calendar, it is for the tables and the states.
        without: Families of cuts to leave out, or ``cuts`` for all of them; ``warm-start``,
            ``strong-branching``, ``reduced-cost-fixing`` or ``first-order``.
        warm_start: For ``mip``: ``gvnd``, ``ma``, ``search`` or ``none``. The default is the better of GVND
            and MA.
        verbose: Write a log to stderr.

    Ctrl-C returns what is known so far, with ``interrupted`` set. If a solver or the cluster fails, or a
    file cannot be saved, the ``SolveError`` holds that result.
    """
    if not is_model(instance):
        check_instance(instance)
    check_proof_path(proof)
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress must be a function, not {type(on_progress).__name__}")
    settings = Settings(
        method=method,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        threads=threads,
        iterations=iterations,
        alternatives=alternatives,
        gvnd=gvnd,
        ma=ma,
        prove=proof is not None,
        checkpoint=checkpoint,
        scheduler=scheduler,
        node_limit=node_limit,
        memory_limit=memory_limit,
        without=without,
        warm_start=warm_start,
    )
    check_files(proof, checkpoint)
    with files_rescued(proof, checkpoint), standard_error(verbose) as log, notebook_progress() as in_notebook:
        if on_progress is None and not verbose:
            on_progress = in_notebook
        settings = replace(settings, log=log)
        if is_model(instance):
            from cars_mip.solving.routes.choice import solve_model

            result, certificate, _ = solve_model(instance, settings, start, on_progress)
        else:
            result, certificate, _ = solve_instance(instance, settings, start, on_progress)
        save_proof(proof, certificate, result)
    return result


def solve_instance(
    instance: Instance,
    settings: Settings,
    start: Start,
    on_progress: Callable[[Progress], object] | None,
) -> Solved:
    if settings.method == "mip" and has_additions(instance):
        from cars_mip.solving.routes.choice import solve_as_model

        return solve_as_model(instance, settings, start, on_progress)
    return run(instance, settings, start, on_progress)

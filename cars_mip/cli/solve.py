"""``cars-mip solve``."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import typer

from cars_mip.cli.options import INSTANCE, NUMBERS, OutputOptions, ReadOptions, flag, given, option

if TYPE_CHECKING:
    from cars_mip.instances import Instance
    from cars_mip.solving.starts import EarlierTour


@dataclass
class RunOptions:
    """These have the names of ``Settings``."""

    method: str = option(
        "NAME",
        "Exact: auto, mip, branch-and-cut, cpsat, backtrack. Heuristic: search, gvnd, ma.",
        "--method",
        default="auto",
    )
    time_limit: float | None = option(
        "SECONDS", "Wall-clock limit, or inf. Default: 60; gvnd and ma stop by the paper's rules."
    )
    gap: float = option("SHARE", "Stop at this gap to the lower bound; 0.01 is 1%.", default=0.0)
    alternatives: int | None = option("K", "List the K cheapest tours, with their extra costs.")
    seed: int = option("N", "Seeds every random choice.", default=0)
    threads: int | None = option("N", "The most threads to use. Default: the available cores.")
    warm_start: str | None = option(
        "NAME", "mip: gvnd, ma, search or none. Default: the better of GVND and MA."
    )
    scheduler: str | None = option("ADDRESS", "Spread the tree over the Dask cluster of this scheduler.")
    node_limit: int | None = option("N", "Stop after so many nodes. The roots count as one.")
    memory_limit: float | None = option("GB", "For open nodes, or a calendar's states. Default: 1.5.")
    without: list[str] | None = option(
        "NAME,...", "Leave out cuts or one family of them, warm-start, reduced-cost-fixing, and more."
    )
    iterations: int | None = option("N", "search: stop after this many iterations, reproducibly.")


@dataclass
class GvndOptions:
    gvnd_alpha: float | None = option("SHARE", "First size of the drop list. Default: 0.25.")
    gvnd_restarts: int | None = option("N", "The most restarts. Default: 300.")
    gvnd_patience: int | None = option("N", "The most restarts without a gain. Default: 90.")
    gvnd_tsp_seconds: float | None = option("SECONDS", "CP-SAT's budget for the one-car tours. Default: 1.")
    gvnd_literal: bool = flag("Follow the paper's words, which give worse tours.", "--gvnd-literal")


@dataclass
class MaOptions:
    ma_population: int | None = option("N", "The number of individuals. Default: 30.")
    ma_generations: int | None = option("N", "The most generations. Default: 20.")
    ma_patience: int | None = option(
        "N", "The most generations without a gain. Default: 30% of the generations."
    )
    ma_crossover_rate: float | None = option("SHARE", "The paper's txCros. Default: 0.6.")
    ma_mutation_rate: float | None = option("SHARE", "The paper's txMuta. Default: 0.4.")
    ma_renewal_rate: float | None = option("SHARE", "The paper's txRenw. Default: 0.15.")
    ma_literal: bool = flag("Follow the paper's words, which give worse tours.", "--ma-literal")


def solve(
    instance: str = INSTANCE,
    *,
    options: RunOptions,
    start: str | None = option(
        "FILE", "A solution or a bare tour to improve on. If infeasible, it is repaired."
    ),
    numbers: str | None = NUMBERS,
    verbose: bool = flag("Write a solver's log to stderr.", "--verbose", "-v"),
    reading: ReadOptions,
    files: OutputOptions,
    gvnd: GvndOptions,
    ma: MaOptions,
) -> None:
    """Find the cheapest itinerary, with a lower bound on any other."""
    from cars_mip.cli.outputs import Outputs
    from cars_mip.cli.terminal import open_terminal
    from cars_mip.heuristics.paper.params import GvndParams, MaParams
    from cars_mip.instances import InputError
    from cars_mip.result import SolveError
    from cars_mip.solving.entry import solve_instance
    from cars_mip.solving.settings import Settings
    from cars_mip.solving.trouble import SurroundingsError
    from cars_mip.text.legs import check_itinerary

    for_gvnd, for_ma = given(gvnd, "gvnd_"), given(ma, "ma_")
    settings = Settings(
        **vars(options),
        gvnd=GvndParams(**for_gvnd) if for_gvnd else None,
        ma=MaParams(**for_ma) if for_ma else None,
        prove=files.proof is not None,
        checkpoint=files.checkpoint,
    )
    if gvnd.gvnd_tsp_seconds and settings.method != "gvnd":
        raise InputError(f"--gvnd-tsp-seconds does not apply to the method {settings.method}, only to gvnd")
    outputs = Outputs(**vars(files))
    outputs.check(instance=instance, start=start)
    problem = reading.load(instance)
    if files.itinerary is not None:
        check_itinerary(files.itinerary, problem)
    first = None if start is None else _read_start(start, problem, numbers)

    with open_terminal() as terminal:
        failure, progress = None, None if verbose else partial(terminal.progress, problem)
        settings = replace(settings, log=terminal.log if verbose else None)
        try:
            result, certificate, _ = solve_instance(problem, settings, first, progress)
        except SolveError as error:
            result, failure = error.result, error
            certificate = error.proof if isinstance(error, SurroundingsError) else None
        raise typer.Exit(outputs.deliver(terminal, result, certificate, failure))


def _read_start(path: str, instance: "Instance", numbers: str | None) -> "EarlierTour":
    from cars_mip.instances import InputError
    from cars_mip.instances.formats.solutions.numbering import checked_numbers
    from cars_mip.solving.starts import EarlierTour
    from cars_mip.verification.claims import read_claim

    claim = read_claim(path, instance, checked_numbers(numbers), may_be_outdated=True)
    if claim.tour is None:
        raise InputError(f"{path} holds no tour to start from")
    if "fault" in claim.details:
        raise InputError(f"{path} holds no tour to start from: {claim.details['fault']}")
    names = (claim.details.get(key, ()) for key in ("city_names", "car_names"))
    return EarlierTour(claim.tour, claim.cars, *names)

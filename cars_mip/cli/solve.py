"""``cars-mip solve``."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from cars_mip.cli.options import (
    ColumnOption,
    ContractOption,
    DecimalMarkOption,
    DecimalsOption,
    InstanceArgument,
    JsonOption,
    NumbersOption,
    PlainOption,
    QuotaOption,
    load_instance,
    option,
)

if TYPE_CHECKING:
    from cars_mip.instances import Instance, Solution


def solve(
    instance: InstanceArgument,
    method: Annotated[
        str,
        option(
            "NAME",
            "Exact: auto, mip, branch-and-cut, cpsat, backtrack. Heuristic: search, gvnd, ma.",
            "--method",
        ),
    ] = "auto",
    time_limit: Annotated[
        float | None,
        option("SECONDS", "Wall-clock limit, or inf. Default: 60; gvnd and ma stop by the paper's rules."),
    ] = None,
    gap: Annotated[float, option("SHARE", "Stop at this gap to the lower bound; 0.01 is 1%.")] = 0.0,
    seed: Annotated[int, option("N", "Seeds every random choice.")] = 0,
    threads: Annotated[
        int | None, option("N", "The most threads to use. Default: the available cores.")
    ] = None,
    start: Annotated[str | None, option("FILE", "A solution, or a tour without cars, to improve on.")] = None,
    numbers: NumbersOption = None,
    warm_start: Annotated[
        str | None, option("NAME", "mip: gvnd, ma, search or none. Default: the better of GVND and MA.")
    ] = None,
    contract: ContractOption = None,
    quota: QuotaOption = None,
    plain: PlainOption = False,
    decimals: DecimalsOption = None,
    column: ColumnOption = None,
    decimal_mark: DecimalMarkOption = None,
    json: JsonOption = False,
    output: Annotated[
        str | None, option("FILE", "Save the result as JSON; - is stdout.", "--output", "-o")
    ] = None,
    itinerary: Annotated[
        str | None, option("FILE", "Save a row for each leg: .csv or .md; or a map: .geojson; - is stdout.")
    ] = None,
    plot: Annotated[str | None, option("FILE", "Draw the tour and the bounds: .png, .svg or .pdf.")] = None,
    proof: Annotated[
        str | None, option("FILE", "Save a certificate of the bound (auto, branch-and-cut); - is stdout.")
    ] = None,
    checkpoint: Annotated[
        str | None, option("FILE", "Save the tree there now and then, and go on from it if it exists.")
    ] = None,
    scheduler: Annotated[
        str | None, option("ADDRESS", "Spread the tree over the Dask cluster of this scheduler.")
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Write a solver's log to stderr.")] = False,
    node_limit: Annotated[
        int | None, option("N", "Stop after so many nodes. The roots count as one.")
    ] = None,
    memory_limit: Annotated[
        float | None, option("GB", "For the open nodes; then depth first. Default: 1.5.")
    ] = None,
    without: Annotated[
        list[str] | None,
        option(
            "NAME,...", "Leave out cuts or one family of them, warm-start, reduced-cost-fixing, and more."
        ),
    ] = None,
    iterations: Annotated[
        int | None, option("N", "search: stop after this many iterations, reproducibly.")
    ] = None,
    gvnd_alpha: Annotated[
        float | None, option("SHARE", "First size of the drop list. Default: 0.25.")
    ] = None,
    gvnd_restarts: Annotated[int | None, option("N", "The most restarts. Default: 300.")] = None,
    gvnd_patience: Annotated[
        int | None, option("N", "The most restarts without a gain. Default: 90.")
    ] = None,
    gvnd_tsp_seconds: Annotated[
        float | None, option("SECONDS", "CP-SAT's budget for the one-car tours. Default: 1.")
    ] = None,
    gvnd_literal: Annotated[
        bool, typer.Option("--gvnd-literal", help="Follow the paper's words, which give worse tours.")
    ] = False,
    ma_population: Annotated[int | None, option("N", "The number of individuals. Default: 30.")] = None,
    ma_generations: Annotated[int | None, option("N", "The most generations. Default: 20.")] = None,
    ma_patience: Annotated[
        int | None, option("N", "The most generations without a gain. Default: 30% of the generations.")
    ] = None,
    ma_crossover_rate: Annotated[float | None, option("SHARE", "The paper's txCros. Default: 0.6.")] = None,
    ma_mutation_rate: Annotated[float | None, option("SHARE", "The paper's txMuta. Default: 0.4.")] = None,
    ma_renewal_rate: Annotated[float | None, option("SHARE", "The paper's txRenw. Default: 0.15.")] = None,
    ma_literal: Annotated[
        bool, typer.Option("--ma-literal", help="Follow the paper's words, which give worse tours.")
    ] = False,
) -> None:
    """Find the cheapest itinerary, with a lower bound on any other."""
    from dataclasses import replace
    from functools import partial

    from cars_mip.cli.outputs import Outputs
    from cars_mip.cli.terminal import open_terminal
    from cars_mip.heuristics.paper.params import GvndParams, MaParams
    from cars_mip.instances import InputError
    from cars_mip.result import SolveError
    from cars_mip.solving.run import run
    from cars_mip.solving.settings import Settings
    from cars_mip.solving.trouble import SurroundingsError
    from cars_mip.text.legs import check_itinerary

    gvnd = _given(
        alpha=gvnd_alpha,
        restarts=gvnd_restarts,
        patience=gvnd_patience,
        tsp_seconds=gvnd_tsp_seconds,
        literal=gvnd_literal or None,
    )
    ma = _given(
        population=ma_population,
        generations=ma_generations,
        patience=ma_patience,
        crossover_rate=ma_crossover_rate,
        mutation_rate=ma_mutation_rate,
        renewal_rate=ma_renewal_rate,
        literal=ma_literal or None,
    )
    settings = Settings(
        method=method,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        threads=threads,
        iterations=iterations,
        gvnd=GvndParams(**gvnd) if gvnd else None,
        ma=MaParams(**ma) if ma else None,
        prove=proof is not None,
        checkpoint=checkpoint,
        scheduler=scheduler,
        node_limit=node_limit,
        memory_limit=memory_limit,
        without=without,
        warm_start=warm_start,
    )
    if gvnd_tsp_seconds and method != "gvnd":
        raise InputError(f"--gvnd-tsp-seconds does not apply to the method {method}, only to gvnd")
    outputs = Outputs(
        json=json, solution=output, plot=plot, proof=proof, checkpoint=checkpoint, itinerary=itinerary
    )
    outputs.check(instance=instance, start=start)
    problem = load_instance(instance, contract, quota, plain, decimals, column, decimal_mark)
    if itinerary is not None:
        check_itinerary(itinerary, problem)
    first = None if start is None else _read_start(start, problem, numbers)

    with open_terminal() as terminal:
        failure, progress = None, None if verbose else partial(terminal.progress, problem)
        settings = replace(settings, log=terminal.log if verbose else None)
        try:
            result, certificate, _ = run(problem, settings, first, progress)
        except SolveError as error:
            result, failure = error.result, error
            certificate = error.proof if isinstance(error, SurroundingsError) else None
        raise typer.Exit(outputs.deliver(terminal, result, certificate, failure))


def _given(**options: float | None) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _read_start(path: str, instance: "Instance", numbers: str | None) -> "Solution | tuple[int, ...]":
    from cars_mip.instances import InputError, Solution
    from cars_mip.instances.formats.solutions.numbering import checked_numbers
    from cars_mip.verification.claims import read_claim

    claim = read_claim(path, instance, checked_numbers(numbers))
    if claim.tour is None:
        raise InputError(f"{path} holds no tour to start from")
    return claim.tour if claim.cars is None else Solution(claim.tour, claim.cars)

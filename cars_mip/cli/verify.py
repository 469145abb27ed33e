"""``cars-mip verify``."""

from typing import Annotated

import typer

from cars_mip.cli import exits
from cars_mip.cli.options import (
    ContractOption,
    DecimalsOption,
    InstanceArgument,
    JsonOption,
    PlainOption,
    QuotaOption,
    load_instance,
)


def verify(
    instance: InstanceArgument,
    solution: Annotated[
        str | None,
        typer.Argument(
            metavar="SOLUTION",
            help="JSON, plain text or a TSPLIB tour. Leave it out to check a proof alone.",
        ),
    ] = None,
    bound: Annotated[
        bool, typer.Option("--bound", help="Run the solver to say how far from optimal the solution can be.")
    ] = False,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Wall-clock limit for --bound. Default: 60.")
    ] = None,
    threads: Annotated[
        int | None,
        typer.Option(metavar="N", help="The most threads for --bound. Default: the available cores."),
    ] = None,
    proof: Annotated[
        str | None, typer.Option(metavar="FILE", help="Check this certificate, from solve --proof.")
    ] = None,
    contract: ContractOption = None,
    quota: QuotaOption = None,
    plain: PlainOption = False,
    decimals: DecimalsOption = None,
    json: JsonOption = False,
) -> None:
    """Check a solution, its claimed cost and its proof."""
    from functools import partial

    from cars_mip.cli.terminal import open_terminal, to_json
    from cars_mip.verification import check
    from cars_mip.verification.text import write_verdict

    problem = load_instance(instance, contract, quota, plain, decimals)
    with open_terminal() as terminal:
        verdict = check.verify(
            problem,
            solution,
            bound=bound,
            time_limit=time_limit,
            threads=threads,
            proof=proof,
            on_progress=partial(terminal.progress, problem),
        )
        page = terminal.page()
        write_verdict(page, verdict)
        terminal.result(to_json(verdict.to_dict()) if json else str(page))
    if verdict.interrupted:
        raise typer.Exit(exits.INTERRUPTED)
    raise typer.Exit(exits.OK if verdict.passed else exits.NEGATIVE)

"""``cars-mip bench``."""

from typing import TYPE_CHECKING, Annotated, cast

import typer

from cars_mip.cli import exits
from cars_mip.cli.options import ContractOption, DecimalsOption, PlainOption, QuotaOption, option

if TYPE_CHECKING:
    from cars_mip.experiments import Report
    from cars_mip.instances.instance import Contract


def bench(
    instances: Annotated[
        list[str] | None,
        typer.Argument(metavar="[INSTANCES]...", help="Files, folders or bundled examples."),
    ] = None,
    methods: Annotated[
        list[str] | None,
        option(
            "[NAME=]METHOD",
            "A method of solve, or your own package.module:function. Repeat it; the first is the baseline.",
            "--method",
        ),
    ] = None,
    runs: Annotated[int, option("N", "Runs of each method on each instance.")] = 30,
    time_limit: Annotated[
        float | None, option("SECONDS", "For each run. Default: each method stops as in solve.")
    ] = None,
    equal_time: Annotated[
        str | None, option("NAME", "Give every method the mean time that this one takes by its own rule.")
    ] = None,
    log: Annotated[
        str | None, option("FILE", "Keep the runs here, and do only those that it lacks.", "--log")
    ] = None,
    seed: Annotated[int, option("N", "The first run's seed.")] = 0,
    bound_time: Annotated[float, option("SECONDS", "For each instance's lower bound; 0 for none.")] = 10.0,
    workers: Annotated[int | None, option("N", "Local processes. Default: cores / threads.")] = None,
    threads: Annotated[int, option("N", "Threads for each run.")] = 1,
    scheduler: Annotated[str | None, option("ADDRESS", "Run on the Dask cluster of this scheduler.")] = None,
    retry_failed: Annotated[bool, typer.Option("--retry-failed", help="Do failed runs again.")] = False,
    iterations: Annotated[int | None, option("N", "search: stop after this many iterations.")] = None,
    contract: ContractOption = None,
    quota: QuotaOption = None,
    plain: PlainOption = False,
    decimals: DecimalsOption = None,
    format: Annotated[str, option("NAME", "Print the report as text, markdown, csv or latex.")] = "text",
    outputs: Annotated[
        list[str] | None,
        option("FILE", "Also save it, as .txt, .md, .csv or .tex. May be repeated.", "--output", "-o"),
    ] = None,
    plot: Annotated[str | None, option("FILE", "Draw each method's gaps: .png, .svg or .pdf.")] = None,
) -> None:
    """Compare methods over instances and seeds.

    With --log and neither instances nor methods, report on that log without running anything.
    """
    from cars_mip import experiments
    from cars_mip.cli.counter import counter
    from cars_mip.experiments.tables import check_format
    from cars_mip.instances import InputError

    check_format(format)
    _check_outputs(outputs or [], plot, log, instances or [])
    if not instances and not methods:
        if log is None:
            raise InputError("give instances and a --method to run, or a --log to report on")
        report = experiments.read_report(log)
    else:
        with counter() as show:
            report = experiments.bench(
                instances or [],
                methods or [],
                runs=runs,
                time_limit=time_limit,
                equal_time=equal_time,
                log=log,
                seed=seed,
                bound_time=bound_time,
                workers=workers,
                threads=threads,
                scheduler=scheduler,
                retry_failed=retry_failed,
                iterations=iterations,
                contract=cast("Contract | None", contract),
                quota=quota,
                plain=plain,
                decimals=decimals,
                on_progress=show,
            )
    _deliver(report, format, outputs or [], plot)
    if report.interrupted:
        raise typer.Exit(exits.INTERRUPTED)
    raise typer.Exit(exits.OK if any(row.costs for row in report.rows) else exits.NEGATIVE)


def _check_outputs(outputs: list[str], plot: str | None, log: str | None, instances: list[str]) -> None:
    from cars_mip.experiments.inputs import instance_files
    from cars_mip.experiments.tables import format_of
    from cars_mip.instances import InputError
    from cars_mip.instances.io.files import check_writable, same_file
    from cars_mip.plots import check_plot_path

    taken = {path: "an instance" for source in instances for path in instance_files(source)}
    if log is not None:
        taken[log] = "the log"
    for path in filter(None, [*outputs, plot]):
        for other, role in taken.items():
            if same_file(path, other):
                raise InputError(f"writing {path} would overwrite {role}: choose another file")
    for path in outputs:
        format_of(path)
        check_writable(path)
    if plot is not None:
        check_plot_path(plot)


def _deliver(report: "Report", format: str, outputs: list[str], plot: str | None) -> None:
    from cars_mip.cli.terminal import open_terminal
    from cars_mip.plots import save_plot

    try:
        with open_terminal() as terminal:
            terminal.result(report.render(format))
            if format == "csv":  # which has no place for them
                for note in report.notes:
                    terminal.message(f"warning: {note}")
    finally:  # The terminal may have gone.
        # An empty report must not replace an earlier one.
        if report.rows:
            for path in outputs:
                report.save(path)
            if plot is not None:
                save_plot(report, plot)

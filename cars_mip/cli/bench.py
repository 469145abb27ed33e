"""``cars-mip bench``."""

from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from cars_mip.cli import exits
from cars_mip.cli.options import (
    ColumnOption,
    ContractOption,
    DecimalMarkOption,
    DecimalsOption,
    KnownOption,
    NoKnownOption,
    NumbersOption,
    PlainOption,
    QuotaOption,
    known_sources,
    option,
)

if TYPE_CHECKING:
    from cars_mip.experiments import Report
    from cars_mip.instances.formats.solutions.numbering import Numbers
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
            "A method of solve, also as 'auto --without comb', or package.module:function. Repeat it.",
            "--method",
        ),
    ] = None,
    programs: Annotated[
        list[str] | None,
        option(
            "NAME=COMMAND",
            "A program as a method, such as 'sa=./sa {matrix} {seed} {time_limit}'.",
            "--program",
        ),
    ] = None,
    imports: Annotated[
        list[str] | None, option("NAME=FOLDER", "Runs made elsewhere, from their solution files.", "--import")
    ] = None,
    warm_start: Annotated[
        list[str] | None,
        option("NAME", "mip: a variant that starts from gvnd, ma, search or none. Repeat it."),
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
    numbers: NumbersOption = None,
    column: ColumnOption = None,
    decimal_mark: DecimalMarkOption = None,
    format: Annotated[str, option("NAME", "Print the report as text, markdown, csv or latex.")] = "text",
    outputs: Annotated[
        list[str] | None,
        option("FILE", "Also save it, as .txt, .md, .csv or .tex. May be repeated.", "--output", "-o"),
    ] = None,
    wide: Annotated[
        bool, typer.Option("--wide", help="A row for each instance, with the best in bold.")
    ] = False,
    columns: Annotated[
        list[str] | None,
        option("NAME,...", "Also show nodes, lp_iterations, root_bound, root_seconds, cuts or best_seconds."),
    ] = None,
    baseline: Annotated[str | None, option("NAME", "Compare with this method, not with the first.")] = None,
    only: Annotated[
        list[str] | None,
        option("NAME", "Narrow the report on a log to this method or instance. May be repeated."),
    ] = None,
    known: KnownOption = None,
    no_known: NoKnownOption = False,
    plots: Annotated[
        list[str] | None,
        option(
            "[KIND=]FILE",
            "Draw gaps (the default), convergence, target or profile. May be repeated.",
            "--plot",
        ),
    ] = None,
    target: Annotated[float, option("SHARE", "For the plot target: the gap to the best known cost.")] = 0.01,
) -> None:
    """Compare methods over instances and seeds.

    With --log and neither instances nor methods, report on that log without running anything.
    """
    from cars_mip import experiments
    from cars_mip.cli.counter import counter
    from cars_mip.experiments.tables import check_format, checked_columns
    from cars_mip.instances import InputError
    from cars_mip.instances.io.outputs import STDOUT

    check_format(format)
    layout: dict[str, Any] = {"wide": wide, "columns": checked_columns(columns or ())}
    pictures, sources = [_picture(plot) for plot in plots or ()], known_sources(known, no_known)
    if not 0 <= target < 1:
        raise InputError(f"the target must be at least 0 and below 1 (0.01 is 1%), not {target}")
    files = [path for path in outputs or () if path != STDOUT]  # The report goes to stdout in any case.
    inputs = _inputs(log, known or [], imports or [])
    _check_outputs(files, [path for _, path in pictures], instances or [], inputs)
    if not (instances or methods or programs or imports):
        if log is None:
            raise InputError("give instances and a --method to run, or a --log to report on")
        report = experiments.read_report(log, only=only or (), baseline=baseline, known=sources)
    elif only:
        raise InputError("--only narrows the report on a --log: give neither instances nor methods with it")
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
                numbers=cast("Numbers | None", numbers),
                column=column,
                decimal_mark=decimal_mark,
                on_progress=show,
                programs=programs or (),
                imports=imports or (),
                known=sources,
                baseline=baseline,
                warm_start=warm_start,
            )
    _deliver(report, format, layout, files, pictures, target)
    if report.interrupted:
        raise typer.Exit(exits.INTERRUPTED)
    raise typer.Exit(exits.OK if any(row.costs for row in report.rows) else exits.NEGATIVE)


def _picture(option: str) -> tuple[str, str]:
    """Its kind and its file. A file's own name may have an equals sign too."""
    from cars_mip.instances import InputError
    from cars_mip.instances.text import quoted
    from cars_mip.plots import KINDS

    kind, sign, path = option.partition("=")
    if sign and kind in KINDS:
        return kind, path
    if sign and kind.isalpha() and len(kind) > 3:
        raise InputError(
            f"unknown plot {quoted(kind)}: choose from {', '.join(KINDS)}, or write gaps={option}"
        )
    return "gaps", option


def _check_outputs(
    reports: list[str], plots: list[str], instances: list[str], inputs: list[tuple[str, str]]
) -> None:
    from cars_mip.experiments.tables import format_of
    from cars_mip.instances.io.folders import instance_files
    from cars_mip.instances.io.kinds import Kind
    from cars_mip.instances.io.outputs import Output, check_outputs
    from cars_mip.plots import check_plot_path

    outputs = [Output("--output", path, Kind.REPORT) for path in reports]
    outputs += [Output("--plot", path, Kind.PLOT) for path in plots]
    check_outputs(outputs, [path for source in instances for path in instance_files(source)], inputs)
    for path in reports:
        format_of(path)
    for path in plots:
        check_plot_path(path)


def _inputs(log: str | None, known: list[str], imports: list[str]) -> list[tuple[str, str]]:
    """The files that it reads besides the instances, each after its role."""
    from cars_mip.experiments.contenders import labelled
    from cars_mip.instances.io.files import expanded
    from cars_mip.instances.io.folders import solution_files

    inputs = [("the file of --known", path) for path in known]
    for _, folder in labelled(imports):
        inputs += [("a file of --import", str(path)) for path in solution_files(expanded(folder))]
    return inputs if log is None else [("the log", log), *inputs]


def _deliver(
    report: "Report",
    format: str,
    layout: dict[str, Any],
    outputs: list[str],
    plots: list[tuple[str, str]],
    target: float,
) -> None:
    from cars_mip.cli.terminal import open_terminal
    from cars_mip.plots import save_plot

    try:
        with open_terminal() as terminal:
            terminal.result(report.render(format, **layout))
            if format == "csv":  # which has no place for them
                for note in report.notes:
                    terminal.message(f"note: {note}")
    finally:  # The terminal may have gone.
        # An empty report must not replace an earlier one.
        if report.rows:
            for path in outputs:
                report.save(path, **layout)
            for kind, path in plots:
                save_plot(report, path, kind, target=target)

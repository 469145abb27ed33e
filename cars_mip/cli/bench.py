"""``cars-mip bench``."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import typer

from cars_mip.cli import exits
from cars_mip.cli.options import NUMBERS, KnownOptions, ReadOptions, argument, flag, given, option
from cars_mip.runtime.heartbeat import doing

if TYPE_CHECKING:
    from cars_mip.experiments import Report


@dataclass
class RunOptions:
    """These have the names of the keywords of ``cars_mip.bench``."""

    programs: list[str] | None = option(
        "NAME=COMMAND", "A program as a method, such as 'sa=./sa {matrix} {seed} {time_limit}'.", "--program"
    )
    imports: list[str] | None = option(
        "NAME=FOLDER", "Runs made elsewhere, from their solution files.", "--import"
    )
    warm_start: list[str] | None = option(
        "NAME", "mip: a variant that starts from gvnd, ma, search or none. Repeat it."
    )
    runs: int = option("N", "Runs of each method on each instance.", default=30)
    time_limit: float | None = option("SECONDS", "For each run. Default: each method stops as in solve.")
    equal_time: str | None = option(
        "NAME", "Give every method the mean time that this one takes by its own rule."
    )
    log: str | None = option("FILE", "Keep the runs here, and do only those that it lacks.", "--log")
    seed: int = option("N", "The first run's seed.", default=0)
    bound_time: float = option("SECONDS", "For each instance's lower bound; 0 for none.", default=10.0)
    workers: int | None = option("N", "Local processes. Default: cores / threads.")
    threads: int = option("N", "Threads for each run.", default=1)
    scheduler: str | None = option("ADDRESS", "Run on the Dask cluster of this scheduler.")
    retry_failed: bool = flag("Do failed runs again.", "--retry-failed")
    iterations: int | None = option("N", "search: stop after this many iterations.")
    numbers: str | None = NUMBERS


@dataclass
class ReportOptions:
    format: str = option("NAME", "Print the report as text, markdown, csv or latex.", default="text")
    outputs: list[str] | None = option(
        "FILE", "Also save it, as .txt, .md, .csv or .tex. May be repeated.", "--output", "-o"
    )
    wide: bool = flag("A row for each instance, with the best in bold.", "--wide")
    columns: list[str] | None = option(
        "NAME,...", "Also show nodes, lp_iterations, root_bound, root_seconds, cuts or best_seconds."
    )
    baseline: str | None = option("NAME", "Compare with this method, not with the first.")
    only: list[str] | None = option(
        "NAME", "Narrow the report on a log to this method or instance. May be repeated."
    )
    plots: list[str] | None = option(
        "[KIND=]FILE", "Draw gaps (the default), convergence, target or profile. May be repeated.", "--plot"
    )
    target: float = option("SHARE", "For the plot target: the gap to the best known cost.", default=0.01)


def bench(
    instances: list[str] | None = argument("[INSTANCES]...", "Files, folders or bundled examples."),
    methods: list[str] | None = option(
        "[NAME=]METHOD",
        "A method of solve, also as 'auto --without comb', or package.module:function. Repeat it.",
        "--method",
    ),
    *,
    options: RunOptions,
    reading: ReadOptions,
    shown: ReportOptions,
    known: KnownOptions,
) -> None:
    """Compare methods over instances and seeds.

    With --log and neither instances nor methods, report on that log without running anything.
    """
    from cars_mip import experiments
    from cars_mip.cli.counter import counter
    from cars_mip.experiments.tables import check_format, checked_columns
    from cars_mip.instances import InputError
    from cars_mip.instances.io.outputs import STDOUT

    check_format(shown.format)
    layout: dict[str, Any] = {"wide": shown.wide, "columns": checked_columns(shown.columns or ())}
    pictures = [_picture(plot) for plot in shown.plots or ()]
    if not 0 <= shown.target < 1:
        raise InputError(f"the target must be at least 0 and below 1 (0.01 is 1%), not {shown.target}")
    files = [path for path in shown.outputs or () if path != STDOUT]  # The report goes to stdout in any case.
    inputs = _inputs(options.log, known.known or [], options.imports or [])
    _check_outputs(files, [path for _, path in pictures], instances or [], inputs)
    compared: dict[str, Any] = {"baseline": shown.baseline, "known": known.sources}
    if not (instances or methods or options.programs or options.imports):
        if options.log is None:
            raise InputError("give instances and a --method to run, or a --log to report on")
        with doing("reading the log"):
            report = experiments.read_report(options.log, only=shown.only or (), **compared)
    elif shown.only:
        raise InputError("--only narrows the report on a --log: give neither instances nor methods with it")
    else:
        with counter() as show:
            keywords = given(options) | given(reading) | compared
            report = experiments.bench(instances or [], methods or [], on_progress=show, **keywords)
    _deliver(report, shown.format, layout, files, pictures, shown.target)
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


@doing("saving")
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

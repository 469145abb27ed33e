"""The ``cars-mip`` command. Each subcommand is a function in the module of the same name."""

import gc
import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Annotated, Any, NoReturn

import typer

from cars_mip import __version__
from cars_mip.cli import bench, convert, exits, export, fetch, generate, info, solve, verify
from cars_mip.cli.notices import plain_warnings
from cars_mip.cli.options import with_groups
from cars_mip.runtime.heartbeat import heartbeat
from cars_mip.runtime.signals import stops_heard
from cars_mip.runtime.worker import work_left_behind

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Typer would hide these two errors behind status 1, which a script reads as "failed the check"."""

    @wraps(command)
    def run(**options: Any) -> None:
        try:
            command(**options)
        except (EOFError, BrokenPipeError) as error:
            raise RuntimeError(f"{command.__name__} failed: {error!r}") from error

    return run


for _command in (
    solve.solve,
    verify.verify,
    bench.bench,
    export.export,
    convert.convert,
    generate.generate,
    info.info,
    fetch.fetch,
):
    app.command()(_guarded(with_groups(_command)))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cars-mip {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Prove optima, get bounds and validate solutions of the Car Renter Salesman Problem.

    Try: cars-mip solve nordeste
    """


def main() -> NoReturn:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # The shell closed it.
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with stops_heard() as heard:
        status, flushed = _flush(_run())
    # After a hang-up, the output fails only because the terminal has gone.
    if heard and status in (exits.INTERRUPTED, exits.BAD_INPUT):
        status = exits.SIGNALLED + heard[0]
    _exit(status, flushed)


def _run() -> int:
    try:
        with plain_warnings(), heartbeat():
            app(prog_name="cars-mip")
    except SystemExit as request:
        if isinstance(request.__context__, BrokenPipeError):  # The reader of --help has seen enough.
            return exits.OK
        return int(request.code or exits.OK)
    except KeyboardInterrupt:
        return exits.INTERRUPTED
    except MemoryError:
        return _fail("out of memory", exits.SOLVER_FAILED)
    except Exception as error:
        from cars_mip.instances import CarsError
        from cars_mip.result import SolveError

        if isinstance(error, CarsError):
            return _fail(
                str(error), exits.SOLVER_FAILED if isinstance(error, SolveError) else exits.BAD_INPUT
            )
        # Python's own status for this is 1, which a script would read as "infeasible".
        sys.excepthook(type(error), error, error.__traceback__)
        return exits.SOLVER_FAILED
    return exits.OK


def _fail(message: str, status: int) -> int:
    from cars_mip.instances.text import printable

    with suppress(OSError):
        print("error:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    return status


def _flush(status: int) -> tuple[int, bool]:
    """The status after that, and whether all the output was written."""
    flushed = True
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except BrokenPipeError:
            flushed = False
        except OSError as error:
            flushed = False
            status = _fail(f"cannot write the output: {error.strerror}", exits.BAD_INPUT)
    return status, flushed


def _exit(status: int, flushed: bool) -> NoReturn:
    if not flushed or work_left_behind():
        # A normal exit would complain about the stream, or wait for the solver that Ctrl-C gave up on.
        os._exit(status)
    gc.freeze()  # Collecting numba's and Pyomo's objects on the way out takes longer than a small solve.
    sys.exit(status)

"""The ``cars-mip`` command. Each subcommand is a function in the module of the same name."""

import importlib
import sys
from typing import Annotated

import typer

from cars_mip import __version__

app = typer.Typer(
    add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True
)

for _name in ("solve", "verify", "bench", "export", "convert", "generate", "info", "fetch"):
    try:  # BRIDGE
        app.command()(getattr(importlib.import_module(f"cars_mip.cli.{_name}"), _name))
    except ModuleNotFoundError as error:
        if error.name != f"cars_mip.cli.{_name}":
            raise


@app.callback()
def _root(version: Annotated[bool, typer.Option("--version")] = False) -> None:
    """Prove optima, get bounds and validate solutions of the Car Renter Salesman Problem."""


def main() -> None:
    from cars_mip.instances import CarsError

    try:
        app(prog_name="cars-mip")
    except CarsError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)

"""``cars-mip export``: write the Pyomo model for another solver."""

from pathlib import Path
from typing import Annotated

import typer

from cars_mip.cli.options import (
    ColumnOption,
    ContractOption,
    DecimalMarkOption,
    DecimalsOption,
    FileAliasOption,
    InstanceArgument,
    PlainOption,
    QuotaOption,
    load_instance,
)

_FORMATS = ("lp", "mps")


def export(
    instance: InstanceArgument,
    target: Annotated[
        str | None, typer.Argument(metavar="FILE", help="The .lp or .mps file to write; - is stdout.")
    ] = None,
    output: FileAliasOption = None,
    file_format: Annotated[
        str | None,
        typer.Option("--format", metavar="FORMAT", help="lp or mps. By default, the file's extension."),
    ] = None,
    cuts: Annotated[
        bool, typer.Option("--cuts", help="Add the root's cuts, which make the MIP much easier to solve.")
    ] = False,
    contract: ContractOption = None,
    quota: QuotaOption = None,
    plain: PlainOption = False,
    decimals: DecimalsOption = None,
    column: ColumnOption = None,
    decimal_mark: DecimalMarkOption = None,
) -> None:
    """Write the instance as a MIP in LP or MPS format, for any solver."""
    from cars_mip.cli.terminal import open_terminal
    from cars_mip.instances import InputError
    from cars_mip.instances.io.kinds import Kind
    from cars_mip.instances.io.outputs import STDOUT, Output, check_outputs, write_output

    path = output if target is None else target
    if path is None or None not in (target, output):
        raise InputError("name one file to write, as in: cars-mip export towns10 model.lp")
    chosen = _choose_format(path, file_format)
    if path != STDOUT:
        check_outputs([Output("the output", path, Kind.MODEL)], [instance])
    loaded = load_instance(instance, contract, quota, plain, decimals, column, decimal_mark)

    from cars_mip.models.pyomo.export import model_text

    text = model_text(loaded, chosen, cuts=cuts)
    with open_terminal() as terminal:
        if path == STDOUT:
            terminal.result(text)
        else:
            write_output(path, text, Kind.MODEL)
            terminal.message(f"wrote {path}")


def _choose_format(path: str, asked: str | None) -> str:
    from cars_mip.instances import InputError
    from cars_mip.instances.io.outputs import STDOUT
    from cars_mip.solving.files import check_suffix

    extension = Path(path).suffix.lower().removeprefix(".")
    if asked is None:
        if path == STDOUT:
            return "lp"
        if extension not in _FORMATS:
            raise InputError(f"cannot tell the format of {path}: end it in .lp or .mps, or give --format")
        return extension
    if asked.lower() not in _FORMATS:
        raise InputError(f"unknown format {asked!r}: choose lp or mps")
    if extension in _FORMATS and extension != asked.lower():
        raise InputError(f"--format {asked} contradicts the extension of {path}")
    check_suffix(path, "a model", (".lp", ".mps"), f"end its name in .{asked.lower()}")
    return asked.lower()

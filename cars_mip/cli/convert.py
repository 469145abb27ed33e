"""``cars-mip convert``: write an instance in another format."""

from typing import TYPE_CHECKING, Annotated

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

if TYPE_CHECKING:
    from cars_mip.instances import Instance

FormatOption = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="FORMAT",
        help="json, carslib, pcar or matrix. By default, what the suffix says: .json, .car, .pcar or .txt.",
    ),
]
DropNamesOption = Annotated[
    bool, typer.Option("--drop-names", help="Allow a format that cannot hold the names of cities and cars.")
]


def convert(
    instance: InstanceArgument,
    target: Annotated[
        str | None, typer.Argument(metavar="FILE", help="The file to write; - is stdout.")
    ] = None,
    output: FileAliasOption = None,
    file_format: FormatOption = None,
    drop_names: DropNamesOption = False,
    contract: ContractOption = None,
    quota: QuotaOption = None,
    plain: PlainOption = False,
    decimals: DecimalsOption = None,
    column: ColumnOption = None,
    decimal_mark: DecimalMarkOption = None,
) -> None:
    """Write an instance as JSON, CaRSLib, .pcar or bare matrices.

    A format that cannot hold the instance's variants or names is refused.
    """
    from cars_mip.instances import InputError

    path = output if target is None else target
    if path is None or None not in (target, output):
        raise InputError("name one file to write, as in: cars-mip convert towns10 towns10.json")
    chosen = check_target(path, file_format, source=instance)
    save(
        load_instance(instance, contract, quota, plain, decimals, column, decimal_mark),
        path,
        chosen,
        drop_names,
    )


def check_target(path: str, file_format: str | None, source: str | None) -> str:
    """The format to write. Raises, before any work, if the file cannot or must not be written."""
    from cars_mip.instances.io.kinds import Kind
    from cars_mip.instances.io.outputs import STDOUT, Output, check_outputs
    from cars_mip.instances.io.writing import choose_format
    from cars_mip.solving.files import check_suffix

    if path == STDOUT:
        return choose_format(None, file_format)
    check_outputs([Output("the output", path, Kind.INSTANCE)], [source] if source else [])
    chosen = choose_format(path, file_format)
    fitting = {"json": [".json"], "carslib": [".car", ".pcar"], "pcar": [".car", ".pcar"]}.get(chosen, [])
    check_suffix(path, f"the format {chosen}", fitting, "choose another name")
    return chosen


def save(instance: "Instance", path: str, file_format: str, drop_names: bool) -> None:
    from cars_mip.cli.terminal import open_terminal
    from cars_mip.instances.io.kinds import Kind
    from cars_mip.instances.io.outputs import STDOUT, write_output
    from cars_mip.instances.io.writing import left_out, render

    text = render(instance, file_format, drop_names=drop_names)
    with open_terminal() as terminal:
        if path == STDOUT:
            terminal.result(text.encode())
        else:
            write_output(path, text, Kind.INSTANCE)
            terminal.message(f"wrote {path}")
        if omitted := left_out(instance, file_format):
            terminal.message(f"note: every cost is kept, but this format omits the {' and '.join(omitted)}")

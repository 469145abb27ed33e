"""``cars-mip convert``: write an instance in another format."""

from typing import TYPE_CHECKING

from cars_mip.cli.options import FILE_ALIAS, INSTANCE, ReadOptions, argument, flag, option
from cars_mip.runtime.heartbeat import doing

if TYPE_CHECKING:
    from cars_mip.instances import Instance

FORMAT = option(
    "FORMAT",
    "json, carslib, pcar or matrix. By default, what the suffix says: .json, .car, .pcar or .txt.",
    "--format",
)
DROP_NAMES = flag("Allow a format that cannot hold the names of cities and cars.", "--drop-names")


def convert(
    instance: str = INSTANCE,
    target: str | None = argument("FILE", "The file to write; - is stdout."),
    output: str | None = FILE_ALIAS,
    file_format: str | None = FORMAT,
    drop_names: bool = DROP_NAMES,
    *,
    reading: ReadOptions,
) -> None:
    """Write an instance as JSON, CaRSLib, .pcar or bare matrices.

    A format that cannot hold the instance's variants or names is refused.
    """
    path = one_target(target, output, "cars-mip convert towns10 towns10.json")
    chosen = check_target(path, file_format, source=instance)
    save(reading.load(instance), path, chosen, drop_names)


def one_target(target: str | None, output: str | None, example: str) -> str:
    """The file to write, which is an argument or the option --output."""
    from cars_mip.instances import InputError

    path = output if target is None else target
    if path is None or None not in (target, output):
        raise InputError(f"name one file to write, as in: {example}")
    return path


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


@doing("saving")
def save(instance: "Instance", path: str, file_format: str, drop_names: bool) -> None:
    from cars_mip.cli.terminal import open_terminal
    from cars_mip.instances.io.kinds import Kind
    from cars_mip.instances.io.writing import left_out, render

    text = render(instance, file_format, drop_names=drop_names)
    with open_terminal() as terminal:
        terminal.save(path, text, Kind.INSTANCE)
        if omitted := left_out(instance, file_format):
            terminal.message(f"note: every cost is kept, but this format omits the {' and '.join(omitted)}")

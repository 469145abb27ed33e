"""``cars-mip export``: write the Pyomo model for another solver."""

from pathlib import Path

from cars_mip.cli.convert import one_target
from cars_mip.cli.options import (
    FILE_ALIAS,
    INSTANCE,
    ReadOptions,
    argument,
    flag,
    option,
)
from cars_mip.runtime.heartbeat import doing

_FORMATS = ("lp", "mps")


def export(
    instance: str = INSTANCE,
    target: str | None = argument("FILE", "The .lp or .mps file to write; - is stdout."),
    output: str | None = FILE_ALIAS,
    file_format: str | None = option("FORMAT", "lp or mps. By default, the file's extension.", "--format"),
    cuts: bool = flag("Add the root's cuts, which make the MIP much easier to solve.", "--cuts"),
    *,
    reading: ReadOptions,
) -> None:
    """Write the instance as a MIP in LP or MPS format, for any solver."""
    from cars_mip.cli.terminal import open_terminal
    from cars_mip.instances.io.kinds import Kind
    from cars_mip.instances.io.outputs import STDOUT, Output, check_outputs

    path = one_target(target, output, "cars-mip export towns10 model.lp")
    chosen = _choose_format(path, file_format)
    if path != STDOUT:
        check_outputs([Output("the output", path, Kind.MODEL)], [instance])
    loaded = reading.load(instance)

    from cars_mip.models.pyomo.export import model_text

    with doing("writing the model"):
        text = model_text(loaded, chosen, cuts=cuts)
    with open_terminal() as terminal:
        terminal.save(path, text, Kind.MODEL)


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

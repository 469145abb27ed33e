"""From a path, or the name of a bundled example, to an instance."""

import gc
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from cars_mip.instances.errors import CarsError, InputError, ReadingWarning, UnsupportedError
from cars_mip.instances.formats.decoding import decode
from cars_mip.instances.formats.detection import parse_instance
from cars_mip.instances.formats.json_instance import table_names
from cars_mip.instances.formats.number_runs import PADDING
from cars_mip.instances.formats.table_options import TableOptions
from cars_mip.instances.formats.workbook import text_of
from cars_mip.instances.instance import Instance
from cars_mip.instances.io.files import FilePath, expanded, read_bytes, same_file, split_sheet
from cars_mip.instances.text import printable, quoted, suggestion
from cars_mip.instances.validation.precision import checked_decimals, warn
from cars_mip.instances.validation.shapes import car_with_free_triangle

_T = TypeVar("_T")

#: The bundled examples by name: the file, and what it is.
EXAMPLES = {
    "nordeste": ("nordeste.json", "north-east Brazil, with invented prices"),
    "iberia": ("iberia.json", "Spain and Portugal with a calendar, and invented prices"),
    "towns10": ("towns10.car", "random points, Euclidean costs"),
    "towns30": ("towns30.car", "random points, Euclidean costs"),
    "towns100": ("towns100.car", "random points, Euclidean costs"),
    "random20": ("random20.car", "random non-Euclidean costs"),
    "random50": ("random50.car", "random non-Euclidean costs"),
}


def read(
    path: FilePath,
    *,
    plain: bool = False,
    decimals: int | None = None,
    column: str | int | None = None,
    decimal_mark: str | None = None,
) -> Instance:
    """Read a CaRSLib, ``.pcar``, bare matrix, TSPLIB, TSPTW or JSON file, a table, or a bundled example.

    A table may be a workbook, or one of its sheets: ``"trip.xlsx#km"``, or ``"trip.xlsx#km!B3:G8"``.

    ``plain`` asks for the plain CaRS inside a file with a quota, or of a neighbouring problem (passengers,
    probabilistic), which is refused otherwise. ``decimals`` is as in ``Instance``.

    ``column`` is the title, or the number from 1, of the column of costs in a list of legs. ``decimal_mark``
    is that of a table, ``"."`` or ``","``; the other one then separates thousands.
    """
    file, decimals = locate(path), checked_decimals(decimals)
    name, folder = printable(stem_of(file)), Path(file).parent
    options = TableOptions(column, decimal_mark)

    def parse(text: str) -> Instance:
        instance = parse_instance(text, name, plain=plain, decimals=decimals, folder=folder, options=options)
        if car_with_free_triangle(instance.scaled_travel, instance.road_open) is not None:
            warn(name, "a triangle of the travel costs is all zeros, so those roads are free", ReadingWarning)
        if ".pcar" in Path(str(file).lower()).suffixes and instance.bonus is None and not plain:
            problem = "a .pcar file has bonuses, but this one has none"
            if not text.rstrip(PADDING).upper().endswith(("EOF", "}")):
                raise InputError(f"{problem}, and no EOF; is it truncated? If not, pass --plain (plain=True)")
            warn(name, f"{problem}: every city must be visited", ReadingWarning)
        return instance

    return parse_file(file, parse, decimal_mark)


def replace_quota(instance: Instance, quota: float | str | None, source: str, plain: bool) -> Instance:
    """Apply the option ``--quota``, if it is given, to the instance that was read from ``source``."""
    if quota is None:
        return instance
    if plain:
        raise InputError("give --quota or --plain, not both: --plain drops the bonuses that a quota needs")
    if instance.bonus is None:
        raise InputError(
            f"a quota needs a bonus for each city, and {printable(source)} has none; "
            ".pcar files have them, JSON can, and generate --quota draws them"
        )
    return instance.with_quota(quota)


def locate(path: FilePath) -> FilePath:
    """The file that a path or an example's name stands for. A file wins over an example."""
    name = expanded(_checked_path(path))
    if name in EXAMPLES and not os.path.isfile(name):
        return example_path(name)
    file, _ = split_sheet(name)
    try:
        os.stat(file)
    except FileNotFoundError:
        raise InputError(f"cannot read {printable(file)}: no such file{_hint(Path(file))}") from None
    except (OSError, ValueError):
        pass  # Reading it will name the cause.
    return name


def would_overwrite(output: FilePath, instance: FilePath) -> bool:
    """Whether the output is the instance's file, or a table that this names."""
    files = [file := expanded(split_sheet(instance)[0])]
    if not (os.path.isfile(file) and os.path.isfile(expanded(output))):  # A pipe can be read only once.
        return False
    with suppress(InputError):  # It is no JSON, or reading it will name the fault.
        folder = os.path.dirname(os.path.abspath(file))
        names = table_names(decode(read_bytes(file)))
        files += [split_sheet(os.path.join(folder, *PureWindowsPath(name).parts))[0] for name in names]
    return any(os.path.isfile(it) and same_file(output, it) for it in files)


def stem_of(path: FilePath) -> str:
    """A number after the last dot is no suffix: rc203.0 and rc203.1 are two TSPTW instances."""
    file, sheet = split_sheet(path)
    if sheet:
        return f"{Path(file).stem}-{sheet}".replace("!", "-").replace(":", "-")
    return Path(path).name if Path(path).suffix[1:].isdecimal() else Path(path).stem


def example_path(name: str) -> Path:
    return Path(__file__).parent.parent / "examples" / EXAMPLES[name][0]


def parse_file(path: FilePath, parse: Callable[[str], _T], decimal_mark: str | None = None) -> _T:
    """Decode and parse a file. Errors get its name."""
    name, collects = printable(_checked_path(path)), gc.isenabled()
    gc.disable()  # On a million rows, searching them for cycles would take as long as reading them.
    try:
        file, sheet = split_sheet(path)
        data = read_bytes(file)
        try:
            return parse(text_of(data, name, sheet, decimal_mark))
        except CarsError as error:
            kind = UnsupportedError if isinstance(error, UnsupportedError) else InputError
            raise kind(f"{name}: {error}") from None
    except MemoryError:
        raise InputError(f"{name}: there is not enough memory for this file") from None
    finally:
        if collects:
            gc.enable()


def _checked_path(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {quoted(path)}")
    return os.fsdecode(path)


def _hint(path: Path) -> str:
    neighbours: list[str] = []
    with suppress(OSError):
        neighbours = os.listdir(path.parent)[:2000]
    if len(path.parts) > 1 or path.suffix:
        return suggestion(path.name, neighbours if len(path.parts) > 1 else [*neighbours, *EXAMPLES])
    hint = suggestion(path.name, [*neighbours, *EXAMPLES])
    return f" or example{hint}; the examples are {', '.join(EXAMPLES)}"

"""The Pyomo model as the text of an LP or an MPS file."""

import json
import logging
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from pyomo.common.log import LoggingIntercept

from cars_mip.instances import CarsError, Instance
from cars_mip.models.pyomo.model import build_model

#: It stands for the names and the meaning of the variables.
FORMAT = "cars-model/1"

_COMMENT_MARKS = {"lp": "\\", "mps": "*"}
_LONGEST_NAME = 120  # some readers limit the length of a line


def model_text(instance: Instance, file_format: str, *, cuts: bool = False) -> str:
    """The whole file; ``file_format`` is "lp" or "mps"."""
    header = "".join(f"{_COMMENT_MARKS[file_format]} {line}\n" for line in _header(instance))
    model = build_model(instance, cuts=cuts)
    options = {"symbolic_solver_labels": True}
    if file_format == "mps":
        # Minimising is the default, and some readers stop at an OBJSENSE section.
        options["skip_objective_sense"] = True
    try:
        # Pyomo writes only to a path, and warns on stdout when every cost is zero.
        with TemporaryDirectory() as folder, LoggingIntercept(module="pyomo.core", level=logging.WARNING):
            path = Path(folder) / f"model.{file_format}"
            model.write(str(path), io_options=options)
            return header + path.read_text(encoding="ascii")
    except OSError as error:
        raise CarsError(f"cannot write the model to the temporary folder: {error.strerror}") from None


def _header(instance: Instance) -> Iterator[str]:
    yield f"format: {FORMAT}"
    yield f"instance: {_quoted(instance.name)}"
    yield f"contract: {instance.contract}"
    yield f"base: city {instance.base}"
    yield "drive(k_i_j) = 1: car k drives from city i to city j"
    yield "rental(k_i_j) = 1: car k is rented in city i and dropped in city j"
    if instance.end is not None:
        yield f"end: city {instance.end}"
    if instance.quota is not None:
        yield "skip(i) = 1: city i is left out"
        yield f"quota: {instance.quota}"
    for kind, names in (("car", instance.car_names), ("city", instance.city_names)):
        for index, name in enumerate(names):
            if name != str(index):
                yield f"{kind} {index}: {_quoted(name)}"


def _quoted(name: str) -> str:
    """A user's text as ASCII on one line, so that it cannot leave its comment."""
    quoted = json.dumps(name)
    return quoted if len(quoted) <= _LONGEST_NAME else f'{quoted[:_LONGEST_NAME]}..."'

"""The arguments and options that several commands share.

A command's parameter may be a dataclass. Each of its fields is then an option.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any, cast

import typer

from cars_mip.runtime.heartbeat import doing

if TYPE_CHECKING:
    from cars_mip.instances import Instance
    from cars_mip.instances.instance import Contract


def argument(metavar: str, help: str, *, required: bool = False) -> Any:
    return typer.Argument(... if required else None, metavar=metavar, help=help)


def option(metavar: str, help: str, *names: str, default: object = None) -> Any:
    return typer.Option(default, *names, metavar=metavar, help=help)


def flag(help: str, *names: str, default: bool = False) -> Any:
    return typer.Option(default, *names, help=help)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: with each dataclass's fields in place of that parameter."""
    parameters: list[inspect.Parameter] = []
    groups = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(group := parameter.annotation, type) and is_dataclass(group):
            groups[name] = group
            parameters += inspect.signature(group).parameters.values()
        else:
            parameters.append(parameter)

    @wraps(command)
    def run(**options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(**{key: options.pop(key) for key in inspect.signature(group).parameters})
        command(**options)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def given(group: object, prefix: str = "") -> dict[str, Any]:
    """A group's options as keywords, without the prefix, and without those that are None or False."""
    options = vars(group).items()
    return {name.removeprefix(prefix): it for name, it in options if it is not None and it is not False}


INSTANCE_HELP = "An instance file, or a bundled example such as nordeste."
INSTANCE = argument("INSTANCE", INSTANCE_HELP, required=True)
_NUMBERS_HELP = "What the numbers in a solution file are, where cities or cars have numbers as names."
NUMBERS = option("names|positions", _NUMBERS_HELP)
JSON = flag("Print one JSON object instead of text.", "--json")
FILE_ALIAS = option("FILE", "Another way to give FILE.", "--output", "-o")
COLUMN = option("NAME", "The column of costs in a list of legs: title or number.")
DECIMAL_MARK = option(".|,", "A table's decimal mark. The other one separates thousands.")


@dataclass
class ReadOptions:
    """How to read an instance."""

    contract: str | None = option(
        "CONTRACT", "Replace the instance's contract: at-most-once, exactly-once or repeat.", "--contract"
    )
    quota: str | None = option(
        "AMOUNT|SHARE%", "Replace the instance's quota: an amount of bonus, or a share of it all such as 70%."
    )
    plain: bool = flag("Read the plain CaRS inside a quota, passenger or probabilistic file.", "--plain")
    decimals: int | None = option(
        "N", "Round costs to N decimals. Default: as many as let an optimum be proven."
    )
    column: str | None = COLUMN
    decimal_mark: str | None = DECIMAL_MARK

    @doing("reading the instance")
    def load(self, path: str) -> "Instance":
        from cars_mip.instances.io.reading import read, replace_quota

        instance = read(
            path, plain=self.plain, decimals=self.decimals, column=self.column, decimal_mark=self.decimal_mark
        )
        instance = replace_quota(instance, self.quota, path, self.plain)
        return instance if self.contract is None else instance.with_contract(cast("Contract", self.contract))


@dataclass
class KnownOptions:
    known: list[str] | None = option(
        "FILE", "Add your own table of known results, such as an earlier report."
    )
    no_known: bool = flag("Ignore all known results.", "--no-known")

    @property
    def sources(self) -> bool | list[str]:
        return False if self.no_known else self.known or True


@dataclass
class OutputOptions:
    """What ``solve`` writes."""

    json: bool = JSON
    output: str | None = option("FILE", "Save the result as JSON; - is stdout.", "--output", "-o")
    itinerary: str | None = option(
        "FILE", "Save a row for each leg: .csv, .xlsx or .md; or a map: .geojson; - is stdout."
    )
    plot: str | None = option("FILE", "Draw the tour and the bounds: .png, .svg or .pdf.")
    proof: str | None = option("FILE", "Save a certificate of the bound (auto, branch-and-cut); - is stdout.")
    checkpoint: str | None = option(
        "FILE", "Save the tree there now and then, and go on from it if it exists."
    )

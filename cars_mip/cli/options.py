"""The arguments and options that several commands share."""

from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

if TYPE_CHECKING:
    from cars_mip.instances import Instance
    from cars_mip.instances.instance import Contract

InstanceArgument = Annotated[
    str,
    typer.Argument(metavar="INSTANCE", help="An instance file, or a bundled example such as nordeste."),
]
ContractOption = Annotated[
    str | None,
    typer.Option(
        "--contract",
        metavar="CONTRACT",
        help="Replace the instance's contract: at-most-once, exactly-once or repeat.",
    ),
]
QuotaOption = Annotated[
    str | None,
    typer.Option(
        "--quota",
        metavar="AMOUNT|SHARE%",
        help="Replace the instance's quota: an amount of bonus, or a share of it all such as 70%.",
    ),
]
PlainOption = Annotated[
    bool,
    typer.Option("--plain", help="Read the plain CaRS inside a quota, passenger or probabilistic file."),
]
DecimalsOption = Annotated[
    int | None,
    typer.Option(
        "--decimals",
        metavar="N",
        help="Round costs to N decimals. Default: as many as let an optimum be proven.",
    ),
]
ColumnOption = Annotated[
    str | None,
    typer.Option("--column", metavar="NAME", help="The column of costs in a list of legs: title or number."),
]
DecimalMarkOption = Annotated[
    str | None,
    typer.Option(
        "--decimal-mark", metavar=".|,", help="A table's decimal mark. The other one separates thousands."
    ),
]
KnownOption = Annotated[
    list[str] | None,
    typer.Option(
        "--known", metavar="FILE", help="Add your own table of known results, such as an earlier report."
    ),
]
NumbersOption = Annotated[
    str | None,
    typer.Option(
        "--numbers",
        metavar="names|positions",
        help="What the numbers in a solution file are, where cities or cars have numbers as names.",
    ),
]
NoKnownOption = Annotated[bool, typer.Option("--no-known", help="Ignore all known results.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
FileAliasOption = Annotated[
    str | None, typer.Option("--output", "-o", metavar="FILE", help="Another way to give FILE.")
]


def option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


def load_instance(
    path: str,
    contract: str | None,
    quota: str | None,
    plain: bool,
    decimals: int | None,
    column: str | None,
    decimal_mark: str | None,
) -> "Instance":
    from cars_mip.instances.io.reading import read, replace_quota

    instance = read(path, plain=plain, decimals=decimals, column=column, decimal_mark=decimal_mark)
    instance = replace_quota(instance, quota, path, plain)
    return instance if contract is None else instance.with_contract(cast("Contract", contract))


def known_sources(files: list[str] | None, ignored: bool) -> bool | list[str]:
    return False if ignored else files or True

"""``cars-mip generate``: make a seeded instance."""

from typing import TYPE_CHECKING, Annotated, cast

import typer

from cars_mip.cli.convert import DropNamesOption, FormatOption, check_target, save
from cars_mip.cli.options import ColumnOption, DecimalMarkOption

if TYPE_CHECKING:
    from cars_mip.instances.instance import Contract


def generate(
    cities: Annotated[int | None, typer.Option(metavar="N", help="The number of random cities.")] = None,
    source: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="FILE",
            help="Take the cities from a TSPLIB file, a CSV map (name, lat, lon) or an instance instead.",
        ),
    ] = None,
    cars: Annotated[int, typer.Option(metavar="N", help="The number of cars.")] = 3,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same instance.")] = 0,
    family: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Costs unlike CaRSLib's: roads, homes, noisy, city-prices, nearly-symmetric, random or "
            "random-asymmetric.",
        ),
    ] = None,
    euclidean: Annotated[
        bool, typer.Option("--euclidean/--non-euclidean", help="Whether costs follow the distances.")
    ] = True,
    rent_share: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of the cities where a car can be rented.")
    ] = 1.0,
    drop_share: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of the cities where a car can be dropped.")
    ] = 1.0,
    closed_share: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of the roads that are closed to a car.")
    ] = 0.0,
    asymmetric: Annotated[bool, typer.Option("--asymmetric", help="Price each direction apart.")] = False,
    bonded: Annotated[
        float | None, typer.Option(metavar="RATE", help="Make each fee this rate times the way back.")
    ] = None,
    contract: Annotated[
        str, typer.Option("--contract", metavar="CONTRACT", help="at-most-once, exactly-once or repeat.")
    ] = "at-most-once",
    quota: Annotated[
        str | None,
        typer.Option(
            metavar="AMOUNT|SHARE%",
            help="A quota such as 80%, with bonuses from 0 to 100, or from the map's column bonus.",
        ),
    ] = None,
    base: Annotated[int, typer.Option(metavar="INDEX", help="The base city.")] = 0,
    name: Annotated[str | None, typer.Option("--name", metavar="NAME", help="The instance's name.")] = None,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="The file to write; - is stdout.")
    ] = "-",
    file_format: FormatOption = None,
    drop_names: DropNamesOption = False,
    column: ColumnOption = None,
    decimal_mark: DecimalMarkOption = None,
) -> None:
    """Make a random instance that has a solution, with any of the variants."""
    from cars_mip import instances

    places = cities if source is None else source
    if places is None or None not in (cities, source):
        raise instances.InputError("give either --cities or --from, as in: cars-mip generate --cities 30")
    chosen = check_target(output, file_format, source)
    instance = instances.generate(
        places,
        cars,
        seed=seed,
        family=family,
        euclidean=euclidean,
        rent_share=rent_share,
        drop_share=drop_share,
        closed_share=closed_share,
        asymmetric=asymmetric,
        bonded=bonded,
        contract=cast("Contract", contract),
        base=base,
        name=name,
        quota=quota,
        column=column,
        decimal_mark=decimal_mark,
    )
    save(instance, output, chosen, drop_names)

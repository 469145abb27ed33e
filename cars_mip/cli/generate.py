"""``cars-mip generate``: make a seeded instance."""

from dataclasses import dataclass

from cars_mip.cli.convert import DROP_NAMES, FORMAT, check_target, save
from cars_mip.cli.options import COLUMN, DECIMAL_MARK, flag, option
from cars_mip.runtime.heartbeat import doing


@dataclass
class GeneratorOptions:
    """These have the names of the keywords of ``cars_mip.instances.generate``."""

    seed: int = option("N", "The same seed gives the same instance.", default=0)
    family: str | None = option(
        "NAME",
        "Costs unlike CaRSLib's: roads, homes, noisy, city-prices, nearly-symmetric, random or "
        "random-asymmetric.",
    )
    euclidean: bool = flag("Whether costs follow the distances.", "--euclidean/--non-euclidean", default=True)
    rent_share: float = option("SHARE", "The share of the cities where a car can be rented.", default=1.0)
    drop_share: float = option("SHARE", "The share of the cities where a car can be dropped.", default=1.0)
    closed_share: float = option("SHARE", "The share of the roads that are closed to a car.", default=0.0)
    asymmetric: bool = flag("Price each direction apart.", "--asymmetric")
    bonded: float | None = option("RATE", "Make each fee this rate times the way back.")
    contract: str = option(
        "CONTRACT", "at-most-once, exactly-once or repeat.", "--contract", default="at-most-once"
    )
    quota: str | None = option(
        "AMOUNT|SHARE%", "A quota such as 80%, with bonuses from 0 to 100, or from the map's column bonus."
    )
    calendar: bool = flag(
        "Add durations, stays, prices by the day, appointments and a deadline.", "--calendar"
    )
    appointments: int | None = option("N", "A calendar with this many appointments, not one in five cities.")
    base: int = option("INDEX", "The base city.", default=0)
    name: str | None = option("NAME", "The instance's name.", "--name")
    column: str | None = COLUMN
    decimal_mark: str | None = DECIMAL_MARK


def generate(
    cities: int | None = option("N", "The number of random cities."),
    source: str | None = option(
        "FILE",
        "Take the cities from a TSPLIB file, a CSV map (name, lat, lon) or an instance instead.",
        "--from",
    ),
    cars: int = option("N", "The number of cars.", default=3),
    output: str = option("FILE", "The file to write; - is stdout.", "--output", "-o", default="-"),
    file_format: str | None = FORMAT,
    drop_names: bool = DROP_NAMES,
    *,
    options: GeneratorOptions,
) -> None:
    """Make a random instance that has a solution, with any of the variants."""
    from cars_mip import instances

    places = cities if source is None else source
    if places is None or None not in (cities, source):
        raise instances.InputError("give either --cities or --from, as in: cars-mip generate --cities 30")
    chosen = check_target(output, file_format, source)
    with doing("generating"):
        save(instances.generate(places, cars, **vars(options)), output, chosen, drop_names)

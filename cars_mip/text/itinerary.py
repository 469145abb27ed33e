"""An instance's heading, and a solution's rentals and schedule, as text and as HTML."""

from cars_mip.instances import Instance, Solution, evaluate
from cars_mip.instances.formats.solutions.leg_table import MODEL_COST
from cars_mip.instances.html_tables import html_fields, html_table
from cars_mip.instances.solution import Rental
from cars_mip.text.legs import leg_cells, leg_rows
from cars_mip.text.numbers import format_cost
from cars_mip.text.page import Page
from cars_mip.text.quota import visit_fields
from cars_mip.text.schedule import times_of

_RENTAL_COLUMNS = ("car", "rented in", "dropped in", "travel", "fee")
_SCHEDULE_COLUMNS = (
    "departure",
    "to",
    "arrival",
    "stay_begins",
    "days",
    "days_price",
    MODEL_COST,
    "running_cost",
)


def heading(instance: Instance) -> str:
    cars = "1 car" if instance.num_cars == 1 else f"{instance.num_cars} cars"
    size = f"{instance.num_cities} cities, {cars}"
    return f"{instance.name}: {size}" if instance.name else size


def write_heading(page: Page, instance: Instance) -> None:
    page.text(heading(instance), indent="  ")
    if instance.variants:
        page.text(", ".join(instance.variants), "variants: ", "  ")
    page.gap()


def write_itinerary(page: Page, instance: Instance, solution: Solution, cost: float | None = None) -> None:
    """``cost`` is as in ``leg_rows``."""
    rows = _rental_rows(instance, solution)
    header, *lines = page.aligned([_RENTAL_COLUMNS, *rows], left=3)
    as_table = page.fits(lines)
    if as_table:
        page.lines.append(header)
    for rental, row, line in zip(solution.rentals, rows, lines, strict=True):
        if as_table:
            page.lines.append(line)
        else:
            page.text("car {}: rented in {}, dropped in {}, travel {}, fee {}".format(*row), indent="  ")
        page.words(route_words(instance, rental), "    ", "    ")
    page.gap()
    for line in schedule_lines(page, instance, solution, cost):
        if page.fits([line]):
            page.lines.append(line)
        else:
            page.words(line.split(), indent="  ")
    page.gap()


def itinerary_html(instance: Instance, solution: Solution, cost: float | None = None) -> str:
    """The rentals, any schedule, and how the tour stands against a quota."""
    routes = (" ".join(route_words(instance, rental)) for rental in solution.rentals)
    rentals = [(*row, route) for row, route in zip(_rental_rows(instance, solution), routes, strict=True)]
    html = html_table((*_RENTAL_COLUMNS, "route"), rentals, left=(0, 1, 2, 5))
    legs = [leg_cells(instance, row) for row in leg_rows(instance, solution, cost)]
    if "departure" in legs[0]:
        columns = [it for it in ("car", "rented", "dropped", *_SCHEDULE_COLUMNS) if it in legs[0]]
        rows = [[leg[column] for column in columns] for leg in legs]
        html += html_table([column.replace("_", " ") for column in columns], rows, left=range(7))
    return html + html_fields(visit_fields(instance, solution))


def _rental_rows(instance: Instance, solution: Solution) -> list[tuple[str, ...]]:
    names = instance.city_names
    return [
        (
            instance.car_names[rental.car],
            names[rental.rented_at],
            names[rental.dropped_at],
            *(format_cost(instance, cost) for cost in costs),
        )
        for rental, costs in zip(solution.rentals, evaluate(instance, solution).rental_costs, strict=True)
    ]


def route_words(instance: Instance, rental: Rental) -> list[str]:
    names = instance.city_names
    return [*(f"{names[city]} >" for city in rental.route[:-1]), names[rental.dropped_at]]


def schedule_lines(
    page: Page, instance: Instance, solution: Solution, cost: float | None = None
) -> list[str]:
    """A table of the legs, with a line for each rent and each drop. Empty if there is no schedule."""
    calendar = times_of(instance)
    legs = [leg_cells(instance, row) for row in leg_rows(instance, solution, cost)]
    if calendar is None or "departure" not in legs[0]:
        return []
    columns = [column for column in _SCHEDULE_COLUMNS if column in legs[0]]
    titles = [column.replace("_", " ") for column in columns]
    cells = [[leg[column] or "-" for column in columns] for leg in legs]
    header, *rows = page.aligned([titles, *cells], left=4)
    lines, at = [header], "at time" if calendar.start_date is None else "on"
    for leg, row in zip(legs, rows, strict=True):
        if leg["rented"]:
            lines.append(page.shown(f"-- rent {leg['car']} in {leg['from']} {at} {leg['rented']}"))
        lines.append(row)
        if leg["dropped"]:
            lines.append(page.shown(f"-- drop {leg['car']} in {leg['to']} {at} {leg['dropped']}"))
    return lines

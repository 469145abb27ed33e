"""An instance's heading, and a solution's rentals and schedule, as text."""

from cars_mip.instances import Instance, Solution, evaluate
from cars_mip.instances.solution import Rental
from cars_mip.text.legs import leg_cells, leg_rows
from cars_mip.text.numbers import format_cost
from cars_mip.text.page import Page
from cars_mip.text.schedule import times_of

_SCHEDULE_COLUMNS = ("departure", "to", "arrival", "stay_begins", "days", "days_price", "running_cost")


def write_heading(page: Page, instance: Instance) -> None:
    cars = "1 car" if instance.num_cars == 1 else f"{instance.num_cars} cars"
    size = f"{instance.num_cities} cities, {cars}"
    page.text(f"{instance.name}: {size}" if instance.name else size, indent="  ")
    if instance.variants:
        page.text(", ".join(instance.variants), "variants: ", "  ")
    page.gap()


def write_itinerary(page: Page, instance: Instance, solution: Solution) -> None:
    names = instance.city_names
    rows = [
        (
            instance.car_names[rental.car],
            names[rental.rented_at],
            names[rental.dropped_at],
            *(format_cost(instance, cost) for cost in costs),
        )
        for rental, costs in zip(solution.rentals, evaluate(instance, solution).rental_costs, strict=True)
    ]
    header, *lines = page.aligned([("car", "rented in", "dropped in", "travel", "fee"), *rows], left=3)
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
    for line in schedule_lines(page, instance, solution):
        if page.fits([line]):
            page.lines.append(line)
        else:
            page.words(line.split(), indent="  ")
    page.gap()


def route_words(instance: Instance, rental: Rental) -> list[str]:
    names = instance.city_names
    return [*(f"{names[city]} >" for city in rental.route[:-1]), names[rental.dropped_at]]


def schedule_lines(page: Page, instance: Instance, solution: Solution) -> list[str]:
    """A table of the legs, with a line for each rent and each drop. Empty if there is no schedule."""
    calendar, legs = times_of(instance), [leg_cells(instance, row) for row in leg_rows(instance, solution)]
    if calendar is None or "departure" not in legs[0]:
        return []
    titles = [column.replace("_", " ") for column in _SCHEDULE_COLUMNS]
    cells = [[leg[column] or "-" for column in _SCHEDULE_COLUMNS] for leg in legs]
    header, *rows = page.aligned([titles, *cells], left=4)
    lines, at = [header], "at time" if calendar.start_date is None else "on"
    for leg, row in zip(legs, rows, strict=True):
        if leg["rented"]:
            lines.append(page.shown(f"-- rent {leg['car']} in {leg['from']} {at} {leg['rented']}"))
        lines.append(row)
        if leg["dropped"]:
            lines.append(page.shown(f"-- drop {leg['car']} in {leg['to']} {at} {leg['dropped']}"))
    return lines

"""An instance's heading and a solution's rentals as text."""

from cars_mip.instances import Instance, Solution, evaluate
from cars_mip.text.numbers import format_cost
from cars_mip.text.page import Page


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
        stops = [f"{names[city]} >" for city in rental.route[:-1]]
        page.words([*stops, names[rental.dropped_at]], "    ", "    ")
    page.gap()

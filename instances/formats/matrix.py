"""Bare matrix files: ``n k``, then k travel matrices, then k fee matrices."""

from cars_mip.instances.errors import InputError, PlacedError
from cars_mip.instances.formats.number_runs import Numbers, content_lines
from cars_mip.instances.formats.rendering import numerals
from cars_mip.instances.instance import Instance
from cars_mip.instances.validation.limits import check_size


def parse(text: str, name: str) -> Instance:
    lines = list(content_lines(text))
    if lines[-1].text.upper() == "EOF":
        lines.pop()
    numbers = Numbers("the matrix file", 1, lines)
    header = numbers.values[:2].tolist()
    if len(header) < 2 or not all(count.is_integer() and abs(count) < 1e30 for count in header):
        raise numbers.error(0, "a matrix file starts with two whole numbers: its cities and its cars")
    cities, cars = map(int, header)
    try:
        check_size(cities, cars)
    except InputError as error:
        raise numbers.error(
            0, f"{error} (a matrix file starts with its numbers of cities and cars)"
        ) from None
    numbers.expect([2] + [cities] * (2 * cars * cities), f"{cars} cars and {cities} cities")
    travel, fee = numbers.values[2:].reshape(2, cars, cities, cities)
    try:
        return Instance(travel, fee, name=name)
    except PlacedError as error:
        car, origin, destination = map(int, error.place[1:])
        block = car + cars * (error.place[0] == "fee")
        raise numbers.error(2 + (block * cities + origin) * cities + destination, error) from None


def render(instance: Instance) -> str:
    lines = [f"{instance.num_cities} {instance.num_cars}"]
    for matrix in (*instance.travel, *instance.fee):
        lines += ["", *(" ".join(numerals(row.tolist(), instance.scale)) for row in matrix)]
    return "\n".join([*lines, ""])

"""Bare matrix files: ``n k``, then k travel matrices, then k fee matrices."""

from cars_mip.instances.errors import InputError, PlacedError
from cars_mip.instances.formats.number_runs import Numbers, cells, content_lines, is_numeral
from cars_mip.instances.formats.rendering import numerals
from cars_mip.instances.instance import Instance
from cars_mip.instances.validation.arrays import all_allowed
from cars_mip.instances.validation.limits import check_size

_STARTS = "a matrix file starts with two whole numbers: its cities and its cars"


def is_matrix_file(text: str) -> bool:
    """Whether a text that starts with a number has the counts of cities and cars first, as no table has."""
    lines = [line.text for line in content_lines(text) if line.text.upper() != "EOF"]
    # A table starts with two numbers only if it has two cities, or three and an empty diagonal.
    is_large = len(lines) > 3 or any(len(cells(line)) > 3 for line in lines)
    header = [float(word) for word in cells(" ".join(lines[:2]))[:2] if is_numeral(word)]
    if len(lines) < 2 or len(header) < 2 or not header[0] >= 2:
        return len(lines) < 2
    if len(cells(lines[0])) == 2:
        return is_large
    if all(len(cells(line)) == count for count, line in enumerate(lines, start=1)):
        return False  # A triangle.
    # However it is wrapped, the count decides. A decimal comma makes two cells of one number.
    counts = {sum(len(cells(line.replace(",", mark))) for line in lines) for mark in ",."}
    cities, cars = header
    return 2 + 2 * cars * cities * cities in counts


def parse(text: str, name: str, decimals: int | None) -> Instance:
    lines = list(content_lines(text))
    if lines[-1].text.upper() == "EOF":
        lines.pop()
    numbers = Numbers("the matrix file", 1, lines)
    header = numbers.values[:2].tolist()
    if len(header) < 2 or not all(count.is_integer() and abs(count) < 1e30 for count in header):
        raise numbers.error(0, _STARTS)
    cities, cars = map(int, header)
    try:
        check_size(cities, cars)
    except InputError as error:
        raise numbers.error(0, f"{error} ({_STARTS})") from None
    numbers.expect([2] + [cities] * (2 * cars * cities), f"{cars} cars and {cities} cities")
    travel, fee = numbers.values[2:].reshape(2, cars, cities, cities)
    rentals = all_allowed(cars, cities)
    try:
        return Instance(travel, fee, road_open=True, rental_allowed=rentals, name=name, decimals=decimals)
    except PlacedError as error:
        car, origin, destination = map(int, error.place[1:])
        block = cars + car if error.place[0] == "fee" else car
        raise numbers.error(2 + (block * cities + origin) * cities + destination, error) from None


def render(instance: Instance) -> str:
    lines = [f"{instance.num_cities} {instance.num_cars}"]
    for matrix in (*instance.scaled_travel, *instance.scaled_fee):
        lines += ["", *(" ".join(numerals(row.tolist(), instance.scale)) for row in matrix)]
    return "\n".join([*lines, ""])

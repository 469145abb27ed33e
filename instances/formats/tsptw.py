"""TSPTW files: ``n``, a matrix that is both the costs and the durations, then a window for each city."""

import numpy as np

from cars_mip.instances.errors import InputError, PlacedError
from cars_mip.instances.formats.number_runs import Line, Numbers, content_lines
from cars_mip.instances.instance import Instance
from cars_mip.instances.validation.limits import MAX_DECIMALS, check_size


def is_tsptw(text: str) -> bool:
    """Whether pairs follow a counted matrix. A table with numbered rows and columns has as many numbers."""
    first = next(content_lines(text), None)
    if first is None or not first.text.isdecimal() or len(first.text) > 9:
        return False
    cities, rest = int(first.text), _lines(text)[1:]
    if len(rest) <= cities:
        return False
    widths = [len(_words(line)) for line in rest]
    if cities < 3:  # Every row is a pair.
        return widths == [2] * 4 and cities == 2
    if widths[-cities:] == [2] * cities and sum(widths) == cities * (cities + 2):
        return True
    # A damaged file is one too, so that its fault is named.
    return 2 * widths[:cities].count(cities) > cities and 2 in widths[cities:]


def parse(text: str, name: str, decimals: int | None) -> Instance:
    """City 0 is the base, and the end of its window is the deadline. Service times are in the matrix."""
    first, *rest = _lines(text)
    numbers, cities = Numbers("the TSPTW file", first.number, [first, *rest]), int(first.text)
    try:
        check_size(cities, 1)
    except InputError as error:
        raise numbers.error(0, error) from None
    numbers.expect([1] + [cities] * cities + [2] * cities, f"{cities} cities with their windows")
    values, windows_at = numbers.values, 1 + cities * cities
    matrix = values[1:windows_at].reshape(cities, cities)
    np.fill_diagonal(matrix, 0)
    numbers.require(values >= 0, "a time must be 0 or more, not {}")
    for time_decimals in range(MAX_DECIMALS + 1):
        is_exact = np.round(values.clip(max=1e15), time_decimals) == values.clip(max=1e15)
        if is_exact.all():
            break
    numbers.require(is_exact, f"a time has at most {MAX_DECIMALS} decimals, unlike {{}}: round the times")
    windows = values[windows_at:].reshape(cities, 2).tolist()
    try:
        return Instance(
            [matrix],
            0,
            road_open=True,
            name=name,
            decimals=decimals,
            durations=matrix,
            window=windows,
            deadline=None if windows[0][1] == np.inf else windows[0][1],
            time_decimals=time_decimals,
        )
    except PlacedError as error:
        match error.place:
            case ("travel", _, int(row), _) | ("durations", int(row), _):
                raise numbers.error(1 + row * cities, error) from None
            case ("window", int(city), *_):
                raise numbers.error(windows_at + 2 * city, error) from None
        raise


def _lines(text: str) -> list[Line]:
    return [line for line in content_lines(text) if line.text.upper() != "EOF"]


def _words(line: Line) -> list[str]:
    """A comma separates numbers only where nothing else does."""
    words = line.text.replace(";", " ").split()
    return words if len(words) > 1 else line.text.split(",")

"""The bonuses of a ``.pcar`` file, which is a CaRSLib file with a quota of 80%."""

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.formats.keywords import KeywordFile
from cars_mip.instances.formats.number_runs import Numbers

QUOTA = "80%"
SECTION = "BONUS_SATISFACTION_SECTION"
TYPES = ("QCARS", "Q-CARS", "PCARS")

_POINTS = "NODE_COORD_SECTION"


def parse(file: KeywordFile, cities: int) -> NDArray[np.float64] | None:
    """By city, from the section or from the coordinates' fourth column; ``None`` for a plain file."""
    column = _column(file, cities) if has_bonus_column(file, cities) else None
    if SECTION not in file:
        if column is None and file.word("TYPE") in TYPES:
            problem = f"TYPE {file.word('TYPE')} needs {SECTION}, or a fourth column in {_POINTS}"
            raise file.error("TYPE", problem)
        return column
    numbers = file.numbers(SECTION)
    numbers.expect([cities], f"{cities} cities")
    _check(numbers, 1)
    if column is not None:
        numbers.require(numbers.values == column, f"the bonus {{}} differs from that in {_POINTS}")
    return numbers.values


def has_bonus_column(file: KeywordFile, cities: int) -> bool:
    if _POINTS not in file:
        return False
    numbers = file.numbers(_POINTS)
    # If most rows have a bonus, the fault is in those that lack it.
    in_most_rows = len(numbers.counts) == cities and np.mean(numbers.counts == 4) > 0.5
    return len(numbers.values) == 4 * cities or bool(in_most_rows and len(numbers.values) != 3 * cities)


def _column(file: KeywordFile, cities: int) -> NDArray[np.float64]:
    if file.word("NODE_COORD_TYPE") == "THREED_COORDS":
        advice = "remove this line if it is each city's bonus; --plain (plain=True in Python) ignores it"
        raise file.error("NODE_COORD_TYPE", f"the fourth column of {_POINTS} cannot be a height: {advice}")
    numbers = file.numbers(_POINTS)
    numbers.expect([4] * cities, f"{cities} cities with a bonus")
    _check(numbers, 4)
    return file.points(_POINTS, cities, 3)[:, 2]


def _check(numbers: Numbers, width: int) -> None:
    """The last of every ``width`` numbers is a bonus."""
    values = numbers.values
    is_other = np.arange(len(values)) % width < width - 1
    numbers.require(is_other | ((values >= 0) & (values <= 1e100)), "a bonus must be from 0 to 1e100, not {}")

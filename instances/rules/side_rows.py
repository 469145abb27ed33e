"""A user's linear rules on the tour, in whole numbers, so that they can be judged exactly."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.rules.rule import RuleList, Setting
from cars_mip.instances.solution import Solution

#: The 0/1 variables that a row may speak of. They mean what they do in the Pyomo model, which has
#: ``skip``, by city, only under a quota.
VARIABLES = ("drive", "rental", "rent", "drop", "visit", "used", "switch", "skip")

#: One of ``VARIABLES`` and its index, such as ``("drive", (car, origin, destination))``.
Variable = tuple[str, tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class SideRow:
    """The terms add up to at least ``least``. An upper limit is negated, and an equation is two rows."""

    name: str
    terms: Mapping[Variable, int]
    least: int

    def holds(self, ones: set[Variable]) -> bool:
        return sum(self.terms[variable] for variable in self.terms.keys() & ones) >= self.least

    @property
    def text(self) -> str:
        """The same for equal rows. Numbers are hexadecimal, since Python refuses to print long decimals."""
        terms = (f"{value:x} {name}{list(map(int, index))}" for (name, index), value in self.terms.items())
        return f"{' + '.join(sorted(terms))} >= {self.least:x}"

    @cached_property
    def arrays(self) -> dict[str, tuple[NDArray[np.int64], NDArray[Any]]]:
        """For each of ``VARIABLES`` in the row: its indices as [axis, term], and its coefficients."""
        found: dict[str, tuple[list[tuple[int, ...]], list[int]]] = {}
        for (name, index), value in self.terms.items():
            indices, values = found.setdefault(name, ([], []))
            indices.append(index)
            values.append(value)
        return {
            name: (np.array(indices, np.int64).T, np.array(values, object))
            for name, (indices, values) in found.items()
        }

    @cached_property
    def tells_directions_apart(self) -> bool:
        return any(
            name == "drive" and self.terms.get((name, (index[0], index[2], index[1]))) != value
            for (name, index), value in self.terms.items()
        )


class SideRows(RuleList[SideRow]):
    name = "side constraints"
    rank = 1

    def violations(self, instance: Setting, solution: Solution) -> Iterable[str]:
        ones = ones_of(solution, instance.num_cities)
        return (f"the constraint {row.name} does not hold" for row in self.items if not row.holds(ones))

    def fingerprint(self, instance: Setting) -> bytes:
        return "\n".join(["side rows", *sorted({row.text for row in self.items})]).encode()

    @property
    def tells_directions_apart(self) -> bool:
        return any(row.tells_directions_apart for row in self.items)

    @property
    def description(self) -> str:
        return f"{self.name}, such as {self.items[0].name}"


def side_rows(
    name: str, terms: Mapping[Variable, Fraction | int], lower: Fraction | None, upper: Fraction | None
) -> list[SideRow]:
    """``lower <= terms <= upper`` in the smallest whole numbers. Equal rules give equal rows."""
    terms = {variable: value for variable, value in terms.items() if value}
    multiple = math.lcm(*{value.denominator for value in terms.values()})
    whole = {variable: value.numerator * (multiple // value.denominator) for variable, value in terms.items()}
    divisor = math.gcd(*whole.values()) or 1
    return [
        SideRow(
            name,
            {variable: sign * value // divisor for variable, value in whole.items()},
            math.ceil(sign * limit * Fraction(multiple, divisor)),
        )
        for sign, limit in ((1, lower), (-1, upper))
        if limit is not None
    ]


def ones_of(solution: Solution, cities: int) -> set[Variable]:
    """The variables that are 1 in a solution of an instance with so many cities."""
    ones: set[Variable] = {("skip", (city,)) for city in set(range(cities)).difference(solution.tour)}
    rentals = solution.rentals
    for rental in rentals:
        car, first, last = rental.car, rental.rented_at, rental.dropped_at
        ones |= {("rental", (car, first, last)), ("rent", (car, first)), ("drop", (car, last))}
        ones.add(("used", (car,)))
        ones.update(("visit", (car, city)) for city in rental.route)
        ones.update(("drive", (car, *road)) for road in pairwise(rental.route))
    ones.update(("switch", (one.car, next_.car, one.dropped_at)) for one, next_ in pairwise(rentals))
    return ones

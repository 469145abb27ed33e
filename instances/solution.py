"""A solution: the order of the cities and the car on each leg."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from operator import index
from typing import ClassVar

from cars_mip.instances.errors import InputError


@dataclass(frozen=True)
class Rental:
    """One car's stretch of the tour. ``route`` includes the cities where it is rented and dropped."""

    car: int
    route: tuple[int, ...]

    @property
    def rented_at(self) -> int:
        return self.route[0]

    @property
    def dropped_at(self) -> int:
        return self.route[-1]


@dataclass(frozen=True, init=False)
class Solution:
    """``tour`` holds the cities in order, base first, and ``cars[i]`` is the car that leaves ``tour[i]``.

    A trip that ends in another city than the base has no car for its last city.
    It need not be feasible: ``evaluate`` says whether it is, and what it costs.
    """

    tour: tuple[int, ...]
    cars: tuple[int, ...]
    #: Each leg's ``TimedLeg``, if a Pyomo model has chosen the times. Itineraries show them in place of the
    #: cheapest schedule, and the evaluator ignores them.
    times: ClassVar[tuple[tuple[int, ...], ...]] = ()

    def __init__(self, tour: Iterable[int], cars: Iterable[int]) -> None:
        for name, values in (("tour", tour), ("cars", cars)):
            try:
                object.__setattr__(self, name, tuple(map(index, values)))
            except TypeError as error:
                raise InputError(f"a solution's {name} must be a list of whole numbers: {error}") from None

    def with_times(self, times: Iterable[tuple[int, ...]]) -> "Solution":
        """An equal solution."""
        twin = Solution(self.tour, self.cars)
        object.__setattr__(twin, "times", tuple(times))
        return twin

    @property
    def rentals(self) -> tuple[Rental, ...]:
        """The rentals in the order of the trip."""
        stops = self.tour + self.tour[:1]
        rentals = []
        position = 0
        for car, legs in groupby(self.cars[: len(self.tour)]):
            length = len(list(legs))
            rentals.append(Rental(car, stops[position : position + length + 1]))
            position += length
        return tuple(rentals)


def reversal(solution: Solution) -> Solution:
    """A round trip driven backwards from the same base, with the same car on each road."""
    return Solution(solution.tour[:1] + solution.tour[:0:-1], solution.cars[::-1])

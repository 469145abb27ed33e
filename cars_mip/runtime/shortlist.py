"""The cheapest tours so far, for a run that lists alternatives."""

import math
from bisect import insort
from typing import NamedTuple

from cars_mip.instances.solution import Solution, reversal


class Listed(NamedTuple):
    cost: int
    solution: Solution


class Shortlist:
    """At most ``size`` tours, cheapest first. A tour and its reversal share a place, which the cheaper takes.

    Its tracker's lock guards ``add``.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        #: Replaced as a whole, so that any thread may read it.
        self.tours: tuple[Listed, ...] = ()
        #: No tour costs less, apart from the listed ones and their reversals.
        self.bound: float = -math.inf
        self._by_solution: dict[Solution, Listed] = {}

    @property
    def to_beat(self) -> int | None:
        """The last tour's cost, once the list is full."""
        tours = self.tours
        return tours[-1].cost if len(tours) == self.size else None

    def add(self, solution: Solution, cost: int) -> None:
        rival = self._by_solution.get(solution) or self._by_solution.get(reversal(solution))
        if rival is None and len(self.tours) == self.size:
            rival = self.tours[-1]
        if rival is not None:
            if rival.cost <= cost:
                return
            del self._by_solution[rival.solution]
        self._by_solution[solution] = new = Listed(cost, solution)
        tours = [tour for tour in self.tours if tour is not rival]
        insort(tours, new, key=lambda tour: tour.cost)
        self.tours = tuple(tours)

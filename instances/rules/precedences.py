"""Rules of the form "a before b", which a Pyomo model may add."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.rules.rule import RuleList, Setting
from cars_mip.instances.solution import Solution


class Precedence(NamedTuple):
    """Neither city is the base, and every tour visits both."""

    name: str
    before: int
    after: int


class Precedences(RuleList[Precedence]):
    name = "precedences"
    rank = 2
    depends_on_cars = False
    needs_bans = False

    def violations(self, instance: Setting, solution: Solution) -> Iterator[str]:
        place = {city: place for place, city in enumerate(solution.tour)}
        for name, before, after in self.items:
            if before not in place or after not in place or place[before] >= place[after]:
                yield f"the constraint {name} does not hold"

    def fingerprint(self, instance: Setting) -> bytes:
        return b"precedences" + closure(self.items, instance.num_cities).tobytes()

    @property
    def description(self) -> str:
        return f"{self.name}, such as {self.items[0].name}"


def closure(precedences: Iterable[Precedence], cities: int) -> NDArray[np.bool_]:
    """As [a, b]: whether they put a before b, directly or through other cities."""
    precedes = np.zeros((cities, cities), bool)
    for _, before, after in precedences:
        precedes[before, after] = True
    for middle in np.flatnonzero(precedes.any(axis=0) & precedes.any(axis=1)):
        precedes[precedes[:, middle]] |= precedes[middle]
    return precedes

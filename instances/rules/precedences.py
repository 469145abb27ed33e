"""Rules of the form "a before b": an instance's ``before``, or those that a Pyomo model adds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.rules.rule import JsonPart, RuleList, Setting
from cars_mip.instances.solution import Solution
from cars_mip.instances.validation.arrays import error_at, listed
from cars_mip.instances.validation.labels import checked_index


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

    def to_json(self, instance: Setting, cities: Sequence[str | int]) -> JsonPart:
        return JsonPart({"before": [[cities[before], cities[after]] for _, before, after in self.items]})

    def arguments(self, instance: Setting, changes: Mapping[str, Any]) -> dict[str, Any]:
        return {"before": [(before, after) for _, before, after in self.items]}

    def after_replace(self, rebuilt: Self | None, changes: Mapping[str, Any]) -> Self | None:
        return rebuilt


def checked_precedences(pairs: Any, names: Sequence[str], base: int) -> Precedences:
    """A pair that begins with the base holds on every tour, and is left out."""
    if pairs is None:
        return Precedences(())
    found = []
    for position, pair in enumerate(listed(pairs, ("before",), "pairs of cities")):
        place = ("before", position)
        cities = enumerate(listed(pair, place, "cities", 2))
        before, after = (checked_index(city, names, (*place, at)) for at, city in cities)
        if after in (before, base):
            other = "itself" if after == before else "the base, where the trip starts"
            raise error_at(place, f"puts city {names[before]} before {other}")
        if before != base:
            found.append(Precedence(f"{names[before]} before {names[after]}", before, after))
    return Precedences(dict.fromkeys(found))


def closure(precedences: Iterable[Precedence], cities: int) -> NDArray[np.bool_]:
    """As [a, b]: whether they put a before b, directly or through other cities."""
    precedes = np.zeros((cities, cities), bool)
    for _, before, after in precedences:
        precedes[before, after] = True
    for middle in np.flatnonzero(precedes.any(axis=0) & precedes.any(axis=1)):
        precedes[precedes[:, middle]] |= precedes[middle]
    return precedes

"""The quota in numbers so small that no solver's tolerance lets a tour miss it.

The bonus that a tour leaves out is at most what it can spare. Where bonuses are large, that sum is done as
on paper: a row for each place, and a whole carry from one to the next.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo

from cars_mip.instances import Instance
from cars_mip.instances.rules.quota import Quota

RADIX = 10_000


class Place(NamedTuple):
    """One digit of each city's bonus, and of what can be spared."""

    bonus: list[int]
    spare: int


def add_quota(model: pyo.ConcreteModel, instance: Instance) -> None:
    if (quota := instance.rules.get(Quota)) is None:
        return
    *lower, top = _places(quota)

    def left_out(place: Place, number: int) -> Any:
        terms = [digit * model.skip[city] for city, digit in enumerate(place.bonus) if digit]
        # Without any bonus, the row still needs a variable. This one is 0.
        return pyo.quicksum(terms or [model.skip[quota.base]]) + (model.carry[number - 1] if number else 0)

    def carried(m: pyo.ConcreteModel, number: int) -> Any:
        place = lower[number]
        return place.spare - RADIX + 1, left_out(place, number) - RADIX * m.carry[number], place.spare

    # The bounds are for solvers. As a row too, the rule cannot be lifted unnoticed.
    model.required_cities = pyo.Set(initialize=sorted({quota.base, *quota.required}))
    model.must_visit = pyo.Constraint(model.required_cities, rule=lambda m, v: m.skip[v] == 0)
    for city in model.required_cities:
        model.skip[city].setub(0)
    if lower:
        model.quota_places = pyo.Set(initialize=range(len(lower)))
        model.carry = pyo.Var(
            model.quota_places, domain=pyo.NonNegativeIntegers, bounds=(0, len(model.cities))
        )
        model.quota_carries = pyo.Constraint(model.quota_places, rule=carried)
    model.quota = pyo.Constraint(expr=left_out(top, len(lower)) <= top.spare)


def carries(quota: Quota, tour: Iterable[int]) -> Iterator[int]:
    skipped, carry = set(range(len(quota.bonus))).difference(tour), 0
    for place in _places(quota)[:-1]:
        carry = -((place.spare - carry - sum(place.bonus[city] for city in skipped)) // RADIX)
        yield carry


def _places(quota: Quota) -> list[Place]:
    """The lowest first. The last takes all that is left."""
    places, bonus, spare = [], list(quota.bonus), max(-1, quota.spare)
    while max(bonus) > RADIX:
        places.append(Place([value % RADIX for value in bonus], spare % RADIX))
        bonus, spare = [value // RADIX for value in bonus], spare // RADIX
    return [*places, Place(bonus, spare)]

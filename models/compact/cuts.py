"""The cuts of the formulation's root, in the variables of the compact model.

Each holds for every tour, the one-car tours included, so no side constraint or objective can make it wrong.
The costs only decide which cuts are found. docs/internals/proofs.md states the families.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.instance import quota_of
from cars_mip.instances.side_rows import Variable
from cars_mip.models.arrays import Mask
from cars_mip.models.compact.linear import Rule
from cars_mip.models.cuts.families import describe
from cars_mip.models.cuts.statement import members_of
from cars_mip.models.formulation import Formulation, cases
from cars_mip.models.relaxation.start import root_relaxation
from cars_mip.runtime.tracker import Tracker


class Root(NamedTuple):
    cuts: list[Rule]
    #: On the scaled cost of the case's tours.
    bound: float


def root_of(tracker: Tracker, car: int | None) -> Root:
    """Cut the LP of one case: the tours by ``car`` alone, or with several rentals."""
    form = Formulation(tracker.instance, car)
    root = root_relaxation(form, tracker)
    root.tighten(patience=8, progress=0.005)
    described = [describe(form, cut) for cut in root.lp.cuts]
    roads: set[tuple[int, int]] = set()
    if root.point is not None:
        tail, head = (end % form.cities for end in root.point.drives[:2])
        roads = set(zip(np.minimum(tail, head).tolist(), np.maximum(tail, head).tolist(), strict=True))
    cuts = [rule for cut in described if (rule := translate(tracker.instance, car, cut))]
    cuts += [
        _one_way(tracker.instance, car, *road)
        for road in sorted(roads)
        if not _may_be_all(tracker.instance, road)
    ]
    # The LP may have banned a tour that it has found.
    return Root(cuts, 0 if root.best is None else min(root.best.bound, tracker.cutoff))


def all_cuts(instance: Instance) -> list[Rule]:
    """For one model that holds all the cases."""
    cuts = [cut for car in cases(instance) for cut in root_of(Tracker(instance), car).cuts]
    return [cut for cut in (*cuts, *_one_car_links(instance)) if cut.terms]


def translate(instance: Instance, car: int | None, cut: dict[str, Any]) -> Rule | None:
    """A cut as a proof states it. ``None`` is a kind that the compact model does without."""
    row, n, kind = _Row(instance), instance.num_cities, cut["kind"]
    cars = range(instance.num_cars) if car is None else [car]
    least = 0
    if kind == "comb":
        for cities in (members_of(cut["set"], n), *(np.isin(range(n), tooth) for tooth in cut["teeth"])):
            for k in cars:
                row.add_drives(k, cities)
        row.add_skips(cut.get("pins", ()), 2)
        least = 3 * len(cut["teeth"]) + 1
    elif kind == "reach" and car is not None:
        cities = members_of(cut["set"], n)
        row.add_drives(car, cities)
        row.add_skips([cut["city"]], 2)
        least = 2 * (int(cities[cut["city"]]) - int(cities[instance.base]))
        if least <= 0:
            return None
    elif kind == "reach":
        _reach(row, members_of(cut["set"], len(cars) * n).reshape(-1, n), cut)
    elif kind == "chain":
        for k in cars:
            row.add_rentals(k, members_of(cut["set"], n), 1)
            row.add("rent", [(k, cut["city"])], -2)
    elif kind == "pairing":
        for k, cities in enumerate(members_of(cut["set"], len(cars) * n).reshape(-1, n)):
            row.add_drives(k, cities)
            row.add_rentals(k, cities, -1)
    elif kind == "switch":
        row.add("rent", [(k, v) for k in cars for v in range(n) if v != instance.base], 1)
        row.add_alone(cars, 1)
        least = 1
    else:
        return None
    if car is not None:
        # The left side is never negative, so the cut may ask for nothing of the other cases' tours.
        row.add_alone(cars, -least)
        least = 0
    return row.at_least(kind, least)


class _Row:
    """A sum of the model's variables. One that does not exist counts as 0."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._terms: Counter[Variable] = Counter()

    def add(self, name: str, indices: Iterable[tuple[int, ...]], factor: int) -> None:
        exists = {"drive": self.instance.road_open, "rental": self.instance.rental_allowed}.get(name)
        for index in indices:
            if exists is None or exists[index]:
                self._terms[name, index] += factor

    def add_alone(self, cars: Iterable[int], factor: int) -> None:
        """Whether one of the cars drives the whole tour."""
        self.add("rental", [(car, self.instance.base, self.instance.base) for car in cars], factor)

    def add_skips(self, cities: Iterable[int], factor: int) -> None:
        if quota_of(self.instance) is not None:
            self.add("skip", [(city,) for city in cities], factor)

    def add_passing(self, car: int, city: int, factor: int) -> None:
        """Whether the car both arrives in an inner city and leaves it."""
        for name, sign in (("visit", 1), ("rent", -1), ("drop", -1)):
            self.add(name, [(car, city)], sign * factor)

    def add_drives(self, car: int, cities: Mask) -> None:
        """The drives across the border, in fewer terms: the smaller side's ends less those within it."""
        side = np.flatnonzero(cities if 2 * cities.sum() <= len(cities) else ~cities).tolist()
        self.add("drive", ((car, *road) for road in permutations(side, 2)), -2)
        for city in side:
            self.add("rent", [(car, city)], 1)
            self.add("drop", [(car, city)], 1)
            if city != self.instance.base:
                self.add_passing(car, city, 2)

    def add_rentals(self, car: int, cities: Mask, factor: int) -> None:
        """The car's rentals across the border."""
        self.add("rental", ((car, i, j) for i, j in np.argwhere(cities != cities[:, None]).tolist()), factor)

    def at_least(self, name: str, least: int) -> Rule:
        return Rule(name, {variable: value for variable, value in self._terms.items() if value}, least, None)


def _reach(row: _Row, nodes: Mask, cut: dict[str, Any]) -> None:
    base, cars = row.instance.base, range(len(nodes))
    inner = [city for city in range(nodes.shape[1]) if city != base]
    for (a, b), v in product(permutations(cars, 2), inner):
        if nodes[a, v] or nodes[b, v]:
            witness = v == cut.get("city") or a == cut.get("drop") or b == cut.get("rent")
            row.add("switch", [(a, b, v)], int(nodes[a, v] != nodes[b, v]) - 2 * witness)
    for car in cars:
        row.add_drives(car, nodes[car])
        if "city" in cut and nodes[car, cut["city"]]:
            row.add_passing(car, cut["city"], -2)
        if nodes[car, base]:
            for end in ("rent", "drop"):
                row.add(end, [(car, base)], -1 if car in (cut.get(end), cut.get("base")) else 1)
            if car == cut.get("base"):
                # A car that is both the first and the last is still only one witness.
                row.add_alone([car], 2)


def _may_be_all(instance: Instance, road: tuple[int, int]) -> bool:
    """Whether a tour can consist of this road, there and back."""
    if (quota := quota_of(instance)) is None:
        return instance.num_cities == 2
    return instance.base in road and quota.collected(road) >= quota.least


def _one_way(instance: Instance, car: int | None, i: int, j: int) -> Rule:
    """No road is driven there and back. Without directions, the formulation has this in a column's bound."""
    row = _Row(instance)
    for k in range(instance.num_cars) if car is None else [car]:
        row.add("drive", [(k, i, j), (k, j, i)], -1)
    return row.at_least("one_way", -1)


def _one_car_links(instance: Instance) -> Iterator[Rule]:
    """A car that drives the whole tour passes through every city on it. Else the LP evades the fees."""
    for car, city in product(cases(instance), range(instance.num_cities)):
        if car is not None and city != instance.base:
            row = _Row(instance)
            row.add_passing(car, city, 1)
            row.add_skips([city], 1)
            row.add_alone([car], -1)
            yield row.at_least("alone", 0)

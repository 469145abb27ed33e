"""A cut in the variables of the Pyomo model, which holds all the cases at once."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.rules.side_rows import Variable
from cars_mip.models.arrays import Mask


class ModelRow:
    """A sum of the model's variables. One that does not exist counts as 0."""

    def __init__(self, instance: Instance, car: int | None = None) -> None:
        """For a cut of the tours by ``car`` alone or, if that is None, of those with several rentals."""
        self.instance, self.car = instance, car
        self.cars = range(instance.num_cars) if car is None else [car]
        self.terms: Counter[Variable] = Counter()

    @property
    def possible_switches(self) -> Mask:
        """As [a, b, v]: whether car a can be dropped in the inner city v, and car b rented there."""
        instance = self.instance
        one_way = instance.rental_allowed & ~np.eye(instance.num_cities, dtype=bool)
        possible: Mask = np.any(one_way, axis=1, keepdims=True) & np.any(one_way, axis=2)
        possible[np.diag_indices(instance.num_cars)] = possible[:, :, instance.base] = False
        return possible

    def add(self, name: str, indices: Iterable[tuple[int, ...]], factor: int) -> None:
        exists = {"drive": self.instance.road_open, "rental": self.instance.rental_allowed}.get(name)
        for index in indices:
            if exists is None or exists[index]:
                self.terms[name, index] += factor

    def add_alone(self, cars: Iterable[int], factor: int) -> None:
        """Whether one of the cars drives the whole tour."""
        self.add("rental", [(car, self.instance.base, self.instance.base) for car in cars], factor)

    def add_skips(self, cities: Iterable[int], factor: int) -> None:
        if self.instance.rules.get(Quota) is not None:
            self.add("skip", [(city,) for city in cities], factor)

    def add_passing(self, car: int, city: int, factor: int) -> None:
        """Whether the car both arrives in an inner city and leaves it."""
        for name, sign in (("visit", 1), ("rent", -1), ("drop", -1)):
            self.add(name, [(car, city)], sign * factor)

    def add_drives(self, car: int, cities: Mask) -> None:
        """The drives across the border, in fewer terms: the smaller side's ends less those within it."""
        side = cities if 2 * cities.sum() <= len(cities) else ~cities
        for i, j in np.argwhere(self.instance.road_open[car] & side & side[:, None]).tolist():
            self.terms["drive", (car, i, j)] -= 2
        for city in np.flatnonzero(side).tolist():
            self.add("rent", [(car, city)], 1)
            self.add("drop", [(car, city)], 1)
            if city != self.instance.base:
                self.add_passing(car, city, 2)

    def add_rentals(self, car: int, cities: Mask, factor: int) -> None:
        """The car's rentals across the border."""
        for i, j in np.argwhere(self.instance.rental_allowed[car] & (cities != cities[:, None])).tolist():
            self.terms["rental", (car, i, j)] += factor

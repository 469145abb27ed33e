"""The CP-SAT model: one circuit for the tour, with a car on each of its legs."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from cars_mip.instances import Instance, Solution
from cars_mip.instances.instance import skippable
from cars_mip.instances.rules.quota import Quota


class CircuitModel:
    """The variables of one instance. At the base, ``rent`` is the first car and ``drop`` the last."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.model = CpModel()
        self.cost: LinearExpr = LinearExpr.constant(0)
        self._cities = range(instance.num_cities)
        self._cars = range(instance.num_cars)
        self._leg: dict[tuple[int, int], IntVar] = {}
        self._drive: dict[tuple[int, int, int], IntVar] = {}
        self._rental: dict[tuple[int, int, int], IntVar] = {}
        self._rent: dict[tuple[int, int], IntVar] = {}
        self._drop: dict[tuple[int, int], IntVar] = {}
        self._keep: dict[tuple[int, int], IntVar] = {}
        #: Only for the cities that a quota lets a tour leave out.
        self._skip = {
            city: self.model.new_bool_var("") for city in np.flatnonzero(skippable(instance)).tolist()
        }
        #: Under ``repeat``: where the car that arrives in a city, or leaves it, was rented.
        self._arrives_from: list[IntVar] = []
        self._leaves_from: list[IntVar] = []

    def build(self) -> Iterator[None]:
        """Add everything to ``model``, yielding often so that the caller can give up."""
        for car in self._cars:
            yield from self._add_car(car)
        yield from self._add_tour()
        if (quota := self.instance.rules.get(Quota)) is not None:
            bonuses = [quota.bonus[city] for city in self._skip]
            self.model.add(LinearExpr.weighted_sum([*self._skip.values()], bonuses) <= max(-1, quota.spare))
        if self.instance.contract == "repeat":
            yield from self._pair_rents_with_drops()
        else:
            # With one rent and one drop to a car, the two belong together.
            least = int(self.instance.contract == "exactly-once")
            for car in self._cars:
                rents = LinearExpr.sum([self._rent[car, city] for city in self._cities])
                self.model.add_linear_constraint(rents, least, 1)
        self.cost = LinearExpr.weighted_sum(
            [*self._drive.values(), *self._rental.values()],
            [int(self.instance.scaled_travel[key]) for key in self._drive]
            + [int(self.instance.scaled_fee[key]) for key in self._rental],
        )
        self.model.minimize(self.cost)
        yield

    def _add_car(self, car: int) -> Iterator[None]:
        """The car leaves a city if it is rented or kept there, and arrives if it is dropped or kept."""
        instance, model, cities = self.instance, self.model, self._cities
        for i in cities:
            for j in np.flatnonzero(instance.road_open[car, i]).tolist():
                self._drive[car, i, j] = model.new_bool_var("")
            for j in np.flatnonzero(instance.rental_allowed[car, i]).tolist():
                if i != j or i == instance.base:
                    self._rental[car, i, j] = model.new_bool_var("")
            yield
        alone = self._rental.get((car, instance.base, instance.base))
        for city in cities:
            rent = self._rent[car, city] = model.new_bool_var("")
            drop = self._drop[car, city] = model.new_bool_var("")
            keep = self._keep[car, city] = model.new_bool_var("")
            if city == instance.base:
                model.add(keep == 0)
            else:
                model.add_at_most_one(rent, drop, keep)
                if alone is not None:
                    # Implied, but without it the LP lets the rental that has no fee cover a few cities only.
                    model.add_bool_or(~alone, keep, *self._skipped(city))
            outward, inward = [(car, city, j) for j in cities], [(car, i, city) for i in cities]
            for variables, keys, total in (
                (self._drive, outward, rent + keep),
                (self._drive, inward, drop + keep),
                (self._rental, outward, rent),
                (self._rental, inward, drop),
            ):
                model.add(LinearExpr.sum([variables[key] for key in keys if key in variables]) == total)
            yield

    def _add_tour(self) -> Iterator[None]:
        model, drivers = self.model, defaultdict(list)
        for (_, i, j), drive in self._drive.items():
            drivers[i, j].append(drive)
        for road, drives in drivers.items():
            self._leg[road] = model.new_bool_var("")
            model.add_exactly_one(~self._leg[road], *drives)
            yield
        if self._leg:
            # A loop takes its city out of the circuit. The base has none, so the traveller sets out.
            loops = [(city, city, skip) for city, skip in self._skip.items()]
            model.add_circuit([(i, j, leg) for (i, j), leg in self._leg.items()] + loops)
        # The circuit passes over a city that has no road, so ask for every city by name.
        for city in self._cities:
            for event in (self._rent, self._drop):
                visits = [v[car, city] for car in self._cars for v in (event, self._keep)]
                model.add_exactly_one(visits + self._skipped(city))

    def _skipped(self, city: int) -> list[IntVar]:
        return [self._skip[city]] if city in self._skip else []

    def _pair_rents_with_drops(self) -> Iterator[None]:
        """Hand the city of the rent along the tour, and let a rental end only where its own arrives."""
        model, cities = self.model, self._cities
        arrives = self._arrives_from = [model.new_int_var(0, cities[-1], "") for _ in cities]
        leaves = self._leaves_from = [model.new_int_var(0, cities[-1], "") for _ in cities]
        for (car, city), rent in self._rent.items():
            model.add(leaves[city] == city).only_enforce_if(rent)
            model.add(leaves[city] == arrives[city]).only_enforce_if(self._keep[car, city])
        for (i, j), leg in self._leg.items():
            model.add(arrives[j] == leaves[i]).only_enforce_if(leg)
            yield
        for (_, i, j), rental in self._rental.items():
            model.add(arrives[j] == i).only_enforce_if(rental)
            yield

    def hint(self, solution: Solution) -> None:
        """Give every variable its value in a feasible solution: CP-SAT starts only from a complete hint."""
        values = [0] * len(self.model.proto.variables)
        for city in self._skip.keys() - set(solution.tour):
            values[self._skip[city].index] = 1
        for rental in solution.rentals:
            car, first, last = rental.car, rental.rented_at, rental.dropped_at
            chosen = [self._rental[car, first, last], self._rent[car, first], self._drop[car, last]]
            chosen += [self._keep[car, city] for city in rental.route[1:-1]]
            for i, j in pairwise(rental.route):
                chosen += [self._leg[i, j], self._drive[car, i, j]]
                if self._arrives_from:
                    values[self._leaves_from[i].index] = values[self._arrives_from[j].index] = first
            for variable in chosen:
                values[variable.index] = 1
        self.model.proto.solution_hint.vars.extend(range(len(values)))
        self.model.proto.solution_hint.values.extend(values)

    def decode(self, is_true: Callable[[IntVar], bool]) -> Solution:
        successor = {i: j for (i, j), leg in self._leg.items() if is_true(leg)}
        tour, cars, city = [], [], self.instance.base
        for _ in successor:
            drives = ((car, self._drive.get((car, city, successor[city]))) for car in self._cars)
            cars.append(next(car for car, drive in drives if drive is not None and is_true(drive)))
            tour.append(city)
            city = successor[city]
        return Solution(tour, cars)

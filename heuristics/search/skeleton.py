"""Skeletons: the cars in their order, and the cities where they are rented.

On a long tour a rental can reach any city with a small detour. So what a skeleton adds to the cost hardly
depends on the tours, and can be estimated before there are any.
"""

from typing import NamedTuple

import numpy as np

from cars_mip.heuristics.search.problem import Floats, Ints, Problem

#: The search for an order of the cars places about this many switches.
PLACEMENTS = 400


class Skeleton(NamedTuple):
    estimate: float
    cars: list[int]
    #: Where each car is rented, and then the base.
    stops: list[int]


class Skeletons:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        keys = problem.near[0, :, :, :2, 1].mean(axis=-1)
        #: [car, city]: how much more a leg at the city costs with this car than with the best.
        self._surcharge: Floats = keys - keys.min(axis=0)

    def best_for(self, cars: list[int], doubt: float) -> Skeleton:
        """Improve the order a car or two at a time. The estimates get random errors of up to ``doubt``."""
        surcharge = self._surcharge + doubt * self._rng.random(self._surcharge.shape)
        best = self._with_order(cars, surcharge)
        for _ in range(min(PLACEMENTS // len(cars), 4 * (len(cars) - 1) ** 2)):
            order = best.cars.copy()
            old, new = self._rng.choice(len(order), 2, replace=False)
            if self._rng.random() < 0.5:
                order.insert(new, order.pop(old))
            else:
                order[old], order[new] = order[new], order[old]
            best = min(best, self._with_order(order, surcharge))
        return best

    def flesh_out(self, skeleton: Skeleton) -> tuple[Ints, Ints, int]:
        """A closed tour, its cars and its cost. Each city has its cheapest car, and a random place."""
        rental = self._surcharge[skeleton.cars].argmin(axis=0)
        rank = self._rng.random(len(rental))
        rental[skeleton.stops[:-1]], rank[skeleton.stops[:-1]] = range(len(skeleton.cars)), -1
        cities = np.lexsort((rank, rental))
        cars, cities = np.array(skeleton.cars)[rental[cities]], np.append(cities, cities[0])
        fees = sum(int(fee) for fee in map(self._fees, skeleton.cars, skeleton.stops, skeleton.stops[1:]))
        return cities, cars, fees + int(self._problem.travel[cars, cities[:-1], cities[1:]].sum())

    def _with_order(self, cars: list[int], surcharge: Floats) -> Skeleton:
        base = self._problem.base
        stops = [base] * (len(cars) + 1)
        estimate = surcharge[cars[0], base] + surcharge[cars[-1], base]
        for r in range(1, len(cars)):
            dropping = self._fees(cars[r - 1], stops[r - 1], slice(None)) + surcharge[cars[r - 1]]
            costs = dropping + surcharge[cars[r]] + self._fees(cars[r], slice(None), base)
            costs[stops] = np.inf
            stops[r] = int(costs.argmin())
            estimate += dropping[stops[r]] + surcharge[cars[r], stops[r]]
        return Skeleton(float(estimate + self._fees(cars[-1], stops[-2], base)), cars, stops)

    def _fees(self, car: int, rented: int | slice, dropped: int | slice) -> Ints:
        problem, index = self._problem, (car, rented, dropped)
        return np.where(problem.rental_allowed[index], problem.fee[index], problem.penalty)

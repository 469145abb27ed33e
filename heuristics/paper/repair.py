"""Our addition to the paper: the repair of a construction or a child that breaks a rule of a variant."""

from collections.abc import Callable

import numpy as np

from cars_mip.heuristics.paper.arrays import Ints
from cars_mip.heuristics.paper.costs import Costs, penalty_for
from cars_mip.heuristics.paper.reroute import DRAWS_PER_STEP, find_faults, reroute
from cars_mip.heuristics.paper.vnd import price
from cars_mip.heuristics.search.contracts import any_repetition, count_states, fixed_order
from cars_mip.heuristics.search.problem import frozen
from cars_mip.heuristics.search.split import split
from cars_mip.instances.instance import Instance

#: A repair gives up after this many rounds for each city, or in all.
ROUNDS_PER_CITY = 3
MAX_ROUNDS = 60
#: The steps of the walk in a round: a quarter of the cities, but at least this many.
MIN_STEPS = 30


class Repair:
    """Changes the cars and the tour in turn, until nothing is broken or its rounds are used up."""

    def __init__(self, instance: Instance, costs: Costs, rng: np.random.Generator) -> None:
        self._instance, self._costs, self._rng = instance, costs, rng
        self._penalty = penalty_for(instance.num_cities)
        self._allowed = frozen(instance.rental_allowed)
        self._every_car = instance.contract == "exactly-once"
        self._repeat = instance.contract == "repeat"
        cars = instance.num_cars
        self._rules = any_repetition(cars) if self._repeat else fixed_order(cars, self._every_car)

    def fit_to_base(self, order: Ints) -> Ints:
        """Put a car that the base offers first, and one that it takes back last.

        This is hard to mend later: where roads are closed to some cars, a tour suits one order only.
        """
        base = self._instance.base
        first = int(self._allowed[order, base].any(axis=1).argmax())
        order[[0, first]] = order[[first, 0]]
        if len(order) > 1:
            last = -1 - int(self._allowed[order[:0:-1], :, base].any(axis=1).argmax())
            order[[-1, last]] = order[[last, -1]]
        return order

    def is_broken(self, tour: Ints, cars: Ints) -> bool:
        return len(self._faults(tour, cars)) > 0 or self._lacks_a_car(cars)

    def mend(self, tour: Ints, cars: Ints, done: Callable[[], bool]) -> None:
        """Work in place. A solution that breaks nothing stays as it is."""
        travel, fee, _ = self._costs
        steps = max(MIN_STEPS, len(cars) // 4)
        for attempt in range(min(ROUNDS_PER_CITY * len(cars), MAX_ROUNDS)):
            if not self.is_broken(tour, cars) or (attempt and done()):
                return
            if not self._repeat:
                self._rules[: len(travel), 1] = self._car_order(tour, cars, reorder=attempt > 0)
            self._reassign(tour, cars)
            reroute(travel, fee, self._penalty, tour, cars, self._rng.random((steps, DRAWS_PER_STEP)))

    def _faults(self, tour: Ints, cars: Ints) -> Ints:
        cuts = np.empty(3 * len(cars), np.int64)
        return cuts[: find_faults(self._costs.travel, self._costs.fee, self._penalty, tour, cars, cuts)]

    def _lacks_a_car(self, cars: Ints) -> bool:
        return self._every_car and len(set(cars.tolist())) < self._instance.num_cars

    def _car_order(self, tour: Ints, cars: Ints, reorder: bool) -> list[int]:
        """The order of the rentals. Unused cars get random places; so does one at fault, if ``reorder``."""
        order = list(dict.fromkeys(cars.tolist()))
        if reorder and len(faults := self._faults(tour, cars)):
            order.remove(cars[abs(faults[int(self._rng.random() * len(faults))]) - 1])
        for car in sorted(set(range(self._instance.num_cars)) - set(order)):
            order.insert(int(self._rng.random() * (len(order) + 1)), car)
        return order

    def _reassign(self, tour: Ints, cars: Ints) -> None:
        """Split the tour into the cheapest rentals that the rules allow."""
        travel, fee, _ = self._costs
        table = np.zeros((2 * len(travel) + count_states(self._rules), len(tour)), np.int64)
        table[: len(travel), :-1] = travel[:, tour[:-1], tour[1:]]
        drivers = cars.copy()
        cost = split(fee, self._allowed, self._penalty, self._rules, tour, table, drivers)
        # A new order may have one fault more, since the tour was shaped for the old one.
        if self._lacks_a_car(cars) or cost - price(travel, fee, tour, cars) < 1.5 * self._penalty:
            cars[:] = drivers

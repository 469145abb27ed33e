"""What a run of GVND or of MA holds: the costs, the random generator and its own best solution."""

import math
from collections.abc import Iterator

import numpy as np

from cars_mip.heuristics.paper.arrays import Individual, Ints
from cars_mip.heuristics.paper.costs import Costs
from cars_mip.heuristics.paper.repair import Repair
from cars_mip.heuristics.paper.thinning import Thinning
from cars_mip.heuristics.paper.vnd import descend, price
from cars_mip.instances.instance import Instance
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.runtime.tracker import Tracker


class Run:
    def __init__(self, instance: Instance, costs: Costs, tracker: Tracker, seed: int, literal: bool) -> None:
        self.instance = instance
        self.tracker = tracker
        self.travel, self.fee = costs.travel, costs.fee
        self.rng = np.random.default_rng(seed)
        self.best_cost: float = math.inf
        self._repair = Repair(instance, costs, self.rng) if costs.restricted else None
        quota = instance.rules.get(Quota)
        self._thinning = None if quota is None else Thinning(instance, costs, quota)
        self._costs, self._literal = costs, literal

    def car_order(self) -> Ints:
        order = np.arange(self.instance.num_cars, dtype=np.int64)
        self.rng.shuffle(order)
        return order

    def rental_order(self) -> Ints:
        """The cars in random order, for a construction."""
        return self._repair.fit_to_base(self.car_order()) if self._repair else self.car_order()

    def repair(self, tour: Ints, cars: Ints) -> None:
        """Try, in place, to make a solution obey the variants."""
        if self._repair:
            self._repair.mend(tour, cars, self.tracker.done)
            # With costs near their limit, the descent may find a penalty worth paying, and lose this tour.
            self.offer(tour, cars)

    def offer(self, tour: Ints, cars: Ints) -> int:
        """Price a solution, and offer it if it would be the tracker's best.

        This run's own best is no measure for that, since a side row may have ruled it out.
        Under a quota, both the price and the offer are of what is left after thinning.
        """
        if self._thinning:
            tour, cars = self._thinning.thinned(tour, cars, self.tracker.done)
        cost = price(self.travel, self.fee, tour, cars)
        if cost < self.tracker.cutoff and not (self._repair and self._repair.is_broken(tour, cars)):
            self.tracker.offer(tour[:-1].tolist(), cars.tolist())
        return cost

    def record(self, tour: Ints, cars: Ints) -> Individual:
        """Offer a solution, and count it for the stop rules."""
        cost = self.offer(tour, cars)
        if self.instance.rules.each(SideRows):
            self.offer(tour[::-1].copy(), cars[::-1].copy())
        self.best_cost = min(self.best_cost, cost)
        return Individual(cost, tour, cars)

    def improve(self, tour: Ints, cars: Ints) -> Individual:
        """Repair and descend in place to a local optimum, or as far as time allows, and record it.

        Under a quota the individual keeps every city, and has the cost of its thinned and improved copy.
        """
        self._settle(tour, cars)
        if not self._thinning:
            return self.record(tour, cars)
        thinned = self._thinning.thinned(tour, cars, self.tracker.done)
        self._settle(*thinned)
        return Individual(self.record(*thinned).cost, tour, cars)

    def _settle(self, tour: Ints, cars: Ints) -> None:
        self.repair(tour, cars)
        descend(self._costs, tour, cars, self.car_order(), self._literal, self.tracker.done)

    def rounds(self, limit: float, patience: float) -> Iterator[None]:
        """Yield once for each restart or generation that the stop rules allow."""
        count = stale = 0
        while count < limit and stale < patience and not self.tracker.done():
            before = self.best_cost
            yield
            count += 1
            stale = 0 if self.best_cost < before else stale + 1

    def has_deadline(self) -> bool:
        """Without one, only the paper's rules would ever end the run."""
        return self.tracker.remaining() < math.inf

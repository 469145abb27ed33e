"""What a run of GVND or of MA holds: the costs, the random generator and its own best solution."""

import math
from collections.abc import Iterator

import numpy as np

from cars_mip.heuristics.paper.arrays import Individual, Ints, frozen
from cars_mip.heuristics.paper.vnd import descend, price
from cars_mip.instances.errors import UnsupportedError
from cars_mip.instances.instance import Instance
from cars_mip.runtime.tracker import Tracker

#: How many neighbours a descent may price between two looks at the clock: some milliseconds' worth.
NEIGHBOURS_PER_CALL = 1_000_000
RENTAL_LIMITS = ("partial availability", "restricted return")


class Run:
    def __init__(self, method: str, instance: Instance, tracker: Tracker, seed: int) -> None:
        if refused := list(_unsupported(instance)):
            raise UnsupportedError(f"{method} cannot handle {' or '.join(refused)}")
        self.instance = instance
        self.tracker = tracker
        self.travel, self.fee = frozen(instance.travel), frozen(instance.fee)
        self.rng = np.random.default_rng(seed)
        self.best_cost: float = math.inf
        self._moves = max(1, NEIGHBOURS_PER_CALL // (instance.num_cars * instance.num_cities**2 // 2))

    def car_order(self) -> Ints:
        order = np.arange(self.instance.num_cars, dtype=np.int64)
        self.rng.shuffle(order)
        return order

    def record(self, tour: Ints, cars: Ints) -> Individual:
        """Price a solution, and offer it to the tracker if it is this run's best."""
        cost = price(self.travel, self.fee, tour, cars)
        if cost < self.best_cost:
            self.best_cost = cost
            self.tracker.offer(tour[:-1].tolist(), cars.tolist())
        return Individual(cost, tour, cars)

    def improve(self, tour: Ints, cars: Ints) -> Individual:
        """Descend in place to a local optimum, or as far as time allows, and record it."""
        order, settled = self.car_order(), False
        while not settled and not self.tracker.done():
            settled = descend(self.travel, self.fee, tour, cars, order, self._moves)
        return self.record(tour, cars)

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


def _unsupported(instance: Instance) -> Iterator[str]:
    # ``Instance.variants`` also tests for symmetry, which takes too long on a large instance.
    allowed, n = instance.rental_allowed, instance.num_cities
    if not allowed.all():
        yield from (name for name in instance.variants if name in RENTAL_LIMITS)
    if instance.contract == "exactly-once" and instance.num_cars > 1:
        yield "the exactly-once contract"
    if np.count_nonzero(instance.road_open) < instance.num_cars * n * (n - 1):
        yield "closed roads"

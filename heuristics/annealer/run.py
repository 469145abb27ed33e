"""Cool one tour after another, in short steps."""

import math
import time
from collections.abc import Callable

import numpy as np

from cars_mip.heuristics.annealer.costs import OWN_RULES, Tour, blank_tour, costs_of
from cars_mip.heuristics.annealer.judging import blank_tally
from cars_mip.heuristics.annealer.moves import Neighbourhood
from cars_mip.heuristics.annealer.rows import Limit, MoreRules, limits_of, rows_of
from cars_mip.heuristics.annealer.walk import Walk, wander
from cars_mip.heuristics.search.problem import Floats
from cars_mip.instances import Instance, Solution
from cars_mip.instances.rules.local_costs import LocalCosts
from cars_mip.runtime.tracker import Tracker

MOVES_PER_ITERATION = 1000
_STEP_SECONDS = 0.015
#: A cooling's moves for each pair of cities grow from the first number to the second, by the factor _GROWTH.
_FIRST_MOVES, _MOST_MOVES = 20, 1500
_GROWTH = 1.3
# Temperatures, in typical differences between near roads.
_FRESH_HEAT_RANGE = (1.0, 8.0)
_REHEAT_RANGE = (0.25, 1.2)
_FINAL_HEAT = 0.06
_NEAR = 12


class Annealer:
    """What it does depends on its seed and on the tours that it is given, never on the clock.

    ``offer`` takes each new tour that seems to obey all rules. Use it from one thread at a time.
    """

    def __init__(
        self,
        instance: Instance,
        seed: int,
        offer: Callable[[Solution], object],
        more: MoreRules | None = None,
        number: int = 0,
    ) -> None:
        more, n = more or MoreRules(), instance.num_cities
        self.iterations = self.coolings = 0
        self._instance, self._offer, self._rng = instance, offer, np.random.default_rng([seed, number])
        self._costs, self._rows = costs_of(instance), rows_of(instance, more)
        self._tally = blank_tally(self._rows, n)
        distances, priced = _distances(instance, [*limits_of(instance), *more.limits])
        self._scale = _typical_change(instance, more)
        near = np.argsort(np.minimum(distances, distances.T), axis=1, kind="stable")[:, : min(_NEAR, n - 1)]
        random = self._rng.integers(1, 2**63, 1).astype(np.uint64)
        shares = 20 if instance.num_cars > 1 else 0, 35 if self._costs.optional.any() else 0
        self._around = Neighbourhood(np.ascontiguousarray(near), np.zeros(n, np.int64), random, *shares)
        steering = np.zeros((0, 0))
        if not priced and (gap := _near_gap(distances)):
            steering = np.where(np.isfinite(distances), distances, 0) * 0.1 * self._scale / gap
        groups = max(OWN_RULES, self._rows.group.max() + 1)
        self._walk = Walk(
            now=blank_tour(n),
            trial=blank_tour(n),
            best=blank_tour(n),
            best_cost=np.full(1, math.inf),
            violations=np.zeros(groups),
            trial_violations=np.zeros(groups),
            weights=np.full(groups, 3 * self._scale),
            weight_range=self._scale * np.array([1e-4, 1e7]),
            rentals=np.zeros(instance.num_cars, np.int64),
            steering=steering,
        )
        self._length, self._left, self._heat, self._cooling = _FIRST_MOVES / _GROWTH, 0, 0.0, 1.0
        self._offered, self._batch = math.inf, 1

    def step(self, tracker: Tracker, most: float = math.inf) -> None:
        """Work for a few milliseconds, and at most so many iterations. The tracker's tour may be reheated."""
        with tracker.counters.phase("annealing"):
            if not self._left:
                self._begin(tracker.best)
            began, count = time.monotonic(), int(min(self._batch, self._left, most))
            state = self._costs, self._rows, self._tally, self._around, self._walk
            for _ in range(count):
                wander(*state, self._heat, self._cooling, MOVES_PER_ITERATION)
                self._heat *= self._cooling**MOVES_PER_ITERATION
            fitting = int(count * _STEP_SECONDS / (time.monotonic() - began + 1e-6))
            self._batch = max(1, min(2 * self._batch, fitting))
            self._left, self.iterations = self._left - count, self.iterations + count
            self.coolings += not self._left
            # An offer can be expensive, so all but the first wait for the end of the cooling or of the run.
            ending = not self._left or count == most or tracker.remaining() < 4 * _STEP_SECONDS
            first = tracker.best is None and most == math.inf
            if (cost := self._walk.best_cost[0]) < self._offered and (ending or first):
                if self._offer(_solution(self._walk.best)):
                    self._offered = cost
                else:
                    self._walk.best_cost[0] = math.inf

    def _begin(self, best: Solution | None) -> None:
        rng, instance, now = self._rng, self._instance, self._walk.now
        n, cars = instance.num_cities, instance.num_cars
        self._length = min(_GROWTH * self._length, _MOST_MOVES)
        self._left = math.ceil(self._length * n * min(n, 150) / MOVES_PER_ITERATION)
        reheated = best is not None and self.coolings % 2 == 1
        if best is None or not reheated:
            tour = [instance.base, *rng.permutation(np.delete(np.arange(n), instance.base))]
            best = Solution(tour, rng.permutation(cars)[np.arange(n) * cars // n])
        now.legs[0] = legs = len(best.tour)
        now.city[: legs + 1], now.car[:legs] = [*best.tour, instance.base], best.cars
        heat = math.exp(rng.uniform(*np.log(_REHEAT_RANGE if reheated else _FRESH_HEAT_RANGE)))
        self._heat = heat * self._scale
        self._cooling = (_FINAL_HEAT / heat) ** (1 / (self._left * MOVES_PER_ITERATION))
        self._walk.best_cost[0] = math.inf


def _solution(tour: Tour) -> Solution:
    return Solution(tour.city[: tour.legs[0]].tolist(), tour.car[: tour.legs[0]].tolist())


def _cheapest_travel(instance: Instance) -> Floats:
    travel = instance.scaled_travel.astype(np.float64)
    return np.asarray(travel.min(axis=0, where=instance.road_open, initial=np.inf))


def _distances(instance: Instance, limits: list[Limit]) -> tuple[Floats, bool]:
    """The travel costs and True or, if these are all alike, distances by the rules' amounts and False."""
    is_open, distances = instance.road_open.any(axis=0), _cheapest_travel(instance)
    if _near_gap(distances):
        return distances, True
    distances = np.zeros(is_open.shape)
    for _, terms, _ in limits:
        drives = {index: value for (name, index), value in terms.items() if name == "drive" and value > 0}
        largest = max(drives.values(), default=0)
        for (_, origin, destination), value in drives.items():
            distances[origin, destination] += value / largest
    return np.where(is_open, distances, np.inf), False


def _near_gap(distances: Floats) -> float:
    """The typical difference between a city's best road and its fifth best, less the next city's price."""
    entering = distances.min(axis=0)
    nearest = np.sort(distances - np.where(np.isfinite(entering), entering, 0) / 2, axis=1)[:, :5]
    reachable = nearest[np.isfinite(nearest[:, 0])]
    gaps = np.where(np.isfinite(reachable), reachable - reachable[:, :1], 0).max(axis=1, initial=0)
    return float(np.median(gaps) or gaps.mean()) if len(gaps) else 0.0


def _typical_change(instance: Instance, more: MoreRules) -> float:
    """How much a promising move typically changes the cost. It is the unit of the temperatures."""
    if gap := _near_gap(_cheapest_travel(instance)):
        return gap
    local = instance.rules.get(LocalCosts)
    local_costs = local.arrays if local else ()
    for costs in (*local_costs, np.abs(list(more.costs.values())), instance.scaled_fee):
        if (costs > 0).any():
            return float(np.median(costs[costs > 0]))
    return 1.0


def warm_up() -> None:
    instance = Instance(np.ones((2, 4, 4), np.int64), 0)
    Annealer(instance, 0, lambda _: True).step(Tracker(instance))

"""Cool one tour after another, in short steps."""

import math
import time
from collections.abc import Callable

import numpy as np

from cars_mip.heuristics.annealer.costs import OWN_RULES, Route, blank_route, costs_of
from cars_mip.heuristics.annealer.judging import blank_tally
from cars_mip.heuristics.annealer.moves import Neighbourhood
from cars_mip.heuristics.annealer.rows import Limit, MoreRules, limits_of, rows_of
from cars_mip.heuristics.annealer.walk import Walk, wander
from cars_mip.heuristics.search.problem import Floats
from cars_mip.instances import Instance, Solution
from cars_mip.instances.rules.local_costs import LocalCosts
from cars_mip.runtime.tracker import Tracker

#: An iteration is so many moves. A step takes about so many seconds.
MOVES, _STEP_SECONDS = 1000, 0.015
#: The moves of the first cooling and of the longest, for each pair of cities. Each is so much longer than the
#: last.
_FIRST_MOVES, _MOST_MOVES, _GROWTH = 20, 1500, 1.3
#: Temperatures, in typical differences between near roads: the range of a fresh start, of reheating the best
#: tour, and the end.
_HOT, _WARM, _COLD = (1.0, 8.0), (0.25, 1.2), 0.06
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
        shares = 20 * (instance.num_cars > 1), 35 * bool(self._costs.optional.any())
        self._around = Neighbourhood(np.ascontiguousarray(near), np.zeros(n, np.int64), random, *shares)
        steering = np.zeros((0, 0))
        if not priced and (gap := _near_gap(distances)):
            steering = np.where(np.isfinite(distances), distances, 0) * 0.1 * self._scale / gap
        groups = np.zeros((3, max(OWN_RULES, self._rows.group.max() + 1)))
        now, trial, best = (blank_route(n) for _ in range(3))
        weights, rentals = self._scale * np.array([1e-4, 1e7]), np.zeros(instance.num_cars, np.int64)
        self._walk = Walk(
            now,
            trial,
            best,
            np.full(1, math.inf),
            groups[0],
            groups[1],
            groups[2],
            weights,
            rentals,
            steering,
        )
        self._walk.weights[:] = 3 * self._scale
        self._length, self._left, self._heat, self._cooling = _FIRST_MOVES / _GROWTH, 0, 0.0, 1.0
        self._offered, self._batch = math.inf, 1

    def step(self, tracker: Tracker, most: float = math.inf) -> None:
        """Work for a few milliseconds, and at most so many iterations. The tracker's tour may be reheated."""
        with tracker.counters.phase("annealing"):
            if not self._left:
                self._begin(tracker.best)
            began, count = time.monotonic(), int(min(self._batch, self._left, most))
            for _ in range(count):
                wander(
                    self._costs,
                    self._rows,
                    self._tally,
                    self._around,
                    self._walk,
                    self._heat,
                    self._cooling,
                    MOVES,
                )
                self._heat *= self._cooling**MOVES
            self._batch = max(
                1, min(2 * self._batch, int(count * _STEP_SECONDS / (time.monotonic() - began + 1e-6)))
            )
            self._left, self.iterations = self._left - count, self.iterations + count
            self.coolings += not self._left
            # Judging a tour can be dear, so it waits for the end of the cooling or of the run, unless it is
            # the first.
            ending = not self._left or count == most or tracker.remaining() < 4 * _STEP_SECONDS
            first = tracker.best is None and most == math.inf
            if (cost := self._walk.best_cost[0]) < self._offered and (ending or first):
                if self._offer(_solution(self._walk.best)):
                    self._offered = cost
                else:
                    self._walk.best_cost[0] = math.inf

    def _begin(self, best: Solution | None) -> None:
        rng, instance, now = self._rng, self._instance, self._walk.now
        self._length = min(_GROWTH * self._length, _MOST_MOVES)
        self._left = math.ceil(self._length * instance.num_cities * min(instance.num_cities, 150) / MOVES)
        reheated = best is not None and self.coolings % 2 == 1
        if best is None or not reheated:
            tour = [instance.base, *rng.permutation(np.delete(np.arange(instance.num_cities), instance.base))]
            best = Solution(
                tour,
                rng.permutation(instance.num_cars)[np.arange(len(tour)) * instance.num_cars // len(tour)],
            )
        now.legs[0] = legs = len(best.tour)
        now.city[: legs + 1], now.car[:legs] = [*best.tour, instance.base], best.cars
        heat = math.exp(rng.uniform(*np.log(_WARM if reheated else _HOT)))
        self._heat, self._cooling = heat * self._scale, (_COLD / heat) ** (1 / (self._left * MOVES))
        self._walk.best_cost[0] = math.inf


def _solution(route: Route) -> Solution:
    return Solution(route.city[: route.legs[0]].tolist(), route.car[: route.legs[0]].tolist())


def _distances(instance: Instance, limits: list[Limit]) -> tuple[Floats, bool]:
    """Between cities, and whether they are the travel costs.

    If travel is all alike, the rules' amounts count.
    """
    is_open = instance.road_open.any(axis=0)
    distances = instance.scaled_travel.astype(np.float64).min(
        axis=0, where=instance.road_open, initial=np.inf
    )
    if _near_gap(distances):
        return distances, True
    distances = np.zeros(is_open.shape)
    for _, terms, _ in limits:
        if drives := {
            index: value for (name, index), value in terms.items() if name == "drive" and value > 0
        }:
            largest = max(drives.values())
            np.add.at(
                distances, tuple(np.array(list(drives)).T[1:]), [value / largest for value in drives.values()]
            )
    return np.where(is_open, distances, np.inf), False


def _near_gap(distances: Floats) -> float:
    """The typical difference between a city's best road and its fifth best, less the next city's price."""
    entering = distances.min(axis=0)
    nearest = np.sort(distances - np.where(np.isfinite(entering), entering, 0) / 2, axis=1)[:, :5]
    reachable = nearest[np.isfinite(nearest[:, 0])]
    gaps = np.where(np.isfinite(reachable), reachable - reachable[:, :1], 0).max(axis=1, initial=0)
    return float(np.median(gaps) or gaps.mean()) if len(gaps) else 0.0


def _typical_change(instance: Instance, more: MoreRules) -> float:
    """Of the cost, by a move that is worth a thought."""
    travel = instance.scaled_travel.astype(np.float64).min(axis=0, where=instance.road_open, initial=np.inf)
    if gap := _near_gap(travel):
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

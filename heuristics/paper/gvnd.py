"""GVND, the paper's GRASP with variable neighbourhood descent."""

import math

import numpy as np

from cars_mip.heuristics.paper.arrays import Ints, blank_solution
from cars_mip.heuristics.paper.construct import grasp_trip
from cars_mip.heuristics.paper.costs import penalised_costs
from cars_mip.heuristics.paper.params import GvndParams
from cars_mip.heuristics.paper.run import Run
from cars_mip.heuristics.paper.tsp import nearest_neighbour_tours, shorten_tours
from cars_mip.instances.instance import Instance
from cars_mip.runtime.tracker import Tracker

#: The most constructions that are remembered, so that a long run does not fill the memory.
MAX_REMEMBERED = 100_000


class CandidateList:
    """The size of the restricted candidate list: ``alpha`` at first, and more once constructions repeat."""

    def __init__(self, alpha: float, num_cities: int) -> None:
        self.share = alpha
        self._one_city = 1 / (num_cities - 1)
        self._seen: set[int] = set()

    def widen_if_repeated(self, tour: Ints, cars: Ints) -> None:
        construction = hash((tour.tobytes(), cars.tobytes()))
        if construction in self._seen:
            self.share = min(1.0, self.share + self._one_city)
        elif len(self._seen) < MAX_REMEMBERED:
            self._seen.add(construction)


def run_gvnd(
    instance: Instance, tracker: Tracker, params: GvndParams, seed: int, *, until_time_limit: bool = False
) -> None:
    """Restart until the paper's stop rules hold or, with ``until_time_limit``, until time is up."""
    if (costs := penalised_costs(instance, tracker.done)) is None:
        return
    run = Run(instance, costs, tracker, seed, params.literal)
    tours = nearest_neighbour_tours(run.travel)
    # A stand-by from the rough tours, in case time runs out before the first restart.
    tour, cars = _construct(run, _rings(run.travel, tours), params.alpha)
    run.repair(tour, cars)
    run.offer(tour, cars)
    shorten_tours(run.travel, tours, tracker, params.tsp_seconds)
    rings = _rings(run.travel, tours)

    candidates = CandidateList(params.alpha, instance.num_cities)
    if until_time_limit and run.has_deadline():
        rounds = run.rounds(math.inf, math.inf)
    else:
        rounds = run.rounds(params.restarts, params.patience)
    for _ in rounds:
        tour, cars = _construct(run, rings, candidates.share)
        if not params.literal:
            candidates.widen_if_repeated(tour, cars)
        run.improve(tour, cars)


def _construct(run: Run, rings: Ints, alpha: float) -> tuple[Ints, Ints]:
    tour, cars = blank_solution(run.instance.num_cities, run.instance.base)
    order = run.rental_order()
    drop_draws, direction_draws = run.rng.random((2, len(order)))
    chosen = rings[order, (2 * direction_draws).astype(np.int64)]
    grasp_trip(run.travel, run.fee, chosen, tour, cars, order, alpha, drop_draws)
    return tour, cars


def _rings(travel: Ints, tours: Ints) -> Ints:
    """``rings[car, direction, city]`` is the next city. A tour is driven backwards only if that is free."""
    rings = np.empty((len(tours), 2, len(tours[0])), dtype=np.int64)
    for car, tour in enumerate(tours):
        following = np.roll(tour, -1)
        rings[car][:, tour] = following
        if travel[car, following, tour].sum() <= travel[car, tour, following].sum():
            rings[car, 1, following] = tour
    return rings

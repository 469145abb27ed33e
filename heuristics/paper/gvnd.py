"""GVND, the paper's GRASP with variable neighbourhood descent."""

import numpy as np

from cars_mip.heuristics.paper.arrays import Ints, blank_solution
from cars_mip.heuristics.paper.construct import grasp_trip, nearest_neighbour_trip
from cars_mip.heuristics.paper.params import GvndParams
from cars_mip.heuristics.paper.run import Run
from cars_mip.heuristics.paper.tsp import car_tours
from cars_mip.instances.instance import Instance
from cars_mip.instances.tracker import Tracker


def run_gvnd(
    instance: Instance, tracker: Tracker, params: GvndParams, seed: int, *, until_time_limit: bool = False
) -> None:
    """Restart until the paper's stop rules hold or, with ``until_time_limit``, until time is up."""
    run = Run("GVND", instance, tracker, seed)
    _offer_stand_by(run)
    tours = car_tours(run.travel, tracker, params.tsp_seconds)
    if tours is None:
        return
    rings = _rings(run.travel, tours)

    for _ in run.rounds(params.restarts, params.patience, until_time_limit):
        tour, cars = blank_solution(instance.num_cities, instance.base)
        order = run.car_order()
        drop_draws, direction_draws = run.rng.random((2, instance.num_cars))
        chosen = rings[order, (2 * direction_draws).astype(np.int64)]
        grasp_trip(run.travel, run.fee, chosen, tour, cars, order, params.alpha, drop_draws)
        run.improve(tour, cars)


def _offer_stand_by(run: Run) -> None:
    """Give the tracker something in case time runs out before the first restart. The run forgets it."""
    tour, cars = blank_solution(run.instance.num_cities, run.instance.base)
    nearest_neighbour_trip(run.travel, tour, cars, run.car_order(), run.rng.random(run.instance.num_cars))
    run.tracker.offer(tour[:-1].tolist(), cars.tolist())


def _rings(travel: Ints, tours: list[Ints]) -> Ints:
    """``rings[car, direction, city]`` is the next city. A tour is driven backwards only if that is free."""
    rings = np.empty((len(tours), 2, len(tours[0])), dtype=np.int64)
    for car, tour in enumerate(tours):
        following = np.roll(tour, -1)
        rings[car][:, tour] = following
        if travel[car, following, tour].sum() <= travel[car, tour, following].sum():
            rings[car, 1, following] = tour
    return rings

"""Prepares an instance for the search, in pieces short enough to keep any time limit."""

from collections.abc import Iterator

import numpy as np

from cars_mip.heuristics.search.candidates import CANDIDATES, choose_candidates, fit_potentials
from cars_mip.heuristics.search.problem import Problem, blocks, frozen
from cars_mip.instances import Instance
from cars_mip.instances.instance import skippable
from cars_mip.instances.rules.quota import Quota


def build_problem(instance: Instance) -> Iterator[Problem | None]:
    """Yield None after each short piece of work, so that the caller can stop, and at last the problem."""
    cars, cities = instance.num_cars, instance.num_cities
    largest_cost, all_open, all_allowed, symmetric = 0, True, True, True
    for rows in blocks(cities, cars):
        costs, roads = instance.scaled_travel[:, rows], instance.road_open[:, rows]
        largest_cost = max(largest_cost, int(costs.max()), int(instance.scaled_fee[:, rows].max()))
        all_open &= bool(np.count_nonzero(roads) == roads.size // cities * (cities - 1))
        all_allowed &= bool(instance.rental_allowed[:, rows].all())
        # Instance.symmetric would take this in one long piece.
        symmetric = symmetric and np.array_equal(costs, instance.scaled_travel[:, :, rows].transpose(0, 2, 1))
        symmetric = symmetric and np.array_equal(roads, instance.road_open[:, :, rows].transpose(0, 2, 1))
        yield None
    # More than any tour costs, unless a sum of penalties would then overflow.
    penalty = 2**60 if all_open and all_allowed else min(2 * cities * largest_cost + 1, 2**59 // cities)

    travel = instance.scaled_travel
    if not all_open:
        travel = np.empty_like(travel)
        for rows in blocks(cities, cars):
            travel[:, rows] = np.where(instance.road_open[:, rows], instance.scaled_travel[:, rows], penalty)
            travel[:, range(rows.start, rows.stop), range(rows.start, rows.stop)] = 0
            yield None

    sides = 1 if symmetric else 2
    potential = np.zeros((sides, cities))
    yield from fit_potentials(travel, largest_cost, potential)
    quota, may_skip = instance.rules.get(Quota), skippable(instance)
    problem = Problem(
        frozen(travel),
        frozen(instance.scaled_fee),
        frozen(instance.rental_allowed),
        np.rint(potential).astype(np.int64),
        np.zeros((sides, cars, cities, min(CANDIDATES, cities - 1), 2), np.int64),
        penalty,
        int(instance.base),
        symmetric,
        instance.contract == "repeat",
        instance.contract == "exactly-once",
        bool(may_skip.any()),
        may_skip,
        np.array(quota.bonus if quota else [0] * cities, np.int64),
        max(0, quota.spare) if quota else 0,
    )
    yield from choose_candidates(problem, potential)
    yield problem

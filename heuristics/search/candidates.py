"""Chooses the few roads that the search tries from each city with each car.

Both functions yield after each short piece of work.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.heuristics.search.problem import Floats, Ints, Problem, blocks

CANDIDATES = 10
#: Potentials are fitted on so many roads per city, which are chosen anew before each run of rounds.
SHORTLIST = 24
ROUNDS = (1, 2, 4, 8, 16, 32, 64)


def fit_potentials(travel: Ints, largest_cost: int, potential: Floats) -> Iterator[None]:
    """Approach the duals of the degree constraints: less its ends' potentials, each city has just as many
    roads of negative cost as a tour uses. Otherwise a few cheap cities would be everyone's nearest.
    """
    sides, cities = potential.shape
    if cities < 4:
        return
    cheapest = np.empty((cities, cities), np.float32)
    for rows in blocks(cities, len(travel)):
        cheapest[rows] = np.minimum(travel[:, rows].min(axis=0), largest_cost)
        yield None
    np.fill_diagonal(cheapest, np.inf)
    degree, count = 2 // sides, min(SHORTLIST, cities - 1)
    shortlist = np.empty((sides, cities, count), np.intp)
    costs = np.empty(shortlist.shape)
    for rounds in ROUNDS:
        for side in range(sides):
            for rows in blocks(cities, 1):
                roads = _from_side(cheapest, side)[rows]
                shortlist[side, rows] = np.argpartition(roads - potential[-1 - side], count - 1)[:, :count]
                costs[side, rows] = np.take_along_axis(roads, shortlist[side, rows], -1)
                yield None
        for _ in range(rounds):
            for side in range(sides):
                reduced = np.sort(costs[side] - potential[-1 - side][shortlist[side]])
                balance = (reduced[:, degree - 1] + reduced[:, degree]) / 2
                potential[side] = (potential[side] + balance) / 2
            yield None


def choose_candidates(
    problem: Problem, potential: Floats | Ints, reduced_costs: Floats | None = None
) -> Iterator[None]:
    """Fill ``problem.near`` with the roads of least reduced cost: an LP's, or else by the potentials."""
    sides, cars, cities, count, _ = problem.near.shape
    for side in range(sides):
        for rows in blocks(cities, cars):
            travel = _from_side(problem.travel, side)[:, rows]
            loops = (slice(None), np.arange(travel.shape[1]), np.arange(rows.start, rows.stop))
            scores = np.subtract(travel, potential[-1 - side], dtype=np.float64)
            scores[loops] = np.inf
            if reduced_costs is None:
                chosen = np.argpartition(scores, count - 1)[..., :count]
            else:
                guide = _from_side(reduced_costs, side)[:, rows]
                guide = np.fmin(guide, _from_side(reduced_costs, 1)[:, rows] if sides == 1 else np.inf)
                guide[loops] = np.inf
                # The potentials break the LP's ties, and rank the roads that it has excluded.
                chosen = np.lexsort((scores, guide))[..., :count]
            keys = np.take_along_axis(travel, chosen, -1) - problem.potential[-1 - side][chosen]
            order = np.lexsort((chosen, np.take_along_axis(scores, chosen, -1), keys))
            problem.near[side, :, rows, :, 0] = np.take_along_axis(chosen, order, -1)
            problem.near[side, :, rows, :, 1] = np.take_along_axis(keys, order, -1)
            yield None


def _from_side(costs: NDArray[Any], side: int) -> NDArray[Any]:
    return costs.swapaxes(-1, -2) if side else costs

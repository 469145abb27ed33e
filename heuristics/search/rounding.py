"""Rounds a fractional point of the LP into a tour with a car on each leg."""

import numpy as np
from numpy.typing import NDArray

from cars_mip.heuristics.search.problem import Ints, Problem

#: Rows of (car, origin, destination, weight).
Point = list[tuple[int, int, int, float]]

#: Random noise on the weights, so that the same point can round to different tours.
NOISE = 0.2


def round_point(problem: Problem, point: Point, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Take the heaviest roads that form paths, and chain the paths. The cars may break the contract."""
    n = problem.travel.shape[1]
    chosen = _chosen(problem, point)
    shares: dict[tuple[int, int], dict[int, float]] = {}
    for car, i, j, weight in (row for row in point if chosen[row[1]] and chosen[row[2]]):
        share = shares.setdefault((j, i) if problem.symmetric and j < i else (i, j), {})
        share[car] = share.get(car, 0.0) + weight
    roads = list(shares)
    heaviness = np.array([sum(share.values()) for share in shares.values()]) + NOISE * rng.random(len(roads))

    # Each city's next and previous city, with the car; in no particular order if travel is symmetric.
    links: list[dict[int, tuple[int, int]]] = [{} for _ in range(n)]
    other_end = list(range(n))
    for index in np.argsort(-heaviness).tolist():
        i, j = roads[index]
        leaving = int(problem.symmetric and 0 in links[i])
        entering = 1 - int(problem.symmetric and 1 in links[j])
        if i != j and other_end[i] != j and leaving not in links[i] and entering not in links[j]:
            car = max(shares[i, j], key=shares[i, j].__getitem__)
            links[i][leaving], links[j][entering] = (j, car), (i, car)
            first, last = other_end[i], other_end[j]
            other_end[first], other_end[last] = last, first

    heads = np.array([len(link) < 2 if problem.symmetric else 1 not in link for link in links]) & chosen
    city, car = int(heads.argmax()), 0
    tour: list[int] = []
    drivers, visited = [], set()
    for _ in range(np.count_nonzero(chosen)):
        tour.append(city)
        visited.add(city)
        onward = [link for link in links[city].values() if link[0] not in visited]
        heads[city] = False
        if onward:
            city, car = onward[0]
        elif len(free := np.flatnonzero(heads)):
            city = int(free[np.argmin(problem.travel[car, city, free] - problem.potential[-1, free])])
        drivers.append(car)
    shift = -tour.index(problem.base)
    return np.roll(tour, shift), np.roll(drivers, shift)


def _chosen(problem: Problem, point: Point) -> NDArray[np.bool_]:
    """The cities to visit. Those that the point visits least are left out, while the quota holds."""
    chosen = np.ones(len(problem.bonus), bool)
    if problem.selective:
        visit = np.zeros(len(chosen))
        for _, i, j, weight in point:
            visit[[i, j]] += weight / 2
        fewest = max(2, len(problem.travel)) if problem.every_car else 2
        order = np.argsort(visit, kind="stable")
        order = order[problem.skippable[order] & (visit[order] < 0.99)][: max(0, len(chosen) - fewest)]
        chosen[order[np.cumsum(problem.bonus[order]) <= problem.spare]] = False
    return chosen

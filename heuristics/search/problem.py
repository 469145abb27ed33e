"""The instance as the kernels see it: costs with penalties, city potentials and candidate lists."""

# Compiled code depends on this file; naming cars_mip.instances.jit here makes it part of the cache key.

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances import Instance

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

#: Candidates per city and car.
CANDIDATES = 8
#: Set-up works on about this many matrix entries between two looks at the clock.
BLOCK = 200_000
POTENTIAL_ROUNDS = 12


class Problem(NamedTuple):
    """Arrays with a ``side`` axis hold outgoing roads first, incoming last; one side if symmetric."""

    #: [car, from, to]. A closed road costs ``penalty``, so that the search can pass through such tours.
    travel: Ints
    fee: Ints
    rental_allowed: NDArray[np.bool_]
    #: [side, city]: the share of a road's cost that is due to the city at its end, whatever the road.
    potential: Ints
    #: [side, car, city, rank]: a promising neighbour, and the road's cost less that neighbour's potential.
    near: Ints
    penalty: int
    base: int
    symmetric: bool
    repeat: bool
    every_car: bool


def build_problem(instance: Instance) -> Iterator[Problem | None]:
    """Yield None after each short piece of work, so that the caller can stop, and at last the problem."""
    cars, cities = instance.num_cars, instance.num_cities
    dearest, all_open = 0, True
    for rows in _blocks(cities, cars):
        dearest = max(dearest, int(instance.travel[:, rows].max()), int(instance.fee[:, rows].max()))
        roads = instance.road_open[:, rows]
        all_open &= np.count_nonzero(roads) == roads.size // cities * (cities - 1)
        yield None
    # Dearer than any tour, unless sums of penalties would then overflow.
    penalty = min(2 * cities * dearest + 1, 2**58 // cities)

    travel = instance.travel
    if not all_open:
        travel = np.empty_like(travel)
        for rows in _blocks(cities, cars):
            travel[:, rows] = np.where(instance.road_open[:, rows], instance.travel[:, rows], penalty)
            yield None

    sides = 1 if instance.symmetric else 2
    potential = np.zeros((sides, cities), np.int64)
    yield from _fit_potentials(travel, dearest, potential)
    problem = Problem(
        frozen(travel),
        frozen(instance.fee),
        frozen(instance.rental_allowed),
        potential,
        np.zeros((sides, cars, cities, min(CANDIDATES, cities - 1), 2), np.int64),
        penalty,
        int(instance.base),
        bool(instance.symmetric),
        instance.contract == "repeat",
        instance.contract == "exactly-once",
    )
    yield from choose_candidates(problem)
    yield problem


def choose_candidates(problem: Problem, reduced_costs: Floats | None = None) -> Iterator[None]:
    """Fill ``problem.near`` with the roads of least reduced cost: an LP's, or else by the potentials."""
    sides, cars, cities, count, _ = problem.near.shape
    for side in range(sides):
        travel = _from_side(problem.travel, side)
        for rows in _blocks(cities, cars):
            keys = travel[:, rows] - problem.potential[-1 - side]
            own = np.arange(rows.start, rows.stop)
            keys[:, own - rows.start, own] = np.iinfo(np.int64).max
            if reduced_costs is None:
                chosen = np.argpartition(keys, count - 1)[..., :count]
            else:
                # The keys rank the roads that the LP has excluded, and break its ties.
                scores = np.array(_from_side(reduced_costs, side)[:, rows])
                scores[:, own - rows.start, own] = np.inf
                chosen = np.lexsort((keys, np.nan_to_num(scores, nan=np.inf, posinf=np.inf)))[..., :count]
            keys = np.take_along_axis(keys, chosen, -1)
            order = np.lexsort((chosen, keys))
            problem.near[side, :, rows, :, 0] = np.take_along_axis(chosen, order, -1)
            problem.near[side, :, rows, :, 1] = np.take_along_axis(keys, order, -1)
            yield None


def _fit_potentials(travel: Ints, dearest: int, potential: Ints) -> Iterator[None]:
    """Approach the duals of the degree constraints: each city should see just its own roads as free.

    Without them a few cheap cities would be the nearest neighbours of all the others.
    """
    sides, cities = potential.shape
    if cities < 4:
        return
    cheapest = np.empty((cities, cities), np.float32)
    for rows in _blocks(cities, len(travel)):
        cheapest[rows] = np.minimum(travel[:, rows].min(axis=0), dearest)
        yield None
    np.fill_diagonal(cheapest, np.inf)
    degree = 2 // sides
    duals = np.zeros((sides, cities), np.float32)
    for _ in range(POTENTIAL_ROUNDS):
        for side in range(sides):
            for rows in _blocks(cities, 1):
                reduced = (cheapest.T if side else cheapest)[rows] - duals[-1 - side]
                least = np.partition(reduced, degree)[:, : degree + 1]
                balance = (least[:, :degree].max(axis=1) + least[:, degree]) / 2
                duals[side, rows] += (balance - duals[side, rows]) / 2
                yield None
    potential[:] = np.rint(duals)


def _blocks(cities: int, cars: int) -> Iterator[slice]:
    rows = max(1, BLOCK // (cities * cars))
    return (slice(first, min(first + rows, cities)) for first in range(0, cities, rows))


def _from_side(costs: NDArray[np.generic], side: int) -> NDArray[np.generic]:
    return costs.transpose(0, 2, 1) if side else costs


def frozen(array: NDArray[np.generic]) -> NDArray[np.generic]:
    """One layout and one set of flags, so that no kernel is compiled twice."""
    view = np.ascontiguousarray(array).view()
    view.setflags(write=False)
    return view

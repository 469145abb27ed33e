"""GVND's pre-processing: a TSP tour for each car. A quick search and CP-SAT stand in for Concorde."""

import numpy as np

from cars_mip.heuristics.paper.arrays import Ints, blank_solution
from cars_mip.heuristics.paper.construct import nearest_neighbour_trip
from cars_mip.heuristics.paper.tsp_search import improve_tour
from cars_mip.instances.tracker import Tracker

CANDIDATES = 10
KICKS_PER_CITY = 20
KICKS_PER_CALL = 100
#: The share of the time left that the tours may take, so that the restarts get the rest.
TIME_SHARE = 0.5
#: With fewer seconds than this for the tours, loading CP-SAT would take most of them.
CPSAT_MIN_SECONDS = 1.0


def car_tours(travel: Ints, tracker: Tracker, tsp_seconds: float) -> list[Ints] | None:
    """Each car's tour, from any city and not closed; or None if the tracker was done first.

    They do not depend on the run's seed, just as optimal tours would not.
    """
    budget = tracker.child(TIME_SHARE * tracker.remaining())

    def done() -> bool:
        return budget.done() or tracker.done()

    tours, candidates = [], []
    for car, roads in enumerate(travel):
        if tracker.done():
            return None
        tours.append(_nearest_neighbour_tour(travel, car))
        if done():
            continue
        candidates.append(candidate_cities(roads))
        symmetric = np.array_equal(roads, roads.T)
        kicks = KICKS_PER_CITY * len(roads) if tsp_seconds > 0 else 0
        rng = np.random.default_rng(car)
        improve_tour(roads, candidates[car], symmetric, tours[car], rng.random((0, 4)))
        while kicks > 0 and not done():
            improve_tour(roads, candidates[car], symmetric, tours[car], rng.random((KICKS_PER_CALL, 4)))
            kicks -= KICKS_PER_CALL

    if tsp_seconds > 0 and travel.shape[1] > 3 and budget.remaining() >= CPSAT_MIN_SECONDS and not done():
        from cars_mip.heuristics.paper.tsp_cpsat import solve_tsp

        for car, near in enumerate(candidates):
            tours[car] = solve_tsp(travel[car], near, tours[car], tsp_seconds / len(travel), done)
    return tours


def candidate_cities(roads: Ints) -> Ints:
    """The most promising next cities of each city, best first."""
    n = len(roads)
    # Some cities are cheap to reach from everywhere. That says nothing about a tour, so it is taken off.
    reduced = roads.astype(np.float64)
    np.fill_diagonal(reduced, np.inf)
    reduced -= reduced.min(axis=1, keepdims=True)
    reduced -= reduced.min(axis=0)
    rows, near = np.arange(n), np.empty((n, min(CANDIDATES, n - 1)), dtype=np.int64)
    # Unlike argpartition, argmin breaks ties alike on every processor.
    for rank in range(near.shape[1]):
        near[:, rank] = reduced.argmin(axis=1)
        reduced[rows, near[:, rank]] = np.inf
    return near


def _nearest_neighbour_tour(travel: Ints, car: int) -> Ints:
    tour, cars = blank_solution(travel.shape[1], 0)
    nearest_neighbour_trip(travel, tour, cars, np.array([car], dtype=np.int64), np.zeros(1))
    return tour[:-1]

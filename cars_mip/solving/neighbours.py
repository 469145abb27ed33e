"""Fill a shortlist with the tours that are one move from a listed one, so that the tree can prune early."""

import threading
import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances import Instance, Solution
from cars_mip.runtime.tracker import Tracker

#: It may take so many seconds, and then this share of the run's.
_FIRST_SECONDS, _SHARE = 0.1, 0.3
#: The tables of the moves have cities² entries.
_MOST_CITIES = 1500
#: Of each kind of move, so many more are tried than the list has places, since some are known or forbidden.
_SPARE_MOVES = 10


class Neighbours:
    """Any thread may use it."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._explored: set[Solution] = set()
        self._lock = threading.Lock()
        self._seconds = 0.0

    def catch_up(self) -> None:
        """Offer the neighbours of the tours that are new on the list, the cheapest tour's first."""
        tracker, shortlist = self._tracker, self._tracker.shortlist
        if shortlist is None or tracker.instance.num_cities > _MOST_CITIES:
            return
        with self._lock, tracker.counters.phase("neighbours"):
            while self._seconds < max(_FIRST_SECONDS, _SHARE * tracker.elapsed()) and not tracker.done():
                new = next((it for it in shortlist.tours if it.solution not in self._explored), None)
                if new is None:
                    return
                began = time.monotonic()
                self._explored.add(new.solution)
                room, most = tracker.cutoff - new.cost, shortlist.size + _SPARE_MOVES
                for tour, cars in _neighbours(tracker.instance, new.solution, room, most):
                    if tracker.done():
                        return
                    tracker.offer(tour, cars)
                self._seconds += time.monotonic() - began


def _neighbours(
    instance: Instance, solution: Solution, room: float, most: int
) -> Iterator[tuple[list[int], list[int]]]:
    """Moves that keep the fees are tried only if they add less than ``room``. The evaluator judges all."""
    tour, cars = list(solution.tour), list(solution.cars)
    origin, car = np.array(tour), np.array(cars)
    destination = np.roll(origin, -1)
    changes = np.diff(car, prepend=-1) != 0

    def cost(*road: NDArray[np.int64]) -> NDArray[np.float64]:
        return np.where(instance.road_open[road], instance.scaled_travel[road], np.inf)

    def cheapest(delta: NDArray[np.float64], allowed: NDArray[np.bool_]) -> list[list[int]]:
        promising = allowed & (delta < room)
        moves: list[list[int]] = np.argwhere(promising)[np.argsort(delta[promising])[:most]].tolist()
        return moves

    # Change cars one city later, or earlier.
    for place in np.flatnonzero(changes)[1:].tolist():
        for same in cars[place - 1 : place + 1]:
            yield tour, [*cars[: place - 1], same, same, *cars[place + 1 :]]

    # Reverse the cities between the legs i and j of one rental.
    leg, rental = cost(car, origin, destination), changes.cumsum()
    i, j = np.ogrid[: len(tour), : len(tour)]
    turned = (instance.scaled_travel[car, destination, origin] - leg).cumsum()
    delta = cost(car[i], origin[i], origin[j]) + cost(car[i], destination[i], destination[j])
    delta += turned[j - 1] - turned[i] - leg[i] - leg[j]
    for first, last in cheapest(delta, (rental[i] == rental[j]) & (i + 1 < j)):
        yield tour[: first + 1] + tour[last:first:-1] + tour[last + 1 :], cars

    # Move city i, which lies inside a rental, into leg j.
    delta = cost(car[j], origin[j], origin[i]) + cost(car[j], origin[i], destination[j]) - leg[j]
    delta += cost(car[i], origin[i - 1], destination[i]) - leg[i - 1] - leg[i]
    for place, into in cheapest(delta, ~changes[i]):
        new_tour, new_cars = tour.copy(), cars.copy()
        del new_tour[place], new_cars[place]
        new_place = into if into > place else into + 1
        new_tour.insert(new_place, tour[place])
        new_cars.insert(new_place, cars[into])
        yield new_tour, new_cars

"""The constructions of GVND and MA. Each fills a blank solution, one rental after another.

They take their randomness as arguments: the order of the cars, and draws from [0, 1) for each rental.
"""

import numpy as np

from cars_mip.heuristics.paper.arrays import Flags, Floats, Ints
from cars_mip.runtime.jit import inner_kernel, kernel


@kernel
def nearest_neighbour_trip(travel: Ints, tour: Ints, cars: Ints, car_order: Ints, draws: Floats) -> None:
    """MA's construction: each car drives to the nearest unvisited city until it meets a random one."""
    n = len(cars)
    visited = _only_base(tour)
    position = np.intp(0)
    for rental, car in enumerate(car_order):
        destination = tour[n]
        if rental + 1 < len(car_order):
            destination = _unvisited_city(visited, int(draws[rental] * (n - 1 - position)))
        position = _drive_nearest(travel, tour, cars, visited, position, car, destination)
        if position == n - 1:
            cars[position] = car
            return


@kernel
def grasp_trip(
    travel: Ints, fee: Ints, rings: Ints, tour: Ints, cars: Ints, car_order: Ints, alpha: float, draws: Floats
) -> None:
    """GVND's construction: each car follows its own TSP tour to a city where it is cheap to drop.

    ``rings[rental, city]`` is the next city on the TSP tour of that rental's car.
    """
    n = len(cars)
    visited = _only_base(tour)
    position = np.intp(0)
    for rental, car in enumerate(car_order):
        if 0 < rental == len(car_order) - 1:
            position = _drive_nearest(travel, tour, cars, visited, position, car, tour[n])
        else:
            city, destination = tour[position], tour[n]
            if len(car_order) > 1:
                destination = draw_drop_city(fee[car, city], visited, alpha, draws[rental])
            while city != destination or position == 0:
                city = rings[rental, city]
                if not visited[city]:
                    visited[city] = True
                    cars[position] = car
                    position += 1
                    tour[position] = city
        if position == n - 1:
            cars[position] = car
            return


@kernel
def draw_drop_city(fees: Ints, visited: Flags, alpha: float, draw: float) -> int:
    """Spin a roulette wheel, weighted by 1 / fee, over the restricted candidate list."""
    # An insertion sort, since numba's own sort takes seconds to compile.
    cheapest = np.empty(len(fees), np.int64)
    count = 0
    for city in range(len(fees)):
        if not visited[city]:
            place = count
            while place > 0 and fees[cheapest[place - 1]] > fees[city]:
                cheapest[place] = cheapest[place - 1]
                place -= 1
            cheapest[place] = city
            count += 1
    size = 1
    while size < alpha * count - 1e-9:
        size += 1

    wheel = 0.0
    for place in range(size):
        wheel += 1 / max(fees[cheapest[place]], 1)
    wheel *= draw
    for place in range(size - 1):
        wheel -= 1 / max(fees[cheapest[place]], 1)
        if wheel < 0:
            return int(cheapest[place])
    return int(cheapest[size - 1])


@inner_kernel
def _only_base(tour: Ints) -> Flags:
    visited = np.empty(len(tour) - 1, np.bool_)
    for city in range(len(visited)):
        visited[city] = city == tour[0]
    return visited


@inner_kernel
def _unvisited_city(visited: Flags, rank: int) -> int:
    city = -1
    while rank >= 0:
        city += 1
        if not visited[city]:
            rank -= 1
    return city


@inner_kernel
def _drive_nearest(
    travel: Ints, tour: Ints, cars: Ints, visited: Flags, position: np.intp, car: int, destination: int
) -> np.intp:
    """Go on to the nearest unvisited city, until it is the destination or none is left."""
    while position < len(cars) - 1:
        nearest, least = -1, 0
        for city in range(len(cars)):
            if not visited[city] and (nearest < 0 or travel[car, tour[position], city] < least):
                nearest, least = city, travel[car, tour[position], city]
        visited[nearest] = True
        cars[position] = car
        position += 1
        tour[position] = nearest
        if nearest == destination:
            break
    return position

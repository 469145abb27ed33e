"""MA's crossover and mutation, with their repairs. They take their randomness as arguments."""

import numpy as np

from cars_mip.heuristics.paper.arrays import Ints
from cars_mip.runtime.jit import kernel


@kernel
def cross(
    tour: Ints, cars: Ints, other_tour: Ints, other_cars: Ints, start: int, end: int, city_order: Ints
) -> None:
    """Take the positions from ``start`` up to ``end`` from the other parent, and repair both rows.

    A city's second visit goes to a missing city; they are used up in ``city_order``.
    """
    n = len(cars)
    for i in range(start, end):
        tour[i], cars[i] = other_tour[i], other_cars[i]
    first_visit = np.empty(n, np.int64)
    for city in range(n):
        first_visit[city] = -1
    for i in range(n - 1, -1, -1):
        first_visit[tour[i]] = i
    spare = 0
    for i in range(n):
        if first_visit[tour[i]] != i:
            while first_visit[city_order[spare]] >= 0:
                spare += 1
            tour[i] = city_order[spare]
            spare += 1
    repair_cars(cars)


@kernel
def mutate(cars: Ints, starts: Ints, lengths: Ints) -> None:
    """Give each unused car the ``lengths[car]`` legs from ``starts[car]`` on, and repair the row."""
    used = np.empty(len(starts), np.bool_)
    for car in range(len(starts)):
        used[car] = False
    for car in cars:
        used[car] = True
    for car in range(len(starts)):
        if not used[car]:
            for leg in range(starts[car], min(starts[car] + lengths[car], len(cars))):
                cars[leg] = car
    repair_cars(cars)


@kernel
def repair_cars(cars: Ints) -> None:
    """Where a car would be rented a second time, keep the car of the leg before."""
    rented = np.empty(len(cars), np.int64)
    rented[0], count = cars[0], 1
    for leg in range(1, len(cars)):
        for rental in range(count):
            if rented[rental] == cars[leg]:
                cars[leg] = cars[leg - 1]
                break
        if cars[leg] != cars[leg - 1]:
            rented[count] = cars[leg]
            count += 1

"""The variable neighbourhood descent that GVND and MA share: InvertSol, Insert&Saving and Shift.

Each neighbourhood applies its best move if that is cheaper, and returns the saving.
"""

from collections.abc import Callable

import numpy as np

from cars_mip.heuristics.paper.arrays import Ints
from cars_mip.heuristics.paper.costs import Costs
from cars_mip.heuristics.paper.shift import shift
from cars_mip.runtime.jit import inner_kernel, kernel

#: Shift prices the moves that start at this many positions, makes the best, and goes on to the next ones.
#: That is its whole neighbourhood on the paper's instances, and takes milliseconds on thousands of cities.
POSITIONS_PER_PART = 300
#: How many neighbours a descent may price between two looks at the clock: some milliseconds' worth.
NEIGHBOURS_PER_CALL = 1_000_000


def descend(
    costs: Costs, tour: Ints, cars: Ints, car_order: Ints, literal: bool, done: Callable[[], bool]
) -> None:
    """Improve in place, until no neighbour is cheaper or time is up."""
    n = len(cars)
    part = n if literal else POSITIONS_PER_PART
    steps = max(1, NEIGHBOURS_PER_CALL // (len(car_order) * n**2 // 2))
    progress, settled = np.zeros(2, np.int64), False
    while not settled and not done():
        settled = take_steps(costs.travel, costs.fee, tour, cars, car_order, literal, part, progress, steps)


@kernel
def take_steps(
    travel: Ints,
    fee: Ints,
    tour: Ints,
    cars: Ints,
    car_order: Ints,
    literal: bool,
    part: int,
    progress: Ints,
    steps: int,
) -> bool:
    """Say whether a local optimum was reached within so many steps. If not, a further call goes on.

    ``progress`` holds the positions that Shift has searched in its present pass, and what that has saved.
    """
    for _ in range(steps):
        searched, saving = progress[0], progress[1]
        if searched == 0:
            saving = invert(travel, fee, tour, cars)
            if saving > 0:
                continue
            for car in car_order:
                saving += insert_car(travel, fee, tour, cars, car)
            if saving > 0:
                continue
        stop = min(searched + 1 + part, len(cars))
        saving += shift(travel, fee, tour, cars, literal, searched + 1, stop)
        if stop < len(cars) - 1:
            progress[0], progress[1] = stop - 1, saving
        elif saving > 0:
            progress[0] = 0
        else:
            return True
    return False


@kernel
def price(travel: Ints, fee: Ints, tour: Ints, cars: Ints) -> int:
    cost = 0
    rented = tour[0]
    for leg in range(len(cars)):
        car = cars[leg]
        cost += travel[car, tour[leg], tour[leg + 1]]
        if leg + 1 == len(cars) or cars[leg + 1] != car:
            cost += fee[car, rented, tour[leg + 1]]
            rented = tour[leg + 1]
    return cost


@inner_kernel
def _reverse(values: Ints) -> None:
    last = len(values) - 1
    for i in range(len(values) // 2):
        values[i], values[last - i] = values[last - i], values[i]


@kernel
def invert(travel: Ints, fee: Ints, tour: Ints, cars: Ints) -> int:
    """InvertSol: drive the trip backwards, each road with the same car."""
    saving = price(travel, fee, tour, cars)
    _reverse(tour)
    _reverse(cars)
    saving -= price(travel, fee, tour, cars)
    if saving > 0:
        return saving
    _reverse(tour)
    _reverse(cars)
    return 0


@kernel
def insert_car(travel: Ints, fee: Ints, tour: Ints, cars: Ints, car: int) -> int:
    """Insert&Saving: if ``car`` is unused, give it the stretch of the tour where it saves most."""
    n = len(cars)
    for leg in range(n):
        if cars[leg] == car:
            return 0

    # With the car rented at position i and dropped at j, the trip costs head[i] + its fee + tail[j].
    head, tail = np.empty(n + 1, np.int64), np.empty(n + 1, np.int64)
    head[0] = tail[n] = 0
    extra, rented = 0, tour[0]
    for leg in range(n):
        old, here, there = cars[leg], tour[leg], tour[leg + 1]
        extra += travel[old, here, there] - travel[car, here, there]
        head[leg + 1] = extra + fee[old, rented, there]
        if leg + 1 == n or cars[leg + 1] != old:
            extra, rented = head[leg + 1], there
    extra, dropped = 0, tour[n]
    for leg in range(n - 1, -1, -1):
        old, here, there = cars[leg], tour[leg], tour[leg + 1]
        extra += travel[old, here, there] - travel[car, here, there]
        tail[leg] = extra + fee[old, here, dropped]
        if leg == 0 or cars[leg - 1] != old:
            extra, dropped = tail[leg], here

    best, first, last, rental_end = head[n], 0, 0, 0
    for i in range(n):
        earliest = rental_end
        if i == rental_end:
            earliest = i + 1
            while rental_end < n and cars[rental_end] == cars[i]:
                rental_end += 1
        # A stretch strictly inside a rental is left out: the old car would be rented twice.
        for j in range(earliest, n + 1):
            cost = head[i] + tail[j]
            if cost < best and cost + fee[car, tour[i], tour[j]] < best:
                best, first, last = cost + fee[car, tour[i], tour[j]], i, j
    for leg in range(first, last):
        cars[leg] = car
    return int(head[n] - best)

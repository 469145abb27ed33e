"""The variable neighbourhood descent that GVND and MA share: InvertSol, Insert&Saving and Shift.

Each neighbourhood applies its best move if that is cheaper, and returns the saving.
"""

import numpy as np

from cars_mip.heuristics.paper.arrays import Ints
from cars_mip.runtime.jit import inline_kernel, inner_kernel, kernel


@kernel
def descend(travel: Ints, fee: Ints, tour: Ints, cars: Ints, car_order: Ints, moves: int) -> bool:
    """Improve in place, and say whether a local optimum was reached within ``moves`` steps.

    Every step starts from the first neighbourhood, so a further call goes on where this one left off.
    """
    for _ in range(moves):
        if invert(travel, fee, tour, cars) > 0:
            continue
        saving = 0
        for car in car_order:
            saving += insert_car(travel, fee, tour, cars, car)
        if saving == 0 and shift(travel, fee, tour, cars) == 0:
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


@kernel
def shift(travel: Ints, fee: Ints, tour: Ints, cars: Ints) -> int:
    """Shift: exchange two cities of one car's path. The base stays; the cities of a switch may move."""
    n = len(cars)
    # What the city at a position costs where it stands: the legs on both sides of it.
    stay = np.empty(n, np.int64)
    switches = np.empty(n + 3, np.int64)
    switches[0] = switches[1] = 0
    count = 2
    for i in range(1, n):
        stay[i] = travel[cars[i - 1], tour[i - 1], tour[i]] + travel[cars[i], tour[i], tour[i + 1]]
        if cars[i - 1] != cars[i]:
            switches[count] = i
            count += 1
    switches[count] = switches[count + 1] = n

    best, first, second = 0, 0, 0
    for rental in range(1, count):
        start, end = switches[rental], switches[rental + 1]
        roads = travel[cars[start]]
        for i in range(max(start, 1), end):
            before, city, after = tour[i - 1], tour[i], tour[i + 1]
            inner_end = i + 2 if i == start else end
            # The bulk of the work: two cities inside the path that are not neighbours.
            for j in range(i + 2, inner_end):
                saving = stay[i] + stay[j] - roads[before, tour[j]] - roads[city, tour[j + 1]]
                if saving > best:
                    saving -= roads[tour[j], after] + roads[tour[j - 1], city]
                    if saving > best:
                        best, first, second = saving, i, j
            j = i + 1
            while j <= min(end, n - 1):
                saving = _exchange_saving(travel, fee, tour, cars, switches, rental, i, j)
                if saving > best:
                    best, first, second = saving, i, j
                j = max(j + 1, inner_end)
    tour[first], tour[second] = tour[second], tour[first]
    return best


@inline_kernel
def _exchange_saving(
    travel: Ints, fee: Ints, tour: Ints, cars: Ints, switches: Ints, rental: int, i: int, j: int
) -> int:
    """The saving of any exchange within a rental: its legs and fees are priced before and after."""
    start, end = switches[rental], switches[rental + 1]
    saving = 0
    for sign in (1, -1):
        cost = travel[cars[i - 1], tour[i - 1], tour[i]] + travel[cars[i], tour[i], tour[i + 1]]
        cost += travel[cars[j], tour[j], tour[j + 1]] + fee[cars[start], tour[start], tour[end]]
        if j > i + 1:
            cost += travel[cars[j - 1], tour[j - 1], tour[j]]
        if i == start:
            cost += fee[cars[start - 1], tour[switches[rental - 1]], tour[start]]
        if j == end:
            cost += fee[cars[end], tour[end], tour[switches[rental + 2]]]
        saving += sign * cost
        tour[i], tour[j] = tour[j], tour[i]
    return saving

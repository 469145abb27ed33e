"""Shift, the descent's third neighbourhood: exchange two cities, or reverse the stretch between them.

Only cities move, and each position keeps its car. docs/internals/heuristics.md compares the readings.
"""

import numpy as np

from cars_mip.heuristics.paper.arrays import Ints
from cars_mip.heuristics.search.tour import at
from cars_mip.runtime.jit import inline_kernel, inner_kernel, kernel


@kernel
def shift(travel: Ints, fee: Ints, tour: Ints, cars: Ints, literal: bool, start: int, stop: int) -> int:
    """Make the best move of two positions i < j with ``start <= i < stop``, and return its saving.

    The base stays. With ``literal``, the only moves are exchanges within one car's path, its ends included.
    """
    n = len(cars)
    # Rental r reaches from position switches[r] to switches[r + 1].
    switches = np.empty(n + 1, np.int64)
    # Up to each position: the tour's travel cost, and what each car would pay for those roads backwards.
    forwards, backwards = np.empty(n + 1, np.int64), np.empty((len(travel), n + 1), np.int64)
    # No cost is negative, so a move saves at most the present fees. That rules out most moves early.
    fees = _tabulate(travel, fee, tour, cars, switches, forwards, backwards)

    best, first, last, reverse = 0, 0, 0, False
    rental = 0
    for i in range(start, stop):
        while switches[rental + 1] <= i:
            rental += 1
        before, city, after = at(tour[i - 1]), at(tour[i]), at(tour[i + 1])
        car_in, car_out, path_end = at(cars[i - 1]), at(cars[i]), switches[rental + 1]
        up_to_before, up_to_after = forwards[i - 1], forwards[i + 1]
        end = min(path_end + 1, n) if literal else n
        for j in range(i + 1, end):
            other, other_car_in, other_car_out = at(tour[at(j)]), at(cars[at(j - 1)]), at(cars[at(j)])
            # Both moves take out the legs from i - 1 to j + 1, and put in the same first and last ones.
            freed = forwards[at(j + 1)] - up_to_before
            freed -= travel[car_in, before, other] + travel[other_car_out, city, at(tour[at(j + 1)])]

            # Exchanging neighbours is the same as reversing them, and is priced as that below.
            if j > i + 1:
                saving = freed - (forwards[at(j - 1)] - up_to_after)
                moves_a_switch = car_in != car_out or other_car_in != other_car_out
                at_stake = fees if moves_a_switch else 0
                if saving + at_stake > best:
                    saving -= travel[car_out, other, after] + travel[other_car_in, tour[j - 1], city]
                    if moves_a_switch and saving + at_stake > best:
                        saving += fees - _fees_after(fee, tour, cars, switches, i, j, False)
                    if saving > best:
                        best, first, last, reverse = saving, i, j, False

            if j == i + 1 or not literal:
                saving = freed - _reversed_travel(backwards, cars, switches, rental, i, j)
                if (car_in != car_out or j >= path_end) and saving + fees > best:
                    saving += fees - _fees_after(fee, tour, cars, switches, i, j, True)
                if saving > best:
                    best, first, last, reverse = saving, i, j, True

    exchanges = (last - first + 1) // 2 if reverse else 1
    for step in range(exchanges):
        tour[first + step], tour[last - step] = tour[last - step], tour[first + step]
    return best


@inner_kernel
def _tabulate(
    travel: Ints, fee: Ints, tour: Ints, cars: Ints, switches: Ints, forwards: Ints, backwards: Ints
) -> int:
    """Fill the last three arrays, and return the sum of the tour's fees."""
    n, rental, fees = len(cars), 0, 0
    switches[0] = forwards[0] = 0
    for leg in range(n):
        forwards[leg + 1] = forwards[leg] + travel[cars[leg], tour[leg], tour[leg + 1]]
        if leg + 1 == n or cars[leg + 1] != cars[leg]:
            fees += fee[cars[leg], tour[switches[rental]], tour[leg + 1]]
            rental += 1
            switches[rental] = leg + 1
    for car in range(len(travel)):
        backwards[car, 0] = 0
        for leg in range(n):
            backwards[car, leg + 1] = backwards[car, leg] + travel[car, at(tour[leg + 1]), at(tour[leg])]
    return fees


@inline_kernel
def _reversed_travel(backwards: Ints, cars: Ints, switches: Ints, rental: int, i: int, j: int) -> int:
    """The travel cost from position i, which is in ``rental``, to j, once that stretch is reversed."""
    cost, position = 0, i
    while position < j:
        rental += 1
        car, end = at(cars[at(position)]), min(switches[at(rental)], j)
        cost += backwards[car, at(i + j - position)] - backwards[car, at(i + j - end)]
        position = end
    return cost


@inline_kernel
def _fees_after(fee: Ints, tour: Ints, cars: Ints, switches: Ints, i: int, j: int, reverse: bool) -> int:
    """All the fees of the tour, once positions i and j are exchanged or the stretch is reversed."""
    cost, rental, end, rented = 0, 0, 0, at(tour[0])
    while end < len(cars):
        rental += 1
        end = switches[at(rental)]
        moves = i <= end <= j if reverse else end in (i, j)
        dropped = at(tour[at(i + j - end if moves else end)])
        cost += fee[at(cars[at(end - 1)]), rented, dropped]
        rented = dropped
    return cost

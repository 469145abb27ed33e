"""A random walk that takes the faults out of a tour: closed roads, and forbidden rentals.

It moves cities, and every position keeps its car, so the contract holds throughout. Each move cuts the tour
before some positions. One of the cuts is at a fault.
"""

import numpy as np

from cars_mip.heuristics.paper.arrays import Floats, Ints
from cars_mip.heuristics.paper.vnd import price
from cars_mip.runtime.jit import inline_kernel, inner_kernel, kernel

DRAWS_PER_STEP = 5
#: The most moves that a step prices in full.
TRIES = 12
#: The share of the steps that may add a fault, to get out of a dead end.
UPHILL = 0.03


@kernel
def find_faults(travel: Ints, fee: Ints, penalty: int, tour: Ints, cars: Ints, cuts: Ints) -> int:
    """Count the faults, and write a cut at each into ``cuts``, which has room for 3 for each leg.

    A cut is the position after a leg at fault. A forbidden rental has two, for its first and last legs,
    and they are negated.
    """
    count = rented = 0
    for leg in range(len(cars)):
        car = cars[leg]
        if travel[car, tour[leg], tour[leg + 1]] >= penalty:
            cuts[count] = leg + 1
            count += 1
        if leg + 1 == len(cars) or cars[leg + 1] != car:
            if fee[car, tour[rented], tour[leg + 1]] >= penalty:
                cuts[count], cuts[count + 1] = -rented - 1, -leg - 1
                count += 2
            rented = leg + 1
    return count


@kernel
def reroute(travel: Ints, fee: Ints, penalty: int, tour: Ints, cars: Ints, draws: Floats) -> None:
    """Take a step for each row of ``draws``, or until no fault is left."""
    n = len(cars)
    cuts, trial, chosen = np.empty(3 * n, np.int64), np.empty(n + 1, np.int64), np.empty(n + 1, np.int64)
    cost = price(travel, fee, tour, cars)
    for draw in draws:
        faults = find_faults(travel, fee, penalty, tour, cars, cuts)
        if faults == 0:
            break
        cut = cuts[int(draw[0] * faults)]
        # The roads at the cuts do not show the penalty that a move may save on a rental.
        unseen = penalty if cut < 0 else 0
        cut = abs(cut)
        backwards = draw[1] < 0.5
        partner = 0 if backwards else _open_cut(travel, penalty, tour, cars, cut, int(draw[2] * n))

        # Take the best move that removes a fault; failing that, the first that adds none.
        needed = -(penalty // 2) - (penalty if draw[3] < UPHILL else 0)
        offset, tries, saved, found = int(draw[4] * n), 0, 0, False
        for step in range(n):
            other = 1 + (offset + step) % n
            first, last = min(cut, other), max(cut, other)
            middle = 0
            if not backwards:
                first, last = min(first, partner), max(last, partner)
                middle = cut + other + partner - first - last
            if last - first < 2 or middle in (first, last):
                continue
            if _saving_at_cuts(travel, tour, cars, first, middle, last) + unseen <= needed:
                continue
            _rearrange(tour, trial, first, middle, last)
            saving = cost - price(travel, fee, trial, cars)
            if saving > needed:
                needed, saved, found = max(saving, penalty // 2), saving, True
                trial, chosen = chosen, trial
            tries += 1
            if tries == TRIES:
                break
        if found:
            cost -= saved
            for i in range(n):
                tour[i] = chosen[i]


@inner_kernel
def _open_cut(travel: Ints, penalty: int, tour: Ints, cars: Ints, cut: int, offset: int) -> int:
    """A cut before a city that can be reached from the city before ``cut``, if there is one."""
    n, other = len(cars), cut
    for step in range(n):
        other = 1 + (offset + step) % n
        if other != cut and travel[cars[cut - 1], tour[cut - 1], tour[other]] < penalty:
            break
    return other


@inline_kernel
def _saving_at_cuts(travel: Ints, tour: Ints, cars: Ints, first: int, middle: int, last: int) -> int:
    """What the roads at the cuts save. The others may change their car or direction, so this is a guess."""
    before, after = cars[first - 1], cars[last - 1]
    saving = travel[before, tour[first - 1], tour[first]] + travel[after, tour[last - 1], tour[last]]
    if middle == 0:
        saving -= travel[before, tour[first - 1], tour[last - 1]] + travel[after, tour[first], tour[last]]
    else:
        saving += travel[cars[middle - 1], tour[middle - 1], tour[middle]]
        saving -= travel[before, tour[first - 1], tour[middle]] + travel[after, tour[middle - 1], tour[last]]
        saving -= travel[cars[first + last - middle - 1], tour[last - 1], tour[first]]
    return int(saving)


@inner_kernel
def _rearrange(tour: Ints, moved: Ints, first: int, middle: int, last: int) -> None:
    """Exchange the two stretches between the cuts. If ``middle`` is 0, reverse the one."""
    for i in range(len(tour)):
        moved[i] = tour[i]
    for i in range(first, last):
        if middle == 0:
            moved[i] = tour[first + last - 1 - i]
        elif i < middle:
            moved[i + last - middle] = tour[i]
        else:
            moved[i + first - middle] = tour[i]

"""A quick TSP search for one car: 2-opt and exchanges of adjacent segments, with double-bridge kicks."""

import numpy as np

from cars_mip.heuristics.paper.arrays import Floats, Ints
from cars_mip.runtime.jit import inner_kernel, kernel

LONGEST_KICKED_SEGMENT = 30


@kernel
def improve_tour(roads: Ints, near: Ints, symmetric: bool, best: Ints, kicks: Floats) -> None:
    """Descend from ``best``, then again after each kick (four draws), keeping a result that is no worse."""
    n = len(best)
    # ``awake`` marks the cities whose roads have changed since a move was last sought there.
    tour, place, awake = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    longest = min(LONGEST_KICKED_SEGMENT, (n - 1) // 3)
    for kick in range(-1, len(kicks)):
        if kick >= 0 and longest == 0:  # The tour is too short to kick.
            break
        for i in range(n):
            tour[i], place[best[i]], awake[i] = best[i], i, kick < 0
        if kick >= 0:
            start = end = int(kicks[kick, 0] * n)
            for segment in range(1, 4):
                length = 1 + int(kicks[kick, segment] * longest)
                _reverse(tour, place, awake, end, end + length)
                end += length
            _reverse(tour, place, awake, start, end)

        moved = True
        while moved:
            moved = False
            for city in range(n):
                if awake[city]:
                    awake[city] = 0
                    moved |= _move(roads, near, symmetric, tour, place, awake, city)

        saving = 0
        for i in range(n):
            saving += roads[best[i - 1], best[i]] - roads[tour[i - 1], tour[i]]
        if saving >= 0:
            for i in range(n):
                best[i] = tour[i]


@inner_kernel
def _move(roads: Ints, near: Ints, symmetric: bool, tour: Ints, place: Ints, awake: Ints, city: int) -> bool:
    """Make the first move that saves something and gives ``city`` a road to one of its candidates."""
    n = len(tour)
    # Positions count on from ``start``, past the end of the array. Negative indices wrap by themselves.
    start = place[city] + 1
    before, after = tour[start - 2], tour[start - n]
    for rank in range(near.shape[1]):
        target = near[city, rank]
        middle = start + (place[target] - start) % n
        last, beyond = tour[middle - 1 - n], tour[(middle + 1) % n]
        gain = roads[city, after] - roads[city, target]
        if symmetric:
            if gain + roads[target, beyond] > roads[after, beyond]:
                _reverse(tour, place, awake, start, middle + 1)
                return True
            if roads[before, city] + roads[last, target] > roads[city, target] + roads[before, last]:
                _reverse(tour, place, awake, start - 1, middle)
                return True
        if gain <= 0:
            continue
        for other_rank in range(near.shape[1]):
            rest = near[last, other_rank]
            end = start + (place[rest] - start) % n
            tail = tour[end - 1 - n]
            removed = gain + roads[last, target] + roads[tail, rest]
            if end > middle and removed > roads[last, rest] + roads[tail, after]:
                _reverse(tour, place, awake, start, middle)
                _reverse(tour, place, awake, middle, end)
                _reverse(tour, place, awake, start, end)
                return True
    return False


@inner_kernel
def _reverse(tour: Ints, place: Ints, awake: Ints, start: int, end: int) -> None:
    """Reverse the positions from ``start`` up to ``end``, round the tour, and wake the cities at the cuts."""
    n = len(tour)
    left, right = start % n, (end - 1) % n
    awake[tour[left - 1]] = awake[tour[left]] = awake[tour[right]] = awake[tour[right + 1 - n]] = 1
    for _ in range((end - start) // 2):
        tour[left], tour[right] = tour[right], tour[left]
        place[tour[left]], place[tour[right]] = left, right
        left = left + 1 if left < n - 1 else 0
        right = right - 1 if right > 0 else n - 1

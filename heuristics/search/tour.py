"""The tour being worked on, with the sums that price a move in a time independent of its length."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.runtime.jit import inline_kernel, inner_kernel

#: Marks an index as not negative, which spares a test at each use and lets loops be vectorised.
at = np.uint64
#: Hides that a number is a constant, for which numba would compile a function once more.
variable = cast(Callable[[int], int], np.int64)

NOWHERE = -1


class Tour(NamedTuple):
    """Position 0 and position n both hold the base. Leg p leads from position p to p + 1.

    Under a quota, n is ``now.legs`` and varies. A skipped city's place is ``NOWHERE``.
    """

    city: Ints
    place: Ints
    #: By leg: its car and the number of its rental.
    car: Ints
    rental: Ints
    #: The position where each rental starts, and then n.
    start: Ints
    #: [side, car, position]: what the car would cost from the base to there, forwards and backwards.
    driven: Ints
    #: Room to compute the next ``driven`` in.
    spare: Ints
    #: A ring of the cities around which a move may have become possible, and a flag for each city.
    queue: Ints
    queued: Ints
    #: The next tour, while it is put together: its cities and its cars.
    draft_city: Ints
    draft_car: Ints
    #: ``cost``, ``legs``, ``rentals``, the queue's ``head`` and ``waiting`` count, the ``work`` done in this
    #: call, the moves ``examined`` and ``made`` so far, and the ``random`` state.
    now: Any


def record(**fields: Any) -> Any:
    """Zeroed named fields that kernels can change in place."""
    return np.zeros(1, np.dtype(list(fields.items()), align=True)).view(np.recarray)[0]


def new_tour(problem: Problem, random_state: int) -> Tour:
    """A tour that holds nothing until ``load`` fills it."""
    sides, cars, cities = problem.near.shape[:3]
    counts = ("cost", "legs", "rentals", "head", "waiting", "work", "examined", "made")
    now = record(**dict.fromkeys(counts, "i8"), random="u8")
    now.random, now.legs = random_state, cities
    city, place, car, rental, start, queue, queued, draft_city, draft_car = np.zeros(
        (9, cities + 1), np.int64
    )
    city[:] = problem.base
    place[:] = NOWHERE if problem.selective else 0
    driven, spare = np.zeros((2, sides, cars, cities + 1), np.int64)
    return Tour(
        city, place[:-1], car, rental, start, driven, spare, queue, queued, draft_city, draft_car, now
    )


@inline_kernel
def draw(now: Any, count: int) -> int:
    """A random number below ``count``, from the high half of a 64-bit congruential generator."""
    now.random = now.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return variable(now.random >> np.uint64(32)) * count >> 32


@inline_kernel
def count_legs(problem: Problem, cities: Ints) -> int:
    """Of a stored tour or a draft, which ends where it is back at the base."""
    legs = 1 if problem.selective else len(cities) - 1
    while problem.selective and cities[legs] != problem.base:
        legs += 1
    return legs


@inline_kernel
def count_moves(now: Any, examined: int) -> None:
    now.examined += examined
    now.work += examined


@inline_kernel
def rental_fee(problem: Problem, car: int, rented: int, dropped: int) -> int:
    allowed = problem.rental_allowed[car, rented, dropped]
    return problem.fee[car, rented, dropped] if allowed else problem.penalty


@inline_kernel
def stretch(driven: Ints, car: int, first: int, last: int) -> int:
    """What the car costs along the tour between two positions, backwards if ``last`` comes first."""
    side = 0 if first <= last else len(driven) - 1
    return abs(driven[side, car, last] - driven[side, car, first])  # type: ignore[no-any-return]


@inline_kernel
def leg_cost(driven: Ints, car: int, leg: int) -> int:
    return driven[0, at(car), at(leg + 1)] - driven[0, at(car), at(leg)]  # type: ignore[no-any-return]


@inline_kernel
def wake(tour: Tour, city: int) -> None:
    if not tour.queued[city]:
        tour.queued[city] = 1
        slot = tour.now.head + tour.now.waiting
        tour.queue[slot if slot < len(tour.queue) else slot - len(tour.queue)] = city
        tour.now.waiting += 1


@inline_kernel
def next_awake(tour: Tour) -> int:
    city = tour.queue[tour.now.head]
    tour.queued[city] = 0
    tour.now.head = tour.now.head + 1 if tour.now.head + 1 < len(tour.queue) else 0
    tour.now.waiting -= 1
    return city  # type: ignore[no-any-return]


@inner_kernel
def wake_changes(problem: Problem, tour: Tour, everywhere: bool) -> None:
    """Wake both ends of each leg of the draft, or of each that the tour does not drive with that car."""
    if problem.selective:
        wake(tour, problem.base)  # A draft with no new leg may still have lost a city.
    for p in range(count_legs(problem, tour.draft_city)):
        origin, destination, car = tour.draft_city[p], tour.draft_city[p + 1], tour.draft_car[p]
        q = tour.place[origin]
        if q == NOWHERE or tour.city[q + 1] != destination:
            q, destination, origin = tour.place[destination], origin, destination
        if everywhere or q == NOWHERE or tour.city[q + 1] != destination or tour.car[q] != car:
            wake(tour, origin)
            wake(tour, destination)


@inner_kernel
def load(problem: Problem, tour: Tour, cities: Ints, cars: Ints) -> None:
    """Become the given tour. Only its new legs are looked up; the sums over the others are shifted."""
    n, before, (sides, count, _) = count_legs(problem, cities), tour.now.legs, tour.driven.shape
    low, high = 0, n
    while low < n and tour.city[low + 1] == cities[low + 1]:
        low += 1
    while n == before and high > low and tour.city[high - 1] == cities[high - 1]:
        high -= 1
    for side in range(sides):
        for car in range(count):
            tour.spare[side, car, low] = tour.driven[side, car, low]

    p = low
    while p < high:
        # One new leg, and then as many as the old tour has too, in either direction.
        q, length = max(0, tour.place[cities[p + 1]]), 0
        step = 1 if p + 2 <= high and tour.city[q + 1] == cities[p + 2] else -1
        while p + length + 1 < high and q + step * length > 0:
            if tour.city[q + step * (length + 1)] != cities[p + length + 2]:
                break
            length += 1
        for side in range(sides):
            for car in range(count):
                total = tour.spare[side, car, p] + problem.travel[car, cities[p + side], cities[p + 1 - side]]
                old = side if step > 0 else sides - 1 - side
                total -= step * tour.driven[old, car, q]
                if step > 0:
                    for offset in range(length + 1):
                        tour.spare[side, car, at(p + 1 + offset)] = (
                            total + tour.driven[old, car, at(q + offset)]
                        )
                else:
                    for offset in range(length + 1):
                        tour.spare[side, car, at(p + 1 + offset)] = (
                            total - tour.driven[old, car, at(q - offset)]
                        )
        p += length + 1
        tour.now.work += count
    for side in range(sides):
        for car in range(count):
            shift = tour.spare[side, car, high] - tour.driven[side, car, high]
            for p in range(low, high):
                tour.driven[side, car, at(p)] = tour.spare[side, car, at(p)]
            for p in range(high, n + 1):
                tour.driven[side, car, at(p)] += shift
    if problem.selective:
        for p in range(low + 1, high + before - n):
            tour.place[tour.city[p]] = NOWHERE
    for p in range(low + 1, high):
        tour.city[at(p)], tour.place[at(cities[at(p)])] = cities[at(p)], p
    tour.city[n], tour.place[problem.base], tour.now.legs = problem.base, 0, n

    rentals = cost = first = 0
    while first < n:
        car, last = cars[first], first
        while last < n and cars[at(last)] == car:
            tour.car[at(last)], tour.rental[at(last)] = car, rentals
            last += 1
        cost += tour.driven[0, car, last] - tour.driven[0, car, first]
        cost += rental_fee(problem, car, cities[first], cities[last])
        tour.start[rentals] = first
        rentals += 1
        first = last
    tour.start[rentals], tour.rental[n] = n, rentals
    tour.now.rentals, tour.now.cost = rentals, cost
    tour.now.work += 10 + (4 * n + (high - low) * count) // 32


@inline_kernel
def copy(source: Ints, target: Ints) -> None:
    for p in range(len(source)):
        target[p] = source[p]

"""The tour being worked on, with the sums that price a move in a time independent of its length."""

from typing import Any, NamedTuple

import numpy as np

from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.instances.jit import Function, _jit, inline_kernel, inner_kernel


def entry_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, nor do those that it calls, so no array's references are counted.

    Counting them, for every array of every tuple at every call, would take longer than the search itself.
    """
    return _jit(function, _nrt=False)


class Tour(NamedTuple):
    """Position 0 and position n both hold the base. Leg p leads from position p to p + 1."""

    city: Ints
    place: Ints
    #: By leg: its car, its cost with that car, and the number of its rental.
    car: Ints
    leg: Ints
    rental: Ints
    #: The position where each rental starts, and then n.
    start: Ints
    #: [side, car, position]: what the car would cost from the base to there, forwards and backwards.
    driven: Ints
    #: A ring of the cities around which a move may have become possible, and a flag for each city.
    queue: Ints
    queued: Ints
    #: The next tour, while it is put together: its cities and its cars.
    draft_city: Ints
    draft_car: Ints
    #: ``cost``, ``rentals``, the queue's ``head`` and ``waiting`` count, ``work`` done, ``random`` state.
    now: Any


def record(**fields: Any) -> Any:
    """Zeroed named fields that kernels can change in place."""
    return np.zeros(1, np.dtype(list(fields.items()), align=True)).view(np.recarray)[0]


def new_tour(problem: Problem, random_state: int) -> Tour:
    """A tour that holds nothing until ``load`` fills it."""
    sides, cars, cities = problem.near.shape[:3]
    now = record(cost="i8", rentals="i8", head="i8", waiting="i8", work="i8", random="u8")
    now.random = random_state
    city, place, car, leg, rental, start, queue, queued, draft_city, draft_car = np.zeros(
        (10, cities + 1), np.int64
    )
    city[:] = problem.base
    driven = np.zeros((sides, cars, cities + 1), np.int64)
    return Tour(city, place[:-1], car, leg, rental, start, driven, queue, queued, draft_city, draft_car, now)


@inline_kernel
def draw(now: Any, count: int) -> int:
    """A random number below ``count``, from the high half of a 64-bit congruential generator."""
    now.random = now.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(now.random >> np.uint64(32)) * count >> 32  # type: ignore[no-any-return]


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
def wake(tour: Tour, city: int) -> None:
    if not tour.queued[city]:
        tour.queued[city] = 1
        slot = tour.now.head + tour.now.waiting
        tour.queue[slot if slot < len(tour.queue) else slot - len(tour.queue)] = city
        tour.now.waiting += 1


@inner_kernel
def wake_changes(tour: Tour) -> None:
    """Wake both ends of each leg of the draft that the tour does not drive with the same car."""
    n = len(tour.place)
    for p in range(n):
        origin, destination, car = tour.draft_city[p], tour.draft_city[p + 1], tour.draft_car[p]
        q = tour.place[origin]
        if tour.city[q + 1] == destination and tour.car[q] == car:
            continue
        q = tour.place[destination]
        if tour.city[q + 1] != origin or tour.car[q] != car:
            wake(tour, origin)
            wake(tour, destination)


@inner_kernel
def load(problem: Problem, tour: Tour, cities: Ints, cars: Ints) -> None:
    """Become the given tour. Costs are looked up only between the first and the last city that differ."""
    n = len(tour.place)
    low, high = 1, n - 1
    while low < n and tour.city[low] == cities[low]:
        low += 1
    while high >= low and tour.city[high] == cities[high]:
        high -= 1
    for p in range(low, high + 1):
        tour.city[p] = cities[p]
        tour.place[cities[p]] = p
    for side in range(len(tour.driven)):
        for car in range(len(problem.travel)):
            driven, travel = tour.driven[side, car], problem.travel[car]
            total, before = driven[low - 1], driven[high + 1]
            for p in range(low - 1, high + 1):
                total += travel[cities[p + side], cities[p + 1 - side]]
                driven[p + 1] = total
            for p in range(high + 2, n + 1):
                driven[np.uint64(p)] += total - before

    rentals = cost = first = 0
    while first < n:
        car, last = cars[first], first
        driven = tour.driven[0, car]
        while last < n and cars[last] == car:
            tour.car[last], tour.rental[last] = car, rentals
            tour.leg[last] = driven[last + 1] - driven[last]
            last += 1
        cost += driven[last] - driven[first] + rental_fee(problem, car, cities[first], cities[last])
        tour.start[rentals] = first
        rentals += 1
        first = last
    tour.start[rentals], tour.rental[n] = n, rentals
    tour.now.rentals, tour.now.cost = rentals, cost
    tour.now.work += 10 + (n + (high - low) * len(problem.travel)) // 8


@inline_kernel
def copy(source: Ints, target: Ints) -> None:
    for p in range(len(source)):
        target[p] = source[p]

"""Random changes to the draft, which starts as a copy of the tour. They may break the contract."""

from cars_mip.heuristics.search.contracts import IMPOSSIBLE
from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.heuristics.search.tour import Tour, draw, rental_fee, variable
from cars_mip.runtime.jit import inner_kernel

BRIDGE_SPAN = 10


@inner_kernel
def _reverse(values: Ints, low: int, high: int) -> None:
    while low < high:
        values[low], values[high] = values[high], values[low]
        low, high = low + 1, high - 1


@inner_kernel
def double_bridge(tour: Tour) -> None:
    """Put three short, adjacent runs of cities in the opposite order, which no single chain undoes."""
    n, now, cities = tour.now.legs, tour.now, tour.draft_city
    first = 1 + draw(now, n - 1)
    end = first
    for _ in range(3):
        low, end = end, min(n, end + 1 + draw(now, variable(BRIDGE_SPAN)))
        _reverse(cities, low, end - 1)
    _reverse(cities, first, end - 1)


@inner_kernel
def shake_rentals(problem: Problem, tour: Tour) -> None:
    """Change the order or the direction of the rentals, their cars or their switch cities."""
    n, now, cities, cars = tour.now.legs, tour.now, tour.draft_city, tour.draft_car
    r, other = draw(now, now.rentals), draw(now, now.rentals)
    first, end = tour.start[r], tour.start[r + 1]
    low, high = tour.start[min(r, other)], tour.start[max(r, other) + 1]
    kind = draw(now, variable(7))
    if kind < 2:
        # Drive a block of rentals backwards, and perhaps each of them forwards again.
        _reverse(cities, low + 1, high - 1)
        _reverse(cars, low, high - 1)
        for block in range(min(r, other), max(r, other) + 1):
            if kind and draw(now, variable(2)):
                _reverse(cities, low + high - tour.start[block + 1] + 1, low + high - tour.start[block] - 1)
    elif kind == 2:
        # Exchange two cars, one of which may be unused.
        old, new = cars[first], draw(now, len(problem.travel))
        for p in range(n):
            if not problem.repeat or first <= p < end:
                cars[p] = new if cars[p] == old else old if cars[p] == new else cars[p]
    elif kind == 3:
        # Give a rental, or its start or its end, to another car.
        car, cut = draw(now, len(problem.travel)), first + draw(now, end - first)
        part = draw(now, variable(3))
        low = cut if part == 1 else first
        high = cut + 1 if part == 2 else end
        for p in range(low, high):
            cars[p] = car
    elif kind == 4 or r == 0:
        # Enter a rental somewhere else along its path.
        cut = first + draw(now, end - first)
        _reverse(cities, first + 1, cut)
        _reverse(cities, cut + 1, end - 1)
        if draw(now, variable(2)):
            _reverse(cities, first + 1, end - 1)

    # Fees belong to a pair of cars, so a switch between other cars than before may want another city.
    chosen = first if kind > 4 else 0
    previous = variable(0)
    for p in range(1, n):
        if cars[p] != cars[p - 1]:
            q = tour.place[cities[p]]
            changed = tour.car[q] != cars[p] or tour.car[q - 1] != cars[p - 1]
            if p == chosen or (changed and draw(now, variable(4))):
                _move_switch(problem, tour, previous, p)
            previous = p


@inner_kernel
def _move_switch(problem: Problem, tour: Tour, previous: int, switch: int) -> None:
    """Of some random cities, switch in the one with the lowest fees, perhaps counting the way there."""
    n, now, cities, cars = tour.now.legs, tour.now, tour.draft_city, tour.draft_car
    end = switch + 1
    while end < n and cars[end] == cars[switch]:
        end += 1
    pick, least, detour = switch, IMPOSSIBLE, draw(now, variable(3))
    for _ in range(1 + draw(now, n) // 2):
        p = 1 + draw(now, n - 1)
        cost = rental_fee(problem, cars[switch - 1], cities[previous], cities[p])
        cost += rental_fee(problem, cars[switch], cities[p], cities[end])
        cost += problem.travel[cars[switch], cities[p], cities[switch]] * detour // 2
        if cost < least and p != switch:
            pick, least = p, cost
    if previous < pick < end and draw(now, variable(2)):
        _reverse(cities, min(pick, switch), max(pick, switch))
    else:
        cities[pick], cities[switch] = cities[switch], cities[pick]
    now.work += n // 4

"""Random changes to the draft, which starts as a copy of the tour. They may break the contract."""

from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.heuristics.search.tour import Tour, draw, rental_fee
from cars_mip.instances.jit import inner_kernel


@inner_kernel
def _reverse(values: Ints, low: int, high: int) -> None:
    while low < high:
        values[low], values[high] = values[high], values[low]
        low, high = low + 1, high - 1


@inner_kernel
def double_bridge(problem: Problem, tour: Tour, span: int) -> None:
    """Put three short, adjacent runs of cities in the opposite order, which no single chain undoes."""
    n, now, cities = len(tour.place), tour.now, tour.draft_city
    first = 1 + draw(now, n - 1)
    end = first
    for _ in range(3):
        low, end = end, min(n, end + 1 + draw(now, span))
        _reverse(cities, low, end - 1)
    _reverse(cities, first, end - 1)


@inner_kernel
def shake_rentals(problem: Problem, tour: Tour) -> None:
    """Change the order or the direction of the rentals, their cars or their switch cities."""
    n, now, cities, cars = len(tour.place), tour.now, tour.draft_city, tour.draft_car
    r, other = draw(now, now.rentals), draw(now, now.rentals)
    first, end = tour.start[r], tour.start[r + 1]
    low, high = tour.start[min(r, other)], tour.start[max(r, other) + 1]
    kind = draw(now, n - n + 8)
    if kind < 2:
        # Drive a block of rentals backwards, and perhaps each of them forwards again.
        _reverse(cities, low + 1, high - 1)
        _reverse(cars, low, high - 1)
        for block in range(min(r, other), max(r, other) + 1):
            if kind and draw(now, n) & 1:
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
        part = draw(now, n - n + 3)
        for p in range(cut if part == 1 else first, cut + 1 if part == 2 else end):
            cars[p] = car
    elif kind == 4 or r == 0:
        # Enter a rental somewhere else along its route.
        cut = first + draw(now, end - first)
        _reverse(cities, first + 1, cut)
        _reverse(cities, cut + 1, end - 1)
        if draw(now, n) & 1:
            _reverse(cities, first + 1, end - 1)
    else:
        # Switch cars in another city, more likely one with low fees.
        rented, pick, least = cities[tour.start[r - 1]], first, 2 * problem.penalty + 1
        for _ in range(1 + draw(now, n // 8 + 2)):
            p = 1 + draw(now, n - 1)
            fees = rental_fee(problem, cars[first - 1], rented, cities[p])
            fees += rental_fee(problem, cars[first], cities[p], cities[end])
            if fees < least and tour.start[tour.rental[p]] != p:
                pick, least = p, fees
        if kind == 5 and tour.start[r - 1] < pick < end:
            _reverse(cities, min(pick, first), max(pick, first))
        else:
            cities[pick], cities[first] = cities[first], cities[pick]

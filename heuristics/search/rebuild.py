"""Drafts by cheapest insertion: a whole new tour, or the present one with a few runs of cities taken out."""

from cars_mip.heuristics.search.contracts import IMPOSSIBLE
from cars_mip.heuristics.search.links import Links, join
from cars_mip.heuristics.search.problem import Problem
from cars_mip.heuristics.search.tour import NOWHERE, Tour, draw, leg_cost, rental_fee, variable
from cars_mip.runtime.jit import inner_kernel

#: Legs tried at random for each city of a new tour, whose candidates may all be missing still.
RANDOM_LEGS = 24
#: The most runs that one ruin takes out, and the most cities in each.
RUNS = 4
RUN_LENGTH = 10


@inner_kernel
def outline(problem: Problem, tour: Tour, links: Links) -> int:
    """Link only the switch cities of random rentals. List the other cities, and return their number."""
    n, cars, now = len(tour.place), len(problem.travel), tour.now
    rentals = min(cars, n)
    while rentals > 1 and not problem.every_car and draw(now, variable(5)) < 2:
        rentals -= 1
    for city in range(n):
        links.cities[city], links.to[city, 0] = city, NOWHERE
    links.cities[problem.base] = n - 1
    order = tour.draft_car
    for r in range(rentals):
        car, earlier = draw(now, cars), 0
        while earlier < r:
            car, earlier = (draw(now, cars), 0) if order[earlier] == car else (car, earlier + 1)
        order[r] = car
    missing, rented = n - 1, problem.base
    for r in range(rentals):
        car, dropped = order[r], problem.base
        if r < rentals - 1:
            pick, least = 0, IMPOSSIBLE
            for _ in range(1 + draw(now, n) // 2):
                other = draw(now, missing)
                fees = rental_fee(problem, car, rented, links.cities[other])
                fees += rental_fee(problem, order[r + 1], links.cities[other], problem.base)
                if fees < least:
                    pick, least = other, fees
            missing -= 1
            dropped, links.cities[pick] = links.cities[pick], links.cities[missing]
        join(links, rented, dropped, car)
        rented = dropped
    return missing


@inner_kernel
def ruin(problem: Problem, tour: Tour, links: Links) -> int:
    """Unlink runs of cities near a random one, but no switch. List them, and return their number."""
    n, now = tour.now.legs, tour.now
    city, missing = tour.city[draw(now, n)] if problem.selective else draw(now, n), 0
    if now.cost >= problem.penalty:
        # Go on to a closed road, if the tour uses one.
        for _ in range(n):
            p = tour.place[city]
            if leg_cost(tour.driven, tour.car[p], p) >= problem.penalty:
                break
            city = tour.city[p + 1]
    for _ in range(1 + draw(now, variable(RUNS))):
        length = 1 + draw(now, variable(RUN_LENGTH))
        first = tour.place[city] - draw(now, length)
        for p in range(max(first, 1), min(first + length, n)):
            gone = tour.city[p]
            if tour.start[tour.rental[p]] != p and links.to[gone, 0] != NOWHERE:
                join(links, links.to[gone, 1], links.to[gone, 0], tour.car[p])
                links.to[gone, 0], links.cities[missing] = NOWHERE, gone
                missing += 1
        near = problem.near[0, draw(now, len(problem.travel)), city, draw(now, problem.near.shape[3]), 0]
        city = city if tour.place[near] == NOWHERE else near
    return missing


@inner_kernel
def insert(problem: Problem, tour: Tour, links: Links, missing: int) -> None:
    """Put the listed cities back in random order, each into the cheapest leg at one of its candidates."""
    n, now, travel = len(tour.place), tour.now, problem.travel
    back, count = len(problem.near) - 1, problem.near.shape[3]
    random_legs = RANDOM_LEGS if 2 * missing > n else 2
    now.work += missing * (len(travel) * count + random_legs)
    while missing:
        pick = draw(now, missing)
        missing -= 1
        city, links.cities[pick] = links.cities[pick], links.cities[missing]
        best, least = problem.base, IMPOSSIBLE
        origin = problem.base
        for car in range(len(travel) + 1):
            at_candidates = car < len(travel)  # One more pass tries random legs.
            choices = 2 * count if at_candidates else random_legs
            for choice in range(choices):
                if at_candidates:
                    side = choice & 1
                    origin = problem.near[side * back, car, city, choice >> 1, 0]
                    if links.to[origin, 0] == NOWHERE or links.car[origin, 1 - side] != car:
                        continue
                    origin = origin if side else links.to[origin, 1]
                else:
                    other = draw(now, n)
                    if links.to[other, 0] != NOWHERE:
                        origin = other
                    else:
                        origin = links.to[origin if choice else best, 0]
                driver, destination = links.car[origin, 0], links.to[origin, 0]
                added = travel[driver, origin, city] + travel[driver, city, destination]
                added -= travel[driver, origin, destination]
                if added < least:
                    best, least = origin, added
        driver, destination = links.car[best, 0], links.to[best, 0]
        join(links, best, city, driver)
        join(links, city, destination, driver)

"""Gives the draft the best cars that it can have when they change only at a few likely cities."""

from typing import NamedTuple

import numpy as np

from cars_mip.heuristics.search.contracts import any_order, any_repetition, count_states, fixed_order
from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.heuristics.search.split import split
from cars_mip.heuristics.search.tour import NOWHERE, Tour, count_legs, draw
from cars_mip.runtime.jit import inner_kernel

#: Beyond this many cars, trying all their orders at once takes too long.
MAX_CARS_IN_ANY_ORDER = 6
#: About as many changes of car as the draft may propose, beyond one for each car or rental.
SPARE_STOPS = 12


class Palette(NamedTuple):
    #: The contract in full, and a quick form of it that keeps the order of the draft's cars.
    full_rules: Ints
    quick_rules: Ints
    #: By stop: its position, its city and the car that leaves it.
    position: Ints
    city: Ints
    car: Ints
    table: Ints
    #: By car: how many legs of the draft it drives, and their mean position.
    legs: Ints
    middle: Ints


def new_palette(problem: Problem) -> Palette:
    cars, cities = problem.travel.shape[:2]
    if problem.repeat:
        full = quick = any_repetition(cars)
    else:
        full = quick = fixed_order(cars, problem.every_car)
        if cars <= MAX_CARS_IN_ANY_ORDER:
            full = any_order(cars, problem.every_car)
    position, city, car = np.zeros((3, cities + 1), np.int64)
    table = np.zeros((2 * cars + count_states(full), cities + 1), np.int64)
    return Palette(full, quick, position, city, car, table, *np.zeros((2, cars), np.int64))


@inner_kernel
def repaint(problem: Problem, tour: Tour, palette: Palette, extra_stops: int) -> None:
    """Make the draft's cars obey the contract. With extra stops, at random, also try other car orders."""
    n, cars, now = count_legs(problem, tour.draft_city), len(problem.travel), tour.now
    cities, colours = tour.draft_city, tour.draft_car
    for car in range(cars):
        palette.legs[car] = palette.middle[car] = 0
    runs = used = 0
    for p in range(n):
        runs += p == 0 or colours[p] != colours[p - 1]
        used += palette.legs[colours[p]] == 0
        palette.legs[colours[p]] += 1
        palette.middle[colours[p]] += p
    if extra_stops == 0 and (problem.repeat or (runs == used and (used == cars or not problem.every_car))):
        return

    rules = palette.full_rules if extra_stops else palette.quick_rules
    if not problem.repeat:
        for car in range(cars):
            legs = palette.legs[car]
            palette.middle[car] = palette.middle[car] // legs if legs else draw(now, n)
            rank = car
            while rank and palette.middle[palette.quick_rules[rank - 1, 1]] > palette.middle[car]:
                palette.quick_rules[rank, 1] = palette.quick_rules[rank - 1, 1]
                rank -= 1
            palette.quick_rules[rank, 1] = car

    stops = 0
    for p in range(n):
        q = tour.place[cities[p]]
        if (
            p == 0
            or (q != NOWHERE and tour.start[tour.rental[q]] == q)
            or (colours[p] != colours[p - 1] and draw(now, runs) < now.rentals + SPARE_STOPS)
            or (extra_stops and draw(now, n) < extra_stops)
            or (problem.every_car and n - p <= cars - stops)
        ):
            palette.position[stops], palette.city[stops] = p, cities[p]
            for car in range(cars):
                palette.table[car, stops] = 0
            stops += 1
        for car in range(cars):
            palette.table[car, stops - 1] += problem.travel[car, cities[p], cities[p + 1]]
    palette.position[stops], palette.city[stops] = n, problem.base
    visited = palette.city[: stops + 1]
    split(problem.fee, problem.rental_allowed, problem.penalty, rules, visited, palette.table, palette.car)
    for stop in range(stops):
        for p in range(palette.position[stop], palette.position[stop + 1]):
            colours[p] = palette.car[stop]
    now.work += (n * cars + stops * stops * (cars + len(rules) // 4) + stops * len(rules) * 2) // 6

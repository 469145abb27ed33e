from collections import Counter

import numpy as np

from cars_mip.heuristics.paper.arrays import blank_solution, frozen
from cars_mip.heuristics.paper.construct import draw_drop_city, grasp_trip, nearest_neighbour_trip

# Six cities on a line, one unit apart, and three cars that cost the same.
LINE = frozen(np.tile(abs(np.arange(6)[:, None] - np.arange(6)), (3, 1, 1)))


def ring(*tour):
    following = np.empty(len(tour), dtype=np.int64)
    following[list(tour)] = np.roll(tour, -1)
    return following


def test_ma_drives_to_the_nearest_city_until_it_meets_the_destination():
    tour, cars = blank_solution(6, 2)
    # The destinations are the first of 0, 1, 3, 4, 5 and then the second of 3, 4, 5.
    nearest_neighbour_trip(LINE, tour, cars, np.array([2, 0, 1]), np.array([0.0, 0.5, 0.0]))
    assert (tour.tolist(), cars.tolist()) == ([2, 1, 0, 3, 4, 5, 2], [2, 2, 0, 0, 1, 1])


def test_gvnd_follows_each_cars_tour_and_skips_what_is_visited():
    fee = np.full((3, 6, 6), 9)
    fee[1, 0, 2] = fee[0, 2, 5] = 1
    rings = np.array([ring(0, 4, 2, 1, 3, 5), ring(2, 4, 0, 5, 3, 1), ring(0, 5, 1, 3, 2, 4)])
    tour, cars = blank_solution(6, 0)
    grasp_trip(LINE, frozen(fee), rings, tour, cars, np.array([1, 0, 2]), 0.0, np.zeros(3))
    # The last car goes by nearest neighbour, to 3 before 1.
    assert (tour.tolist(), cars.tolist()) == ([0, 4, 2, 5, 3, 1, 0], [1, 1, 0, 2, 2, 2])


def test_the_roulette_draws_the_cheapest_unvisited_cities_by_inverse_fee():
    fees = frozen(np.array([0, 90, 30, 1, 10, 80, 70, 60, 50, 40]))
    visited = np.isin(np.arange(10), [0, 3])
    drawn = Counter(draw_drop_city(fees, visited, 0.25, (draw + 0.5) / 100) for draw in range(100))
    assert drawn == {4: 75, 2: 25}

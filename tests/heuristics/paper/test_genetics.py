import numpy as np
import pytest

from cars_mip.heuristics.paper.arrays import Individual
from cars_mip.heuristics.paper.genetics import cross, mutate, repair_cars
from cars_mip.heuristics.paper.ma import select_parents
from cars_mip.instances import Solution


@pytest.mark.parametrize("missing", [(2, 7), (7, 2)])
def test_the_papers_crossover_example(missing):
    # Before its repair, the child is [0 3 1 8 10 1 9 4 5 10 6] with cars [1 1 1 2 3 3 2 2 2 2 3].
    tour, cars = np.array([0, 3, 1, 8, 10, 2, 7, 9, 4, 5, 6, 0]), np.array([1, 1, 1, 2, 3, 3, 3, 3, 3, 3, 3])
    other = np.array([0, 2, 3, 7, 8, 1, 9, 4, 5, 10, 6, 0]), np.array([3, 3, 3, 3, 3, 3, 2, 2, 2, 2, 1])
    cross(tour, cars, *other, 5, 10, np.array([0, 1, missing[0], 3, 4, 5, 6, missing[1], 8, 9, 10]))
    assert tour.tolist() == [0, 3, 1, 8, 10, missing[0], 9, 4, 5, missing[1], 6, 0]
    assert cars.tolist() == [1, 1, 1, 2, 3, 3, 3, 3, 3, 3, 3]


def test_the_papers_mutation_example():
    # The paper counts cars from 1. Car 3 starts in the fifth city and car 4 in the last but one.
    cars = np.array([2, 2, 2, 5, 5, 5, 5, 5, 1, 1, 1]) - 1
    mutate(cars, np.array([0, 0, 4, 9, 0]), np.full(5, 3))
    assert (cars + 1).tolist() == [2, 2, 2, 5, 3, 3, 3, 3, 1, 4, 4]


def test_the_repair_of_the_row_that_the_paper_prints():
    cars = np.array([2, 2, 2, 5, 5, 3, 3, 5, 1, 4, 4])
    repair_cars(cars)
    assert cars.tolist() == [2, 2, 2, 5, 5, 3, 3, 3, 1, 4, 4]


def test_children_visit_each_city_once_and_rent_no_car_twice():
    rng = np.random.default_rng(0)
    for _ in range(300):
        n, k = int(rng.integers(2, 12)), int(rng.integers(1, 8))
        (tour, cars), other = (
            (
                np.array([0, *rng.permutation(n - 1) + 1, 0]),
                rng.permutation(k)[np.sort(rng.integers(0, k, n))],
            )
            for _ in range(2)
        )
        cross(tour, cars, *other, *sorted(rng.integers(1, n + 1, 2).tolist()), rng.permutation(n))
        mutate(cars, rng.integers(0, n, k), rng.integers(1, n, k))
        assert tour[0] == tour[-1] == 0
        assert sorted(tour[:-1]) == list(range(n))
        assert len(Solution(tour[:-1], cars).rentals) == len(set(cars))


def test_parents_differ_and_are_drawn_by_inverse_cost():
    rng = np.random.default_rng(0)
    population = [Individual(cost, None, None) for cost in (100, 200, 400)]
    dads, moms = np.array([select_parents(population, rng) for _ in range(5000)]).T
    assert (dads != moms).all()
    assert np.bincount(dads) / 5000 == pytest.approx([4 / 7, 2 / 7, 1 / 7], abs=0.02)

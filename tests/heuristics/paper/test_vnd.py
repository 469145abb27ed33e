"""Each neighbourhood must find the saving that trying all its moves in the evaluator finds."""

from itertools import combinations

import numpy as np
import pytest

from cars_mip.heuristics.paper.arrays import frozen
from cars_mip.heuristics.paper.costs import penalised_costs, penalty_for
from cars_mip.heuristics.paper.vnd import descend, insert_car, invert, price, shift
from cars_mip.instances import Instance, Solution, evaluate


def cases():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        n, k = int(rng.integers(2, 12)), int(rng.integers(1, 6))
        top = int(rng.choice([3, 100, 10**9]))
        fee = rng.integers(0, top * int(rng.choice([1, 5])), (k, n, n))
        tour = rng.permutation(n)
        instance = Instance(rng.integers(0, top, (k, n, n)), fee, base=int(tour[0]))
        cars = rng.permutation(k)[np.sort(rng.integers(0, rng.integers(1, k + 1), n))]
        yield (
            instance,
            (frozen(instance.scaled_travel), frozen(instance.scaled_fee)),
            np.append(tour, tour[0]),
            cars,
        )


def cost(instance, tour, cars):
    evaluation = evaluate(instance, Solution(tour[:-1], cars))
    return evaluation.scaled_cost if evaluation.feasible else np.inf


def inversions(tour, cars):
    yield tour[::-1], cars[::-1]


def exchanges(tour, cars):
    for i, j in combinations(range(1, len(cars)), 2):
        if len(set(cars[i:j])) == 1:
            other = tour.copy()
            other[[i, j]] = tour[[j, i]]
            yield other, cars


def insertions(tour, cars, car):
    if car not in cars:
        for i, j in combinations(range(len(tour)), 2):
            other = cars.copy()
            other[i:j] = car
            yield tour, other


@pytest.mark.parametrize(
    ("move", "neighbours", "arguments"),
    [(invert, inversions, ()), (shift, exchanges, ()), (insert_car, insertions, (0,))],
    ids=["InvertSol", "Shift", "Insert&Saving"],
)
def test_a_neighbourhood_makes_its_best_move(move, neighbours, arguments):
    improved = 0
    for instance, costs, tour, cars in cases():
        before = cost(instance, tour, cars)
        best = min([before, *(cost(instance, *other) for other in neighbours(tour, cars, *arguments))])
        assert move(*costs, tour, cars, *arguments) == before - best
        assert cost(instance, tour, cars) == price(*costs, tour, cars) == best
        improved += best < before
    assert improved > 30


@pytest.mark.parametrize(
    ("move", "neighbours", "arguments"),
    [(invert, inversions, ()), (shift, exchanges, ()), (insert_car, insertions, (0,))],
    ids=["InvertSol", "Shift", "Insert&Saving"],
)
def test_a_neighbourhood_makes_its_best_feasible_move(move, neighbours, arguments):
    rng, mended = np.random.default_rng(0), 0
    for free, _, tour, cars in cases():
        roads, allowed = rng.random((2, *free.travel.shape)) > 0.1
        instance = Instance(free.travel, free.fee, road_open=roads, rental_allowed=allowed, base=free.base)
        costs = penalised_costs(instance, bool)[:2]
        before, priced = cost(instance, tour, cars), price(*costs, tour, cars)
        best = min([before, *(cost(instance, *other) for other in neighbours(tour, cars, *arguments))])
        saving = move(*costs, tour, cars, *arguments)
        assert price(*costs, tour, cars) == priced - saving
        assert cost(instance, tour, cars) == best
        assert priced - saving >= penalty_for(len(cars)) if best == np.inf else priced - saving == best
        mended += best < before == np.inf
    assert mended > 5


def test_the_descent_ends_where_no_neighbour_is_cheaper():
    for instance, costs, tour, cars in cases():
        assert descend(*costs, tour, cars, np.arange(instance.num_cars), 1000)
        neighbours = [*inversions(tour, cars), *exchanges(tour, cars)]
        for car in range(instance.num_cars):
            neighbours += insertions(tour, cars, car)
        assert cost(instance, tour, cars) <= min(cost(instance, *other) for other in neighbours) < np.inf


def test_a_descent_in_single_steps_ends_in_the_same_place():
    for instance, costs, tour, cars in cases():
        order, stepped = np.arange(instance.num_cars), (tour.copy(), cars.copy())
        descend(*costs, tour, cars, order, 1000)
        while not descend(*costs, *stepped, order, 1):
            pass
        assert Solution(*stepped) == Solution(tour, cars)

import subprocess
import sys

import numpy as np
import pytest

from cars_mip.heuristics import assign_cars
from cars_mip.heuristics.search import assignment
from cars_mip.instances import InputError, Instance, evaluate
from tests.support import CONTRACTS, cheapest_cars, random_instance


def random_route(instance, seed):
    others = [city for city in range(instance.num_cities) if city != instance.base]
    return [instance.base, *np.random.default_rng(seed).permutation(others).tolist()]


def cost_of(instance, solution):
    return None if solution is None else evaluate(instance, solution).scaled_cost


def test_agrees_with_brute_force():
    feasible = 0
    for seed in range(700):
        instance = random_instance(seed, max_cities=8, max_cars=5)
        route = random_route(instance, seed)
        solution = assign_cars(instance, route)
        assert cost_of(instance, solution) == cheapest_cars(instance, route), seed
        assert solution is None or list(solution.tour) == route
        feasible += solution is not None
    assert 300 < feasible < 650


def test_order_search_is_feasible_and_nearly_always_right(monkeypatch):
    monkeypatch.setattr(assignment, "is_exact", lambda instance: False)
    right = 0
    for seed in range(300):
        instance = random_instance(seed, max_cities=8, max_cars=5)
        route = random_route(instance, seed)
        solution = assign_cars(instance, route)
        assert solution is None or evaluate(instance, solution).feasible
        right += cost_of(instance, solution) == cheapest_cars(instance, route)
    assert right >= 280


@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.parametrize("cars", [12, 30])
def test_finds_the_planted_cars_among_many(cars, contract):
    cities, rng = 2 * cars, np.random.default_rng(cars)
    planted = np.repeat(rng.permutation(cars), 2)
    travel = rng.integers(50, 100, (cars, cities, cities))
    travel[planted, np.arange(cities), (np.arange(cities) + 1) % cities] = 1
    instance = Instance(travel, np.ones_like(travel), contract=contract)
    assert assign_cars(instance, range(cities)).cars == tuple(planted)


def test_huge_costs_are_told_apart_by_one():
    travel = np.full((2, 3, 3), 2**50)
    travel[1, 1, 2] -= 1
    instance = Instance(travel, np.zeros_like(travel))
    assert cost_of(instance, assign_cars(instance, [0, 1, 2])) == 3 * 2**50 - 1


@pytest.mark.parametrize(
    ("tour", "message"),
    [
        ([], "never visits city 0"),
        ([0, 1], "never visits city 2"),
        ([0, 1, 2, 0], "city 0 twice"),
        ([0, 1, 3], "names city 3"),
        ([0, 1, -1], "names city -1"),
        ([1, 0, 2], "base is city 0"),
        ([0, 1, 2.5], "whole numbers"),
    ],
)
def test_refuses_what_is_no_tour(tour, message):
    with pytest.raises(InputError, match=message):
        assign_cars(Instance(np.ones((2, 3, 3), int), np.ones((2, 3, 3), int)), tour)


def test_import_does_not_load_numba():
    code = "import sys, cars_mip.heuristics; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

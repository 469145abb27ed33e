"""The faults that the repair sees must be the evaluator's, and its moves must keep a solution well formed."""

from itertools import combinations

import numpy as np

from cars_mip.heuristics.paper import reroute
from cars_mip.heuristics.paper.costs import penalised_costs
from cars_mip.heuristics.paper.repair import Repair
from cars_mip.instances import Instance, Solution, evaluate, generate
from tests.support import random_instance


def test_a_solution_is_broken_when_the_evaluator_says_so_and_is_otherwise_left_alone():
    mended = sound = 0
    for seed in range(300):
        instance, rng = random_instance(seed, max_cities=10), np.random.default_rng(seed)
        n, k, base = instance.num_cities, instance.num_cars, instance.base
        tour = np.array([base, *rng.permutation(np.delete(np.arange(n), base)), base])
        cars = rng.permutation(k)[np.sort(rng.integers(0, k, n))]
        repair, before = Repair(instance, penalised_costs(instance, bool), rng), Solution(tour[:-1], cars)
        broken = repair.is_broken(tour, cars)
        assert broken != evaluate(instance, before).feasible

        repair.mend(tour, cars, bool)
        after = Solution(tour[:-1], cars)
        assert (tour[0], tour[-1], sorted(after.tour)) == (base, base, list(range(n)))
        assert repair.is_broken(tour, cars) != evaluate(instance, after).feasible
        assert broken or after == before
        sound += not broken
        mended += broken and not repair.is_broken(tour, cars)
    assert sound > 30
    assert mended > 150


def test_a_construction_starts_and_ends_with_cars_that_the_base_allows():
    allowed = np.ones((4, 3, 3), bool)
    allowed[[0, 1], 2, :] = allowed[[0, 3], :, 2] = False
    instance = Instance(*np.ones((2, 4, 3, 3)), rental_allowed=allowed, base=2)
    repair = Repair(instance, penalised_costs(instance, bool), None)
    assert repair.fit_to_base(np.array([0, 1, 2, 3])).tolist() == [2, 3, 0, 1]
    assert repair.fit_to_base(np.array([3, 0, 1, 2])).tolist() == [3, 0, 1, 2]


def test_with_one_car_and_symmetric_travel_the_saving_at_the_cuts_is_exact():
    instance = generate(8, 1)
    tour, cars, moved = np.array([*range(8), 0]), np.zeros(8, int), np.empty(9, int)
    reversals = [(first, 0, last) for first, last in combinations(range(1, 9), 2)]
    for cuts in [*reversals, *combinations(range(1, 9), 3)]:
        reroute._rearrange.py_func(tour, moved, *cuts)
        before, after = (evaluate(instance, Solution(stops[:-1], cars)) for stops in (tour, moved))
        assert after.feasible
        saving = reroute._saving_at_cuts.py_func(instance.scaled_travel, tour, cars, *cuts)
        assert saving == before.scaled_cost - after.scaled_cost

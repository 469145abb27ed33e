import math
from itertools import islice, permutations

import numpy as np
import pytest

from cars_mip.heuristics.search import anneal
from cars_mip.heuristics.search.params import SearchParams
from cars_mip.heuristics.search.pool import ANNEAL, COOLED, EMPTY, tasks
from cars_mip.heuristics.search.run import run_search
from cars_mip.heuristics.search.set_up import build_problem
from cars_mip.heuristics.search.skeleton import Skeletons
from cars_mip.heuristics.search.worker import Searcher
from cars_mip.instances import Instance, Solution, evaluate, generate
from cars_mip.runtime.tracker import Tracker
from tests.heuristics.search.test_moves import assert_priced_right, interpret
from tests.support import CONTRACTS

LIMITS = [{}, {"closed_share": 0.3, "rent_share": 0.5, "drop_share": 0.5}]


def problem_of(instance):
    *_, problem = build_problem(instance)
    return problem


def stored(pool, slot):
    return Solution(pool.city[slot, :-1], pool.car[slot, :-1])


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("fleet", [[1], [2, 0], [0, 1, 2]])
@pytest.mark.parametrize("cities", [4, 15])
def test_annealing_keeps_the_true_cost_after_each_visit(monkeypatch, cities, fleet, limits):
    interpret(monkeypatch)
    monkeypatch.setattr(anneal, "VISITS", 1)
    instance = generate(cities, 3, base=2, **limits)
    problem = problem_of(instance)
    worker, skeletons = Searcher(problem, 0), Skeletons(problem, np.random.default_rng(0))
    pool, seen = worker._pool, set()
    start = skeletons.flesh_out(skeletons.best_for(fleet, 1))
    pool.city[COOLED], pool.car[COOLED, :-1], pool.cost[COOLED] = start
    for heat in np.linspace(30, 0, 80) * anneal.DEGREES:
        assert_priced_right(instance, problem, stored(pool, COOLED), pool.cost[COOLED])
        seen.add(tuple(pool.city[COOLED]))
        with np.errstate(over="ignore"):  # the random generator wraps around
            assert worker.run(tasks(ANNEAL, COOLED, COOLED, heat), 1) == 1
    assert cities == 4 or len(seen) > 10


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("contract", CONTRACTS)
def test_cooling_keeps_true_costs_from_one_field_to_the_next(contract, limits):
    params = SearchParams(sweeps=100, region_sweeps=50, first_field=4, reheated_in_vain=1)
    instance = generate(100, 3, contract=contract, base=7, **limits)
    problem = problem_of(instance)
    worker = Searcher(problem, 0, params=params)
    pool, line = worker._pool, worker._schedule.cooling
    for batch in islice(line.batches(), 2000):
        assert worker.run(batch, EMPTY) == len(batch)
        assert_priced_right(instance, problem, stored(pool, batch[0, 1]), pool.cost[batch[0, 1]])
        if pool.cost[COOLED + 4] < EMPTY:
            break
    assert pool.cost[COOLED + 4] < EMPTY and line.record < problem.penalty


def test_a_skeleton_has_the_least_fees_if_travel_is_all_alike():
    rng = np.random.default_rng(0)
    rent, drop = rng.integers(1, 1000, (2, 3, 30))
    instance = Instance(np.ones((3, 30, 30), np.int64), rent[:, :, None] + drop[:, None])
    skeletons, fee = Skeletons(problem_of(instance), rng), instance.scaled_fee
    cities, cars, cost = skeletons.flesh_out(skeletons.best_for([0, 1, 2], 0))
    least = min(
        fee[a, 0, i] + fee[b, i, j] + fee[c, j, 0]
        for a, b, c in permutations(range(3))
        for i, j in permutations(range(1, 30), 2)
    )
    assert cost == evaluate(instance, Solution(cities[:-1], cars)).scaled_cost == 30 + least


def test_cooling_beats_breeding_on_many_cities_and_can_be_repeated():
    instance = generate(500, 5, seed=2)
    first, again, breeding = trackers = [Tracker(instance) for _ in range(3)]
    for tracker, cities in zip(trackers, (100, 100, math.inf), strict=True):
        run_search(
            instance, tracker, 0, iterations=1200, params=SearchParams(head_start=0, annealed_cities=cities)
        )
    assert first.best == again.best and first.upper < breeding.upper

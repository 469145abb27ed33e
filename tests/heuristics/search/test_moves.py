"""The kernels run here as plain Python, so that each move can be watched and each index is checked."""

import sys
from collections import Counter

import numpy as np
import pytest

from cars_mip.heuristics.search import chain, choice, evolve, moves, transfers
from cars_mip.heuristics.search.pool import tour_in
from cars_mip.heuristics.search.set_up import build_problem
from cars_mip.heuristics.search.worker import Searcher
from cars_mip.instances import Solution, evaluate, generate
from cars_mip.instances.rules.quota import Quota
from cars_mip.runtime.tracker import Tracker
from tests.support import CONTRACTS, random_instance, with_random_quota


def interpret(monkeypatch):
    for name, module in list(sys.modules.items()):
        if name.startswith("cars_mip.heuristics.search."):
            for attribute, value in list(vars(module).items()):
                if hasattr(value, "py_func"):
                    monkeypatch.setattr(module, attribute, value.py_func)


def search(instance, seed, iterations):
    *_, problem = build_problem(instance)
    worker, tracker = Searcher(problem, seed, limit=iterations), Tracker(instance)
    with np.errstate(over="ignore"):  # the random generator wraps around
        while not worker.finished:
            worker.step(tracker)
    return tracker.best, worker.moves


def outcome(tour, move):
    """The solution that a move describes, worked out without the kernels."""
    shape, cities = move.shape, []
    for first, last in zip(shape.first[: shape.pieces], shape.last[: shape.pieces], strict=True):
        step = 1 if first <= last else -1
        cities += [tour.city[p] for p in range(first, last + step, step)]
    assert cities[-1] == cities[0]
    lengths = np.diff(move.start[: shape.rentals + 1])
    assert lengths.min() > 0
    return Solution(cities[:-1], np.repeat(move.car[: shape.rentals], lengths))


def assert_priced_right(instance, problem, solution, cost):
    evaluation = evaluate(instance, solution)
    # A kick may leave a tour short of its quota, until the moves that add cities have mended that.
    violations = [text for text in evaluation.violations if "short of the quota" not in text]
    if cost < problem.penalty:
        assert not violations
        assert evaluation.scaled_cost == cost
    else:
        assert violations
        assert all("closed" in text or "cannot be" in text for text in violations)


@pytest.mark.parametrize("quota", [False, True])
def test_every_move_costs_what_the_evaluator_says(monkeypatch, quota):
    interpret(monkeypatch)
    priced, found, changes, promised = Counter(), Counter(), Counter(), []

    def watch_price(module):
        def price(problem, tour, move):
            cost = moves.price(problem, tour, move)
            assert_priced_right(instance, problem, outcome(tour, move), cost)
            priced[module, int(move.shape.pieces)] += 1
            return cost

        monkeypatch.setattr(module, "price", price)

    def watch_finder(name):
        finder = getattr(evolve, name)

        def find(problem, tour, move, *rest):
            cost = finder(problem, tour, move, *rest)
            if cost < tour.now.cost:
                promised[:] = outcome(tour, move), cost
                assert_priced_right(instance, problem, *promised)
                found[name, problem.symmetric, instance.contract] += 1
            return cost

        monkeypatch.setattr(evolve, name, find)

    def find_choice(problem, tour, move, room):
        before = tour_in(tour.city, tour.car)[0]
        if not choice.find_choice(problem, tour, move, room):
            return False
        promised[:] = outcome(tour, move), moves.price(problem, tour, move)
        assert_priced_right(instance, problem, *promised)
        had, has = (instance.rules.get(Quota).collected(cities) for cities in (before, promised[0].tour))
        least = instance.rules.get(Quota).least
        assert has > had if had < least else has >= least and promised[1] < tour.now.cost
        changes[len(promised[0].tour) - len(before), had < least] += 1
        return True

    def make(problem, tour, move):
        moves.make(problem, tour, move)
        assert [Solution(*tour_in(tour.city, tour.car)), tour.now.cost] == promised

    def load(problem, tour, cities, cars):
        moves.load(problem, tour, cities, cars)
        assert_priced_right(instance, problem, Solution(*tour_in(cities, cars)), tour.now.cost)

    for module in (chain, choice, transfers):
        watch_price(module)
    for name in ("find_chain", "find_switch", "find_transfer"):
        watch_finder(name)
    monkeypatch.setattr(evolve, "find_choice", find_choice)
    monkeypatch.setattr(evolve, "make", make)
    monkeypatch.setattr(evolve, "load", load)

    instances = [random_instance(seed, max_cities=11) for seed in range(25)] + [
        generate(12, 3, contract=contract, asymmetric=asymmetric, closed_share=0.2, drop_share=0.8, base=4)
        for contract in CONTRACTS
        for asymmetric in (False, True)
    ]
    if quota:
        instances = [with_random_quota(instance, seed) for seed, instance in enumerate(instances)]
    for seed, instance in enumerate(instances):
        if instance.contract != "exactly-once" or instance.num_cars <= instance.num_cities:
            search(instance, seed, 16 if instance.num_cities == 12 else 4)

    assert set(changes) == ({(-1, False), (0, False), (1, False), (1, True)} if quota else set())
    assert len(found) >= (12 if quota else 3 * 2 * 3)
    assert {(chain, pieces) for pieces in (3, 4, 5)} <= set(priced)
    assert {(transfers, pieces) for pieces in (1, 3, 4, 5)} <= set(priced)


@pytest.mark.parametrize("asymmetric", [False, True])
def test_compiled_kernels_do_what_the_interpreted_ones_do(monkeypatch, asymmetric):
    instance = generate(14, 3, asymmetric=asymmetric, rent_share=0.8, base=5)
    compiled = search(instance, 0, 60)
    interpret(monkeypatch)
    assert search(instance, 0, 60) == compiled

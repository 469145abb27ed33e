import threading

import numpy as np
import pytest

from cars_mip.heuristics.search.evolve import advance
from cars_mip.heuristics.search.pool import ELITE, EMPTY, tour_in
from cars_mip.heuristics.search.run import Search, run_search, warm_up
from cars_mip.heuristics.search.split import split
from cars_mip.heuristics.search.worker import Searcher
from cars_mip.instances import Instance, Solution, evaluate, generate, read
from cars_mip.runtime.tracker import Tracker
from tests.support import CONTRACTS, brute_force, carslib, random_instance, with_random_quota


def search(instance, iterations, seed=0, threads=1):
    tracker = Tracker(instance)
    run_search(instance, tracker, seed, threads=threads, iterations=iterations)
    return tracker


def planted(cities, cars, symmetric):
    """An instance with one tour far cheaper than the rest, and that tour."""
    rng = np.random.default_rng(cities)
    tour, drivers = rng.permutation(cities), np.arange(cities) * cars // cities
    travel = rng.integers(100, 200, (cars, cities, cities))
    travel[drivers, tour, np.roll(tour, -1)] = 1
    if symmetric:
        travel = np.minimum(travel, travel.transpose(0, 2, 1))
    return Instance(travel, np.ones_like(travel), base=int(tour[0])), Solution(tour, drivers)


@pytest.mark.parametrize("quota", [False, True])
def test_finds_the_optimum_of_small_instances_or_nothing_if_there_is_none(quota):
    infeasible = 0
    for seed in range(200):
        instance = random_instance(seed, max_cities=6)
        instance = with_random_quota(instance, seed) if quota else instance
        tracker = search(instance, 1500, seed)
        assert tracker.upper == brute_force(instance), seed
        assert tracker.lower is None and tracker.infeasible is None
        infeasible += tracker.upper is None
    assert 0 < infeasible < 100


@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.parametrize("asymmetric", [False, True])
@pytest.mark.parametrize("cars", [1, 4, 12])
@pytest.mark.parametrize("quota", [None, "30%", "80%"])
def test_every_stored_tour_has_its_true_cost(cars, asymmetric, contract, quota):
    instance = generate(40, cars, asymmetric=asymmetric, contract=contract, base=7)
    if quota:
        rules = {"bonus": np.arange(40) % 9, "quota": quota, "required": [9, 20]}
        instance = Instance(instance.scaled_travel, instance.scaled_fee, contract=contract, base=7, **rules)
    stepper, tracker = Search(instance, 1), Tracker(instance)
    while stepper.worker is None or stepper.worker.iterations < 1000:
        stepper.step(tracker)
    pool = stepper.worker._pool
    for slot in np.flatnonzero(pool.cost < EMPTY):
        evaluation = evaluate(instance, Solution(*tour_in(pool.city[slot], pool.car[slot])))
        assert evaluation.feasible and evaluation.scaled_cost == pool.cost[slot]
    assert tracker.upper == pool.cost.min()


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("cars", [1, 3, 12])
def test_finds_a_planted_tour(cars, symmetric):
    instance, solution = planted(36, cars, symmetric)
    assert search(instance, 8000).upper == evaluate(instance, solution).scaled_cost


@pytest.mark.parametrize("asymmetric", [False, True])
def test_finds_a_tour_on_few_roads(asymmetric):
    instance = generate(60, 3, closed_share=0.9, rent_share=0.5, drop_share=0.5, asymmetric=asymmetric)
    assert search(instance, 1000).best is not None


def test_huge_costs_are_told_apart_by_one():
    small, solution = planted(20, 2, symmetric=True)
    huge = Instance(small.travel + 2**48, small.fee, base=small.base)
    assert search(huge, 2000).upper == evaluate(huge, solution).scaled_cost


@pytest.mark.parametrize(("name", "optimum"), [("BrasilNE50n", 608), ("BrasilNE50e", 756)])
def test_reaches_known_optima(name, optimum):
    assert search(read(carslib(f"{name}.car")), 20000).upper == optimum


@pytest.mark.parametrize("threads", [1, 3])
def test_same_seed_and_iterations_give_the_same_tour(threads):
    instance = generate(120, 4, euclidean=False)
    first, again, other = (search(instance, 600, seed, threads).best for seed in (1, 1, 2))
    assert first == again != other


def test_more_iterations_continue_the_same_run():
    instance = generate(80, 4)
    costs = [search(instance, iterations).upper for iterations in (1, 10, 100, 1000)]
    assert costs == sorted(costs, reverse=True) and costs[-1] < costs[0]


def test_threads_share_the_iterations(monkeypatch):
    workers, work = set(), Searcher.work
    monkeypatch.setattr(Searcher, "work", lambda self: (workers.add(self), work(self)))
    search(generate(20, 2), 100, threads=3)
    assert sorted(worker.iterations for worker in workers) == [33, 33, 34]


def test_all_threads_work_until_stopped(monkeypatch):
    instance = generate(20, 2)
    tracker, threads, work = Tracker(instance, 60), set(), Searcher.work

    def watched(self):
        work(self)
        threads.add(threading.get_ident())
        if len(threads) == 3:
            tracker.stop()

    monkeypatch.setattr(Searcher, "work", watched)
    run_search(instance, tracker, 0, threads=3)
    assert len(threads) == 3 and tracker.best is not None


def test_an_error_in_one_thread_ends_the_run(monkeypatch):
    def work(self):
        if threading.current_thread() is not threading.main_thread():
            raise MemoryError

    monkeypatch.setattr(Searcher, "work", work)
    instance = generate(20, 2)
    with pytest.raises(MemoryError):
        run_search(instance, Tracker(instance), 0, threads=2)


def test_does_nothing_without_time():
    instance = generate(20, 2)
    tracker = Tracker(instance, 0)
    run_search(instance, tracker, 0)
    assert tracker.best is None


def test_improves_a_start_solution():
    instance, solution = planted(200, 8, symmetric=False)
    start = list(solution.tour)
    start[10], start[11] = start[11], start[10]
    tracker = Tracker(instance)
    tracker.offer(start, solution.cars)
    run_search(instance, tracker, 0, iterations=1)
    assert tracker.best == solution
    assert search(instance, 1).best != solution


@pytest.mark.parametrize("symmetric", [True, False])
def test_rounds_a_suggestion(symmetric):
    instance, solution = planted(200, 8, symmetric)
    origins, destinations = np.array(solution.tour), np.roll(solution.tour, -1)
    if symmetric:
        origins, destinations = np.sort([origins, destinations], axis=0)
    stepper, tracker = Search(instance, 0), Tracker(instance)
    stepper.suggest(solution.cars[3:], origins[3:], destinations[3:], np.full(197, 0.6))
    while stepper.worker is None or not stepper.worker.iterations:
        stepper.step(tracker)
    assert tracker.upper == evaluate(instance, solution).scaled_cost


def test_any_suggestion_or_guide_is_harmless():
    for seed in range(60):
        instance, rng = random_instance(seed, max_cities=15), np.random.default_rng(seed)
        stepper, tracker = Search(instance, seed), Tracker(instance)
        for size in (0, 5, 60):
            cars, (origins, destinations) = (
                rng.integers(instance.num_cars, size=size),
                rng.integers(instance.num_cities, size=(2, size)),
            )
            stepper.suggest(cars, origins, destinations, rng.random(size))
            stepper.guide(rng.choice([0, 1, np.inf], instance.scaled_travel.shape))
            stepper.step(tracker)
        while stepper.worker is None:
            stepper.step(tracker)
        pool = stepper.worker._pool
        for slot in np.flatnonzero(pool.cost < EMPTY):
            assert sorted(pool.city[slot, :-1]) == list(range(instance.num_cities))
            assert pool.city[slot, 0] == pool.city[slot, -1] == instance.base


def test_a_guide_chooses_the_candidates():
    instance = generate(40, 2)
    reduced_costs = np.full(instance.scaled_travel.shape, np.inf)
    farthest = instance.scaled_travel[1, 5].argmax()
    reduced_costs[1, farthest, 5] = 0
    stepper, tracker = Search(instance, 0), Tracker(instance)
    stepper.guide(reduced_costs)
    for _ in range(10):
        stepper.step(tracker)
    near = stepper._problem.near[0, :, 5, :, 0]
    assert farthest in near[1] and 5 not in near


def test_each_kernel_is_compiled_once():
    warm_up()
    for seed in range(20):
        search(random_instance(seed), 5)
    assert len(advance.signatures) == 1 and len(split.signatures) <= 1


def test_tours_from_points_are_bred_with_each_other_and_stay_priced_right():
    instance = generate(40, 3, seed=2)
    stepper, tracker, rng = Search(instance, seed=0), Tracker(instance), np.random.default_rng(0)
    for _ in range(40):
        stepper.suggest(*(rng.integers(most, size=120) for most in (3, 40, 40)), rng.random(120))
        stepper.step(tracker)
    pool = stepper.worker._pool
    members = [slot for slot in range(ELITE, len(pool.cost)) if pool.cost[slot] < EMPTY]
    assert len(members) > 1
    for slot in members:
        solution = Solution(*tour_in(pool.city[slot], pool.car[slot]))
        assert evaluate(instance, solution).scaled_cost == pool.cost[slot] >= tracker.upper

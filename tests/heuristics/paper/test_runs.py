"""GVND and MA from end to end."""

from dataclasses import replace

import numpy as np
import pytest

from cars_mip.heuristics.paper import (
    GvndParams,
    MaParams,
    construct,
    genetics,
    ma,
    repair,
    thinning,
    tsp_search,
    vnd,
)
from cars_mip.heuristics.paper.costs import penalised_costs
from cars_mip.heuristics.paper.gvnd import CandidateList, run_gvnd
from cars_mip.heuristics.paper.run import Run
from cars_mip.heuristics.paper.warm import warm_up
from cars_mip.instances import Instance, Solution, generate, read
from cars_mip.instances.derived import with_rules
from cars_mip.instances.rules.side_rows import SideRows, side_rows
from cars_mip.runtime.tracker import Tracker
from tests.support import brute_force, carslib, random_instance, with_random_quota

QUICK = {
    "gvnd": (run_gvnd, GvndParams(restarts=10, tsp_seconds=0)),
    "ma": (ma.run_ma, MaParams(population=6, generations=4)),
}
both = pytest.mark.parametrize("method", QUICK)


def solve(method, instance, seed=0, tracker=None, params=None, **options):
    tracker = tracker or Tracker(instance)
    run, quick = QUICK[method]
    run(instance, tracker, params or quick, seed, **options)
    return tracker


def plain(n, k, top=1000, **options):
    return Instance(*np.random.default_rng(n).integers(0, top, (2, k, n, n)), **options)


@pytest.fixture
def descents(monkeypatch):
    """The individuals that the VND has returned: one for each restart, founder and child."""
    found, improve = [], Run.improve

    def recorded(run, tour, cars):
        found.append(improve(run, tour, cars))
        if len(found) == 1000:
            run.tracker.stop()
        return found[-1]

    monkeypatch.setattr(Run, "improve", recorded)
    return found


@both
def test_a_tour_is_found_where_there_is_one(method):
    solved = 0
    for seed in range(200):
        instance = random_instance(seed, max_cities=6, variants=seed % 8 > 0)
        tracker, optimum = solve(method, instance, seed), brute_force(instance)
        assert tracker.upper is None if optimum is None else tracker.upper >= optimum
        assert (tracker.lower, tracker.infeasible) == (None, None)
        solved += optimum is not None
    assert 150 < solved < 200


@both
@pytest.mark.parametrize(("n", "k"), [(2, 1), (2, 3), (3, 1), (3, 12), (20, 1), (20, 12)])
@pytest.mark.parametrize("contract", ["at-most-once", "repeat"])
def test_every_individual_is_feasible_at_its_price(method, n, k, contract, descents):
    instance = plain(n, k, base=n - 1, contract=contract)
    best = solve(method, instance).upper
    for cost, tour, cars in descents:
        check = Tracker(instance)
        assert check.offer(tour[:-1], cars)
        assert check.upper == cost >= best


@both
@pytest.mark.parametrize(
    "variants",
    [
        {"closed_share": 0.8},
        {"closed_share": 0.7, "asymmetric": True, "bonded": 0.5, "base": 7},
        {"contract": "exactly-once"},
        {"contract": "exactly-once", "rent_share": 0.2, "drop_share": 0.2},
        {"contract": "repeat", "rent_share": 0.3, "drop_share": 0.3, "closed_share": 0.5},
    ],
    ids=str,
)
def test_most_individuals_of_a_larger_variant_are_feasible_at_their_price(method, variants, descents):
    instance = generate(40, 5, **variants)
    best = solve(method, instance).upper
    feasible = 0
    for cost, tour, cars in descents:
        if (check := Tracker(instance)).offer(tour[:-1], cars):
            assert check.upper == cost >= best
            feasible += 1
    assert feasible > len(descents) / 2


@both
def test_under_a_quota_a_tour_is_nearly_always_found(method):
    solvable = found = optimal = 0
    for seed in range(150):
        instance = with_random_quota(random_instance(seed, max_cities=6), seed)
        tracker, optimum = solve(method, instance, seed), brute_force(instance)
        assert tracker.upper is None or tracker.upper >= optimum
        solvable += optimum is not None
        found += tracker.upper is not None
        optimal += optimum is not None and tracker.upper == optimum
    assert found >= 0.98 * solvable and optimal >= 0.6 * solvable


@both
@pytest.mark.parametrize("contract", ["at-most-once", "exactly-once", "repeat"])
@pytest.mark.parametrize("island", [[7], [3, 7, 8]])
def test_cities_that_no_road_reaches_are_left_out(method, contract, island):
    apart = np.isin(range(30), island)
    roads, bonus = np.tile(apart == apart[:, None], (3, 1, 1)), np.where(apart, 100, 1)
    instance = plain(30, 3, road_open=roads, contract=contract, bonus=bonus, quota=bonus[~apart].sum())
    assert sorted(solve(method, instance).best.tour) == np.flatnonzero(~apart).tolist()


def test_the_city_that_saves_most_for_its_bonus_is_dropped():
    # City 1 saves 20 for a bonus of 2, and city 2 saves 18 for a bonus of 1.
    out = np.array([0, 10, 9, 1])
    instance = Instance([out + out[:, None]], 0, bonus=[0, 2, 1, 5], quota=6)
    run = Run(instance, penalised_costs(instance, bool), Tracker(instance), 0, literal=False)
    assert run.offer(np.array([0, 1, 2, 3, 0]), np.zeros(4, np.int64)) == 22
    assert run.tracker.best.tour == (0, 1, 3)


@both
def test_a_car_is_rented_again_where_nothing_else_works(method):
    roads = np.zeros((2, 6, 6), bool)
    roads[[0, 1] * 3, range(6), np.roll(range(6), -1)] = True
    assert solve(method, plain(6, 2, road_open=roads, contract="repeat")).best.cars == (0, 1) * 3


@both
@pytest.mark.parametrize("n", [3, 100])
@pytest.mark.parametrize("open_share", [0, 0.7])
def test_the_largest_costs_do_not_overflow(method, n, open_share, descents):
    roads, allowed = np.random.default_rng(0).random((2, 3, n, n)) < open_share
    instance = plain(n, 3, top=2**52 // n, road_open=roads, rental_allowed=allowed)
    tracker = solve(
        method, instance, params=GvndParams(restarts=2, tsp_seconds=0.01) if method == "gvnd" else None
    )
    assert (tracker.best is not None) == (open_share > 0)
    assert all(0 < individual.cost <= 2**60 for individual in descents)


@both
def test_a_large_variant_is_not_even_copied_once_time_is_up(method, descents):
    instance = generate(200, 5, closed_share=0.1)
    assert solve(method, instance, tracker=Tracker(instance, 0)).best is None
    assert not descents


@both
def test_the_best_local_optimum_or_reverse_that_obeys_the_side_rows_is_kept(method, descents):
    free = generate(12, 3)
    solution = solve(method, free).best
    first_leg = ("drive", (solution.cars[0], *solution.tour[:2]))
    instance = with_rules(free, SideRows(side_rows("not that way", {first_leg: 1}, None, 0)))
    descents.clear()
    tracker, check = solve(method, instance), Tracker(instance)
    for _, tour, cars in descents:
        check.offer(tour[:-1], cars)
        check.offer(tour[:0:-1], cars[::-1])
    assert tracker.upper <= check.upper
    assert tracker.best != solution


@both
def test_a_run_ends_although_the_side_rows_refuse_every_tour(method):
    instance = with_rules(
        plain(8, 2), SideRows(side_rows("none", {("used", (0,)): 1, ("used", (1,)): 1}, None, 0))
    )
    assert solve(method, instance).best is None


@pytest.mark.parametrize(
    ("method", "name", "tour", "cars"),
    [
        ("gvnd", "towns10", (0, 9, 1, 3, 7, 4, 5, 8, 6, 2), (0, 0, 0, 0, 0, 0, 0, 2, 1, 1)),
        ("gvnd", "mixed", (3, 10, 11, 5, 8, 0, 7, 9, 2, 4, 6, 1), (0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 3, 3)),
        ("ma", "towns10", (0, 9, 3, 7, 4, 5, 8, 6, 2, 1), (0, 0, 0, 0, 0, 0, 2, 1, 1, 1)),
        ("ma", "mixed", (3, 1, 6, 10, 11, 5, 9, 2, 4, 7, 0, 8), (3, 3, 3, 1, 1, 1, 1, 1, 0, 0, 0, 0)),
    ],
)
def test_under_the_literal_reading_a_seed_keeps_its_tour(method, name, tour, cars):
    mixed = generate(12, 4, asymmetric=True, bonded=0.5, base=3, contract="repeat")
    instance, params = mixed if name == "mixed" else read(name), replace(QUICK[method][1], literal=True)
    assert solve(method, instance, seed=1, params=params).best == Solution(tour, cars)


def test_the_candidate_list_grows_by_a_city_for_each_repeated_construction():
    candidates, shares = CandidateList(0.25, 5), []
    for last_car in (0, 1, 0, 2, 1, 1, 1):
        candidates.widen_if_repeated(np.array([0, 1, 2, 3, 4, 0]), np.array([0, 0, 0, 0, last_car]))
        shares.append(candidates.share)
    assert shares == [0.25, 0.25, 0.5, 0.5, 0.75, 1, 1]


@pytest.mark.parametrize(("literal", "cities"), [(False, 7), (True, 2)])
def test_every_city_becomes_a_candidate_for_the_drop_unless_literal(literal, cities, monkeypatch):
    drops = set()
    monkeypatch.setattr(Run, "improve", lambda _, tour, cars: drops.add(tour[(cars == cars[0]).sum() % 8]))
    # The fee grows with the drop city's number. With 7 candidates, an alpha of 0.25 gives the first two.
    instance = Instance(plain(8, 2).scaled_travel, np.broadcast_to(100 + np.arange(8), (2, 8, 8)))
    solve("gvnd", instance, params=GvndParams(tsp_seconds=0, literal=literal))
    assert len(drops) == cities


@pytest.mark.parametrize(
    ("method", "params"), [("gvnd", GvndParams(restarts=10, tsp_seconds=0.03)), ("ma", None)]
)
def test_the_seed_decides_the_result(method, params):
    first, again, other = (solve(method, plain(40, 3), seed, params=params).best for seed in (1, 1, 2))
    assert first == again != other


@both
def test_the_trackers_best_solution_changes_nothing(method):
    instance = plain(30, 3)
    parent = solve("ma", instance, params=MaParams())
    assert solve(method, instance, tracker=parent.child()).best == solve(method, instance).best


@pytest.mark.parametrize(
    ("method", "params", "expected"),
    [
        ("gvnd", GvndParams(restarts=7, tsp_seconds=0), 7),
        ("gvnd", GvndParams(tsp_seconds=0), 1 + 90),
        ("ma", MaParams(generations=2, patience=9), 30 + 2 * (18 * 2 + 4)),
        ("ma", MaParams(), 30 + 6 * (18 * 2 + 4)),
        ("ma", MaParams(literal=True), 30 + 6 * 18 * 2),
        ("ma", MaParams(crossover_rate=0, mutation_rate=0, renewal_rate=1), 30 + 6 * 30),
    ],
)
def test_the_papers_stop_rules(method, params, expected, descents):
    # All tours cost 0, so nothing improves on the first.
    solve(method, plain(6, 2, top=1), params=params)
    assert len(descents) == expected


def test_an_improvement_renews_the_patience(descents):
    solve("gvnd", plain(30, 3), params=GvndParams(patience=20, tsp_seconds=0))
    last_improvement = np.argmin([individual.cost for individual in descents])
    assert last_improvement > 0
    assert len(descents) == last_improvement + 1 + 20


@both
def test_until_the_time_limit_only_the_tracker_ends_the_run(method, descents):
    instance = plain(6, 2)
    solve(method, instance, until_time_limit=True)
    assert len(descents) < 100, "without a time limit, the paper's rules still hold"
    solve(method, instance, tracker=Tracker(instance, 3600), until_time_limit=True)
    assert 1000 <= len(descents) <= 1001


@both
def test_a_tracker_that_is_out_of_time_still_gets_a_tour(method):
    instance = plain(200, 12)
    assert solve(method, instance, tracker=Tracker(instance, 0), until_time_limit=True).best is not None


@pytest.mark.parametrize(("method", "params"), [("gvnd", GvndParams(tsp_seconds=0.01)), ("ma", MaParams())])
@pytest.mark.parametrize(("name", "optimum"), [("Mauritania10n", 571), ("Peru13e", 672), ("Congo15e", 756)])
def test_both_find_optima_of_the_papers_table_1(method, params, name, optimum):
    instance = read(carslib(f"{name}.car"))
    assert any(solve(method, instance, seed, params=params).upper == optimum for seed in range(30))


@pytest.mark.parametrize(("name", "cost"), [("BrasilRJ14e", 297), ("BrasilRN16e", 375), ("BrasilPR25e", 510)])
def test_gvnd_ends_where_the_papers_always_did(name, cost):
    assert solve("gvnd", read(carslib(f"{name}.car")), params=GvndParams()).upper == cost


def test_nothing_compiles_after_the_warm_up():
    warm_up()
    kernels = [
        value
        for module in (construct, genetics, repair, thinning, tsp_search, vnd)
        for value in vars(module).values()
    ]
    before = [list(getattr(kernel, "signatures", ())) for kernel in kernels]
    costs = np.asfortranarray(np.random.default_rng(0).integers(0, 9, (3, 9, 9), dtype=np.int32))
    solve("gvnd", Instance(costs, costs), params=GvndParams(alpha=1, restarts=3))
    solve("ma", Instance(costs, costs))
    solve("ma", Instance(costs, costs, road_open=costs > 2, bonus=range(9), quota="50%"))
    solve("ma", Instance(costs, costs, road_open=costs > 2, rental_allowed=costs < 7, contract="repeat"))
    assert [list(getattr(kernel, "signatures", ())) for kernel in kernels] == before

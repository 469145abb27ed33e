"""GVND and MA from end to end."""

import numpy as np
import pytest

from cars_mip.heuristics.paper import GvndParams, MaParams, construct, genetics, ma, tsp_search, vnd
from cars_mip.heuristics.paper.gvnd import run_gvnd
from cars_mip.heuristics.paper.run import Run
from cars_mip.heuristics.paper.warm import warm_up
from cars_mip.instances import Instance, UnsupportedError, read
from cars_mip.runtime.tracker import Tracker
from tests.support import brute_force, carslib, random_instance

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
def test_an_instance_is_refused_or_gets_a_tour_no_cheaper_than_the_optimum(method):
    solved = 0
    for seed in range(300):
        instance = random_instance(seed, max_cities=6, variants=seed % 4 > 0)
        try:
            tracker = solve(method, instance, seed)
        except UnsupportedError:
            assert instance.variants
            continue
        assert tracker.upper >= brute_force(instance)
        assert tracker.lower is None
        solved += 1
    assert solved > 90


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
    ("name", "mask", "where"),
    [
        ("closed roads", "road_open", np.s_[0, 1, 2]),
        ("partial availability", "rental_allowed", np.s_[0, 1, :]),
        ("restricted return", "rental_allowed", np.s_[0, :, 1]),
        ("restricted return", "rental_allowed", np.s_[0, 1, 2]),
        ("exactly-once", None, None),
    ],
)
def test_other_variants_are_refused_by_name(method, name, mask, where):
    allowed = np.ones((2, 4, 4), bool)
    allowed[where] = False
    instance = plain(4, 2, **({mask: allowed} if mask else {"contract": name}))
    with pytest.raises(UnsupportedError, match=f"{method.upper()} cannot handle .*{name}"):
        solve(method, instance)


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
        ("ma", MaParams(generations=2, patience=9), 30 + 2 * 18 * 2),
        ("ma", MaParams(), 30 + 6 * 18 * 2),
        ("ma", MaParams(crossover_rate=0, mutation_rate=0, renewal_rate=1), 30),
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


@pytest.mark.parametrize(("name", "optimum"), [("Mauritania10n", 571), ("Peru13e", 672), ("Congo15e", 756)])
def test_ma_finds_optima_of_the_papers_table_1(name, optimum):
    instance = read(carslib(f"{name}.car"))
    assert min(solve("ma", instance, seed, params=MaParams()).upper for seed in range(30)) == optimum


@pytest.mark.parametrize(("name", "cost"), [("BrasilRJ14e", 297), ("BrasilRN16e", 375), ("BrasilPR25e", 510)])
def test_gvnd_ends_where_the_papers_always_did(name, cost):
    assert solve("gvnd", read(carslib(f"{name}.car")), params=GvndParams()).upper == cost


def test_nothing_compiles_after_the_warm_up():
    warm_up()
    kernels = [value for module in (construct, genetics, tsp_search, vnd) for value in vars(module).values()]
    before = [list(getattr(kernel, "signatures", ())) for kernel in kernels]
    costs = np.asfortranarray(np.random.default_rng(0).integers(0, 9, (3, 9, 9), dtype=np.int32))
    solve("gvnd", Instance(costs, costs), params=GvndParams(alpha=1, restarts=3))
    solve("ma", Instance(costs, costs))
    assert [list(getattr(kernel, "signatures", ())) for kernel in kernels] == before

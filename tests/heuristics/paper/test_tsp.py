import numpy as np
import pytest

from cars_mip.heuristics.paper import tsp_cpsat
from cars_mip.heuristics.paper.arrays import frozen
from cars_mip.heuristics.paper.costs import penalised_costs
from cars_mip.heuristics.paper.tsp import candidate_cities, nearest_neighbour_tours, shorten_tours
from cars_mip.heuristics.paper.tsp_cpsat import solve_tsp
from cars_mip.heuristics.paper.tsp_search import improve_tour
from cars_mip.instances import Instance, generate
from cars_mip.runtime.tracker import Tracker
from tests.support import brute_force


def one_car(seed, n, symmetric=True):
    roads = np.random.default_rng(seed).integers(1, 1000, (n, n))
    roads = np.triu(roads) + np.triu(roads).T if symmetric else roads
    instance = Instance([roads], np.zeros((1, n, n), int))
    return instance, frozen(instance.scaled_travel[0])


def length(roads, tour):
    assert sorted(tour) == list(range(len(roads)))
    return roads[tour, np.roll(tour, -1)].sum()


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("n", range(2, 9))
def test_small_tours_are_optimal(n, symmetric):
    instance, roads = one_car(n, n, symmetric)
    optimum = brute_force(instance)
    tours = nearest_neighbour_tours(frozen(instance.scaled_travel))
    shorten_tours(frozen(instance.scaled_travel), tours, Tracker(instance), 1.0)
    assert length(roads, tours[0]) == optimum
    assert length(roads, solve_tsp(roads, candidate_cities(roads), np.arange(n), 1.0, bool)) == optimum


@pytest.mark.parametrize("symmetric", [True, False])
def test_the_quick_search_never_lengthens_a_tour(symmetric):
    for n in range(2, 60):
        _, roads = one_car(n, n, symmetric)
        tour, rng = np.arange(n), np.random.default_rng(n)
        lengths = [length(roads, tour)]
        for kicks in (0, 1, 30):
            improve_tour(roads, candidate_cities(roads), symmetric, tour, rng.random((kicks, 4)))
            lengths.append(length(roads, tour))
        assert lengths == sorted(lengths, reverse=True)
    assert lengths[-1] < lengths[0] / 4


def test_cpsat_finds_the_shortest_open_tour_from_a_hint_that_is_closed():
    instance = generate(8, 1, closed_share=0.5)
    roads = penalised_costs(instance, bool).travel[0]
    optimum = brute_force(instance)
    assert not instance.road_open[0, range(8), np.roll(range(8), -1)].all()
    assert length(roads, solve_tsp(roads, candidate_cities(roads), np.arange(8), 1.0, bool)) == optimum


def test_cpsat_cut_short_by_its_budget_repeats_itself():
    _, roads = one_car(0, 80)
    first, second = (solve_tsp(roads, candidate_cities(roads), np.arange(80), 0.05, bool) for _ in range(2))
    assert first.tolist() == second.tolist()
    assert length(roads, first) <= length(roads, np.arange(80))


def test_a_stop_reaches_cpsat_and_leaves_a_tour(monkeypatch):
    statuses = []

    class Solver(tsp_cpsat.cp_model.CpSolver):
        def solve(self, model):
            statuses.append(None)
            statuses.append(super().solve(model))
            return statuses[-1]

    monkeypatch.setattr(tsp_cpsat.cp_model, "CpSolver", Solver)
    _, roads = one_car(0, 300)
    tour = solve_tsp(roads, candidate_cities(roads), np.arange(300), 1000.0, lambda: bool(statuses))
    assert statuses[1] in (tsp_cpsat.cp_model.UNKNOWN, tsp_cpsat.cp_model.FEASIBLE)
    assert length(roads, tour) <= length(roads, np.arange(300))

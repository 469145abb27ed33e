import numpy as np
import pytest

from cars_mip.models.solvers.backtrack import problem as problems
from cars_mip.models.solvers.backtrack import run, tree
from cars_mip.models.solvers.backtrack.walks import NO_WALK, cheapest_round_trip, empty_walks, fill_layer
from cars_mip.runtime.tracker import Tracker
from tests.support import brute_force, random_instance


@pytest.fixture(params=["small", "large"])
def size(request, monkeypatch):
    """Also treat small instances as large ones are: with grouped fees and no memory."""
    if request.param == "large":
        monkeypatch.setattr(problems, "_EXACT_FEES_WORK", 0)
        monkeypatch.setattr(tree, "_MEMORY_CITIES", 0)


def test_any_rewards_give_valid_bounds_at_every_step(size):
    for seed in range(150):
        instance = random_instance(seed, max_cities=6)
        optimum = brute_force(instance)
        problem = problems.problem_of(instance)
        walks = empty_walks(problem)
        top = int(instance.scaled_travel.max()) + 1
        walks.reward[:] = np.random.default_rng(seed).integers(-top, top, instance.num_cities)
        walks.reward[instance.base] = 0
        for legs in range(len(walks.table)):
            fill_layer(problem, walks, legs)
        assert optimum is None or cheapest_round_trip(problem, walks)[0] <= optimum

        state, cutoff = tree.new_tree(problem), NO_WALK
        while (outcome := tree.explore(problem, walks, state, cutoff, 1)) != tree.EXHAUSTED:
            if outcome == tree.FOUND:
                cutoff = int(state.path[-1, tree.SPENT])
            assert optimum is None or tree.open_bound(state, cutoff) <= optimum
        assert cutoff == (NO_WALK if optimum is None else optimum)


def test_the_search_after_tuning_is_exact_with_and_without_a_gap(size, monkeypatch):
    monkeypatch.setattr(run, "_DIVE_CHUNKS", 1)
    monkeypatch.setattr(run, "_TUNING_ROUNDS", 10)
    for seed in range(150, 250):
        instance = random_instance(seed, max_cities=6)
        optimum = brute_force(instance)
        for gap in (0, 0.2):
            tracker = Tracker(instance, gap=gap)
            run.run_backtrack(instance, tracker)
            assert tracker.closed()
            assert tracker.infeasible if optimum is None else tracker.lower <= optimum <= tracker.upper


def test_nothing_compiles_after_warm_up(size):
    run.warm_up()
    for seed in range(10):
        instance = random_instance(seed)
        run.run_backtrack(instance, Tracker(instance))
    assert len(fill_layer.signatures) == len(tree.explore.signatures) == 1

from itertools import islice

import numpy as np
import pytest

from cars_mip.heuristics.search import beam
from cars_mip.heuristics.search.params import SearchParams
from cars_mip.heuristics.search.run import run_search
from cars_mip.heuristics.search.set_up import build_problem
from cars_mip.instances import Solution, evaluate, generate
from cars_mip.models.solvers.backtrack.run import run_backtrack
from cars_mip.runtime.tracker import Tracker
from tests.models.proof_support import dense_instance
from tests.support import CONTRACTS


def problem_of(instance):
    return list(build_problem(instance))[-1]


@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.parametrize("seed", range(4))
def test_a_beam_that_is_wide_enough_is_exact_in_both_directions(seed, contract):
    instance = dense_instance(seed, 8, 2 + seed % 2, contract, symmetric=seed > 1)
    run_backtrack(instance, exact := Tracker(instance))
    steps = beam.beams(problem_of(instance), np.random.default_rng(seed), first_width=20_000)
    for tours in islice((tours for _, tours in steps if tours), 2):
        evaluations = [evaluate(instance, Solution(*tour)) for tour in tours]
        assert evaluations[0].scaled_cost == exact.upper and all(it.feasible for it in evaluations)


def test_it_keeps_to_small_instances_with_several_cars_and_no_quota():
    sizes = {(30, 3): True, (62, 2): True, (63, 3): False, (30, 1): False, (5, 3): False}
    assert {size: beam.suits(problem_of(generate(*size))) for size in sizes} == sizes
    assert not beam.suits(problem_of(generate(30, 3, quota="80%")))


@pytest.mark.parametrize("contract", CONTRACTS)
def test_the_search_takes_its_tours_also_where_much_is_forbidden(contract):
    instance = generate(20, 4, closed_share=0.7, rent_share=0.5, drop_share=0.5, contract=contract)
    run_search(instance, tracker := Tracker(instance), 0, iterations=2000, params=SearchParams(head_start=0))
    assert tracker.best is not None

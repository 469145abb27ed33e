"""HiGHS on the Pyomo model, without any heuristic."""

from itertools import product

import numpy as np
import pytest

from cars_mip.instances import Instance, Solution, evaluate, generate
from cars_mip.instances.rules.side_rows import ones_of
from cars_mip.models import build_model
from cars_mip.models.cuts.families import FAMILY_NAMES
from cars_mip.models.lp.start import roots
from cars_mip.models.parameters import CutParams, TailOffRule
from cars_mip.models.solvers.highs.floors import floors_of
from cars_mip.models.solvers.highs.run import HighsRun
from cars_mip.runtime.tracker import Tracker
from tests.models.exact_support import assert_solved, branch_and_cut, check_mip, mip, tuned
from tests.support import brute_force, random_instance, routes, with_random_quota

NO_CUTS, ALL_COLUMNS = {"without": frozenset(FAMILY_NAMES)}, {"reduced_cost_fixing": False}
NARROW = {"mip_variables": 0}


@pytest.mark.parametrize(
    ("cuts", "branching"),
    [({}, {}), ({}, NARROW), (NO_CUTS, NARROW), (ALL_COLUMNS, {}), (NO_CUTS | ALL_COLUMNS, {})],
    ids=["default", "narrow", "narrow without cuts", "all columns", "plain"],
)
def test_it_agrees_with_the_brute_force(cuts, branching):
    for seed in range(30):
        check_mip(seed, quota=seed % 3 == 2, params=tuned(cuts, branching))


def test_one_car_is_best_when_fees_are_high():
    travel = generate(7, 3).travel
    instance = Instance(travel, np.full_like(travel, 10_000))
    tracker = Tracker(instance)
    mip(tracker)
    assert_solved(tracker, brute_force(instance))
    assert len(tracker.best.rentals) == 1


@pytest.mark.parametrize("seed", range(3))
def test_it_widens_until_the_optimum_is_proven(seed):
    instance = generate(12, 3, seed=seed, euclidean=False)
    expected, tracker = Tracker(instance), Tracker(instance)
    branch_and_cut(expected)
    mip(tracker, tuned({"mip": TailOffRule(0, 0.01)}, NARROW))
    assert_solved(tracker, expected.upper)
    assert tracker.counters.nodes > 1


@pytest.mark.parametrize("first", range(0, 90, 30))
def test_no_tour_costs_less_than_the_floors_of_its_variables(first):
    for seed in range(first, first + 30):
        instance = random_instance(seed, max_cities=5, max_cars=3)
        instance = with_random_quota(instance, seed) if seed % 3 == 0 else instance
        tracker, params, cases = Tracker(instance), CutParams(reduced_cost_fixing=False), []
        for root in roots(instance):
            relaxation = root.relaxation(tracker, params)
            relaxation.tighten(TailOffRule(seed % 4, 0.01))
            cases.append((relaxation, root.bound))
        floors = floors_of(instance, cases)._asdict()
        for tour in routes(instance):
            for cars in product(range(instance.num_cars), repeat=len(tour)):
                evaluation = evaluate(instance, solution := Solution(tour, cars))
                if evaluation.feasible:
                    ones = ones_of(solution, instance.num_cities)
                    floor = max(floors[name][index] for name, index in ones if name in floors)
                    assert min(floor, tracker.cutoff) <= float(evaluation.scaled_cost), seed


@pytest.mark.parametrize("contract", ["at-most-once", "repeat"])
def test_highs_accepts_a_tour_and_nothing_else(contract):
    instance = generate(9, 3, seed=1, contract=contract)

    def accepted(solution):
        return HighsRun(build_model(instance), Tracker(instance)).start_from(solution)

    assert accepted(Solution(range(9), [0] * 5 + [2] * 4))
    assert accepted(Solution(range(9), [0] * 3 + [2] * 3 + [0] * 3)) == (contract == "repeat")

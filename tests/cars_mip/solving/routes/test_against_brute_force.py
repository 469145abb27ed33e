from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest

from cars_mip import solve, verify
from cars_mip.models import build_model
from cars_mip.models.solvers.general.method import General
from tests.side_constraints import (
    EXPRESSIONS,
    ON_THE_TOUR,
    Row,
    add_rows,
    all_solutions,
    assert_loaded,
    cost_of,
    obeying,
    random_rows,
    random_terms,
    small_instance,
)

OFTEN_SKIP = ("skip",) * 6


def assert_optimum(result, model, costs, seed):
    """``costs`` holds the objective's value for each feasible solution."""
    if not costs:
        assert (result.status, result.solution) == ("infeasible", None), seed
        return
    optimum = pytest.approx(float(min(costs.values())), rel=1e-13, abs=1e-9)
    assert (result.status, result.cost, result.lower_bound) == ("optimal", optimum, optimum), seed
    assert float(costs[result.solution.tour, result.solution.cars]) == optimum, seed
    assert all(step.lower_bound is None or step.lower_bound <= result.cost for step in result.history), seed
    assert_loaded(model)


def check_fast_route(seed, proof, quota=False):
    rng, instance = np.random.default_rng(seed), small_instance(seed, quota)
    model, solutions = build_model(instance), all_solutions(instance)
    names = ON_THE_TOUR + EXPRESSIONS + quota * OFTEN_SKIP
    add_rows(model, rows := random_rows(rng, model, solutions, names))
    method = ("auto", "branch-and-cut", "branch-and-cut", "mip")[seed % 4]
    result = solve(model, method, threads=1, proof=None if method == "mip" else proof)
    assert result.route == "fast"
    assert_optimum(
        result, model, {key: cost_of(facts) for key, facts in obeying(solutions, rows).items()}, seed
    )
    if method != "mip":
        verdict = verify(model, result, proof=proof)
        assert verdict.passed and verdict.certifies == result.status, seed


def check_general_route(seed, quota=False):
    """Other objectives, a soft limit with a price, a parity, or a limit behind two new variables."""
    rng, instance = np.random.default_rng(seed), small_instance(seed, quota)
    model, solutions = build_model(instance, cuts=seed % 7 == 0), all_solutions(instance)
    names = (*ON_THE_TOUR, *EXPRESSIONS, "position", *quota * OFTEN_SKIP)
    add_rows(model, rows := random_rows(rng, model, solutions, names))
    feasible, other = obeying(solutions, rows), Row(random_terms(rng, model, names), None, None)
    cost, kind = model.travel_cost + model.fee_cost, seed % 5
    if kind == 0:
        model.cost.set_value(other.body(model) - 2.5)
        costs = {key: other.value(facts) - Fraction(5, 2) for key, facts in feasible.items()}
    elif kind == 1:
        model.excess = pyo.Var(domain=pyo.NonNegativeReals)
        model.soft = pyo.Constraint(expr=other.body(model) <= 0.5 + model.excess)
        model.cost.set_value(cost + 7 * model.excess)
        excess = {key: max(0, other.value(facts) - Fraction(1, 2)) for key, facts in feasible.items()}
        costs = {key: cost_of(facts) + 7 * excess[key] for key, facts in feasible.items()}
    elif kind == 2:
        model.pairs = pyo.Var(domain=pyo.Integers)
        model.even = pyo.Constraint(expr=sum(model.drive[0, :, :]) == 2 * model.pairs)
        costs = {key: cost_of(facts) for key, facts in feasible.items() if key[1].count(0) % 2 == 0}
    elif kind == 3:
        most = sorted(map(other.value, solutions.values()))[len(solutions) // 3] if solutions else 0
        model.half, model.top = pyo.Var(), pyo.Var(bounds=(None, float(most)))
        model.defined = pyo.Constraint(expr=2 * model.half == -other.body(model))
        model.chained = pyo.Constraint(expr=model.top >= -2 * model.half)
        model.cost.set_value(cost - model.half)
        kept = {key: facts for key, facts in feasible.items() if other.value(facts) <= most}
        costs = {key: cost_of(facts) + other.value(facts) / Fraction(2) for key, facts in kept.items()}
    else:
        model.cost.set_value(0.3 * model.travel_cost + 2 * model.fee_cost + other.body(model))
        weighted = Row({("travel_cost", None): Fraction(3, 10), ("fee_cost", None): 2}, None, None)
        costs = {key: weighted.value(facts) + other.value(facts) for key, facts in feasible.items()}
    result = solve(model, threads=1)
    assert_optimum(result, model, costs, seed)
    if costs:
        verdict = verify(model, result)
        assert verdict.passed and verdict.cost == pytest.approx(result.cost), seed


def test_the_fast_route(tmp_path):
    for seed in range(48):
        check_fast_route(seed, tmp_path / "proof")


def test_the_general_route():
    for seed in range(20):
        check_general_route(seed)


def test_both_routes_under_a_quota(tmp_path, monkeypatch):
    for seed in range(24):
        check_fast_route(seed, tmp_path / "proof", quota=True)
    for seed in range(10):
        check_general_route(seed, quota=True)
    monkeypatch.setattr(General, "_follow_guide", lambda *_: None)
    for seed in range(10, 25):
        check_general_route(seed, quota=True)


def test_the_general_route_without_its_guide(monkeypatch):
    """On so few cities the guide often leaves HiGHS nothing to do."""
    monkeypatch.setattr(General, "_follow_guide", lambda *_: None)
    for seed in range(20, 50):
        check_general_route(seed)

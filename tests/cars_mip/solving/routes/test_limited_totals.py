"""Limits on running totals, in any units and also written with big Ms, against a brute force."""

from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest

from cars_mip import InputError, Instance, Solution, generate, solve, verify
from cars_mip.models import build_model, running_total
from cars_mip.models.reading.additions import read_model
from cars_mip.models.solvers.general.cases import CaseBounds
from cars_mip.models.solvers.general.guide import Guide
from cars_mip.runtime.tracker import Tracker
from tests.side_constraints import all_solutions, cost_of, five_cities, small_instance, totals_of


def limit_by_running_total(model, amounts, limit):
    model.days = running_total(model, amounts.astype(float))
    model.short = pyo.Constraint(model.cities, rule=lambda m, v: 2 * m.days.in_rental[v] <= float(2 * limit))


def limit_by_big_ms(model, amounts, limit):
    model.age, model.ages = pyo.Var(model.cities, bounds=(0, float(limit))), pyo.ConstraintList()
    for i, j in model.arcs:
        roads = [(k, i, j) for k in model.cars if (k, i, j) in model.roads]
        added = sum(float(amounts[road]) * model.drive[road] for road in roads)
        model.ages.add(model.age[j] >= added)
        if i != model.base.value:
            off = 1 - model.leg[i, j] + sum(model.rent[:, i])
            model.ages.add(model.age[j] >= model.age[i] + added - float(limit + amounts.max()) * off)


@pytest.mark.parametrize("add_limit", [limit_by_running_total, limit_by_big_ms])
def test_what_a_limit_on_each_rental_implies_excludes_no_tour(add_limit):
    implied = 0
    for seed in range(24):
        instance, rng = small_instance(seed, seed % 3 == 0), np.random.default_rng(seed)
        if not (solutions := all_solutions(instance)):
            continue
        unit = (1, Fraction(1, 4), 10**9, Fraction(1, 10**9))[seed % 4]
        amounts = rng.integers(0, 9, instance.scaled_travel.shape).astype(object) * unit
        longest = {key: max(totals_of(key, amounts)[1].values()) for key in solutions}
        limit = sorted(longest.values())[len(longest) // 4]
        add_limit(model := build_model(instance), amounts, limit)
        reading = read_model(model)
        guide = Guide(reading, CaseBounds(reading, Tracker(instance)).ranges)
        allowed = [key for key in solutions if longest[key] <= limit]
        assert all(Tracker(guide.instance).offer(*key) for key in allowed[:40]), seed
        result = solve(model, threads=1, without=["warm-start"])
        assert result.status == "optimal", (seed, result.reason)
        assert result.cost == float(min(cost_of(solutions[key]) for key in allowed)), seed
        implied += bool(guide.implied)
    assert implied >= 8 if add_limit is limit_by_running_total else implied == 0


def test_the_guide_knows_the_limit_of_a_car_that_is_rented_once():
    model = build_model(instance := generate(9, 3, seed=1))
    limit_by_running_total(model, np.ones((3, 9, 9), int), 3)
    reading = read_model(model)
    guide = Guide(reading, CaseBounds(reading, Tracker(instance)).ranges)
    assert solve(guide.instance, threads=1).cost == solve(model, threads=1).cost > solve(instance).cost


def test_widened_float32_amounts_are_decimals():
    model = build_model(five_cities())
    best = solve(model)
    model.hours = running_total(model, np.full((5, 5), 0.1, np.float32).tolist())
    model.due = pyo.Constraint(expr=model.hours.at[best.solution.tour[2]] <= 0.2)
    assert verify(model, best.solution).feasible and solve(model, threads=1).cost == best.cost


def test_a_total_is_judged_exactly():
    model = build_model(five_cities())
    model.metres = running_total(model, np.full((5, 5), 10**13))
    model.due = pyo.Constraint(expr=model.metres.at[3] <= 3 * 10**13 - 1)
    assert verify(model, Solution(range(5), [0] * 5)).violations == ("the constraint due does not hold",)


def test_a_price_on_a_total_leaves_no_gap():
    model = build_model(five_cities())
    model.days = running_total(model, np.full((5, 5), 0.3))
    model.late = pyo.Var(domain=pyo.NonNegativeReals)
    model.due = pyo.Constraint([1, 2], rule=lambda m, v: m.days.at[v] <= 0.4 + m.late)
    model.cost.expr += 7 * model.late
    result = solve(model, threads=1)
    assert result.status == "optimal" and result.lower_bound == result.cost


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_the_search_maximises_a_total(unit):
    model = build_model(Instance([np.ones((6, 6))], 0))
    model.legs = running_total(model, np.full((6, 6), unit))
    model.early = pyo.Constraint(expr=model.legs.at[2] <= 4.5 * unit)
    model.cost.set_value(model.legs.at[2] / unit)
    model.cost.sense = pyo.maximize
    assert solve(model, "search", iterations=100, threads=1).solution.tour.index(2) == 4


def test_a_bound_on_a_totals_variable_is_a_rule():
    model = build_model(five_cities())
    tour = solve(model).solution.tour
    model.legs = running_total(model, np.ones((5, 5)))
    model.legs.from_base.carried[tour[1], tour[2]].setub(0)
    assert solve(model, threads=1).solution.tour[1:3] != tour[1:3]


def test_a_total_must_be_assigned_to_the_model():
    model = build_model(five_cities())
    legs = running_total(model, np.ones((5, 5)))
    model.early = pyo.Constraint(expr=legs.at[2] <= 2)
    with pytest.raises(InputError, match="never assigned to the model"):
        solve(model)

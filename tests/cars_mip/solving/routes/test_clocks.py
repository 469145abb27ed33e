"""Time variables far from 0 or below it, and integers without bounds."""

import numpy as np
import pyomo.environ as pyo
import pytest

from cars_mip import Instance, Solution, generate, solve, verify
from cars_mip.models import build_model
from cars_mip.models.reading.additions import read_model
from cars_mip.models.solvers.general.objective import Objective
from cars_mip.models.solvers.general.ranges import Ranges
from tests.clocks import check_clock
from tests.side_constraints import all_solutions, cost_of, five_cities


@pytest.mark.parametrize("warm_start", [True, False])
def test_against_brute_force(warm_start):
    for seed in range(24):
        assert check_clock(seed, warm_start), seed


@pytest.mark.parametrize("without", [[], ["warm-start"]])
@pytest.mark.parametrize("contract", ["at-most-once", "exactly-once", "repeat"])
def test_a_countdown_that_never_binds_changes_nothing(contract, without):
    model = build_model(instance := five_cities(contract=contract))
    model.time = pyo.Var(model.cities, bounds=(-9, -2))
    model.later = pyo.Constraint(
        model.outward_arcs, rule=lambda m, i, j: m.time[j] - m.time[i] >= 8 * m.leg[i, j] - 7
    )
    result = solve(model, threads=1, without=without)
    assert (result.status, result.cost) == ("optimal", min(map(cost_of, all_solutions(instance).values())))
    assert all(-9 <= time.value <= -2 for time in model.time.values())


def arrival_model(start):
    """City 2 is reached 5 after the start, or 6 by way of city 1. No bound tells the time of arrival."""
    model = build_model(Instance([np.ones((3, 3))], 0))
    model.start, model.arrival = pyo.Var(), pyo.Var()
    model.leaves = pyo.Constraint(expr=model.start >= start + model.used[0] - 1)
    model.arrives = pyo.Constraint(expr=model.arrival >= model.start + 5 + model.leg[1, 2])
    return model


def test_the_error_of_a_bound_grows_with_the_clock_behind_a_penalty():
    def believed(start):
        model = arrival_model(start)
        model.late = pyo.Var(domain=pyo.NonNegativeReals)
        model.due = pyo.Constraint(expr=model.late >= model.arrival - (start + 2))
        model.cost.expr += 10**6 * model.late
        reading = read_model(model)
        objective = Objective(reading.cost.terms, Ranges(reading))
        return objective.from_highs(4_000_003.2 / objective.unit)

    assert believed(0) == 4_000_004 and believed(3 * 10**7) <= 4_000_003


@pytest.mark.parametrize("start", [10**13, -(10**13)])
def test_a_large_clock_excuses_no_delay(start):
    model = arrival_model(start)
    model.due = pyo.Constraint(expr=model.arrival <= start + 5 * model.used[0])
    assert [verify(model, Solution(tour, [0] * 3)).feasible for tour in ([0, 1, 2], [0, 2, 1])] == [
        False,
        True,
    ]


def test_a_time_that_is_fixed_at_many_digits_is_taken_as_it_is():
    model = arrival_model(0)
    model.start.fix(1_800_000_000_123.0)
    model.arrival.setub(1_800_000_000_128)
    assert not verify(model, Solution([0, 1, 2], [0] * 3)).feasible


@pytest.mark.parametrize("domain", [pyo.Integers, pyo.NonNegativeIntegers])
@pytest.mark.parametrize("as_inequalities", [False, True])
def test_unbounded_integers_that_ask_for_a_multiple(domain, as_inequalities):
    model = build_model(instance := generate(5, 2, seed=4))
    model.n, model.rows = pyo.Var(range(3), domain=domain), pyo.ConstraintList()
    for row in (model.n[0] - 5 * model.n[1], model.n[0] + model.travel_cost - 15 * model.n[2]):
        for half in [row <= 0, row >= 0] if as_inequalities else [row == 0]:
            model.rows.add(half)
    allowed = [facts for facts in all_solutions(instance).values() if facts["travel_cost", None] % 5 == 0]
    result = solve(model, threads=1)
    assert (result.status, result.cost) == ("optimal", min(map(cost_of, allowed)))
    assert result.cost > solve(instance).cost

"""Numbers as solvers and arrays deliver them, and Pyomo's less usual components."""

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.base import constraint
from pyomo.core.base.matrix_constraint import MatrixConstraint

from cars_mip import CarsError, InputError, generate, solve
from cars_mip.models import build_model
from cars_mip.models.pyomo.exact import exact

SMALL = generate(6, 3, seed=1)


def one_car_only():
    model = build_model(SMALL)
    model.few = pyo.Constraint(expr=sum(model.used.values()) <= 1)
    return solve(model).cost


def test_solve_with_highs_then_fix_then_solve_again():
    model = build_model(SMALL)
    model.trips, model.paid = pyo.Var(domain=pyo.Integers), pyo.Var()
    model.count = pyo.Constraint(expr=model.trips == sum(model.used.values()))
    model.third = pyo.Constraint(expr=7 * model.paid == model.fee_cost + 0.1)
    pyo.SolverFactory("appsi_highs").solve(model)
    cost = round(pyo.value(model.cost))
    for variable in model.component_data_objects(pyo.Var):
        noise = (3e-16, -1e-13)[variable.value > 0.5]
        variable.set_value(variable.value + noise, skip_validation=True)
        variable.fix()
    assert (result := solve(model)).status == "optimal" and result.cost == cost


@pytest.mark.parametrize("own", [True, False])
def test_an_integer_fixed_at_a_fraction_is_an_error(own):
    model = build_model(SMALL)
    model.y = pyo.Var(domain=pyo.Binary)
    model.link = pyo.Constraint(expr=model.used[0] >= model.y)
    (model.used[0] if own else model.y).fix(0.4, skip_validation=True)
    with pytest.raises(InputError, match=r"fixed at 0\.4"):
        solve(model)


@pytest.mark.parametrize("text", ["0.1", "1234.56", "123456.7", "3e-09", "-0.07"])
def test_a_widened_float32_is_its_decimal(text):
    assert exact(float(np.float32(text))) == exact(float(text))


@pytest.mark.parametrize("number", [771 / 1024, 1000000.125, 2.0**-20])
def test_a_binary_fraction_stays(number):
    assert exact(number) == number


def test_a_matrix_constraint():
    model = build_model(SMALL)
    model.few = MatrixConstraint([1.0] * 3, [0, 1, 2], [0, 3], [None], [1.0], list(model.used.values()))
    assert solve(model).cost == one_car_only() > solve(SMALL).cost


def test_templated_constraints(monkeypatch):
    monkeypatch.setattr(constraint, "TEMPLATIZE_CONSTRAINTS", True)
    model = build_model(SMALL)
    model.few = pyo.Constraint(model.cars, rule=lambda m, k: m.used[k] + sum(m.used[c] for c in m.cars) <= 2)
    assert hasattr(model.few[0], "template_expr") and solve(model).cost == one_car_only()


@pytest.mark.parametrize("kind", ["variable", "constraint"])
def test_kernel_components_are_refused_by_name(kind):
    model = build_model(SMALL)
    if kind == "variable":
        model.rule = pyo.Constraint(expr=model.used[0] <= pmo.variable(ub=0))
    else:
        model.rule = pmo.constraint(model.used[0] <= 0)
    with pytest.raises(CarsError, match=r"rule .*pyomo.kernel|pyomo.kernel constraint rule"):
        solve(model)


def test_the_plugin_follows_pyomos_conventions(tmp_path):
    model, solver = build_model(SMALL), pyo.SolverFactory("cars_mip")
    results = solver.solve(model, suffixes=["dual"], logfile=tmp_path / "log")
    assert results.solver.time > 0 and "optimal" in (tmp_path / "log").read_text()
    assert results.problem.number_of_variables == model.nvariables() and solver.api_version().name == "V1"
    assert results.problem.number_of_constraints == model.nconstraints()
    assert results.problem.number_of_continuous_variables == len(model.flow)
    model.gain = pyo.Var(initialize=5)
    model.cost.expr -= model.gain
    assert solver.solve(model).solver.termination_condition == "unbounded"
    assert model.gain.value is None and model.used[0].value is None

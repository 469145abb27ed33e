import copy
import math
import pickle
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from cars_mip import CarsError, InputError, Instance
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.models import build_model
from cars_mip.models.pyomo.exact import exact
from cars_mip.models.reading.additions import read_model
from tests.side_constraints import five_cities

USED, OTHER = ("used", (0,)), ("used", (1,))


@pytest.fixture
def model():
    return build_model(five_cities())


def rules(model):
    return {rule.name: (rule.terms, rule.lower, rule.upper) for rule in read_model(model).rules}


@pytest.mark.parametrize(
    ("number", "meant"),
    [
        (0.1, "1/10"),
        (0.1 + 0.2, "3/10"),
        (sum([0.1] * 10), "1"),
        (-1 / 3, "-1/3"),
        (22 / 7 * 1.1, "121/35"),
        (3601118852 / 3, "3601118852/3"),
        (1e-20, "1e-20"),
        (0.123456789, "0.123456789"),
        (1234567890123.45, "1234567890123.45"),
        (2.0**53 + 2, "9007199254740994"),
        (0.3333333, "0.3333333"),
        (np.int64(7), "7"),
        (np.float64(0.7), "0.7"),
        (math.pi, math.pi),
        (1 + 1e-14, "1.00000000000001"),
    ],
)
def test_a_float_is_read_as_it_was_meant(number, meant):
    assert exact(number) == Fraction(meant)


def test_every_way_to_state_a_constraint_is_found(model):
    model.limit = pyo.Param(initialize=0.1, mutable=True)
    model.both = pyo.Expression(expr=model.used[0] + model.used[1])
    model.block = pyo.Block([1, 2])
    model.block[1].ranged = pyo.Constraint(expr=(model.limit, model.both / 3 + 1, 3 * model.limit + 1))
    model.block[2].off = pyo.Constraint(expr=model.used[0] == 0)
    model.block[2].deactivate()
    model.listed = pyo.ConstraintList()
    model.listed.add(model.used[0] >= -(model.limit**2) * model.used[1])
    model.listed.add(model.used[0] == 0).deactivate()
    model.listed.add((None, model.used[0], math.inf))
    model.never = pyo.Constraint(rule=lambda _: pyo.Constraint.Infeasible)
    model.view = pyo.Reference(model.leave[0, :])
    model.idle = pyo.Var()
    model.limit = 0.2
    found = rules(model)
    terms, _, upper = found.pop("never")
    assert not terms and upper < 0
    assert found == {
        "block[1].ranged": ({USED: Fraction(1, 3), OTHER: Fraction(1, 3)}, Fraction("-0.8"), Fraction("0.6")),
        "listed[1]": ({USED: -1, OTHER: Fraction("-0.04")}, None, 0),
    }
    assert read_model(model).obstacle is None


def test_fixed_variables_and_bounds_are_rules(model):
    model.used[0].fix(1)
    model.used[1].setlb(0.5)
    model.drive[0, 0, 1].setub(0)
    model.drive[0, 0, 2].fix(0)
    model.drive[0, 0, 3].bounds = (-1, 5)
    model.visit[0, 1].domain, model.visit[0, 1].bounds = pyo.Integers, (0, 1)
    model.weight = pyo.Var()
    model.weight.fix(2)
    model.product = pyo.Constraint(expr=model.weight * model.used[0] * model.used[1] <= 3)
    found = rules(model)
    assert set(found) == {
        "product",
        "used[0] == 1",
        "used[1] >= 0.5",
        "drive[0,0,1] <= 0",
        "drive[0,0,2] == 0",
    }
    assert found["product"] == ({OTHER: 2}, None, 3)
    reading = read_model(model)
    assert reading.obstacle is None
    assert [
        len(instance.rules.each(SideRows)) for instance in (reading.for_evaluator, reading.for_solver)
    ] == [5, 4]


def test_costs_are_exact():
    model = build_model(Instance([[[0, 0.1], [1234567890123.45, 0]]], np.zeros((1, 2, 2))))
    model.share = pyo.Constraint(expr=0.2 * model.travel_cost <= 1)
    expected = {("drive", (0, 0, 1)): Fraction("0.02"), ("drive", (0, 1, 0)): Fraction("246913578024.69")}
    assert rules(model)["share"] == (expected, None, 1)


def test_a_deeply_nested_expression(model):
    expression = model.used[0]
    for _ in range(3000):
        expression = -(expression + model.used[1])
    model.deep = pyo.Constraint(expr=expression <= 0)
    assert rules(model)["deep"] == ({USED: 1}, None, 0)


@pytest.mark.parametrize(
    ("code", "obstacle"),
    [
        ("m.c = Constraint(expr=m.position[1] <= 2)", "the constraint c uses position or flow"),
        ("m.flow[0, 1].setub(2)", "the constraint flow[0,1] <= 2 uses position or flow"),
        ("m.x = Var(); m.c = Constraint(expr=m.x >= m.used[0])", "the constraint c uses the new variable x"),
        ("m.cost.expr += m.used[0]", None),
        ("m.cost.sense = maximize", None),
        ("m.x = Var(bounds=(0, 1)); m.cost.expr += m.x", "the objective cost uses the new variable x"),
        ("del m.cost; m.total = Objective(expr=m.fee_cost + 1.0 * m.travel_cost)", None),
        ("m.x = Var(); m.c = Constraint(expr=0 * m.x + m.position[0] + m.leg[1, 2] <= 0)", None),
    ],
)
def test_what_bars_the_fast_route(model, code, obstacle):
    exec(code, vars(pyo) | {"m": model})
    assert read_model(model).obstacle == obstacle


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("m.cover.deactivate()", "own constraint cover was deactivated"),
        ("m.leave[1, 3].deactivate()", "own constraint leave[1,3] was deactivated"),
        ("m.one_first_car.deactivate()", "one_first_car was deactivated"),
        ("del m.cover", "cover was deleted"),
        ("del m.leave[1, 3]", "leave[1,3] was deleted"),
        ("del m.cover; m.cover = Constraint(expr=m.used[0] <= 1)", "cover was replaced"),
        ("m.cover[2] = m.used[0] <= 1", "cover[2] was changed"),
        ("m.one_last_car.set_value(m.used[0] <= 1)", "one_last_car was changed"),
        ("m.travel_cost.expr += m.used[0]", "own expression travel_cost was changed"),
        ("m.leg[0, 1].set_value(1)", "leg[0,1] was changed"),
        ("m.position[0].set_value(1)", "position[0] was changed"),
        ("del m.drive[0, 1, 2]", "own variable drive[0,1,2] was deleted"),
        ("m.drive[0, 1, 2].domain = UnitInterval", "drive[0,1,2] was given the domain UnitInterval"),
        ("m.used.domain = Integers", "used[0] was given the domain Integers"),
        ("m.flow[0, 1].domain = Reals", "flow[0,1] was given the domain Reals"),
        ("m.used[0].fixed = True", "used[0] is fixed, but has no value"),
        ("m.deactivate()", "the model is deactivated"),
        ("m.c = Constraint(expr=m.used[0] * m.used[1] <= 0)", "c has the nonlinear term used[0]*used[1]"),
        ("m.c = Constraint(expr=1 / m.used[0] <= 2)", "c has the nonlinear term 1/used[0]"),
        ("m.c = Constraint(expr=abs(m.used[0]) <= 2)", "c has the nonlinear term abs(used[0])"),
        ("m.cost.expr += m.used[0] ** 2", "objective cost has the nonlinear term used[0]**2"),
        ("m.c = Constraint(expr=float('nan') * m.used[0] <= 2)", "c has nan where a finite number"),
        ("m.c = Constraint(expr=(m.used[0], m.used[1], 1))", "c has a variable in a limit"),
        ("m.p = Param(mutable=True); m.c = Constraint(expr=m.used[0] <= m.p)", "uses p, which has no value"),
        ("m.x = Var(domain=[1, 5]); m.c = Constraint(expr=m.x <= 2)", "x has the domain"),
        ("o = m.clone(); m.c = Constraint(expr=o.used[0] <= 0)", "a variable of another model"),
        ("m.cost.deactivate()", "no active objective"),
        ("m.o = Objective(expr=m.fee_cost)", "2 active objectives (cost, o)"),
        ("m.s = SOSConstraint(var=m.used, sos=1)", "SOSConstraint s"),
        ("m.b = BooleanVar(); m.l = LogicalConstraint(expr=~m.b)", "LogicalConstraint l"),
        ("m.d = Disjunction(expr=[[m.used[0] == 0], [m.used[1] == 0]])", "Disjunction d"),
    ],
)
def test_what_cannot_be_solved_is_named(model, code, message):
    exec(code, vars(pyo) | {"m": model, "Disjunction": Disjunction})
    with pytest.raises(CarsError) as error:
        read_model(model)
    assert message in str(error.value)


def test_a_foreign_model_is_refused():
    with pytest.raises(InputError, match=r"not a model that cars_mip\.models\.build_model made"):
        read_model(pyo.ConcreteModel())


@pytest.mark.parametrize(
    "duplicate", [pyo.ConcreteModel.clone, copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_a_copy_is_a_model_of_its_own(duplicate):
    model = build_model(five_cities(contract="repeat"))
    model.one = pyo.Constraint(expr=model.used[0] <= 0)
    twin = duplicate(model)
    reading = read_model(twin)
    assert (rules(twin), reading.objective) == (rules(model), None)
    assert np.array_equal(reading.instance.scaled_travel, five_cities().travel)
    twin.cover[1].deactivate()
    assert read_model(model).obstacle is None
    with pytest.raises(InputError, match=r"cover\[1\] was deactivated"):
        read_model(duplicate(twin))

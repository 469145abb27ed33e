"""Every active constraint counts, in whatever block it stands, and no other does."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from cars_mip import Instance, Solution, UnsupportedError, solve, verify
from cars_mip.models import build_model, running_total
from cars_mip.models.reading.additions import read_model
from tests.side_constraints import assert_loaded

#: The costs of the ring, and of the best tour that has city 4 among its first two stops.
RING, EARLY = 10, 66


def ring():
    """Five cities. The roads from each to the next cost 2, and all others 30."""
    travel = np.full((5, 5), 30)
    travel[range(5), [1, 2, 3, 4, 0]] = 2
    travel[0, 3] = 2
    model = build_model(Instance([travel], 0))
    model.outer = pyo.Block()
    model.outer.legs = running_total(model, np.ones((5, 5)))
    return model, model.outer.legs


def optimum(model):
    result = solve(model, threads=1)
    assert result.status == "optimal"
    assert_loaded(model)
    return result.cost


@pytest.mark.parametrize("place", ["", "from_base", "from_rent", "from_base.inner"])
@pytest.mark.parametrize("on", ["total", "position", "variable"])
def test_a_rule_inside_a_running_total(place, on):
    model, legs = ring()
    legs.from_base.inner = pyo.Block()
    block = legs.find_component(place) if place else legs
    if on == "variable":
        block.stop = pyo.Var(bounds=(1, 2))
        block.early = pyo.Constraint(expr=legs.at[4] == block.stop)
    else:
        block.early = pyo.Constraint(expr=(legs.at[4] if on == "total" else model.position[4]) <= 2)
    assert optimum(model) == EARLY
    assert not verify(model, Solution(range(5), [0] * 5)).feasible
    model.outer.deactivate()
    assert optimum(model) == RING


def test_nothing_under_a_deactivated_block_is_enforced():
    model, legs = ring()
    model.early = pyo.Constraint(expr=legs.at[4] <= 2)
    assert optimum(model) == EARLY
    model.outer.deactivate()
    assert optimum(model) == RING


EDITS = {
    "deactivated member": "flow.passed_on[3].deactivate()",
    "deleted member": "del flow.passed_on[3]",
    "changed member": "flow.passed_on[3].set_value(sum(flow.carried[3, :]) == 1)",
    "deleted component": "del flow.passed_on",
    "deactivated flow": "flow.deactivate()",
    "wider domain": "flow.carried[1, 4].domain = pyo.Reals; del flow.shortest_way",
    "replaced component": "del flow.needs_leg; flow.needs_leg = pyo.Constraint(expr=flow.carried[3, 2] >= 1)",
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_total_means_what_it_means_to_another_solver(edit):
    model, legs = ring()
    model.early = pyo.Constraint(expr=legs.at[4] <= 2)
    exec(EDITS[edit], {"flow": legs.from_base, "pyo": pyo})
    other = model.clone()
    pyo.SolverFactory("appsi_highs").solve(other)
    assert optimum(model) == round(pyo.value(other.cost))


def test_an_edit_binds_even_if_no_rule_mentions_the_total():
    model, legs = ring()
    legs.from_base.shortest_way[3, 4].set_value(legs.from_base.carried[3, 4] <= 1)
    assert optimum(model) == EARLY


def test_a_copy_of_a_total_is_still_known():
    model, legs = ring()
    model.early = pyo.Constraint(expr=legs.at[4] <= 2)
    for copy in (model.clone(), pickle.loads(pickle.dumps(model))):
        assert read_model(copy).flow_blocks == [copy.outer.legs.from_base]


@pytest.mark.parametrize("kind", ["sos", "logical", "disjunction"])
def test_other_constraining_components_are_refused_in_any_active_block(kind):
    model, legs = ring()
    block = legs.from_rent
    block.truth = pyo.BooleanVar()
    block.rule = {
        "sos": lambda: pyo.SOSConstraint(var=block.ended, sos=1),
        "logical": lambda: pyo.LogicalConstraint(expr=block.truth),
        "disjunction": lambda: Disjunction(expr=[[legs.at[4] <= 1], [legs.at[4] == 2]]),
    }[kind]()
    with pytest.raises(UnsupportedError, match=r"from_rent\.rule"):
        solve(model)
    model.outer.deactivate()
    assert optimum(model) == RING

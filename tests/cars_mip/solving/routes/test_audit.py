"""A derived row that cuts off a tour is an error, and leaves no bound."""

import pyomo.environ as pyo
import pytest

from cars_mip import SolveError, solve
from cars_mip.instances.rules.precedences import Precedence
from cars_mip.models import build_model
from cars_mip.models.pyomo.cuts import RootCuts
from cars_mip.models.pyomo.linear import NEW, Column, Rule
from cars_mip.models.reading import additions
from cars_mip.models.solvers.general import guide, method
from cars_mip.models.solvers.general.audit import DerivationError
from cars_mip.models.solvers.general.cases import CaseBounds
from cars_mip.models.solvers.general.ranges import Ranges
from cars_mip.runtime.tracker import Tracker
from tests.side_constraints import five_cities

NO_TOUR = Rule("bad", {("used", (0,)): 1, ("used", (1,)): 1}, None, 0)


def bad_range(ranges, terms, most):
    ranges._new[NEW, (0,)] = Column(0, 0, False)


def reversed_precedence(distance, instance):
    return [Precedence(distance.name, 2, 1)], True


FAULTS = {
    "implied rule": (guide, "implied_rules", lambda *_: [NO_TOUR]),
    "implied row": (Ranges, "implied_rows", lambda _: additions.whole_rows(NO_TOUR)),
    "range": (Ranges, "_propagate", bad_range),
    "tightened rule": (Ranges, "_tightened", lambda *_: [NO_TOUR]),
    "root cut": (method, "root_of", lambda *_: RootCuts([NO_TOUR], 0)),
    "precedence": (additions, "precedences_in", reversed_precedence),
}


def assert_fails_without_a_bound(model, **options):
    with pytest.raises(SolveError, match="bug in cars-mip") as caught:
        solve(model, threads=1, **options)
    result = caught.value.result
    assert result.status in ("feasible", "unknown") and result.statistics["root_bound"] is None
    assert all(step.lower_bound is None for step in (*result.history, result))


def with_a_price_on_position():
    model = build_model(five_cities())
    model.order = pyo.Constraint(expr=model.position[1] + 1 <= model.position[2])
    model.wait = pyo.Var(bounds=(0, 9))
    model.waits = pyo.Constraint(expr=model.wait >= model.position[2])
    model.cost.expr += 20 * model.wait
    return model


@pytest.mark.parametrize("fault", FAULTS)
def test_on_the_general_route(fault, monkeypatch):
    model = with_a_price_on_position()
    best = solve(model, threads=1).solution
    monkeypatch.setattr(*FAULTS[fault])
    assert_fails_without_a_bound(model, start=best)


def test_a_tour_below_a_bound_withdraws_it():
    model = with_a_price_on_position()
    best, tracker = solve(model, threads=1), Tracker(five_cities())
    cases = CaseBounds(additions.read_model(model), tracker)
    cases.raise_bounds(cases.bounds, best.cost + 1)
    with pytest.raises(DerivationError):
        cases.offer(best.solution)
    cases.raise_bounds(cases.bounds, best.cost + 2)
    assert tracker.lower is None and all(step.lower is None for step in tracker.history)


@pytest.mark.parametrize("start", [None, [0, 1, 2, 3, 4]])
def test_on_the_fast_route(start, monkeypatch):
    model = build_model(five_cities())
    model.order = pyo.Constraint(expr=model.position[1] + 1 <= model.position[2])
    monkeypatch.setattr(additions, "precedences_in", reversed_precedence)
    assert_fails_without_a_bound(model, start=start)


def test_nothing_is_derived_after_a_stop():
    model, running = build_model(five_cities()), [True]
    model.most = pyo.Var(bounds=(0, 2))
    model.legs = pyo.Constraint(model.cars, rule=lambda m, k: sum(m.drive[k, :, :]) <= m.most + 1)
    rows = Ranges(additions.read_model(model), lambda: running).implied_rows()
    assert next(rows).name == "legs[0]"
    running.clear()
    assert not list(rows)

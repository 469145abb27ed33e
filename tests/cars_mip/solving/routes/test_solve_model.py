import json
import pickle
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from cars_mip import InputError, Instance, Solution, SolveError, UnsupportedError, generate, solve, verify
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.models import build_model, decode, warm_start
from cars_mip.models.solvers.general.method import General
from cars_mip.plots import plot_bounds, save_plot
from cars_mip.solving.support import METHODS
from tests.side_constraints import assert_loaded

TOUR = (0, 1, 2, 3, 4)
BEST, BLUE = Solution(TOUR, (0, 0, 1, 1, 1)), Solution(TOUR, (1,) * 5)
Condition = pyo.TerminationCondition


@pytest.fixture(autouse=True)
def time_to_read(monkeypatch):
    """However short a test's time limit, and however slow the machine."""
    monkeypatch.setattr("cars_mip.solving.routes.choice._READING_OVERTIME", 600)


@pytest.fixture
def model(ring):
    return build_model(ring)


@pytest.fixture(params=["fast", "general"])
def route(request):
    return request.param


def without_red(model, route):
    """Blue alone then costs 14."""
    if route == "fast":
        model.no_red = pyo.Constraint(expr=sum(model.drive[0, :, :]) <= 0)
    else:
        model.spare = pyo.Var(domain=pyo.NonNegativeReals)
        model.no_red = pyo.Constraint(expr=sum(model.drive[0, :, :]) + model.spare == 0.5)
    return model


def hard(route):
    model = build_model(generate(40, 4, seed=1))
    if route == "general":
        model.order = pyo.Constraint(expr=model.position[7] == 20)
    return model


def values(model):
    return [variable.value for variable in model.component_data_objects(pyo.Var)]


def structure(model):
    variables = [(v.name, v.bounds, v.fixed, v.domain.name) for v in model.component_data_objects(pyo.Var)]
    rows = [
        (c.name, c.active, str(c.expr)) for c in model.component_data_objects((pyo.Constraint, pyo.Objective))
    ]
    return variables, rows, sorted(vars(model))


def ctrl_c(*_):
    raise KeyboardInterrupt


def test_a_model_can_be_changed_and_solved_again(model, ring, route):
    before = structure(without_red(model, route))
    result = solve(model)
    assert (result.status, result.cost, result.route) == ("optimal", 14, route)
    assert structure(model) == before
    assert_loaded(model)
    assert decode(model) == result.solution and pyo.value(model.cost) == 14
    assert result.instance is ring and not pickle.loads(pickle.dumps(result)).instance.rules.each(SideRows)
    assert f"{route} (the " in str(result) and result.to_dict()["route_reason"] == result.route_reason

    model.no_red.deactivate()
    assert (solve(model).cost, decode(model)) == (10, BEST)

    model.no_red.activate()
    model.used[1].fix(0)
    assert solve(model).status == "infeasible"
    assert set(values(model)) == {None, 0} and values(model).count(0) == 1


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_a_plain_model_and_says_what_else_it_takes(model, method):
    options = {"iterations": 100} if method == "search" else {}
    assert solve(model, method, **options).solution == decode(model)
    both = ("auto", "mip", "search")
    for route, methods in (("fast", (*both, "branch-and-cut")), ("general", both)):
        extended = without_red(model.clone(), route)
        if method in methods:
            assert solve(extended, method, **options).cost == 14
        else:
            with pytest.raises(UnsupportedError, match=f"the method {method} .*no_red"):
                solve(extended, method)
            assert values(extended)[: len(values(model))] == values(model)


def test_a_start_that_breaks_a_constraint_is_repaired_or_set_aside(model, route):
    without_red(model, route)
    result, fate = solve(model, start=BEST), "repaired" if route == "fast" else "set aside"
    assert result.start_note.startswith(f"{fate}, because the constraint no_red does not hold")
    assert result.cost == 14
    assert solve(model, start=BLUE, time_limit=1e-9).solution == BLUE
    assert solve(model, start=iter(TOUR), time_limit=1e-9).solution == BLUE
    model.backwards = pyo.Constraint(expr=model.leg[1, 0] == 1)
    result = solve(model, start=TOUR)
    assert result.status == "optimal" and result.start_note.startswith("set aside")
    assert "backwards does not hold" in result.start_note


def test_constraints_that_contradict_each_other_on_a_start_are_named(model):
    model.x = pyo.Var()
    model.rules = pyo.ConstraintList()
    for rule in (model.x <= 9, model.x >= model.fee_cost, model.x >= -9, model.x <= 1, model.x <= 8):
        model.rules.add(rule)
    assert solve(model, start=BEST).start_note.endswith("satisfy the constraints rules[2], rules[4]")


def test_a_tour_exactly_on_a_decimal_limit_is_feasible(ring, route):
    model = build_model(Instance(ring.travel / 10, ring.fee / 10))
    extra = 0 if route == "fast" else 1e-12 * (model.position[1] - 1)
    model.budget = pyo.Constraint(expr=model.travel_cost + extra <= 0.1 + 0.7)
    model.share = pyo.Constraint(expr=model.fee_cost <= model.travel_cost / 4)
    assert solve(model).solution == BEST
    model.budget.set_value(model.travel_cost + extra <= 0.8 - 1e-10)
    assert solve(model).status == "infeasible"


def test_a_tour_that_only_highs_would_accept_is_refused(model, monkeypatch):
    monkeypatch.setattr(General, "_follow_guide", lambda *_: None)
    # The best tour breaks this by a part in a billion.
    model.fine = pyo.Constraint(expr=model.fee_cost + 1e-9 * model.position[4] <= 2)
    assert solve(model).cost == 14


def test_the_general_route_reports_the_models_objective(model, tmp_path):
    model.rebate = pyo.Var(bounds=(0, 20))
    model.cost.set_value(model.travel_cost / 3 + model.fee_cost - model.rebate)
    result = solve(model)
    assert result.cost == result.lower_bound == pytest.approx(-46 / 3) and result.gap == 0
    assert "-15.3333333333" in str(result)
    low, high = plot_bounds(result).get_ylim()
    assert low < result.cost < high
    save_plot(result, tmp_path / "plot.png")
    with pytest.raises(UnsupportedError, match=r"only the fast route.*rebate"):
        solve(model, proof=tmp_path / "proof")


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_an_unbounded_objective(model, domain):
    model.x = pyo.Var(domain=domain)
    model.below = pyo.Constraint(expr=model.x <= model.fee_cost)
    model.cost.set_value(model.x)
    with pytest.raises(InputError, match="unbounded"):
        solve(model)
    assert pyo.SolverFactory("cars_mip").solve(model).solver.termination_condition == Condition.unbounded
    assert not verify(model, BEST).passed
    model.impossible = pyo.Constraint(expr=model.position[1] == model.position[2])
    assert solve(model).status == "infeasible"


def test_a_big_m_buys_nothing_with_a_tolerance(model):
    model.licence = pyo.Var(domain=pyo.Binary)
    model.needs_licence = pyo.Constraint(expr=sum(model.drive[0, :, :]) <= 1e8 * model.licence)
    model.cost.expr += 3.5 * model.licence
    assert (solve(model).cost, model.licence.value) == (13.5, 1)


def test_a_transformed_disjunction(model):
    model.either = Disjunction(expr=[[model.used[0] == 0], [model.used[1] == 0]])
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert solve(model).cost == 14
    assert model.either.disjuncts[0].indicator_var.value


def test_progress_the_time_limit_and_the_gap(route):
    model, seen = hard(route), []
    result = solve(model, time_limit=0.4, on_progress=seen.append, threads=1)
    assert seen[-1][1:] == (result.lower_bound, result.cost) and not result.interrupted
    assert [step.seconds for step in seen] == sorted(step.seconds for step in seen)
    if route == "general":
        model.order.set_value(model.position[7] >= 2)
    assert solve(model, gap=0.5, threads=1).gap <= 0.5


def test_ctrl_c_keeps_the_best_solution(route):
    model = hard(route)
    start = [0, *range(8, 27), 7, *range(1, 7), *range(27, 40)]
    start = Solution(start, [0] * 40)
    result = solve(model, start=start, on_progress=lambda progress: progress.cost and ctrl_c(), threads=1)
    assert result.interrupted and result.solution == decode(model)


def test_ctrl_c_and_the_time_limit_while_the_model_is_read(model, monkeypatch):
    solve(without_red(model, "fast"))
    monkeypatch.setattr("cars_mip.solving.routes.choice._READING_OVERTIME", 0)
    assert "while the model was being read" in solve(model, time_limit=1e-9).reason
    warm_start(model, BLUE)
    monkeypatch.setattr("cars_mip.models.reading.additions.check_unchanged", ctrl_c)
    result = solve(model)
    assert result.interrupted and result.status == "unknown" and set(values(model)) == {None}


def test_a_failure_leaves_the_model_alone_and_keeps_the_start(model, ring, route, monkeypatch):
    warm_start(without_red(model, route), BEST)
    for place in ("run", "routes.general"):
        monkeypatch.setattr(f"cars_mip.solving.{place}.load_solver", lambda *_, **__: lambda *_: 1 / 0)
    with pytest.raises(SolveError, match="ZeroDivisionError") as error:
        solve(model, start=BLUE)
    result = error.value.result
    assert (result.solution, result.route, result.instance, decode(model)) == (BLUE, route, ring, BEST)


def test_verify_names_the_broken_constraint(model, ring, route):
    without_red(model, route)
    verdict = verify(model, BEST)
    assert not verdict.passed and verdict.violations[0].startswith("the constraint no_red does not hold")
    assert pickle.loads(pickle.dumps(verdict)).instance.name == "ring" and verdict.instance is ring
    verdict = verify(model, TOUR, bound=True)
    assert (verdict.passed, verdict.solution, verdict.cost, verdict.optimal) == (True, BLUE, 14, True)
    assert verify(model, BLUE).cheaper_solution is None
    assert not verify(model, BLUE, claimed_cost=13).passed
    assert not verify(model, TOUR, claimed_cost=1).passed
    assert set(values(model)) == {None}


def test_verify_refutes_a_claim_under_the_models_rules(model, ring, route, tmp_path):
    result = solve(without_red(model, route))
    (path := tmp_path / "solution.json").write_text(json.dumps(result.to_dict()))
    assert verify(model, path, bound=True).optimal
    for claim in (result, path):
        verdict = verify(ring, claim, bound=True)
        assert verdict.passed and not verdict.optimal and "Pyomo model" in verdict.notes[0]
    model.no_red.set_value(model.position[1] >= 0 if route == "general" else model.used[0] <= 1)
    assert "there is a solution for 10" in verify(model, result, bound=True).errors[0]


def test_a_proof_holds_for_its_own_constraints_only(model, ring, tmp_path):
    proof = tmp_path / "proof"
    model.drive[0, 0, 1].fix(0)
    result = solve(without_red(model, "fast"), proof=proof)
    assert verify(model.clone(), result, proof=proof).certifies == "optimal"
    assert not verify(ring, proof=proof).passed
    model.no_red.deactivate()
    assert not verify(model, proof=proof).passed
    model.order = pyo.Constraint(expr=model.position[1] <= 2)
    with pytest.raises(UnsupportedError, match="only the fast route"):
        verify(model, proof=proof)


def test_the_pyomo_solver(model, route, capsys):
    without_red(model, route)
    with pyo.SolverFactory("cars_mip") as solver:
        assert solver.available() and solver.warm_start_capable()
        solver.options["threads"] = 1
        results = solver.solve(model, load_solutions=False, options={"mip_rel_gap": 0}, tee=True)
    pyo.assert_optimal_termination(results)
    assert results.problem.lower_bound == results.problem.upper_bound == solver.result.cost == 14
    assert set(values(model)) == {None} and route in capsys.readouterr().out
    model.solutions.load_from(results)
    assert_loaded(model)
    assert pyo.value(model.cost) == 14

    model.used[1].fix(0)
    assert solver.solve(model).solver.termination_condition == Condition.infeasible
    with pytest.raises(InputError, match="unknown option 'time_limt'"):
        solver.solve(model, options={"time_limt": 1})
    with pytest.raises(InputError, match="give it in options"):
        solver.solve(model, seed=1)


def test_the_pyomo_solvers_warm_start_and_limit(model, route, caplog):
    solver = pyo.SolverFactory("cars_mip")
    warm_start(without_red(model, route), BEST)
    assert pyo.check_optimal_termination(solver.solve(model, warmstart=True))
    assert "no_red does not hold" in caplog.text
    warm_start(model, poor := Solution((0, 2, 4, 1, 3), (1,) * 5))
    results = solver.solve(model, warmstart=True, timelimit=1e-9)
    assert (results.solver.termination_condition, decode(model)) == (Condition.maxTimeLimit, poor)


def test_the_solver_is_known_whichever_import_comes_first():
    code = (
        "import sys, cars_mip.models; assert 'pyomo' not in sys.modules; import pyomo.environ as pyo;"
        "cars_mip.models.build_model(cars_mip.read('towns10')); assert 'cars_mip' in pyo.SolverFactory"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_limit_behind_new_variables_reaches_the_fast_route(model, monkeypatch):
    monkeypatch.setattr(General, "_program", lambda _: pytest.fail("HiGHS is not needed"))
    model.legs, model.longest = pyo.Var(model.cars), pyo.Var(domain=pyo.Integers, bounds=(0, 2.5))
    model.count = pyo.Constraint(model.cars, rule=lambda m, k: m.legs[k] == sum(m.drive[k, :, :]))
    model.short = pyo.Constraint(expr=model.legs[1] <= model.longest)
    result = solve(model, on_progress=lambda progress: progress.lower_bound == 13 and ctrl_c())
    assert (result.status, result.cost, result.route, model.legs[0].value) == ("optimal", 13, "general", 3)

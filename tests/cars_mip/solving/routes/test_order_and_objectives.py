"""Precedences, objectives, running totals and clashes, against a brute force."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest

from cars_mip import InputError, Solution, generate, read, solve, verify
from cars_mip.instances.instance import skippable
from cars_mip.models import build_model, decode, running_total, warm_start
from cars_mip.plots import plot_bounds
from tests.models.proof_support import unpack
from tests.side_constraints import (
    EXPRESSIONS,
    ON_THE_TOUR,
    Row,
    add_rows,
    all_solutions,
    cost_of,
    five_cities,
    obeying,
    random_rows,
    random_terms,
    small_instance,
    totals_of,
)
from tests.support import ROOT

SAMPLES = ROOT / "tests" / "samples"
WAYS = (
    lambda a, b: a + 1 <= b,
    lambda a, b: a <= b,
    lambda a, b: 0.3 * (b - a) >= 0.1,
    lambda a, b: pyo.inequality(-100, 2 * a - 2 * b, -1),
)


def add_precedences(rng, model, instance, solutions):
    """Return the solutions that obey them, and whether the fast route can take them."""
    inner, fast = list(model.inner_cities), True
    model.order = pyo.ConstraintList()
    for _ in range(rng.integers(1, 4) if len(inner) > 1 else 0):
        a, b = rng.choice(inner, 2, replace=False).tolist()
        if not all(instance.road_open[:, :, city].any() for city in (a, b)):
            continue
        way, optional = rng.integers(len(WAYS)), skippable(instance)[[a, b]].any()
        model.order.add(WAYS[0 if optional else way](model.position[a], model.position[b]))
        fast &= not optional
        solutions = {
            key: it for key, it in solutions.items() if (*key[0], a).index(a) < (*key[0], b).index(b)
        }
    return solutions, fast


def check_order_and_objective(seed, proof):
    rng, quota = np.random.default_rng(seed), seed % 3 == 0
    instance = small_instance(seed, quota)
    model, solutions, fast = build_model(instance), all_solutions(instance), True
    names = ON_THE_TOUR + EXPRESSIONS + quota * ("skip",) * 4
    if seed % 4 == 1:
        add_rows(model, rows := random_rows(rng, model, solutions, names))
        solutions = obeying(solutions, rows)
    if seed % 5 < 3:
        solutions, fast = add_precedences(rng, model, instance, solutions)
    values, sign = {key: cost_of(facts) for key, facts in solutions.items()}, 1
    if seed % 5 > 1:
        objective, sign = Row(random_terms(rng, model, names), None, None), int(rng.choice([-1, 1]))
        model.cost.deactivate()
        model.own = pyo.Objective(
            expr=objective.body(model) + 3, sense=pyo.minimize if sign > 0 else pyo.maximize
        )
        values = {key: objective.value(facts) + 3 for key, facts in solutions.items()}
    result = solve(model, threads=1, without=["warm-start"] * (seed % 2))
    if result.route == "fast":
        method = ("branch-and-cut", "mip")[seed % 7 == 0]
        result = solve(
            model, method, threads=1, proof=None if method == "mip" else proof, without=["warm-start"]
        )
        verdict = None if method == "mip" else verify(model, result, proof=proof)
        assert verdict is None or (verdict.passed and verdict.certifies == result.status), (seed, verdict)
    else:
        assert not fast or "10 digits" in result.route_reason, (seed, result.route_reason)
    if not values:
        assert result.status == "infeasible", seed
        return
    best = pytest.approx(float(sign * min(sign * value for value in values.values())), rel=1e-13, abs=1e-9)
    assert (result.status, result.cost, result.lower_bound, result.upper_bound) == (
        "optimal",
        best,
        best,
        best,
    ), seed
    assert float(values[result.solution.tour, result.solution.cars]) == best, seed
    found = solve(model, "search", iterations=60, threads=1)
    assert found.solution is None or float(values[found.solution.tour, found.solution.cars]) == pytest.approx(
        found.cost
    )


@pytest.mark.parametrize("first", [0, 40])
def test_precedences_and_objectives(first, tmp_path):
    for seed in range(first, first + 40):
        check_order_and_objective(seed, tmp_path / "proof")


@pytest.mark.parametrize("contract", ["at-most-once", "repeat"])
def test_precedences_on_more_cities_resume_and_agree_with_highs(contract, bushy, tmp_path):
    model = build_model(generate(9, 2, seed=3, contract=contract, bonded=0.2))
    pairs = [(8, 1), (1, 5), (3, 7), (6, 2)]
    model.order = pyo.Constraint(pairs, rule=lambda m, a, b: m.position[a] + 1 <= m.position[b])
    files = {"checkpoint": tmp_path / "run", "proof": tmp_path / "proof"}
    while (result := solve(model, node_limit=1, without=["warm-start"], **files)).status != "optimal":
        pass
    assert result.statistics.cuts["precedence"] and verify(model, result, proof=files["proof"]).optimal
    assert pyo.SolverFactory("appsi_highs").solve(model).problem.upper_bound == pytest.approx(result.cost)
    model.order[6, 2].deactivate()
    assert "other precedences" in verify(model, proof=files["proof"]).errors[0]


def check_running_total(seed):
    rng = np.random.default_rng(seed)
    instance = small_instance(seed, seed % 3 == 0)
    model, solutions, n = build_model(instance), all_solutions(instance), instance.num_cities
    given = rng.integers(0, 9, (instance.num_cars, n, n) if seed % 2 else (n, n)) / rng.choice([1, 4])
    model.days = running_total(model, given)
    totals = {key: totals_of(key, np.broadcast_to(given, instance.scaled_travel.shape)) for key in solutions}
    if not solutions:
        return
    city, (at, in_rental) = (
        int(rng.choice(list(model.inner_cities))),
        totals[list(totals)[seed % len(totals)]],
    )
    due, longest = at.get(city, 0), max(in_rental.values())
    model.due = pyo.Constraint(expr=(due - 2, model.days.at[city], due))
    model.short = pyo.Constraint(model.cities, rule=lambda m, v: m.days.in_rental[v] <= longest)
    model.cost.expr += model.days.in_rental[instance.base] - model.days.at[city]
    values = {
        key: float(cost_of(solutions[key])) + in_rental[instance.base] - at.get(city, 0)
        for key, (at, in_rental) in totals.items()
        if due - 2 <= at.get(city, 0) <= due and max(in_rental.values()) <= longest
    }
    result = solve(model, threads=1, without=["warm-start"] * (seed % 4 == 0))
    assert (result.status, result.cost) == ("optimal", pytest.approx(min(values.values()), rel=1e-9)), seed
    at, in_rental = totals[result.solution.tour, result.solution.cars]
    for v in model.cities:
        assert pyo.value(model.days.at[v]) == pytest.approx(at.get(v, 0)), seed
        assert pyo.value(model.days.in_rental[v]) == pytest.approx(in_rental.get(v, 0)), seed


def test_running_totals():
    for seed in range(30):
        check_running_total(seed)


def test_another_solver_takes_a_running_total(tmp_path):
    model = build_model(instance := generate(7, 2, seed=2))
    model.days = running_total(model, np.ones((7, 7)))
    assert (plain := solve(model)).route == "fast" and pyo.value(model.days.at[plain.solution.tour[3]]) == 3
    model.short = pyo.Constraint(range(7), rule={v: model.days.in_rental[v] <= 4 for v in range(7)})
    ours = solve(pickle.loads(pickle.dumps(model.clone())))
    warm_start(model, ours.solution)
    assert all(it.lslack() > -1e-9 < it.uslack() for it in model.component_data_objects(pyo.Constraint))
    model.write(str(tmp_path / "model.lp"))
    pyo.SolverFactory("appsi_highs").solve(model)
    assert verify(instance, decode(model)).cost == ours.cost and "running total days" in ours.route_reason


@pytest.mark.parametrize(
    ("per_leg", "cause"),
    [
        (-np.ones((5, 5)), r"per_leg\[0\]\[1\] must be a number from 0"),
        (np.ones((4, 4)), "must have 5 rows"),
        (np.ones((3, 5, 5)), "has 3 matrices"),
        (3, "must be a list"),
        ([[[1] * 5] * 4 + [[1]]] * 2, r"per_leg\[0\]\[4\] must have 5 entries"),
    ],
)
def test_a_wrong_amount_is_named(per_leg, cause, ring):
    with pytest.raises(InputError, match=cause):
        running_total(build_model(ring), per_leg)


@pytest.mark.parametrize("general", [False, True])
def test_the_tour_gives_the_lower_bound_of_a_maximum(general):
    model = build_model(generate(25, 3, seed=1))
    model.cost.set_value(model.travel_cost + int(general) * model.position[3])
    model.cost.sense = pyo.maximize
    solver = pyo.SolverFactory("cars_mip")
    results = solver.solve(model, options={"gap": 0.3, "seed": 1})
    result, stated = solver.result, solver.result.to_dict()
    assert result.cost == result.lower_bound == pyo.value(model.cost) <= result.upper_bound
    assert (stated["sense"], stated["upper_bound"]) == (
        "maximize",
        result.upper_bound,
    ) and "upper bound" in str(result)
    assert (results.problem.lower_bound, results.problem.upper_bound) == (result.cost, result.upper_bound)
    assert results.problem.sense == pyo.maximize and verify(model, result).passed and plot_bounds(result)


@pytest.mark.parametrize("general", [False, True])
def test_a_tour_is_no_upper_bound_on_a_maximum(general):
    model = build_model(generate(12, 2, seed=1))
    model.cost.set_value(model.travel_cost + int(general) * model.position[2])
    model.cost.sense = pyo.maximize
    found = solve(model, "search", iterations=5, threads=1)
    assert found.lower_bound == found.cost and found.upper_bound is found.to_dict()["upper_bound"] is None
    rough = solve(model, gap=0.9, start=Solution(range(12), [0] * 12), without=["warm-start"], threads=1)
    assert rough.cost < solve(model, threads=1).cost <= rough.upper_bound


def test_the_annealer_runs_alone_and_can_be_repeated():
    model = build_model(generate(20, 3, seed=1))
    model.fifth = pyo.Constraint(expr=model.position[7] == 5)
    first, again = (solve(model, "search", iterations=300) for _ in range(2))
    assert first.solution == again.solution and first.solution.tour[5] == 7 and first.lower_bound is None


@pytest.mark.parametrize(
    "guilty",
    [
        lambda m: [m.position[a] <= m.position[b] for a, b in ((1, 2), (2, 3), (3, 1))],
        lambda m: [m.position[1] == 4, m.position[2] == 4],
        lambda m: [m.position[1] >= 6, m.position[1] + 1 <= m.position[2], m.position[2] <= 6],
        lambda m: [m.leg[1, 2] == 1, m.position[2] <= m.position[1]],
        lambda m: [m.used[0] == 0, m.visit[0, 3] == 1],
        lambda m: [m.days.at[1] <= 2, m.leg[0, 2] == 1, m.leg[2, 3] == 1],
    ],
)
def test_a_clash_is_named_and_the_innocent_are_not(guilty):
    model = build_model(generate(9, 2, seed=1))
    model.days = running_total(model, np.ones((9, 9)))
    model.innocent = pyo.Constraint(expr=model.position[5] + 1 <= model.position[6])
    model.guilty = pyo.ConstraintList(rule=guilty(model))
    model.harmless = pyo.Constraint(model.cars, rule=lambda m, k: m.times_rented[k] + m.rent[k, 4] <= 2)
    result = solve(model, threads=1)
    assert result.status == "infeasible"
    assert result.reason.endswith(": " + ", ".join(member.name for member in model.guilty.values()))


def test_a_variable_without_values_is_blamed_instead_of_a_constraint():
    model = build_model(generate(5, 2, seed=1))
    model.innocent = pyo.Constraint(expr=model.position[1] >= 2)
    model.share = pyo.Var(bounds=(0.2, 0.8), domain=pyo.Integers)
    model.cost.expr += model.share
    assert solve(model).reason == "the variable share has no whole value within its bounds"


@pytest.mark.parametrize("required", [[1, 2], []])
def test_under_a_quota_only_skipped_cities_share_a_position(required):
    model = build_model(five_cities(bonus=[1] * 5, quota=0, required=required))
    model.third = pyo.Constraint([1, 2], rule=lambda m, v: m.position[v] == 3)
    result = solve(model, threads=1)
    if required:
        assert result.reason.startswith("no order of the cities") and result.statistics.nodes == 0
    else:
        assert len(result.solution.tour) == 3 and not {1, 2} & set(result.solution.tour)


@pytest.mark.parametrize(("least", "most"), [(2, None), (1.5, 9), (1, 1), (1, 3), (-1, None), (-1, 1)])
def test_a_distance_is_not_taken_for_a_precedence(least, most):
    model = build_model(instance := five_cities() if most != 3 else generate(6, 1, seed=1))
    solutions = all_solutions(instance)
    for a, b in ((1, 2), (2, 1), (4, 3)):
        model.apart = pyo.Constraint(expr=(least, model.position[b] - model.position[a], most))
        row = Row({("position", b): 1, ("position", a): -1}, least, most)
        result = solve(model, threads=1)
        assert result.route == "general"
        assert result.cost == min(map(cost_of, obeying(solutions, [row]).values()))
        del model.apart


def test_no_constraint_is_blamed_for_an_instance_without_a_tour(cut_off):
    model = build_model(cut_off)
    model.rule = pyo.Constraint(expr=model.used[0] == 1)
    assert "instance itself" in solve(model).reason


@pytest.mark.parametrize("contract", ["at-most-once", "repeat"])
def test_the_search_obeys_a_limit_on_each_rental(contract):
    model = build_model(generate(9, 3, seed=1, contract=contract))
    model.legs = running_total(model, np.ones((9, 9)))
    model.short = pyo.Constraint(model.cities, rule=lambda m, v: m.legs.in_rental[v] <= 4)
    result = solve(model, "search", iterations=100)
    assert max(len(rental.route) - 1 for rental in result.solution.rentals) <= 4


def sample_model():
    """With precedences and an objective of its own, which is maximised."""
    model = build_model(read(SAMPLES / "proof-3-order.json"))
    pairs = [(8, 1), (1, 5), (3, 7), (6, 2)]
    model.order = pyo.Constraint(pairs, rule=lambda m, a, b: m.position[a] + 1 <= m.position[b])
    model.cost.set_value(5000 - model.travel_cost - 2 * model.fee_cost - 7 * model.visit[1, 4])
    model.cost.sense = pyo.maximize
    return model


def test_the_samples_of_version_3_certify_their_optima():
    plain, needs = {name: read(SAMPLES / f"proof-3-{name}.json") for name in ("loop", "sequence")}, set()
    for name, problem in ({"order": sample_model()} | plain).items():
        proof = SAMPLES / f"proof-3-{name}.proof"
        assert verify(problem, solve(problem), proof=proof).certifies == "optimal"
        header = unpack(proof.read_bytes())[0]
        assert header["format"] == "cars-proof/3"
        needs |= set(header["needs"])
    assert {"loop", "precedence", "sequence"} <= needs

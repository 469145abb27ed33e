"""The Pyomo model of an instance with a quota."""

import pickle

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from cars_mip import InputError, Instance, Solution, evaluate, generate, solve, verify
from cars_mip.models import build_model, decode, warm_start
from cars_mip.models.pyomo.cuts import all_cuts, translate
from cars_mip.models.pyomo.values import values_of
from cars_mip.models.reading.additions import read_model
from cars_mip.models.solvers.general.method import General
from tests.models.test_compact import optimise
from tests.side_constraints import all_solutions, assert_loaded, cost_of, five_cities, small_instance
from tests.support import brute_force


def three_of_five(**more):
    return five_cities(bonus=[1] * 5, quota=3, **more)


def by_highs(model):
    highspy.Highs.resetThreadScheduler(True)
    return optimise(model)


def check_plain_highs(seed, cuts):
    instance = small_instance(seed, quota=True)
    solution, optimum = by_highs(build_model(instance, cuts=cuts)), brute_force(instance)
    assert (solution is None) == (optimum is None), seed
    if solution is not None:
        evaluation = evaluate(instance, solution)
        assert (evaluation.violations, evaluation.scaled_cost) == ((), optimum), seed


def check_warm_starts(seed):
    instance = small_instance(seed, quota=True)
    model, solutions = build_model(instance, cuts=True), list(all_solutions(instance).items())
    for place in [0, *np.random.default_rng(seed).permutation(len(solutions))[:3]] if solutions else ():
        solution, facts = Solution(*solutions[place][0]), solutions[place][1]
        warm_start(model, solution)
        assert_loaded(model)
        assert decode(model) == solution
        assert all(pyo.value(model.position[city]) == facts["position", city] for city in model.cities)


def near_misses(seed):
    """Bonuses of 15 digits, of which only the last few decide."""
    rng = np.random.default_rng(seed)
    bonus = 19 * 10**13 + rng.integers(-3, 4, 5) * int(rng.choice([1, 9999, 10**8]))
    return five_cities(bonus=bonus, quota=int(rng.choice(bonus, 3, replace=False).sum() + rng.integers(2)))


@pytest.mark.parametrize("cuts", [False, True])
def test_highs_agrees_with_brute_force(cuts):
    for seed in range(25):
        check_plain_highs(seed + 25 * cuts, cuts)


def test_a_warm_start_obeys_every_constraint_and_cut():
    for seed in range(20):
        check_warm_starts(seed)


def test_the_roots_cuts_hold_for_every_tour():
    rng, kinds = np.random.default_rng(0), set()
    for seed, contract in enumerate(["at-most-once", "repeat"] * 2):
        travel, fee = generate(14, 3, seed=seed).travel, rng.integers(0, 40, (3, 14, 14))
        instance = Instance(travel, fee, contract=contract, bonus=rng.integers(1, 99, 14), quota="80%")
        cuts = all_cuts(instance)
        kinds |= {cut.name for cut in cuts}
        for _ in range(100):
            tour = [0, *rng.permutation(range(1, 14))[: rng.integers(2, 14)]]
            cars = rng.permutation(3)[np.sort(rng.integers(rng.integers(1, 4), size=len(tour)))]
            values = values_of(instance, Solution(tour, cars))
            assert [cut.name for cut in cuts if not cut.holds(values)] == []
    assert "reach" in kinds


def test_combs_and_one_car_cuts_allow_for_skipped_cities():
    instance = Instance(*np.ones((2, 2, 6, 6), int), base=1, bonus=[1] * 6, quota=0)
    solutions = [values_of(instance, Solution(*solution)) for solution in all_solutions(instance)]
    comb = {"kind": "comb", "set": "e0", "teeth": [[0, 3], [1, 4], [2, 5]], "pins": [0, 3, 1, 4, 2, 5]}
    for car, cut in [(None, comb), (1, comb), (0, {"kind": "reach", "set": "b0", "city": 2})]:
        rule = translate(instance, car, cut)
        assert min(sum(rule.terms.get(key, 0) for key in values) for values in solutions) == rule.lower


def test_the_last_digit_of_a_huge_bonus_counts(monkeypatch):
    monkeypatch.setattr(General, "_follow_guide", lambda *_: None)
    for seed in range(6):
        instance = near_misses(seed)
        model, optimum = build_model(instance), brute_force(instance)
        evaluation = evaluate(instance, by_highs(model))
        assert (evaluation.violations, evaluation.cost) == ((), optimum)
        assert read_model(model).rules == []
        model.surcharge = pyo.Var(bounds=(1, 2))
        model.cost.set_value(model.cost.expr + model.surcharge)
        result = solve(model, threads=1)
        assert (result.route, result.status, result.cost) == ("general", "optimal", optimum + 1)
        assert_loaded(model)


def test_the_models_own_bounds_are_no_side_constraints():
    model = pickle.loads(pickle.dumps(build_model(three_of_five(required=[3])).clone()))
    assert [model.skip[city].ub for city in model.cities] == [0, 1, 1, 0, 1]
    assert read_model(model).rules == []
    model.skip[3].setub(1)
    assert 3 in by_highs(model).tour
    assert solve(model, "cpsat", threads=1).cost == brute_force(three_of_five(required=[3]))
    model.skip[3].fix(1)
    assert solve(model, threads=1).status == "infeasible"


def test_bounds_and_fixes_on_skip_take_the_fast_route():
    model, solutions = build_model(three_of_five()), all_solutions(three_of_five())
    free = solve(model, threads=1).solution
    wanted, unwanted = min(set(range(5)) - set(free.tour)), free.tour[1]
    model.skip[wanted].setub(0)
    model.skip[unwanted].fix(1)
    solver = pyo.SolverFactory("cars_mip")
    assert pyo.check_optimal_termination(solver.solve(model, options={"threads": 1}))
    costs = [
        cost_of(facts) for (tour, _), facts in solutions.items() if wanted in tour and unwanted not in tour
    ]
    assert (solver.result.route, solver.result.cost) == ("fast", min(costs))
    assert decode(model) == solver.result.solution
    assert f"the constraint skip[{unwanted}] == 1 does not hold" in verify(model, free).violations


@pytest.mark.parametrize("general", [False, True])
def test_a_short_tour_without_cars_is_verified_and_started_from(general):
    model = build_model(three_of_five())
    model.both_cars = pyo.Constraint(expr=model.used[0] + model.used[1] == 2)
    if general:
        model.early = pyo.Constraint(expr=model.position[4] <= 1)
    verdict = verify(model, [0, 4, 2])
    assert verdict.feasible and set(verdict.solution.cars) == {0, 1}
    assert solve(model, start=[0, 4, 2], threads=1).cost <= verdict.cost
    assert "1 short of the quota" in verify(model, [0, 4]).violations[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: model.quota.deactivate(), "own constraint quota was deactivated"),
        (lambda model: model.quota.set_value(model.skip[1] <= 1), "own constraint quota was changed"),
        (lambda model: model.must_visit[0].deactivate(), r"must_visit\[0\] was deactivated"),
        (lambda model: setattr(model.carry[0], "domain", pyo.NonNegativeReals), r"carry\[0\] was given"),
    ],
)
def test_a_change_to_the_quota_is_named(change, message):
    change(model := build_model(near_misses(0)))
    with pytest.raises(InputError, match=message):
        solve(model)


def test_without_a_quota_skip_is_a_name_like_any_other():
    model = build_model(five_cities())
    model.skip = pyo.Var(model.cities, domain=pyo.Binary)
    model.two = pyo.Constraint(expr=sum(model.skip[:]) == 2)
    result = solve(model, threads=1)
    assert (result.route, result.cost) == ("general", brute_force(five_cities()))
    assert sum(model.skip[:].value) == 2 and decode(model) == result.solution


def test_decode_refuses_a_second_round_trip():
    model = build_model(three_of_five())
    model.drive.set_values(dict.fromkeys([(0, 0, 1), (0, 1, 0), (1, 2, 3), (1, 3, 2)], 1))
    with pytest.raises(InputError, match="not one round trip from the base"):
        decode(model)

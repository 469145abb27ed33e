import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.solvers.highs import Highs

from cars_mip import InputError, Instance, Solution, evaluate, generate, solve
from cars_mip.models import build_model, decode, warm_start
from cars_mip.models.pyomo.cuts import all_cuts, translate
from cars_mip.models.pyomo.export import model_text
from cars_mip.models.pyomo.values import values_of
from tests.side_constraints import all_solutions, assert_loaded, five_cities, small_instance
from tests.support import CONTRACTS


def random_solution(rng, instance):
    """Of an instance where nothing is forbidden. Many are by one car."""
    n, cars = instance.num_cities, instance.num_cars
    tour = [instance.base, *rng.permutation(np.delete(np.arange(n), instance.base))]
    count = rng.integers(1, cars + 1)
    order = rng.integers(cars, size=count + 1) if instance.contract == "repeat" else rng.permutation(cars)
    changes = np.sort(rng.choice(np.arange(1, n), count - 1, replace=False))
    return Solution(tour, order[np.searchsorted(changes, np.arange(n), "right")])


def test_a_warm_start_obeys_every_constraint_and_cut():
    for seed in range(20):
        instance = small_instance(seed)
        model, solutions = build_model(instance, cuts=True), list(all_solutions(instance))
        for place in np.random.default_rng(seed).permutation(len(solutions))[:4]:
            warm_start(model, solution := Solution(*solutions[place]))
            assert_loaded(model)
            assert decode(model) == solution
            assert pyo.value(model.cost) == pytest.approx(evaluate(instance, solution).cost)


def test_the_roots_cuts_hold_for_every_tour():
    rng, kinds = np.random.default_rng(0), set()
    for seed, contract in enumerate(["at-most-once", "repeat"] * 3):
        instance = generate(14, 3, seed=seed, contract=contract, euclidean=seed < 4, base=seed)
        instance = Instance(
            instance.scaled_travel, rng.integers(0, 40, (3, 14, 14)), contract=contract, base=seed
        )
        cuts = all_cuts(instance)
        kinds |= {cut.name for cut in cuts}
        for solution in (solve(instance).solution, *(random_solution(rng, instance) for _ in range(60))):
            values = values_of(instance, solution)
            assert [cut.name for cut in cuts if not cut.holds(values)] == []
    assert kinds >= {"reach", "pairing"}


def test_any_cut_that_a_proof_may_state_holds_and_can_be_tight():
    instance, rng = Instance(*np.ones((2, 2, 6, 6), int), base=1), np.random.default_rng(0)
    solutions = [values_of(instance, Solution(*solution)) for solution in all_solutions(instance)]

    def bits(members):
        return np.packbits(members).tobytes().hex()

    comb = {"kind": "comb", "set": bits([1, 1, 1, 0, 0, 0]), "teeth": [[0, 3], [1, 4], [2, 5]]}
    cuts = [(None, comb), (1, comb), (None, {"kind": "switch"})]
    cuts += [(None, {"kind": "chain", "set": bits([1, 0, 1, 0, 0, 0]), "city": 2})]
    cuts += [(0, {"kind": "reach", "set": bits([1, 0, 1, 1, 0, 0]), "city": 2})]
    for witness in ({"city": 3}, {"rent": 0}, {"drop": 0}, {"base": 0}) * 3:
        cuts.append((None, {"kind": "reach", "set": bits(rng.random(12) < 0.8), **witness}))
    cuts.append((None, {"kind": "reach", "set": bits([1] * 12), "base": 0}))
    for car, cut in cuts:
        rule = translate(instance, car, cut)
        slack = [sum(rule.terms.get(key, 0) for key in values) - rule.lower for values in solutions]
        assert min(slack) == 0 or (min(slack) > 0 and cut["kind"] == "reach" and car is None), cut


def test_the_cuts_raise_the_bound_of_an_export(tmp_path):
    instance, bounds = generate(20, 3, seed=1), []
    for cuts in (False, True):
        (path := tmp_path / "model.lp").write_text(model_text(instance, "lp", cuts=cuts))
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("solve_relaxation", True)
        highs.readModel(str(path))
        highs.run()
        bounds.append(highs.getObjectiveValue())
    optimum = solve(build_model(instance, cuts=True))
    assert optimum.route == "fast"
    assert bounds[0] < 0.9 * optimum.cost < 0.97 * optimum.cost < bounds[1] <= optimum.cost + 1e-6


@pytest.mark.parametrize("contract", CONTRACTS)
def test_highs_takes_the_warm_start(contract):
    model, solution = build_model(five_cities(contract=contract)), Solution(range(5), [0, 0, 1, 1, 1])
    warm_start(model, solution)
    highspy.Highs.resetThreadScheduler(True)
    options = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    result = Highs().solve(model, time_limit=0, warmstart_discrete_vars=True, **options)
    assert result.incumbent_objective == evaluate(five_cities(), solution).cost


def test_a_wrong_warm_start_changes_nothing():
    model = build_model(five_cities())
    model.used[1].fix(0)
    for solution, message in [
        (Solution(range(5), [0, 0, 1, 1, 1]), r"used\[1\] = 1, but it is fixed to 0"),
        (Solution(range(5), [0, 1, 0, 0, 0]), "rented 2 times"),
        ([0, 1, 2, 3, 4], "takes a Solution"),
    ]:
        with pytest.raises(InputError, match=message):
            warm_start(model, solution)
    assert model.drive[0, 0, 1].value is None

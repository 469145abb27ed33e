import subprocess
import sys

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.solvers.highs import Highs

from cars_mip.instances import InputError, Instance, Solution, UnsupportedError, evaluate
from cars_mip.models import build_model, decode
from tests.support import CONTRACTS, brute_force, random_instance


@pytest.fixture(autouse=True)
def any_thread_count():
    """HiGHS keeps the number of threads of its first run."""
    highspy.Highs.resetThreadScheduler(True)
    yield
    highspy.Highs.resetThreadScheduler(True)


def optimise(model):
    """The optimal solution, or None if the model is infeasible."""
    result = Highs().solve(
        model, threads=1, rel_gap=0, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    if result.termination_condition.name == "provenInfeasible":
        return None
    assert result.termination_condition.name == "convergenceCriteriaSatisfied"
    result.solution_loader.load_vars()
    return decode(model)


def five_cities(**variants):
    rng = np.random.default_rng(3)
    return Instance(rng.integers(1, 50, (2, 5, 5)), rng.integers(0, 9, (2, 5, 5)), **variants)


def test_agrees_with_brute_force():
    for seed in range(50):
        instance = random_instance(seed, max_cities=5, max_cars=3)
        model, optimum = build_model(instance), brute_force(instance)
        solution = optimise(model)
        if optimum is None:
            assert solution is None
        else:
            assert evaluate(instance, solution).feasible
            assert evaluate(instance, solution).scaled_cost == optimum
            assert pyo.value(model.cost) == pytest.approx(optimum, abs=1e-4)


def test_repeat_pairs_each_rent_with_its_own_drop():
    # Car 0 drives 0-1 and 2-3, car 1 drives 1-2 and 3-0. Any other pairing would be free.
    roads, fee = np.zeros((2, 4, 4), bool), np.zeros((2, 4, 4), int)
    for leg in ((0, 0, 1), (1, 1, 2), (0, 2, 3), (1, 3, 0)):
        roads[leg], fee[leg] = True, 10
    model = build_model(Instance(np.zeros_like(fee), fee, road_open=roads, contract="repeat"))
    assert optimise(model) == Solution([0, 1, 2, 3], [0, 1, 0, 1])
    assert pyo.value(model.cost) == pytest.approx(40)
    assert pyo.value(model.times_rented[0]) == pytest.approx(2)


def test_the_cost_is_in_the_users_units():
    model = build_model(Instance([[[0, 1.25], [0.1, 0]]], np.zeros((1, 2, 2))))
    optimise(model)
    assert pyo.value(model.cost) == pytest.approx(1.35)


@pytest.mark.parametrize("contract", CONTRACTS)
def test_a_side_constraint_equals_a_closed_road(contract):
    instance = five_cities(contract=contract, base=2)
    model = build_model(instance)
    free = optimise(model)
    car, city = free.cars[1], free.tour[2]
    model.keep_out = pyo.Constraint(expr=model.visit[car, city] == 0)
    roads = np.ones((2, 5, 5), bool)
    roads[car, city, :] = roads[car, :, city] = False
    restricted = brute_force(five_cities(contract=contract, base=2, road_open=roads))
    assert evaluate(instance, optimise(model)).cost == restricted > evaluate(instance, free).cost


def test_position_and_follows_mean_what_they_say():
    model = build_model(five_cities(base=2)).clone()
    model.third_stop = pyo.Constraint(expr=model.position[0] == 3)
    model.order = pyo.Constraint(expr=model.follows[1, 0] == 1)
    solution = optimise(model)
    assert solution.tour[3] == 0
    assert [pyo.value(model.position[city]) for city in solution.tour] == pytest.approx(range(5))
    assert [rental.car for rental in solution.rentals] == [1, 0]


@pytest.mark.parametrize(
    ("legs", "message"),
    [
        ({}, "no solution"),
        ({(0, 0, 1): 0.5}, r"fractional: drive\[0,0,1\]"),
        ({(0, 0, 1): 1, (1, 0, 2): 1}, "leaves city 0 twice"),
        ({(0, 0, 1): 1, (0, 1, 0): 1}, "not one round trip"),
    ],
)
def test_decode_refuses_what_is_no_tour(legs, message):
    model = build_model(five_cities())
    model.drive.set_values(legs, skip_validation=True)
    with pytest.raises(InputError, match=message):
        decode(model)


def test_wrong_arguments_are_named():
    with pytest.raises(InputError, match="takes an Instance"):
        build_model("towns10")
    with pytest.raises(InputError, match="build_model made"):
        decode(pyo.ConcreteModel())
    costs = np.ones((1, 1500, 1500), np.int64)
    with pytest.raises(UnsupportedError, match="too large"):
        build_model(Instance(costs, costs))


def test_importing_the_package_loads_no_solver():
    code = "import sys; from cars_mip.models import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "cars_mip.models" in loaded.split()
    assert not {"pyomo", "highspy", "ortools", "numba", "scipy"} & set(loaded.split())

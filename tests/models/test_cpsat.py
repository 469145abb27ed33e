import numpy as np
import pytest
from ortools.sat.python import cp_model

from cars_mip.instances import Instance, Solution, UnsupportedError, evaluate
from cars_mip.models.solvers.cpsat.model import CircuitModel
from cars_mip.models.solvers.cpsat.run import run_cpsat
from cars_mip.runtime.tracker import Tracker
from tests.support import brute_force, random_instance


@pytest.mark.parametrize(
    ("contract", "cars"),
    [("at-most-once", [1, 1, 1, 1, 1]), ("exactly-once", [1, 1, 0, 0, 0]), ("repeat", [0, 1, 1, 0, 0])],
)
@pytest.mark.parametrize(("n", "quota"), [(5, {}), (7, {"bonus": [1] * 7, "quota": 4})])
def test_the_hint_is_a_complete_solution(contract, cars, n, quota):
    costs = np.random.default_rng(0).integers(0, 99, (2, 2, n, n))
    instance = Instance(*costs, contract=contract, base=2, **quota)
    start = Solution([2, 0, 4, 1, 3], cars)
    circuits = CircuitModel(instance)
    list(circuits.build())
    circuits.hint(start)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert solver.solve(circuits.model) == cp_model.OPTIMAL
    assert circuits.decode(solver.boolean_value) == start
    assert solver.value(circuits.cost) == evaluate(instance, start).scaled_cost


def test_two_threads_and_a_huge_seed():
    instance = random_instance(5, variants=False)
    tracker = Tracker(instance)
    run_cpsat(instance, tracker, seed=2**63, threads=2)
    assert tracker.lower == tracker.upper == brute_force(instance)


def test_refuses_costs_whose_sum_could_overflow():
    instance = Instance(np.full((5, 60, 60), 2**47), np.zeros((5, 60, 60), int))
    with pytest.raises(UnsupportedError, match="costs are too large"):
        run_cpsat(instance, Tracker(instance), seed=0, threads=1)

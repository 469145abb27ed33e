import re

import highspy
import numpy as np
import pytest

from cars_mip.instances import Instance
from cars_mip.models.pyomo.export import FORMAT, model_text
from tests.support import CONTRACTS, ROOT, brute_force, random_instance, with_random_quota

formats = pytest.mark.parametrize("file_format", ["lp", "mps"])

# What tests/samples/model-1.* hold. The best trip is 0-1 by car 0, 1-2-0 by car 1: 1.5 + 2 + 3, fees 1 + 2.
SAMPLE = Instance(
    [[[0, 1.5, 9], [9, 0, 9], [9, 9, 0]], [[0, 9, 9], [9, 0, 2], [3, 9, 0]]],
    [[[0, 1, 5], [5, 0, 5], [5, 5, 0]], [[0, 5, 5], [2, 0, 5], [5, 5, 0]]],
    name="sample",
    car_names=["compact", "van"],
)


def solve_file(path):
    """The optimal cost and the names of the variables that are 1; the cost is None if infeasible."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.setOptionValue("threads", 1)
    # HiGHS keeps the number of threads of its first run.
    highspy.Highs.resetThreadScheduler(True)
    highs.run()
    highspy.Highs.resetThreadScheduler(True)
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None, set()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    values = zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
    return highs.getObjectiveValue(), {name for name, value in values if round(value) == 1}


@pytest.fixture
def solve_export(tmp_path, file_format):
    def solve(instance):
        path = tmp_path / f"model.{file_format}"
        path.write_text(model_text(instance, file_format))
        return solve_file(path)

    return solve


@formats
def test_agrees_with_brute_force(solve_export):
    for seed in range(100, 125):
        instance = random_instance(seed, max_cities=5, max_cars=3)
        assert solve_export(instance)[0] == pytest.approx(brute_force(instance), abs=1e-4)


@formats
def test_agrees_with_brute_force_under_a_quota(solve_export):
    for seed in range(100, 120):
        instance = with_random_quota(random_instance(seed, max_cities=5, max_cars=3), seed)
        assert solve_export(instance)[0] == pytest.approx(brute_force(instance), abs=1e-4)


@formats
@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.parametrize("mask", ["road_open", "rental_allowed"])
def test_nothing_allowed_exports_quietly_as_infeasible(solve_export, contract, mask, caplog):
    zeros = np.zeros((2, 3, 3), int)
    assert solve_export(Instance(zeros, zeros, contract=contract, **{mask: zeros > 0}))[0] is None
    assert not caplog.records


@formats
def test_the_sample_and_a_new_export_read_alike(solve_export, file_format):
    path = ROOT / "tests" / "samples" / f"model-1.{file_format}"
    for text in (path.read_text(), model_text(SAMPLE, file_format)):
        assert text.splitlines()[0].endswith(f" format: {FORMAT}")
        assert "one_first_car" in text
    for cost, chosen in (solve_file(path), solve_export(SAMPLE)):
        assert cost == pytest.approx(9.5)
        assert {"drive(0_0_1)", "drive(1_1_2)", "drive(1_2_0)", "rental(0_0_1)", "rental(1_1_0)"} <= chosen


@formats
def test_names_stay_in_their_comments(solve_export, file_format):
    ones = np.ones((1, 2, 2), int)
    instance = Instance(ones, ones, name="a\nend\r\nENDATA", city_names=["São Luís *\\", "é" * 100])
    text = model_text(instance, file_format)
    assert text.isascii()
    assert not re.search(r".{200}", text)
    assert solve_export(instance)[0] == 2

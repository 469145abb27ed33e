import numpy as np
import pytest

from cars_mip import solve
from cars_mip.instances import Instance, ReadingWarning
from cars_mip.instances.formats.detection import parse_instance
from cars_mip.instances.infeasibility import obvious_infeasibility
from tests.support import brute_force, random_instance


def test_a_reason_is_given_only_where_brute_force_finds_nothing():
    refuted = [
        instance for seed in range(1500) if obvious_infeasibility(instance := random_instance(seed, 5))
    ]
    assert len(refuted) > 100
    assert all(brute_force(instance) is None for instance in refuted)


@pytest.mark.parametrize(
    ("closed", "forbidden", "contract", "reason"),
    [
        ([], [np.s_[:, 0]], "repeat", "no car can be rented at the base (city a)"),
        ([], [np.s_[:, :, 0]], "repeat", "no car can be dropped at the base"),
        ([], [np.s_[:, :3, 3:], np.s_[:, :3, 0]], "repeat", "no chain of allowed rentals"),
        ([], [np.s_[1]], "exactly-once", "car 1 cannot be rented anywhere"),
        ([np.s_[1]], [], "exactly-once", "every road is closed to car 1"),
        ([np.s_[:, :, 2]], [], "repeat", "no road reaches city c"),
        ([np.s_[:, 2]], [], "repeat", "no road leaves city c"),
        ([np.s_[:, 2, 1:], np.s_[:, 1:, 2]], [], "repeat", "city c is a dead end"),
        ([np.s_[:, :3, 3:]], [], "repeat", "from the base to city d"),
        ([np.s_[:, 3:, :3]], [], "repeat", "from city d back to the base"),
    ],
)
def test_reasons(closed, forbidden, contract, reason):
    roads, allowed = np.ones((2, 2, 6, 6), bool)
    for mask, parts in ((roads, closed), (allowed, forbidden)):
        for part in parts:
            mask[part] = False
    costs = np.ones((2, 6, 6))
    masks = {"road_open": roads, "rental_allowed": allowed}
    assert reason in obvious_infeasibility(
        Instance(costs, costs, contract=contract, city_names=list("abcdef"), **masks)
    )


def test_more_cars_than_legs():
    costs = np.ones((3, 2, 2))
    assert obvious_infeasibility(Instance(costs, costs)) is None
    assert "cannot use 3 cars" in obvious_infeasibility(Instance(costs, costs, contract="exactly-once"))


@pytest.mark.parametrize(
    ("legs", "has_advice"), [("ab bc ca cd", True), ("ab bc ca cd de ec", True), ("ab bc ca de ef fd", False)]
)
def test_a_network_that_must_repeat_a_city_points_to_the_recipe(legs, has_advice):
    with pytest.warns(ReadingWarning):
        roads = parse_instance("\n".join(["from,to,km", *(f"{a},{b},1" for a, b in legs.split())]))
    result = solve(roads, "backtrack")
    assert (result.status, "Passing through towns" in result.reason) == ("infeasible", has_advice)

import numpy as np
import pytest

from cars_mip.instances import InputError, Instance, Rental, Solution, evaluate
from cars_mip.runtime.tracker import Tracker

# Car 0 costs 10 * origin + destination, and car 1 costs 100 more. A fee is 1000 * rented + 10000 * dropped.
CITIES = np.arange(5)
TRAVEL = np.add.outer(10 * CITIES, CITIES) + np.array([0, 100])[:, None, None]
FEE = np.add.outer(1000 * CITIES, 10000 * CITIES)[None].repeat(2, axis=0) + 7 * np.eye(5, dtype=int)
TOUR = [0, 2, 1, 4, 3]


def violations(tour=TOUR, cars=(0, 0, 1, 1, 1), **options):
    return evaluate(Instance(TRAVEL, FEE, **options), Solution(tour, cars)).violations


def forbid(*index):
    mask = np.ones((2, 5, 5), bool)
    mask[index] = False
    return mask


def test_a_fee_has_the_rented_city_as_its_row():
    solution = Solution(TOUR, [0, 0, 1, 1, 1])
    evaluation = evaluate(Instance(TRAVEL, FEE), solution)
    assert solution.rentals == (Rental(0, (0, 2, 1)), Rental(1, (1, 4, 3, 0)))
    assert evaluation.rental_costs == ((2 + 21, 10000), (114 + 143 + 130, 1000))
    assert evaluation.cost == 11410


def test_a_tour_by_one_car_pays_no_fee():
    assert evaluate(Instance(TRAVEL, FEE), Solution(TOUR, [0] * 5)).cost == 2 + 21 + 14 + 43 + 30


def test_under_repeat_the_first_and_the_last_rental_of_one_car_each_pay():
    evaluation = evaluate(Instance(TRAVEL, FEE, contract="repeat"), Solution(TOUR, [0, 1, 0, 0, 0]))
    assert [fee for _, fee in evaluation.rental_costs] == [20000, 12000, 1000]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"tour": [0, 2, 2, 4, 3]}, ["city 1 is never visited", "city 2 is visited 2 times"]),
        ({"tour": [0, 2, 1, 4, -1]}, ["city -1 does not exist"]),
        ({"cars": [0, 0, 2, 2, 2]}, ["car 2 does not exist"]),
        ({"cars": [0, 0]}, ["cars are given for 2"]),
        ({"base": 3}, ["the base is 3"]),
        ({"cars": [0, 1, 0, 0, 0]}, ["car 0 is rented 2 times"]),
        ({"cars": [0] * 5, "contract": "exactly-once"}, ["car 1 is never rented"]),
        ({"road_open": forbid(1, 4, 3)}, ["from city 4 to 3 is closed to car 1"]),
        ({"rental_allowed": forbid(1, 1)}, ["car 1 cannot be rented in city 1"]),
        ({"rental_allowed": forbid(0, slice(None), 1)}, ["car 0 cannot be dropped in city 1"]),
        ({"rental_allowed": forbid(0, 0, 1)}, ["rented in city 0 and dropped in city 1"]),
    ],
)
def test_each_violation_is_named(options, expected):
    for violation, words in zip(violations(**options), expected, strict=True):
        assert words in violation


def test_a_solution_holds_whole_numbers():
    with pytest.raises(InputError, match="tour"):
        Solution([0, 1.5], [0, 0])


def test_the_tracker_keeps_only_feasible_improvements_and_hears_from_its_children():
    tracker = Tracker(Instance(TRAVEL, FEE))
    child = tracker.child()
    assert not child.offer([0, 1], [0, 0])
    assert child.offer(TOUR, [0] * 5)
    assert not tracker.offer(TOUR, [1] * 5)
    child.bound_improvements(float("inf"))
    assert (tracker.lower, tracker.upper, tracker.infeasible) == (110, 110, None)
    assert tracker.done()

import pickle
from datetime import date

import numpy as np
import pytest

from cars_mip.instances import (
    InputError,
    Instance,
    RoundingWarning,
    Solution,
    UnsupportedError,
    evaluate,
    read,
    write,
)
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.rules.calendar import NEVER, Calendar
from tests.calendar_support import car_choices, orders, random_trip, trip_cost


def trip(**changes):
    """Three cities and two cars. Every road costs 10 and takes a day, and every fee is 5."""
    given = {"city_names": ["A", "B", "C"], "car_names": ["x", "y"], "durations": 1} | changes
    return Instance(np.full((2, 3, 3), 10), 5, **given)


def some_solutions(instance, seed, count=12):
    rng, tours, cars = np.random.default_rng(seed), list(orders(instance)), list(car_choices(instance))
    return [Solution(tours[rng.integers(len(tours))], cars[rng.integers(len(cars))]) for _ in range(count)]


def test_the_evaluator_agrees_with_trying_every_day_of_waiting():
    feasible = 0
    for seed in range(400):
        instance = random_trip(seed)
        for solution in some_solutions(instance, seed):
            found = evaluate(instance, solution)
            expected = trip_cost(instance, solution.tour, solution.cars)
            assert (found.scaled_cost if found.feasible else None) == expected, (seed, solution)
            feasible += found.feasible
    assert feasible > 800


@pytest.mark.parametrize("seed", [319, 1196])
def test_a_rent_that_max_days_puts_off_also_puts_off_the_rent_before_it(seed):
    instance = random_trip(seed, max_cities=5, max_cars=2)
    for tour in orders(instance):
        for cars in car_choices(instance):
            found = evaluate(instance, Solution(tour, cars))
            assert (found.scaled_cost if found.feasible else None) == trip_cost(instance, tour, cars)


def test_a_finer_unit_of_time_multiplies_the_price_of_the_days():
    for seed in range(150):
        instance = random_trip(seed)
        calendar = instance.rules.get(Calendar)
        if not calendar.has_times or any(len(prices) > 1 for prices in calendar.per_day):
            continue
        given = calendar.arguments(instance, {})
        times = {
            key: given[key] for key in given.keys() & {"durations", "stay", "window", "deadline", "max_days"}
        }
        finer = instance.replace(**{key: _times(value, 1440) for key, value in times.items()})
        for solution in some_solutions(instance, seed):
            price = calendar.cost(instance, solution)
            assert finer.rules.get(Calendar).cost(finer, solution) == _times(price, 1440)


def _times(value, factor):
    if isinstance(value, list):
        return [_times(each, factor) for each in value]
    return None if value is None else value * factor


def test_the_cheaper_car_does_the_waiting():
    instance = trip(window={"A": (0, 0), "C": (6, 6)}, per_day=[1, 100])
    solution = Solution([0, 1, 2], [0, 1, 1])
    legs = instance.rules.get(Calendar).schedule(instance, solution)
    assert [(leg.departure, leg.arrival, leg.price) for leg in legs] == [(0, 1, 5), (5, 6, 100), (6, 7, 100)]
    assert evaluate(instance, solution).cost == 30 + 10 + 205
    assert evaluate(instance.replace(car_during_stay=False), solution).cost == 30 + 10 + 201


def test_a_single_car_to_the_end_pays_its_fee():
    instance = trip(durations=None, end="C")
    assert evaluate(instance, Solution([0, 1, 2], [0, 0])).cost == 25
    assert evaluate(instance, Solution([0, 2, 1], [0, 0])).violations == (
        "the tour ends in city B, but must end in C",
    )
    assert not evaluate(instance, Solution([0], [])).feasible


def test_all_that_is_broken_is_named():
    instance = trip(
        start_date="2027-03-01",
        window={"C": (0, 1)},
        deadline=date(2027, 3, 3),
        max_days=2,
        before=[("C", "B")],
    )
    assert evaluate(instance, Solution([0, 1, 2], [0, 0, 0])).violations == (
        "the constraint C before B does not hold",
        "city C is reached on 2027-03-03 at the earliest, but its window closes on 2027-03-02",
        "the last car is dropped on 2027-03-04 at the earliest, but the deadline is 2027-03-03",
        "car x is kept for at least 3 days from city A to A, but its max_days is 2",
    )


def test_files_copies_and_pickles_keep_a_trip(tmp_path):
    trips = [random_trip(seed) for seed in range(40)]
    trips += [trip(durations=1.25, time_decimals=2), trip(start_date="2027-03-01", deadline=9, per_day=0.125)]
    for number, instance in enumerate(trips):
        write(instance, tmp_path / f"{number}.json")
        copies = read(tmp_path / f"{number}.json"), instance.replace(), pickle.loads(pickle.dumps(instance))
        assert {fingerprint(copy) for copy in copies} == {fingerprint(instance)}
    assert len(set(map(fingerprint, trips))) == len(trips)


def test_prices_have_a_say_in_the_scale():
    alone = Solution([0, 1, 2], [0, 0, 0])
    assert evaluate(trip(per_day=0.125), alone).cost == 30.375
    assert evaluate(trip(per_day=1).replace(per_day=0.1 + 0.2), alone).cost == 30.9
    with pytest.warns(RoundingWarning, match="at most"):
        assert evaluate(trip(per_day=1 / 3), alone).cost == pytest.approx(31)


def test_replace_drops_what_is_set_to_none():
    instance = trip(deadline=9, per_day=3, end="C", before=[("B", "C")])
    assert instance.replace(deadline=None).rules.get(Calendar).deadline == NEVER
    assert instance.replace(durations=None, before=None).end == 2
    assert not list(instance.replace(durations=None, end=None, before=None).rules)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"window": {"B": (5, 3)}}, r"window\[1\] ends \(3\) before it begins \(5\)"),
        ({"window": {"Bb": (1, 3)}}, "window has a key .* not 'Bb'"),
        ({"per_day": [[1, 2], 3], "deadline": 3}, r"per_day\[0\] has prices for 2 days, but needs 3"),
        ({"per_day": [[1, 2], 3]}, "needs a deadline"),
        ({"per_day": [1, -3]}, r"per_day\[1\] must be a number from 0"),
        ({"per_day": 1e17}, "too large"),
        ({"durations": [[0, 1, None]] * 3}, r"durations\[0\]\[2\] is missing, but the road from city A to C"),
        ({"durations": [[0, 1, 1.5]] * 3}, r"durations\[0\]\[2\] must be a whole number, not 1.5"),
        ({"durations": [[0, 1, np.nan]] * 3}, r"durations\[0\]\[2\] must be a time"),
        ({"durations": [[0, 1, -1]] * 3}, r"durations\[0\]\[2\] must be a time"),
        ({"durations": None, "stay": 1}, "stay needs durations"),
        ({"stay": [1, 1, 1]}, "must be 0 at the base"),
        ({"end": "A"}, "end is the base"),
        ({"before": [("B", "A")]}, "before the base"),
        ({"deadline": "2027-02-01"}, "needs a start_date"),
        ({"start_date": "01/02/2027"}, "year-month-day.*day first"),
        ({"start_date": "2027-02-30"}, "is no date"),
        ({"start_date": "2027-02-02", "deadline": "2027-02-01"}, "before the start_date"),
        ({"time_decimals": 1, "per_day": 1}, "needs whole times"),
        ({"car_during_stay": "no"}, "true or false"),
    ],
)
def test_bad_input_names_the_cause_and_the_place(changes, message):
    with pytest.raises(InputError, match=message):
        trip(**changes)


def test_a_quota_is_refused():
    with pytest.raises(UnsupportedError, match="a quota takes no calendar"):
        trip(bonus=[1, 1, 1], quota=2)

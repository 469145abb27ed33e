import pickle
import tracemalloc
from copy import deepcopy
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from cars_mip.instances import Bonded, InputError, Instance, generate
from tests.instances.samples import FEE, TRAVEL, everything, problem


def with_cost(value):
    travel = deepcopy(TRAVEL)
    travel[1][0][2] = value
    return travel


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (float("nan"), "NaN"),
        (Decimal("NaN"), "NaN"),
        (float("-inf"), "negative"),
        (np.timedelta64(5, "m"), "must be a number.*divide durations"),
        (-1, "negative"),
        (True, "must be a number"),
        (np.True_, "must be a number"),
        ("5", "must be a number"),
        (1j, "must be a number"),
        ([5], "must be a number"),
        (2**52, "too large"),
        (2**64, "too large"),
        pytest.param(10**5000, "too large", id="huge"),
        (1e300, "too large"),
    ],
)
def test_a_bad_cost_is_named_with_its_place(value, cause):
    with pytest.raises(InputError, match=rf"travel\[1\]\[0\]\[2\] .*{cause}"):
        Instance(with_cost(value), FEE)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"travel": []}, "at least 1 car"),
        ({"travel": 5}, "must be a list"),
        ({"travel": TRAVEL[0]}, r"shape \(cars, cities, cities\)"),
        ({"travel": [[[0]]], "fee": [[[0]]]}, "at least 2 cities"),
        ({"travel": np.broadcast_to(0, (1, 10**6, 10**6))}, "limit of 10,000"),
        ({"travel": np.broadcast_to(0, (3, 10**4, 10**4))}, "limit of 200,000,000"),
        ({"travel": np.ones((2, 3, 3), bool)}, "must be a number"),
        ({"travel": np.full((2, 3, 3), 2**64 - 1, np.uint64)}, "too large"),
        ({"travel": np.ones((2, 3, 4))}, "must have 3 entries"),
        ({"fee": FEE[:1]}, "must have 2 matrices"),
        ({"fee": [FEE[0], [[0, 1, 2], [1, 0], [1, 2, 0]]]}, r"fee\[1\]\[1\] must have 3 entries"),
        ({"road_open": np.full((2, 3, 3), 2)}, "true or false"),
        ({"rental_allowed": np.ones((2, 3, 2), bool)}, "must have 3 entries"),
        ({"city_names": ["São", "b", "Sa\u0303o"]}, "duplicate city name"),
        ({"city_names": "abc"}, "must be a list"),
        ({"city_names": ["a", "b"]}, "must have 3 names"),
        ({"car_names": ["a", " "]}, "car 1 must be some text"),
        ({"car_names": ["a", "\ud800"]}, "car 1 must be some text"),
        ({"base": 3}, "from 0 to 2"),
        ({"base": -1}, "from 0 to 2"),
        ({"base": True}, "from 0 to 2"),
        ({"contract": "exactly_once"}, "did you mean 'exactly-once'"),
        ({"name": 5}, "must be text"),
        ({"coordinates": [[0, 0], [1, np.nan], [2, 2]]}, "y of city 1"),
        ({"coordinates": [[0, 0], [1, 91], [2, 2]], "geographic": True}, "latitude of city 1"),
    ],
)
def test_bad_arguments(changes, cause):
    with pytest.raises(InputError, match=cause):
        Instance(**{"travel": TRAVEL, "fee": FEE} | changes)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 10**5), st.integers(0, 9)), min_size=4, max_size=4), st.booleans())
def test_decimals_are_scaled_exactly_by_the_least_power_of_ten(parts, as_floats):
    exact = [Decimal(digits).scaleb(-decimals) for digits, decimals in parts]
    a, b, c, d = map(float, exact) if as_floats else exact
    instance = Instance([[[0, a], [b, 0]]], [[[0, c], [d, 0]]])
    stored = [matrix[0, i, 1 - i] for matrix in (instance.scaled_travel, instance.scaled_fee) for i in (0, 1)]
    assert stored == [cost * instance.scale for cost in exact]
    assert instance.scale == 1 or any(cost % 10 for cost in stored)


def test_one_decimal_far_down_a_large_matrix_scales_all_of_it():
    travel = np.full((1, 400, 400), 3, np.float32)
    travel[0, 399, 0] = 0.1
    instance = Instance(travel, np.ones((1, 400, 400), np.uint8))
    assert (instance.scale, instance.scaled_travel[0, 399, 0], instance.scaled_fee[0, 0, 1]) == (10, 1, 10)
    assert instance.scaled_travel.sum() == 30 * (400 * 399 - 1) + 1
    travel = travel.astype(int)
    travel[0, 398, 7] = -1
    with pytest.raises(InputError, match=r"travel\[0\]\[398\]\[7\]"):
        Instance(travel, travel)


def test_the_largest_summable_cost_is_kept_exactly():
    most = 2**52
    assert Instance([[[0, most], [most - 1, 0]]], np.zeros((1, 2, 2))).travel[0, 1, 0] == most - 1
    with pytest.raises(InputError, match="too large"):
        Instance([[[0, most], [0, 0]]], np.ones((1, 2, 2)))


def test_none_a_mask_and_a_masked_array_forbid_alike():
    roads = np.ones((2, 3, 3), bool)
    roads[1, 0, 2] = False
    expected = Instance(with_cost(None), FEE)
    assert not expected.road_open[1, 0, 2] and expected.road_open[1, 2, 0]
    assert problem(Instance(with_cost(np.nan), FEE, road_open=roads)) == problem(expected)
    assert problem(Instance(np.ma.array(TRAVEL, mask=~roads), FEE)) == problem(expected)


@pytest.mark.parametrize("junk", [None, 9999, -1, 1e300, np.nan, 0.123456789012])
def test_diagonals_are_ignored(junk):
    travel, fee = deepcopy(TRAVEL), deepcopy(FEE)
    travel[0][0][0] = fee[0][0][0] = junk
    assert problem(Instance(travel, fee)) == problem(Instance(TRAVEL, FEE))


@pytest.mark.parametrize("protocol", [2, 4, 5])
def test_arrays_are_private_contiguous_and_read_only_also_after_pickling(protocol):
    travel = np.asfortranarray(TRAVEL)
    instance = Instance(travel, FEE, coordinates=np.zeros((3, 2)))
    travel[0, 0, 1] = 99
    for twin in (instance, pickle.loads(pickle.dumps(instance, protocol)), deepcopy(instance)):
        assert twin.travel.tolist() == TRAVEL and everything(twin) == everything(instance)
        for array in (twin.travel, twin.fee, twin.road_open, twin.rental_allowed, twin.coordinates):
            assert array.flags.c_contiguous and not array.flags.writeable


def test_with_contract_shares_the_arrays_and_leaves_the_original():
    instance = Instance(TRAVEL, FEE)
    twin = instance.with_contract("repeat")
    assert (instance.variants, twin.variants) == ((), ("repeat contract",))
    assert twin.travel is instance.scaled_travel
    with pytest.raises(InputError, match="unknown contract"):
        instance.with_contract("twice")


@pytest.mark.parametrize(
    ("forbidden", "variants"),
    [
        (np.s_[0, 1, :], ("partial availability",)),
        (np.s_[0, :2, :], ("partial availability",)),
        (np.s_[0], ("partial availability",)),
        (np.s_[0, :, 1], ("restricted return",)),
        (np.s_[0, :, :2], ("restricted return",)),
        (np.s_[0, 1, 2], ("restricted return",)),
        (np.s_[0, 0, 0], ("restricted return",)),
        (np.s_[0, 1, 1], ()),
    ],
)
def test_variants_of_the_rental_mask(forbidden, variants):
    allowed = np.ones((2, 3, 3), bool)
    allowed[forbidden] = False
    assert Instance(TRAVEL, FEE, rental_allowed=allowed).variants == variants


@pytest.mark.parametrize("seed", range(10))
def test_bonded_fees_follow_the_cheapest_open_path_back(seed):
    rng = np.random.default_rng(seed)
    travel, roads = rng.integers(0, 9, (6, 6)), rng.random((6, 6)) < 0.35
    instance = Instance([travel / 10], [Bonded(0.35)], road_open=[roads])
    paths = dijkstra(csgraph_from_dense(np.where(roads, travel, np.inf), null_value=np.inf))
    for rented, dropped in np.argwhere(~np.eye(6, dtype=bool)):
        back = paths[dropped, rented]
        assert instance.rental_allowed[0, rented, dropped] == np.isfinite(back)
        cents = (int(back) * 35 + 5) // 10 if np.isfinite(back) else 0
        assert instance.scaled_fee[0, rented, dropped] * 100 == cents * instance.scale


def test_a_large_instance_is_built_in_little_more_than_its_own_memory():
    tracemalloc.start()
    try:
        instance = generate(600, 5)
        held, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    own = 18 * instance.scaled_travel.size
    assert held < 1.1 * own and peak < 1.35 * own

"""A changed copy of an instance never makes a forbidden road or rental free."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from cars_mip import InputError, Instance, generate, read, solve
from cars_mip.instances.bonded import Bonded
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.io.writing import render

TRIP = read("nordeste")
PLAIN = generate(5, 2)
ONE_WAY = np.zeros((2, 5, 5), bool)
ONE_WAY[0, 0, 2] = ONE_WAY[1, 2, 0] = True
NOT_ALONE = np.ones((2, 5, 5), bool)
NOT_ALONE[1, 0, 0] = False
RESTRICTED = [
    TRIP,
    PLAIN.replace(rental_allowed=ONE_WAY),
    PLAIN.replace(rental_allowed=NOT_ALONE),
    Instance(np.ones((1, 2, 2)), 1, rental_allowed=[[[0, 1], [1, 1]]]),
    *(generate(6, 3, seed=seed, rent_share=0.5, drop_share=0.5, closed_share=0.3) for seed in range(4)),
]
KEEP_THE_MASK = [
    lambda costs: costs,
    lambda costs: 2 * costs.copy() / 2,
    lambda costs: costs.tolist(),
    lambda costs: list(costs),
    lambda costs: [list(matrix) for matrix in costs],
    lambda costs: [[list(row) for row in matrix] for matrix in costs],
    lambda costs: [pd.DataFrame(matrix) for matrix in costs],
    lambda costs: np.ma.filled(costs, np.inf),
    lambda costs: pickle.loads(pickle.dumps(costs)),
]
DROP_THE_MASK = [
    np.array,
    np.asarray,
    np.ma.filled,
    lambda costs: np.array(1.1 * costs),
    lambda costs: np.array(5 + costs),
    lambda costs: np.array(costs) * 1.1 + 5 * (1 - np.eye(len(costs[0]))),
    lambda costs: np.array(np.full(costs.shape, 0.9) * costs),
    lambda costs: np.array(np.maximum(costs, 1)),
    lambda costs: np.array(costs**2),
    lambda costs: np.stack([0.9 * matrix for matrix in costs]),
    lambda costs: np.where(costs > 50, 50, costs),
]


def copied(original, change):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Instance(change(original.travel / original.scale), change(original.fee / original.scale))


def restrictions(original):
    return original.road_open.tolist(), original.rental_allowed.tolist()


def test_the_copy_of_nordeste_has_its_optimum():
    result = solve(Instance(TRIP.travel / TRIP.scale, TRIP.fee / TRIP.scale), threads=1)
    assert (result.status, result.cost) == ("optimal", 2904.75)


@pytest.mark.parametrize("change", KEEP_THE_MASK)
def test_a_copy_is_the_same_instance(change):
    for original in RESTRICTED:
        assert fingerprint(copied(original, change)) == fingerprint(original)


@pytest.mark.parametrize("change", DROP_THE_MASK)
def test_without_the_mask_it_is_refused_or_keeps_the_restrictions(change):
    for original in RESTRICTED:
        try:
            assert restrictions(copied(original, change)) == restrictions(original)
        except InputError as error:
            assert "Instance.replace" in str(error)


def test_a_copy_from_another_base():
    for seed in range(10):
        original = generate(6, 3, seed=seed, base=2, rent_share=0.5, drop_share=0.5)
        assert fingerprint(Instance(original.travel, original.fee, base=2)) == fingerprint(original)
        assert fingerprint(Instance(original.travel, original.fee)) == fingerprint(original.replace(base=0))


def test_an_edit_and_a_slice_of_cars():
    fee = TRIP.fee.copy()
    fee[tuple(np.argwhere(TRIP.scaled_fee)[0])] += 100
    edited = Instance(TRIP.travel[:2] * 1.1, fee[:2])
    assert edited.rental_allowed.tolist() == TRIP.rental_allowed[:2].tolist()


def test_the_arrays_are_still_scaled_integers_and_read_only():
    assert TRIP.fee.dtype == np.int64 and np.array_equal(TRIP.fee.filled(0), TRIP.scaled_fee)
    assert PLAIN.travel is PLAIN.scaled_travel and PLAIN.fee is PLAIN.scaled_fee
    for value in (1, np.ma.masked):
        with pytest.raises(ValueError, match="read-only"):
            TRIP.fee[0, 0, 1] = value


@pytest.mark.parametrize("mark", [None, np.inf, np.nan, -1, 999])
def test_a_uniform_diagonal_is_ignored(mark):
    matrix = [[mark, 1], [1, mark]]
    assert Instance([matrix], [matrix]).rental_allowed.all()


def test_a_file_ignores_every_diagonal(tmp_path):
    (path := tmp_path / "two.txt").write_text("2 1\n0 1\n1 0\n-1 1\n1 0\n")
    assert read(path).rental_allowed.all()


@pytest.mark.filterwarnings("ignore:.*rounded")
def test_replace_keeps_all_that_it_is_not_given():
    noise = np.random.default_rng(0).random((2, 4, 4))
    others = [
        generate(7, 2, base=3, contract="repeat", quota="62.5%", bonded=0.35, closed_share=0.2),
        Instance(noise, Bonded(0.5), bonus=[0.1, 0.2, 3, 4], quota=3.3, required=[2]),
        *(Instance(noise * unit, noise * unit) for unit in (1e-20, 1e20)),
        Instance(noise * 1000, 5, decimals=-1),
        Instance([[[0, 2**51 + 1], [3, 0]]], 0),
    ]
    for original in (*RESTRICTED, *others):
        twin = original.replace()
        assert render(twin, "json") == render(original, "json")
        assert (fingerprint(twin), twin.rounding_error) == (fingerprint(original), original.rounding_error)


def test_replace_takes_the_users_units():
    doubled = TRIP.replace(travel=2 * np.array(TRIP.travel) / TRIP.scale, fee=np.array(TRIP.fee) / TRIP.scale)
    assert np.array_equal(doubled.scaled_travel, 2 * TRIP.scaled_travel)
    assert restrictions(doubled) == restrictions(TRIP.replace(fee=7)) == restrictions(TRIP)
    assert (
        not PLAIN.replace(rental_allowed=NOT_ALONE[::-1])
        .replace(fee=RESTRICTED[2].fee)
        .rental_allowed[:, 0, 0]
        .any()
    )


def test_bonded_fees_and_a_share_follow_the_change():
    original = Instance([[[0, 4], [6, 0]]], Bonded(0.5), bonus=[1, 3], quota="50%")
    twin = original.replace(travel=[[[0, 8], [2, 0]]], bonus=[10, 30])
    assert (twin.fee.tolist(), twin.quota) == ([[[0, 1], [4, 0]]], 20)
    assert original.replace(quota=None).bonus is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fees": 0}, "no argument 'fees'.*'fee'"),
        ({"road_open": None}, r"road_open\[.*has no cost: give travel"),
        ({"rental_allowed": None}, r"rental_allowed\[.*has no cost: give fee"),
        ({"travel": np.ones((2, 6, 6))}, "was kept from the original"),
        ({"travel": np.ones((3, 4, 4))}, "was kept from the original"),
    ],
)
def test_replace_names_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        RESTRICTED[-1].replace(**changes)

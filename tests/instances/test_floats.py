"""Costs with more digits than can be summed, of any size and type."""

import itertools
import pickle
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from cars_mip.instances import Bonded, InputError, Instance, RoundingWarning, Solution, evaluate, read, write
from cars_mip.instances.formats.detection import parse_instance
from cars_mip.instances.formats.distances import plane_distances
from tests.instances.samples import EXPLICIT, JSON, MATRIX, problem

pytestmark = pytest.mark.filterwarnings("error")

D = plane_distances(np.random.default_rng(1).random((5, 2)) * 100)
R = D.round(2)
FEE = np.random.default_rng(2).random((2, 5, 5)) * 9


def rounded(*arguments, **options):
    with pytest.warns(RoundingWarning) as caught:
        instance = Instance(*arguments, **options)
    (notice,) = caught
    assert notice.filename == __file__
    assert float(re.search(r"at most ([\de.+-]+)", str(notice.message))[1]) == instance.rounding_error
    return instance


def largest_change(instance, travel, fee):
    """Over a sample of tours with every choice of cars, in exact arithmetic."""
    worst, instance = 0, instance.with_contract("repeat")
    for rest in list(itertools.permutations(range(1, 5)))[::5]:
        for cars in itertools.product(range(2), repeat=5):
            solution = Solution((0, *rest), cars)
            paid = [travel[r.car][i][j] for r in solution.rentals for i, j in itertools.pairwise(r.route)]
            paid += [fee[r.car][r.rented_at][r.dropped_at] for r in solution.rentals if len(set(cars)) > 1]
            held = Fraction(evaluate(instance, solution).scaled_cost) / instance.scale
            worst = max(worst, abs(held - sum(map(Fraction, paid))))
    return worst


@pytest.mark.parametrize("size", [1, 1e-3, 1e-15, 1e-200, 1e9, 1e13, 1e18, 1e300])
def test_any_magnitude_keeps_ten_digits_and_the_stated_error(size, tmp_path):
    travel, fee = np.array([D, 1.1 * D]) * size, FEE * size
    instance = rounded(travel, fee)
    assert instance.rounding_error / 10 < largest_change(instance, travel, fee) <= instance.rounding_error
    assert instance.rounding_error < 1e-10 * travel.max()
    assert 10**11 < 5 * (instance.scaled_travel.max() + instance.scaled_fee.max()) <= 10**12

    assert pickle.loads(pickle.dumps(instance)).rounding_error == instance.rounding_error
    for suffix in ("json", "car", "txt"):
        write(instance, tmp_path / f"a.{suffix}")
        assert problem(read(tmp_path / f"a.{suffix}", decimals=instance.decimals)) == problem(instance)
    assert problem(read(tmp_path / "a.json")) == problem(instance)


@pytest.mark.parametrize(
    ("travel", "decimals"),
    [(1.1 * R, 3), (R + 0.1 + 0.2, 2), (R + 1000.1 - 1000, 2), (R * 1e-12, 14), (R.astype(np.float32), 2)],
)
def test_binary_noise_vanishes_in_silence(travel, decimals):
    instance = Instance([travel], 0)
    assert (instance.scale, instance.rounding_error) == (10**decimals, 0)
    assert (instance.scaled_travel[0] == np.rint(travel * 10.0**decimals) * ~np.eye(5, dtype=bool)).all()


def test_what_can_be_summed_exactly_is_not_rounded_though_it_is_too_fine_to_prove():
    instance = Instance([[[0, 400000.123456789], [1, 0]]], 0)
    assert (instance.scale, instance.scaled_travel.max()) == (10**9, 400000123456789)


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.longdouble])
def test_floats_of_other_widths(kind):
    travel = (D / 1e6 if kind is np.float16 else D / 1e9).astype(kind)
    with pytest.warns(RoundingWarning) if kind is np.longdouble else np.errstate():
        instance = Instance([travel], 0)
    assert instance.scaled_travel[0] / instance.scale == pytest.approx(travel.astype(float), rel=0.01)


@pytest.mark.parametrize("third", [Fraction(1, 3), Decimal(1) / 3])
def test_fractions_and_long_decimals(third):
    assert rounded([[[0, third], [2, 0]]], 0).travel.tolist() == [[[0, 33333333333], [2 * 10**11, 0]]]


def test_a_huge_cost_takes_only_the_digits_that_it_must():
    travel = D.copy()
    travel[0, 3] = 1e9
    assert rounded([travel], 0).decimals == 5
    travel[0, 3] = 1e30
    with pytest.raises(InputError, match=r"travel\[0\]\[0\]\[3\] is too large .* forbid the entry"):
        Instance([travel], 0)


def test_the_chosen_decimals_round_halves_up_without_a_warning():
    instance = Instance([[[0, 2.675], [0.125, 0]]], 0, decimals=2)
    assert instance.scaled_travel.tolist() == [[[0, 268], [13, 0]]]
    assert 0.01 <= instance.rounding_error <= 0.011
    assert Instance([R], 0, decimals=7).scale == 100
    tens = Instance([[[0, 1234], [565, 0]]], 0, decimals=-1)
    assert evaluate(tens, Solution([0, 1], [0, 0])).cost == 1800
    with pytest.warns(RoundingWarning, match="wipes out"):
        Instance([D / 1000], 0, decimals=0)


@pytest.mark.parametrize(
    ("decimals", "cause"), [(15, "choose 12 decimals"), (2.0, "whole"), (True, "whole"), (999, "308")]
)
def test_impossible_decimals(decimals, cause):
    with pytest.raises(InputError, match=cause):
        Instance([D], 0, decimals=decimals)


def test_a_tour_must_fit_a_float():
    with pytest.raises(InputError, match="more than a float can hold"):
        Instance([D * 1e306], 0)


@pytest.mark.parametrize("infinity", [np.inf, np.float32("inf"), Decimal("Infinity")])
def test_inf_forbids_as_none_does_but_not_on_the_diagonal(infinity):
    def with_gaps(gap):
        return Instance([[[gap, 1, gap], [1, 0, 2], [3, 2, 0]]], [[[gap, gap, 4], [5, 0, 6], [7, 8, 0]]])

    instance = with_gaps(infinity)
    assert problem(instance) == problem(with_gaps(None))
    assert not instance.road_open[0, 0, 2] and instance.rental_allowed[0, 0].tolist() == [True, False, True]


def test_the_users_array_keeps_its_inf():
    travel = np.where(np.eye(5, k=1), np.inf, R)
    assert Instance([travel], 0).road_open.sum() == 16 and np.isinf(travel).sum() == 4


@pytest.mark.parametrize("decimals", [None, 0])
def test_bonded_fees_come_from_the_unrounded_costs(decimals, tmp_path):
    arguments = ([D, D / 3], Bonded(1 / 3))
    instance = rounded(*arguments) if decimals is None else Instance(*arguments, decimals=decimals)
    fee = (np.array([D, D / 3]) / 3).round(2)
    assert largest_change(instance, arguments[0], fee) <= instance.rounding_error
    write(instance, tmp_path / "a.json")
    assert problem(read(tmp_path / "a.json")) == problem(instance)
    assert ("bonded" in (tmp_path / "a.json").read_text()) == (decimals is None)


def test_bonded_fees_that_vanish_are_reported():
    with pytest.warns(RoundingWarning, match="all round to 0.00"):
        Instance([R / 10**6], [Bonded(0.5)])


ATSP = (
    "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 2\n7 0"
)


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (EXPLICIT, "1 0 3", "{} 0 3"),
        (MATRIX, "1 0 3", "{} 0 3"),
        (ATSP, "7", "{}"),
        (JSON, "13", "{}"),
        ("0,2\n7,0", "7", "{}"),
    ],
    ids=["carslib", "matrix", "tsplib", "json", "csv"],
)
def test_floats_and_inf_in_files(text, old, new):
    long, closed = (text.replace(old, new.format(word), 1) for word in (np.pi, "Infinity"))
    with pytest.warns(RoundingWarning) as caught:
        instance = parse_instance(long)
    assert len(caught) == 1 and instance.unscale(instance.scaled_travel[0, 1, 0]) == pytest.approx(
        np.pi, abs=1e-8
    )
    assert parse_instance(long, decimals=2).travel[0, 1, 0] == 314
    assert not parse_instance(closed).road_open[0, 1, 0]


def tsplib(kind, points):
    rows = "".join(f"{city + 1} {x} {y}\n" for city, (x, y) in enumerate(points))
    return f"DIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n{rows}"


@pytest.mark.parametrize("kind", ["EUC_2D", "CEIL_2D", "MAN_2D", "MAX_2D", "ATT"])
def test_tsplib_rounding_that_wipes_out_the_distances_is_reported(kind):
    points = np.random.default_rng(0).random((30, 2))
    with pytest.warns(RoundingWarning, match=f"{kind} rounds"):
        assert parse_instance(tsplib(kind, points)).travel.max() <= 2
    assert parse_instance(tsplib(kind, [*(points * 1000), points[0] * 1000])).travel[0, 0, -1] == 0


def test_geom_is_in_metres_between_decimal_degrees():
    instance = parse_instance(tsplib("GEOM", [(0, 20), (0.5, 20), (0, 110)]))
    assert instance.scaled_travel[0, 0].tolist() == [
        0,
        int(6378388 * np.pi / 360) + 1,
        int(6378388 * np.pi / 2) + 1,
    ]
    assert instance.geographic and instance.coordinates[1].tolist() == [20, 0.5]


@pytest.mark.parametrize(
    ("kind", "hint"),
    [("GEO_MEEUS", "expected one of"), ("CEIL_3D", "expected one of"), ("EUC2D", "mean 'EUC_2D'")],
)
def test_another_rule_is_never_suggested(kind, hint):
    with pytest.raises(InputError, match=hint):
        parse_instance(tsplib(kind, [(0, 0), (5, 5)]))

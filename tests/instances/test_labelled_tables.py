"""DataFrames, series and flat fees."""

import numpy as np
import pandas as pd
import pytest

from cars_mip.instances import Bonded, InputError, Instance, Solution, evaluate
from tests.instances.samples import problem

COSTS = np.array([[0, 51, 93, 47], [51, 0, 33, 82], [93, 33, 0, 61], [47, 82, 61, 0]])
FEE = np.arange(16).reshape(4, 4)
NAMES = list("ABCD")


def frame(values, labels=NAMES, rows=(0, 1, 2, 3), columns=(1, 0, 3, 2)):
    return pd.DataFrame(values, labels, labels).iloc[list(rows), list(columns)]


@pytest.mark.parametrize(
    "labels", [NAMES, [10, 7, 30, 2], [1.5, 2.0, 3.0, 4.0], pd.date_range("2020", periods=4), range(4)]
)
def test_columns_follow_the_rows_which_name_the_cities(labels):
    instance = Instance([frame(COSTS, labels)], 0)
    assert evaluate(instance, Solution(range(4), [0] * 4)).cost == 192
    assert instance.city_names == tuple(str(label).removesuffix(".0") for label in labels)


def test_every_table_is_aligned_with_the_first():
    roads, rentals = FEE != 7, FEE != 9
    back = {"rows": (3, 2, 1, 0)}
    instance = Instance(
        [frame(COSTS), frame(2 * COSTS, **back).astype("Int64"), pd.DataFrame(COSTS)],
        [frame(FEE, **back), FEE, [row for _, row in frame(FEE).iterrows()]],
        road_open=[frame(roads, **back)] * 3,
        rental_allowed=[frame(rentals, **back)] * 3,
        coordinates=pd.DataFrame(FEE[:, :2], NAMES)[::-1],
    )
    plain = Instance(
        [COSTS, 2 * COSTS, COSTS], [FEE] * 3, road_open=[roads] * 3, rental_allowed=[rentals] * 3
    )
    assert problem(instance) == problem(plain) and (instance.coordinates == FEE[:, :2]).all()


def test_given_names_set_the_order():
    instance = Instance([frame(FEE)], 0, city_names=list("DCBA"))
    assert problem(instance) == problem(Instance([FEE[::-1, ::-1]], 0))


def test_a_table_in_its_first_order_follows_a_shuffled_one():
    instance = Instance([frame(FEE, range(4), rows=(2, 0, 1, 3)), pd.DataFrame(FEE)], 0)
    assert (instance.scaled_travel[0] == instance.scaled_travel[1]).all()


def test_labels_on_one_side_and_numbers_that_became_text():
    assert Instance([pd.DataFrame(COSTS, columns=NAMES)], 0).city_names == tuple(NAMES)
    assert Instance([pd.DataFrame(COSTS, [1, 2, 3, 4], list("1234"))], 0).city_names == tuple("1234")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"travel": [pd.DataFrame(COSTS, NAMES, list("ABCE"))]},
            r"travel\[0\] has the column label 'E'.*'D'",
        ),
        ({"travel": [frame(COSTS, list("ABCA"))]}, "row label 'A' twice"),
        ({"travel": [frame(COSTS, [1, 2, np.nan, 4])]}, "empty label"),
        ({"travel": [frame(COSTS).reset_index()]}, "make the column of names its index"),
        ({"travel": [frame(COSTS).astype("timedelta64[s]")]}, "divide durations"),
        ({"travel": [COSTS.astype("timedelta64[ns]")]}, "divide durations"),
        ({"fee": [frame(FEE, list("ABCX"))]}, r"fee\[0\] has the row label 'X'"),
        ({"fee": [frame(FEE[:3, :3], NAMES[:3], range(3), range(3))]}, "no row for 'D'"),
        ({"city_names": list("WXYZ")}, "label 'A', which matches none"),
        ({"fee": [-1]}, r"fee\[0\] must be a fee of 0 or more"),
        ({"fee": np.nan}, "must be a fee"),
        ({"fee": True}, "must be a list"),
        ({"fee": [1, 2]}, "must have 1 matrices or numbers"),
    ],
)
def test_what_does_not_fit_is_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        Instance(**{"travel": [frame(COSTS)], "fee": 0} | changes)


@pytest.mark.parametrize(
    "fee",
    [
        [10, 20.5],
        np.array([10, 20.5], np.float32),
        [np.full((4, 4), 10), 20.5],
        pd.Series({"van": 20.5, "bus": 10}),
    ],
)
def test_a_number_is_a_flat_fee(fee):
    instance = Instance([COSTS, COSTS], fee, car_names=["bus", "van"])
    assert evaluate(instance, Solution(range(4), [0, 0, 1, 1])).rental_costs == ((84, 10), (108, 20.5))
    assert evaluate(instance, Solution(range(4), [1] * 4)).cost == 192


@pytest.mark.parametrize("fee", [7, np.inf, Bonded(0.5)])
def test_one_fee_for_all_cars(fee):
    assert problem(Instance([COSTS, COSTS], fee)) == problem(Instance([COSTS, COSTS], [fee, fee]))


def test_a_sorted_series_keeps_its_meaning():
    bonus = pd.Series([0, 1, 5, 10]).sort_values(ascending=False)
    assert Instance([COSTS], 0, bonus=bonus, quota=10).bonus == (0, 1, 5, 10)
    instance = Instance([COSTS, COSTS], pd.Series([7, 3]).sort_values())
    assert instance.scaled_fee[:, 0, 1].tolist() == [7, 3]
    rows = [pd.Series([city != 1 for city in range(4)])[::-1]] * 4
    assert Instance([COSTS], 0, road_open=[rows]).road_open[0, 0].tolist() == [False, False, True, True]
    with pytest.raises(InputError, match="out of order"):
        Instance([COSTS], 0, bonus=bonus.set_axis(bonus.index + 1), quota=10)


@pytest.mark.filterwarnings("ignore::cars_mip.ReadingWarning")
@pytest.mark.parametrize("dtype", [None, object, "Int64", "Float32"])
def test_what_is_missing_in_a_frame_forbids(dtype):
    table = pd.DataFrame([[0, None, 3], [1, 0, 2], [1, 2, 0]], dtype=dtype)
    instance = Instance([table], [table])
    assert instance.road_open[0, 0].tolist() == [False, False, True] and instance.scaled_travel[0, 0, 2] == 3
    assert not instance.rental_allowed[0, 0, 1]
    mask = pd.DataFrame([[True, pd.NA, True]] * 3, dtype="boolean")
    assert not Instance([np.ones((3, 3))], 0, road_open=[mask]).road_open[0, 0, 1]


def test_coordinates_are_taken_by_name():
    points = pd.DataFrame({"Lat": [1, 2, 3, 4], "lng": [50, 60, 70, 80], "people": 9})
    instance = Instance([COSTS], 0, coordinates=points[::-1])
    assert instance.geographic and instance.coordinates[0].tolist() == [50, 1]


def test_coordinates_may_have_longer_titles_and_a_column_of_names():
    points = pd.DataFrame({"town": NAMES, "stop_lat": [1, 2, 3, 4], "stop_lon": [50, 60, 70, 80]})
    instance = Instance([frame(COSTS)], 0, coordinates=points[::-1])
    assert instance.geographic and instance.coordinates[0].tolist() == [50, 1]


@pytest.mark.parametrize("car_names", [None, ["van", "bus"]])
def test_a_series_of_matrices_is_aligned_with_the_fees(car_names):
    travel = pd.Series({"bus": frame(COSTS), "van": frame(2 * COSTS)})
    instance = Instance(travel, pd.Series({"van": 9, "bus": 7}), car_names=car_names)
    van = instance.car_names.index("van")
    assert (instance.scaled_travel[van, 0, 1], instance.scaled_fee[van, 0, 1], instance.city_names[0]) == (
        102,
        9,
        "A",
    )


def test_a_float32_column_beside_others_keeps_its_decimals():
    instance = Instance([frame(COSTS / 10).astype({"A": np.float32})], 0)
    assert instance.scale == 10 and (instance.scaled_travel[0] == COSTS).all()


@pytest.mark.parametrize("titles", [["from", "to", "km"], ["id", "x", "y"]])
def test_a_square_list_is_no_matrix(titles):
    with pytest.raises(InputError, match="is a list of legs or of cities"):
        Instance([pd.DataFrame([[1, 2, 40], [1, 3, 55], [2, 3, 70]], columns=titles)], 0)

"""A table of distances, as an instance of its own and beside a JSON instance."""

import json

import jsonschema
import pytest

from cars_mip.instances import InputError, RoundingWarning, read
from cars_mip.instances.formats.detection import parse_instance
from tests.support import ROOT

COSTS = [[0, 4, 8], [4, 0, 6], [8, 6, 0]]
PLACES = ("Lund", "Ystad", "Åhus")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0,4,8\n4,0,6\n8,6,0", "012"),
        ("0 4  8\n4 0  6\n8 6  0", "012"),
        ("0, 4, 8,\n4, 0, 6,\n8, 6, 0,", "012"),
        ("999\t4\t8\n4\t999\t6\n8\t6\t999", "012"),
        ("0,4,8\n4,,6\n8,6,", "012"),
        ("-;4;8\n4;-;6\n8;6;-", "012"),
        ("0\n4,0\n8,6,0", "012"),
        ("0,4,8\n,0,6\n,,0", "012"),
        ("0 4 8\n0 6\n0", "012"),
        ("0;4,0;8,00\n4,0;0;6\n8;6;0", "012"),
        (",0,1,2\n0,0,4,8\n1,4,0,6\n2,8,6,0", "012"),
        ("0,1,2\n0,4,8\n4,0,6\n8,6,0", "012"),
        (",1,2,3\n1,,4,8\n2,4,,6\n3,8,6,", "123"),
        ("id,7,5,9\n7,0,4,8\n5,4,0,6\n9,8,6,0", "759"),
        (",Lund,Ystad,Åhus\nLund,0,4,8\nYstad,4,0,6\nÅhus,8,6,0", PLACES),
        ("name;Åhus;Lund;Ystad\nLund;8;;4\nYstad;6;4;\nÅhus;;8;6", PLACES),
        ('"Lund" "Ystad" "Åhus"\n"Lund" 0 4 8\n"Ystad" 4 0 6\n"Åhus" 8 6 0', PLACES),
        ("Lund,Ystad,Åhus\n0,4,8\n4,0,6\n8,6,0", PLACES),
        ("Lund,0,4,8\nYstad,4,0,6\nÅhus,8,6,0", PLACES),
        ("Lund,0\nYstad,4,0\nÅhus,8,6,0", PLACES),
        ("Road km,,,,\n,,,,\n,,Lund,Ystad,Åhus\n,Lund,,,\n,Ystad,4,,\n,Åhus,8,6,", PLACES),
        (",Lund,Ystad,Åhus\nLund,,4,8\nYstad,,,6\nÅhus,,,", PLACES),
        (',"A, b",C 1,D\n"A, b",0,4,8\nC 1,4,0,6\nD,8,6,0', ("A, b", "C 1", "D")),
    ],
)
def test_layouts(text, names):
    instance = parse_instance(text)
    assert (instance.scaled_travel.tolist(), instance.scale, instance.city_names) == (
        [COSTS],
        1,
        tuple(names),
    )


@pytest.mark.parametrize("text", ["0,1.5\n2,0", "0;1,5\n2;0", ",a,b\na,0,1.5\nb,2,0", "99 1.5\n2 99"])
def test_two_cities_and_a_row_is_where_the_leg_starts(text):
    assert parse_instance(text).travel.tolist() == [[[0, 15], [20, 0]]]


def test_a_matrix_file_that_is_wrapped_into_a_square_stays_one():
    numbers = ["7", "1", *["3"] * 98]
    text = "\n".join(" ".join(numbers[start : start + 10]) for start in range(0, 100, 10))
    assert parse_instance(text).num_cities == 7


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,4,8\n4,0,\n8,6,0", "line 2: the cost from 1 to 2 is missing"),
        ("0,4,8\n4,0,6", "must be square"),
        ("0,4,8\n4,0,6\n8,6,0\n1,2,3", "must be square"),
        ("0,4,8\n4,0,6,1\n8,6,0", "line 2: .*must be square"),
        ("0,4,8\n4,0,6 km\n8,6,0", "line 2: '6 km' .* not a plain number"),
        ("tbd,4.5,8\n4,0,6\n8,6,0", "line 1: 'tbd' .* not a plain number"),
        ("0,4,8\n4,0,nan\n8,6,0", "line 2: the cost from 1 to 2 is missing"),
        ("0;4;1,234\n4;0;6\n8;6;0", "line 1: the comma in '1,234' is ambiguous"),
        ("0;4,5;1.234\n4;0;6\n8;6;0", "point in '1.234' is ambiguous"),
        (",,,\n4,,,\n8,6,,\n1,2,3,", "a triangle needs its diagonal"),
        ("2\n1,6\n1,2,3\n5,6,7,8", "a triangle needs its diagonal"),
        ("4\n8,6\n1,2,3\n5,6,7,8", "a triangle needs its diagonal"),
        (",a,b\na,0,-1\nb,2,0", "line 2: the cost from 'a' to 'b' is negative"),
        (",a,c\na,0,1\nb,2,0", "column label 'c'"),
        (",a,a\na,0,1\na,2,0", "label 'a' twice"),
        (",a,b,c\na,0,1,2\nb,2,0,3", "2 rows and 3 columns"),
    ],
)
def test_faults(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_instance(text)


@pytest.fixture
def fleet(tmp_path):
    (tmp_path / "km.csv").write_text(";Åhus;Lund;Ystad\nÅhus;0;∞;6\nLund;8;0;4,05\nYstad;6;4;0", "utf-8-sig")

    def load(rate=0.5, **keys):
        cars = [{"travel": {"per_km": rate}, "fee": 3}, {"travel": {"per_km": 0}, "fee": {"bonded": 1}}]
        (tmp_path / "fleet.json").write_text(json.dumps(document := {"cars": cars, **keys}))
        instance = read(tmp_path / "fleet.json")
        jsonschema.validate(document, json.loads((ROOT / "instances/instance.schema.json").read_text()))
        return instance

    return load


@pytest.mark.parametrize("distances", ["km.csv", [[0, 4.05, 8], [4, 0, 6], [None, 6, 0]]])
def test_per_km_multiplies_the_road_distances_rather_than_the_straight_ones(fleet, distances):
    instance = fleet(distances=distances, cities=[{"name": name, "x": 0, "y": 0} for name in PLACES])
    assert instance.scaled_travel[0].tolist() == [[0, 203, 400], [200, 0, 300], [0, 300, 0]]
    assert not instance.road_open[:, 2, 0].any() and instance.scaled_fee[0, 0].tolist() == [0, 300, 300]


def test_the_labels_name_the_cities(fleet):
    instance = fleet(distances="km.csv", base="Lund", decimals=0)
    assert (instance.city_names, instance.base, instance.scale) == (("Åhus", "Lund", "Ystad"), 1, 1)


def test_cents_that_wipe_out_the_costs_are_reported(fleet):
    with pytest.warns(RoundingWarning, match="per_km rounds"):
        fleet(1e-4, distances="km.csv")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"distances": "miles.csv"}, "line 1: cannot read .*miles.csv"),
        ({"distances": "../km.csv"}, "in this file's folder"),
        ({"distances": "/km.csv"}, "in this file's folder"),
        ({"distances": "km.csv", "cities": ["Lund", "Ystad", "Ahus"]}, "'Åhus'.*did you mean 'Ahus'"),
        ({"distances": "km.csv", "cities": ["Lund", "Ystad"]}, "3 rows"),
        ({"distances": [[0, -1], [1, 0]]}, r"distances\[0\]\[1\] is negative"),
        ({"distances": 5}, "distances must be a list"),
        ({"distances": "km.csv", "decimals": "2"}, "line 1: decimals must be"),
    ],
)
def test_faults_of_the_distances(fleet, keys, cause):
    with pytest.raises(InputError, match=cause):
        fleet(**keys)

import numpy as np
import pytest

from cars_mip.instances import InputError, Instance, generate, read
from cars_mip.instances.formats.detection import parse_instance
from cars_mip.instances.io.writing import render
from tests.instances.samples import EXPLICIT, TSP, everything, problem
from tests.support import CONTRACTS, brute_force


def test_the_seed_decides():
    assert everything(generate(9, 3, seed=5)) == everything(generate(9, 3, seed=5))
    assert problem(generate(9, 3, seed=5)) != problem(generate(9, 3, seed=6))


@pytest.mark.parametrize("euclidean", [True, False])
@pytest.mark.parametrize(
    ("options", "variants"),
    [
        ({}, ()),
        ({"rent_share": 0.5}, ("partial availability",)),
        ({"drop_share": 0.5}, ("restricted return",)),
        ({"contract": "exactly-once"}, ("exactly-once contract",)),
        ({"bonded": 0.5}, ("bonded fees",)),
        ({"asymmetric": True}, ("asymmetric travel",)),
        ({"closed_share": 0.3}, ("closed roads",)),
    ],
)
def test_each_option_gives_its_variant_alone(euclidean, options, variants):
    assert generate(20, 3, euclidean=euclidean, **options).variants == variants


def test_a_restriction_leaves_the_other_costs_as_they_were():
    plain, closed = generate(12, 3), generate(12, 3, closed_share=0.4)
    assert np.array_equal(closed.scaled_travel, plain.travel * closed.road_open)
    assert np.array_equal(closed.fee, plain.fee)


def test_there_is_a_solution_however_harsh_the_restrictions():
    for seed in range(90):
        cities, contract = 2 + seed % 4, CONTRACTS[seed % 3]
        cars = min(1 + seed % 5, cities if contract == "exactly-once" else 5)
        harsh = {"rent_share": 0, "drop_share": 0, "closed_share": 1, "bonded": 1, "asymmetric": seed > 45}
        instance = generate(cities, cars, seed=seed, contract=contract, base=seed % cities, **harsh)
        assert brute_force(instance) is not None


@pytest.mark.parametrize("euclidean", [True, False])
def test_changing_cars_usually_pays(euclidean):
    pays = 0
    for seed in range(10):
        instance = generate(7, 3, seed=seed, euclidean=euclidean)
        alone = min(brute_force(Instance([travel], [travel])) for travel in instance.scaled_travel)
        pays += brute_force(instance) < alone
    assert pays > 5


@pytest.mark.parametrize(
    "table",
    [
        "name,lat,lon\nNatal,-5.79,-35.21\nSão Luís,-2.53,-44.3\n",
        'My cities\n\nLongitude;Latitude;City;notes\n-35,21;-5,79;Natal;"a;b"\n;;;\n-44,3;-2,53;São Luís\n',
    ],
)
def test_from_a_map(tmp_path, table):
    (tmp_path / "map.csv").write_text(table, encoding="cp1252")
    instance = generate(tmp_path / "map.csv", 2)
    assert instance.city_names == ("Natal", "São Luís") and instance.geographic
    assert instance.coordinates.tolist() == [[-35.21, -5.79], [-44.3, -2.53]]


def test_from_a_tsplib_file_or_an_example(tmp_path):
    (tmp_path / "x.tsp").write_text(TSP, encoding="utf-8")
    instance = parse_instance(render(generate(tmp_path / "x.tsp", 4), "carslib"))
    assert instance.num_cars == 4 and instance.coordinates.tolist() == [[0, 0], [3, 4], [0, 1.75]]
    assert generate("nordeste", 2, euclidean=False).city_names == read("nordeste").city_names


@pytest.mark.parametrize(
    ("text", "cause"),
    [("x,y\n1,2\n3,?", "line 3: y must be a number"), ("lat,lon\n1,2\n99,0", "line 3"), (EXPLICIT, "no map")],
    ids=range(3),
)
def test_a_bad_map(tmp_path, text, cause):
    (tmp_path / "map").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        generate(tmp_path / "map", 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cities": 1}, "at least 2"),
        ({"cities": 10**9}, "limit"),
        ({"cities": 5.5}, "whole number"),
        ({"cars": 0}, "at least 1"),
        ({"seed": -1}, "seed"),
        ({"rent_share": float("nan")}, "rent share"),
        ({"bonded": -1}, "bonded rate"),
        ({"base": 5}, "base"),
        ({"cars": 6, "contract": "exactly-once"}, "exactly once"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        generate(**{"cities": 5, "cars": 2} | options)

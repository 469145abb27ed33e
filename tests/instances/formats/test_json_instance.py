import json

import jsonschema
import pytest

from cars_mip.instances import InputError, generate, read
from cars_mip.instances.formats import json_instance
from cars_mip.instances.formats.detection import parse_instance
from cars_mip.instances.io.writing import render
from tests.instances.samples import JSON
from tests.support import ROOT, random_instance

SCHEMA = json.loads((ROOT / "instances/instance.schema.json").read_text())


def test_the_sample_of_version_1():
    instance = read(ROOT / "tests/samples/instance-1.json")
    assert (instance.name, instance.base, instance.contract, instance.scale) == ("islands", 1, "repeat", 100)
    assert (instance.city_names, instance.car_names) == (("Porto", "Água", "Cabo"), ("jeep", "van"))
    assert instance.scaled_travel.tolist() == [
        [[0, 1200, 0], [1300, 0, 3150], [0, 3150, 0]],
        [[0, 38, 63], [38, 0, 50], [63, 50, 0]],
    ]
    assert instance.road_open[0].tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    assert instance.scaled_fee.tolist() == [
        [[0, 400, 600], [500, 0, 0], [0, 0, 0]],
        [[0, 19, 32], [0, 0, 25], [0, 25, 0]],
    ]
    assert instance.rental_allowed[:, 1].tolist() == [[1, 0, 0], [0, 1, 1]]
    assert len(instance.variants) == 6


def test_only_the_costs_are_required_and_null_on_the_diagonal_is_ignored():
    instance = parse_instance('{"cars": [{"travel": [[null, 1], [1, 0]], "fee": [[null, 2], [2, null]]}]}')
    assert (instance.variants, instance.city_names) == ((), ("0", "1"))


def test_per_km_on_the_globe():
    cities = [{"lat": 0, "lon": 179.5}, {"lat": 0, "lon": -179.5}, {"lat": 90, "lon": 0}]
    cars = [{"travel": {"per_km": 1}, "fee": {"bonded": 0}}]
    instance = parse_instance(json.dumps({"cities": cities, "cars": cars}))
    assert instance.scaled_travel[0, 0].tolist() == [
        0,
        11119,
        1000754,
    ]  # A degree, and a quarter of the way round.


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"rent_at"', '"rentat"', r"line 13: cars\[0\] has an unknown key 'rentat' \(did you mean 'rent_at'"),
        ('"cars"', '"car"', "line 8: .*did you mean 'cars'"),
        ('"per_km"', '"perkm"', "line 16: .*did you mean 'per_km'"),
        ('"contract": "repeat"', '"name": "x"', "line 6: .*'name' twice"),
        ('"repeat"', '"repeats"', "line 6: .*did you mean 'repeat'"),
        ("instance/1", "instance/2", "line 2: .*newer cars-mip"),
        ('"base": "Água"', '"base": "Agua"', "line 5: .*did you mean 'Água'"),
        ('"base": "Água"', '"base": 3', "line 5: .*from 0 to 2"),
        ('"base": "Água"', '"base": true', "line 5: .*name or index"),
        ('"name": "Cabo"', '"name": "Porto"', "line 7: duplicate city name"),
        ('"van"', '"jeep"', "line 16: duplicate car name"),
        (', "x": 3, "y": 4', "", "line 16: .*needs x and y"),
        ('"x": 3, "y": 4', '"x": 3', "line 7: .*both x and y"),
        ('"x": 3, "y": 4', '"lat": 3, "lon": 4', "line 7: .*must have x and y"),
        ("[13, 0, 31.5]", "[13, 0]", r"line 11: cars\[0\].travel\[1\] must have 3 entries"),
        ("[7, 9, 0]", "[7, 9, 0], []", "line 12: .*must have 3 rows"),
        ("13", "\n-13", r"line 12: cars\[0\].travel\[1\]\[0\] is negative"),
        ("13", "NaN", "line 11: .*NaN"),
        ("13", "-Infinity", "line 11: .*negative"),
        ("13", '"13"', "line 11: .*must be a number"),
        ("13", "true", "line 11: .*must be a number"),
        ("13", "9" * 5000, "line 11: .*too large"),
        ("13", "[" * 100_000, "line 11: .*nested more than 32"),
        ("0.5", "-0.5", "line 16: .*bonded must be a number from 0"),
        ("false", "false,", "line 1[45]: .*remove the comma"),
        ("  ]\n}\n", "", "truncated"),
    ],
    ids=lambda value: value[:12],
)
def test_a_fault_is_named_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_instance(JSON.replace(old, new, 1))


def test_the_schema_has_the_keys_that_the_reader_knows():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    assert set(SCHEMA["properties"]) == set(json_instance.INSTANCE_KEYS)
    assert set(SCHEMA["$defs"]["city"]["properties"]) == set(json_instance.CITY_KEYS)
    assert set(SCHEMA["$defs"]["car"]["properties"]) == set(json_instance.CAR_KEYS)


def test_the_schema_accepts_what_is_bundled_and_what_is_written():
    validator = jsonschema.Draft202012Validator(SCHEMA)
    instances = [read("nordeste"), generate(5, 2, bonded=0.5), *map(random_instance, range(10))]
    bundled = (ROOT / "instances/examples/nordeste.json").read_text(encoding="utf-8")
    for text in (JSON, bundled, *(render(instance, "json") for instance in instances)):
        validator.validate(json.loads(text))
    assert not validator.is_valid(json.loads(JSON.replace("rent_at", "rentat")))

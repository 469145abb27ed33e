import csv
import json
from pathlib import Path

import pandas as pd
import pytest

import cars_mip

LEGS = [
    [1, "A", "B", "red", 1, 0, 1],
    [2, "B", "C", "red", 1, 1, 3],
    [3, "C", "D", "blue", 2, 0, 5],
    [4, "D", "E", "blue", 2, 0, 7],
    [5, "E", "A", "blue", 2, 1, 10],
]


def test_the_file_and_the_result_have_the_same_rows(command, ring):
    assert command("solve ring.json --itinerary legs.csv").status == 0
    table = pd.read_csv("legs.csv")
    assert list(table) == ["leg", "from", "to", "car", "travel", "fee", "running_cost"]
    assert table.values.tolist() == LEGS and table.equals(pd.DataFrame(cars_mip.solve(ring).legs))


def test_one_car_alone_pays_no_fee(ring):
    legs = cars_mip.solve(cars_mip.Instance(ring.travel[1:], 5)).legs
    assert [leg["fee"] for leg in legs] == [0] * 5 and legs[-1]["running_cost"] == 14


def test_names_stay_text(command, ring):
    names = ["=1+1", "a|b", "<i>", "x,\ny\x1b", "@Åhus"]
    cars_mip.write(cars_mip.Instance(ring.travel, ring.fee, city_names=names), "odd.json")
    command("solve odd.json --itinerary legs.csv")
    rows = csv.DictReader(Path("legs.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["from"] for row in rows] == ["'=1+1", "a|b", "<i>", r"x,\ny\x1b", "'@Åhus"]
    command("solve odd.json --itinerary legs.md")
    assert r"| 2 | a\|b | \<i\> |" in Path("legs.md").read_text(encoding="utf-8")


def test_a_map_has_longitude_first_and_a_line_for_each_leg(command):
    done = command("solve nordeste --itinerary trip.geojson --json")
    features = json.loads(Path("trip.geojson").read_text())["features"]
    stops, legs = features[:15], features[15:]
    assert stops[0]["properties"] == {"name": "Natal", "stop": 0}
    assert stops[0]["geometry"]["coordinates"] == pytest.approx([-35.2, -5.8], abs=0.1)
    assert [leg["geometry"]["coordinates"][0] for leg in legs] == [
        it["geometry"]["coordinates"] for it in stops
    ]
    assert legs[-1]["properties"]["running_cost"] == json.loads(done.out)["cost"]


def test_without_a_tour_there_are_no_legs(command):
    assert command("solve cut_off.json --itinerary legs.csv").status == 1 and pd.read_csv("legs.csv").empty


@pytest.mark.parametrize(
    ("path", "message"),
    [("a.xlsx", "end the name in .csv"), ("a.geojson", "latitudes"), ("ring.json", "overwrite the instance")],
)
def test_a_wrong_file_is_refused_before_the_run(command, path, message):
    done = command("solve ring.json --itinerary", path)
    assert (done.status, done.out) == (2, "") and message in " ".join(done.err.split())

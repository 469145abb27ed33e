import csv
import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pyomo.environ as pyo
import pytest

import cars_mip
from cars_mip.models import build_model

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
    [("a.xls", "end the name in .csv"), ("a.geojson", "latitudes"), ("ring.json", "overwrite the instance")],
)
def test_a_wrong_file_is_refused_before_the_run(command, path, message):
    done = command("solve ring.json --itinerary", path)
    assert (done.status, done.out) == (2, "") and message in " ".join(done.err.split())


SUFFIXES = (".csv", ".xlsx", ".md", ".geojson")
DAYS = {"durations": 1, "stay": 1, "per_day": [0.25, 2], "start_date": "2027-02-01", "deadline": "2027-03-01"}


@pytest.fixture
def pacific(ring):
    points = [(178, -18), (-172, -13), (-180, -16), (175, -20), (180, -19)]
    return cars_mip.Instance(
        ring.travel, ring.fee, city_names=ring.city_names, coordinates=points, geographic=True
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_python_saves_what_the_command_saves(command, pacific, suffix):
    cars_mip.write(pacific, "pacific.json")
    assert command(f"solve pacific.json --itinerary a{suffix}").status == 0
    cars_mip.solve(pacific).save_itinerary(Path(f"b{suffix}"))
    content = (
        (lambda path: pd.read_excel(path, engine="openpyxl").to_dict())
        if suffix == ".xlsx"
        else Path.read_bytes
    )
    assert content(Path(f"a{suffix}")) == content(Path(f"b{suffix}"))
    assert command(f"verify pacific.json b{suffix}").status == 0


def test_a_workbook_has_numbers_dates_and_text(ring, tmp_path):
    names = ["=1+1", "007", "http://a.b", '{=A1} "x",\ty\x1b', "_x0041_"]
    trip = cars_mip.Instance(ring.travel * 1.125, ring.fee, city_names=names, car_names=["1.5", "#4"], **DAYS)
    result = cars_mip.solve(trip)
    result.save_itinerary(path := tmp_path / "trip.xlsx")
    sheet = openpyxl.load_workbook(path).active
    columns = {title.value: cells for title, *cells in sheet.columns}
    assert {cell.data_type for key in ("from", "to", "car") for cell in columns[key]} == {"s"}
    assert [cell.value for cell in columns["from"]][:3] == names[:3]
    assert columns["departure"][0].value == datetime(2027, 2, 1)
    assert columns["running_cost"][-1].value == result.cost
    assert cars_mip.verify(trip, path).claimed_cost == result.cost and cars_mip.verify(trip, path)


def test_a_date_that_has_become_a_number_is_unreadable(ring, tmp_path):
    cars_mip.solve(trip := ring.replace(**DAYS)).save_itinerary(path := tmp_path / "trip.csv")
    path.write_bytes(path.read_bytes().replace(b"2027-02-01", b"46419"))
    with pytest.raises(cars_mip.InputError, match="rented must be a date"):
        cars_mip.verify(trip, path)


def test_an_edited_workbook_is_checked(ring, tmp_path):
    cars_mip.solve(ring).save_itinerary(path := tmp_path / "trip.xlsx")
    book = openpyxl.load_workbook(path)
    book.active["E3"] = 2
    book.save(path)
    assert "legs[1].travel" in cars_mip.verify(ring, path).errors[0]


def test_a_workbook_replaces_only_an_itinerary(command, ring, cut_off):
    result = cars_mip.solve(ring)
    cars_mip.solve(cut_off).save_itinerary("trip.xlsx")
    result.save_itinerary("trip.xlsx")
    assert "did not replace" in command("solve cut_off.json --itinerary trip.xlsx").err
    with pytest.raises(cars_mip.InputError, match="has no tour"):
        cars_mip.solve(cut_off).save_itinerary("trip.xlsx")
    assert pd.read_excel("trip.xlsx", engine="openpyxl").values.tolist() == LEGS
    extended = openpyxl.load_workbook("trip.xlsx")
    extended.create_sheet("hotels")
    for book in (extended, openpyxl.Workbook()):
        book.save("mine.xlsx")
        before = Path("mine.xlsx").read_bytes()
        assert command("solve ring.json --itinerary mine.xlsx").status == 2
        with pytest.raises(cars_mip.InputError, match="would overwrite"):
            result.save_itinerary("mine.xlsx")
        assert Path("mine.xlsx").read_bytes() == before


def with_a_toll(model):
    model.cost.set_value(model.cost.expr + 0.375 * sum(model.drive[:, 0, :]))


def with_a_new_variable(model):
    model.hotel = pyo.Var(bounds=(2.5, 9))
    model.cost.set_value(model.cost.expr + model.hotel)


def with_another_objective(model):
    model.cost.deactivate()
    model.gain = pyo.Objective(expr=sum(model.drive[0, :, :]) - 7.3, sense=pyo.maximize)


@pytest.mark.parametrize("change", [with_a_toll, with_a_new_variable, with_another_objective])
@pytest.mark.parametrize("rules", [{}, DAYS, {"end": "E"}, {"bonus": [1] * 5, "quota": 3}])
def test_the_running_cost_ends_at_a_models_objective(pacific, tmp_path, change, rules):
    change(model := build_model(trip := pacific.replace(**rules)))
    result = cars_mip.solve(model, threads=1)
    legs = pd.DataFrame(result.legs)
    assert result.legs[-1]["running_cost"] == result.cost
    assert legs.filter(["travel", "fee", "days_price", "model_cost"]).sum().sum() == pytest.approx(
        result.cost
    )
    assert result.to_dict().get("legs", result.legs) == result.legs
    (page := tmp_path / "page.txt").write_text(str(result), "utf-8")
    assert cars_mip.verify(model, page)
    if "departure" in legs:
        *_, last_leg = (line for line in str(result).splitlines() if line[:1].isdecimal())
        assert float(last_leg.split()[-1]) == result.cost and "model cost" in result._repr_html_()
    for path in (tmp_path / f"trip{suffix}" for suffix in SUFFIXES):
        result.save_itinerary(path)
        result.save_itinerary(path)
        verdict = cars_mip.verify(model, path)
        assert verdict and verdict.claimed_cost == result.cost
        assert "verify it against that model" in cars_mip.verify(trip, path).errors[0]


def test_the_sample_of_a_models_itinerary_passes(ring):
    with_a_toll(model := build_model(ring))
    assert cars_mip.verify(model, Path(__file__).parents[2] / "samples/itinerary-model.csv")


def test_a_false_model_cost_fails(ring, tmp_path):
    with_a_toll(model := build_model(ring))
    cars_mip.solve(model).save_itinerary(path := tmp_path / "trip.csv")
    text = path.read_text()
    for false in ("0.5,10.375", "0.5,10.5"):
        path.write_text(text.replace("0.375,10.375", false))
        assert not cars_mip.verify(model, path)


def test_a_leg_is_cut_at_the_antimeridian(pacific, tmp_path):
    cars_mip.solve(pacific).save_itinerary(path := tmp_path / "trip.geojson")
    assert [tuple(leg["geometry"].values()) for leg in json.loads(path.read_text())["features"][5:]] == [
        ("MultiLineString", [[[178, -18], [180, -17]], [[-180, -17], [-172, -13]]]),
        ("LineString", [[-172, -13], [-180, -16]]),
        ("LineString", [[180, -16], [175, -20]]),
        ("LineString", [[175, -20], [180, -19]]),
        ("LineString", [[180, -19], [178, -18]]),
    ]
    cars_mip.solve(pacific.replace(fee=pacific.fee.transpose(0, 2, 1))).save_itinerary(path)
    last = json.loads(path.read_text())["features"][-1]["geometry"]["coordinates"]
    assert last == [[[-172, -13], [-180, -17]], [[180, -17], [178, -18]]]

"""A calendar in a planner's tables, and through info, convert and generate."""

import json
from itertools import product

import numpy as np
import pytest

from cars_mip import InputError, Instance, Solution, UnsupportedError, generate, read, write
from cars_mip.instances import ReadingWarning, evaluate
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.io.folders import instance_files, names_of
from cars_mip.instances.io.reading import would_overwrite
from cars_mip.instances.io.summary import summarise
from cars_mip.instances.rules.calendar import Calendar
from tests.calendar_support import brute_force, random_trip
from tests.support import ROOT

FILES = {
    "trip.json": '{"start_date": "2027-02-01", "cities": "c.csv", "cars": "k.csv", "durations": "d.csv"}',
    "c.csv": "name,x,y,stay,earliest,latest\nLund,0,0,,,\nYstad,30,0,2,2027-02-03,5\nÅhus,30,40,1,,\n",
    "k.csv": "name,per_day,per_km,fee,fee_per_km,max_days,rent_at\n"
    "van,10.5,1,5,0.1,,\nmini,9,0,3,0,4,Lund|Åhus\n",
    "d.csv": ",Åhus,Lund,Ystad\nÅhus,0,2,1\nLund,2,0,1\nYstad,1,3,0\n",
}
KM = np.array([[0, 30, 50], [30, 0, 40], [50, 40, 0]])


def trip(folder, file="", old="", new=""):
    assert old in FILES.get(file, "")
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(old, new) if name == file else text, encoding="utf-8")
    return read(folder / "trip.json")


@pytest.mark.parametrize(
    "change",
    [
        (),
        ("c.csv", "2027-02-03", "2027-02-03 00:00:00"),
        ("c.csv", "name,x,y,stay", "Our cities\nCity, X, Y, Stay (days)"),
        ("k.csv", FILES["k.csv"], FILES["k.csv"].replace(",", ";").replace(".", ",").replace("_", " ")),
        ("k.csv", "Lund|Åhus", '"Lund, Åhus"'),
        (
            "d.csv",
            FILES["d.csv"],
            "from,to,km,days\nLund,Ystad,9,1\nYstad,Lund,9,3\nLund,Åhus,8,2\nYstad,Åhus,7,1",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::cars_mip.instances.ReadingWarning")
def test_the_tables_say_what_the_arguments_say(tmp_path, change):
    expected = Instance(
        [KM, 0 * KM],
        [5 + KM / 10, 3],
        rental_allowed=[np.ones((3, 3), bool), np.array([[True] * 3, [False] * 3, [True] * 3])],
        durations=[[0, 1, 2], [3, 0, 1], [2, 1, 0]],
        stay=[0, 2, 1],
        window={1: (2, 5)},
        per_day=[10.5, 9],
        max_days=[None, 4],
    )
    assert fingerprint(trip(tmp_path, *change)) == fingerprint(expected)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("c.csv", "2027-02-03", "01/02/2027", "line 3: earliest must be a date .* day first"),
        ("c.csv", "03,5", "03,46423", "line 3: latest is 46423, which may be a date"),
        ("c.csv", "03,5", "03,1", "line 3: window ends"),
        ("c.csv", "40,1", "40,1.5", "line 4: stay must be a whole number"),
        ("c.csv", "latest", "lastest", "line 1: unknown column 'lastest' .did you mean 'latest'"),
        ("c.csv", "stay", "nights", "line 1: unknown column 'nights'"),
        ("c.csv", "latest", "stay", "line 1: several columns stand for stay"),
        ("c.csv", "Åhus", "Lund", "line 4: duplicate city name"),
        ("c.csv", "Åhus", "Total", "line 4: .* row of totals"),
        ("c.csv", "name", "Ort", "needs a header with the column name"),
        ("k.csv", "|Åhus", "|Ahus", "line 3: rent_at names an unknown city"),
        ("d.csv", ",Åhus,L", "hours,Åhus,L", "line 1: the corner says 'hours'"),
        ("k.csv", "10.5", "-1", "line 2: per_day must be"),
        ("k.csv", "10.5,1", ",", "line 2: a car needs a price"),
        ("d.csv", "1,3,0", "1,2.5,0", "line 4: the duration from 'Ystad' to 'Lund' must be a whole number"),
        (
            "d.csv",
            FILES["d.csv"],
            "from,to,hours\nLund,Ystad,1\nLund,Åhus,2\nYstad,Åhus,1",
            ".* which column",
        ),
        ("d.csv", FILES["d.csv"], '{"code": "Ok", "durations": [[0, 9], [9, 0]]}', ".* service's seconds"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(tmp_path, file, old, new, message):
    with pytest.raises(InputError, match=f"{file}: {message}"):
        trip(tmp_path, file, old, new)


def test_an_unused_column_is_named(tmp_path):
    with pytest.warns(ReadingWarning, match="c.csv: unused columns: 'hotel'"):
        trip(tmp_path, "c.csv", "stay", "hotel")


def test_durations_that_look_like_totals_are_read(tmp_path):
    (tmp_path / "d.csv").write_text("0,1,1,2\n1,0,1,2\n1,1,0,2\n2,2,2,0\n")
    (tmp_path / "k.csv").write_text("car,per_day\nvan,10\n")
    (tmp_path / "trip.json").write_text('{"cars": "k.csv", "durations": "d.csv"}')
    assert evaluate(read(tmp_path / "trip.json"), Solution([0, 1, 2, 3], [0] * 4)).cost == 60


def test_no_output_may_replace_a_table(tmp_path):
    trip(tmp_path)
    assert all(would_overwrite(tmp_path / name, tmp_path / "trip.json") for name in FILES)


def test_a_lone_table_does_not_lose_its_calendar(tmp_path):
    trip(tmp_path)
    with pytest.raises(InputError, match="calendar in its columns 'stay', 'earliest', 'latest'"):
        read(tmp_path / "c.csv")
    with pytest.warns(ReadingWarning, match="unused columns: 'stay'"):
        assert read(tmp_path / "c.csv", plain=True).variants == ()
    (tmp_path / "km.csv").write_text("city,Due West,Lund\nDue West,0,5\nLund,5,0\n")
    assert read(tmp_path / "km.csv").city_names == ("Due West", "Lund")


def test_the_sample_opens_whole():
    instance = read(ROOT / "tests/samples/instance-1-calendar.json")
    # The van: 30, a fee of 8 and day 0. The mini: 20, a fee of 3 and day 5, the cheapest.
    assert evaluate(instance, Solution([0, 1, 2], [0, 1])).cost == 48.5 + 27
    facts = summarise(instance)
    assert (facts["end_name"], facts["before"]) == ("Åhus", [[1, 2]])
    assert facts["calendar"]["windows"][1] == {
        "city": 1,
        "name": "Ystad",
        "earliest": "2027-02-03",
        "latest": None,
    }
    assert [(car["per_day"]["min"], car["max_days"]) for car in facts["fleet"]] == [(10.5, 2), (4, None)]


@pytest.mark.parametrize(
    ("part", "name"),
    [
        ({"end": 2}, "end in city 2"),
        ({"before": [(2, 1)]}, "precedences"),
        ({"durations": 0}, "calendar"),
        ({"durations": 1, "window": {1: (2, None)}}, "calendar"),
        ({"durations": 1, "per_day": 3, "car_during_stay": False}, "calendar"),
    ],
)
def test_each_part_alone_is_kept_or_refused(tmp_path, part, name):
    instance = Instance([KM], 1, **part)
    write(instance, tmp_path / "a.json")
    for copy in read(tmp_path / "a.json"), instance.replace():
        assert (fingerprint(copy), summarise(copy)) == (fingerprint(instance), summarise(instance))
    for suffix in ".car", ".txt":
        with pytest.raises(UnsupportedError, match=name):
            write(instance, tmp_path / f"a{suffix}")


def test_any_trip_can_be_summarised():
    for seed in range(40):
        facts = json.loads(json.dumps(summarise(instance := random_trip(seed))))
        assert facts.get("end") == instance.end


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"euclidean": False, "base": 2, "contract": "exactly-once"},
        {"family": "roads", "bonded": 0.3, "contract": "repeat"},
        {"family": "random", "rent_share": 0, "drop_share": 0, "closed_share": 1},
        {"asymmetric": True, "rent_share": 0.2, "closed_share": 0.9},
    ],
)
def test_a_generated_trip_is_feasible(options):
    for seed, appointments in product(range(2), (1, 3)):
        instance = generate(4, 3, seed=seed, appointments=appointments, **options)
        assert len(summarise(instance)["calendar"]["windows"]) == appointments
        assert instance.rules.get(Calendar).has_prices
        assert brute_force(instance) is not None


def test_a_folder_has_its_tsptw_files_under_any_of_their_suffixes(tmp_path):
    for name in "a.tw", "b.dat", "rc.0", "rc.1":
        (tmp_path / name).write_text("2\n0 1\n1 0\n0 9\n0 9\n")
    (tmp_path / "other.dat").write_text("some data")
    assert names_of(instance_files(tmp_path)) == ["a", "b", "rc.0", "rc.1"]

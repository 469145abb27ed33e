"""Tables with several labels, with marks in place of costs, and as other programs print them."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from cars_mip.instances import InputError, Instance, ReadingWarning, read
from cars_mip.instances.formats.detection import parse_instance

pytestmark = pytest.mark.filterwarnings("ignore::cars_mip.instances.ReadingWarning")

COSTS = [[0, 4, 8], [5, 0, 6], [9, 7, 0]]
BOTH_WAYS = [[0, 4, 8], [4, 0, 6], [8, 6, 0]]
PLACES = ("Lund", "Ystad", "Åhus")


def table(header, *sides):
    rows = [",".join([side, *map(str, row)]) for side, row in zip(sides, COSTS, strict=True)]
    return "\n".join([header, *rows])


def facts(instance):
    return instance.scaled_travel[0].tolist(), instance.city_names


@pytest.mark.parametrize(
    "text",
    [
        table("Region,Town,Lund,Ystad,Åhus", "West,Lund", "West,Ystad", "East,Åhus"),
        table("Town,Region,Lund,Ystad,Åhus", "Lund,West", "Ystad,", "Åhus,East"),
        table("No,Code,Name,LUN,YST,AHU", "1,LUN,Lund", "2,YST,Ystad", "3,AHU,Åhus"),
        table("Town,Zip,Lat,Lund,Ystad,Åhus", "Lund,22,55.7", "Ystad,27,55.4", "Åhus,29,55.9"),
        table("Region,Town,1,2,3", "West,Lund", "West,Ystad", "East,Åhus"),
        table("Id,Region,Town,7,3,5", "7,West,Lund", "3,West,Ystad", "5,East,Åhus"),
        table(",,West,,East\n,,Lund,Ystad,Åhus\nRegion,Town", "West,Lund", ",Ystad", "East,Åhus"),
        table(",,To,,\n,,Lund,Ystad,Åhus", "From,Lund", ",Ystad", ",Åhus"),
        table("Updated,2027-01-02\n,Lund,Ystad,Åhus", "Lund", "Ystad", "Åhus"),
        table("", "West,Lund", "West,Ystad", "East,Åhus"),
        table(",LUND,YSTAD,ÅHUS", *PLACES),
        table("No,Town,lund,ystad,åhus", "1,Lund", "2,Ystad", "3,Åhus"),
        table(",Lund,Ystad,Åhus", *PLACES) + "\n,,,\nSource: a road atlas,,,\nAll in km",
        table(",Lund,Ystad,Åhus,Notes", *PLACES) + ",by ferry\n* in summer",
        table("Client,Town,Lund,Ystad,Åhus", "71,Lund", "12,Ystad", "35,Åhus"),
        "Region,Town,Åhus,Lund,Ystad\nWest,Lund,8,0,4\nWest,Ystad,6,5,0\nEast,Åhus,0,9,7",
    ],
)
def test_several_labels(text):
    assert facts(parse_instance(text)) == (COSTS, PLACES)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_names_that_only_two_levels_tell_apart(tmp_path, suffix):
    index = pd.MultiIndex.from_tuples(
        [("OR", "Salem"), ("OR", "Bend"), ("MA", "Salem")], names=["state", "town"]
    )
    frame, path = pd.DataFrame(COSTS, index, index), tmp_path / f"km.{suffix}"
    frame.to_csv(path) if suffix == "csv" else frame.to_excel(path)
    assert facts(read(path)) == (COSTS, ("OR, Salem", "OR, Bend", "MA, Salem"))


def test_names_as_r_writes_them_and_with_line_breaks():
    names = ("St. Ives", "1st Ave", "Åby-on-Sea")
    assert facts(parse_instance(table(",St..Ives,X1st.Ave,Åby.on.Sea", *names))) == (COSTS, names)
    cells = ['"Inn\n3, ""Old"" Rd"', '"Inn\n\n#4"', "Åhus"]
    text = table("," + ",".join(cells), *cells)
    assert facts(parse_instance(text)) == (COSTS, ('Inn 3, "Old" Rd', "Inn #4", "Åhus"))
    with pytest.raises(InputError, match="line 10: 'far'"):
        parse_instance(text.replace(",7,", ",far,"))


@pytest.mark.parametrize("mark", ["NA", "-", "\u2014", "x", "nan", "NULL", "n/a"])
@pytest.mark.parametrize("text", [",a,b,c\na,0,4,8\nb,?,0,6\nc,?,?,0", "?\t?\t?\n4\t?\t?\n8\t6\t?"])
def test_a_triangle_of_marks_mirrors_the_other(text, mark):
    assert facts(parse_instance(text.replace("?", mark)))[0] == BOTH_WAYS


@pytest.mark.parametrize("gap", [" ", "\xa0", "\u202f", "'"])
def test_gaps_between_thousands(gap):
    instance = parse_instance(";a;b\na;0;1_200,5\nb;2_000_000;0".replace("_", gap))
    assert facts(instance)[0] == [[0, 12005], [20000000, 0]]
    assert facts(parse_instance("101 102 345,5\n102 103 100,5\n103 101 200,5"))[1] == ("101", "102", "103")


def test_the_first_city_is_never_taken_for_labels():
    assert facts(parse_instance("id,Lund,Ystad,Åhus\n1,-,4,8\n2,4,-,6\n3,8,6,-")) == (BOTH_WAYS, PLACES)
    text = "area,id,71,12,35\nWest,71,,4,8\nWest,12,4,,6\nEast,35,8,6,"
    assert facts(parse_instance(text)) == (BOTH_WAYS, ("71", "12", "35"))


def test_a_dash_among_fees_is_not_mirrored(tmp_path):
    (tmp_path / "fee.csv").write_text("0,4,8\n-,0,6\n-,-,0")
    (tmp_path / "a.json").write_text(json.dumps({"cars": [{"travel": COSTS, "fee": "fee.csv"}]}))
    with pytest.raises(InputError, match="line 2: '-' is no fee: write inf"):
        read(tmp_path / "a.json")


@pytest.mark.parametrize(
    "text",
    [
        "3\n4 8\n6",
        "3\n4\n8 6",
        " src | dst | cost\n-----+-----+-----\n 1 | 2 | 4\n 1 | 3 | 8\n 2 | 3 | 6\n(3 rows)",
        "+---+\n| from | to | km |\n+===+\n| a | b | 4 |\n|a|c|8|\n|b|c|6|\n+---+\n3 rows in set",
        "┌───┬───┐\n│ from │ to │ km │\n├───┼───┤\n│ a │ b │ 4 │\n│ a │ c │ 8 │\n│ b │ c │ 6 │\n└───┴───┘",
    ],
)
def test_printed_tables(text):
    assert facts(parse_instance(text))[0] == BOTH_WAYS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("No,Town,Lund,Ystadt,Åhus", "1,Lund", "2,Ystad", "3,Åhus"), "'Ystadt'.*did you mean 'Ystad'"),
        (",Lunt,Ystad,Åhus\nLund,,4,8\nYstad,4,,6\nÅhus,8,6,", "'Lunt'.*did you mean 'Lund'"),
        (",Lund,Ystad,Åhus\nYstad,5,0,6\nÅhus,9,7,0", "must be square"),
        (",Ystad,Åhus\nLund,4,8\nYstad,0,6\nÅhus,7,0", "must be square"),
        (table(",A b,A-b,c", "a b", "a.b", "c"), "matches none"),
        (table(",,From,,\n,,Lund,Ystad,Åhus", "To,Lund", ",Ystad", ",Åhus"), "transpose"),
        (table(",a,b,c", *"abc") + "\n\n" + table(",a,b,c", *"abc"), "line 6: a second table"),
        (table(",a,b,c", *"abc") + "\n\n" + table(",d,e,f", *"def"), "must be square"),
        (",a,b,,,a,b\na,0,1,,a,0,7\nb,2,0,,b,8,0", "line 1: a second table"),
        (",Node 1,Node 2,Node 3\nNode 2,5,0,6\nNode 3,9,7,0", "must be square"),
        (",b,c,d\na,4,8,3\nb,,6,2\nc,,,7", "a triangle needs its diagonal"),
        ("4 8 3\n6 2\n7", "a triangle needs its diagonal"),
        ("4\n4 8 3 6 2 7", "a triangle with no diagonal"),
        ("4\n0\n4 0\n8 6 0", "announces 4 cities"),
        (",a,b,c\na,0,-,8\nb,4,0,6\nc,8,6,0", "from 'a' to 'b' is missing"),
        (",a,b\na,0:00,1:30\nb,1:30,0:00", "write times as numbers"),
        ("ort;nord;ost\nLund;55,7;13,2\nYstad;55,4;13,8\nÅhus;55,9;14,3", "'nord', 'ost' .* lat and lon"),
    ],
)
def test_faults(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_instance(text)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("city,street,x,y\nLund,Mill,0,0\nLund,Quay,0,3\nÅhus,Fen,4,0", ("Mill", "Quay", "Fen")),
        ("name,city,x,y\nMill,Lund,0,0\nQuay,Lund,0,3\nFen,Åhus,4,0\nSource: me", ("Mill", "Quay", "Fen")),
        ("id,city,x,y\n7,Lund,0,0\n8,Lund,0,3\n9,Åhus,4,0", ("7", "8", "9")),
        ("city,state,x,y\nSalem,OR,0,0\nBend,OR,0,3\nSalem,MA,4,0", ("Salem, OR", "Bend, OR", "Salem, MA")),
        ("\n" * 20 + 'name,"x\n(km)",y (km)\n"a\nb",0,0\nc,0,3\nd,4,0', ("a b", "c", "d")),
    ],
)
def test_the_column_that_tells_the_stops_apart_names_them(text, names):
    assert facts(parse_instance(text)) == ([[0, 3, 4], [3, 0, 5], [4, 5, 0]], names)


def test_a_stop_that_is_listed_twice_is_refused():
    with pytest.raises(InputError, match="duplicate city name 'Lund'"):
        parse_instance("id,city,x,y\n1,Lund,0,0\n2,Lund,0,0\n3,Åhus,4,0")


@pytest.mark.parametrize("title", ["address", "name"])
def test_a_trips_stops_may_share_a_city(tmp_path, title):
    (tmp_path / "c.csv").write_text(f'{title},city,stay\n"Old\nMill",Lund,\nQuay,Lund,1\nFen,Åhus,2')
    keys = {"cities": "c.csv", "base": "Old\nMill", "durations": 1, "cars": [{"travel": COSTS, "fee": 0}]}
    (tmp_path / "a.json").write_text(json.dumps(keys))
    assert read(tmp_path / "a.json").city_names == ("Old Mill", "Quay", "Fen")


def test_only_roads_are_mirrored_in_python():
    chart = pd.read_csv(io.StringIO(",c,a,b\na,,0,\nb,,4,0\nc,0,8,6"), index_col=0)
    with pytest.warns(ReadingWarning, match="mirrors the other"):
        instance = Instance([chart], [chart], durations=chart)
    assert facts(instance) == (BOTH_WAYS, ("a", "b", "c")) and instance.symmetric
    assert instance.rental_allowed[0, 1, 0] and not instance.rental_allowed[0, 0, 1]
    assert facts(Instance([chart], 0, city_names=["b", "a", "c"]))[0] == [[0, 4, 6], [4, 0, 8], [6, 8, 0]]
    array = chart[["a", "b", "c"]].to_numpy()
    assert facts(Instance([array], 0))[0] == facts(Instance([array.tolist()], 0))[0] == BOTH_WAYS
    assert not Instance([np.nan_to_num(array, nan=np.inf)], 0).road_open[0, 0, 1]


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("kind", ["array", "matrix"])
def test_what_a_sparse_matrix_does_not_store_is_forbidden(layout, kind):
    dense = np.array([[0, 4, 0, 2], [0, 0, 6, 1], [9, 7, 0, 0], [3, 0, 5, 0]])
    roads = getattr(scipy.sparse, f"{layout}_{kind}")(dense)
    instance = Instance([roads, dense + 1], [roads, 0])
    assert (instance.road_open[0] == (dense > 0)).all() and (instance.scaled_travel[0] == dense).all()
    assert (instance.rental_allowed[0] == (dense + np.eye(4) > 0)).all()
    assert (Instance([dense + 1], 0, road_open=[roads > 0]).road_open[0] == (dense > 0)).all()


def test_a_stored_zero_is_a_cost_and_a_repeated_entry_is_refused():
    assert Instance([scipy.sparse.coo_array(([0, 5], ([0, 1], [1, 0])))], 0).road_open[0, 0, 1]
    with pytest.raises(InputError, match="twice"):
        Instance([scipy.sparse.coo_array(([2, 2, 5], ([0, 0, 1], [1, 1, 0])))], 0)


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_the_numbers_in_an_address_do_not_split_it(delimiter):
    stops = ("12 Elm St 3 90210 Lund", "4 Oak Rd 7 10001 Ystad", "9 Ash Way 1 20500 Kiel")
    rows = [("from", "to", "km"), *((stops[at - 1], stops[at], str(at + 5)) for at in range(3))]
    assert {*parse_instance("\n".join(map(delimiter.join, rows))).city_names} == {*stops}


@pytest.mark.parametrize(
    ("header", "names"), [(",1.1,1.2,2.1", ("1.1", "1.2", "2.1")), ("1H,2H,3M", ("1H", "2H", "3M"))]
)
def test_labels_may_look_like_amounts(header, names):
    sides = [f"{name}," if header.startswith(",") else "" for name in names]
    rows = [side + costs for side, costs in zip(sides, ("0,5,6", "5,0,7", "6,7,0"), strict=True)]
    assert parse_instance("\n".join([header, *rows])).city_names == names

"""What a table leaves open is refused with its cause, and the cure that the refusal names works."""

import gzip
import json

import jsonschema
import numpy as np
import pytest

from cars_mip import InputError, Instance, ReadingWarning, generate, read, write
from tests.instances.formats.test_lists_and_replies import TRIANGLE, costs, fleet
from tests.instances.samples import MATRIX, everything
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::cars_mip.ReadingWarning")

HALF = [[0, 3, 8, 5], [0, 0, 4, 9], [0, 0, 0, 6], [0, 0, 0, 0]]


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "t.csv").write_text(text if isinstance(text, str) else json.dumps(text), "utf-8")
        return read(tmp_path / "t.csv", **options)

    return load


def legs(titles, others=("7", "8", "9")):
    """The triangle, with its costs in the last column."""
    return f"from,to,{titles}\n" + "P,Q,{},12\nP,R,{},17\nQ,R,{},25".format(*others)


@pytest.mark.parametrize(
    "titles", ["minutes,km", "duration_s,meters", "Travel time (h),Distance (mi)", "km,price_eur", "id,Preis"]
)
def test_titles_that_settle_the_column(load, titles):
    with pytest.warns(ReadingWarning, match=f"unused columns: '{titles[:2]}"):
        assert costs(load(legs(titles))) == TRIANGLE


@pytest.mark.parametrize(
    "titles",
    [
        "toll_cost,total_cost",
        "price,fare",
        "fee,cost",
        "Minuten,km",
        "minutes,Weg",
        "toll_cost,km",
        "km,miles",
    ],
)
def test_titles_that_do_not(load, titles):
    first, second = titles.split(",")
    with pytest.raises(InputError, match=f"line 1: which column .*'{first}', '{second}'.* --column NAME"):
        load(legs(titles))
    assert costs(load(legs(titles), column=second.upper())) == costs(load(legs(titles), column=4)) == TRIANGLE


@pytest.mark.parametrize(
    "marks", [("ja", "nein", "ja"), ("F", "T", "B"), ("1", "-1", "0"), ("", "x", ""), ("oui",) * 3]
)
def test_marks_under_any_title_are_not_passed_over(load, marks):
    with pytest.raises(InputError, match=r"'sens'.*one-way"):
        load(legs("sens,km", marks))
    assert costs(load(legs("sens,km", marks), column="km")) == TRIANGLE


@pytest.mark.parametrize("column", [None, "km"])
@pytest.mark.parametrize(
    ("title", "cells", "cause"),
    [
        ("reverse_km", ("5", "-1", "6"), "two directions"),
        ("One-way", ("yes", "no", "no"), "two directions"),
        ("note", ("", "one way only", ""), "two directions"),
        ("car", ("bus", "bus", "cab"), "several cars"),
        ("vehicle_id", ("1", "2", "1"), "several cars"),
    ],
)
def test_columns_that_mean_something(load, title, cells, cause, column):
    with pytest.raises(InputError, match=f"column '{title}' .*{cause}"):
        load(legs(f"{title},km", cells), column=column)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,minutes,km\nP,Q,1,12 km\nP,R,2,17 km", "'12 km' in the costs"),
        ("P,Q,1,12\nP,R,2,17\nQ,R,3,25", "which column holds the costs: 3, 4"),
        (",P,Q,R,Soma\nP,0,2,4,6\nQ,2,0,5,7\nR,4,5,0,9\nSoma,6,7,9,", "line 5: 'Soma' holds totals"),
        (",Alle,P,Q,R\nAlle,22,6,7,9\nP,6,0,2,4\nQ,7,2,0,5\nR,9,4,5,0", "line 2: 'Alle' holds totals"),
        (",P,Q,R\nP,0,2,4\nQ,2,0,5\nR,4,5,0\nSoma,6,7,9", "remove any totals"),
        (",P,Q,R,Soma\nP,0,2,4,6\nQ,2,0,5,7\nR,4,5,0,9", "remove any totals"),
        ("from,to,km\nP,Q,2\nP,R,4\nQ,R,5\nSoma,geral,11", "line 5: this row holds the total"),
        ("from,to,km\nP,Q,2\nP,R,4\nQ,R,5\nMedia,geral,3.7", "line 5: .*the average"),
        ("from,to,km\nP,Q,2\nP,R,4\nQ,R,5\nSoma,-,11", "line 5: .*remove any row of totals"),
        (",P,Q,R,M\nP,0,20,41,31\nQ,20,0,55,38\nR,41,55,0,48\nM,31,38,48,0", "line 5: 'M' .*averages"),
        (",P,Q,R,M\nP,0,2,4,2\nQ,2,0,5,2.3\nR,4,5,0,3\nM,2,2.3,3,", "line 5: 'M' .*averages"),
        (",P,Q,R,S,M\nP,0,2,4,6,3\nQ,2,0,6,8,4\nR,4,6,0,10,5\nS,6,8,10,0,0\nM,3,4,5,0,0", "'S' holds totals"),
        ("from,to,length,unit\nP,Q,1,km\nP,R,200,m\nQ,R,3,km", "which column .*'unit'"),
        ("from,to,number_of_km,minutes\nP,Q,1,2\nP,R,2,3\nQ,R,3,4", "which column"),
        ("from,to,km\nP,Q,2.5\nP,R,3.100.000", "line 3: .*does not have the decimal mark"),
        ('name,x,y,note\nP,1,2,a\nQ,5,3,"b\nR,3,9,c', "line 3: a quotation mark"),
        ("from,to,km\nP,Q,2\nP,R,4\nQ,R,5\nSoma,,11", "line 5: .*remove any row of totals"),
        ("name,x,y\nP,1,2\nQ,5,3\nR,2,9\nSoma,8,14", "line 5: 'Soma' is no city"),
        (",P,Q,R\nP,0,20,40\nQ,20,31,50\nR,40,50,0", "line 3: the cost from 'Q' to 'Q' is 31"),
        ("from,to,km\n0,0,9\n0,1,4\n1,0,7\n1,1,3", "line 2: .*diagonal must be near 0"),
        ("from,to,km\nPau,Q,2\nQ,R,4\nR,PAU.,5", "line 4: 'Pau' and 'PAU.' may be one city"),
        ("from,to,km,from_to\nP,Q,2,FT\nQ,R,4,B\nR,P,5,B", "which column .*'from_to'.*one-way"),
        ("from,to,short,long\nP,Q,2,3\nQ,R,4,5\nR,P,5,6", "which column holds the costs"),
        ("0,3,8,inf\n0,0,4,9\n0,0,0,0\ninf,0,0,0", "line 2: .*whole triangle"),
        ("from,to,km\n01,2,1\n1,3,2\n2,3,4", "'1' and '01' may be one city"),
        ("0,0,0\n4,0,0\n8,6,0", "line 1: .*whole triangle"),
        ("from,to,km\nP,Q,2\nP,R,4\nQ,R,5\nQ,P,0\nR,P,0\nR,Q,0", "whole triangle"),
        ("from,to,km\nP,Q,2\n#R,P,4", "line 3: '#R' may be a city or start a comment"),
        (",P,Q,R\nP,0,2.5,1e19\nQ,2.5,0,4.5\nR,3.5,4.5,0", "line 2: .*too large to sum"),
        (",P,Q,R\nP,0,22.25,1e14\nQ,22.25,0,44.25\nR,33.25,44.25,0", "line 2: .*too large to sum"),
    ],
)
def test_refusals(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("from,to,km\nP,Q,12\n#7,P,17\n#7,Q,25", ("P", "Q", "#7")),
        ("from,to,km\nP,#R,12\nP,Q,17\n#R,Q,25", ("P", "#R", "Q")),
        ('from,to,km\nP,Q,12\n"#R",P,17\n"#R",Q,25', ("P", "Q", "#R")),
        (",#1,#2,#3\n#1,0,12,17\n#2,12,0,25\n#3,17,25,0", ("#1", "#2", "#3")),
        (",#3,P,Q\nP,17,0,12\nQ,25,12,0\n#3,0,17,25", ("P", "Q", "#3")),
        ("#1;#2;12\n#1;#3;17\n#2;#3;25", ("#1", "#2", "#3")),
        ("#by me, 2024\nfrom,to,km\nP,Q,12\n#P,R,3\n# S,P,1\nP,R,17\nQ,R,25", "PQR"),
        ("#,from,to,km\n1,P,Q,12\n2,P,R,17\n3,Q,R,25", "PQR"),
        ("from,to,km,road\nP,Q,12,E4\nP,R,17,E4\nQ,R,25,E6", "PQR"),
        ("0.1,12,17\n12,0.2,25\n17,25,0", "012"),
    ],
)
def test_tables_that_leave_nothing_open(load, text, names):
    instance = load(text)
    assert (costs(instance), instance.city_names) == (TRIANGLE, tuple(names))


@pytest.mark.parametrize(
    "text",
    [
        "a;b;km\nP;Q;1.250\nP;R;3.000\nQ;R;2.500",
        "0\t1,250\t3\n1,250\t0\t4\n3\t4\t0",
        "x;y\n0;0\n1.250;0\n0;5",
    ],
)
def test_a_mark_that_may_separate_thousands(load, text):
    with pytest.raises(InputError, match=r"line \d: .* '1.250' is ambiguous: for 1250 give --decimal-mark"):
        load(text)
    mark, other = ".," if "." in text else ",."
    assert costs(load(text, decimal_mark=mark))[0][1] == 1.25
    assert costs(load(text, decimal_mark=other))[0][1] == 1250


@pytest.mark.parametrize(("other", "cost"), [("0.750", 1.25), ("2.5", 1.25), ("2.000,5", 1250)])
def test_another_number_shows_what_a_mark_does(load, other, cost):
    assert costs(load(f"0;1.250\n{other};0"))[0][1] == cost


def test_the_options_of_a_table_in_json(tmp_path):
    files = {"t.csv": "from;to;small;large\nP;Q;1.200;3"}
    with pytest.raises(InputError, match=r'"travel": {"table": FILE, "column": "NAME"}'):
        fleet(tmp_path, files, cars=[{"travel": "t.csv", "fee": 0}])
    tables = [{"table": "t.csv", "column": it, "decimal_mark": ","} for it in ("small", "large")]
    cars = [{"travel": table, "fee": table} for table in tables]
    assert fleet(tmp_path, files, cars=cars).travel[:, 0, 1].tolist() == [1200, 3]
    jsonschema.validate({"cars": cars}, json.loads((ROOT / "instances/instance.schema.json").read_text()))


@pytest.mark.parametrize("text", [MATRIX, "0,1\n1,0", "x,y\n0,0\n1,1", legs("minutes,km")])
def test_a_column_that_is_not_there(load, text):
    with pytest.raises(InputError, match="column"):
        load(text, column="price")


def test_a_map_with_a_choice_of_columns(tmp_path):
    (tmp_path / "map.csv").write_text(legs("a,b"))
    assert generate(tmp_path / "map.csv", 2, column="b").city_names == ("P", "Q", "R")


TIMES = [[0, 1, None], [1, 0, 1], [1, 1, 0]]
VERBOSE = [[{"distance": 0 if t is None else t, "time": t} for t in row] for row in TIMES]


@pytest.mark.parametrize(
    "reply",
    [
        {"code": "Ok", "distances": TRIANGLE, "durations": TIMES},
        {"metadata": {}, "distances": TIMES, "durations": TRIANGLE},
        {"sources_to_targets": {"distances": TRIANGLE, "durations": TIMES}},
        {"sources_to_targets": VERBOSE},
    ],
)
@pytest.mark.parametrize("column", [None, "durations"])
def test_a_null_in_any_matrix_closes_the_road(load, reply, column):
    assert np.argwhere(np.isinf(costs(load(reply, column=column)))).tolist() == [[0, 2]]


def test_a_reply_for_other_targets(load):
    with pytest.raises(InputError, match="the targets are not the sources"):
        load({"code": "Ok", "distances": [[5, 0], [0, 5]]})


@pytest.mark.parametrize("half", [HALF, np.transpose(HALF)])
@pytest.mark.parametrize("suffix", ["json", "car", "txt"])
def test_a_triangle_of_zeros_must_be_meant(tmp_path, load, half, suffix):
    with pytest.raises(InputError, match=r"travel\[0\] has a triangle of zeros.*road_open=True"):
        Instance([half], 0)
    with pytest.raises(InputError, match=r"triangle of zeros.*state all of format"):
        load({"cars": [{"travel": np.array(half).tolist(), "fee": 0}]})
    write(Instance([half], 0, road_open=True), path := tmp_path / f"free.{suffix}")
    with pytest.warns(ReadingWarning, match="all zeros"):
        assert costs(read(path)) == np.array(half).tolist()


def test_cities_whose_names_are_numbers(tmp_path, load):
    def trip(cities, car=(), **keys):
        return load({"cities": cities, "cars": [{"travel": TRIANGLE, "fee": 0, **dict(car)}], **keys})

    both = r'is 1, which is both a name and an index: write "1" .* or "2"'
    with pytest.raises(InputError, match=f"base {both}"):
        trip(["1", "2", "3"], base=1)
    with pytest.raises(InputError, match=rf"drop_at\[0\] {both}"):
        trip(["1", "2", "3"], {"drop_at": [1]})
    with pytest.raises(InputError, match=rf"required\[0\] {both}"):
        trip([{"name": name, "bonus": 1} for name in "123"], quota=2, required=[1])
    assert [trip(["70", "1", "50"], base=base).base for base in (50, "50", 1, 0)] == [2, 2, 1, 0]
    assert trip(["1", "0", "2"]).base == 0
    write(instance := trip(["2", "0", "1"], {"rent_at": ["1", "0"]}, base="0"), tmp_path / "again.json")
    assert everything(read(tmp_path / "again.json")) == everything(instance)


def test_compressed_rubbish_is_not_unpacked(tmp_path):
    (tmp_path / "x.gz").write_bytes(gzip.compress(b"a\n" * 2**22))
    with pytest.raises(InputError, match="more than 4 MiB, the limit for its size"):
        read(tmp_path / "x.gz")

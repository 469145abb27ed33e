"""Lists of legs and of cities, counted and doubly labelled tables, and the replies of routing services."""

import json
import warnings

import numpy as np
import pytest

from cars_mip import InputError, ReadingWarning, generate, read, write
from cars_mip.instances.formats.detection import parse_instance

pytestmark = pytest.mark.filterwarnings("ignore::cars_mip.ReadingWarning")

TRIANGLE = [[0, 12, 17], [12, 0, 25], [17, 25, 0]]
ONE_WAY = [[0, 12, 17], [13, 0, 25], [18, 26, 0]]


def costs(instance, kind="travel", car=0):
    allowed = instance.road_open if kind == "travel" else instance.rental_allowed
    values = np.where(allowed[car], getattr(instance, kind)[car] / instance.scale, np.inf)
    np.fill_diagonal(values, 0)
    return values.tolist()


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("from,to,km\n1,2,12\n1,3,17\n2,3,25", "123"),
        ("2,3,25\n1,2,12\n1,3,17", "123"),
        ("0 1 12\n0 2 17\n1 2 25", "012"),
        ("von;nach;Strecke\nA;B;12,0\nA;C;17\nB;C;25", "ABC"),
        ("a,b,c\n1,2,12\n1,3,17\n2,3,25", "123"),
        ("A\tB\t12\nA\tC\t17\nB\tC\t25\nC\tB\t25\nA\tA\t0\nA\tB\t12", "ABC"),
        ("Roads\nkm,Destination,Origin\n12,B,A\n17,C,A\n25,C,B", "ABC"),
        (",from_city,to_city,minutes,cost\n0,A,B,1,12\n1,A,C,1,17\n2,B,C,1,25", "ABC"),
        ("from,to,km,minutes\n1,2,12,5\n1,3,17,6\n2,3,25,7\n3,2,25,8", "123"),
        (",i,j,d\n0,1,2,12\n1,1,3,17\n2,2,3,25", "123"),
        ("1,2,3\n99,12,17\n12,99,25\n17,25,99", "123"),
        ("0,A,B,12\n1,A,C,17\n2,B,C,25", "ABC"),
        ("from,to,2024\nA,B,12\nA,C,17\nB,C,25", "ABC"),
        (",0,1,2\n0,A,B,12\n1,A,C,17\n2,B,C,25", "ABC"),
        ("a,b,c\na,b,12\na,c,17\nb,c,25", "abc"),
        ("1st,2nd,km\nA,B,12\nA,C,17\nB,C,25", "ABC"),
        ("from,to,km\n1.0,2,12\n1.0,3,17\n2.0,3,25", "123"),
        ("start time,end time,from,to,km\n8,9,A,B,12\n9,10,A,C,17\n10,11,B,C,25", "ABC"),
        ("from_land,from_city,to_land,to_city,km\ns,A,n,B,12\ns,A,d,C,17\nn,B,d,C,25", "ABC"),
        ("pickup,return,drop fee\nA,B,12\nA,C,17\nB,C,25", "ABC"),
        ("from,lat,lon,to,lat,lon,km\nA,1,2,B,3,4,12\nA,1,2,C,5,6,17\nB,3,4,C,5,6,25", "ABC"),
        ("Exported,2024-01-01\nfrom,to,km\nA,B,12\nA,C,17\nB,C,25", "ABC"),
        ("| from | to | km |\n|---|---|--:|\n| A | B | 12 |\n| A | C | 17 |\n| B | C | 25 |", "ABC"),
        ("3\n0 12 17\n12 0 25\n17 25 0\nEOF", "012"),
        ("3\n,12,17\n12,,25\n17,25,", "012"),
        (",,Y,X,Z\n,,20,10,30\nX,10,12,0,17\nY,20,0,12,25\nZ,30,25,17,0", "XYZ"),
        ("no,town,2,1,3\n1,A,12,0,17\n2,B,0,12,25\n3,C,25,17,0", "ABC"),
        ("name,,A,B,C\nno,,1,2,3\nname,no,,,\nA,1,0,12,17\nB,2,12,0,25\nC,3,17,25,0", "ABC"),
        (",1,2,3\nA,0,12,17\nB,12,0,25\nC,17,25,0", "ABC"),
        (",Depot,1,2\nDepot,0,12,17\n1,12,0,25\n2,17,25,0", ("Depot", "1", "2")),
        ("X,Y,Home\n0,12,17\n12,0,25\n17,25,0", ("X", "Y", "Home")),
        ("3\n9999 12 17 12\n9999 25 17 25 9999", "012"),
        ("3\nA 0 12 17\nB 12 0 25\nC 17 25 0", "ABC"),
        ("3\n,A,B,C\nA,0,12,17\nB,12,0,25\nC,17,25,0", "ABC"),
        ("km,,A,B,C\n,,1,2,3\nA,1,0,12,17\nB,2,12,0,25\nC,3,17,25,0", "ABC"),
        (",,0,1,2\n,,A,B,C\n0,A,0,12,17\n1,B,12,0,25\n2,C,17,25,0", "ABC"),
        ("#,town,1,2,3\n1,A,0,12,17\n2,B,12,0,25\n3,C,17,25,0".replace("#", "no"), "ABC"),
        ("no,town,A,B,C\n1,A,0,12,17\n2,B,12,0,25\n3,C,17,25,0", "ABC"),
        (",X,Y,Z\nX,0,12,17\nY,12,0,25\nZ,17,25,0", "XYZ"),
        ("X,Y,Z\n0,12,17\n12,0,25\n17,25,0", "XYZ"),
        ("Start,End,Inn\n0,12,17\n12,0,25\n17,25,0", ("Start", "End", "Inn")),
    ],
)
def test_one_triangle(text, names):
    instance = parse_instance(text)
    assert (costs(instance), instance.city_names) == (TRIANGLE, tuple(names))


@pytest.mark.parametrize("header", ["", ",A,B,C\n"])
@pytest.mark.parametrize("diagonal", ["0", "-", "x", ""])
def test_costs_that_count_up_are_no_labels(header, diagonal):
    instance = parse_instance(header + "A,?,1,2\nB,1,?,3\nC,2,3,?".replace("?", diagonal))
    assert costs(instance) == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


def test_three_counted_cities_whose_costs_could_be_legs():
    assert costs(parse_instance("3\n0,9,8\n9,0,8\n8,8,0")) == [[0, 9, 8], [9, 0, 8], [8, 8, 0]]


def test_two_cities_with_an_empty_diagonal():
    assert costs(parse_instance(",A,B\nA,,3\nB,4,")) == [[0, 3], [4, 0]]


def test_a_list_of_legs_says_what_it_fills_in():
    with pytest.warns(ReadingWarning, match=r"one direction only \(3\).*not listed \(2\) are closed roads"):
        instance = parse_instance("A,B,1\nB,A,5\nB,C,2\nC,D,3\nD,A,4")
    assert costs(instance) == [[0, 1, np.inf, 4], [5, 0, 2, np.inf], [np.inf, 2, 0, 3], [4, np.inf, 3, 0]]
    with warnings.catch_warnings(action="error"):
        parse_instance("from,to,cost\nA,B,1\nB,A,2")


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\n1,0,0\n2,30,0\n3,30,40",
        "Y;X\n0;0\n0;30,0\n40;30",
        "x y\n0 0\n30 0\n30 40",
        "Cities with x and y\nname x y\nA 0 0\nB 30 0\nC 30 40",
        "node,x_coord,Y (km)\n1,0,0\n2,30,0\n3,30,40",
        "id,x,y,price,start,end\n1,0,0,5,8,12\n2,30,0,5,12,16\n3,30,40,5,8,16",
        "town,land,region,x,y\nA,se,n,0,0\nB,se,n,30,0\nC,se,s,30,40",
    ],
)
def test_a_list_of_cities(text):
    instance = parse_instance(text)
    assert costs(instance) == [[0, 30, 50], [30, 0, 40], [50, 40, 0]] and not instance.geographic


def test_latitudes_give_kilometres():
    instance = parse_instance("city,Latitude,Longitude\nA,0,0\nB,0,1")
    assert costs(instance)[0] == [0, 111.19] and instance.geographic and instance.city_names == ("A", "B")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A,B,1\nB,C,2\nA,B,3", "line 3: the leg from 'A' to 'B' has another cost on line 1"),
        ("from,to,km\nA,B,1\nB,C,", "line 3: a leg needs a start, an end and a cost"),
        ("from,to,km\nA,B,1\nB,C,-2", "line 3: the cost from 'B' to 'C' is negative"),
        ("A,B,n/a\nB,C,2\nC,A,3", "line 1: 'n/a' in the costs"),
        ("Washington,DC,38,-77\nSeattle,Washington,47,-122\nAustin,Texas,30,-97", "line 1"),
        ("A,B,\nB,C,2\nC,A,3", "line 1: a leg needs"),
        ("A,B,1\nB,C,2,5\nC,A,3", "line 2: this row has 4 cells"),
        ("3,12,17\n12,4,25\n17,25,5", "line 1: .*diagonal must be near 0"),
        ("name,lat,lon\nA,59°N,18°E\nB,60°N,10°E", "line 2: lon must be a number"),
        ("name,x,y,x\nA,0,0,1\nB,3,4,1", "one column for x"),
        ("name,x,y\nA,1,2\nB,3,4\nTotal,4,6", "line 4: 'Total' is no city"),
        (",,A,B\n,,1,2\nA,1,0,5\nC,2,5,0", "column label 'B'"),
        ("id,east,north\n7,10,20\n8,5,20\n9,40,3", "needs a header"),
        ("id,east,north\n1,2,1\n2,3,5\n3,4,2\n4,1,4", "needs a header"),
        ("from,to,km\nA,B,1,5\nB,C,2", "line 2: this row has 4 cells"),
        ("from;to;km\nA;B;1.200\nB;C;35,5", "point in '1.200' is ambiguous"),
        ("from;to;km\nA;B;1,200\nB;C;35", "comma in '1,200' is ambiguous"),
        ("name;x;y\nA;1.200;0\nB;35,5;0", "line 2: the point in '1.200' is ambiguous"),
        ("1,10,20\n2,40,20\n3,40,60", "needs a header"),
        ("nr,ost,nord\n17,10,20\n23,40,20\n5,40,6", "needs a header"),
        ("10,20\n40,60", "needs a header"),
        ("km,a,b\n12,A,B\n17,A,C\n25,B,C", "needs a header"),
        ("von,nach,minutes,km\n1,2,5,12\n2,3,6,25\n3,1,7,17\n1,3,8,17", "needs a header"),
        ("von,nach,minutes,km\n1,2,5,12\n2,3,6,25\n3,1,7,17", "needs a header"),
        ("1,2,40,5\n1,3,55,6\n2,3,70,7\n3,1,55,8", "needs a header"),
        ("A,10,20\nB,40,20\nC,40,60\nD,5,5", "needs a header"),
        ("4\n0 1 2\n1 0 3\n2 3 0", "line 1: this line announces 4 cities, but 3 rows follow"),
    ],
)
def test_faults(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_instance(text)


PLACES = [{"location": [13.0 + city, 55.0], "name": "High Street"} for city in range(3)]
OSRM = {"code": "Ok", "distances": ONE_WAY, "durations": TRIANGLE, "sources": PLACES, "destinations": PLACES}
PAIRS = [
    [{"from_index": i, "to_index": j, "distance": value, "time": 1} for j, value in enumerate(row)]
    for i, row in enumerate(ONE_WAY)
]
REPLIES = [
    (OSRM, 0.001),
    ({"distances": ONE_WAY, "sources": PLACES, "metadata": {"query": {}}}, 0.001),
    ({"distances": ONE_WAY, "metadata": {"query": {"units": "km"}}}, 1),
    ({"distances": ONE_WAY, "sources": PLACES, "info": {"query": {"units": "km"}}}, 1),
    ({"sources_to_targets": PAIRS, "sources": [[{"lat": 55, "lon": 13}] * 3]}, 1),
    ({"sources_to_targets": {"distances": ONE_WAY, "durations": TRIANGLE}, "units": "miles"}, 1.609344),
]


def fleet(folder, files, **keys):
    for name, content in files.items():
        (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
    (folder / "fleet.json").write_text(json.dumps(keys))
    return read(folder / "fleet.json")


@pytest.mark.parametrize(("reply", "kilometres"), REPLIES)
def test_a_reply_keeps_its_unit_unless_it_is_priced_per_km(tmp_path, reply, kilometres):
    with pytest.warns(ReadingWarning, match="distances, in"):
        assert costs(parse_instance(json.dumps(reply))) == ONE_WAY
    cars = [{"travel": {"per_km": 1000}, "fee": 0}]
    instance = fleet(tmp_path, {"r.json": reply}, distances="r.json", cities=["A", "B", "C"], cars=cars)
    assert costs(instance)[1][0] == pytest.approx(13000 * kilometres, abs=0.005)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"code": "NoTable", "message": "No route"}, "error, not a matrix: No route"),
        ({"distances": [[0, 1, 2], [1, 0, 2]]}, "3 destinations for 2 sources"),
        ({"destinations": PLACES[::-1]}, "destinations must be the sources"),
        ({"distances": [[0, "1"], [1, 0]]}, r"distances\[0\]\[1\] must be a number"),
        ({"distances": None}, "only times"),
    ],
)
def test_faults_of_a_reply(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        fleet(
            tmp_path,
            {"r.json": OSRM | changes},
            distances="r.json",
            cars=[{"travel": {"per_km": 1}, "fee": 0}],
        )


def test_a_cars_costs_may_be_tables(tmp_path):
    files = {"t.csv": ",C,B,A\nC,0,25,17\nB,25,0,12\nA,17,12,0", "f.csv": "from,to,fee\nB,A,7"}
    cars = [{"travel": "t.csv", "fee": "f.csv"}]
    with pytest.warns(
        ReadingWarning, match=r"f.csv: .*not listed \(2\) are one-way rentals that are not offered"
    ):
        instance = fleet(tmp_path, files, cities=["A", "B", "C"], cars=cars)
    assert costs(instance) == TRIANGLE and costs(instance, "fee")[0] == [0, 7, np.inf]
    assert fleet(tmp_path, files, cars=cars).city_names == ("C", "B", "A")
    with pytest.raises(InputError, match=r"f.csv names an unknown city, 'Q'"):
        fleet(tmp_path, files | {"f.csv": "A,Q,7"}, cars=cars)


def test_each_key_takes_its_own_column(tmp_path):
    cars = [{"travel": "all.csv", "fee": "all.csv"}, {"travel": {"per_km": 1}, "fee": 0}]
    instance = fleet(tmp_path, {"all.csv": "from,to,fee,km,price\nA,B,1,2,3"}, distances="all.csv", cars=cars)
    assert (
        instance.scaled_fee[0, 0, 1],
        instance.scaled_travel[1, 0, 1],
        instance.scaled_travel[0, 0, 1],
    ) == (1, 2, 3)


def test_a_list_does_not_name_the_rows_of_a_matrix_in_the_order_of_mention(tmp_path):
    cars = [{"travel": ONE_WAY, "fee": name} for name in ("f.csv", "g.csv")]
    files = {"f.csv": "1,2,7", "g.csv": "from,to,fee\n0,1,8"}
    instance = fleet(tmp_path, files, cars=cars)
    assert (instance.scaled_fee[0, 1, 2], instance.scaled_fee[1, 0, 1]) == (7, 8)
    with pytest.raises(InputError, match="unknown city, 'C'; name the cities"):
        fleet(tmp_path, {"f.csv": "C,B,7", "g.csv": "A,B,8"}, cars=cars)


def test_a_list_of_fees_refers_to_the_numbers_of_a_list_of_cities(tmp_path):
    files = {"t.csv": "id,x,y\n1,0,0\n2,3,0\n3,3,4", "f.csv": "from,to,fee\n1,2,7"}
    instance = fleet(tmp_path, files, cars=[{"travel": "t.csv", "fee": "f.csv"}])
    assert costs(instance, "fee")[0] == [0, 7, np.inf]


def test_a_map_without_the_column_name_still_gives_a_carslib_file(tmp_path):
    (tmp_path / "map.csv").write_text("town,x,y\nA,0,0\nB,30,0\nC,30,40")
    write(generate(tmp_path / "map.csv", 2), tmp_path / "trip.car")
    assert read(tmp_path / "trip.car").num_cities == 3


def test_a_price_by_the_day_points_to_the_calendar(tmp_path):
    with pytest.raises(InputError, match=r"unknown key 'per_day'; .*calendar.md") as error:
        fleet(tmp_path, {}, distances=TRIANGLE, cars=[{"travel": {"per_day": 30}, "fee": 0}])
    assert "per_km" not in str(error.value)


def test_a_map_with_thousands_is_refused(tmp_path):
    (tmp_path / "map.csv").write_text("name;lat;lon;bonus\nA;1,5;2;10\nB;2,5;3;2.500\nC;3;4;7")
    with pytest.raises(InputError, match=r"line 3: the point in '2.500' is ambiguous"):
        generate(tmp_path / "map.csv", 2, quota="80%")


def test_a_pcar_file_that_is_cut_before_its_bonuses(tmp_path):
    write(generate(5, 2, euclidean=False, quota="80%"), path := tmp_path / "trip.pcar")
    path.write_text(path.read_text().partition("BONUS")[0])
    with pytest.raises(InputError, match="is it truncated"):
        read(path)
    assert read(path, plain=True).quota is None

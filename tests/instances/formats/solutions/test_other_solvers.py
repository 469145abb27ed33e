"""One solution, as other programs write it."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cars_mip.instances import InputError, Instance, generate
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.io.solution_file import parse_solution

PLAIN = generate(5, 3)
NAMED = Instance(
    PLAIN.travel,
    PLAIN.fee,
    city_names=["Faro", "Vila Real", "Évora", "Trás-os-Montes", "Beja"],
    car_names=["van", "mini", "e-car"],
)
TOUR, CARS = (0, 1, 3, 2, 4), (2, 2, 0, 0, 0)
LISTS = "0 1 3 2 4\n2 2 0 0 0"
EDGES = "5 5\n0 1 10\n1 3 20\n3 2 30\n2 4 15\n4 0 2"


def read(text, instance=PLAIN):
    found = parse_solution(text, instance)
    return found.tour, found.cars, found.claimed_cost


def run(**changes):
    line = {"format": "cars-bench/1", "instance": "five", "status": "feasible", "cost": 77}
    return json.dumps(line | {"fingerprint": fingerprint(PLAIN), "tour": TOUR, "cars": CARS} | changes)


def tour_file(header):
    return f"NAME : five.12.tour\n{header}\nTYPE : TOUR\nDIMENSION : 5\nTOUR_SECTION\n1\n2\n4\n3\n5\n-1\nEOF"


FORMS = [
    ("5\n0 1 3 2 4 ", None, None),
    ("5\n0 1 3\n2 4", None, None),
    ("5\n3 2 4 0\n1", None, None),
    ("5\n0\n1\n3\n2\n4", None, None),
    ("5\n1 2 4 3 5", None, None),
    ("5\n" + LISTS, CARS, None),
    ("5\n77\n" + LISTS, CARS, 77),
    ("77\n0 1 3 2 4", None, 77),
    ("0 1 3 2 4\n77", None, 77),
    ("77\n0\n1\n3\n2\n4", None, 77),
    ("0 1 3 2 4 | 2 2 0 0 0", CARS, None),
    ("0(2) 1(2) 3(0) 2(0) 4(0)", CARS, None),
    ("0 1 3 2 4 ; the cities\n2 2 0 0 0#the cars", CARS, None),
    ("\x1b[32mcost: 77\x1b[0m\ntour:\n - 0\n - 1\n - 3\n - 2\n - 4", None, 77),
    ("Best tour found: 0 1 3 2 4\nBest tour cost: 77\n2 2 0 0 0", CARS, 77),
    (EDGES, None, 77),
    ("5 5\n0 1 0.1\n2 3 0.2\n0 4 0\n1 3 0\n2 4 0", None, 0.3),
    ("[(0, 1), (1, 3), (3, 2), (2, 4), (4, 0)]", None, None),
    ("[(0, 1), (2, 4), (4, 0), (3, 2), (1, 3)]", None, None),
    ("INFO: total cost: 77\nINFO: 0 -> 1 -> 3 -> 2 -> 4 -> 0", None, 77),
    ("Route for vehicle 2:\n 0 -> 1 -> 3 -> 2 -> 4 -> 0\nRoute distance: 77m", (2,) * 5, 77),
    ("from,to,car\n0,1,2\n1,3,2\n3,2,0\n2,4,0\n4,0,0", CARS, None),
    ("cost: 41\nfrom,to,car\n0,1,2\n1,3,2\n3,2,0\n2,4,0\n4,0,0", CARS, 41),
    ("Total cost = 41\ncity,car\n0,2\n1,2\n3,0\n2,0\n4,0", CARS, 41),
    ("| city | car |\n|---|--:|\n| 0 | 2 |\n| 1 | 2 |\n| 3 | 0 |\n| 2 | 0 |\n| 4 | 0 |", CARS, None),
    ("0 1 3 2 4  # the cities\n2 2 0 0 0 // the cars\ncost: 77 % in euros", CARS, 77),
    ("=====\ncars: 2 2 0 0 0\nroute: 0 1 3 2 4\ncost: 77.00\t77.00\n=====", CARS, 77),
    ("== Tour ==\n0 1 3 2 4\n--- Cars ---\n2 2 0 0 0\n*** cost: 77 ***", CARS, 77),
    ("[tour]\n0 1 3 2 4\n[cars]\n2 2 0 0 0\n[cost]\n77", CARS, 77),
    ("Cities: 5\nCars: 3\nCost: $77\nBest cost: 77.0\n" + LISTS, CARS, 77),
    ("Objective value: 77\n" + LISTS, CARS, 77),
    ("[INFO] tour: 0 1 3 2 4\n[12:00:01] [INFO] cars: 2 2 0 0 0\n12:00:02 INFO cost: 77", CARS, 77),
    ("tour: 0 1 3 2 4, cars: 2 2 0 0 0, time: 3 s, cost: 77", CARS, 77),
    ("0 -> 1 -> 3 -> 2 -> 4 -> 0 (cost 77)", None, 77),
    ("{0, 1, 3, 2, 4}\n{2, 2, 0, 0, 0}", CARS, None),
    ("[[0, 1, 3, 2, 4], [2, 2, 0, 0, 0]]", CARS, None),
    ("([0, 1, 3, 2, 4], [2, 2, 0, 0, 0], 77.5)", CARS, 77.5),
    ("[(0, 2), (1, 2), (3, 0), (2, 0), (4, 0)]", CARS, None),
    ("{'name': 'x', 'tour': [0, 1, 3, 2, 4], 'cars': [2, 2, 0, 0, 0], 'cost': np.float64(77.0)}", CARS, 77),
    ("{\n  tour: [0, 1, 3, 2, 4],\n  cost: 77\n}", None, 77),
    ("Solution(tour=(0, 1, 3, 2, 4), cars=(2, 2, 0, 0, 0))", CARS, None),
    ("array([0, 1, 3, 2, 4], dtype=int32)", None, None),
    ('// mine\n{\n"tour": [0, 1, 3, 2, 4], "note": "a # b"\n}\n// end', None, None),
    ('```json\n{"tour": [0, 1, 3, 2, 4], "comment": [1]}\n```', None, None),
    ('Result:\n{"tour": [0, 1, 3, 2, 4], "seed": 1, "cost": 77}', None, 77),
    ('[{"tour": [0, 1, 3, 2, 4], "cost": 77}]', None, 77),
    ("0 -[2]-> 1 -> 3 -[0]-> 2 -> 4 -> 0", CARS, None),
    ("77\n1 -[3]-> 2 -[3]-> 4 -[1]->\n3 -[1]-> 5\n-[1]-> 1", CARS, 77),
    ("0 -[2]-> 1\n1 -[2]-> 3\n3 -[0]-> 2\n2 -[0]-> 4\n4 -[0]-> 0\nTotal: 77", CARS, 77),
    ("Car 2: 0 -> 1 -> 3\nCar 0: 3 2 4 0", CARS, None),
    ("0 => 1 --> 3 ⟶ 2 → 4", None, None),
    (run(), CARS, 77),
    (run().replace('"cost"', '"upper_bound"'), CARS, 77),
    ("\n".join([run(fingerprint="0"), run(), run(tour=None), run()[:30]]), CARS, 77),
]


@pytest.mark.parametrize(("text", "cars", "cost"), FORMS)
def test_forms(text, cars, cost):
    assert read(text) == read(text, NAMED) == (TOUR, cars, cost)


@pytest.mark.parametrize("cities", [10, 11, 20, 21, 52])
def test_concorde_wraps_after_ten_cities(cities):
    tour = (0, *range(cities - 1, 0, -1))
    rows = [" ".join(map(str, tour[start : start + 10])) for start in range(0, cities, 10)]
    assert read(" \n".join([str(cities), *rows]), generate(cities, 1)) == (tour, None, None)


def test_a_faulty_concorde_tour_has_neither_cars_nor_a_claim():
    assert read("5\n0 1 3\n3 4") == ((0, 1, 3, 3, 4), None, None)


@pytest.mark.parametrize(
    "line",
    [
        *(f"{mark} 30 runs, cost 9" for mark in ("#", "//", "%", ";", ";;", "--", "!")),
        *("/* 30 runs\n1 2 3 */", "<!-- 1 2 -->", "(* 1 2 *)", "* my run", "== results =="),
        *("-----", "- - -", "*****", "~~~", "___", "+--+--+", "───", "```", "\u2550" * 9),
    ],
)
def test_comments_and_rulers(line):
    assert read(f"{line}\ncost: 77\n0 1 3 2 4\n{line}\n2 2 0 0 0\n{line}") == (TOUR, CARS, 77)


@pytest.mark.parametrize(
    "arrow",
    [
        *(" -[?]-> ", "-[?]->", " -(?)-> ", " --?--> ", " -?-> ", " -- ? --> ", " =[?]=> ", " -{?}-> "),
        *(" -<?>-> ", " ─[?]→ ", " -[?]- ", " ->[?] ", " -->|?| ", " (?) -> ", "[?] > ", " --[car ?]--> "),
    ],
)
@pytest.mark.parametrize("cities", [range(5), NAMED.city_names])
@pytest.mark.parametrize("cars", [range(3), NAMED.car_names])
def test_cars_in_the_arrows(arrow, cities, cars):
    legs = (
        f"{cities[city]}{arrow.replace('?', str(cars[car]))}" for city, car in zip(TOUR, CARS, strict=True)
    )
    text = f"{''.join(legs)}{cities[0]}"
    assert read(text, NAMED) == read(f"Route: {text}", NAMED) == (TOUR, CARS, None)


@pytest.mark.parametrize(
    "text",
    [
        "Faro, Vila Real, Trás-os-Montes, Évora, Beja\ne-car e-car van van van",
        "tour: ['Faro', 'Vila Real', 'Trás-os-Montes', 'Évora', 'Beja']\ncars: 2 2 0 0 0",
        "e-car: Faro -> Vila Real -> Trás-os-Montes\nvan: Trás-os-Montes -> Évora -> Beja -> Faro",
        "city,car\nFaro,e-car\nVila Real,e-car\nTrás-os-Montes,van\nÉvora,van\nBeja,van",
    ],
)
def test_names(text):
    assert read(text, NAMED) == (TOUR, CARS, None)


@pytest.mark.parametrize(
    ("header", "cost"),
    [
        *((f"COMMENT : {it}", 77) for it in ("Length = 77", "length=77", "Tour length: 77.0", "Cost = 0_77")),
        *((f"COMMENT: {it}", 77) for it in ("Optimal tour for five (77)", "A tour of length 77, seed 3")),
        ("COMMENT : Found by LKH at 12:00\nCOMMENT : Length = 77", 77),
        ("TOUR_LENGTH : 77", 77),
        ("// mine\nCOST: 77", 77),
    ],
)
def test_the_length_in_a_tsplib_tour(header, cost):
    assert read(tour_file(header)) == (TOUR, None, cost)


def test_a_run_on_another_instance_is_noted():
    assert "'five', which has other costs" in parse_solution(run(fingerprint="0"), PLAIN).notes[0]


FAULTS = [
    ("6\n0 1 3 2 4 5", "line 1: this is a tour of 6 cities, but the instance has 5"),
    (EDGES.rpartition("\n")[0], "announces 5 edges, but 4 follow"),
    (EDGES.replace("4 0", "4 1"), "2 arcs enter city 1"),
    ("5 5\n0 1 9\n1 0 9\n2 3 9\n3 4 9\n4 2 9", "2 subtours"),
    (EDGES.partition("\n")[2], "may be a car or a cost"),
    ("leg,from,to\n1,0,1\n2,3,2", "line 3: this leg does not start where"),
    ("cost: 77 78\n" + LISTS, "line 1: .* two costs, 77 and 78"),
    ("cost: 1 234\n" + LISTS, "line 1: the cost must be a plain number"),
    (tour_file("COMMENT : Length = 7\nCOMMENT : Length = 8"), "line 3: .* two costs"),
    ("0 -[vam]-> 1", r"'vam' is not .* a car \(did you mean 'van'"),
    ("Faro -[van]-> Bejo", r"'Bejo' is not .* a city \(did you mean 'Beja'"),
    ("0 -[30]-> 1", "30 stands for a car, but the instance has 3"),
    ("0 -> 1 -[2]-> 3", "the first leg has no car"),
    ("0 -> 1 -> 3 (car 2)\n3 -> 2 -> 4 -> 0 (car 0)", r"the first leg has no car.*write 0 -\[car\]-> 1"),
    ("0 1 3\n2 4\n2 2 0\n0 0", "line 3: .*label the lines"),
    ("77.00 77.00\n" + LISTS, "label the lines"),
    (f"{LISTS}\n1", "line 3: .*label the lines"),
    ("0 1\n1 3\n3 2\n2 4", "neither the arcs of a round trip nor cities with their cars"),
    ("0 -[2]-> 1\n3 -[0]-> 2 -> 4", "line 2: 3 is not where the line before it ends"),
    ("0 -[2]-> 1 -[2]-> 0\ncars: 1 1", "line 2: these cars differ"),
    ("Route #1: 1 3 2 4\nCost 77", "line 1: a numbered route, as in VRPLIB, leaves out the base"),
    ("seq,ort\n0,0\n1,1\n2,3\n3,2\n4,4", "line 1: the titles .seq,ort. are not understood"),
    ("{hello}", "there is no tour"),
    ("/* nothing */", "there is no tour"),
    ('{"tour": [0, 1', "invalid JSON.*truncated"),
    ('{"tour": [0]}\ndone', "line 2: the file goes on"),
    ('{"tour": [0]}\n{"tour": [1]}', "the file holds 2 objects"),
    (f"{run(cost=80)}\n{run()}", "bench log holds 2 solutions.*cheapest is on line 2"),
    (f"{run(fingerprint='0')}\n" * 2, "no run on this instance"),
    (run(tour=None, status="failed"), "without a tour: its status is 'failed'"),
    (run(format="cars-bench/2"), "newer"),
]


@pytest.mark.parametrize(("text", "cause"), FAULTS)
def test_what_stays_unclear_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_solution(text, NAMED)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(
    st.sampled_from([form[0] for form in FORMS + FAULTS]),
    st.integers(0, 99),
    st.integers(0, 9),
    st.sampled_from(
        ["", "\n", "->", "-[1]->", "[", "]", "{", ":", ",", "5", "nan", "²", "van", "Faro", "cost"]
    ),
)
def test_an_edited_file_gives_a_tour_or_our_own_error(text, position, length, word):
    start = position % len(text)
    with suppress(InputError):
        tour, cars, _ = read(text[:start] + word + text[start + length :], NAMED)
        assert all(type(index) is int for index in (*tour, *(cars or ())))

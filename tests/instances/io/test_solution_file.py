import pytest

from cars_mip.instances import InputError, SolutionFile, generate, read, read_solution
from cars_mip.instances.io.solution_file import parse_solution
from tests.instances.samples import EXPLICIT

INSTANCE = generate(5, 3)
TOUR, CARS = (0, 1, 3, 2, 4), (2, 2, 0, 0, 0)


@pytest.mark.parametrize(
    ("text", "cars", "cost"),
    [
        (
            '{"format": "cars-solution/1", "tour": [0,1,3,2,4], "cars": [2,2,0,0,0], "cost": 7, "x": "y"}',
            CARS,
            7,
        ),
        ('{"tour": [0,1,3,2,4,0]}', None, None),
        ("run;seed;cost;time_ms\nbest;334;608;88.5\n0,1,3,2,4\n2,2,0,0,0", CARS, 608),
        ('run,seed,cost\n,"a,b",608\n0,1,3,2,4\n2,2,0,0,0', CARS, 608),
        ("run;seed;cost\n1;334;60,5\n0,1,3,2,4\n2,2,0,0,0", CARS, 60.5),
        ("0 1 3 2 4\n2 2 0 0 0", CARS, None),
        ("0 1 3 2 4 0\n2 2 0 0 0", CARS, None),
        ("0 1 3 2 4 0\n2 2 0 0 0 2", CARS, None),
        ("1 2 4 3 5 1\n3 3 1 1 1", CARS, None),
        ("1 2 4 3 5\n2 2 0 0 0", CARS, None),
        ("0 1 3 2 4\n3 3 1 1 1", CARS, None),
        ("1 2 4 3 5\n2 2 1 1 1", (1, 1, 0, 0, 0), None),
        ("0 1 3 2 4\n2 2 1 1 1", (2, 2, 1, 1, 1), None),
        ("60.5\n0 1 3 2 4\n2 2 0 0 0", CARS, 60.5),
        ("0 1 3 2 4\n2 2 0 0 0\n608", CARS, 608),
        ("My solver\nCars: [2, 2, 0, 0, 0]\nTour: 0 -> 1 -> 3 -> 2 -> 4\nCost = 9\nTime: 3 s", CARS, 9),
        ("tour\n0 1 3\n2 4\ncars\n2 2 0 0 0", CARS, None),
        ("0 2\n1 2\n3 0\n2 0\n4 0", CARS, None),
        ("car;note;city\n2;x;0\n2;;1\n0;;3\n0;;2\n0;;4", CARS, None),
        ("cost,tour,cars\n9,0 1 3 2 4,2 2 0 0 0", CARS, 9),
        ("0-1-3-2-4-0", None, None),
        ("0 1 3\n2 4", None, None),
        ("[0, 1, 3, 2, 4]", None, None),
        ("0.0e+00\n1.0e+00\n3.0e+00\n2.0e+00\n4.0e+00", None, None),
        ("NAME : x\nTYPE : TOUR\nDIMENSION : 5\nTOUR_SECTION\n4\n3\n5\n1\n2\n-1\nEOF", None, None),
    ],
)
def test_the_ways_to_write_one_solution(text, cars, cost):
    found = parse_solution(text, INSTANCE)
    assert (found.tour, found.cars, found.claimed_cost) == (TOUR, cars, cost)


@pytest.mark.parametrize(
    ("text", "tour", "cars"),
    [
        ("0 1 3 2 0\n0 0 0 0 0", (0, 1, 3, 2, 0), (0,) * 5),
        ("0 1 3 0\n0 0 0", (0, 1, 3), (0,) * 3),
        ("0 1 3 2 5\n0 0 7 -1", (0, 1, 3, 2, 5), (0, 0, 7, -1)),
        ("1 0 3 2 4\n0 0 0 0 0", (1, 0, 3, 2, 4), (0,) * 5),
        ('{"tour": [1, 2, 3, 4, 5], "cars": []}', (1, 2, 3, 4, 5), ()),
    ],
)
def test_an_infeasible_solution_is_read_as_it_is(text, tour, cars):
    assert parse_solution(text, INSTANCE) == SolutionFile(tour, cars)


def test_a_renumbering_is_noted():
    assert (
        "cities and cars are read as numbered from 1" in parse_solution("1 2\n1 1", generate(2, 3)).notes[0]
    )


def test_json_may_use_names():
    found = parse_solution('{"tour": ["Natal", "Recife"], "cars": ["sedan", 0]}', read("nordeste"))
    assert (found.tour, found.cars) == ((0, 2), (1, 0))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("hello", "no tour"),
        ("0 1 x 2 4", "line 1: 'x' is not the number"),
        ("0 1 3 2 4\n0 0 0.5 0 0", "line 2: '0.5'"),
        ("0 1 3 2 4\n0 0 0 0 0\n" * 2, "line 3: .*there is more"),
        ("cost: 1,608\n0 1 3 2 4", "line 1: the cost"),
        ('{"format": "cars-solution/2", "tour": [0]}', "newer"),
        ('{"tour": [0], "car": [0]}', "did you mean 'cars'"),
        ('{"tour": null}', "holds no solution"),
        ('{"tour": [0, 1.5]}', r"tour\[1\]"),
        ('{"tour": [0], "cost": NaN}', "cost must be a number"),
        ("TOUR_SECTION\n1 2 -1\n2 1 -1", "line 3: a second tour"),
        (EXPLICIT, "this is an instance"),
    ],
    ids=lambda value: value[:12],
)
def test_faults(tmp_path, text, cause):
    (tmp_path / "mine.txt").write_text(text, encoding="utf-16")
    with pytest.raises(InputError, match=rf"mine\.txt: .*{cause}"):
        read_solution(tmp_path / "mine.txt", INSTANCE)

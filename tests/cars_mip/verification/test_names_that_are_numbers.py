"""Cities and cars whose names are numbers, or look like anything else that a solution may hold."""

import json
from pathlib import Path

import numpy as np
import pytest

from cars_mip import InputError, Instance, Result, Solution, evaluate, verify, write
from cars_mip.instances import read_solution
from cars_mip.instances.io.solution_file import parse_solution
from cars_mip.result import write_result
from cars_mip.text.legs import itinerary_file
from cars_mip.text.page import Page

SOLUTION = Solution((0, 3, 1, 4, 2), (1, 1, 0, 0, 0))
MIXED_UP = ["1", "4", "2", "5", "3"]
IDS = ["310", "125", "478", "202", "96"]


def stops(cities=None, cars=None, **options):
    costs = np.random.default_rng(0).integers(1, 99, (2, 2, 5, 5))
    points = {"coordinates": [[at, at] for at in range(5)], "geographic": True}
    return Instance(*costs, city_names=cities, car_names=cars, **points, **options)


@pytest.mark.parametrize(
    "cities",
    [
        *(None, MIXED_UP, IDS, ["3", "0", "4", "1", "2"], ["01", "1", "1.0", "-1", "nan"]),
        ["#4", "=f(x)", "a|b", '"x", y', "cost: 1"],
        ["Depot", "2", "1", "- 3 // 4", "a\tb\\"],
    ],
)
@pytest.mark.parametrize("cars", [None, ["1", "0"], ["1", "2"], ["van 2, long", "2024"]])
@pytest.mark.parametrize("options", [{}, {"bonus": [1] * 5, "quota": 3}])
def test_what_we_write_reads_back(tmp_path, cities, cars, options):
    instance = stops(cities, cars, **options)
    solution = Solution(SOLUTION.tour[:4], SOLUTION.cars[:4]) if options else SOLUTION
    cost = evaluate(instance, solution).cost
    figures = {"cost": cost, "lower_bound": 1, "upper_bound": cost, "gap": 1 - 1 / cost}
    result = Result(
        instance=instance, method="ma", status="feasible", solution=solution, seconds=1, **figures
    )
    texts = [itinerary_file(name, instance, solution) for name in ("a.csv", "a.md", "a.geojson")]
    for width in (80, 32):
        write_result(page := Page(width), result)
        texts.append(str(page))
    for text in (*texts, json.dumps(result.to_dict())):
        (tmp_path / "ours").write_text(text, encoding="utf-8")
        for numbers in (None, "names", "positions"):
            verdict = verify(instance, tmp_path / "ours", numbers=numbers)
            assert (verdict.solution, verdict.claimed_cost, verdict.errors) == (solution, cost, ()), text


def layouts(tour):
    closed = [*tour, tour[0]]
    return [
        " ".join(tour),
        "\n".join(closed),
        "tour: " + " -> ".join(closed),
        "from,to\n" + "\n".join(map(",".join, zip(tour, closed[1:], strict=True))),
        f"TOUR_SECTION\n{' '.join(tour)}\n-1",
    ]


@pytest.mark.parametrize("names", [IDS, ["1", "2", "3", "4", "5"], ["01", "04", "02", "10", "03"]])
def test_numbers_with_one_reading_are_read(names):
    instance, tour = stops(names), [names[city] for city in SOLUTION.tour]
    in_json = json.dumps({"tour": list(map(int, tour))})
    for text in (*layouts(tour), in_json, *layouts(list(map(str, SOLUTION.tour)))):
        assert parse_solution(text, instance).tour == SOLUTION.tour, text


@pytest.mark.parametrize("text", layouts(["1", "2", "3", "4", "5"]))
def test_numbers_with_two_readings_are_refused_until_one_is_chosen(text):
    instance = stops(MIXED_UP)
    with pytest.raises(InputError, match=r"2 can be the name of a city, or .* '4'. Say which with --numbers"):
        parse_solution(text, instance)
    assert parse_solution(text, instance, "names").tour == (0, 2, 4, 1, 3)
    assert parse_solution(text, instance, "positions").tour == (0, 1, 2, 3, 4)
    assert parse_solution(f"numbers: names\n{text}", instance).tour == (0, 2, 4, 1, 3)


def test_json_and_cars_are_no_different():
    with pytest.raises(InputError, match="can be the name of a city"):
        parse_solution('{"tour": [0, 1, 2, 3, 4]}', stops(["0", "2", "1", "3", "4"]))
    assert parse_solution('{"tour": ["1", "2"]}', stops(MIXED_UP)).tour == (0, 2)
    with pytest.raises(InputError, match="can be the name of a car"):
        parse_solution("0 1 2 3 4\n1 1 1 1 1", stops(cars=["1", "2"]))
    for text in ("0 3 1 4 2\n208 208 500 500 500", "0 -[208]-> 3 -> 1 -[500]-> 4 -> 2 -> 0"):
        assert parse_solution(text, stops(cars=["500", "208"])).cars == SOLUTION.cars


def test_names_beside_numbers_and_mistyped_ones():
    assert parse_solution("Depot 1 2 3 4", stops(["Depot", "4", "3", "2", "1"])).tour == (0, 4, 3, 2, 1)
    with pytest.raises(InputError, match="126 is not the name of a city"):
        parse_solution("310 126 478 202 96", stops(IDS))
    with pytest.raises(InputError, match="'#4' looks like a comment"):
        parse_solution("a\n#4\nb\nc\nd", stops(["a", "#4", "b", "c", "d"]))


def test_the_option_on_the_command_line_and_in_python(command):
    write(instance := stops(MIXED_UP), "stops.json")
    Path("tour.txt").write_text("1 2 3 4 5")
    assert read_solution("tour.txt", instance, numbers="names").tour == (0, 2, 4, 1, 3)
    for words in ("verify stops.json tour.txt", "solve stops.json --method gvnd --start tour.txt"):
        assert command(words).status == command(f"{words} --numbers both").status == 2
        assert command(f"{words} --numbers names").status == 0

"""Solutions of trips with a calendar, an end or an order: written, read back and checked."""

import json
from pathlib import Path

import numpy as np
import pytest

import cars_mip
from cars_mip import Instance, Solution
from cars_mip.heuristics import assign_cars
from cars_mip.instances import UnsupportedError, evaluate, read_solution
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.infeasibility import obvious_infeasibility
from cars_mip.instances.io.kinds import Kind, holds_tour, kind_of
from cars_mip.result import Result, write_result
from cars_mip.solving.starts import with_cheapest_cars
from cars_mip.text.legs import itinerary_file
from cars_mip.text.page import Page
from tests.calendar_support import brute_force, cheapest_cars, orders, random_trip

SAMPLES = Path(__file__).parents[2] / "samples"
BEST = Solution([0, 1, 2, 3, 4], [0, 0, 1, 1])


@pytest.fixture
def trip(ring, command):
    """Red drives A-B-C for 2, a fee of 1 and 3 days at 1. Blue goes on to E for 4, 3 and 2 days at 0.5."""
    made = ring.replace(
        name="trip",
        end="E",
        durations=1,
        stay={"B": 1, "C": 2},
        window={"A": [0, 0], "D": ["2027-02-09", "2027-02-09"]},
        per_day=[1, 0.5],
        max_days=[3, 5],
        deadline=12,
        car_during_stay=False,
        start_date="2027-02-01",
        coordinates=[[10 + city, 50 + city % 2] for city in range(5)],
        geographic=True,
    )
    cars_mip.write(made, "trip.json")
    return made


def result_of(instance, solution):
    cost = evaluate(instance, solution).cost
    return Result(instance=instance, method="auto", status="feasible", cost=cost, solution=solution)


def written(instance, solution):
    result = result_of(instance, solution)
    files = {"result.json": json.dumps(result.to_dict())}
    for name in ["legs.csv", "legs.md"] + ["legs.geojson"] * instance.geographic:
        files[name] = itinerary_file(name, instance, solution)
    for width in (100, 30):
        write_result(page := Page(width), result)
        files[f"page{width}.txt"] = str(page)
    return files


def test_the_legs_tell_when_cars_are_rented_and_dropped_and_stays_begin(trip):
    assert itinerary_file("legs.csv", trip, BEST).splitlines()[1:] == [
        "1,A,B,red,2027-02-01,2027-02-01,2027-02-02,2027-02-02,,2,2.0,1.0,0.0,3.0",
        "2,B,C,red,,2027-02-03,2027-02-04,2027-02-04,2027-02-04,1,1.0,1.0,1.0,6.0",
        "3,C,D,blue,2027-02-08,2027-02-08,2027-02-09,2027-02-09,,1,0.5,2.0,0.0,8.5",
        "4,D,E,blue,,2027-02-09,2027-02-10,2027-02-10,2027-02-10,1,0.5,2.0,3.0,14.0",
    ]
    assert "-- rent blue in C on 2027-02-08" in str(result_of(trip, BEST))


def test_every_format_reads_back_and_a_false_date_or_price_fails(trip):
    for name, text in written(trip, BEST).items():
        Path(name).write_text(text, encoding="utf-8")
        verdict = cars_mip.verify(trip, name)
        assert verdict and verdict.solution == BEST and verdict.claimed_cost == 14, name
        if name.startswith("legs"):
            assert kind_of(text.encode()) == Kind.ITINERARY and holds_tour(text.encode())
        for right, wrong in (("2027-02-08", "2027-02-07"), ("2027-02-10", "2027-02-11"), ("0.5", "0.7")):
            Path(name).write_text(text.replace(right, wrong, 1), encoding="utf-8")
            assert wrong in cars_mip.verify(trip, name).errors[0], name


@pytest.mark.parametrize(
    "name", ["solve-output-1-calendar.json", "itinerary-calendar.csv", "itinerary-1-calendar.xlsx"]
)
def test_the_samples_pass(trip, name):
    assert cars_mip.verify(trip, SAMPLES / name).passed


def test_random_trips_get_their_cheapest_cars_and_read_back(tmp_path):
    driven = 0
    for seed in range(150):
        instance = random_trip(seed, max_cities=5)
        if obvious_infeasibility(instance):
            assert brute_force(instance) is None, seed
        for tour in list(orders(instance))[:3]:
            solution, violations = with_cheapest_cars(instance, tuple(tour))
            cost = solution and evaluate(instance, solution).scaled_cost
            assert cost == cheapest_cars(instance, tour) and bool(violations) == (cost is None), seed
            if solution is not None:
                driven += 1
                assert result_of(instance, solution).legs[-1]["running_cost"] == cost
        for name, text in written(instance, solution).items() if solution else ():
            (tmp_path / name).write_text(text, encoding="utf-8")
            verdict = cars_mip.verify(instance, tmp_path / name)
            assert verdict and verdict.solution == solution, (seed, name)
    assert driven > 100


def test_no_open_trip_with_a_solution_is_called_infeasible():
    named = 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        shape = (rng.integers(1, 4), *[cities := rng.integers(2, 5)] * 2)
        roads, rentals = rng.random(shape[1:]) < 0.6, rng.random(shape) < 0.5
        instance = Instance(
            np.ones(shape),
            0,
            road_open=np.broadcast_to(roads, shape),
            rental_allowed=rentals,
            end=int(cities) - 1,
            contract=["at-most-once", "exactly-once"][seed % 2],
        )
        if obvious_infeasibility(instance):
            named += 1
            assert brute_force(instance) is None, seed
    assert 100 < named < 380


@pytest.mark.parametrize(
    "text",
    [
        "0 1 2 3 4\n0 0 1 1",
        "A -[red]-> B -> C -[blue]-> D -> E",
        "red: A, B, C\nblue: C, D, E",
        "0 0\n1 0\n2 1\n3 1\n4",
        "city,car\nA,red\nB,red\nC,blue\nD,blue\nE,",
        "[(2, 3), (0, 1), (3, 4), (1, 2)]",
        "1 2 3 4 5",
    ],
)
def test_other_programs_open_tours(trip, text):
    Path("theirs.txt").write_text(text)
    file = read_solution("theirs.txt", trip)
    assert file.tour == BEST.tour and file.cars in (None, BEST.cars)
    assert cars_mip.verify(trip, "theirs.txt").solution == BEST


def test_each_broken_rule_is_named_with_or_without_cars(trip):
    strict = trip.replace(window={"D": [0, 2]}, deadline=3, before=[("C", "B")])
    for solution in (BEST, BEST.tour):
        said = " ".join(cars_mip.verify(strict, solution).violations)
        assert "window closes" in said and "the deadline is" in said and "C before B" in said
    assert "max_days is 3" in cars_mip.verify(trip, Solution(BEST.tour, [0] * 4)).violations[0]
    assert "must end in E" in cars_mip.verify(trip, [0, 1, 2, 4, 3]).violations[0]


def test_a_misread_fee_is_diagnosed_with_the_days(trip):
    (error,) = cars_mip.verify(trip, BEST, claimed_cost=13).errors
    assert "transposed" in error and "reverse" not in error


def test_assign_cars_takes_an_end_but_no_prices_by_the_day(ring, trip):
    assert assign_cars(ring.replace(end="E", before=[("B", "C")]), BEST.tour) == BEST
    with pytest.raises(UnsupportedError, match="assign_cars takes no calendar"):
        assign_cars(trip, BEST.tour)


def test_a_users_table_knows_a_trip_only_by_its_fingerprint(trip):
    Path("named.csv").write_text("instance,optimum\ntrip,10\n")
    Path("exact.csv").write_text(f"instance,optimum,fingerprint\nother,14,{fingerprint(trip)}\n")
    assert cars_mip.verify(trip, BEST, known="named.csv").known is None
    assert cars_mip.verify(trip, BEST, known="exact.csv").known.cost == 14


def test_a_command_can_be_repeated_and_start_from_an_itinerary(command, trip):
    Path("tour.txt").write_text("A, B, C, D, E")
    for start in ("tour.txt", SAMPLES / "itinerary-calendar.csv"):
        done = command("solve trip.json -o best.json --itinerary legs.md --plot trip.svg --start", start)
        assert done.status == 0 and "optimal" in done.out
    assert "solution optimal" in command("verify trip.json legs.md --bound").words


def test_an_order_alone_is_proven_by_branch_and_cut(command, ring):
    cars_mip.write(ring.replace(before=[("D", "B")]), "order.json")
    assert command("solve order.json --method branch-and-cut -o best.json --proof best.proof").status == 0
    verdict = json.loads(command("verify order.json best.json --proof best.proof --json").out)
    assert (verdict["certifies"], verdict["cost"]) == ("optimal", 13)
    circular = ring.replace(before=[("B", "C"), ("C", "E"), ("C", "D"), ("D", "B")])
    assert cars_mip.solve(circular).reason.endswith("circle: B before C; C before D; D before B")


@pytest.mark.parametrize("method", ["branch-and-cut", "cpsat", "backtrack", "search", "gvnd", "ma"])
def test_a_method_that_takes_no_calendar_says_so(command, trip, method):
    for line in (f"solve trip.json --method {method}", f"bench trip.json --method {method}"):
        done = command(line)
        assert done.status == 2 and f"the method {method} takes no calendar" in " ".join(done.err.split())


def test_an_option_that_takes_no_calendar_says_so(command, trip):
    done = command("solve trip.json --checkpoint trip.checkpoint")
    assert done.status == 2 and "a checkpoint does not apply" in done.err
    done = command("bench trip.json --method", "auto --node-limit 1")
    assert done.status == 2 and "a node limit does not apply" in done.err

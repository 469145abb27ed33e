"""A changed trip starts from the last result, which is repaired or set aside if it has become infeasible."""

import json
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from cars_mip import Solution, evaluate, generate, solve, write
from cars_mip.models import build_model
from cars_mip.solving.starts import fitted_start
from cars_mip.solving.support import METHODS
from tests import calendar_support
from tests.support import brute_force, random_instance, with_random_quota


def closed(trip, origin, destination):
    roads = trip.road_open.copy()
    roads[:, origin, destination] = roads[:, destination, origin] = False
    return trip.replace(road_open=roads)


def without_city(trip, city):
    kept = np.delete(np.arange(trip.num_cities), city)
    travel, fee = (costs[:, kept][:, :, kept] for costs in (trip.travel, trip.fee))
    return trip.replace(travel=travel, fee=fee, city_names=[trip.city_names[it] for it in kept])


def without_red(trip):
    return trip.replace(travel=trip.travel[1:], fee=trip.fee[1:], car_names=["blue"])


def red_forbidden(trip):
    allowed = trip.rental_allowed.copy()
    allowed[0] = False
    return trip.replace(rental_allowed=allowed)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda trip: closed(trip, 1, 2), "the road from city B to C is closed to car red"),
        (red_forbidden, "car red cannot be rented"),
        (without_red, "this trip has no car red"),
        (lambda trip: without_city(trip, 1), "this trip has no city B"),
        (lambda trip: without_city(trip, 0), "this trip has no city A"),
        (lambda trip: trip.replace(base=3), "the base is D"),
        (lambda trip: trip.replace(before=[("D", "B")]), "before"),
        (lambda trip: trip.replace(end="C"), "this trip ends in city C"),
        (lambda trip: trip.replace(durations=1, window={"D": (1, 1)}, per_day=1), "its window closes"),
    ],
)
def test_each_kind_of_change_is_repaired_and_named(ring, change, cause):
    changed, first = change(ring), solve(ring)
    result = solve(changed, start=first)
    assert result.start_note.startswith("repaired, because") and cause in result.start_note
    assert (result.status, result.cost) == ("optimal", solve(changed).cost)
    assert result.start_note in " ".join(str(result).split())


def test_a_new_city_and_a_higher_quota_are_inserted(ring):
    fitted = fitted_start(ring, solve(without_city(ring, 1)))
    assert fitted.note == "repaired, because city B is never visited"
    assert fitted.solution.tour in ((0, 1, 2, 3, 4), (0, 4, 3, 2, 1))
    modest = ring.replace(bonus=[0, 5, 1, 1, 9], quota=5)
    fitted = fitted_start(modest.replace(quota=14), Solution([0, 1], [0, 0]))
    assert set(fitted.solution.tour) == {0, 1, 4} and "9 short" in fitted.note


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_a_repaired_start(ring, method):
    changed, options = closed(ring, 1, 2), {"iterations": 50} if method == "search" else {}
    for problem in (changed, build_model(changed)):
        result = solve(problem, method, start=solve(ring), **options)
        assert (
            result.start_note.startswith("repaired")
            and evaluate(changed, result.solution).cost == result.cost
        )


def test_an_old_cost_is_not_trusted_and_names_count(ring):
    first = solve(ring)
    travel = ring.travel / ring.scale
    travel[0] *= 1.5
    result = solve(ring.replace(travel=travel), start=first, time_limit=1e-9)
    assert (result.solution, result.cost, result.start_note) == (first.solution, 11, None)
    swapped = ring.replace(travel=ring.travel[::-1], fee=ring.fee[::-1], car_names=["blue", "red"])
    assert fitted_start(swapped, first).solution.cars == (1, 1, 0, 0, 0)
    assert fitted_start(ring.replace(city_names=list("VWXYZ")), first).solution == first.solution


def test_a_start_beyond_repair_is_set_aside(ring, cut_off):
    impossible = solve(cut_off, start=solve(ring))
    assert impossible.status == "infeasible" and impossible.start_note.startswith(
        "set aside, because the road"
    )
    result = solve(ring, start=impossible)
    assert (result.cost, result.start_note) == (10, "set aside, because that result has no tour")


def test_any_start_ends_as_a_feasible_solution_or_as_none():
    repaired = 0
    for seed in range(90):
        rng, instance = np.random.default_rng(seed), random_instance(seed, max_cities=6, max_cars=3)
        if seed % 3:
            instance = (
                with_random_quota(instance, seed) if seed % 3 == 1 else calendar_support.random_trip(seed)
            )
        tour = rng.permutation(7)[: rng.integers(1, 8)]
        start = Solution(tour, rng.integers(0, 3, len(tour))) if seed % 2 else tour
        fitted = fitted_start(instance, start)
        assert fitted.faults if fitted.solution is None else evaluate(instance, fitted.solution).feasible, (
            seed
        )
        repaired += fitted.solution is not None
        if seed % 3 == 0:
            assert solve(instance, start=start, threads=1).cost == brute_force(instance), seed
    assert repaired > 55


def test_a_new_appointment_on_a_long_trip_is_repaired():
    trip = generate(100, 1).replace(durations=1, window={"50": (3, 5)})
    assert fitted_start(trip, range(100)).solution.tour.index(50) <= 5


def test_a_model_s_new_precedence_is_repaired(ring):
    model = build_model(ring)
    model.order = pyo.Constraint(expr=model.position[3] + 1 <= model.position[1])
    result = solve(model, start=solve(ring), time_limit=1e-9)
    assert result.start_note.startswith("repaired") and "order" in result.start_note
    assert result.solution.tour.index(3) < result.solution.tour.index(1)


def test_the_command_matches_a_saved_result_by_its_names(command, ring):
    command("solve ring.json -o first.json")
    write(without_red(without_city(ring, 1)), "changed.json")
    done = command("solve changed.json --start first.json --json --time-limit 1e-9")
    result = json.loads(done.out)
    assert result["start_note"] == "repaired, because this trip has no city B; this trip has no car red"
    assert (done.status, result["tour"]) == (0, [0, 1, 2, 3])
    with open("page.txt", "w") as page:
        page.write(command("solve changed.json --start first.json").out)
    assert command("verify changed.json page.txt").status == 0
    assert command("solve changed.json --start ring.json").status == 2


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "md", "txt"])
def test_an_itinerary_or_a_page_may_name_what_was_removed(command, ring, suffix):
    page = command(f"solve ring.json --itinerary first.{suffix.replace('txt', 'csv')}").out
    Path("first.txt").write_text(page, "utf-8")
    write(without_red(without_city(ring, 1)), "changed.json")
    result = json.loads(command(f"solve changed.json --start first.{suffix} --json --time-limit 1e-9").out)
    assert result["start_note"] == "repaired, because this trip has no city B; this trip has no car red"
    assert result["tour"] == [0, 1, 2, 3]
    assert command(f"verify changed.json first.{suffix}").status == 2


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("A, B, C, Gone, D, E", 0),
        ("tour: 0 1 2 3 4 end", 2),
        ("tour: A, P, Q, R", 2),
        ("(0, 1), (1, 0), (2, 3), (3, 4), (4, 2)", 2),
    ],
)
def test_only_a_tour_of_mostly_known_names_may_have_removed_ones(command, text, status):
    Path("start.txt").write_text(text)
    assert command("solve ring.json --start start.txt --time-limit 1e-9").status == status


def test_another_base_may_be_given_by_its_name(ring):
    result = solve(ring.replace(base="C"), start=solve(ring))
    assert result.solution.tour[0] == 2 and result.start_note.startswith("repaired")

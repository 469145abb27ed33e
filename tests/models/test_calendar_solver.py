"""The dynamic program for trips with a calendar."""

import numpy as np
import pytest

from cars_mip import solve
from cars_mip.instances import Instance, UnsupportedError, evaluate
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.models.proof.checker import check_proof
from cars_mip.models.proof.checker.calendar.timeless import without_times
from cars_mip.models.proof.format import identity
from cars_mip.models.solvers.calendar import detail as details
from cars_mip.models.solvers.calendar import run as program
from cars_mip.models.solvers.calendar.beam import Beam
from cars_mip.models.solvers.calendar.network import network_of
from cars_mip.models.solvers.calendar.table import empty_table, fill
from cars_mip.models.solvers.calendar.tightening import plainly_impossible, tighten
from cars_mip.models.solvers.calendar.timeless import timeless
from cars_mip.models.solvers.calendar.trip import trip_of
from cars_mip.models.solvers.calendar.walk import cheapest_walk
from cars_mip.runtime.tracker import Tracker
from tests.calendar_support import random_trip
from tests.models.proof_support import unpack
from tests.models.trip_support import cheapest_trip, check_trip, proven
from tests.support import brute_force


def never():
    return False


def map_trip(size, cars, appointments, seed=0, ticks=1, **changes):
    """Cities on a map, with windows around the days of a tour by angle. A day has so many ticks."""
    rng = np.random.default_rng(seed)
    points = rng.random((size, 2)) - 0.5
    points = points[np.argsort(np.arctan2(*points.T))]
    km = (1000 * np.linalg.norm(points[:, None] - points, axis=2)).astype(int)
    durations, stay = km * ticks // 400, np.append(0, rng.integers(1, 3, size - 1)) * ticks
    days = np.append(0, np.cumsum(durations.diagonal(1) + stay[:-1])).tolist()
    fixed = rng.choice(range(1, size), appointments, replace=False).tolist()
    calendar = {
        "durations": durations,
        "stay": stay,
        "window": {city: [days[city], days[city] + 2 * ticks] for city in [0, *fixed]},
        "deadline": days[-1] + 8 * ticks,
        "per_day": rng.integers(200, 400, cars) // ticks + 1,
    }
    calendar["window"] = [calendar["window"].get(city) for city in range(size)]
    travel = (km * rng.uniform(0.7, 1.3, (cars, size, 1))).astype(int)
    return Instance(travel, [km // 5 + 30] * cars, **calendar | changes)


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_it_proves_the_optimum_of_a_brute_force(first):
    for seed in range(first, first + 20):
        check_trip(seed)


@pytest.mark.parametrize(("name", "value"), [("_MAX_CELLS", 3), ("_FULL_EFFORT", 0)])
def test_a_rough_table_proves_the_same(monkeypatch, name, value):
    monkeypatch.setattr(details, name, value)
    for seed in range(100, 125):
        check_trip(seed)


@pytest.mark.parametrize("first", range(200, 320, 40))
def test_every_bound_holds_under_any_multipliers_and_without_a_tour(first):
    """A good tour would hide a bound that is too high, so these beams know none."""
    for seed in range(first, first + 40):
        instance, rng = random_trip(seed), np.random.default_rng(seed)
        optimum, trip = cheapest_trip(instance), tighten(trip_of(instance), never)
        if plainly_impossible(trip):
            assert optimum is None, seed
            continue
        shift, with_fees, with_ages = int(rng.choice([0, 0, 1, 2])), *(rng.random(2) < 0.7).tolist()
        detail = details.first_relaxation(trip, 1e9, never).detail
        network = network_of(trip, detail._replace(shift=shift, with_fees=with_fees, with_ages=with_ages))
        table, most = empty_table(trip, network), trip.ceiling * trip.scale
        table.reward[:] = rng.integers(-most // 20, most // 5 + 1, len(table.reward))
        if trip.each_car_once:
            table.toll[:] = rng.integers(
                -most // 10 if trip.every_car else 0, most // 10 + 1, len(table.toll)
            )
        fill(trip, network, table, never)
        beam = Beam(trip, network, table, never)
        exact = beam.search(10**5, most, 1)
        if optimum is None:
            assert not exact.cities and exact.bound > most, seed
            continue
        assert exact.bound == exact.cost == optimum * trip.scale, seed
        assert beam.search(10**5, exact.cost, 1).cost == exact.cost, seed
        assert cheapest_walk(trip, network, table).bound <= exact.cost, seed
        assert all(beam.search(width, most, 1).bound <= exact.cost for width in (1, 2, 5)), seed


def test_the_timeless_relaxation_is_a_bound_and_the_checker_derives_the_same():
    exact = 0
    for seed in range(40):
        instance = random_trip(seed, max_cities=5)
        relaxed = timeless(instance)
        assert identity(relaxed) == identity(without_times(instance, instance.rules.get(Calendar)))
        if (optimum := cheapest_trip(instance)) is not None:
            bound = brute_force(relaxed)
            assert bound <= optimum, seed
            exact += bound == optimum
    assert exact > 5


@pytest.mark.parametrize("end", [None, 23])
def test_branch_and_cut_proves_a_trip_whose_calendar_hardly_binds(monkeypatch, end):
    instance = map_trip(24, 2, 0, end=end, deadline=None)
    monkeypatch.setattr("cars_mip.solving.calendar.method._FIRST_SECONDS", 0)
    result, proof = proven(instance)
    assert result.status == "optimal" and unpack(proof)[0]["by"] == "timeless"
    assert check_proof(instance, proof) == result.cost
    tracker = Tracker(instance, 60)
    program.solve_trip(trip_of(instance), tracker, 1e9)
    assert tracker.lower == tracker.upper == result.cost


def test_more_cities_than_a_word_has_bits():
    instance = map_trip(70, 2, 60)
    result, proof = proven(instance, threads=2)
    assert result.status == "optimal" and check_proof(instance, proof) == result.cost


def test_sixteen_cars():
    instance = map_trip(12, 16, 4)
    result, proof = proven(instance)
    assert result.status == "optimal" and check_proof(instance, proof) == result.cost


def test_a_finer_unit_of_time_gives_the_same_optimum():
    by_day = map_trip(14, 1, 5, per_day=None)
    calendar = by_day.rules.get(Calendar)
    windows = [None if last > 1000 else [1440 * first, 1440 * last] for first, last in _windows(calendar)]
    times = {"durations": calendar.durations * 1440, "stay": calendar.stay * 1440}
    by_minute = by_day.replace(window=windows, deadline=calendar.deadline * 1440, **times)
    result, proof = proven(by_minute)
    assert unpack(proof)[1]["table"]["shift"] > 0
    assert result.cost == check_proof(by_minute, proof) == solve(by_day).cost


def _windows(calendar):
    return zip(calendar.earliest.tolist(), calendar.latest.tolist(), strict=True)


def test_prices_by_the_minute():
    instance = map_trip(6, 2, 2, ticks=1440)
    result, proof = proven(instance)
    assert result.status == "optimal" and check_proof(instance, proof) == result.cost


@pytest.mark.parametrize("polls", [1, 15, 30, 60, 120, 240, 480])
def test_a_run_that_is_stopped_anywhere_certifies_its_bound(monkeypatch, polls):
    instance = map_trip(18, 3, 2)
    optimum, left = solve(instance).cost, iter(range(polls))
    monkeypatch.setattr(Tracker, "remaining", lambda _: float(next(left, None) is not None))
    result, proof = proven(instance)
    assert 0 < result.lower_bound == check_proof(instance, proof) <= optimum


def test_a_gap_ends_the_run_with_a_certified_bound():
    instance = map_trip(25, 3, 3)
    result, proof = proven(instance, gap=0.05)
    assert result.gap <= 0.05 and check_proof(instance, proof) == result.lower_bound <= solve(instance).cost


def test_too_little_memory_leaves_a_tour_and_a_bound(monkeypatch):
    instance = map_trip(20, 3, 2)
    optimum = solve(instance).cost
    monkeypatch.setattr(program, "_LEAST_MAX_WIDTH", 30)
    result, proof = proven(instance, memory_limit=1e-5)
    assert result.status == "feasible" and "memory" in result.reason
    assert check_proof(instance, proof) == result.lower_bound <= optimum <= result.cost


def test_a_start_is_kept():
    instance = map_trip(30, 3, 4)
    best = solve(instance)
    again = solve(instance, start=best.solution)
    assert again.cost == best.cost and again.statistics["best_found_by"] == "start"
    assert evaluate(instance, again.solution).feasible


def line_trip(**calendar):
    names = list("ABCDEF")
    return Instance(np.ones((1, 6, 6), int), 0, city_names=names, durations=1, **calendar)


@pytest.mark.parametrize(
    ("calendar", "named", "innocent"),
    [
        (
            {"window": {"B": [1, 9], "C": [3, 3], "E": [3, 3]}, "deadline": 20},
            ["of C", "of E"],
            ["of B", "dead"],
        ),
        ({"window": {"B": [1, 9]}, "deadline": 5}, ["the deadline, 5"], ["of B"]),
        (
            {"window": {"B": [1, 2], "C": [4, 9]}, "before": [("C", "B"), ("D", "E")]},
            ["C before B"],
            ["D before"],
        ),
        ({"window": {"B": [1, 9]}, "max_days": 5}, ["max_days"], ["of B"]),
    ],
)
def test_an_impossible_trip_names_what_clashes(calendar, named, innocent):
    instance = line_trip(**calendar)
    result, proof = proven(instance)
    assert result.status == "infeasible" and check_proof(instance, proof) is None
    assert all(part in result.reason for part in named), result.reason
    assert not any(part in result.reason for part in innocent), result.reason


@pytest.mark.parametrize(
    ("option", "name"), [({"node_limit": 5}, "node limit"), ({"without": ["cuts"]}, "parts")]
)
def test_options_of_the_tree_are_refused_by_name(option, name):
    with pytest.raises(UnsupportedError, match=name):
        solve(line_trip(), **option)


def test_too_many_cars_are_refused():
    with pytest.raises(UnsupportedError, match="62 cars"):
        solve(Instance(np.ones((63, 3, 3), int), 0, durations=1))

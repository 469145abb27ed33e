"""The list of the cheapest tours, against a brute force that tries every order and every car on every leg."""

import json
import os
import signal

import numpy as np
import pyomo.environ as pyo
import pytest

from cars_mip import InputError, Instance, UnsupportedError, evaluate, generate, read, solve, verify
from cars_mip.models import build_model
from cars_mip.solving.interpreted import ends_the_run
from cars_mip.solving.run import run
from cars_mip.solving.settings import Settings
from tests import calendar_support
from tests.side_constraints import Row, add_rows, all_solutions, cost_of, obeying, random_rows, random_terms
from tests.support import ROOT, random_instance, with_random_quota

SIZES = (1, 2, 5, 12, 40)
OPTIONS = (
    {"method": "branch-and-cut", "without": ["warm-start"], "threads": 1},
    {"threads": 1},
    {"without": ["warm-start"], "threads": 2},
    {"method": "branch-and-cut", "threads": 2},
)


def backwards(tour, cars):
    return (tour[0], *reversed(tour[1:])), tuple(reversed(cars))


def assert_listed(result, costs, size, sign=1):
    """``costs`` has every feasible (tour, cars). Its values are the user's times ``sign``."""
    pairs = {
        frozenset((key, backwards(*key))): min(cost, costs.get(backwards(*key), cost))
        for key, cost in costs.items()
    }
    expected = sorted(pairs.values())[:size]
    listed = [(it.solution.tour, it.solution.cars) for it in result.alternatives]
    assert [costs[key] for key in listed] == expected
    assert len({frozenset((key, backwards(*key))) for key in listed}) == len(listed)
    assert [it.cost for it in result.alternatives] == [float(sign * cost) for cost in expected]
    assert [it.extra_cost for it in result.alternatives] == [float(cost - expected[0]) for cost in expected]
    assert (result.alternatives_proven, result.alternatives_are_all) == (True, len(pairs) < size)
    assert result.status == ("optimal" if costs else "infeasible")
    if costs:
        assert result.alternatives[0].solution == result.solution
        assert result.lower_bound == result.upper_bound == result.alternatives[0].cost


def costs_of(instance):
    return {key: cost_of(facts) for key, facts in all_solutions(instance).items()}


@pytest.mark.parametrize("seed", range(40))
def test_variants_and_quotas(seed):
    instance, size = random_instance(seed, max_cities=5 + seed % 2, max_cars=3 - seed % 2), SIZES[seed % 5]
    if seed % 3 == 0:
        instance = with_random_quota(instance, seed)
    assert_listed(solve(instance, alternatives=size, **OPTIONS[seed // 2 % 4]), costs_of(instance), size)


@pytest.mark.parametrize("seed", range(6))
def test_identical_cars_and_a_few_huge_costs(seed):
    rng = np.random.default_rng(seed)
    travel = rng.integers(0, 4, (5, 5)) + 10**9 * (rng.random((5, 5)) < 0.2)
    instance = Instance([travel + seed % 2 * travel.T] * 2, seed % 3, road_open=True)
    assert_listed(solve(instance, alternatives=30, **OPTIONS[seed % 4]), costs_of(instance), 30)


@pytest.mark.parametrize("seed", range(16))
def test_models_with_rows_and_negative_costs(seed):
    rng, instance = np.random.default_rng(seed), random_instance(seed, max_cities=5, max_cars=2)
    model, solutions, sign = build_model(instance), all_solutions(instance), (1, -1)[seed % 2]
    add_rows(model, rows := random_rows(rng, model, solutions)[: seed % 3])
    objective = Row(random_terms(rng, model, ("drive", "rental", "rent", "used")), None, None)
    objective.terms.update((key, round(10 * factor)) for key, factor in objective.terms.items())
    next(model.component_data_objects(pyo.Objective)).deactivate()
    model.own = pyo.Objective(expr=objective.body(model), sense=pyo.minimize if sign > 0 else pyo.maximize)
    costs = {key: sign * objective.value(facts) for key, facts in obeying(solutions, rows).items()}
    assert_listed(solve(model, alternatives=7, **OPTIONS[seed // 2 % 4]), costs, 7, sign)


@pytest.mark.parametrize("seed", range(25))
def test_trips_with_a_calendar(seed):
    trip, size = calendar_support.random_trip(seed, max_cities=5, max_cars=2), SIZES[seed % 5]
    costs = {
        (tuple(tour), cars): cost
        for tour in calendar_support.orders(trip)
        for cars in calendar_support.car_choices(trip)
        if (cost := calendar_support.trip_cost(trip, tour, cars)) is not None
    }
    assert_listed(solve(trip, alternatives=size, threads=1 + seed % 2), costs, size)


def test_the_interpreted_first_run(ring):
    settings = Settings(alternatives=4, interpreted=True, threads=1)
    assert_listed(run(ring, settings).result, costs_of(ring), 4)


@pytest.mark.parametrize("stop", [{"node_limit": 1}, {"gap": 0.2}, {"on_progress": "Ctrl-C"}])
def test_a_list_that_is_cut_short_is_not_called_proven(stop):
    instance = generate(25, 3, seed=1)
    optimum = solve(instance).cost
    if "on_progress" in stop:
        stop = {"on_progress": lambda now: now.cost and os.kill(os.getpid(), signal.SIGINT)}
    result = solve(instance, alternatives=300, threads=1, **stop)
    assert (result.alternatives_proven, result.alternatives_are_all) == (False, False)
    assert (result.lower_bound or 0) <= optimum <= result.cost == result.alternatives[0].cost
    assert (result.statistics.root_bound or 0) <= optimum
    assert all(evaluate(instance, it.solution).cost == it.cost for it in result.alternatives)
    assert "not proven" in str(result).partition("alternatives")[2]
    assert ends_the_run(result, Settings(alternatives=300)) == result.interrupted


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"method": it}, "only to auto, branch-and-cut") for it in ("mip", "cpsat", "backtrack", "gvnd")),
        ({"proof": "x.proof"}, "a proof does not apply to a list of alternatives"),
        ({"checkpoint": "x.checkpoint"}, "a checkpoint does not apply to a list of alternatives"),
        ({"scheduler": "unused"}, "a scheduler does not apply to a list of alternatives"),
        *(({"alternatives": it}, "whole number from 1 to 1000") for it in (0, 1001, 2.5, True)),
    ],
)
def test_refusals(ring, options, message):
    with pytest.raises(InputError, match=message):
        solve(ring, **{"alternatives": 3} | options)


def test_the_general_route_refuses(ring):
    model = build_model(ring)
    model.extra = pyo.Var(bounds=(0, 1))
    model.tied = pyo.Constraint(expr=model.extra >= model.used[0])
    with pytest.raises(UnsupportedError, match="lists of alternatives cover only the fast route"):
        solve(model, alternatives=2)


def test_the_command_prints_and_saves_a_list_that_verify_still_reads(command, ring, tmp_path):
    printed = command("solve ring.json --alternatives 3 -o best.json")
    assert "alternatives 3 tours, proven: no other is better" in printed.words
    assert "tour 1 cost 10, extra cost 0 car red: A > B > C car blue: C > D > E > A tour 2" in printed.words
    saved = json.loads((tmp_path / "best.json").read_text())
    assert (saved["alternatives_proven"], saved["alternatives_are_all"]) == (True, False)
    assert [it["extra_cost"] for it in saved["alternatives"]] == [
        it["cost"] - 10 for it in saved["alternatives"]
    ]
    assert saved["alternatives"][0]["rentals"] == saved["rentals"]
    (tmp_path / "page.txt").write_text(printed.out)
    assert verify(ring, "page.txt").passed
    verdict = verify(ring, "best.json")
    assert verdict.passed and "Only the best tour is checked" in verdict.notes[0]
    assert "alternatives" not in solve(ring).to_dict()


def test_a_released_file_with_alternatives_and_names_still_opens():
    assert verify(read("nordeste"), ROOT / "tests" / "samples" / "solve-output-1-alternatives.json").passed


def test_too_few_tours_are_said_to_be_all():
    result = solve(Instance(np.ones((1, 4, 4)), 0), alternatives=5)
    assert "3 tours, proven: no other exists" in str(result)

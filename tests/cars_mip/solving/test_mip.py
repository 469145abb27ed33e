"""The method mip as users see it: HiGHS runs on the Pyomo model, from the chosen start."""

import json

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import cars_mip
from cars_mip import InputError, UnsupportedError, generate, solve
from cars_mip.models import build_model
from cars_mip.models.solvers.highs import method

TRIP = generate(13, 3, seed=2, euclidean=False)


@pytest.fixture(scope="module")
def optimum():
    return solve(TRIP)


@pytest.fixture
def starts(monkeypatch):
    """The costs of the starts that HiGHS is given."""
    costs, set_solution = [], highspy.Highs.setSolution

    def spy(highs, solution):
        costs.append(round(np.dot(highs.getLp().col_cost_, solution.col_value)))
        return set_solution(highs, solution)

    monkeypatch.setattr(highspy.Highs, "setSolution", spy)
    return costs


@pytest.mark.parametrize("source", ["gvnd", "ma", "search", None])
def test_highs_starts_from_the_chosen_tour(source, optimum, starts):
    result = solve(TRIP, "mip", warm_start=source)
    start, costs = result.warm_start, {name: run.cost for name, run in result.heuristics.items()}
    assert (result.status, result.cost) == ("optimal", optimum.cost)
    assert start.accepted and start.cost == starts[0] and list(costs) == ["gvnd", "ma"]
    assert start.source == (source or min(costs, key=costs.get))
    assert source == "search" or start.cost == costs[start.source]
    assert result.statistics.nodes >= 1 and result.statistics.seconds["mip"] > 0


def test_without_a_start_highs_gets_no_tour_but_the_heuristics_run(optimum, starts):
    result = solve(TRIP, "mip", warm_start="none")
    assert (result.status, result.cost, result.statistics.best_found_by) == ("optimal", optimum.cost, "mip")
    assert result.to_dict()["warm_start"] == {"source": "none", "cost": None, "accepted": False}
    assert not starts and all(result.heuristics[name].gap >= 0 for name in ("gvnd", "ma"))


def test_highs_runs_even_from_the_optimum(optimum):
    result = solve(TRIP, "mip", start=optimum.solution, without=["warm-start"])
    assert (result.warm_start.source, result.warm_start.cost) == ("start", optimum.cost)
    assert result.warm_start.accepted and result.statistics.nodes >= 1 and not result.heuristics


def test_the_plain_model_is_that_of_build_model(monkeypatch):
    models, run = [], method.HighsRun
    monkeypatch.setattr(
        method, "HighsRun", lambda model, *a, **k: models.append(model) or run(model, *a, **k)
    )
    instance = generate(8, 2)
    result = solve(instance, "mip", without=["cuts", "reduced-cost-fixing"])
    [model], plain = models, build_model(instance)
    assert (model.nvariables(), model.nconstraints()) == (plain.nvariables(), plain.nconstraints())
    assert result.cost == result.lower_bound == solve(instance).cost
    assert not result.statistics.cuts and "simplex" not in result.statistics.seconds


def test_a_short_limit_leaves_a_tour_and_a_valid_bound():
    result = solve(generate(70, 4, seed=3), "mip", time_limit=0.5, without=["cuts", "reduced-cost-fixing"])
    assert result.status == "feasible" and 0 < result.lower_bound < 0.95 * result.cost


def test_the_text_shows_the_start_and_what_highs_did(command):
    text = command("solve towns10 --method mip --warm-start ma").out
    assert all(part in text for part in ("warm start    MA, ", "accepted by HiGHS", " node", "GVND"))
    assert json.loads(command("solve towns10 --json").out)["warm_start"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "auto", "warm_start": "ma"}, "does not apply to the method auto, only to mip"),
        ({"warm_start": "gvdn"}, "did you mean 'gvnd'"),
        ({"warm_start": False}, "choose from gvnd, ma, search, none"),
        ({"warm_start": "ma", "without": ["warm-start"]}, "give only one"),
        ({"warm_start": "none", "start": range(13)}, "give only one"),
    ],
)
def test_options_that_clash_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(TRIP, **{"method": "mip"} | options)


def test_what_highs_cannot_be_trusted_with_is_refused(monkeypatch):
    travel, fee = np.random.default_rng(0).integers(0, 9, (2, 3, 6, 6))
    with pytest.raises(UnsupportedError, match=r"tolerances could hide .* method auto"):
        solve(cars_mip.Instance(travel + 10**12, fee), "mip")
    monkeypatch.setattr("cars_mip.models.pyomo.model.MAX_SIZE", 100)
    with pytest.raises(UnsupportedError, match=r"too large for the Pyomo model.* method auto"):
        solve(TRIP, "mip")


def test_a_failure_of_highs_is_not_hidden(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kSolveError)
    monkeypatch.setattr(highspy.Highs, "run", lambda _: None)
    result = solve(TRIP, "mip", without=["cuts"])
    assert result.status == "feasible" and "HiGHS failed" in result.reason


@pytest.mark.parametrize("source", [None, "none"])
def test_highs_solves_a_model_with_rules(source, starts):
    model = build_model(generate(8, 2, seed=1))
    model.short = pyo.Constraint(model.cars, rule=lambda m, k: sum(m.drive[k, :, :]) <= 4)
    result = solve(model, "mip", warm_start=source)
    assert result.statistics.seconds["mip"] > 0 and "guide" not in result.statistics.seconds
    assert (result.warm_start.source, result.warm_start.accepted) == (source or "search", source is None)
    assert bool(starts) == (source is None)
    assert (result.status, result.cost) == ("optimal", solve(model).cost)
    with pytest.raises(InputError, match="ma cannot follow a model's own rules"):
        solve(model, "mip", warm_start="ma")

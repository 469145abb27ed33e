"""The model of a trip with a calendar, against brute forces."""

import json
import pickle
from collections import Counter
from itertools import pairwise, product
from types import SimpleNamespace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import cars_mip
from cars_mip import InputError, Instance, Solution, UnsupportedError, evaluate
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.models import build_model, decode, running_total, warm_start
from tests.calendar_support import brute_force, car_choices, orders, random_trip, trip_cost


def broken(model):
    slacks = ((it.name, it.slack()) for it in model.component_data_objects(pyo.Constraint, active=True))
    return [name for name, slack in slacks if slack < -1e-9]


def by_highs(model):
    highspy.Highs.resetThreadScheduler(True)
    options = {"mip_rel_gap": 0, "presolve": "off", "threads": 1}
    results = pyo.SolverFactory("appsi_highs").solve(model, load_solutions=False, options=options)
    if not pyo.check_optimal_termination(results):
        return None
    model.solutions.load_from(results)
    return pyo.value(model.cost)


def feasible_solutions(instance):
    for tour, cars in product(orders(instance), car_choices(instance)):
        if (cost := trip_cost(instance, tour, cars)) is not None:
            yield Solution(tour, cars), cost


def three_stops(**changes):
    """In the order of their numbers, the legs cost 1 each. Every other leg costs 5."""
    travel = np.where(np.roll(np.eye(4), 1, axis=1), 1, 5)
    given = {"durations": 1, "stay": [0, 1, 1, 1], "per_day": [10, 12], "deadline": 12} | changes
    return Instance([travel, travel], 0, **given)


@pytest.mark.parametrize("seed", range(40))
def test_any_solver_finds_the_optimum(seed):
    instance = random_trip(seed, max_cities=5)
    model, optimum = build_model(instance, cuts=seed % 2), brute_force(instance)
    found = by_highs(model)
    if optimum is None:
        assert found is None
    else:
        assert found == pytest.approx(optimum, rel=1e-6, abs=1e-4)
        assert evaluate(instance, decode(model)).scaled_cost == optimum


@pytest.mark.parametrize("seed", range(40, 70))
def test_every_tour_is_a_point_of_the_model_with_cuts(seed):
    instance = random_trip(seed, max_cities=5)
    model, solutions = build_model(instance, cuts=True), list(feasible_solutions(instance))
    for solution, cost in solutions[:: 1 + len(solutions) // 8]:
        warm_start(model, solution)
        assert not broken(model) and pyo.value(model.cost) == cost and decode(model) == solution


@pytest.mark.parametrize(("seed", "start"), [(seed, (None, "none")[seed % 2]) for seed in range(70, 100)])
def test_mip_finds_the_optimum(seed, start):
    instance = random_trip(seed, max_cities=5)
    result, optimum = cars_mip.solve(instance, "mip", warm_start=start, threads=1), brute_force(instance)
    assert (result.status, result.cost) == ("infeasible" if optimum is None else "optimal", optimum)
    assert result.instance is instance and result.route is None


def schedules(instance, solution):
    """Every way to wait along a tour, under the names that the model has."""
    calendar, cars, base = instance.rules.get(Calendar), solution.cars, instance.base
    stops = [*solution.tour, base][: len(cars) + 1]

    def onwards(times):
        """``times`` has the arrival, the beginning of the stay and the departure of each stop so far."""
        if len(times) == len(stops):
            yield times
            return
        city = stops[len(times)]
        arrival = times[-1][2] + calendar.durations[stops[len(times) - 1], city]
        if city == base:
            yield [*times, (arrival, *times[0][1:])]
            return
        last = min(calendar.latest[city], max(calendar.deadline, calendar.earliest[city]))
        for begin in range(max(arrival, calendar.earliest[city]), last + 1):
            over = begin + calendar.stay[city]
            for leaves in range(over, (over if city == instance.end else calendar.deadline) + 1):
                yield from onwards([*times, (arrival, begin, leaves)])

    starts = range(calendar.earliest[base], min(calendar.latest[base], calendar.deadline) + 1)
    for times in (times for day in starts for times in onwards([(day, day, day)])):
        arrival, begin, departure = (
            dict(zip(stops, column, strict=True)) for column in zip(*times, strict=True)
        )
        days, day_cost, fits = Counter(), 0, True
        for rental in solution.rentals:
            is_kept = calendar.car_during_stay and rental.dropped_at != base
            rented, finish = (
                departure[rental.rented_at],
                (departure if is_kept else arrival)[rental.dropped_at],
            )
            prices = calendar.per_day[rental.car].tolist()
            day_cost += sum(prices[day % len(prices)] for day in range(rented, finish))
            days[rental.car] += finish - rented
            fits &= finish - rented <= calendar.max_days[rental.car] and finish <= calendar.deadline
        if fits:
            yield SimpleNamespace(
                arrival=arrival,
                begin=begin,
                departure=departure,
                finish=finish,
                days_rented=days,
                day_cost=day_cost,
                drop=Counter((rental.car, rental.dropped_at) for rental in solution.rentals),
                position={city: place for place, city in enumerate(solution.tour)},
            )


def random_additions(instance, rng):
    """Two rules and a part of the objective, each as a function of the model or of a schedule."""
    a, b = (int(city) for city in rng.permutation(instance.num_cities)[:2])
    car, day = (
        int(rng.integers(instance.num_cars)),
        int(rng.integers(instance.rules.get(Calendar).deadline + 1)),
    )
    rules = [
        lambda m: m.departure[a] >= m.begin[a] + 1 - m.drop[car, a],
        lambda m: m.begin[a] >= m.begin[b] + 1,
        lambda m: m.arrival[a] >= day / 2,
        lambda m: m.finish >= day,
        lambda m: m.days_rented[car] <= day // 2,
        lambda m: m.days_rented[car] >= 2,
        lambda m: m.drop[car, a] == 0,
        lambda m: m.position[a] + 1 <= m.position[b] + 0 * m.finish,
    ]
    extras = [None, None, lambda m: 7 * m.finish, lambda m: -3 * m.begin[a], lambda m: -2 * m.day_cost]
    return [rules[at] for at in rng.choice(len(rules), 2)], extras[rng.integers(len(extras))]


@pytest.mark.parametrize("seed", range(100, 140))
def test_a_users_rules_on_times(seed):
    instance = random_trip(seed, max_cities=4, max_cars=2)
    calendar = instance.rules.get(Calendar)
    if not calendar.has_times:
        instance = instance.replace(durations=1, deadline=5)
    elif calendar.deadline > calendar.horizon:
        instance = instance.replace(deadline=calendar.horizon + 1)
    rules, extra = random_additions(instance, np.random.default_rng(seed))
    values = []
    for solution, _ in feasible_solutions(instance):
        roads = (
            instance.scaled_travel[it.car, *leg] for it in solution.rentals for leg in pairwise(it.route)
        )
        paid = sum(roads) + sum(
            instance.scaled_fee[it.car, it.rented_at, it.dropped_at] for it in solution.rentals
        )
        obedient = (it for it in schedules(instance, solution) if all(rule(it) for rule in rules))
        values += [paid + it.day_cost + (extra(it) if extra else 0) for it in obedient]

    model = build_model(instance)
    model.rules = pyo.Constraint([0, 1], rule=lambda m, at: rules[at](m))
    if extra:
        model.cost.expr += extra(model)
    options = [{}, {"without": ["warm-start"]}, {"method": "mip"}, {"method": "mip", "warm_start": "none"}]
    result = cars_mip.solve(model, threads=1, **options[seed % 4])
    assert (result.status, result.cost) == (("optimal", min(values)) if values else ("infeasible", None))
    if values:
        assert not broken(model) and pyo.value(model.cost) == result.cost and decode(model) == result.solution
        assert result.instance is instance and cars_mip.verify(model, result).passed
        departures = [model.departure[city].value for city in result.solution.tour]
        assert [leg["departure"] for leg in result.legs] == departures[: len(result.legs)]
        assert result.legs[-1]["running_cost"] == result.cost


def test_a_model_without_additions_is_solved_like_its_instance():
    model = build_model(three_stops(end=3))
    result = cars_mip.solve(model)
    assert (result.route, result.cost, result.solution) == ("fast", 63, Solution([0, 1, 2, 3], [0, 0, 0]))
    assert not broken(model) and pyo.value(model.day_cost) == 60 and model.drop[0, 3].value == 1


def test_times_with_decimals_are_in_the_users_unit():
    windows = [None, [1.25, 1.3], None, None]
    model = build_model(three_stops(durations=0.35, per_day=None, window=windows, time_decimals=2))
    assert by_highs(model) == pytest.approx(4)
    model.early = pyo.Constraint(expr=model.begin[3] <= 2.6)
    result = cars_mip.solve(model)
    assert (result.status, result.cost, result.solution.tour) == ("optimal", 16, (0, 1, 3, 2))
    assert (model.begin[1].value, model.begin[3].value) == (1.25, 2.6)


def test_a_fixed_time_is_a_rule_with_a_name():
    model = build_model(three_stops(window=[[0, 0], None, None, None]))
    model.begin[3].fix(7)
    for copy in (model.clone(), pickle.loads(pickle.dumps(model))):
        assert cars_mip.solve(copy).cost == 94 and pyo.value(copy.finish) == 9
    model.departure[3].setub(7)
    assert cars_mip.solve(model).reason.endswith("together: begin[3] == 7, departure[3] within its bounds")


def test_a_saved_result_has_the_models_times(tmp_path):
    model = build_model(three_stops())
    model.rest = pyo.Constraint(expr=model.departure[2] >= model.arrival[2] + 3)
    result, path = cars_mip.solve(model), tmp_path / "rest.json"
    assert [leg["days"] for leg in result.legs] == [2, 4, 2, 1] and result.cost == 94
    path.write_text(json.dumps(result.to_dict()))
    assert cars_mip.verify(model, path).passed


def test_a_clash_names_the_horizon_that_no_deadline_gave():
    model = build_model(three_stops(deadline=None))
    model.late = pyo.Constraint(expr=model.begin[1] >= 1000)
    assert cars_mip.solve(model).reason.endswith(f"late by the model's horizon, {pyo.value(model.horizon)}")


def test_a_new_variable_a_running_total_and_the_plugin_on_an_open_trip():
    instance = three_stops(end=3)
    model = build_model(instance)
    model.legs = running_total(model, np.ones((4, 4)))
    model.short = pyo.Constraint(model.cities, rule=lambda m, v: m.legs.in_rental[v] <= 2)
    model.late = pyo.Var(domain=pyo.NonNegativeReals)
    model.lateness = pyo.Constraint(expr=model.late >= model.finish + model.legs.at[3] - 8)
    model.cost.expr += 0.5 * model.late
    assert pyo.check_optimal_termination(pyo.SolverFactory("cars_mip").solve(model))
    assert pyo.value(model.cost) == 67.5 and not broken(model)
    assert cars_mip.verify(model, [0, 1, 2, 3]).cost == 67.5
    assert cars_mip.verify(model, Solution([0, 1, 2, 3], [0, 0, 0])).violations == (
        "the constraint short[3] does not hold",
    )


def test_pairs_in_before_need_no_calendar():
    instance = Instance(three_stops().travel, 0, before=[(3, 1)])
    assert by_highs(build_model(instance, cuts=True)) == cars_mip.solve(instance, "mip").cost == 16


@pytest.mark.parametrize("start", ["gvnd", "ma"])
def test_mip_refuses_starts_that_know_no_calendar(start):
    with pytest.raises(InputError, match=f"the warm start {start} cannot follow .* a calendar"):
        cars_mip.solve(three_stops(), "mip", warm_start=start)


@pytest.mark.parametrize("method", ["search", "branch-and-cut", "gvnd"])
def test_a_refusal_names_only_methods_that_take_a_calendar(method):
    model = build_model(three_stops())
    model.begin[3].fix(7)
    with pytest.raises(UnsupportedError, match=r"takes no calendar: use auto, mip$"):
        cars_mip.solve(model, method)


def test_the_calendars_parts_may_not_change():
    model = build_model(three_stops())
    model.begin[1].domain = pyo.Reals
    with pytest.raises(InputError, match=r"begin\[1\] was given another domain"):
        cars_mip.solve(model)
    model.stays[1].deactivate()
    with pytest.raises(InputError, match=r"stays\[1\] was deactivated"):
        cars_mip.solve(model)


def test_too_many_daily_prices_are_refused():
    with pytest.raises(UnsupportedError, match="cars with a list of prices"):
        build_model(
            Instance(np.ones((2, 60, 60)), 0, durations=1, deadline=20_000, per_day=[[1, 2] * 10_001] * 2)
        )

"""Big Ms, penalties and tiny units on the general route, against an exact brute force."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest

from cars_mip import InputError, Instance, Solution, generate, read, solve, verify
from cars_mip.models import build_model
from cars_mip.models.solvers.general.method import General
from tests.side_constraints import all_solutions, cost_of


class Trip:
    """Four or five cities with costs in cents, and hours on each road."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        n, cars = int(rng.integers(4, 6)), int(rng.choice([1, 1, 2]))
        instance = Instance(
            rng.integers(100, 106, (cars, n, n)) / 100, rng.integers(0, 3, (cars, n, n)) / 100
        )
        self.model, self.hours = build_model(instance), rng.integers(1, 20, (n, n)).tolist()
        self.costs = {key: cost_of(facts) for key, facts in all_solutions(instance).items()}

    def along(self, unit):
        return sum(float(self.hours[i][j] * unit) * self.model.drive[k, i, j] for k, i, j in self.model.roads)

    def length(self, solution, until=None):
        stops = (*solution[0], 0)
        stops = stops if until is None else stops[: stops.index(until) + 1]
        return sum(self.hours[i][j] for i, j in pairwise(stops))

    def some_length(self, until=None):
        return int(self.rng.choice([self.length(solution, until) for solution in self.costs]))

    def only(self, keep):
        return {solution: cost for solution, cost in self.costs.items() if keep(solution)}


def either_or(trip, big):
    m, (low, high) = trip.model, sorted([trip.some_length() - 9, trip.some_length() + 9])
    m.x, m.y = pyo.Var(), pyo.Var(domain=pyo.Binary)
    m.total = pyo.Constraint(expr=m.x == trip.along(Fraction(1, 100)))
    m.short = pyo.Constraint(expr=m.x <= low / 100 + big * m.y)
    m.long = pyo.Constraint(expr=m.x >= high / 100 - big * (1 - m.y))
    return trip.only(lambda solution: not low < trip.length(solution) < high)


def penalty(trip, big):
    """For some seeds, every tour is over the limit."""
    m, limit = trip.model, trip.some_length() - int(trip.rng.choice([0, 10, 40]))
    m.over = pyo.Var(domain=pyo.NonNegativeReals if trip.rng.random() < 0.7 else pyo.NonNegativeIntegers)
    m.soft = pyo.Constraint(expr=trip.along(1) <= limit + m.over)
    m.cost.expr += big * m.over
    return {key: cost + int(big) * max(0, trip.length(key) - limit) for key, cost in trip.costs.items()}


def two_slacks(trip, big):
    """Their prices are far apart, and no grid is known for them."""
    m, limit = trip.model, trip.some_length() - 10
    m.cheap, m.dear = pyo.Var(bounds=(0, 2)), pyo.Var(domain=pyo.NonNegativeReals)
    m.soft = pyo.Constraint(expr=trip.along(1) <= limit + 3 * m.cheap + 7 * m.dear)
    m.cost.expr += 0.01 * m.cheap + big * m.dear
    over = {key: Fraction(max(0, trip.length(key) - limit)) for key in trip.costs}
    return {
        key: cost + min(over[key], 6) / 300 + int(big) * max(0, over[key] - 6) / 7
        for key, cost in trip.costs.items()
    }


def fixed_charge(trip, big):
    m, limit = trip.model, trip.some_length() - 10
    m.extra, m.permit = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.Binary)
    m.soft = pyo.Constraint(expr=trip.along(Fraction(1, 100)) <= limit / 100 + m.extra)
    m.needs_permit = pyo.Constraint(expr=m.extra <= big * m.permit)
    m.cost.expr += 0.03 * m.permit
    return {key: cost + Fraction(3, 100) * (trip.length(key) > limit) for key, cost in trip.costs.items()}


def deadlines(trip, big):
    """Arrival times by Miller, Tucker and Zemlin. For some seeds they have no upper bound."""
    m, due = trip.model, {city: trip.some_length(city) - 3 for city in (1, 2)}
    m.time, m.later = pyo.Var(m.cities, bounds=(0, trip.rng.choice([None, big, 99]))), pyo.ConstraintList()
    for i, j in m.outward_arcs:
        m.later.add(m.time[j] >= m.time[i] + trip.hours[i][j] / 10 - big * (1 - m.leg[i, j]))
    m.due = pyo.Constraint(list(due), rule=lambda m, city: m.time[city] <= due[city] / 10)
    return trip.only(lambda solution: all(trip.length(solution, city) <= due[city] for city in due))


def other_units(trip, big):
    """A soft limit in units that are far too large or too small."""
    m, limit = trip.model, trip.some_length() - 5
    unit = Fraction(int(big)) ** int(trip.rng.choice([-1, 1]))
    m.over = pyo.Var(domain=pyo.NonNegativeReals)
    m.soft = pyo.Constraint(expr=trip.along(unit) <= float(limit * unit) + m.over)
    m.cost.expr += float(Fraction(1, 100) / unit) * m.over
    return {key: cost + Fraction(max(0, trip.length(key) - limit), 100) for key, cost in trip.costs.items()}


def dear_roads(trip, big):
    """Every road into a city is penalised, or all but one."""
    m, free = trip.model, int(trip.rng.integers(3))
    m.cost.expr += sum(big * m.leg[i, 1] for i in m.cities if i not in (1, free))
    return {
        (tour, cars): cost + int(big) * (tour[tour.index(1) - 1] != free)
        for (tour, cars), cost in trip.costs.items()
    }


KINDS = (either_or, penalty, two_slacks, fixed_charge, deadlines, other_units, dear_roads)


def check_badly_scaled(seed):
    trip, kind, big = Trip(seed), KINDS[seed % len(KINDS)], 10.0 ** (4 + seed % 12)
    costs = kind(trip, big)
    result = solve(trip.model, threads=1)
    if not costs:
        assert result.status == "infeasible", seed
        return
    optimum, found = min(costs.values()), costs[result.solution.tour, result.solution.cars]
    assert result.status == "optimal", (seed, result.reason)
    assert result.cost == pytest.approx(float(found), rel=1e-12), seed
    assert found - optimum <= (optimum / 10**8 if kind is two_slacks else 0), seed
    assert all(step.lower_bound is None or step.lower_bound <= float(optimum) for step in result.history), (
        seed
    )


@pytest.mark.parametrize("guided", [True, False])
def test_against_brute_force(guided, monkeypatch):
    if not guided:
        monkeypatch.setattr(General, "_follow_guide", lambda *_: None)
    for seed in range(guided, 84, 2):
        check_badly_scaled(seed)


@pytest.mark.parametrize(("limit", "optimum"), [(4, 916), (3, 10**14 + 916)])
def test_a_huge_penalty_hides_no_cost(limit, optimum):
    m = build_model(read("towns10"))
    m.over = pyo.Var(domain=pyo.NonNegativeReals)
    m.soft = pyo.Constraint(m.cars, rule=lambda m, k: sum(m.drive[k, :, :]) <= limit + m.over)
    m.cost.expr += 1e14 * m.over
    result = solve(m, threads=1)
    assert (result.status, result.cost, result.lower_bound) == ("optimal", optimum, optimum)
    one_car = verify(m, Solution(range(10), [0] * 10), bound=True)
    assert one_car.passed and not one_car.optimal and one_car.lower_bound == optimum


@pytest.mark.parametrize("general", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_verify_sees_a_cent_beside_a_huge_constant(general, sign, tmp_path):
    trip, proof = Trip(1), None if general else tmp_path / "proof"
    m = trip.model
    m.cost.set_value(sign * (m.travel_cost + m.fee_cost + 1e15))
    m.cost.sense = pyo.minimize if sign > 0 else pyo.maximize
    if general:
        m.spare = pyo.Var(bounds=(0, 9))
        m.idle = pyo.Constraint(expr=m.spare >= m.position[1])
    best = solve(m, threads=1, proof=proof)
    dearer = trip.only(lambda solution: trip.costs[solution] > min(trip.costs.values()))
    second = Solution(*min(dearer, key=dearer.get))
    for evidence in [{"bound": True, "threads": 1}] + [{"proof": proof}] * (not general):
        assert verify(m, best, **evidence).optimal and not verify(m, second, **evidence).optimal


def test_a_big_m_that_cannot_be_tightened_is_named(monkeypatch):
    monkeypatch.setattr(General, "_cut", lambda general, _: general.tracker.stop() or 0)
    m = build_model(generate(25, 2, seed=1))
    m.time, m.later = pyo.Var(m.cities, domain=pyo.NonNegativeReals), pyo.ConstraintList()
    for i, j in m.outward_arcs:
        m.later.add(m.time[j] >= m.time[i] + 1 - 1e12 * (1 - m.leg[i, j]))
    m.cost.expr += 100 * sum(m.time.values())
    result = solve(m, threads=1, start=range(25))
    assert result.status == "feasible" and result.lower_bound < result.cost
    assert "the constraint later[" in result.reason and "smaller big M" in result.reason


@pytest.mark.parametrize("where", ["bound", "constraint"])
def test_1e20_is_infinite(where):
    m = build_model(generate(5, 2, seed=1))
    m.z = pyo.Var(bounds=(0, 1e20 if where == "bound" else None))
    m.limit = pyo.Constraint(expr=m.z + m.used[0] <= (1e30 if where == "bound" else 1e20))
    m.cost.expr -= m.z
    with pytest.raises(InputError, match="unbounded"):
        solve(m)

"""Users' own clocks, written with big Ms, and their optima by a brute force in fractions."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest

from cars_mip.models import build_model
from cars_mip.models.reading.additions import read_model
from cars_mip.solving.routes.choice import load_solution, run_reading
from cars_mip.solving.settings import Settings
from tests.side_constraints import all_solutions, cost_of, small_instance

#: The time at which the tour leaves the base. The last two are like Unix times in seconds and milliseconds.
STARTS = (0, -3, -70, -(10**4), 10**5, -(10**7), 10**7, 2 * 10**9, -2 * 10**9, 2 * 10**12)
#: No tour takes longer.
HORIZON = 60


class Clock:
    """A random model in which ``time[v]`` is at least the time of arrival in v."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng([seed, 1])
        self.instance = instance = small_instance(seed, quota=seed % 4 == 3)
        self.start = int(rng.choice(STARTS))
        self.tick = (1, 1, 7, Fraction(1, 4))[rng.integers(4)]
        shape = instance.travel.shape
        # The legs take no time, one tick each, or a time of their own, which may be negative.
        choices = (
            np.zeros(shape, int),
            np.ones(shape, int),
            rng.integers(0, 9, shape),
            rng.integers(-3, 9, shape),
        )
        self.ticks = choices[rng.integers(4)].tolist()
        # A clock that restarts measures each rental.
        self.restarts = rng.random() < 0.25
        self.cities = [city for city in range(instance.num_cities) if city != instance.base]
        self.opens = {city: int(rng.choice([0, 0, rng.integers(12)])) for city in self.cities}
        self.closes = {
            city: int(rng.choice([HORIZON, self.opens[city] + rng.integers(15)])) for city in self.cities
        }
        self.due = {city: int(rng.integers(10)) for city in self.cities}
        self.penalty = int(rng.choice([0, 0, 1, 1000, 10**6]))

    def at(self, ticks):
        return float(self.start + self.tick * ticks)

    def model(self):
        rng, m = self.rng, build_model(self.instance)
        domain = pyo.Integers if self.tick in (1, 7) and rng.random() < 0.25 else pyo.Reals
        m.time, m.rows = pyo.Var(m.cities, domain=domain), pyo.ConstraintList()
        m.time[self.instance.base].fix(self.at(0))
        style = rng.choice(["bounds", "bounds", "rows", "from the start"])
        # With the start as a variable, no bound tells how far from 0 the other times are.
        m.start = pyo.Var(bounds=(self.at(0), self.at(0)))
        for city in self.cities:
            window = self.at(self.opens[city]), self.at(self.closes[city])
            if style == "bounds":
                m.time[city].bounds = window
            elif style == "rows":
                m.rows.add((window[0], m.time[city], window[1]))
            else:
                m.rows.add((window[0] - self.start, m.time[city] - m.start, window[1] - self.start))
        big = float(self.tick * rng.choice([HORIZON + 10, 10**5]).item())
        for i, j in m.outward_arcs:
            roads = [(k, i, j) for k in m.cars if (k, i, j) in m.roads]
            driven = sum(float(self.tick * self.ticks[k][i][j]) * m.drive[k, i, j] for k, _, _ in roads)
            off = 1 - m.leg[i, j]
            if self.restarts:
                m.rows.add(m.time[j] >= self.at(0) + driven - big * off)
                off += sum(m.rent[:, i])
            m.rows.add(m.time[j] >= m.time[i] + driven - big * off)
        if self.penalty:
            m.late = pyo.Var(self.cities, domain=pyo.NonNegativeReals)
            for city in self.cities:
                m.rows.add(m.late[city] >= m.time[city] - self.at(self.due[city]))
            m.cost.expr += float(Fraction(self.penalty) / self.tick) * sum(m.late.values())
        return m

    def lateness(self, tour, cars):
        """In ticks, if every city is reached as early as it can be. ``None`` if a window is missed."""
        times = {tour[0]: 0} | self.opens
        for place, (i, j) in enumerate(pairwise(tour)):
            before = times[i]
            if self.restarts:
                before = max(0, before) if place and cars[place - 1] == cars[place] else 0
            times[j] = max(times[j], before + self.ticks[cars[place]][i][j])
        if any(times[city] > self.closes[city] for city in self.cities):
            return None
        return sum(max(0, times[city] - self.due[city]) for city in self.cities)

    def costs(self):
        return {
            solution: cost_of(facts) + self.penalty * late
            for solution, facts in all_solutions(self.instance).items()
            if (late := self.lateness(*solution)) is not None
        }


def check_clock(seed, warm_start):
    """Return whether the run ended with a proof. Far from 0 it need not, but all that it claims must hold."""
    clock = Clock(seed)
    model, costs = clock.model(), clock.costs()
    settings = Settings(threads=1, seed=seed, time_limit=5, without=[] if warm_start else ["warm-start"])
    # Unlike solve, this spends no time on naming the constraints of an infeasible model.
    reading = read_model(model)
    result = load_solution(model, reading, run_reading(reading, settings)).result
    if not costs:
        assert result.solution is None, seed
        return result.status == "infeasible"
    assert result.status != "infeasible", seed
    optimum = min(costs.values())
    bounds = [step.lower_bound for step in (*result.history, result) if step.lower_bound is not None]
    assert max(bounds, default=0) <= float(optimum), seed
    if result.solution is not None:
        assert result.cost >= float(costs[result.solution.tour, result.solution.cars]), seed
        assert pyo.value(model.cost) == pytest.approx(result.cost), seed
        for row in model.rows.values():
            assert row.slack() >= -1e-3, (seed, row.name)
    if result.status == "optimal":
        assert result.cost == float(optimum), seed
    return result.status == "optimal"

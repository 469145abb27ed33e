"""A planner's rules, each as a function that adds itself to a Pyomo model of the instance."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.inputs import sop_matrix
from cars_mip import Instance, solve
from cars_mip.models import running_total


def _put_before(model: Any, pairs: Any) -> None:
    model.order = pyo.ConstraintList()
    for first, second in pairs.tolist():
        model.order.add(model.position[first] + 1 <= model.position[second])


def precedences(model: Any, instance: Instance, count: int) -> None:
    cities = np.random.default_rng(1).permutation(instance.num_cities - 1) + 1
    _put_before(model, cities[: 2 * count].reshape(-1, 2))


def sop(model: Any, instance: Instance, _: object) -> None:
    _put_before(model, np.argwhere(sop_matrix(Path(instance.name))[1:-1, 1:-1] == -1)[:, ::-1] + 1)


def orienteering(model: Any, instance: Instance, share: float) -> None:
    """The most score within a share of the shortest full tour."""
    shortest: Any = solve(Instance(instance.travel, 0), time_limit=math.inf).cost
    model.budget = pyo.Constraint(expr=model.travel_cost <= math.ceil(share * shortest))
    model.cost.deactivate()
    scores = enumerate(np.asarray(instance.bonus).tolist())
    model.score = pyo.Objective(expr=sum(it * (1 - model.skip[v]) for v, it in scores), sense=pyo.maximize)


def legs_per_car(model: Any, instance: Instance, most: Any) -> None:
    model.few_legs = pyo.Constraint(model.cars, rule=lambda m, k: sum(m.drive[k, :, :]) <= most)


def price_of_longest(model: Any, instance: Instance, per_leg: int) -> None:
    model.longest = pyo.Var(domain=pyo.NonNegativeReals)
    legs_per_car(model, instance, model.longest)
    model.cost.expr += per_leg * model.longest


def stop_number(model: Any, instance: Instance, number: int) -> None:
    model.stop = pyo.Constraint(expr=model.position[1] == number)


def _days(model: Any, instance: Instance) -> Any:
    """A stay takes one, two or three days."""
    cities = instance.num_cities
    model.days = running_total(model, np.tile(1 + np.arange(cities) % 3, (cities, 1)))
    return model.days


def appointment(model: Any, instance: Instance, day: int) -> None:
    model.appointment = pyo.Constraint(expr=(day, _days(model, instance).at[1], day + 1))


def days_per_rental(model: Any, instance: Instance, most: int) -> None:
    days = _days(model, instance)
    model.short = pyo.Constraint(model.cities, rule=lambda m, v: days.in_rental[v] <= most)

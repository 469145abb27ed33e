"""Random side constraints, and a brute force over all solutions that shares no code with the product."""

from collections import Counter
from fractions import Fraction
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from cars_mip import Instance, Solution
from tests.support import random_instance, routes, with_random_quota

ON_THE_TOUR = ("drive", "rental", "rent", "drop", "visit", "used", "switch")
EXPRESSIONS = ("leg", "times_rented", "follows", "travel_cost", "fee_cost")
FACTORS = [Fraction(text) for text in ("1", "1", "2", "-1", "-3", "0.1", "0.2", "-0.7", "1.25", "1/3")]


class Row(NamedTuple):
    terms: dict
    lower: Fraction | None
    upper: Fraction | None

    def value(self, facts):
        return sum(factor * facts[key] for key, factor in self.terms.items() if key in facts)

    def holds(self, facts):
        value = self.value(facts)
        return (self.lower is None or self.lower <= value) and (self.upper is None or value <= self.upper)

    def body(self, model):
        """In floats, as a user would write it."""
        return sum(
            float(factor) * model.component(name)[index] for (name, index), factor in self.terms.items()
        )

    def limits(self):
        return [None if limit is None else float(limit) for limit in (self.lower, self.upper)]


def five_cities(**variants):
    rng = np.random.default_rng(3)
    return Instance(rng.integers(1, 50, (2, 5, 5)), rng.integers(0, 9, (2, 5, 5)), **variants)


def small_instance(seed, quota=False):
    """Of any variant. Every third has decimal costs."""
    instance = random_instance(seed, max_cities=5, max_cars=3)
    if quota:
        instance = with_random_quota(instance, seed)
    if seed % 3:
        return instance
    options = {name: getattr(instance, name) for name in ("road_open", "rental_allowed", "contract", "base")}
    if quota:
        amount = instance.quota and max(instance.quota, 1)
        options |= {"bonus": instance.bonus, "quota": amount, "required": instance.required}
    return Instance(instance.scaled_travel % 10**4 / 100, instance.scaled_fee % 10**4 / 100, **options)


def all_solutions(instance):
    """From (tour, cars) to the values that it gives to the model's variables and expressions."""
    fleet = range(instance.num_cars)
    solutions = (
        (tuple(tour), cars) for tour in routes(instance) for cars in product(fleet, repeat=len(tour))
    )
    return {solution: facts for solution in solutions if (facts := _facts(instance, *solution))}


def _facts(instance, tour, cars):
    facts, rented, travel, fee = Counter(), tour[0], 0, 0
    for place, (car, i, j) in enumerate(zip(cars, tour, (*tour[1:], tour[0]), strict=True)):
        if not instance.road_open[car, i, j]:
            return None
        travel += int(instance.scaled_travel[car, i, j])
        facts["position", i] = place
        ones = [
            ("drive", (car, i, j)),
            ("leg", (i, j)),
            ("visit", (car, i)),
            ("visit", (car, j)),
            ("used", car),
        ]
        following = cars[place + 1] if place + 1 < len(cars) else None
        if following != car:
            if not instance.rental_allowed[car, rented, j]:
                return None
            fee += int(instance.scaled_fee[car, rented, j])
            ones += [("rental", (car, rented, j)), ("rent", (car, rented)), ("drop", (car, j))]
            facts["times_rented", car] += 1
            rented = j
            if following is not None:
                ones.append(("switch", (car, following, j)))
                facts["follows", (car, following)] += 1
        for key in ones:
            facts[key] = 1
    for city in set(range(instance.num_cities)) - set(tour):
        facts["skip", city], facts["position", city] = 1, len(tour)
    times = {facts["times_rented", car] for car in range(instance.num_cars)}
    if instance.contract != "repeat" and not times <= (
        {1} if instance.contract == "exactly-once" else {0, 1}
    ):
        return None
    facts["travel_cost", None], facts["fee_cost", None] = (Fraction(x, instance.scale) for x in (travel, fee))
    return facts


def cost_of(facts):
    return facts["travel_cost", None] + facts["fee_cost", None]


def totals_of(solution, amounts):
    """For each city of the tour, the sums of the amounts since the base and since the rent."""
    at, in_rental, total = {}, {}, 0
    for rental in Solution(*solution).rentals:
        own = 0
        for leg in pairwise(rental.route):
            own, total = own + amounts[rental.car, *leg], total + amounts[rental.car, *leg]
            at[leg[1]], in_rental[leg[1]] = total, own
    return at | {solution[0][0]: 0}, in_rental


def random_terms(rng, model, names):
    terms = {}
    for name in rng.choice(names, rng.integers(1, 3)):
        indices = list(model.component(name).keys())
        for place in rng.permutation(len(indices))[: rng.choice([1, 3, 20])]:
            terms[str(name), indices[place]] = FACTORS[rng.integers(len(FACTORS))]
    return terms or {("used", 0): Fraction(1)}


def random_rows(rng, model, solutions, names=ON_THE_TOUR + EXPRESSIONS):
    """Most put a random solution exactly on their limit. Some leave only one-car tours, and some nothing."""
    everything = list(solutions.values()) or [{}]
    chosen, rows = everything[rng.integers(len(everything))], []
    for _ in range(rng.integers(1, 4)):
        row = Row(random_terms(rng, model, names), None, None)
        at = row.value(chosen) + (rng.random() < 0.1) * Fraction(1, 10)
        limits = [(at, None), (None, at), (at, at), (at - 1, at)][rng.integers(4)]
        rows.append(Row(row.terms, *limits))
    if rng.random() < 0.15:
        rows[0] = Row({("times_rented", car): Fraction(1) for car in model.cars}, None, Fraction(1))
    return rows


def add_rows(model, rows):
    model.rows = pyo.ConstraintList()
    for row in rows:
        lower, upper = row.limits()
        model.rows.add((lower, row.body(model), upper))


def obeying(solutions, rows):
    return {solution: facts for solution, facts in solutions.items() if all(row.holds(facts) for row in rows)}


def assert_loaded(model):
    """Every active constraint holds for the values in the variables."""
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        assert constraint.slack() >= -1e-6 * (1 + abs(pyo.value(constraint.body))), constraint.name

"""The car-sequence constraints: the rentals follow each other without a break, and obey the contract."""

from typing import Any

import pyomo.environ as pyo

from cars_mip.instances import Instance
from cars_mip.models.pyomo.sums import Sums, all_cars


def add_car_sequence(model: pyo.ConcreteModel, instance: Instance) -> None:
    _add_rentals(model)
    _add_switches(model, instance.end)
    _add_contract(model, instance)
    if instance.contract == "repeat":
        _add_pairing(model)


def _add_rentals(model: pyo.ConcreteModel) -> None:
    """A rental, which carries the fee, leads from a rent to a drop of the same car."""
    starting, ending = Sums(model.rental, "ki-"), Sums(model.rental, "k-j")
    model.rent_starts_rental = pyo.Constraint(
        model.cars, model.cities, rule=lambda m, k, v: starting[k, v] == m.rent[k, v]
    )
    model.drop_ends_rental = pyo.Constraint(
        model.cars, model.cities, rule=lambda m, k, v: ending[k, v] == m.drop[k, v]
    )


def _add_switches(model: pyo.ConcreteModel, end: int | None) -> None:
    """Where one car is dropped, another is rented, except at the end of an open trip."""
    away_from, over_to = Sums(model.switch, "a-v"), Sums(model.switch, "-bv")

    def switch_after_drop(m: pyo.ConcreteModel, a: int, v: int) -> Any:
        return m.rent[a, v] == 0 if v == end else away_from[a, v] == m.drop[a, v]

    model.switch_after_drop = pyo.Constraint(model.cars, model.inner_cities, rule=switch_after_drop)
    model.switch_before_rent = pyo.Constraint(
        model.cars, model.inner_cities, rule=lambda m, b, v: over_to[b, v] == m.rent[b, v]
    )


def _add_contract(model: pyo.ConcreteModel, instance: Instance) -> None:
    rents = Sums(model.rent, "k-")
    model.times_rented = pyo.Expression(model.cars, rule=lambda m, k: rents[k])
    model.visit_needs_use = pyo.Constraint(
        model.cars, model.cities, rule=lambda m, k, v: m.visit[k, v] <= m.used[k]
    )
    if instance.contract == "repeat":
        model.use_needs_rent = pyo.Constraint(model.cars, rule=lambda m, k: m.used[k] <= m.times_rented[k])
    else:
        model.rented_once_if_used = pyo.Constraint(
            model.cars, rule=lambda m, k: m.times_rented[k] == m.used[k]
        )
    if instance.contract == "exactly-once":
        model.every_car_used = pyo.Constraint(model.cars, rule=lambda m, k: m.used[k] == 1)


def _add_pairing(model: pyo.ConcreteModel) -> None:
    """Pair each rent with the drop that ends it, which a car's second rental would leave open.

    A second flow carries a tag, the index of the city of the rent plus one, unchanged to the next drop.
    """
    n = len(model.cities)
    model.tag = pyo.Var(model.arcs, domain=pyo.NonNegativeReals)
    model.kept_tag = pyo.Var(model.cities, domain=pyo.NonNegativeReals)
    leaving, entering = Sums(model.tag, "i-"), Sums(model.tag, "-j")

    def tag_arrives(m: pyo.ConcreteModel, v: int) -> Any:
        ending = ((k, i, v) for k in m.cars for i in m.cities if (k, i, v) in m.rental)
        handed_in = pyo.quicksum((i + 1) * m.rental[k, i, j] for k, i, j in ending)
        return entering[v] == m.kept_tag[v] + handed_in

    model.tag_needs_leg = pyo.Constraint(model.arcs, rule=lambda m, i, j: m.tag[i, j] <= n * m.leg[i, j])
    model.tag_arrives = pyo.Constraint(model.cities, rule=tag_arrives)
    model.tag_leaves = pyo.Constraint(
        model.cities, rule=lambda m, v: leaving[v] == m.kept_tag[v] + (v + 1) * all_cars(m.rent, v)
    )
    model.tag_ends_with_rental = pyo.Constraint(
        model.cities, rule=lambda m, v: m.kept_tag[v] <= n * (1 - all_cars(m.drop, v))
    )

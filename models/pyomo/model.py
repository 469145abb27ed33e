"""The Pyomo model: its sets, variables and objective, and the constraints on driving.

docs/formulation.md leads to every component's formula, under the same name. The other constraints are in
``car_sequence``, ``subtours``, ``quota`` and ``calendar``. The model is complete: any MIP solver can take it.

Cities and cars keep the instance's indices. At the base, ``rent`` is the first car and ``drop`` the last,
unless the trip ends elsewhere.
A closed road or a forbidden rental has no variable. Every row has a variable that always exists, so an
infeasible instance gives an ordinary, infeasible model.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base import constraint, objective

from cars_mip.instances import InputError, Instance, UnsupportedError
from cars_mip.instances.instance import last_city
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.validation.options import checked_choices
from cars_mip.models.pyomo.calendar import add_calendar, cars_with_price_lists
from cars_mip.models.pyomo.car_sequence import add_car_sequence
from cars_mip.models.pyomo.origin import remember
from cars_mip.models.pyomo.quota import add_quota
from cars_mip.models.pyomo.subtours import add_subtour_elimination
from cars_mip.models.pyomo.sums import Sums, all_cars, arrivals, skipped

#: The most cars * cities * (cities + cars). Pyomo needs some kilobytes for each.
MAX_SIZE = 2_000_000


def build_model(instance: Instance, *, cuts: bool | Iterable[str] = False) -> pyo.ConcreteModel:
    """The instance as a MIP whose objective, ``cost``, is in the user's units."""
    if not isinstance(instance, Instance):
        raise InputError(f"build_model takes an Instance, not a {type(instance).__name__}: see cars_mip.read")
    instance.rules.check_handled("build_model", [Quota, Precedences, Calendar])
    if excess := too_large(instance):
        raise UnsupportedError(excess)
    families, model = _families(cuts), pyo.ConcreteModel(name="cars")
    parts: tuple[Callable[[pyo.ConcreteModel, Instance], None], ...] = (
        _add_sets,
        _add_variables,
        add_quota,
        _add_cost,
        _add_driving,
        add_car_sequence,
        add_subtour_elimination,
        _add_before,
    )
    with PauseGC(), without_templates():
        for add in parts:
            add(model, instance)
        if families:
            # A plain model needs neither HiGHS nor the kernels.
            from cars_mip.models.pyomo.cuts import add_root_cuts, all_cuts

            add_root_cuts(model, all_cuts(instance, families))
        untimed = set(model.component_map())
        add_calendar(model, instance)
        remember(model, instance, untimed)
    return model


def too_large(instance: Instance) -> str | None:
    """Why the instance is too large for the model, if it is."""
    cars, cities = instance.num_cars, instance.num_cities
    size, formula = cars * cities * (cities + cars), "cars * cities * (cities + cars)"
    if (calendar := instance.rules.get(Calendar)) and (listed := cars_with_price_lists(calendar)):
        size += len(listed) * cities * calendar.deadline
        formula += " + cars with a list of prices * cities * days"
    if size <= MAX_SIZE:
        return None
    return (
        f"the instance is too large for the Pyomo model: {formula} is {size:,}, and the limit is {MAX_SIZE:,}"
    )


def _add_sets(model: pyo.ConcreteModel, instance: Instance) -> None:
    def indices(mask: Any) -> pyo.Set:
        return pyo.Set(dimen=mask.ndim, initialize=list(map(tuple, np.argwhere(mask).tolist())))

    base, cities, cars = int(instance.base), range(instance.num_cities), range(instance.num_cars)
    # Only the one-car tour ends where it began.
    may_pair = ~np.eye(len(cities), dtype=bool)
    may_pair[base, base] = True
    model.base = pyo.Param(initialize=base)
    model.cars = pyo.Set(initialize=cars)
    model.cities = pyo.Set(initialize=cities)
    model.inner_cities = pyo.Set(initialize=[city for city in cities if city != base])
    model.car_pairs = pyo.Set(dimen=2, initialize=list(permutations(cars, 2)))
    model.roads = indices(instance.road_open)
    model.arcs = indices(instance.road_open.any(axis=0))
    model.rentals = indices(instance.rental_allowed & may_pair)


def _add_variables(model: pyo.ConcreteModel, instance: Instance) -> None:
    model.drive = pyo.Var(model.roads, domain=pyo.Binary)
    model.rental = pyo.Var(model.rentals, domain=pyo.Binary)
    model.rent = pyo.Var(model.cars, model.cities, domain=pyo.Binary)
    model.drop = pyo.Var(model.cars, model.cities, domain=pyo.Binary)
    model.visit = pyo.Var(model.cars, model.cities, domain=pyo.Binary)
    model.used = pyo.Var(model.cars, domain=pyo.Binary)
    model.switch = pyo.Var(model.car_pairs, model.inner_cities, domain=pyo.Binary)
    if instance.rules.get(Quota) is not None:
        model.skip = pyo.Var(model.cities, domain=pyo.Binary)

    changes, drives = Sums(model.switch, "ab-"), Sums(model.drive, "-ij")
    model.follows = pyo.Expression(model.car_pairs, rule=lambda m, a, b: changes[a, b])
    model.leg = pyo.Expression(model.arcs, rule=lambda m, i, j: drives[i, j])


def _add_cost(model: pyo.ConcreteModel, instance: Instance) -> None:
    def priced(variables: pyo.Var, costs: Any) -> pyo.Expression:
        terms = (instance.unscale(costs[key]) * variable for key, variable in variables.items() if costs[key])
        return pyo.Expression(expr=pyo.quicksum(terms))

    model.travel_cost = priced(model.drive, instance.scaled_travel)
    model.fee_cost = priced(model.rental, instance.scaled_fee)
    model.cost = pyo.Objective(expr=model.travel_cost + model.fee_cost)


def _add_driving(model: pyo.ConcreteModel, instance: Instance) -> None:
    """The traveller arrives in each city once and leaves it once, in the cars that visit it."""
    base = instance.base
    leaving, entering = Sums(model.drive, "ki-"), Sums(model.drive, "k-j")

    def leave(m: pyo.ConcreteModel, k: int, v: int) -> Any:
        return leaving[k, v] == (m.rent[k, v] if v == base else m.visit[k, v] - m.drop[k, v])

    def arrive(m: pyo.ConcreteModel, k: int, v: int) -> Any:
        return entering[k, v] == (m.drop[k, v] if v == base else m.visit[k, v] - m.rent[k, v])

    model.leave = pyo.Constraint(model.cars, model.cities, rule=leave)
    model.arrive = pyo.Constraint(model.cars, model.cities, rule=arrive)
    model.cover = pyo.Constraint(model.inner_cities, rule=lambda m, v: arrivals(m, v) + skipped(m, v) == 1)
    model.rent_or_drop = pyo.Constraint(
        model.cars, model.inner_cities, rule=lambda m, k, v: m.rent[k, v] + m.drop[k, v] <= m.visit[k, v]
    )
    model.one_first_car = pyo.Constraint(expr=all_cars(model.rent, base) == 1)
    model.one_last_car = pyo.Constraint(expr=all_cars(model.drop, last_city(instance)) == 1)
    # No tour depends on these three. They give visit its meaning at the base, for side constraints.
    model.first_car_visits_base = pyo.Constraint(
        model.cars, rule=lambda m, k: m.rent[k, base] <= m.visit[k, base]
    )
    model.last_car_visits_base = pyo.Constraint(
        model.cars, rule=lambda m, k: m.drop[k, base] <= m.visit[k, base]
    )
    model.no_other_visits_base = pyo.Constraint(
        model.cars, rule=lambda m, k: m.visit[k, base] <= m.rent[k, base] + m.drop[k, base]
    )


def _add_before(model: pyo.ConcreteModel, instance: Instance) -> None:
    if pairs := [(first, second) for _, first, second in instance.rules.each(Precedences)]:
        # The arrivals are 1, and give the row a variable even if no road leads to its cities.
        model.before = pyo.Constraint(
            pairs, rule=lambda m, a, b: m.position[a] + arrivals(m, a) <= m.position[b]
        )


def _families(cuts: object) -> Collection[str]:
    if cuts is None or (isinstance(cuts, int | np.bool_ | np.integer) and not cuts):
        return ()
    from cars_mip.models.cuts.families import FAMILY_NAMES

    if isinstance(cuts, int | np.bool_ | np.integer):
        return FAMILY_NAMES
    return checked_choices(cuts, FAMILY_NAMES, "cuts", "cut family")


@contextmanager
def without_templates() -> Iterator[None]:
    """A user may have asked Pyomo to keep rules as templates, which ours cannot be."""
    flags = ((constraint, "TEMPLATIZE_CONSTRAINTS"), (objective, "TEMPLATIZE_OBJECTIVES"))
    raised = [(module, name) for module, name in flags if getattr(module, name, False)]
    for module, name in raised:
        setattr(module, name, False)
    try:
        yield
    finally:
        for module, name in raised:
            setattr(module, name, True)

"""The compact Pyomo model: complete without separation, so that any MIP solver can take it.

Cities and cars keep the instance's indices. At the base, ``rent`` is the first car and ``drop`` the last.
A closed road or a forbidden rental has no variable. Every row has a variable that always exists, so an
infeasible instance gives an ordinary, infeasible model.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base import constraint, objective

from cars_mip.instances import InputError, Instance, Solution, UnsupportedError
from cars_mip.instances.instance import quota_of
from cars_mip.instances.validation.options import checked_choices
from cars_mip.models.pyomo.origin import origin_of, remember
from cars_mip.models.pyomo.quota import add_quota

#: The most cars * cities * (cities + cars). Pyomo needs some kilobytes for each.
MAX_SIZE = 2_000_000

_INTEGRALITY_TOLERANCE = 1e-3


def build_model(instance: Instance, *, cuts: bool | Iterable[str] = False) -> pyo.ConcreteModel:
    """The instance as a MIP whose objective, ``cost``, is in the user's units."""
    if not isinstance(instance, Instance):
        raise InputError(f"build_model takes an Instance, not a {type(instance).__name__}: see cars_mip.read")
    cars, cities = instance.num_cars, instance.num_cities
    if (size := cars * cities * (cities + cars)) > MAX_SIZE:
        raise UnsupportedError(
            f"the instance is too large for the compact model: cars * cities * (cities + cars) is {size:,}, "
            f"and the limit is {MAX_SIZE:,}"
        )
    families = _families(cuts)
    model, quota = pyo.ConcreteModel(name="cars"), quota_of(instance)
    with PauseGC(), without_templates():
        _add_sets(model, instance)
        _add_variables(model)
        if quota is not None:
            model.skip = pyo.Var(model.cities, domain=pyo.Binary)
            add_quota(model, quota)
        _add_cost(model, instance)
        _add_driving(model, instance.base)
        _add_rentals(model)
        _add_contract(model, instance)
        _add_single_tour(model, instance.base)
        if instance.contract == "repeat":
            _add_pairing(model)
        if families:
            _add_root_cuts(model, instance, families)
        remember(model, instance)
    return model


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


def decode(model: pyo.ConcreteModel) -> Solution:
    """The solution that a solver has loaded into a model from ``build_model``."""
    if not all(hasattr(model, name) for name in ("drive", "cities", "base")):
        raise InputError("decode takes a model that build_model made")
    drives = []
    for index, drive in model.drive.items():
        # Some solvers report only the values that are not zero.
        value = drive.value or 0
        if abs(value - round(value)) > _INTEGRALITY_TOLERANCE:
            raise InputError(f"the model's solution is fractional: {drive.name} is {value:g}")
        if round(value):
            drives.append(index)
    return tour_of(drives, origin_of(model).instance)


def tour_of(drives: Iterable[tuple[int, ...]], instance: Instance) -> Solution:
    """From the indices of the drives that are 1."""
    legs = {}
    for car, i, j in drives:
        if i in legs:
            raise InputError(f"the model's solution is not a tour: it leaves city {i} twice")
        legs[i] = (car, j)
    if not legs:
        raise InputError("the model holds no solution: solve it, and check that the solver found one")

    tour, cars, city = [], [], instance.base
    while city in legs:
        tour.append(city)
        car, city = legs.pop(city)
        cars.append(car)
    every_city = quota_of(instance) is None
    if legs or city != instance.base or (every_city and len(tour) != instance.num_cities):
        where = "through all the cities" if every_city else "from the base"
        raise InputError(f"the model's solution is not one round trip {where}")
    return Solution(tour, cars)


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


def _add_variables(model: pyo.ConcreteModel) -> None:
    model.drive = pyo.Var(model.roads, domain=pyo.Binary)
    model.rental = pyo.Var(model.rentals, domain=pyo.Binary)
    model.rent = pyo.Var(model.cars, model.cities, domain=pyo.Binary)
    model.drop = pyo.Var(model.cars, model.cities, domain=pyo.Binary)
    model.visit = pyo.Var(model.cars, model.cities, domain=pyo.Binary)
    model.used = pyo.Var(model.cars, domain=pyo.Binary)
    model.switch = pyo.Var(model.car_pairs, model.inner_cities, domain=pyo.Binary)
    model.follows = pyo.Expression(
        model.car_pairs, rule=lambda m, a, b: pyo.quicksum(m.switch[a, b, v] for v in m.inner_cities)
    )
    model.leg = pyo.Expression(model.arcs, rule=lambda m, i, j: _total(m.drive, ((k, i, j) for k in m.cars)))


def _add_cost(model: pyo.ConcreteModel, instance: Instance) -> None:
    def priced(variables: pyo.Var, costs: Any) -> pyo.Expression:
        terms = (instance.unscale(costs[key]) * variable for key, variable in variables.items() if costs[key])
        return pyo.Expression(expr=pyo.quicksum(terms))

    model.travel_cost = priced(model.drive, instance.scaled_travel)
    model.fee_cost = priced(model.rental, instance.scaled_fee)
    model.cost = pyo.Objective(expr=model.travel_cost + model.fee_cost)


def _add_driving(model: pyo.ConcreteModel, base: int) -> None:
    def leave(m: pyo.ConcreteModel, k: int, v: int) -> Any:
        leaves = m.rent[k, v] if v == base else m.visit[k, v] - m.drop[k, v]
        return _leaving(m.drive, v, k) == leaves

    def arrive(m: pyo.ConcreteModel, k: int, v: int) -> Any:
        arrives = m.drop[k, v] if v == base else m.visit[k, v] - m.rent[k, v]
        return _entering(m.drive, v, k) == arrives

    model.leave = pyo.Constraint(model.cars, model.cities, rule=leave)
    model.arrive = pyo.Constraint(model.cars, model.cities, rule=arrive)
    model.cover = pyo.Constraint(model.inner_cities, rule=lambda m, v: _arrivals(m, v) + _skipped(m, v) == 1)
    model.rent_or_drop = pyo.Constraint(
        model.cars, model.inner_cities, rule=lambda m, k, v: m.rent[k, v] + m.drop[k, v] <= m.visit[k, v]
    )
    model.one_first_car = pyo.Constraint(expr=_all_cars(model.rent, base) == 1)
    model.one_last_car = pyo.Constraint(expr=_all_cars(model.drop, base) == 1)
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


def _add_rentals(model: pyo.ConcreteModel) -> None:
    model.rent_starts_rental = pyo.Constraint(
        model.cars, model.cities, rule=lambda m, k, v: _leaving(m.rental, v, k) == m.rent[k, v]
    )
    model.drop_ends_rental = pyo.Constraint(
        model.cars, model.cities, rule=lambda m, k, v: _entering(m.rental, v, k) == m.drop[k, v]
    )
    model.switch_after_drop = pyo.Constraint(
        model.cars,
        model.inner_cities,
        rule=lambda m, a, v: _total(m.switch, ((a, b, v) for b in m.cars)) == m.drop[a, v],
    )
    model.switch_before_rent = pyo.Constraint(
        model.cars,
        model.inner_cities,
        rule=lambda m, b, v: _total(m.switch, ((a, b, v) for a in m.cars)) == m.rent[b, v],
    )


def _add_contract(model: pyo.ConcreteModel, instance: Instance) -> None:
    model.times_rented = pyo.Expression(
        model.cars, rule=lambda m, k: pyo.quicksum(m.rent[k, v] for v in m.cities)
    )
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


def _add_single_tour(model: pyo.ConcreteModel, base: int) -> None:
    """The traveller sets out with a unit of flow for each city that he visits, so no subtour has any."""
    n = len(model.cities)
    model.outward_arcs = pyo.Set(dimen=2, initialize=[(i, j) for i, j in model.arcs if j != base])
    model.flow = pyo.Var(model.outward_arcs, domain=pyo.NonNegativeReals)
    model.flow_needs_leg = pyo.Constraint(
        model.outward_arcs, rule=lambda m, i, j: m.flow[i, j] <= (n - 1 if i == base else n - 2) * m.leg[i, j]
    )
    model.flow_delivered = pyo.Constraint(
        model.inner_cities, rule=lambda m, v: _entering(m.flow, v) - _leaving(m.flow, v) == _arrivals(m, v)
    )
    legs = n - pyo.quicksum(_skipped(model, v) for v in model.inner_cities)
    model.position = pyo.Expression(
        model.cities, rule=lambda m, v: 0 if v == base else legs - _entering(m.flow, v)
    )


def _add_pairing(model: pyo.ConcreteModel) -> None:
    """Pair each rent with the drop that ends it, which a car's second rental would leave open.

    A second flow carries a tag, the index of the city of the rent plus one, unchanged to the next drop.
    """

    def tag_arrives(m: pyo.ConcreteModel, v: int) -> Any:
        ending = ((k, i, v) for k in m.cars for i in m.cities if (k, i, v) in m.rental)
        handed_in = pyo.quicksum((key[1] + 1) * m.rental[key] for key in ending)
        return _entering(m.tag, v) == m.kept_tag[v] + handed_in

    n = len(model.cities)
    model.tag = pyo.Var(model.arcs, domain=pyo.NonNegativeReals)
    model.kept_tag = pyo.Var(model.cities, domain=pyo.NonNegativeReals)
    model.tag_needs_leg = pyo.Constraint(model.arcs, rule=lambda m, i, j: m.tag[i, j] <= n * m.leg[i, j])
    model.tag_arrives = pyo.Constraint(model.cities, rule=tag_arrives)
    model.tag_leaves = pyo.Constraint(
        model.cities, rule=lambda m, v: _leaving(m.tag, v) == m.kept_tag[v] + (v + 1) * _all_cars(m.rent, v)
    )
    model.tag_ends_with_rental = pyo.Constraint(
        model.cities, rule=lambda m, v: m.kept_tag[v] <= n * (1 - _all_cars(m.drop, v))
    )


def _families(cuts: object) -> Collection[str]:
    if cuts is None or (isinstance(cuts, int | np.bool_ | np.integer) and not cuts):
        return ()
    from cars_mip.models.cuts.families import FAMILY_NAMES

    if isinstance(cuts, int | np.bool_ | np.integer):
        return FAMILY_NAMES
    return checked_choices(cuts, FAMILY_NAMES, "cuts", "cut family")


def _add_root_cuts(model: pyo.ConcreteModel, instance: Instance, families: Collection[str]) -> None:
    # A plain model needs neither HiGHS nor the kernels.
    from cars_mip.models.pyomo.cuts import all_cuts
    from cars_mip.models.relaxation.warm import warm_up
    from cars_mip.runtime.compiling import compiling

    compiling(warm_up)
    model.root_cuts = pyo.ConstraintList()
    for cut in (cuts := all_cuts(instance, families)):
        terms = (factor * model.component(name)[index] for (name, index), factor in cut.terms.items())
        model.root_cuts.add(pyo.quicksum(terms) >= cut.lower)
    names = dict(enumerate((cut.name for cut in cuts), start=1))
    model.root_cut_family = pyo.Param(pyo.RangeSet(len(cuts)), initialize=names, within=pyo.Any)


def _total(variables: pyo.Var, keys: Iterable[tuple[int, ...]]) -> Any:
    return pyo.quicksum(variables[key] for key in keys if key in variables)


def _leaving(variables: pyo.Var, city: int, *car: int) -> Any:
    return _total(variables, ((*car, city, j) for j in variables.model().cities))


def _entering(variables: pyo.Var, city: int, *car: int) -> Any:
    return _total(variables, ((*car, i, city) for i in variables.model().cities))


def _all_cars(variables: pyo.Var, city: int) -> Any:
    return pyo.quicksum(variables[car, city] for car in variables.model().cars)


def _skipped(model: pyo.ConcreteModel, city: int) -> Any:
    """Only while the model is built: later, a ``skip`` may be the user's own."""
    return model.skip[city] if hasattr(model, "skip") else 0


def _arrivals(model: pyo.ConcreteModel, city: int) -> Any:
    """How often the traveller comes to an inner city: where he switches, two cars share one visit."""
    return _all_cars(model.visit, city) - _all_cars(model.rent, city)

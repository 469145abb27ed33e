"""Simple reasons why an instance has no solution. Each is a proof; finding none proves nothing."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.instance import Instance, count_legs, skippable
from cars_mip.instances.rules.precedences import Precedences, closure
from cars_mip.instances.rules.quota import Quota


def obvious_infeasibility(instance: Instance) -> str | None:
    """A reason, in the user's terms, or ``None`` if no simple one applies."""
    for reasons in (_total_reasons, _rental_reasons, _contract_reasons, _order_reasons, _road_reasons):
        for reason in reasons(instance):
            return reason
    return None


def with_advice(reason: str, instance: Instance) -> str:
    """Where the roads connect all cities and nothing else is restricted, a tour would have to repeat one."""
    roads, base = np.logical_or.reduce(instance.road_open), instance.base
    is_connected = reachable(roads, base).all() and reachable(roads.T, base).all()
    are_roads_the_cause = "dead end" in reason or {*instance.variants} - {"asymmetric travel"} == {
        "closed roads"
    }
    if is_connected and are_roads_the_cause:
        return f"{reason}; to enter a city more than once, see 'Passing through towns' in docs/recipes.md"
    return reason


def _total_reasons(instance: Instance) -> Iterator[str]:
    if (quota := instance.rules.get(Quota)) is not None and quota.spare < 0:
        yield f"the quota of {instance.quota} is above the total bonus of {quota.shown(sum(quota.bonus))}"


def _rental_reasons(instance: Instance) -> Iterator[str]:
    base, allowed = instance.base, instance.rental_allowed
    the_base = f"the base (city {instance.city_names[base]})"
    end = base if instance.end is None else instance.end
    the_end = the_base if end == base else f"the end (city {instance.city_names[end]})"
    if not allowed[:, base, :].any():
        yield f"no car can be rented at {the_base}"
    if not allowed[:, :, end].any():
        yield f"no car can be dropped at {the_end}"
    if not allowed[:, base, end].any():
        if instance.num_cars == 1 and end == base:
            yield f"the only car cannot be both rented and dropped at {the_base}"
        pairs: NDArray[np.bool_] = np.logical_or.reduce(allowed)
        if not pairs[reachable(pairs, base), end].any():
            goal = "back to it" if end == base else f"to {the_end}"
            yield f"no chain of allowed rentals leads from {the_base} {goal}"


def _contract_reasons(instance: Instance) -> Iterator[str]:
    if instance.contract != "exactly-once":
        return
    if instance.num_cars > (legs := count_legs(instance, instance.num_cities)):
        yield f"the contract is exactly-once, but a tour of {legs} legs cannot use {instance.num_cars} cars"
    for car, name in enumerate(instance.car_names):
        if not instance.rental_allowed[car].any():
            yield f"the contract is exactly-once, but car {name} cannot be rented anywhere"
        if not instance.road_open[car].any():
            yield f"the contract is exactly-once, but every road is closed to car {name}"


def _order_reasons(instance: Instance) -> Iterator[str]:
    if not (pairs := instance.rules.each(Precedences)):
        return
    precedes = closure(pairs, instance.num_cities)
    if circular := [pair.name for pair in pairs if precedes[pair.after, pair.before]]:
        yield f"these orders form a circle: {'; '.join(circular)}"


def _road_reasons(instance: Instance) -> Iterator[str]:
    names, quota, needed = instance.city_names, instance.rules.get(Quota), ~skippable(instance)
    roads: NDArray[np.bool_] = np.logical_or.reduce(instance.road_open)
    goal = "back to the base"
    if instance.end is not None:  # With this road added, an open trip is a round trip.
        roads[instance.end, instance.base], goal = True, f"to the end (city {names[instance.end]})"
    for city in np.flatnonzero(needed & ~roads.any(axis=0)):
        yield f"no road reaches city {names[city]}"
    for city in np.flatnonzero(needed & ~roads.any(axis=1)):
        yield f"no road leaves city {names[city]}"
    if instance.num_cities > 2 and not (quota and quota.met_by_two_cities):
        neighbours = roads | roads.T
        for city in np.flatnonzero(needed & (neighbours.sum(axis=1) == 1)):
            neighbour = names[neighbours[city].argmax()]
            yield f"city {names[city]} is a dead end: its only neighbour is city {neighbour}"
    there, back = reachable(roads, instance.base), reachable(roads.T, instance.base)
    for city in np.flatnonzero(needed & ~there):
        yield f"no way leads from the base to city {names[city]}"
    for city in np.flatnonzero(needed & ~back):
        yield f"no way leads from city {names[city]} {goal}"
    if quota and (within := quota.collected(np.flatnonzero(there & back).tolist())) < quota.least:
        yield f"the quota is {instance.quota}, but the roads reach a bonus of only {quota.shown(within)}"


def reachable(arcs: NDArray[np.bool_], start: int) -> NDArray[np.bool_]:
    reached: NDArray[np.bool_] = np.arange(len(arcs)) == start
    frontier = reached.copy()
    while frontier.any() and not reached.all():
        frontier = arcs[frontier].any(axis=0) & ~reached
        reached |= frontier
    return reached

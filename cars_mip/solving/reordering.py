"""Mend the order of an earlier tour, so that it suits a changed trip. The cars are chosen afterwards."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances import Instance, Solution, evaluate
from cars_mip.instances.derived import with_rules, without_rules
from cars_mip.instances.instance import count_legs, skippable
from cars_mip.instances.rules.calendar import NEVER, Calendar
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.validation.limits import MAX_TOUR_COST

#: What a road counts that is closed to every car.
_CLOSED = float(MAX_TOUR_COST)
#: A repair evaluates tours with so many cities in all, which takes about a second.
_MOST_WORK = 100_000
#: Only so many cities are moved, the most promising ones.
_MOVED_CITIES = 100
#: And on long tours fewer, so that about this many moves are priced after each gain.
_PRICED_MOVES = 20_000


def mended_order(instance: Instance, cities: Sequence[int]) -> tuple[int, ...] | None:
    """A similar tour that breaks no rule on the order, or None if moving single cities finds none."""
    judge, tour = whatever_the_cars(instance), _completed(instance, list(cities))

    def faults(tour: list[int]) -> int:
        origin, destination = _legs(instance, tour)
        closed = np.count_nonzero(~instance.road_open[:, origin, destination].any(axis=0))
        return int(closed) + len(evaluate(judge, Solution(tour, [0] * len(origin))).violations)

    left, trials = faults(tour), _MOST_WORK // len(tour)
    while left:
        for moved in islice(_moves(instance, tour), trials):
            trials -= 1
            if (fewer := faults(moved)) < left:
                tour, left = moved, fewer
                break
        else:
            return None
    return tuple(tour)


def whatever_the_cars(instance: Instance) -> Instance:
    """With only the rules that do not depend on the cars, and with every road open."""
    on_cars = [type(rule) for rule in instance.rules if rule.depends_on_cars]
    unrestricted = without_rules(instance, *on_cars).with_contract("repeat")
    unrestricted.road_open = unrestricted.rental_allowed = np.broadcast_to(True, instance.road_open.shape)
    if (calendar := instance.rules.get(Calendar)) is None:
        return unrestricted
    free = (np.zeros(1, np.int64),) * instance.num_cars
    return with_rules(unrestricted, replace(calendar, per_day=free, max_days=np.full(len(free), NEVER)))


def _completed(instance: Instance, cities: list[int]) -> list[int]:
    """From the base to any end, with each missing city where it adds the least. A quota takes the richest."""
    first = cities.index(instance.base) if instance.base in cities else 0
    last = [] if instance.end is None else [instance.end]
    inner = [city for city in cities[first:] + cities[:first] if city not in (instance.base, *last)]
    tour, quota, optional = [instance.base, *inner, *last], instance.rules.get(Quota), skippable(instance)
    missing = set(range(instance.num_cities)) - set(tour)
    for city in sorted(missing, key=lambda city: (optional[city], -quota.bonus[city] if quota else 0)):
        if quota and optional[city] and len(tour) > 1 and quota.collected(tour) >= quota.least:
            break
        tour.insert(int(_detours(instance, np.array([city]), *_legs(instance, tour)).argmin()) + 1, city)
    return tour


def _moves(instance: Instance, tour: list[int]) -> Iterator[list[int]]:
    """The tours with one city moved into another leg, the most promising first."""
    origin, destination = _legs(instance, tour)
    tied = np.isin(origin, _tied_cities(instance))

    def by_promise(added: NDArray[np.float64], is_tied: NDArray[np.bool_]) -> NDArray[np.int64]:
        avoids_closed_road = added < -_CLOSED / 2
        return np.lexsort((added.ravel(), ~(avoids_closed_road | is_tied).ravel()))

    savings = _detours(instance, origin[1:], origin[:-1], destination[1:])
    count = min(_MOVED_CITIES, 1 + _PRICED_MOVES // len(tour))
    places = 1 + by_promise(-savings, tied[1:])[:count]
    added = _detours(instance, origin[places, None], origin, destination) - savings[places - 1, None]
    for move in by_promise(added, tied[places, None]).tolist():
        place, leg = places[move // len(origin)], move % len(origin)
        if leg not in (place - 1, place):
            moved = tour[:place] + tour[place + 1 :]
            moved.insert(leg if leg > place else leg + 1, tour[place])
            yield moved


def _tied_cities(instance: Instance) -> list[int]:
    """Those that a window or a precedence ties to a part of the tour."""
    cities = [city for _, *pair in instance.rules.each(Precedences) for city in pair]
    if (calendar := instance.rules.get(Calendar)) is not None:
        cities += np.flatnonzero((calendar.earliest > 0) | (calendar.latest < NEVER)).tolist()
    return cities


def _legs(instance: Instance, tour: list[int]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    stops = np.array([*tour, tour[0]])[: count_legs(instance, len(tour)) + 1]
    return stops[:-1], stops[1:]


def _detours(
    instance: Instance, via: NDArray[np.int64], origin: NDArray[np.int64], destination: NDArray[np.int64]
) -> NDArray[np.float64]:
    """By the cheapest car on each road."""

    def cost(i: NDArray[np.int64], j: NDArray[np.int64]) -> NDArray[np.float64]:
        by_car = np.where(instance.road_open[:, i, j], instance.scaled_travel[:, i, j], _CLOSED)
        return np.asarray(by_car.min(axis=0))

    return cost(origin, via) + cost(via, destination) - cost(origin, destination)

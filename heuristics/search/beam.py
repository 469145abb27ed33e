"""Builds tours leg by leg, and keeps the most promising beginnings of each length.

Where costs are irregular, few roads and few rentals are cheap, and good tours are many moves apart. Local
search then drifts to tours with one or two cars. A beam search follows the cheap roads and rentals directly.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cars_mip.heuristics.search.problem import Floats, Ints, Problem
from cars_mip.runtime.jit import entry_kernel, inner_kernel

#: A set of cities or of cars is the bits of one number.
_MOST_MEMBERS = 62
#: Each beam is so much wider than the last. A layer's time grows with width * cities ** 2, which is limited.
_GROWTH, _MOST_WORK = 1.3, 15_000_000
#: So many tours of each beam are handed on.
_TOURS = 5
#: The range of the soft minima's softness, in differences between a city's best road and its fourth best.
_SOFTNESS = (0.2, 1.0)
#: The noise on the cities' prices, in units of that softness.
_NOISE = 0.25
#: A city whose likely roads are all gone keeps this chance.
_LEAST_CHANCE = 1e-4
#: The fields of a beginning: the cities visited, the cars used, the present car, the last city, where that
#: car was rented, and the place of the beginning that is one leg shorter.
_VISITED, _USED, _CAR, _CITY, _RENTED, _PARENT = range(6)
_MIXERS = np.random.default_rng(0).integers(2**63, size=_PARENT) | 1

#: The work that a step has taken, and the cities and cars of the tours that it has finished.
Step = tuple[int, list[tuple[Ints, Ints]]]


class _Guide(NamedTuple):
    #: As [car, from, to]: the roads less the prices of their cities, and the fees.
    travel: Floats
    fee: Floats
    #: As [car, rented, dropped]: the fee, and those of the cheapest rentals from there to the base.
    fees_home: Floats
    #: The last axes of ``travel`` and of ``fees_home``, from the cheapest on.
    by_travel: Ints
    by_fees: Ints
    #: As [from, to]: how likely a cheap tour is to take the road. A cost of ``softness`` divides that by e.
    chances: Floats
    softness: float
    base: int
    repeat: bool
    every_car: bool


class _Layer(NamedTuple):
    """Beginnings of one length, what they have cost, and that with an estimate of what is still to pay."""

    fields: Ints
    cost: Floats
    score: Floats


def suits(problem: Problem) -> bool:
    cars, cities = problem.travel.shape[:2]
    return min(cars, cities // 4) > 1 and max(cars, cities) <= _MOST_MEMBERS and not problem.selective


def beams(problem: Problem, rng: np.random.Generator, first_width: int = 300) -> Iterator[Step]:
    """Ever wider ones, forwards and backwards in turn, each with other prices for the cities."""
    width, backwards = float(first_width), False
    while True:
        guide, layers = _guide(problem, backwards, rng), list[Ints]()
        start = [1 << problem.base, 0, -1, problem.base, problem.base, 0]
        layer = _Layer(np.array([start]), np.zeros(1), np.zeros(1))
        for legs_left in range(len(guide.travel[0]), 0, -1):
            layer = _next_layer(guide, layer, legs_left, int(width))
            layers.append(layer.fields[:, [_CITY, _CAR, _PARENT]].astype(np.int32))
            yield 2000 + (30 + legs_left * 2) * len(layer.cost), []
        yield 0, [_tour(layers, end, backwards) for end in range(min(_TOURS, len(layer.cost)))]
        width, backwards = min(_GROWTH * width, _MOST_WORK / max(30, len(layers)) ** 2), not backwards


def _guide(problem: Problem, backwards: bool, rng: np.random.Generator) -> _Guide:
    travel = problem.travel.astype(float)
    fee = np.where(problem.rental_allowed, problem.fee, problem.penalty).astype(float)
    travel, fee = (np.ascontiguousarray(it.transpose(0, 2, 1) if backwards else it) for it in (travel, fee))
    city, base = np.arange(travel.shape[1]), problem.base
    travel[:, city, city] = np.inf
    prices, chances, softness = _soft_assignment(travel, rng)
    travel -= prices
    one_way = np.where(city[:, None] == city, np.inf, fee)
    onward = np.where(city == base, 0, np.inf)
    for _ in range(min(3, len(fee) - 1)):
        onward = np.minimum(onward, (one_way + onward).min(axis=(0, 2)))
    one_way[:, base, base] = fee[:, base, base]
    fees_home = one_way + onward
    by_travel, by_fees = (np.argsort(it, axis=2, kind="stable") for it in (travel, fees_home))
    return _Guide(
        travel, fee, fees_home, by_travel, by_fees, chances, softness, base, problem.repeat, problem.every_car
    )


def _soft_assignment(travel: Floats, rng: np.random.Generator) -> tuple[Floats, Floats, float]:
    """Solve the assignment problem with soft minima, by Sinkhorn's iteration. Return the guide's parts.

    A city's price is what it usually costs to reach and to leave it, so no beginning gains by avoiding it.
    """
    cheapest = np.sort(travel, axis=2)
    typical = max(1.0, float(np.median(cheapest[:, :, 3] - cheapest[:, :, 0])))
    softness = typical * rng.uniform(*_SOFTNESS)
    roads = -np.logaddexp.reduce(-travel / softness, axis=0)
    leaving = entering = np.zeros(len(roads))
    for _ in range(30):
        leaving = -np.logaddexp.reduce(entering - roads, axis=1)
        entering = -np.logaddexp.reduce(leaving[:, None] - roads, axis=0)
    prices = softness * (entering + leaving + _NOISE * rng.normal(size=len(roads)))
    return prices, np.exp(leaving[:, None] + entering - roads), softness


def _next_layer(guide: _Guide, layer: _Layer, legs_left: int, width: int) -> _Layer:
    room = 4 * width + guide.travel[:, 0].size
    new = _Layer(np.empty((room, _PARENT + 1), np.int64), np.empty(room), np.empty(room))
    done, count, limit, scratch = 0, 0, np.inf, np.empty((2, len(guide.chances)))
    while done < len(layer.cost):
        done, count = _extend(guide, layer, legs_left, done, limit, new, count, scratch)
        if count > 2 * width:
            kept = np.argpartition(new.score[:count], 2 * width)[: 2 * width]
            for part in new:
                part[: 2 * width] = part[kept]
            count, limit = 2 * width, new.score[: 2 * width].max()
    order = np.argsort(new.cost[:count])
    # Of the beginnings that can go on in the same ways, only the cheapest stays.
    firsts = np.unique(new.fields[order, :_PARENT] @ _MIXERS, return_index=True)[1]
    kept = order[firsts[np.argsort(new.score[order[firsts]])[:width]]]
    return _Layer(new.fields[kept], new.cost[kept], new.score[kept])


@inner_kernel
def _outlook(guide: _Guide, visited: int, city: int, scratch: Floats) -> float:
    """Estimate what the remaining cities cost beyond their prices, from the chances of the roads left."""
    chances, cities, wanted, entering = guide.chances, len(guide.chances), scratch[0], scratch[1]
    for there in range(cities):
        wanted[there] = there == guide.base or not visited >> there & 1
        entering[there] = chances[city, there]
    likelihood, logarithm = 1.0, 0.0
    for here in range(cities):
        if not visited >> here & 1:
            leaving = _LEAST_CHANCE
            for there in range(cities):
                entering[there] += chances[here, there]
                leaving += chances[here, there] * wanted[there]
            likelihood *= leaving
    logarithm, likelihood = math.log(likelihood), 1.0
    for there in range(cities):
        likelihood *= entering[there] + _LEAST_CHANCE if wanted[there] else 1.0
    return -guide.softness * (logarithm + math.log(likelihood))


@entry_kernel
def _extend(
    guide: _Guide,
    layer: _Layer,
    legs_left: int,
    done: int,
    limit: float,
    new: _Layer,
    count: int,
    scratch: Floats,
) -> tuple[int, int]:
    """Add a leg to the beginnings from ``done`` on while there is room. Return ``done`` and ``count``."""
    cars, cities = guide.travel.shape[:2]
    while done < len(layer.cost) and count + cars * cities <= len(new.cost):
        old = layer.fields[done]
        visited, city, idle = old[_VISITED], old[_CITY], 0
        outlook = _outlook(guide, visited, city, scratch) if legs_left > 1 else 0.0
        if legs_left == 1:
            visited ^= 1 << guide.base
        if guide.every_car:
            for car in range(cars):
                idle += not old[_USED] >> car & 1
        for car in range(cars):
            cost, rented = layer.cost[done], old[_RENTED]
            if legs_left == idle if car == old[_CAR] else old[_USED] >> car & 1:
                continue
            if car != old[_CAR] and old[_CAR] >= 0:
                cost, rented = cost + guide.fee[old[_CAR], rented, city], city
            rest = outlook
            for drop in guide.by_fees[car, rented]:
                if drop == guide.base or not visited >> drop & 1:
                    rest += guide.fees_home[car, rented, drop]
                    break
            for there in guide.by_travel[car, city]:
                driven = cost + guide.travel[car, city, there]
                if driven + rest >= limit:
                    break
                if not visited >> there & 1:
                    fields = new.fields[count]
                    fields[_VISITED] = visited | 1 << there
                    fields[_USED] = 0 if guide.repeat else old[_USED] | 1 << car
                    fields[_CAR], fields[_CITY], fields[_RENTED], fields[_PARENT] = car, there, rented, done
                    new.cost[count], new.score[count] = driven, driven + rest
                    count += 1
        done += 1
    return done, count


def _tour(layers: list[Ints], place: int, backwards: bool) -> tuple[Ints, Ints]:
    """From the last leg to the first, each with the city that it leads to."""
    legs = []
    for layer in reversed(layers):
        *leg, place = layer[place]
        legs.append(leg)
    cities, cars = np.array(legs, np.int64).T
    return (cities, cars) if backwards else (np.roll(cities[::-1], 1), cars[::-1])

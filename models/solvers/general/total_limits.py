"""What a user's limits on running totals imply. Every solution obeys these rules, but the LP does not."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from cars_mip.instances.rules.side_rows import Variable
from cars_mip.models.pyomo.exact import Number, exact, simplified
from cars_mip.models.pyomo.linear import Linear, Rule, Terms
from cars_mip.models.pyomo.totals import Entry, built
from cars_mip.models.reading.additions import Reading
from cars_mip.models.solvers.general.ranges import Ranges, halves

#: Car, origin and destination.
Road = tuple[int, ...]


def implied_rules(reading: Reading, ranges: Ranges) -> Iterator[Rule]:
    for flow, keys in reading.flows:
        yield from _from_flow(reading, ranges, flow, keys)


def _from_flow(reading: Reading, ranges: Ranges, flow: Any, keys: dict[Entry, Variable]) -> Iterator[Rule]:
    """A limit on the total at a city holds for each road into it, and for each rental that ends there."""
    roads, given = list(map(tuple, np.argwhere(reading.instance.road_open).tolist())), built(flow).amounts
    amounts = {road: exact(float(given[road])) for road in roads}
    # For each city and each origin, the terms of the total that arrives from there.
    arriving: dict[int, dict[int, Terms]] = defaultdict(lambda: defaultdict(dict))
    for car, i, j in roads:
        arriving[j][i]["drive", (car, i, j)] = amounts[car, i, j]
    cities = {key: index[1] for (name, index), key in keys.items() if name == "carried"}
    for (name, index), key in keys.items():
        if name == "carried":
            arriving[index[1]][index[0]][key] = 1

    # For each city and sign, the least limit on sign * total.
    limits: dict[tuple[int, int], Number] = {}
    for _, terms, most in (half for rule in reading.rules if not rule.defining for half in halves(rule)):
        mentioned = [key for key in terms if key in cities]
        if len({cities[key] for key in mentioned}) != 1:
            continue
        city, factor, rest = cities[mentioned[0]], terms[mentioned[0]], dict(terms)
        for part in arriving[city].values():
            rest |= {key: rest.get(key, 0) - factor * value for key, value in part.items()}
        if (least := ranges.least(Linear({key: value for key, value in rest.items() if value}))) is not None:
            sign = 1 if factor > 0 else -1
            limit = simplified(Fraction(most - least) / (sign * factor))
            limits[city, sign] = min(limit, limits.get((city, sign), limit))

    for (city, sign), limit in limits.items():
        if sign * limit <= 0:
            continue
        for part in arriving[city].values():
            terms = {key: sign * value for key, value in part.items()}
            terms |= {key: value - limit for key, value in terms.items() if key[0] == "drive"}
            yield Rule(flow.name, {key: value for key, value in terms.items() if value}, None, 0)
    ended = {city: key for (name, city), key in keys.items() if name == "ended"}
    if ended and any(sign > 0 for _, sign in limits):
        tops = {city: limits.get((city, 1), ranges.column(key).upper) for city, key in ended.items()}
        yield from _for_each_car(flow.name, reading, amounts, tops)
        for city, key in ended.items():
            if (top := limits.get((city, 1))) is not None:
                drops: Terms = {
                    ("drop", (car, city)): -top for car in range(reading.instance.num_cars) if top
                }
                yield Rule(flow.name, {key: 1, **drops}, None, 0)


def _for_each_car(
    name: str, reading: Reading, amounts: dict[Road, Number], tops: dict[int, Number | None]
) -> Iterator[Rule]:
    """The amounts of a rental add up to at most the limit, in ``tops``, of the city where it ends."""
    limits = {city: top for city, top in tops.items() if top is not None}
    if len(limits) < len(tops):
        return
    for car in range(reading.instance.num_cars):
        terms: Terms = {("drive", road): it for road, it in amounts.items() if road[0] == car and it}
        most: dict[int, Number] = defaultdict(int)
        for (_, road), amount in terms.items():
            most[road[2]] = max(most[road[2]], amount)
        # A rule that no tour breaks would only slow the guide down.
        if sum(most.values()) > min(limits.values()):
            yield Rule(name, terms | {("drop", (car, v)): -top for v, top in limits.items() if top}, None, 0)

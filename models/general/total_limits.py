"""What a user's limits on running totals imply. Every solution obeys these rules, but the LP does not."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from cars_mip.instances.side_rows import Variable
from cars_mip.models.general.ranges import Ranges, halves
from cars_mip.models.pyomo.exact import Number, exact, simplified
from cars_mip.models.pyomo.linear import NEW, Linear, Rule, Terms
from cars_mip.models.pyomo.totals import Entry, amounts_of
from cars_mip.models.reading.additions import Reading

#: Car, origin and destination.
Road = tuple[int, ...]


def implied_rules(reading: Reading, ranges: Ranges) -> Iterator[Rule]:
    for flow, keys in reading.flows:
        yield from _from_flow(reading, ranges, flow, keys)
    yield from _from_big_ms(reading, ranges)


def _from_flow(reading: Reading, ranges: Ranges, flow: Any, keys: dict[Entry, Variable]) -> Iterator[Rule]:
    """A limit on the total at a city holds for each road into it, and for each rental that ends there."""
    roads, given = _roads(reading), amounts_of(flow)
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
        for part in arriving[city].values() if sign * limit > 0 else ():
            terms = {key: sign * value - limit * (key[0] == "drive") for key, value in part.items()}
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


def _from_big_ms(reading: Reading, ranges: Ranges) -> Iterator[Rule]:
    """The same for a total of the user's own, as Miller, Tucker and Zemlin write it.

    That is a variable u for each city, with rules such as ``u[j] >= u[i] + amount - M * (1 - leg[i, j])``.
    """
    instance = reading.instance
    members = {key: new.variable for key, new in zip(reading.new_columns, reading.new, strict=True)}
    # For each u and each road to j: the least u[j], and the least u[j] - u[i] if the car is kept in i.
    first: dict[str, dict[Road, Number]] = defaultdict(dict)
    later: dict[str, dict[Road, Number]] = defaultdict(dict)
    heads: dict[str, dict[int, Variable]] = defaultdict(dict)
    names: dict[int, str] = {}
    for _, terms, most in (half for rule in reading.rules if not rule.defining for half in halves(rule)):
        new = sorted((key for key in terms if key[0] == NEW), key=terms.__getitem__)
        if not new or len(arcs := {index[1:] for name, index in terms if name == "drive"}) != 1:
            continue
        [(i, j)], head, total = arcs, new[0], members[new[0]].parent_component()
        if terms[head] > 0 or members[head].index() != j:
            continue
        name = names.get(id(total)) or names.setdefault(id(total), total.name)
        heads[name][j] = head
        others = {key: value for key, value in terms.items() if key != head and key[0] != "drive"}
        cases = [(first[name], others)]
        if i in total and members[new[-1]] is total[i] and terms[new[-1]] == -terms[head]:
            kept = {key: it for key, it in others.items() if key != new[-1] and not _changes_car(key, i)}
            cases.append((later[name], kept))
        for gains, rest in cases:
            if (least := ranges.least(Linear(rest, -most))) is not None:
                for car in range(instance.num_cars):
                    gain = least + terms.get(("drive", (car, i, j)), 0)
                    gain = gain if terms[head] == -1 else Fraction(gain) / -terms[head]
                    gains[car, i, j] = max(gain, gains.get((car, i, j), gain))

    for name, keys in heads.items():
        amounts: dict[Road, Number | None] = {}
        for road in _roads(reading) if len(keys) == instance.num_cities else ():
            starts = [first[name].get(road), ranges.column(keys[road[2]]).lower]
            start = max((it for it in starts if it is not None), default=None)
            rise = start if road[1] == instance.base else later[name].get(road)
            amounts[road] = None if start is None or rise is None else min(start, rise)
        yield from _for_each_car(
            name, reading, amounts, {v: ranges.column(it).upper for v, it in keys.items()}
        )


def _for_each_car(
    name: str, reading: Reading, amounts: Mapping[Road, Number | None], tops: dict[int, Number | None]
) -> Iterator[Rule]:
    """The amounts of a rental add up to at most the top at its drop. ``None`` is not known."""
    limits = {city: top for city, top in tops.items() if top is not None}
    for car in range(reading.instance.num_cars) if limits == tops else ():
        own = {road: amount for road, amount in amounts.items() if road[0] == car}
        terms: Terms = {("drive", road): amount for road, amount in own.items() if amount}
        most: dict[int, Number] = defaultdict(int)
        for (_, road), amount in terms.items():
            most[road[2]] = max(most[road[2]], amount)
        # A rule that no tour breaks would only slow the guide down.
        if None not in own.values() and sum(most.values()) > min(limits.values()):
            yield Rule(name, terms | {("drop", (car, v)): -top for v, top in limits.items() if top}, None, 0)


def _changes_car(variable: Variable, city: int) -> bool:
    return variable[0] in ("rent", "drop", "switch") and variable[1][-1] == city


def _roads(reading: Reading) -> list[Road]:
    return list(map(tuple, np.argwhere(reading.instance.road_open).tolist()))

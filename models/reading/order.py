"""What a model's rules on ``position`` say about the order of the cities."""

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.instance import skippable
from cars_mip.instances.rules.precedences import Precedence, closure
from cars_mip.instances.rules.quota import Quota
from cars_mip.models.pyomo.linear import Rule


class Distance(NamedTuple):
    """A rule that says ``least <= position[second] - position[first] <= most``. ``first`` may be the base."""

    name: str
    first: int
    second: int
    least: float
    most: float


def distance_in(rule: Rule, instance: Instance) -> Distance | None:
    """A position is n less the skips and the flow into its city. Both cities must be on every tour."""
    if any(name not in ("flow", "skip") for name, _ in rule.terms):
        return None
    groups = Counter((index[1], value) for (name, index), value in rule.terms.items() if name == "flow")
    skips = {index[0]: value for (name, index), value in rule.terms.items() if name == "skip"}
    if len(groups) not in (1, 2) or any(
        count != instance.road_open[:, :, v].any(axis=0).sum() for (v, _), count in groups.items()
    ):
        return None
    (first, factor), *others = groups
    limits = [None if limit is None else Fraction(limit) / factor for limit in (rule.lower, rule.upper)]
    least, most = limits if factor > 0 else limits[::-1]
    low, high = (
        -math.inf if least is None else math.ceil(least),
        math.inf if most is None else math.floor(most),
    )
    n = instance.num_cities
    if skippable(instance)[[city for city, _ in groups]].any():
        return None
    if not others:
        inner = set(range(n)) - {instance.base} if instance.rules.get(Quota) else ()
        is_position = skips == dict.fromkeys(inner, factor)
        return Distance(rule.name, instance.base, first, n - high, n - low) if is_position else None
    [(second, opposite)] = others
    if opposite != -factor or skips:
        return None
    return Distance(rule.name, first, second, low, high)


def precedences_in(distance: Distance, instance: Instance) -> tuple[list[Precedence], bool]:
    """The precedences that it implies, and whether it says no more than these."""
    name, first, second, least, most = distance
    farthest = instance.num_cities - 2
    if first == instance.base:
        return [], least <= 1 and most > farthest
    # Two cities never share a position.
    found = []
    if least >= 0:
        found.append(Precedence(name, first, second))
    if most <= 0:
        found.append(Precedence(name, second, first))
    return found, (least <= -farthest or 0 <= least <= 1) and (most >= farthest or -1 <= most <= 0)


def plainly_clash(distances: Iterable[Distance], instance: Instance) -> bool:
    """Whether no order of the cities fits, as far as the earliest and latest position of each can tell."""
    n, base, distances = instance.num_cities, instance.base, list(distances)
    precedes = closure((it for distance in distances for it in precedences_in(distance, instance)[0]), n)
    if precedes.diagonal().any():
        return True
    earliest, latest = 1.0 + precedes.sum(axis=0), n - 1.0 - precedes.sum(axis=1)
    earliest[base] = latest[base] = 0
    for _ in range(n):
        before = earliest.sum() - latest.sum()
        for _, first, second, least, most in distances:
            least, most = (1 if least == 0 else least), (-1 if most == 0 else most)
            for one, other, low, high in ((first, second, least, most), (second, first, -most, -least)):
                earliest[other] = max(earliest[other], earliest[one] + low)
                latest[other] = min(latest[other], latest[one] + high)
        if (earliest > latest).any():
            return True
        if earliest.sum() - latest.sum() == before:
            break
    # Hall's condition: no run of positions is wanted by more cities than it has.
    within = np.zeros((n, n), np.int64)
    np.add.at(within, (earliest.astype(np.int64), latest.astype(np.int64)), 1)
    within = within[::-1].cumsum(axis=0)[::-1].cumsum(axis=1)
    return bool((within > np.arange(1, n + 1) - np.arange(n)[:, None])[np.triu_indices(n)].any())

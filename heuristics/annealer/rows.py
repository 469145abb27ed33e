"""Linear rules as sparse rows, in a form that a kernel can judge for one tour after another."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.heuristics.annealer.costs import OWN_RULES
from cars_mip.heuristics.search.problem import Floats, Ints
from cars_mip.instances import Instance
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.instances.rules.side_rows import SideRows, Variable

#: What a row may speak of, with the axes of its index: cars (k), cities (n) or running totals (t).
#: Then come the helpers.
_AXES = {
    "drive": "knn",
    "rental": "knn",
    "rent": "kn",
    "drop": "kn",
    "visit": "kn",
    "used": "k",
    "switch": "kkn",
    "skip": "n",
    "flow": "nn",
    "position": "n",
    "total": "tnn",
}
DRIVE, RENTAL, RENT, DROP, VISIT, USED, SWITCH, SKIP, FLOW, POSITION, TOTAL, HELPER = range(12)
#: Rows of one name share a penalty weight. With more names than this, so do several names.
_GROUPS = 48
TOLERANCE = 1e-9


class Limit(NamedTuple):
    """The terms add up to at most ``most``."""

    name: str
    terms: Mapping[Variable, float]
    most: float


class Helper(NamedTuple):
    """A variable that the tour does not decide. It starts at 0, and is raised where a row needs that."""

    room: float
    integer: bool


class RunningTotal(NamedTuple):
    """``total[t, i, j]`` is its value on leaving i for j, and ``total[t, v, v]`` that at a drop in v."""

    #: As [car, from, to].
    amounts: Floats
    #: Whether each rental starts from 0.
    restarts: bool


class MoreRules(NamedTuple):
    """What a model has beyond its instance. The costs are in the instance's scaled units."""

    limits: Sequence[Limit] = ()
    helpers: Mapping[Variable, Helper] = {}
    costs: Mapping[Variable, float] = {}
    #: A lower bound on the sum of these costs.
    least_cost: float = 0.0
    totals: Sequence[RunningTotal] = ()


class Sparse(NamedTuple):
    """Line i has the entries from ``first[i]`` to ``first[i + 1]``."""

    first: Ints
    other: Ints
    value: Floats


class RuleRows(NamedTuple):
    """Row 0 has no limit, and sums the further costs."""

    #: By kind of variable: where its numbers begin, or -1 if no row has any.
    start: Ints
    #: By variable, its rows.
    entries: Sparse
    most: Floats
    group: Ints
    #: The rows that are violated while every variable is 0.
    needy: Ints
    #: By row, the helpers that relieve it, cheapest first. By helper, the rows that limit it alone.
    relief: Sparse
    caps: Sparse
    room: Floats
    integer: NDArray[np.bool_]
    least_cost: float
    #: The parts of each running total.
    amounts: Floats
    restarts: NDArray[np.bool_]


def can_judge(variable: Variable) -> bool:
    return variable[0] in _AXES


def limits_of(instance: Instance) -> list[Limit]:
    limits = [
        Limit(row.name, {key: -value for key, value in row.terms.items()}, -row.least)
        for row in instance.rules.each(SideRows)
    ]
    for name, before, after in instance.rules.each(Precedences):
        limits.append(
            Limit(f"{name} {before} {after}", {("position", (before,)): 1, ("position", (after,)): -1}, -1)
        )
    return limits


def rows_of(instance: Instance, more: MoreRules) -> RuleRows:
    sizes = {"k": instance.num_cars, "n": instance.num_cities, "t": len(more.totals)}
    limits = [Limit("", more.costs, math.inf), *limits_of(instance), *more.limits]
    named = {name for limit in limits for name, _ in limit.terms}
    start, first_helper = dict.fromkeys(_AXES, -1), 0
    for name, axes in _AXES.items():
        if name in named:
            start[name] = first_helper
            first_helper += math.prod(sizes[axis] for axis in axes)
    helpers = {key: place for place, key in enumerate(more.helpers)}
    numbers = {key: first_helper + place for key, place in helpers.items()}
    entries: list[tuple[int, int, float]] = []
    relief: list[tuple[int, int, float]] = []
    caps: list[tuple[int, int, float]] = []
    # Among equally cheap helpers, the one that strains the fewest other rows is raised first.
    strained = Counter(key for it in more.limits for key, value in it.terms.items() if value > 0)
    most, groups = [], dict[str, int]()
    for row, (name, terms, limit) in enumerate(limits):
        own = [key for key in terms if key in helpers] if helpers else []
        # A violation is counted in typical coefficients.
        magnitudes = sorted(abs(terms[key]) for key in own or terms)
        scale = (magnitudes[len(magnitudes) // 2] or 1) if row and terms else 1
        for key, value in terms.items():
            if key not in numbers:
                number = 0
                for axis, index in zip(_AXES[key[0]], key[1], strict=True):
                    number = number * sizes[axis] + index
                numbers[key] = start[key[0]] + number
            entries.append((numbers[key], row, value / scale))
        cheapest = sorted(
            (key for key in own if terms[key] < 0),
            key=lambda key: (more.costs.get(key, 0) / -terms[key], strained[key]),
        )
        relief += [(row, helpers[key], -terms[key] / scale) for key in cheapest]
        caps += [(helpers[key], row, terms[key] / scale) for key in own if len(own) == 1 and terms[key] > 0]
        most.append(limit / scale if abs(limit) < 1e300 else 1e300 if limit > 0 else -1e300)
        groups.setdefault(name, len(groups) % _GROUPS)
    return RuleRows(
        np.array([*start.values(), first_helper]),
        _sparse(entries, first_helper + len(helpers)),
        np.array(most).clip(-1e30),
        OWN_RULES + np.array([groups[limit.name] for limit in limits]),
        np.flatnonzero(np.array(most) < -TOLERANCE),
        _sparse(relief, len(limits)),
        _sparse(caps, len(helpers)),
        np.array([helper.room for helper in more.helpers.values()], np.float64),
        np.array([helper.integer for helper in more.helpers.values()], np.bool_),
        float(more.least_cost),
        np.array([it.amounts for it in more.totals], np.float64).reshape(-1, *instance.scaled_travel.shape),
        np.array([it.restarts for it in more.totals], np.bool_),
    )


def _sparse(entries: list[tuple[int, int, float]], lines: int) -> Sparse:
    line, index, value = np.array(entries, np.float64).reshape(-1, 3).T
    order = np.argsort(line, kind="stable")
    first = np.append(0, np.bincount(line.astype(np.int64), minlength=lines).cumsum())
    return Sparse(first.astype(np.int64), index[order].astype(np.int64), value[order])

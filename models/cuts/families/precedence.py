"""Precedence cuts: the tour leaves or enters a set of cities by a road that the order allows.

They are the predecessor, successor and predecessor-successor inequalities of Balas, Fischetti and Pulleyblank
(1995). docs/internals/proofs.md has their argument.
"""

from typing import Any

import numpy as np

from cars_mip.instances.rules.precedences import Precedences, closure
from cars_mip.models.arrays import Entries, Indices, Mask, Values
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import MIN_VIOLATION, Point
from cars_mip.models.cuts.family import Family, Round, Stage
from cars_mip.models.cuts.flow import Network, network, push, reset
from cars_mip.models.cuts.restatement import ModelRow
from cars_mip.models.cuts.statement import members_of, stated
from cars_mip.models.cuts.table import WITNESS, Cut, Json, field, sets_of
from cars_mip.runtime.jit import kernel

#: A cut's witness says which road it is about: the one after the set's last city, the one to its first, or
#: none at all. From 0 on, it is ``a * cities + b`` for a road on the way from a to b.
_LAST, _FIRST, _IMPOSSIBLE = -1, -2, -3
_ROLES = {_LAST: "last", _FIRST: "first", _IMPOSSIBLE: "impossible"}
_WITNESSES = {role: witness for witness, role in _ROLES.items()}
_MOST_CUTS = 60


def _impossible(precedes: Mask, base: int) -> Mask:
    """The roads that lead backwards, or past a city that must lie between their ends."""
    roads: Mask = precedes.T | (precedes.astype(np.float32) @ precedes > 0)
    roads[base], roads[:, base] = precedes.any(axis=0), precedes.any(axis=1)
    roads[precedes.diagonal()] = True
    return roads


def _uncounted(precedes: Mask, base: int, inside: Mask, witness: int) -> Mask:
    """The roads across the border that cannot be the one that the cut is about."""
    if witness == _IMPOSSIBLE:
        return _impossible(precedes, base)
    avoided: Any
    if witness == _LAST:
        avoided = precedes[:, inside].any(axis=1)
    elif witness == _FIRST:
        avoided, inside = precedes[inside].any(axis=0), ~inside
    else:
        a, b = divmod(witness, len(precedes))
        avoided = precedes[:, a] | precedes[b] | (np.arange(len(precedes)) == base)
    return np.asarray(np.outer(inside, ~inside) & (avoided[:, None] | avoided))


def _cut(form: Formulation, inside: Mask, witness: int) -> Cut:
    assert form.precedes is not None
    roads = _uncounted(form.precedes, form.layout.base, inside, witness)
    columns = np.flatnonzero(form.exists[: form.layout.rentals].reshape(-1, *roads.shape) & roads)
    if witness == _IMPOSSIBLE:
        return PRECEDENCE.cut(form, witness, 0, columns, -1)
    terms = Entries(0 * columns, columns, np.full(len(columns), -2))
    return PRECEDENCE.cuts(form, np.array([witness]), 2, np.tile(inside, (1, len(form.cars))), terms)[0]


def _describe(form: Formulation, cut: Cut) -> Json:
    witness = field(cut, WITNESS)
    road = {"road": _ROLES.get(witness) or list(divmod(witness, form.cities))}
    return road if witness == _IMPOSSIBLE else road | {"set": stated(sets_of(form, cut)[0][: form.cities])}


def _read(statement: Json, cities: int) -> tuple[Mask, int]:
    road = statement["road"]
    witness = road[0] * cities + road[1] if isinstance(road, list) else _WITNESSES[road]
    return members_of(statement["set"], cities) if "set" in statement else np.zeros(cities, bool), witness


def _restate(row: ModelRow, statement: Json) -> int:
    instance = row.instance
    inside, witness = _read(statement, instance.num_cities)
    precedes = closure(instance.rules.each(Precedences), instance.num_cities)
    roads = np.argwhere(_uncounted(precedes, instance.base, inside, witness)).tolist()
    for car in row.cars:
        row.add_drives(car, inside)
        row.add("drive", ((car, *road) for road in roads), -2)
    return 0 if witness == _IMPOSSIBLE else 2


def _separate(point: Point, _: Round) -> list[Cut]:
    """One maximum flow for each precedence, and for each city and each road of the point that has any."""
    form, roads = point.form, point.roads(directed=True)
    n, base, precedes = form.cities, form.layout.base, form.precedes
    assert precedes is not None
    inner = (roads.tail != base) & (roads.head != base)
    ends = np.column_stack([np.append(np.arange(n), end[inner]) for end in (roads.tail, roads.head)])
    pairs = np.argwhere(precedes & ~_impossible(precedes, base))
    between = precedes.T[pairs[:, 0]] | precedes[pairs[:, 1]] | (np.arange(n) == base)
    found: dict[tuple[bytes, int], tuple[float, Mask]] = {}
    for witness in (_LAST, _FIRST, 0):
        backwards = witness == _FIRST  # A set's first city is its last one in the reverse tour.
        order = precedes if backwards else precedes.T
        if witness < 0:
            avoided = order[ends[:, 0]] | order[ends[:, 1]]
            sources, avoided = ends[avoided.any(axis=1)], avoided[avoided.any(axis=1)]
            sinks, witnesses = np.full(len(sources), base), np.full(len(sources), witness)
        else:
            sources, sinks, avoided, witnesses = pairs[:, [0, 0]], pairs[:, 1], between, pairs @ [n, 1]
        graph = network(n, roads.tail, roads.head, roads.value)
        graph.capacity[graph.arcs_of[:, int(not backwards)]] = 0
        sides, short = np.zeros((len(sinks), n), bool), np.zeros(len(sinks))
        _cut_off_sources(graph, sources.copy(), sinks.copy(), avoided.copy(), sides, short)
        for task in np.flatnonzero(short > MIN_VIOLATION).tolist():
            found[sides[task].tobytes(), int(witnesses[task])] = short[task], sides[task]
    best = sorted(found, key=lambda key: (-round(found[key][0], 2), found[key][1].sum()))[:_MOST_CUTS]
    return [_cut(form, found[key][1], key[1]) for key in best]


@kernel
def _cut_off_sources(
    graph: Network, sources: Indices, sinks: Indices, avoided: Mask, sides: Mask, short: Values
) -> None:
    """For each task: how far the flow from its two sources falls short of 1, and the side that traps it."""
    for task in range(len(sinks)):
        reset(graph)
        for city in range(sides.shape[1]):
            if avoided[task, city]:
                for arc in range(graph.first[city], graph.first[city + 1]):
                    graph.residual[arc] = graph.residual[graph.opposite[arc]] = 0.0
        first, second = sources[task, 0], sources[task, 1]
        graph.excess[first] = graph.excess[second] = 2.0
        short[task] = push(graph, sinks[task], 0.0) - (1.0 if first == second else 3.0)
        for city in range(sides.shape[1]):
            sides[task, city] = graph.reached[city]


PRECEDENCE = Family(
    name="precedence",
    separators={Stage.AVERAGED: _separate},
    applies=lambda form: form.precedes is not None,
    fixing=lambda form: [_cut(form, np.zeros(form.cities, bool), _IMPOSSIBLE)],
    needed=True,
    describe=_describe,
    rebuild=lambda form, statement: _cut(form, *_read(statement, form.cities)),
    restate=_restate,
    crossing=(1, 0, 0),
)

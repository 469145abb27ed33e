"""Loop cuts: a car's drives and its rentals, taken as undirected edges, form cycles.

Without them the LP drives a path half forwards and half backwards, and pays no fee for its length. With z the
edges, y the car's visits, u its use and S any set of cities, they come in two shapes:

    odd:   z(δ(S)) - 2 z(T) + (|T| - 1) u >= 0, for an odd set T of edges across S. With one edge, it is a
    bridge cut.
    span:  z(δ(S)) - 2 (y(i) + y(j) - u) >= 0, for i in S and j outside. It does not hold under ``repeat``.

docs/internals/proofs.md has their argument.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cars_mip.instances.rules.quota import Quota
from cars_mip.models.arrays import Entries, Indices, Mask, Values
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import Arcs, Point
from cars_mip.models.cuts.family import Family, Round, Stage
from cars_mip.models.cuts.flow import small_cuts
from cars_mip.models.cuts.restatement import ModelRow
from cars_mip.models.cuts.statement import members_of, stated
from cars_mip.models.cuts.table import WITNESS, Cut, Json, field, sets_of, terms_of
from cars_mip.runtime.jit import kernel

_KINDS = ("drive", "rental")
#: For each car and shape, in one round.
_MOST_CUTS = 12
_LEAST_VIOLATION = 0.01


class _Loop(NamedTuple):
    car: int
    inside: Mask
    #: An odd cut's edges, each as the column of one of its two directions. A span cut has none.
    edges: Sequence[int]
    #: A span cut's city inside, and its city outside.
    cities: Sequence[int] = (0, 0)


def _cuts(form: Formulation, loops: list[_Loop]) -> list[Cut]:
    n, cars, layout = form.cities, len(form.cars), form.layout
    sets = np.zeros((len(loops), cars, n), bool)
    terms: list[tuple[int, int, int]] = []
    witnesses, rhs = [], []
    for row, (car, inside, edges, (i, j)) in enumerate(loops):
        sets[row, car], uses = inside, len(edges) - 1 if edges else 2
        columns = {it for edge in edges for it in (edge, edge + (edge % n - edge // n % n) * (n - 1))}
        if not edges:
            stops = form.stops_at(np.array([i, j]))
            columns |= {*stops[:, car, :].ravel().tolist(), *stops[:, :, car].ravel().tolist()}
        terms += [(row, column, -2) for column in sorted(columns) if form.exists[column]]
        if uses and layout.skips > layout.unused:
            terms.append((row, layout.unused + car, -uses))
        witnesses.append((car * n + i) * n + j)
        rhs.append(-uses)
    entries = Entries(*np.array(terms, np.int64).reshape(-1, 3).T)
    return LOOP.cuts(form, np.array(witnesses), np.array(rhs), sets.reshape(len(loops), form.nodes), entries)


def _describe(form: Formulation, cut: Cut) -> Json:
    n, columns = form.cities, terms_of(cut)[0]
    node, j = divmod(field(cut, WITNESS), n)
    car, i = divmod(node, n)
    statement = {"car": car, "set": stated(sets_of(form, cut)[0][car * n : (car + 1) * n])}
    if i != j:
        return statement | {"cities": [i, j]}
    kind, tail, head = (part.tolist() for part in form.ends(columns[columns < form.layout.stops]))
    edges = {
        (_KINDS[of_kind], *sorted((one % n, other % n)))
        for of_kind, one, other in zip(kind, tail, head, strict=True)
    }
    return statement | {"edges": sorted(map(list, edges))}


def _rebuild(form: Formulation, statement: Json) -> Cut:
    n, car = form.cities, statement["car"]
    edges = [
        _KINDS.index(kind) * form.layout.rentals + (car * n + i) * n + j
        for kind, i, j in statement.get("edges", ())
    ]
    loop = _Loop(car, members_of(statement["set"], n), edges, statement.get("cities", (0, 0)))
    return _cuts(form, [loop])[0]


def _restate(row: ModelRow, statement: Json) -> int:
    """The cuts also hold for a car that drives alone: its drives are a cycle, and its rental is a loop."""
    car, inside = statement["car"], members_of(statement["set"], row.instance.num_cities)
    row.add_drives(car, inside)
    row.add_rentals(car, inside, 1)
    for kind, i, j in statement.get("edges", ()):
        row.add(kind, [(car, i, j), (car, j, i)], -2)
    row.add("visit", [(car, city) for city in statement.get("cities", ())], -2)
    row.add("used", [(car,)], len(statement["edges"]) - 1 if "edges" in statement else 2)
    # But on a trip to one city and back, it drives one edge twice.
    quota = row.instance.rules.get(Quota)
    if row.instance.num_cities == 2 or (quota is not None and quota.met_by_two_cities):
        row.add_alone([car], 2)
    return 0


def _separate(point: Point, this: Round) -> list[Cut]:
    form, n, loops = point.form, point.form.cities, list[_Loop]()
    driven = point.columns < form.layout.stops
    pairs, cities = np.divmod(point.columns[driven], n * n)
    ends = np.divmod(cities, n)
    edges, which = np.unique((pairs * n + np.minimum(*ends)) * n + np.maximum(*ends), return_inverse=True)
    values = np.bincount(which, point.x[driven]).astype(float)
    visits, rents = point.visit.reshape(-1, n), point.rent.reshape(-1, n).sum(axis=1)
    for car, visit in enumerate(visits):
        use = rents[car] if form.once else 1.0
        mine = edges // (n * n) % len(visits) == car
        if rents[car] < _LEAST_VIOLATION or this.stopped():
            continue
        own, z = edges[mine], values[mine]
        tail, head = own // n % n, own % n
        graphs = (Arcs(tail, head, capacity / use) for capacity in (z / 2, np.minimum(z, use - z)))
        sets = np.concatenate([small_cuts(n, graph, point.least_violation / use) for graph in graphs])
        odd, span = np.zeros((2, len(sets)))
        teeth, pins = np.zeros((len(sets), len(own)), bool), np.zeros((len(sets), 2), np.int64)
        _best_cuts(Arcs(tail, head, z), visit, use, sets, odd, teeth, span, pins)
        for row in _most_violated(odd):
            loops.append(_Loop(car, sets[row], own[teeth[row]].tolist()))
        if form.once:  # Span cuts do not hold if a car may be rented again.
            for row in _most_violated(span):
                loops.append(_Loop(car, sets[row], (), pins[row].tolist()))
    return _cuts(form, loops)


def _most_violated(violations: Values) -> list[int]:
    order = np.argsort(-violations, kind="stable")[:_MOST_CUTS]
    return list(order[violations[order] > _LEAST_VIOLATION].tolist())


@kernel
def _best_cuts(
    edges: Arcs, visit: Values, use: float, sets: Mask, odd: Values, teeth: Mask, span: Values, pins: Indices
) -> None:
    """For each set: the violation of its best odd cut with that cut's edges, and likewise for a span cut."""
    tail, head, value = edges
    for row in range(len(sets)):
        inside = sets[row]
        border, slack, count, nearest, flip = 0.0, 0.0, 0, -1, np.inf
        for edge in range(len(tail)):
            if inside[tail[edge]] != inside[head[edge]]:
                teeth[row, edge] = 2 * value[edge] > use
                border, slack = border + value[edge], slack + min(value[edge], use - value[edge])
                count += teeth[row, edge]
                if abs(use - 2 * value[edge]) < flip:
                    nearest, flip = edge, abs(use - 2 * value[edge])
        if count % 2 == 1:
            odd[row] = use - slack
        elif nearest >= 0:
            odd[row], teeth[row, nearest] = use - slack - flip, not teeth[row, nearest]
        # The first pin is inside and the second outside, also where the car visits nothing there.
        pins[row, 0] = pins[row, 1] = -1
        for city in range(len(inside)):
            side = 0 if inside[city] else 1
            if pins[row, side] < 0 or visit[city] > visit[pins[row, side]]:
                pins[row, side] = city
        if min(pins[row, 0], pins[row, 1]) >= 0:
            span[row] = 2 * (visit[pins[row, 0]] + visit[pins[row, 1]] - use) - border


LOOP = Family(
    name="loop",
    separators={Stage.AVERAGED: _separate},
    applies=lambda form: form.fee_split is None,
    needed=False,
    describe=_describe,
    rebuild=_rebuild,
    restate=_restate,
    crossing=(1, 1, 0),
)

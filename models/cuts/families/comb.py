"""Comb cuts on the drives of all cars together.

Shrinking a set that the point enters exactly once keeps every degree at 2, and a blossom of the shrunk
graph is a comb of the cities. Blossoms are separated exactly, on a Gomory-Hu tree (Letchford, Reinelt
and Theis, 2008).

Under a quota each tooth has two *pins*, a city in the handle and one outside. A skipped pin counts 2.
"""

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.arrays import Entries, Indices, Mask, Values
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import MIN_VIOLATION, Arcs, Point
from cars_mip.models.cuts.family import Family, Stage
from cars_mip.models.cuts.flow import components, small_cuts
from cars_mip.models.cuts.restatement import ModelRow
from cars_mip.models.cuts.statement import members_of, stated
from cars_mip.models.cuts.table import NO_TERMS, Cut, Json, sets_of, terms_of
from cars_mip.runtime.jit import kernel

#: Blossoms are sought in so many graphs, each shrunk from the one before.
_LEVELS = 4
#: The chance that shrinking spares one edge of a path.
_SPARED = 0.6
_MAX_TEETH = 127

#: As [comb, vertex]. The lowest bit puts the vertex in the handle, and the others number its tooth.
Labels = NDArray[np.uint8]


def _describe(form: Formulation, cut: Cut) -> Json:
    handle, *teeth = (members[: form.cities] for members in sets_of(form, cut))
    statement = {"set": stated(handle), "teeth": [np.flatnonzero(tooth).tolist() for tooth in teeth]}
    return statement | ({"pins": (terms_of(cut)[0] - form.layout.skips).tolist()} if form.quota else {})


def _rebuild(form: Formulation, statement: Json) -> Cut:
    teeth = np.array([len(statement["teeth"])])
    sets = np.zeros((teeth[0] + 1, form.cities), bool)
    sets[0] = members_of(statement["set"], form.cities)
    for tooth, cities in zip(sets[1:], statement["teeth"], strict=True):
        tooth[cities] = True
    return _combs(form, teeth, sets, np.array(statement["pins"]) if form.quota else None)[0]


def _combs(form: Formulation, teeth: Indices, sets: Mask, pins: Indices | None) -> list[Cut]:
    """``sets`` has the cities of each comb's handle and then of its teeth, which ``teeth`` counts."""
    terms = NO_TERMS
    if pins is not None:
        comb = np.arange(len(teeth)).repeat(2 * teeth)
        terms = Entries(comb, form.layout.skips + pins, np.full(len(pins), 2))
    return COMB.cuts(form, teeth, 3 * teeth + 1, np.tile(sets, len(form.cars)), terms, teeth + 1)


def separate_combs(point: Point, rng: np.random.Generator) -> list[Cut]:
    """Violated combs, from the graph as it is and after a few rounds of random shrinking."""
    n = point.form.cities
    edges = point.roads(directed=False)
    vertex_of = np.arange(n)
    found = [np.zeros((0, n), np.uint8)]
    for _ in range(_LEVELS):
        found.append(_blossoms(int(vertex_of.max()) + 1, edges, point.least_violation)[:, vertex_of])
        merged, edges = _shrink(int(vertex_of.max()) + 1, edges, point.tolerance, rng)
        if merged.max() == vertex_of.max() or merged.max() < 5:
            break
        vertex_of = merged[vertex_of]
    labels = np.concatenate(found)
    teeth = labels.max(axis=1).astype(np.int64) >> 1
    comb = np.arange(len(labels)).repeat(teeth + 1)
    tooth = (np.arange(len(comb)) - np.searchsorted(comb, comb)).astype(np.uint8)[:, None]
    sets = np.where(tooth > 0, labels[comb] >> 1 == tooth, labels[comb] & 1 == 1)
    pins = None
    if point.form.quota:
        is_tooth = tooth[:, 0] > 0
        handle = labels[comb[is_tooth]] & 1 == 1
        sides = sets[is_tooth, None] & np.stack((handle, ~handle), axis=1)
        pins = np.where(sides, point.skip, np.inf).argmin(axis=2).ravel()
    return _combs(point.form, teeth, sets, pins)


def _shrink(vertices: int, edges: Arcs, tolerance: float, rng: np.random.Generator) -> tuple[Indices, Arcs]:
    """Contract the edges at 1, but in most paths of them spare one, which can then be a tooth."""
    tail, head, value = edges
    at_one = rng.permutation(np.flatnonzero(value > 1 - tolerance))
    path = components(vertices, tail[at_one], head[at_one])[tail[at_one]]
    spared = np.unique(path, return_index=True)[1]
    at_one = np.delete(at_one, spared[rng.random(len(spared)) < _SPARED])
    leaders, merged = np.unique(components(vertices, tail[at_one], head[at_one]), return_inverse=True)
    between = Arcs(merged[tail], merged[head], value).only(merged[tail] != merged[head])
    return merged, between.merged(len(leaders), directed=False)


def _blossoms(vertices: int, edges: Arcs, margin: float) -> Labels:
    """The labels of the violated blossoms."""
    tail, head, value = edges
    handles = small_cuts(vertices, Arcs(tail, head, np.minimum(value, 1 - value)), margin)
    labels = np.zeros(handles.shape, np.uint8)
    _add_teeth(tail, head, value, handles, labels)
    return labels[labels.any(axis=1)]


@kernel
def _add_teeth(tail: Indices, head: Indices, value: Values, handles: Mask, labels: Labels) -> None:
    """Give each handle its best odd set of teeth. Labels stay 0 where that is no violated comb."""
    teeth = np.empty(len(tail), np.int64)
    touches = np.empty(labels.shape[1], np.int64)
    for row in range(len(labels)):
        handle = handles[row]
        for _ in range(3):
            count, slack, nearest, flip = 0, 0.0, -1, np.inf
            for edge in range(len(tail)):
                if handle[tail[edge]] != handle[head[edge]]:
                    slack += min(value[edge], 1 - value[edge])
                    if abs(1 - 2 * value[edge]) < flip:
                        nearest, flip = edge, abs(1 - 2 * value[edge])
            for edge in range(len(tail)):
                count += handle[tail[edge]] != handle[head[edge]] and value[edge] > 0.5
            if count % 2 == 1:
                nearest, flip = -1, 0.0
            if slack + flip > 1 - MIN_VIOLATION:
                break
            count = 0
            for vertex in range(len(touches)):
                touches[vertex] = 0
            for edge in range(len(tail)):
                if handle[tail[edge]] != handle[head[edge]] and (value[edge] > 0.5) != (edge == nearest):
                    teeth[count] = edge
                    count += 1
                    touches[tail[edge]] += 1
                    touches[head[edge]] += 1
            # Two teeth that meet in a vertex vanish when it changes sides, and the cut gets no weaker.
            disjoint = True
            for vertex in range(len(touches)):
                if touches[vertex] > 1:
                    handle[vertex], disjoint = not handle[vertex], False
            if disjoint:
                if 3 <= count <= _MAX_TEETH:
                    for vertex in range(len(touches)):
                        labels[row, vertex] = handle[vertex]
                    for tooth in range(count):
                        labels[row, tail[teeth[tooth]]] += 2 * tooth + 2
                        labels[row, head[teeth[tooth]]] += 2 * tooth + 2
                break


def _restate(row: ModelRow, statement: Json) -> int:
    n, teeth = row.instance.num_cities, statement["teeth"]
    for cities in (members_of(statement["set"], n), *(np.isin(range(n), tooth) for tooth in teeth)):
        for car in row.cars:
            row.add_drives(car, cities)
    row.add_skips(statement.get("pins", ()), 2)
    return 3 * len(teeth) + 1


COMB = Family(
    name="comb",
    separators={Stage.WHEN_SLOW: lambda point, this: separate_combs(point, this.rng)},
    needed=False,
    describe=_describe,
    rebuild=_rebuild,
    restate=_restate,
    crossing=(1, 0, 0),
)

"""Comb cuts on the drives of all cars together.

Shrinking a set that the point enters exactly once keeps every degree at 2, and a blossom of the shrunk
graph is a comb of the cities. Blossoms are separated exactly, on a Gomory-Hu tree (Letchford, Reinelt
and Theis, 2008).
"""

import numpy as np

from cars_mip.models.cuts.flow import Network, components, network, push, reset
from cars_mip.models.cuts.separation import MIN_VIOLATION, violated
from cars_mip.models.cuts.table import COMB, MAX_TEETH, Table, make_cuts
from cars_mip.models.formulation import Indices, Mask, Values
from cars_mip.models.point import TOLERANCE, Arcs, Point
from cars_mip.runtime.jit import kernel

_LEVELS, _MAX_COMBS, _SPARED = 4, 30, 0.6


def combs(point: Point, rng: np.random.Generator) -> Table:
    """Violated combs, from the graph as it is and after a few rounds of random shrinking."""
    n = point.form.cities
    edges = point.roads(directed=False)
    vertex_of = np.arange(n)
    found = [np.zeros((0, n), np.uint8)]
    for _ in range(_LEVELS):
        found.append(_blossoms(int(vertex_of.max()) + 1, edges)[:, vertex_of])
        merged, edges = _shrink(int(vertex_of.max()) + 1, edges, rng)
        if merged.max() == vertex_of.max() or merged.max() < 5:
            break
        vertex_of = merged[vertex_of]
    labels = np.concatenate(found)
    teeth = labels.max(axis=1).astype(np.int64) >> 1
    return violated(point, make_cuts(COMB, teeth, np.tile(labels, len(point.form.cars))))[:_MAX_COMBS]


def _shrink(vertices: int, edges: Arcs, rng: np.random.Generator) -> tuple[Indices, Arcs]:
    """Contract the whole edges, but in most paths of them spare one, which can then be a tooth."""
    tail, head, value = edges
    whole = rng.permutation(np.flatnonzero(value > 1 - TOLERANCE))
    path = components(vertices, tail[whole], head[whole])[tail[whole]]
    spared = np.unique(path, return_index=True)[1]
    whole = np.delete(whole, spared[rng.random(len(spared)) < _SPARED])
    leaders, merged = np.unique(components(vertices, tail[whole], head[whole]), return_inverse=True)
    low, high = np.minimum(merged[tail], merged[head]), np.maximum(merged[tail], merged[head])
    pair, which = np.unique((low * len(leaders) + high)[low != high], return_inverse=True)
    return merged, Arcs(
        pair // len(leaders), pair % len(leaders), np.bincount(which, value[low != high]).astype(float)
    )


def _blossoms(vertices: int, edges: Arcs) -> Table:
    """The labels of the violated blossoms."""
    tail, head, value = edges
    slack = np.minimum(value, 1 - value)
    open_ = slack > TOLERANCE
    piece = components(vertices, tail[open_], head[open_])
    handles = np.zeros((2 * vertices, vertices), bool)
    count = _tree_cuts(network(vertices, tail[open_], head[open_], slack[open_]), piece, handles)
    labels = np.zeros((count, vertices), np.uint8)
    _add_teeth(tail, head, value, handles, labels)
    return labels[labels.any(axis=1)]


@kernel
def _tree_cuts(graph: Network, piece: Indices, handles: Mask) -> int:
    """Each piece of the graph, and the minimum cuts within it by Gusfield's method, as candidate handles."""
    parent = np.empty(len(piece), np.int64)
    for vertex in range(len(piece)):
        parent[vertex] = piece[vertex]
    count = 0
    for vertex in range(len(piece)):
        if graph.first[vertex] == graph.first[vertex + 1]:
            continue
        reset(graph)
        graph.excess[vertex] = 1.0
        if piece[vertex] == vertex:
            for other in range(len(piece)):
                handles[count, other] = piece[other] == vertex
        elif push(graph, parent[vertex]) > MIN_VIOLATION:
            for other in range(len(piece)):
                handles[count, other] = graph.via[other] != -2
                if handles[count, other] and other > vertex and parent[other] == parent[vertex]:
                    parent[other] = vertex
        else:
            continue
        count += 1
    return count


@kernel
def _add_teeth(tail: Indices, head: Indices, value: Values, handles: Mask, labels: Table) -> None:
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
                if 3 <= count <= MAX_TEETH:
                    for vertex in range(len(touches)):
                        labels[row, vertex] = handle[vertex]
                    for tooth in range(count):
                        labels[row, tail[teeth[tooth]]] += 2 * tooth + 2
                        labels[row, head[teeth[tooth]]] += 2 * tooth + 2
                break

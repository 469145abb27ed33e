"""Minimum cuts in small undirected graphs with fractional capacities."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Mask, Places, Values, as_int64, grouped
from cars_mip.models.columns.point import TOLERANCE, Arcs
from cars_mip.runtime.jit import inner_kernel, kernel

_TINY = 1e-7
#: The capacities of a rough point are rounded to multiples of this.
_STEP = 1 / 128
#: The flows of thousands of witnesses take seconds, so a stop is heeded after every so many.
_AT_ONCE = 128

Stopped = Callable[[], bool]


def never() -> bool:
    return False


class Network(NamedTuple):
    """The arcs out of vertex v are those from ``first[v]`` to ``first[v + 1]``."""

    first: Places
    #: Each arc has an opposite one, and ``arcs_of[e]`` are those of edge e.
    opposite: Places
    arcs_of: Places
    target: Places
    capacity: Values
    residual: Values
    excess: Values
    #: After ``push``: the arc by which the last search reached each vertex; -1 at a source, -2 if it did not.
    via: Indices
    queue: Places


def network(vertices: int, tail: Indices, head: Indices, capacity: Values) -> Network:
    source = np.column_stack((tail, head)).ravel()
    target = np.column_stack((head, tail)).ravel().astype(np.int64)
    first, arcs = grouped(source, vertices)
    arcs_of = np.empty((len(tail), 2), np.uint32)
    arcs_of.ravel()[arcs] = np.arange(len(arcs))
    both, opposite = capacity[arcs // 2], arcs_of.ravel()[arcs ^ 1]
    state = both.copy(), np.zeros(vertices), np.empty(vertices, np.int64), np.empty(vertices + 1, np.uint32)
    return Network(first.astype(np.uint32), opposite, arcs_of, target[arcs].astype(np.uint32), both, *state)


def cut_off(
    vertices: int,
    root: int,
    edges: Arcs,
    witnesses: Indices,
    wanted: Indices,
    margin: float,
    stopped: Stopped = never,
) -> tuple[Indices, Mask]:
    """The wanted witnesses that the root cannot reach but for the margin, and the set that traps each.

    ``witnesses[e]`` lists the witnesses that edge e belongs to, padded with -1. A stop leaves some out.
    """
    sides = np.zeros((len(wanted), vertices), bool)
    graph = network(vertices, edges.tail, edges.head, _coarse(edges.value, margin))
    edge, role = np.nonzero(witnesses >= 0)
    start, order = grouped(witnesses[edge, role], 1 + max(witnesses.max(initial=0), wanted.max(initial=0)))
    edge = edge[order]
    for first in range(0, len(wanted), _AT_ONCE):
        if not stopped():
            part = slice(first, first + _AT_ONCE)
            _cut_off_witnesses(graph, root, start, edge, wanted[part], margin, sides[part])
    found = sides.any(axis=1)
    return wanted[found], sides[found]


def _coarse(capacity: Values, margin: float) -> Values:
    """Multiples of one step saturate together, so a flow needs fewer paths. Only a wide margin allows it."""
    return np.rint(capacity / _STEP) * _STEP if margin > _STEP else capacity


def small_cuts(vertices: int, edges: Arcs, margin: float) -> Mask:
    """As [set, vertex]: the components, and the cuts below ``1 - margin`` of a Gomory-Hu tree of each."""
    kept = edges.value > TOLERANCE
    tail, head, capacity = edges.tail[kept], edges.head[kept], edges.value[kept]
    sides = np.zeros((vertices, vertices), bool)
    graph = network(vertices, tail, head, capacity)
    return sides[: _tree_cuts(graph, components(vertices, tail, head), margin, sides)]


def with_loops(edges: Arcs, loops: Values) -> tuple[Arcs, Indices]:
    """Add a loop at each vertex, as its own witness."""
    vertex = np.arange(len(loops))
    witnesses = np.concatenate((np.full(len(edges.tail), -1), vertex))[:, None]
    tail, head = np.concatenate((edges.tail, vertex)), np.concatenate((edges.head, vertex))
    return Arcs(tail, head, np.concatenate((edges.value, loops))), witnesses


@inner_kernel
def reset(graph: Network) -> None:
    for arc in range(len(graph.capacity)):
        graph.residual[arc] = graph.capacity[arc]
    for vertex in range(len(graph.excess)):
        graph.excess[vertex] = 0.0


@inner_kernel
def push(graph: Network, sink: int, margin: float) -> float:
    """Send what vertices have in excess to the sink or to vertices in deficit, and return what is left.

    It stops once that is at most the margin. Otherwise ``via`` marks the side of a minimum cut that holds it.
    """
    first, opposite, _, target, _, residual, excess, via, queue = graph
    sources, size = as_int64(0), as_int64(0)
    for vertex in range(len(via)):
        via[vertex] = -2
        if excess[vertex] > _TINY and vertex != sink:
            queue[sources] = vertex
            sources += 1
    while True:
        for place in range(size):
            via[queue[place]] = -2
        size, left = 0, 0.0
        for place in range(sources):
            if excess[queue[place]] > _TINY:
                queue[size] = queue[place]
                via[queue[size]] = -1
                left += excess[queue[size]]
                size += 1
        if left <= margin:
            return left
        sources, done, end = size, 0, -1
        while done < size and end < 0:
            here = queue[np.uint64(done)]
            if here == sink or excess[here] < -_TINY:
                end = as_int64(here)
                break
            # Without a branch, which would be mispredicted half the time.
            for arc in range(first[here], first[here + 1]):
                there = target[arc]
                new = (via[there] == -2) & (residual[arc] > _TINY)
                via[there] += new * (as_int64(arc) + 2)
                queue[np.uint64(size)] = there
                size += new
            done += 1
        if end < 0:
            return left
        amount, vertex = np.inf if end == sink else -excess[end], end
        while via[vertex] >= 0:
            amount = min(amount, residual[via[vertex]])
            vertex = as_int64(target[opposite[via[vertex]]])
        amount = min(amount, excess[vertex])
        excess[vertex] -= amount
        excess[end] += amount
        while via[end] >= 0:
            residual[via[end]] -= amount
            residual[opposite[via[end]]] += amount
            end = as_int64(target[opposite[via[end]]])


@kernel
def _cut_off_witnesses(
    graph: Network, root: int, start: Indices, edges: Indices, wanted: Indices, margin: float, sides: Mask
) -> None:
    """For each wanted witness, cut its edges open and find what keeps their ends from the root.

    ``edges[start[w] : start[w + 1]]`` belong to witness w. A row of ``sides`` is filled in where the flow
    falls short by more than the margin. Each flow starts from the one before, which makes it short work
    when the witnesses are neighbours.
    """
    opened = np.empty(2 * len(edges), np.int64)
    for row in range(len(wanted)):
        count = 0
        for edge in edges[start[wanted[row]] : start[wanted[row] + 1]]:
            opened[count], opened[count + 1] = graph.arcs_of[edge, 0], graph.arcs_of[edge, 1]
            count += 2
        for place in range(count):
            # The vertex gains the edge's capacity as supply, and takes back the flow it sent along it.
            arc = opened[place]
            graph.excess[graph.target[graph.opposite[arc]]] += 2 * graph.capacity[arc] - graph.residual[arc]
            graph.residual[arc] = 0.0
        if push(graph, root, margin) > margin:
            for vertex in range(sides.shape[1]):
                sides[row, vertex] = graph.via[vertex] != -2
        for place in range(count):
            arc = opened[place]
            graph.excess[graph.target[graph.opposite[arc]]] -= graph.capacity[arc]
            graph.residual[arc] = graph.capacity[arc]


@kernel
def components(vertices: int, tail: Indices, head: Indices) -> Indices:
    """For each vertex, the lowest vertex that these edges connect it to."""
    leader = np.empty(vertices, np.int64)
    for vertex in range(vertices):
        leader[vertex] = vertex
    for edge in range(len(tail)):
        a, b = tail[edge], head[edge]
        while leader[a] != a:
            a = leader[a]
        while leader[b] != b:
            b = leader[b]
        leader[max(a, b)] = leader[tail[edge]] = leader[head[edge]] = min(a, b)
    for vertex in range(vertices):
        leader[vertex] = leader[leader[vertex]]
    return leader


@kernel
def _tree_cuts(graph: Network, piece: Indices, margin: float, sides: Mask) -> int:
    """Each piece of the graph, and the minimum cuts within it by Gusfield's method. Return their number.

    Only cuts below 1 matter. A vertex that none parts from its parent takes flow in that one's place.
    """
    parent, tied = np.empty(len(piece), np.int64), np.empty(len(piece), np.bool_)
    for vertex in range(len(piece)):
        parent[vertex], tied[vertex] = piece[vertex], False
    count = 0
    for vertex in range(len(piece)):
        if graph.first[vertex] == graph.first[vertex + 1]:
            continue
        reset(graph)
        graph.excess[vertex] = 1.0
        for other in range(vertex):
            graph.excess[other] -= tied[other] and parent[other] == parent[vertex]
        if piece[vertex] == vertex:
            for other in range(len(piece)):
                sides[count, other] = piece[other] == vertex
        elif push(graph, parent[vertex], margin) > margin:
            for other in range(len(piece)):
                sides[count, other] = graph.via[other] != -2
                if sides[count, other] and other > vertex and parent[other] == parent[vertex]:
                    parent[other] = vertex
        else:
            tied[vertex] = True
            continue
        count += 1
    return count

"""Minimum cuts in small undirected graphs with fractional capacities."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.arrays import Indices, Mask, Places, Values, grouped
from cars_mip.models.columns.point import TOLERANCE, Arcs
from cars_mip.runtime.jit import inline_kernel, inner_kernel, kernel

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
    #: After ``push``: 1 at the vertices that the last search has reached.
    reached: NDArray[np.uint8]
    #: Those vertices in the order of the search. By place in that order: the arc to it, and its tail's place.
    queue: Places
    via: Places
    before: Places


def network(vertices: int, tail: Indices, head: Indices, capacity: Values) -> Network:
    source = np.column_stack((tail, head)).ravel()
    target = np.column_stack((head, tail)).ravel().astype(np.int64)
    first, arcs = grouped(source, vertices)
    arcs_of = np.empty((len(tail), 2), np.uint32)
    arcs_of.ravel()[arcs] = np.arange(len(arcs))
    both, opposite = capacity[arcs // 2], arcs_of.ravel()[arcs ^ 1]
    queue, via, before = np.empty((3, vertices + 1), np.uint32)
    state = both.copy(), np.zeros(vertices), np.zeros(vertices, np.uint8), queue, via, before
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
    edges = edges._replace(value=_coarse(edges.value, margin))
    tail, head, capacity = edges.only(edges.value > TOLERANCE)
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

    It stops once that is at most the margin. Otherwise ``reached`` marks its side of a minimum cut.
    """
    first, _, _, target, _, residual, excess, reached, queue, via, before = graph
    zero, one = np.uint64(0), np.uint64(1)
    sources = zero
    for vertex in range(len(excess)):
        if excess[vertex] > _TINY and vertex != sink:
            queue[sources] = vertex
            sources += one
    while True:
        for vertex in range(len(reached)):
            reached[vertex] = 0
        size, left = zero, 0.0
        for place in range(sources):
            if excess[queue[place]] > _TINY:
                queue[size] = queue[place]
                reached[queue[size]] = 1
                left += excess[queue[size]]
                size += one
        if left <= margin:
            return left
        sources, done = size, zero
        while done < size:
            here = queue[done]
            if here == sink or excess[here] < -_TINY:
                break
            # Without a branch, which would be mispredicted half the time.
            for arc in range(first[here], first[here + np.uint32(1)]):
                there = target[arc]
                was_reached, is_open = reached[there], np.uint8(residual[arc] > _TINY)
                reached[there] = was_reached | is_open
                queue[size], via[size], before[size] = there, arc, done
                size += np.uint64(is_open > was_reached)
            done += one
        if done == size:
            return left
        _augment(graph, sources, done, np.inf if queue[done] == sink else -excess[queue[done]])


@inline_kernel
def _augment(graph: Network, sources: np.uint64, last: np.uint64, amount: float) -> None:
    """Send at most this amount along the search's path to the place ``last`` of its queue."""
    place = last
    while place >= sources:
        amount = min(amount, graph.residual[graph.via[place]])
        place = np.uint64(graph.before[place])
    amount = min(amount, graph.excess[graph.queue[place]])
    graph.excess[graph.queue[place]] -= amount
    graph.excess[graph.queue[last]] += amount
    place = last
    while place >= sources:
        graph.residual[graph.via[place]] -= amount
        graph.residual[graph.opposite[graph.via[place]]] += amount
        place = np.uint64(graph.before[place])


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
                sides[row, vertex] = graph.reached[vertex]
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
                sides[count, other] = graph.reached[other]
                if sides[count, other] and other > vertex and parent[other] == parent[vertex]:
                    parent[other] = vertex
        else:
            tied[vertex] = True
            continue
        count += 1
    return count

"""Minimum cuts in small undirected graphs with fractional capacities."""

from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Mask, Values, grouped
from cars_mip.models.point import MIN_VIOLATION, Arcs
from cars_mip.runtime.jit import inner_kernel, kernel

_TINY = 1e-7


class Network(NamedTuple):
    """Edge e is the arcs 2e and 2e + 1. Those out of vertex v are ``arcs[first[v]:first[v + 1]]``."""

    first: Indices
    arcs: Indices
    target: Indices
    capacity: Values
    residual: Values
    excess: Values
    #: After ``push``: the arc by which the last search reached each vertex; -1 at a source, -2 if it did not.
    via: Indices
    queue: Indices


def network(vertices: int, tail: Indices, head: Indices, capacity: Values) -> Network:
    source = np.column_stack((tail, head)).ravel()
    target = np.column_stack((head, tail)).ravel().astype(np.int64)
    first, arcs = grouped(source, vertices)
    both = np.repeat(capacity, 2)
    via, queue = np.empty((2, vertices), np.int64)
    return Network(first, arcs, target, both, both.copy(), np.zeros(vertices), via, queue)


def cut_off(
    vertices: int, root: int, edges: Arcs, witnesses: Indices, wanted: Indices
) -> tuple[Indices, Mask]:
    """The wanted witnesses that the root cannot reach in full, and the set that traps each."""
    sides = np.zeros((len(wanted), vertices), bool)
    graph = network(vertices, *edges)
    _cut_off_witnesses(graph, root, np.ascontiguousarray(witnesses), wanted, MIN_VIOLATION, sides)
    found = sides.any(axis=1)
    return wanted[found], sides[found]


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
def push(graph: Network, sink: int) -> float:
    """Send what vertices have in excess to the sink or to vertices in deficit, and return what is left.

    If that is anything, ``via`` marks the side of a minimum cut that holds it.
    """
    first, arcs, target, _, residual, excess, via, queue = graph
    sources, size = 0, 0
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
        sources, done, end = size, 0, -1
        while done < size and end < 0:
            for place in range(first[queue[done]], first[queue[done] + 1]):
                arc = arcs[place]
                vertex = target[arc]
                if via[vertex] == -2 and residual[arc] > _TINY:
                    via[vertex] = arc
                    queue[size] = vertex
                    size += 1
                    if vertex == sink or excess[vertex] < -_TINY:
                        end = vertex
            done += 1
        if end < 0:
            return left
        amount, vertex = np.inf if end == sink else -excess[end], end
        while via[vertex] >= 0:
            amount = min(amount, residual[via[vertex]])
            vertex = target[via[vertex] ^ 1]
        amount = min(amount, excess[vertex])
        excess[vertex] -= amount
        excess[end] += amount
        while via[end] >= 0:
            residual[via[end]] -= amount
            residual[via[end] ^ 1] += amount
            end = target[via[end] ^ 1]


@kernel
def _cut_off_witnesses(
    graph: Network, root: int, witnesses: Indices, wanted: Indices, margin: float, sides: Mask
) -> None:
    """For each wanted witness, cut its edges open and find what keeps their ends from the root.

    ``witnesses[e]`` lists the witnesses that edge e belongs to. A row of ``sides`` is filled in where the
    flow falls short by more than the margin. Each flow starts from the one before, which makes it short
    work when the witnesses are neighbours.
    """
    opened = np.empty(2 * len(witnesses), np.int64)
    for row in range(len(wanted)):
        count = 0
        for edge in range(len(witnesses)):
            for place in range(witnesses.shape[1]):
                if witnesses[edge, place] == wanted[row]:
                    opened[count], opened[count + 1] = 2 * edge, 2 * edge + 1
                    count += 2
        for place in range(count):
            # The vertex gains the edge's capacity as supply, and takes back the flow it sent along it.
            arc = opened[place]
            graph.excess[graph.target[arc ^ 1]] += 2 * graph.capacity[arc] - graph.residual[arc]
            graph.residual[arc] = 0.0
        if push(graph, root) > margin:
            for vertex in range(sides.shape[1]):
                sides[row, vertex] = graph.via[vertex] != -2
        for place in range(count):
            arc = opened[place]
            graph.excess[graph.target[arc ^ 1]] -= graph.capacity[arc]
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

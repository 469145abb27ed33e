"""Find the cuts that a point of the LP violates. The MIP and branch-and-cut both use it."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cars_mip.models.cuts.flow import components, cut_off_witnesses, network
from cars_mip.models.cuts.table import (
    CHAIN,
    KIND,
    LABELS,
    PAIRING,
    REACH,
    SWITCH,
    WITNESS,
    Table,
    make_cuts,
    rows_of,
)
from cars_mip.models.formulation import Indices, Mask, Values
from cars_mip.models.point import TOLERANCE, Arcs, Point

MIN_VIOLATION = 1e-3
#: Cuts with one set and different witnesses are nearly parallel.
_WITNESSES_PER_SET = 3


def candidates(point: Point, order: Indices) -> Table:
    """Cuts in border form, among them a violated one if the point is integral and no tour.

    ``order`` lists the cities. The search is fastest if it is a good tour.
    """
    form = point.form
    cities = _representatives(point, order)
    tables = [_subtours(point, cities)]
    if form.car is None:
        of_cars = form.cities + np.arange(3 * len(form.cars) if form.once else 0)
        witnesses = np.concatenate((cities, of_cars))
        tables += [_single_roads(point), _car_paths(point, witnesses)]
        tables.append(make_cuts(REACH, *_reach_sets(point, witnesses, through_stops=True)))
    if len(point.rentals.value):
        tables.append(_rental_chains(point))
    if form.repeat:
        tables += [*_pairings(point), make_cuts(SWITCH, 0, np.zeros((1, form.nodes), bool))]
    return np.concatenate(tables)


def violated(point: Point, table: Table) -> Table:
    """The violated ones of these cuts, each once, the most violated first."""
    matrix, rhs = rows_of(point.form.columns, table, point.columns)
    violation = rhs - np.einsum("ij,j->i", matrix, point.x)
    rows = np.flatnonzero(violation > MIN_VIOLATION)
    chosen, witnesses_of = [], defaultdict[tuple[int, bytes], set[bytes]](set)
    for row in rows[np.argsort(-violation[rows], kind="stable")].tolist():
        cut = table[row].tobytes()
        witnesses, witness = witnesses_of[cut[KIND], cut[LABELS:]], cut[WITNESS:LABELS]
        if witness not in witnesses and len(witnesses) < _WITNESSES_PER_SET:
            witnesses.add(witness)
            chosen.append(row)
    return table[chosen]


def _cut_off(
    vertices: int, root: int, edges: Arcs, witnesses: Indices, wanted: Indices
) -> tuple[Indices, Mask]:
    """The wanted witnesses that the root cannot reach in full, and the set that traps each."""
    sides = np.zeros((len(wanted), vertices), bool)
    graph = network(vertices, *edges)
    cut_off_witnesses(graph, root, np.ascontiguousarray(witnesses), wanted, MIN_VIOLATION, sides)
    found = sides.any(axis=1)
    return wanted[found], sides[found]


def _with_loops(edges: Arcs, loops: Values) -> tuple[Arcs, Indices]:
    """Add a loop at each vertex, as its own witness."""
    vertex = np.arange(len(loops))
    witnesses = np.concatenate((np.full(len(edges.tail), -1), vertex))[:, None]
    tail, head = np.concatenate((edges.tail, vertex)), np.concatenate((edges.head, vertex))
    return Arcs(tail, head, np.concatenate((edges.value, loops))), witnesses


def _representatives(point: Point, order: Indices) -> Indices:
    """One city of each group that whole drives hold together: the others are cut off when it is."""
    n, base = point.form.cities, point.form.instance.base
    origin, destination = point.drives.tail % n, point.drives.head % n
    whole = (point.drives.value > 1 - TOLERANCE) & (origin != base) & (destination != base)
    leader = components(n, origin[whole], destination[whole])
    return np.extract((leader[order] == order) & (order != base), order)


def _subtours(point: Point, wanted: Indices) -> Table:
    form = point.form
    edges, witnesses = _with_loops(point.roads(directed=False), np.ones(form.cities))
    cities, sides = _cut_off(form.cities, form.instance.base, edges, witnesses, wanted)
    return make_cuts(REACH, cities, np.tile(sides, len(form.cars)))


def _single_roads(point: Point) -> Table:
    """A car drives a road no more than it visits either end."""
    form = point.form
    n, (tail, head, value) = form.cities, point.drives
    if form.directed:
        road, which = np.unique(
            np.minimum(tail, head) * form.nodes + np.maximum(tail, head), return_inverse=True
        )
        tail, head, value = road // form.nodes, road % form.nodes, np.bincount(which, value).astype(float)
    rare, other = np.where(point.visit[tail] < point.visit[head], (tail, head), (head, tail))
    over = np.flatnonzero(value > point.visit[rare] + MIN_VIOLATION)
    over = over[other[over] % n != form.instance.base]
    labels = np.zeros((len(over), form.nodes), bool)
    labels[np.arange(len(over)), rare[over]] = labels[np.arange(len(over)), other[over]] = True
    return make_cuts(REACH, other[over] % n, labels)


def overused_cars(point: Point) -> Table:
    """A car visits a city no more than it is used: the reach cuts whose set is all of a car's nodes."""
    form = point.form
    n, cars = form.cities, len(form.cars)
    excess = point.visit.reshape(cars, n) - point.rent.reshape(cars, n).sum(axis=1, keepdims=True)
    excess[:, form.instance.base] = 0
    car, city = np.nonzero((excess > MIN_VIOLATION) & form.once)
    order = np.argsort(-excess[car, city], kind="stable")
    return make_cuts(REACH, city[order], np.arange(form.nodes) // n == car[order, None])


def _node_graph(point: Point, through_stops: bool) -> tuple[Arcs, Indices]:
    """The point as a graph on the nodes and a root, with each edge's city, drop and rent as witnesses.

    A stop at the base leads to the root from both its ends. So does every change of car, unless
    ``through_stops``.
    """
    form = point.form
    n, cars, root = form.cities, len(form.cars), form.nodes
    tail, head, value = point.stops
    at_base, none = tail % n == form.instance.base, np.full(len(tail), -1)
    split = at_base if through_stops else point.changes
    last, first = np.where(at_base, n + 2 * cars + np.array((tail, head)) // n, tail % n)
    dropped, rented = np.where(point.changes & form.once, (n + cars + tail // n, n + head // n), -1)
    to_root = np.full(split.sum(), root)
    edges = Arcs(
        np.concatenate((point.drives.tail, tail[~split], tail[split], head[split])),
        np.concatenate((point.drives.head, head[~split], to_root, to_root)),
        np.concatenate((point.drives.value, value[~split], value[split], value[split])),
    )
    witnesses = (
        np.full((len(point.drives.tail), 3), -1),
        np.column_stack((last, dropped, rented))[~split],
        np.column_stack((last, dropped, none))[split],
        np.column_stack((first, none, rented))[split],
    )
    return edges, np.concatenate(witnesses)


def _reach_sets(point: Point, wanted: Indices, *, through_stops: bool) -> tuple[Indices, Mask]:
    root = point.form.nodes
    witnesses, sides = _cut_off(root + 1, root, *_node_graph(point, through_stops), wanted)
    # A set that holds most of a car's nodes takes the unvisited ones too, or the LP would just move there.
    visited = (point.visit > 0).reshape(-1, point.form.cities)
    by_car = sides[:, :root].reshape(len(sides), *visited.shape)
    most = by_car.sum(axis=2) > 0.6 * visited.sum(axis=1)
    return witnesses, (by_car | (most[:, :, None] & ~visited)).reshape(len(sides), root)


def _car_paths(point: Point, wanted: Indices) -> Table:
    """Reach cuts within one car. The cars do not meet in this graph, so one flow serves them all."""
    form = point.form
    witnesses, sides = _reach_sets(point, wanted, through_stops=False)
    row, car = np.nonzero(sides.reshape(len(sides), len(form.cars), form.cities).any(axis=2))
    return make_cuts(
        REACH, witnesses[row], sides[row] & (np.arange(form.nodes) // form.cities == car[:, None])
    )


def _rental_chains(point: Point) -> Table:
    form = point.form
    n, base = form.cities, form.instance.base
    rent = point.rent.reshape(-1, n).sum(axis=0)
    rentals = Arcs(point.rentals.tail % n, point.rentals.head % n, point.rentals.value)
    wanted = np.flatnonzero((rent > 0) & (np.arange(n) != base))
    cities, sides = _cut_off(n, base, *_with_loops(rentals, rent), wanted)
    return make_cuts(CHAIN, cities, np.tile(sides, len(form.cars)))


def _pairings(point: Point) -> Iterator[Table]:
    """A rental that leaves a set drives out of it. The sets tried are the pieces of each car's route."""
    form, (tail, head, value) = point.form, point.drives
    if not len(point.rentals.value):
        return
    ends = np.concatenate((point.rentals.tail, point.rentals.head))
    for threshold in (0.0, 0.25, 0.5):
        piece = components(form.nodes, tail[value > threshold], head[value > threshold])
        yield make_cuts(PAIRING, 0, piece == np.unique(piece[ends])[:, None])

"""The columns and the fixed rows of the formulation, as arrays. docs/formulation.md explains them.

A *node* is a pair of a car and a city, numbered ``car * cities + city``. A tour is a cycle of nodes:
``drive`` columns join two nodes of one car, and ``stop`` columns two nodes of one city.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances import Instance, Solution

DRIVE, STOP, RENTAL, UNUSED = range(4)

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Values = NDArray[np.float64]


class Columns(NamedTuple):
    """Every column of a formulation, with its entries in the fixed rows in compressed form.

    A drive or a rental leads from node ``tail`` to node ``head``. A stop arrives with the car of ``tail``
    and leaves with the car of ``head``.
    """

    cities: int
    cars: int
    base: int
    once: bool
    kind: NDArray[np.int8]
    tail: NDArray[np.int32]
    head: NDArray[np.int32]
    cost: NDArray[np.int64]
    start: Indices
    row: NDArray[np.int32]
    value: NDArray[np.int8]


class Rows(NamedTuple):
    """Where each family of fixed rows begins. All of them are equations."""

    leave: int
    arrive: int
    cover: int
    one_rent: int
    one_drop: int
    rented: int
    dropped: int
    end: int


class Formulation:
    """One case of an instance: the tours by ``car`` alone or, if that is None, those with several rentals."""

    def __init__(self, instance: Instance, car: int | None = None) -> None:
        self.instance = instance
        self.car = car
        self.cars = list(range(instance.num_cars)) if car is None else [car]
        self.cities = n = instance.num_cities
        self.nodes = nodes = len(self.cars) * n
        #: Whether each car has at most one rental, which starts or ends in a change of car.
        self.once = car is None and instance.contract != "repeat"
        self.repeat = car is None and instance.contract == "repeat"
        # Two cities use their one road twice, and repeated rentals need a direction to be told apart.
        self.directed = not instance.symmetric or n == 2 or self.repeat
        sizes = [0, nodes, nodes, n, len(self.cars), len(self.cars), nodes, nodes]
        self.rows = Rows(*np.cumsum(sizes).tolist())
        self.rhs = np.zeros(self.rows.end, np.int64)
        self.rhs[self.rows.cover : self.rows.rented if self.once else self.rows.one_rent] = 1

        pairs = instance.rental_allowed[self.cars] & ~np.eye(n, dtype=bool)
        #: (rent, drop) prices by node that add up to every fee, if any do. Rentals then need no columns.
        self.fee_split = _split_fees(instance.fee, pairs) if car is None else np.zeros((2, nodes), np.int64)
        blocks = [self._drives(), self._stops(pairs), self._rentals(pairs), self._unused()]
        self.columns = _assemble(blocks, n, len(self.cars), instance.base, self.once)
        self.size = len(self.columns.kind)
        self.largest_stop_cost = int(np.abs(blocks[STOP].cost).max(initial=0))
        self.largest_cost = max(
            int(np.abs(self.columns.cost).max(initial=0)), int(instance.fee.max()) * (car is None)
        )

    def _drives(self) -> "_Block":
        roads = self.instance.road_open[self.cars]
        car, origin, destination = np.nonzero(roads if self.directed else np.triu(roads))
        tail, head = car * self.cities + origin, car * self.cities + destination
        cost = self.instance.travel[np.array(self.cars)[car], origin, destination]
        return _Block(tail, head, cost, [(tail, 1), (self._arrival_row(head), 1)])

    def _stops(self, pairs: Mask) -> "_Block":
        n, rows = self.cities, self.rows
        city, arriving, leaving = np.indices((n, len(self.cars), len(self.cars))).reshape(3, -1)
        tail, head = arriving * n + city, leaving * n + city
        changes = (arriving != leaving) | ((city == self.instance.base) & (self.car is None))
        possible = pairs.any(axis=1).ravel()[tail] & pairs.any(axis=2).ravel()[head]
        keep = ~changes | (possible & ((arriving != leaving) | self.repeat))
        city, tail, head, changes = city[keep], tail[keep], head[keep], changes[keep].astype(int)

        arrival = self._arrival_row(tail)
        same = arrival == head
        entries = [(arrival, -1 - same), (head, same - 1), (rows.cover + city, 1)]
        if self.once:
            entries += [(rows.one_rent + head // n, changes), (rows.one_drop + tail // n, changes)]
        if self.fee_split is None:
            entries += [(rows.rented + head, -changes), (rows.dropped + tail, -changes)]
            return _Block(tail, head, np.zeros_like(city), entries)
        return _Block(tail, head, changes * (self.fee_split[0, head] + self.fee_split[1, tail]), entries)

    def _rentals(self, pairs: Mask) -> "_Block":
        car, rented, dropped = np.nonzero(pairs if self.fee_split is None else pairs[:0])
        tail, head = car * self.cities + rented, car * self.cities + dropped
        cost = self.instance.fee[car, rented, dropped]
        return _Block(tail, head, cost, [(self.rows.rented + tail, 1), (self.rows.dropped + head, 1)])

    def _unused(self) -> "_Block":
        car = np.arange(len(self.cars) if self.once and self.instance.contract == "at-most-once" else 0)
        node = car * self.cities + self.instance.base
        entries: list[_Entry] = [(self.rows.one_rent + car, 1), (self.rows.one_drop + car, 1)]
        return _Block(node, node, np.zeros_like(car), entries)

    def _arrival_row(self, node: Indices) -> Indices:
        """Without directions, one row counts both the roads into a node and those out of it."""
        return node + (self.rows.arrive if self.directed else 0)

    def entries(self, chosen: Indices) -> tuple[Indices, Indices, NDArray[np.int8]]:
        """The chosen columns' entries in the fixed rows: place in ``chosen``, row and value."""
        start = self.columns.start[chosen]
        counts = self.columns.start[chosen + 1] - start
        owner = np.repeat(np.arange(len(chosen)), counts)
        entry = np.arange(len(owner)) + (start - np.cumsum(counts) + counts)[owner]
        return owner, self.columns.row[entry].astype(np.int64), self.columns.value[entry]

    def covers(self, solution: Solution) -> bool:
        """Whether the solution belongs to this case."""
        return len(set(solution.cars)) > 1 if self.car is None else set(solution.cars) == {self.car}

    def encode(self, solution: Solution) -> Indices:
        """The columns that are 1 in a feasible solution of this case."""
        n, columns = self.cities, self.columns
        tour = np.array(solution.tour)
        layer = np.array(solution.cars) * n if self.car is None else np.zeros_like(tour)
        tail, head = layer + tour, layer + np.roll(tour, -1)
        drives = (tail, head) if self.directed else (np.minimum(tail, head), np.maximum(tail, head))
        changes = np.diff(layer, prepend=-1, append=-1) != 0
        rentals = tail[changes[:-1]], head[changes[1:]]
        unused = np.setdiff1d(np.arange(len(self.cars)) * n, layer) + self.instance.base
        wanted = np.zeros(self.size, bool)
        for kind, (tails, heads) in enumerate([drives, (np.roll(head, 1), tail), rentals, (unused, unused)]):
            head_of = np.full((2, self.nodes), -1)
            head_of[0, tails[::-1]], head_of[1, tails] = heads[::-1], heads  # at most two a node
            wanted |= (columns.kind == kind) & (head_of[:, columns.tail] == columns.head).any(axis=0)
        return np.flatnonzero(wanted)

    def decode(self, ones: Indices) -> list[Solution]:
        """The round trips, one for each direction, that these columns' drives make from the base."""
        n, columns, base = self.cities, self.columns, self.instance.base
        drives = ones[columns.kind[ones] == DRIVE]
        roads: list[list[tuple[int, int]]] = [[] for _ in range(n)]
        for tail, head in zip(columns.tail[drives].tolist(), columns.head[drives].tolist(), strict=True):
            roads[tail % n].append((head % n, self.cars[tail // n]))
            if not self.directed:
                roads[head % n].append((tail % n, self.cars[tail // n]))
        solutions = []
        for city, car in roads[base]:
            tour, cars = [base], [car]
            while city != base and len(tour) < n:
                onward = [road for road in roads[city] if self.directed or road[0] != tour[-1]]
                if not onward:
                    break
                tour.append(city)
                city, car = onward[0]
                cars.append(car)
            if len(tour) == n:
                solutions.append(Solution(tour, cars))
        return solutions


def cases(instance: Instance) -> list[int | None]:
    """The cases that together hold every solution: several rentals (None), and each car alone."""
    several: list[int | None] = [None] if instance.num_cars > 1 else []
    if several and instance.contract == "exactly-once":
        return several
    return several + np.flatnonzero(instance.rental_allowed[:, instance.base, instance.base]).tolist()


def _split_fees(fee: NDArray[np.int64], pairs: Mask) -> NDArray[np.int64] | None:
    split = np.zeros((2, *fee.shape[:2]), np.int64)
    for car, (prices, allowed) in enumerate(zip(fee, pairs, strict=True)):
        product = np.outer(allowed.any(axis=1), allowed.any(axis=0))
        np.fill_diagonal(product, False)
        if not np.array_equal(product, allowed):
            return None
        if not allowed.any():
            continue
        rent, drop = split[:, car]
        rent_known = np.arange(len(rent)) == allowed.any(axis=1).argmax()
        for _ in range(2):  # the diagonal is missing, so one row and one column do not reach every city
            known = allowed & rent_known[:, None]
            source = known.argmax(axis=0)
            drop[:] = prices[source, np.arange(len(drop))] - rent[source]
            known = allowed & known.any(axis=0)
            source, rent_known = known.argmax(axis=1), known.any(axis=1)
            rent[:] = prices[np.arange(len(rent)), source] - drop[source]
        if not np.array_equal(np.add.outer(rent, drop)[allowed], prices[allowed]):
            return None
    return split.reshape(2, -1)


_Entry = tuple[Indices, Indices | int]


class _Block(NamedTuple):
    tail: Indices
    head: Indices
    cost: Indices
    entries: list[_Entry]


def _assemble(blocks: list[_Block], cities: int, cars: int, base: int, once: bool) -> Columns:
    counts, rows, values = [np.zeros(1, np.int64)], [], []
    for block in blocks:
        row = np.empty((len(block.tail), len(block.entries)), np.int32)
        value = np.empty(row.shape, np.int8)
        for place, entry in enumerate(block.entries):
            row[:, place], value[:, place] = entry
        nonzero = value != 0
        counts.append(nonzero.sum(axis=1))
        rows.append(row[nonzero])
        values.append(value[nonzero])
    return Columns(
        cities,
        cars,
        int(base),
        once,
        np.repeat(np.arange(len(blocks), dtype=np.int8), [len(block.tail) for block in blocks]),
        np.concatenate([block.tail for block in blocks], dtype=np.int32),
        np.concatenate([block.head for block in blocks], dtype=np.int32),
        np.concatenate([block.cost for block in blocks], dtype=np.int64),
        np.cumsum(np.concatenate(counts)),
        np.concatenate(rows),
        np.concatenate(values),
    )

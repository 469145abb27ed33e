"""The columns and the fixed rows of the formulation. docs/internals/formulation.md explains them.

A *node* is a pair of a car and a city, numbered ``car * cities + city``. A tour is a cycle of nodes:
``drive`` columns join two nodes of one car, and ``stop`` columns two nodes of one city.

A column is only a number, from which its ends, its cost and its entries follow. The drives come first, by
tail and then by city; the rentals likewise; then the *local* columns: the stops, the unused cars and,
under a quota, the skipped cities.
"""

from typing import NamedTuple

import numpy as np

from cars_mip.instances import Instance, Solution
from cars_mip.instances.instance import last_city
from cars_mip.instances.rules.local_costs import LocalCosts
from cars_mip.instances.rules.precedences import Precedences, closure
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.models.arrays import Entries, Indices, Mask
from cars_mip.models.columns.fee_split import any_rent_pairs_with_any_drop, split_prices
from cars_mip.models.columns.side_terms import rounded

DRIVE, RENTAL, STOP, UNUSED, SKIP = range(5)


class Layout(NamedTuple):
    """What kernels need to know of a formulation. The last four are where the kinds of column begin."""

    cities: int
    cars: int
    base: int
    directed: bool
    rentals: int
    stops: int
    unused: int
    skips: int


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


class Ends(NamedTuple):
    """A drive or a rental leads from node ``tail`` to node ``head``.

    A stop arrives with the car of ``tail`` and leaves with the car of ``head``. Both ends of a skip are
    its city.
    """

    kind: Indices
    tail: Indices
    head: Indices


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
        self.side_rows = [rounded(row) for row in instance.rules.each(SideRows)]
        #: As [a, b]: whether a must come before b. None without precedences.
        self.precedes = closure(given, n) if (given := instance.rules.each(Precedences)) else None
        self.quota = quota = instance.rules.get(Quota)
        # Two cities use their one road twice, and repeated rentals need a direction to be told apart.
        self.directed = not instance.symmetric or n == 2 or self.repeat
        self.directed |= car is not None and quota is not None and quota.met_by_two_cities
        self.directed |= instance.rules.tell_directions_apart
        sizes = [0, nodes, nodes, n, len(self.cars), len(self.cars), nodes, nodes]
        self.rows = Rows(*np.cumsum(sizes).tolist())
        self.rhs = np.zeros(self.rows.end, np.int64)
        self.rhs[self.rows.cover : self.rows.rented if self.once else self.rows.one_rent] = 1

        mine = slice(self.cars[0], self.cars[-1] + 1)
        self.travel, self.fee = instance.scaled_travel[mine].ravel(), instance.scaled_fee[mine].ravel()
        pairs = instance.rental_allowed[mine] & ~np.eye(n, dtype=bool)
        #: By a side row's number, the like of ``fee_split`` for its coefficients.
        self.row_splits: dict[int, Indices] = {}
        #: (rent, drop) prices by node that add up to every fee, if any do. Rentals then need no columns.
        self.fee_split = self._split(pairs) if car is None else np.zeros((2, nodes), np.int64)

        stops = nodes * n * (2 if self.fee_split is None else 1)
        unused = stops + nodes * len(self.cars)
        skips = unused + self._unused_cars()
        self.layout = Layout(
            n, len(self.cars), int(instance.base), self.directed, nodes * n, stops, unused, skips
        )
        self.size = skips + (n if quota else 0)
        #: Which numbers are columns at all: what is forbidden has none.
        self.exists: Mask = np.ones(self.size, bool)
        roads = instance.road_open[mine]
        self.exists[: nodes * n] = (roads if self.directed else np.triu(roads)).ravel()
        self.exists[nodes * n : stops] = pairs.ravel()[: stops - nodes * n]
        self.exists[skips:] = quota.skippable if quota else []
        self._set_up_local_columns(pairs)
        self.largest_stop_cost = int(np.abs(self.local_cost).max())
        self.largest_cost = max(
            self.largest_stop_cost, int(self.travel.max()), int(self.fee.max()) if car is None else 0
        )

    def _split(self, pairs: Mask) -> Indices | None:
        if not any_rent_pairs_with_any_drop(pairs):
            return None
        split, splits = split_prices(self.instance.scaled_fee, pairs), {}
        for number, row in enumerate(self.side_rows):
            if split is not None and "rental" in row.terms:
                if (of_row := row.rental_split(pairs)) is None:
                    return None
                splits[number] = of_row
        self.row_splits = splits
        return split

    def _unused_cars(self) -> int:
        priced = (local := self.instance.rules.get(LocalCosts)) is not None and local.unused.any()
        asked = self.repeat and (priced or any("used" in row.terms for row in self.side_rows))
        return len(self.cars) if asked or (self.once and self.instance.contract == "at-most-once") else 0

    def _set_up_local_columns(self, pairs: Mask) -> None:
        n, rows, layout = self.cities, self.rows, self.layout
        city, arriving, leaving = np.indices((n, len(self.cars), len(self.cars))).reshape(3, -1)
        tail, head = arriving * n + city, leaving * n + city
        changes = (arriving != leaving) | ((city == layout.base) & (self.car is None))
        possible = pairs.any(axis=1).ravel()[tail] & pairs.any(axis=2).ravel()[head]
        possible &= (arriving != leaving) | self.repeat
        self.exists[layout.stops : layout.unused] = ~changes | possible

        idle, skipped = np.arange(layout.skips - layout.unused), np.arange(self.size - layout.skips)
        kind = np.repeat([STOP, UNUSED, SKIP], [len(tail), len(idle), len(skipped)])
        stop = kind == STOP
        tail, head = (np.concatenate((end, idle * n + layout.base, skipped)) for end in (tail, head))
        self.local = Ends(kind, tail, head)
        #: Which local columns are stops that end one rental and begin the next.
        self.changes: Mask = np.concatenate((changes, np.zeros(self.size - layout.unused, bool)))
        split = np.zeros((2, self.nodes), np.int64) if self.fee_split is None else self.fee_split
        self.local_cost: Indices = self.changes * (split[0, head] + split[1, tail])
        if (local := self.instance.rules.get(LocalCosts)) is not None:
            stops = local.stop[:, self.cars][:, :, self.cars]
            if self.car is not None:
                stops[layout.base] += local.alone[self.car] + np.delete(local.unused, self.car).sum()
            self.local_cost += np.concatenate((stops.ravel(), local.unused[idle], local.skip[skipped]))

        same = self._arrival_row(tail) == head
        nowhere = np.zeros_like(stop)
        once = self.changes | (kind == UNUSED) if self.once else nowhere
        paired = self.changes if self.fee_split is None else nowhere
        entries = [
            (self._arrival_row(tail), (-1 - same) * stop),
            (head, (same - 1) * stop),
            (rows.cover + tail % n, kind != UNUSED),
            (rows.one_rent + head // n, once),
            (rows.one_drop + tail // n, once),
            (rows.rented + head, -1 * paired),
            (rows.dropped + tail, -1 * paired),
        ]
        #: The local columns' entries in the fixed rows, as [column, entry]. Some values are 0.
        self.local_rows, self.local_values = (np.column_stack(part) for part in zip(*entries, strict=True))

    def _arrival_row(self, node: Indices) -> Indices:
        """Without directions, one row counts both the roads into a node and those out of it."""
        return node + (self.rows.arrive if self.directed else 0)

    def ends(self, columns: Indices) -> Ends:
        n, layout = self.cities, self.layout
        kind, pair = np.divmod(columns, layout.rentals)
        tail, city = np.divmod(pair, n)
        ends = Ends(kind, tail, tail - tail % n + city)
        local = np.flatnonzero(columns >= layout.stops)
        for part, of_local in zip(ends, self.local, strict=True):
            part[local] = of_local[columns[local] - layout.stops]
        return ends

    def cost(self, columns: Indices) -> Indices:
        pair, local = columns % self.layout.rentals, columns - self.layout.stops
        of_pair = np.where(pair == columns, self.travel[pair], self.fee[pair])
        return np.where(local >= 0, self.local_cost[np.maximum(local, 0)], of_pair)

    def entries(self, columns: Indices, ends: Ends | None = None) -> Entries:
        """These columns' entries in the fixed rows. An entry's column is a place in ``columns``."""
        kind, tail, head = ends or self.ends(columns)
        pairs, local = np.flatnonzero(kind < STOP), np.flatnonzero(kind >= STOP)
        rental = kind[pairs] == RENTAL
        first = tail[pairs] + rental * self.rows.rented
        second = np.where(rental, head[pairs] + self.rows.dropped, self._arrival_row(head[pairs]))
        number = columns[local] - self.layout.stops
        values = self.local_values[number]
        owner, entry = np.nonzero(values)
        return Entries(
            np.concatenate((first, second, self.local_rows[number[owner], entry])),
            np.concatenate((pairs, pairs, local[owner])),
            np.concatenate((np.ones(2 * len(pairs), np.int64), values[owner, entry])),
        )

    def drive(self, car: Indices, origin: Indices | int, destination: Indices | int) -> Indices:
        if not self.directed:
            origin, destination = np.minimum(origin, destination), np.maximum(origin, destination)
        return np.asarray((car * self.cities + origin) * self.cities + destination, np.int64)

    def stops_at(self, cities: Indices | int) -> Indices:
        """As [city, arriving car, leaving car]."""
        cars = len(self.cars)
        first = self.layout.stops + np.reshape(cities, (-1, 1, 1)) * cars**2
        return np.asarray(first + np.arange(cars**2).reshape(cars, cars))

    def covers(self, solution: Solution) -> bool:
        """Whether the solution belongs to this case."""
        return len(set(solution.cars)) > 1 if self.car is None else set(solution.cars) == {self.car}

    def encode(self, solution: Solution) -> Indices:
        """The columns that are 1 in a solution of this case, in ascending order."""
        n, cars, layout = self.cities, len(self.cars), self.layout
        tour = np.array(solution.tour)
        car = np.array(solution.cars) if self.car is None else np.zeros_like(tour)
        ones = [self.drive(car, tour, np.roll(tour, -1))]
        ones.append(layout.stops + (tour * cars + np.roll(car, 1)) * cars + car)
        if self.fee_split is None:
            first = np.flatnonzero(np.diff(car, prepend=-1))
            ones.append(layout.rentals + (car[first] * n + tour[first]) * n + np.roll(tour[first], -1))
        ones.append(layout.unused + np.setdiff1d(np.arange(layout.skips - layout.unused), car))
        ones.append(layout.skips + np.setdiff1d(np.arange(self.size - layout.skips), tour))
        return np.sort(np.concatenate(ones))

    def decode(self, ones: Indices) -> list[Solution]:
        """The round trips, one for each direction, that these columns' drives make from the base."""
        n, base = self.cities, self.instance.base
        _, tails, heads = self.ends(ones[ones < self.layout.rentals])
        roads: list[list[tuple[int, int]]] = [[] for _ in range(n)]
        for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
            roads[tail % n].append((head % n, self.cars[tail // n]))
            if not self.directed:
                roads[head % n].append((tail % n, self.cars[tail // n]))
        solutions, visited = [], n - np.count_nonzero(ones >= self.layout.skips)
        for city, car in roads[base]:
            tour, cars = [base], [car]
            while city != base and len(tour) < visited:
                onward = [road for road in roads[city] if self.directed or road != (tour[-1], car)]
                if not onward:
                    break
                tour.append(city)
                city, car = onward[0]
                cars.append(car)
            if len(tour) == visited:
                solutions.append(Solution(tour, cars))
        return solutions


def cases(instance: Instance) -> list[int | None]:
    """The cases that together hold every solution: several rentals (None), and each car alone."""
    several: list[int | None] = [None] if instance.num_cars > 1 else []
    if several and instance.contract == "exactly-once":
        return several
    return several + np.flatnonzero(instance.rental_allowed[:, instance.base, last_city(instance)]).tolist()

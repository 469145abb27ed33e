"""A case's columns and equations, and what the answers to a question rule out."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.rules.local_costs import LocalCosts
from cars_mip.instances.rules.quota import Quota
from cars_mip.models.proof.checker.fields import Ints, Mask, listed, require, whole, wholes
from cars_mip.models.proof.checker.side_rows import StatedRow

DRIVE, STOP, RENTAL, UNUSED, SKIP = range(5)
#: There may be a hundred million columns, so they are kept in the smallest types.
_TYPES = (np.int8, np.int16, np.int16, np.int16, np.int16, np.bool_, np.int64)


def cases(instance: Instance) -> list[int | None]:
    """Every solution has several rentals (None), or one car drives it alone."""
    cars, base = instance.num_cars, instance.base
    may_be_alone = cars == 1 or instance.contract != "exactly-once"
    alone = [car for car in range(cars) if may_be_alone and instance.rental_allowed[car, base, base]]
    return [None, *alone] if cars > 1 else [*alone]


class Columns(NamedTuple):
    """0/1 variables. Each leads from ``car`` in ``city`` to ``next_car`` in ``next_city``."""

    kind: Ints
    car: Ints
    city: Ints
    next_car: Ints
    next_city: Ints
    #: Whether it is a stop that ends one rental and begins the next.
    change: Mask
    cost: Ints

    def only(self, places: Ints) -> "Columns":
        return Columns(*(part[places] for part in self))  # type: ignore[arg-type]

    def widened(self, first: int, end: int) -> "Columns":
        """Some of them, in types that are safe to compute with."""
        parts = (part[first:end] for part in self)
        return Columns(*(part if part.dtype == bool else part.astype(np.int64) for part in parts))  # type: ignore[arg-type]

    def on_road(self, origin: int, destination: int) -> Mask:
        return np.asarray((self.kind == DRIVE) & (self.city == origin) & (self.next_city == destination))


class CheckedCase:
    """The columns and rows that every solution of one case satisfies."""

    def __init__(
        self,
        instance: Instance,
        alone: int | None,
        fee_split: Any,
        side_rows: Sequence[StatedRow] = (),
        row_splits: Any = None,
    ) -> None:
        self.instance, self.side_rows, self.row_splits = instance, side_rows, row_splits or {}
        self.cars = slice(0, instance.num_cars) if alone is None else slice(alone, alone + 1)
        self.n, self.k, self.base = instance.num_cities, self.cars.stop - self.cars.start, instance.base
        require(max(self.n, self.k) < 2**15, "the instance is too large for a proof")
        self.several = alone is None
        self.once = self.several and instance.contract != "repeat"
        self.directed = not instance.symmetric or self.n == 2 or (self.several and not self.once)
        self.directed |= instance.rules.tell_directions_apart
        self.quota, self.local = instance.rules.get(Quota), instance.rules.get(LocalCosts)
        #: By city: whether it has a skip.
        self.may_skip = np.zeros(self.n, bool)
        if self.quota is not None:
            self.spare = sum(self.quota.bonus) - self.quota.least
            self.may_skip[:] = [bonus <= self.spare for bonus in self.quota.bonus]
            self.may_skip[[self.base, *self.quota.required]] = False
            self.directed |= not self.several and self._two_cities_are_enough(self.quota)
        self.has_rentals = self.several and fee_split is None
        self.has_unused = self.once and instance.contract == "at-most-once"
        use_matters = any("used" in row.arrays for row, _ in side_rows)
        use_matters |= self.local is not None and bool(self.local.unused.any())
        self.has_unused |= self.several and not self.once and use_matters
        n, k = self.n, self.k
        self.pairs = instance.rental_allowed[self.cars] & ~np.eye(n, dtype=bool)
        prices = np.zeros((2, k, n), np.int64)
        if fee_split is not None:
            require(self.several, "a tour by one car has no fees to split")
            prices = self.read_split(fee_split)
            for rent, drop, fee, pairs in zip(*prices, instance.scaled_fee, self.pairs, strict=True):
                require(
                    (rent[:, None] + drop <= fee)[pairs].all(),
                    "the split fees add up to more than a real fee",
                )

        blocks: list[list[Any]] = [
            [np.asarray(part, kind) for part, kind in zip(block, _TYPES, strict=True)]
            for block in self._blocks(*prices)
        ]
        parts = zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True)
        self.columns = Columns(*map(np.concatenate, parts))
        self.largest_cost = max(int(self.columns.cost.max(initial=0)), -int(self.columns.cost.min(initial=0)))

        self.row_counts = {"leave": k * n, "cover": n}
        self.row_counts |= {"arrive": k * n} if self.directed else {}
        self.row_counts |= {"one_rent": k, "one_drop": k} if self.once else {}
        self.row_counts |= {"rented": k * n, "dropped": k * n} if self.has_rentals else {}

    def _two_cities_are_enough(self, quota: Quota) -> bool:
        """One car would then drive its one road twice."""
        return any(
            quota.bonus[self.base] + quota.bonus[city] >= quota.least
            and {*quota.required} <= {self.base, city}
            for city in range(self.n)
            if city != self.base
        )

    def read_split(self, stated: Any) -> Ints:
        """As [rent or drop, car, city]."""
        rent, drop = (wholes(prices, self.k * self.n).reshape(self.k, self.n) for prices in listed(stated))
        return np.array([rent, drop])

    def _blocks(self, rent_price: Ints, drop_price: Ints) -> Iterator[tuple[Any, ...]]:
        instance, pairs = self.instance, self.pairs
        for car, (roads, travel) in enumerate(
            zip(instance.road_open[self.cars], instance.scaled_travel[self.cars], strict=True)
        ):
            i, j = np.nonzero(roads if self.directed else np.triu(roads))
            yield DRIVE, car, i, car, j, False, travel[i, j]

        a, b, v = np.indices((self.k, self.k, self.n)).reshape(3, -1)
        change = self.several & ((a != b) | (v == self.base))
        can_drop, can_rent = np.array([pairs.any(axis=1), pairs.any(axis=2)])
        can_change = can_drop[a, v] & can_rent[b, v] & ((a != b) | (not self.once))
        a, b, v, change = (part[~change | can_change] for part in (a, b, v, change))
        cost, local = change * (drop_price[a, v] + rent_price[b, v]), self.local
        if local is not None:
            first = self.cars.start
            cost += local.stop[v, first + a, first + b]
            if not self.several:
                cost += (v == self.base) * (local.alone[first] + local.unused.sum() - local.unused[first])
        yield STOP, a, v, b, v, change, cost

        if self.has_rentals:
            for car in range(self.k):
                i, j = np.nonzero(pairs[car])
                yield RENTAL, car, i, car, j, False, instance.scaled_fee[car, i, j]
        if self.has_unused:
            idle = np.arange(self.k)
            yield UNUSED, idle, self.base, idle, self.base, False, 0 if local is None else local.unused[idle]
        skipped = np.flatnonzero(self.may_skip)
        yield SKIP, 0, skipped, 0, skipped, False, 0 if local is None else local.skip[skipped]

    def split(self, question: Any, c: Columns) -> tuple[Mask, Mask]:
        """The columns that are 0 after a no, and those that are 0 after a yes."""
        kind, *about = listed(question)
        stop, unused, skip = c.kind == STOP, c.kind == UNUSED, c.kind == SKIP
        covers, of_a_tour = stop | skip, ~unused & ~skip
        if kind == "road":
            i, j = (whole(city, 0, self.n) for city in about)
            return c.on_road(i, j), np.zeros_like(stop)
        if kind == "switch":
            (v,) = (whole(city, 0, self.n) for city in about)
            return stop & (c.city == v) & c.change, covers & (c.city == v) & ~c.change
        if kind == "skip":
            require(self.quota, "this question is not allowed here")
            (v,) = (whole(city, 0, self.n) for city in about)
            return skip & (c.city == v), of_a_tour & ((c.city == v) | (c.next_city == v))
        if kind in ("used", "follows"):
            require(self.once, "this question is not allowed here")
            cars = [whole(car, 0, self.k) for car in about]
            if kind == "used":
                (a,) = cars
                return ((c.car == a) | (c.next_car == a)) & of_a_tour, unused & (c.car == a)
            a, b = cars
            this = c.change & (c.city != self.base) & (c.car == a) & (c.next_car == b)
            return this, (c.change | unused) & ((c.car == a) | (c.next_car == b)) & ~this
        require(kind in ("visit", "rent", "drop") and len(about) == 2, "there is no such question")
        a, v = whole(about[0], 0, self.k), whole(about[1], 0, self.n)
        if kind == "visit":
            this = of_a_tour & (((c.car == a) & (c.city == v)) | ((c.next_car == a) & (c.next_city == v)))
            return this, covers & (c.city == v) & ~this
        of_car = (c.next_car if kind == "rent" else c.car) == a
        this = c.change & of_car & (c.city == v)
        return this, ((covers & (c.city == v)) | ((c.change | unused) & of_car & self.once)) & ~this

    def shape(self, variable: str) -> list[int]:
        axes = {"drive": "knn", "rental": "knn", "switch": "kkn", "stop": "kkn", "used": "k", "unused": "k"}
        return [getattr(self, axis) for axis in (axes | {"skip": "n"}).get(variable, "kn")]

    def right_hand_side(self, rows: dict[str, Ints]) -> int:
        """Of the sum of the equations, each times its multiplier."""
        return sum(sum(rows[name].tolist()) for name in ("cover", "one_rent", "one_drop") if name in rows)

    def equation_charges(self, rows: dict[str, Ints], c: Columns) -> Ints:
        """For each column, the sum over the equations of its coefficient times the multiplier."""

        def dual(name: str, index: Ints) -> Ints | int:
            return rows[name][index] if name in rows else 0

        tail, head = c.car * self.n + c.city, c.next_car * self.n + c.next_city
        arrive = "arrive" if self.directed else "leave"
        charges = (c.kind == DRIVE) * (dual("leave", tail) + dual(arrive, head))
        charges += (c.kind == STOP) * (dual("cover", c.city) - dual(arrive, tail) - dual("leave", head))
        charges += (c.kind == SKIP) * dual("cover", c.city)
        charges += (c.change | (c.kind == UNUSED)) * (dual("one_drop", c.car) + dual("one_rent", c.next_car))
        charges += (c.kind == RENTAL) * (dual("rented", tail) + dual("dropped", head))
        charges -= c.change * (dual("dropped", tail) + dual("rented", head))
        return np.asarray(charges)

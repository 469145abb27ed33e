"""A point of the LP, seen through the quantities that cuts and branchings speak of."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Mask, Values
from cars_mip.models.columns.formulation import DRIVE, RENTAL, SKIP, STOP, Formulation
from cars_mip.runtime.tracker import Tracker

TOLERANCE = 1e-6
MIN_VIOLATION = 1e-3


class Arcs(NamedTuple):
    """The positive columns of one kind: their two nodes and their values."""

    tail: Indices
    head: Indices
    value: Values

    def only(self, chosen: Mask) -> "Arcs":
        return Arcs(self.tail[chosen], self.head[chosen], self.value[chosen])

    def of_car(self, car: int, cities: int) -> "Arcs":
        """One car's drives or rentals, between cities instead of nodes."""
        tail, head, value = self.only(self.tail // cities == car)
        return Arcs(tail % cities, head % cities, value)

    def merged(self, vertices: int, directed: bool) -> "Arcs":
        """Add up parallel arcs. Unless ``directed``, opposite arcs are parallel too."""
        tail, head, value = self
        if not directed:
            tail, head = np.minimum(tail, head), np.maximum(tail, head)
        pair, which = np.unique(tail * vertices + head, return_inverse=True)
        return Arcs(pair // vertices, pair % vertices, np.bincount(which, value).astype(float))


class Point:
    """``tolerance`` is how far its values may be off. It is wide for the first-order method's points."""

    def __init__(self, form: Formulation, columns: Indices, x: Values, tolerance: float = TOLERANCE) -> None:
        self.form, self.tolerance = form, tolerance
        #: A cut that is violated by less is not worth adding.
        self.least_violation = max(MIN_VIOLATION, 1.5 * tolerance)
        positive = x > max(TOLERANCE, 0.4 * tolerance)
        self.columns, self.x = columns[positive], x[positive]
        kind, tail, head = form.ends(self.columns)
        self.drives, self.stops, self.rentals = (
            Arcs(tail, head, self.x).only(mine) for mine in (kind == DRIVE, kind == STOP, kind == RENTAL)
        )
        #: By city.
        self.skip: Values = np.bincount(tail[kind == SKIP], self.x[kind == SKIP], form.cities).astype(float)

    def towards(self, other: "Point", share: float) -> "Point":
        """The point this share of the way to another, without the columns that have nearly faded."""
        columns, which = np.unique(np.concatenate((self.columns, other.columns)), return_inverse=True)
        x = np.bincount(which, np.concatenate(((1 - share) * self.x, share * other.x))).astype(float)
        return Point(self.form, columns, x * (x > 0.003), other.tolerance)

    def shortcut(self) -> "Point":
        """The point in which each rental is driven as one leg, so that only the changes of car are stops."""
        short = Point(self.form, self.columns[:0], self.x[:0], self.tolerance)
        short.drives, short.stops = self.rentals, self.stops.only(self.changes)
        return short

    @property
    def integral(self) -> bool:
        """Whether the drives and the stops are whole. The rentals then are too, once no cut is violated."""
        return all((arcs.value > 1 - self.tolerance).all() for arcs in (self.drives, self.stops))

    @property
    def clearly_fractional(self) -> bool:
        """Whether a road, or a car's visit to a city, is so far from whole that it can be branched on."""
        values = np.concatenate((self.roads(self.form.directed).value, self.visit))
        return bool((np.abs(values - 0.5) < 0.4).any())

    def offer_to(self, tracker: Tracker) -> None:
        if self.integral:
            for solution in self.form.decode(self.columns):
                tracker.offer(solution.tour, solution.cars)

    @cached_property
    def changes(self) -> Mask:
        """Which of the stops drop one car and rent the next, as every stop at the base does."""
        tail, head, _ = self.stops
        changes: Mask = (tail != head) | (tail % self.form.cities == self.form.instance.base)
        return changes

    @cached_property
    def visit(self) -> Values:
        """By node: whether that car touches that city."""
        tail, head, value = self.stops
        return self.by_node(tail, value) + self.by_node(head, value * (tail != head))

    @cached_property
    def rent(self) -> Values:
        return self.by_node(self.stops.head, self.stops.value * self.changes)

    @cached_property
    def drop(self) -> Values:
        return self.by_node(self.stops.tail, self.stops.value * self.changes)

    def roads(self, directed: bool) -> Arcs:
        """The drives of all cars together, between cities."""
        n = self.form.cities
        return Arcs(self.drives.tail % n, self.drives.head % n, self.drives.value).merged(n, directed)

    def by_node(self, node: Indices, value: Values) -> Values:
        return np.bincount(node, value, self.form.nodes).astype(float)

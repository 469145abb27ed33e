"""The 0/1 quantities that can be branched on, and the columns that each branch fixes."""

from itertools import repeat
from typing import Literal, NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Mask, Values
from cars_mip.models.columns.formulation import DRIVE, SKIP, STOP, UNUSED, Formulation
from cars_mip.models.columns.point import Arcs, Point

Kind = Literal["used", "follows", "rent", "drop", "visit", "switch", "skip", "road"]

_AT_ONCE = 2**20


class Branch(NamedTuple):
    """A quantity about cars (by their place in the formulation) and cities:

    ``used`` (car), ``follows`` (car, next car), ``visit``, ``rent`` and ``drop`` (car, city),
    ``switch`` and ``skip`` (city), and ``road`` (city, city).
    """

    kind: Kind
    first: int
    second: int = 0


class Columns:
    """Some columns, as the branches see them."""

    def __init__(self, form: Formulation, columns: Indices) -> None:
        self._once, (kind, tail, head) = form.once, form.ends(columns)
        self._tail, self._head = np.divmod(tail, form.cities), np.divmod(head, form.cities)
        self._drive, self._unused, self._skip = kind == DRIVE, kind == UNUSED, kind == SKIP
        self._covers = (kind == STOP) | self._skip
        self._inner = self._tail[1] != form.instance.base
        self._change = (kind == STOP) & ((tail != head) | ~self._inner)

    def ruled_out(self, branch: Branch, up: bool) -> Mask:
        """Which of them are 0 in every solution in which the quantity is 1 (``up``) or 0."""
        quantity, first, second = branch
        (tail_car, tail_city), (head_car, head_city) = self._tail, self._head
        unused, skip, covers, change = self._unused, self._skip, self._covers, self._change
        if quantity == "road":
            mask = self._drive & (tail_city == first) & (head_city == second) & (not up)
        elif quantity == "switch":
            mask = covers & (tail_city == first) & (change != up)
        elif quantity == "skip":
            mask = ((tail_city == first) | (head_city == first)) & ~unused & (skip != up)
        elif quantity == "used":
            mask = ((tail_car == first) | (head_car == first)) & ~skip & (unused == up)
        elif quantity == "follows":
            this = change & self._inner & (tail_car == first) & (head_car == second)
            rivals = change & ((tail_car == first) | (head_car == second))
            rivals |= unused & np.isin(tail_car, (first, second))
            mask = rivals & ~this if up else this
        elif quantity == "visit":
            at_tail = (tail_car == first) & (tail_city == second)
            at_head = (head_car == first) & (head_city == second)
            this = (at_tail | at_head) & ~(unused | skip)
            mask = covers & (tail_city == second) & ~this if up else this
        else:
            of_car = (head_car if quantity == "rent" else tail_car) == first
            this = change & of_car & (tail_city == second)
            rivals = (covers & (tail_city == second)) | ((change | unused) & of_car & self._once)
            mask = rivals & ~this if up else this
        return np.asarray(mask)


def rule_out(form: Formulation, branch: Branch, up: bool, unfixed: Mask) -> None:
    for first in range(0, form.size, _AT_ONCE):
        columns = first + np.flatnonzero(unfixed[first : first + _AT_ONCE])
        unfixed[columns[Columns(form, columns).ruled_out(branch, up)]] = False


def branching_candidates(point: Point) -> dict[Branch, float]:
    """Every quantity that is fractional at the point, and its value."""
    form = point.form
    n, cars = form.cities, len(form.cars)
    tables: list[tuple[Kind, Values]] = [("skip", point.skip[:, None])]
    if form.car is None:
        rent, drop, visit = (values.reshape(cars, n) for values in (point.rent, point.drop, point.visit))
        tables += [("rent", rent), ("drop", drop), ("visit", visit), ("switch", rent.sum(axis=0)[:, None])]
        if form.once:
            tail, head, value = point.stops
            inner = (tail != head) & (tail % n != form.instance.base)
            follows = np.zeros((cars, cars))
            np.add.at(follows, (tail[inner] // n, head[inner] // n), value[inner])
            tables += [("used", rent.sum(axis=1)[:, None]), ("follows", follows)]
    values = [(kind, Arcs._make((*table.nonzero(), table[table != 0]))) for kind, table in tables]
    candidates: dict[Branch, float] = {}
    for kind, arcs in (*values, ("road", point.roads(form.directed))):
        first, second, share = arcs.only(np.abs(arcs.value - 0.5) < 0.5 - 5 * point.tolerance)
        branches = map(Branch._make, zip(repeat(kind), first.tolist(), second.tolist()))
        candidates.update(zip(branches, share.tolist(), strict=True))
    return candidates

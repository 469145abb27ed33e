"""The 0/1 quantities that can be branched on, and the columns that each branch fixes."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from cars_mip.models.arrays import Mask, Values
from cars_mip.models.columns.formulation import DRIVE, SKIP, STOP, UNUSED, Ends, Formulation
from cars_mip.models.columns.point import Point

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


def ruled_out(form: Formulation, branch: Branch, up: bool, chosen: Ends) -> Mask:
    """Which of the chosen columns are 0 in every solution in which the quantity is 1 (``up``) or 0."""
    n, (quantity, first, second) = form.cities, branch
    kind = chosen.kind
    tail_car, tail_city = np.divmod(chosen.tail, n)
    head_car, head_city = np.divmod(chosen.head, n)
    stop, unused, skip = kind == STOP, kind == UNUSED, kind == SKIP
    covers = stop | skip
    inner = tail_city != form.instance.base
    change = stop & ((tail_car != head_car) | ~inner)
    if quantity == "road":
        mask = (kind == DRIVE) & (tail_city == first) & (head_city == second) & (not up)
    elif quantity == "switch":
        mask = covers & (tail_city == first) & (change != up)
    elif quantity == "skip":
        mask = ((tail_city == first) | (head_city == first)) & ~unused & (skip != up)
    elif quantity == "used":
        mask = ((tail_car == first) | (head_car == first)) & ~skip & (unused == up)
    elif quantity == "follows":
        this = change & inner & (tail_car == first) & (head_car == second)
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
        rivals = (covers & (tail_city == second)) | ((change | unused) & of_car & form.once)
        mask = rivals & ~this if up else this
    return np.asarray(mask)


def rule_out(form: Formulation, branch: Branch, up: bool, unfixed: Mask) -> None:
    for first in range(0, form.size, _AT_ONCE):
        columns = first + np.flatnonzero(unfixed[first : first + _AT_ONCE])
        unfixed[columns[ruled_out(form, branch, up, form.ends(columns))]] = False


def branching_candidates(point: Point) -> Iterator[tuple[Branch, float]]:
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
    for kind, table in tables:
        for first, second in np.argwhere(_fractional(table, point)).tolist():
            yield Branch(kind, first, second), float(table[first, second])
    roads = point.roads(form.directed)
    roads = roads.only(_fractional(roads.value, point))
    for origin, destination, share in zip(*(part.tolist() for part in roads), strict=True):
        yield Branch("road", origin, destination), share


def _fractional(values: Values, point: Point) -> Mask:
    return (values > 5 * point.tolerance) & (values < 1 - 5 * point.tolerance)

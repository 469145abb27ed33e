"""Where a case begins: a bound that needs no LP, and the columns of its first restricted LP."""

import numpy as np

from cars_mip.instances import Instance, Solution
from cars_mip.instances.instance import MAX_TOUR_COST
from cars_mip.models.formulation import DRIVE, RENTAL, STOP, Formulation, Indices, Values
from cars_mip.models.relaxation.loop import Relaxation
from cars_mip.models.relaxation.lp import Snapshot
from cars_mip.models.relaxation.pricing import Pricing, price, round_duals
from cars_mip.runtime.tracker import Tracker

#: Of cars x cities x (cars + cities). Beyond it, setting up the columns takes seconds and gigabytes.
MAX_SIZE = 3_000_000
_STOPS_PER_CITY = 30


def quick_bound(form: Formulation) -> Pricing:
    """Charge each node half its cheapest road, and each city its cheapest stop at those prices."""
    columns, rows = form.columns, form.rows
    drives, stops = columns.kind == DRIVE, columns.kind == STOP
    cheapest = np.full(form.nodes, float(form.largest_cost))
    for end in (columns.tail, columns.head):
        np.minimum.at(cheapest, end[drives], columns.cost[drives] / 2)
    tail, head = columns.tail[stops], columns.head[stops]
    cover = np.full(form.cities, 3.0 * form.largest_cost + 1)
    np.minimum.at(cover, tail % form.cities, columns.cost[stops] + cheapest[tail] + cheapest[head])
    duals = np.zeros(rows.end)
    duals[: rows.one_rent] = np.concatenate((cheapest, cheapest * form.directed, cover))
    return price(form, round_duals(form, duals, [], np.zeros(0), ray=False), np.arange(form.size))


def root_relaxation(form: Formulation, tracker: Tracker) -> Relaxation:
    return Relaxation(form, tracker, _first_lp(form, tracker.best), np.ones(form.size, bool))


def _first_lp(form: Formulation, solution: Solution | None) -> Snapshot:
    """The stops, a few promising roads and rentals at each node, and a known solution's columns."""
    kind = form.columns.kind
    # With many cars there are too many changes of car to start with them all.
    change = (kind == STOP) & (form.columns.tail != form.columns.head)
    changes = np.random.default_rng(0).permutation(np.flatnonzero(change))[: _STOPS_PER_CITY * form.cities]
    chosen = [changes, np.flatnonzero((kind != DRIVE) & (kind != RENTAL) & ~change)]
    chosen += [_promising(form, np.flatnonzero(kind == DRIVE), 3 if form.directed else 4, not form.directed)]
    chosen += [_promising(form, np.flatnonzero(kind == RENTAL), 2, False)]
    if solution is not None and form.covers(solution):
        chosen.append(form.encode(solution))
    needed = form.rhs != 0
    needed[form.columns.row] = True
    return Snapshot(np.unique(np.concatenate(chosen)), np.flatnonzero(needed), [], None)


def _promising(form: Formulation, pairs: Indices, count: int, both_ways: bool) -> Indices:
    """The cheapest columns out of and into each node, less what a city costs whatever the road."""
    n = form.cities
    if not len(pairs):
        return pairs
    tail, head = form.columns.tail[pairs], form.columns.head[pairs]
    column: Indices = np.full((form.nodes, n), -1)
    column[tail, head % n] = pairs
    if both_ways:
        column[head, tail % n] = pairs
    column = column.reshape(-1, n, n)
    cost: Values = np.where(column >= 0, form.columns.cost[column], np.inf)
    count = min(count, n - 1)
    for axis in (2, 1, 2, 1):
        typical = np.partition(cost, count - 1, axis=axis).take([count - 1], axis=axis)
        cost -= np.nan_to_num(typical, posinf=0) / 2
    best = [
        np.take_along_axis(
            column, np.argpartition(cost, count - 1, axis=axis).take(range(count), axis=axis), axis
        )
        for axis in (1, 2)
    ]
    found = np.concatenate([part.ravel() for part in best])
    return found[found >= 0]


def fits_lp(instance: Instance) -> bool:
    return instance.num_cars * instance.num_cities * (instance.num_cars + instance.num_cities) <= MAX_SIZE


def nearest_road_bound(instance: Instance) -> int:
    """A bound for any size of instance: each city is left by one road, which costs at least its cheapest."""
    cheapest = [
        travel.min(axis=1, where=is_open, initial=MAX_TOUR_COST)
        for travel, is_open in zip(instance.travel, instance.road_open, strict=True)
    ]
    return sum(np.min(cheapest, axis=0).tolist())

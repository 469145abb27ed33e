"""Where a case begins: a bound that needs no LP, and the columns of its first restricted LP."""

from collections.abc import Iterator

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.instance import skippable
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.validation.limits import MAX_TOUR_COST
from cars_mip.models.arrays import Indices, Mask
from cars_mip.models.columns.formulation import STOP, Formulation, cases
from cars_mip.models.cuts.families import first_cuts, fixing_cuts
from cars_mip.models.cuts.families.quota import charge_for_bonus, quota_row
from cars_mip.models.lp.loop import Relaxation, needed_rows
from cars_mip.models.lp.pricing import Multipliers, Pricing, exclude, price, round_duals
from cars_mip.models.lp.restricted import Snapshot
from cars_mip.models.parameters import CutParams
from cars_mip.runtime.tracker import Tracker

#: Of cars x cars x cities, the number of stops. Each takes 150 bytes.
MAX_STOPS = 3_000_000
_STOPS_PER_CITY = 30


class Root:
    """A case with what is known of it so far."""

    def __init__(self, form: Formulation) -> None:
        self.form = form
        self._unfixed = form.exists.copy()
        #: What fixes the columns that a model's rules forbid, and then what proves ``bound``.
        self.steps: list[Multipliers] = []
        if forbidding := fixing_cuts(form):
            ones = np.ones(len(forbidding), np.int64)
            self.steps.append(Multipliers(0, np.zeros(form.rows.end, np.int64), forbidding, ones))
            exclude(form, price(form, self.steps[0], self._unfixed), None, self._unfixed)
        pricing = quick_bound(form, self._unfixed)
        self.steps.append(pricing.multipliers)
        self.bound = max(0, pricing.bound)
        self._relaxation: Relaxation | None = None

    def relaxation(self, tracker: Tracker, params: CutParams) -> Relaxation:
        if self._relaxation is None:
            snapshot = _first_lp(self.form, self._unfixed, tracker, params)
            self._relaxation = Relaxation(self.form, tracker, snapshot, self._unfixed, params)
        return self._relaxation


def roots(instance: Instance) -> list[Root]:
    return [Root(Formulation(instance, car)) for car in cases(instance)]


def root_relaxation(form: Formulation, tracker: Tracker, params: CutParams | None = None) -> Relaxation:
    return Root(form).relaxation(tracker, params or CutParams())


def quick_bound(form: Formulation, unfixed: Mask) -> Pricing:
    """Charge each node half its cheapest road, and each city its cheapest stop at those prices."""
    rows, layout = form.rows, form.layout
    cheapest = np.empty((layout.cars, layout.cities))
    for car, (cost, is_unfixed) in enumerate(_by_car(form, form.travel, unfixed[: layout.rentals])):
        ends = [cost.min(axis=axis, where=is_unfixed, initial=2 * form.largest_cost) for axis in (0, 1)]
        cheapest[car] = np.minimum(*ends) / 2
    half = cheapest.ravel()
    stops = np.flatnonzero(unfixed[layout.stops : layout.unused])
    tail, head = form.local.tail[stops], form.local.head[stops]
    cover = np.full(form.cities, 3.0 * form.largest_cost + 1)
    np.minimum.at(cover, tail % form.cities, form.local_cost[stops] + half[tail] + half[head])
    cuts = [quota_row(form)] if form.quota else []
    rates = np.array([charge_for_bonus(form, cover, unfixed)] if form.quota else [])
    duals = np.zeros(rows.end)
    duals[: rows.one_rent] = np.concatenate((half, half if form.directed else np.zeros_like(half), cover))
    return price(form, round_duals(form, duals, cuts, rates, ray=False), unfixed)


def _by_car(form: Formulation, cost: Indices, unfixed: Mask) -> Iterator[tuple[Indices, Mask]]:
    shape = (-1, form.cities, form.cities)
    return zip(cost.reshape(shape), unfixed.reshape(shape), strict=False)


def _first_lp(form: Formulation, unfixed: Mask, tracker: Tracker, params: CutParams) -> Snapshot:
    """The stops, a few promising roads and rentals at each node, and a known solution's columns."""
    layout, (kind, tail, head) = form.layout, form.local
    # With many cars there are too many changes of car to start with them all.
    change = (kind == STOP) & (tail != head)
    changes = np.random.default_rng(0).permutation(np.flatnonzero(change & unfixed[layout.stops :]))
    chosen = [layout.stops + changes[: _STOPS_PER_CITY * form.cities], layout.stops + np.flatnonzero(~change)]
    for car, (cost, is_unfixed) in enumerate(_by_car(form, form.travel, unfixed[: layout.rentals])):
        if tracker.done():  # on thousands of cities, each car takes a while
            break
        is_open = is_unfixed if form.directed else is_unfixed | is_unfixed.T
        origin, destination = _promising(cost, is_open, 3 if form.directed else 4)
        chosen.append(form.drive(np.array(car), origin, destination))
    for car, (cost, is_unfixed) in enumerate(_by_car(form, form.fee, unfixed[layout.rentals : layout.stops])):
        if tracker.done():
            break
        rented, dropped = _promising(cost, is_unfixed, 2)
        chosen.append(layout.rentals + (car * form.cities + rented) * form.cities + dropped)
    if (solution := tracker.best) is not None and form.covers(solution):
        chosen.append(form.encode(solution))
    columns = np.unique(np.concatenate(chosen))
    cuts = first_cuts(form, params.without)
    return Snapshot(columns[unfixed[columns]], np.flatnonzero(needed_rows(form, unfixed)), cuts, None)


def _promising(costs: Indices, allowed: Mask, count: int) -> tuple[Indices, Indices]:
    """The cheapest pairs out of and into each city, less what a city costs whatever the road."""
    n = len(costs)
    count = min(count, n - 1)
    cost = np.where(allowed, costs.astype(np.float32), np.float32(np.inf))
    # A sample of each line is enough to tell what is typical of its cheap end.
    stride = 1 + n // 500
    rank = (count - 1) // stride
    for _ in range(2):
        for lines in (cost, cost.T):
            typical = np.partition(lines[:, ::stride].copy(), rank, axis=1)[:, [rank]]
            lines -= np.where(np.isinf(typical), 0, typical) / 2
    ahead, behind = (np.argpartition(lines, count - 1, axis=1)[:, :count].ravel() for lines in (cost, cost.T))
    cities = np.arange(n).repeat(count)
    return np.concatenate((cities, behind)), np.concatenate((ahead, cities))


def fits_lp(instance: Instance) -> bool:
    return instance.num_cars**2 * instance.num_cities <= MAX_STOPS


def nearest_road_bound(instance: Instance) -> int:
    """A bound for any size of instance: each city is left by one road, which costs at least its cheapest."""
    cheapest = [
        travel.min(axis=1, where=is_open, initial=MAX_TOUR_COST)
        for travel, is_open in zip(instance.scaled_travel, instance.road_open, strict=True)
    ]
    cost, free = np.min(cheapest, axis=0), skippable(instance)
    fewest = 0 if (quota := instance.rules.get(Quota)) is None else quota.fewest_skippable_visits
    return sum([*cost[~free].tolist(), *np.sort(cost[free])[:fewest].tolist()])

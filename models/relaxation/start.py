"""Where a case begins: a bound that needs no LP, and the columns of its first restricted LP."""

from collections.abc import Iterator

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.instance import MAX_TOUR_COST, quota_of, skippable
from cars_mip.models.arrays import Indices, Mask, Values
from cars_mip.models.cuts.quota import quota_row
from cars_mip.models.cuts.side import side_cuts
from cars_mip.models.cuts.table import RHS, field, terms_of
from cars_mip.models.formulation import STOP, Formulation, cases
from cars_mip.models.relaxation.loop import Relaxation, needed_rows
from cars_mip.models.relaxation.lp import Snapshot
from cars_mip.models.relaxation.pricing import Multipliers, Pricing, exclude, price, round_duals
from cars_mip.runtime.tracker import Tracker

#: Of cars x cars x cities, the number of stops. Each takes 150 bytes.
MAX_STOPS = 3_000_000
_STOPS_PER_CITY = 30


class Root:
    """A case with what is known of it so far. ``mip`` hands its roots on to branch-and-cut."""

    def __init__(self, form: Formulation) -> None:
        self.form = form
        self._alive = form.exists.copy()
        #: What excludes the columns that side rows forbid, and then what proves ``bound``.
        self.steps: list[Multipliers] = []
        if forbidding := side_cuts(form)[0]:
            ones = np.ones(len(forbidding), np.int64)
            self.steps.append(Multipliers(0, np.zeros(form.rows.end, np.int64), forbidding, ones))
            exclude(form, price(form, self.steps[0], self._alive), None, self._alive)
        pricing = quick_bound(form, self._alive)
        self.steps.append(pricing.multipliers)
        self.bound = max(0, pricing.bound)
        self._relaxation: Relaxation | None = None

    def relaxation(self, tracker: Tracker) -> Relaxation:
        if self._relaxation is None:
            snapshot = _first_lp(self.form, self._alive, tracker)
            self._relaxation = Relaxation(self.form, tracker, snapshot, self._alive)
        return self._relaxation


def roots(instance: Instance) -> list[Root]:
    return [Root(Formulation(instance, car)) for car in cases(instance)]


def root_relaxation(form: Formulation, tracker: Tracker) -> Relaxation:
    return Root(form).relaxation(tracker)


def quick_bound(form: Formulation, alive: Mask) -> Pricing:
    """Charge each node half its cheapest road, and each city its cheapest stop at those prices."""
    rows, layout = form.rows, form.layout
    cheapest = np.empty((layout.cars, layout.cities))
    for car, (cost, is_alive) in enumerate(_by_car(form, form.travel, alive[: layout.rentals])):
        ends = [cost.min(axis=axis, where=is_alive, initial=2 * form.largest_cost) for axis in (0, 1)]
        cheapest[car] = np.minimum(*ends) / 2
    half = cheapest.ravel()
    stops = np.flatnonzero(alive[layout.stops : layout.unused])
    tail, head = form.local.tail[stops], form.local.head[stops]
    cover = np.full(form.cities, 3.0 * form.largest_cost + 1)
    np.minimum.at(cover, tail % form.cities, form.local_cost[stops] + half[tail] + half[head])
    cuts, rates = [quota_row(form)] if form.quota else [], np.zeros(1 if form.quota else 0)
    for row in cuts:
        # A skip is one more way to cover a city, at a rate for each unit of bonus that it gives up.
        (skips, values), worth = terms_of(row), np.zeros(form.cities)
        worth[skips - layout.skips] = -values
        free = alive[layout.skips :]
        rates[0] = _break_even(cover[free], worth[free], -field(row, RHS))
        cover[free] = np.minimum(cover[free], rates[0] * worth[free])
    duals = np.zeros(rows.end)
    duals[: rows.one_rent] = np.concatenate((half, half * form.directed, cover))
    return price(form, round_duals(form, duals, cuts, rates, ray=False), alive)


def _break_even(cost: Values, bonus: Values, spare: int) -> float:
    """The cost for each unit of bonus at which skipping all dearer cities uses up what can be spared."""
    rate = cost[bonus > 0] / bonus[bonus > 0]
    order = np.argsort(-rate)
    beyond = order[np.cumsum(bonus[bonus > 0][order]) > spare]
    return max(0.0, float(rate[beyond[0]])) if len(beyond) else 0.0


def _by_car(form: Formulation, cost: Indices, alive: Mask) -> Iterator[tuple[Indices, Mask]]:
    shape = (-1, form.cities, form.cities)
    return zip(cost.reshape(shape), alive.reshape(shape), strict=False)


def _first_lp(form: Formulation, alive: Mask, tracker: Tracker) -> Snapshot:
    """The stops, a few promising roads and rentals at each node, and a known solution's columns."""
    layout, (kind, tail, head) = form.layout, form.local
    # With many cars there are too many changes of car to start with them all.
    change = (kind == STOP) & (tail != head)
    changes = np.random.default_rng(0).permutation(np.flatnonzero(change & alive[layout.stops :]))
    chosen = [layout.stops + changes[: _STOPS_PER_CITY * form.cities], layout.stops + np.flatnonzero(~change)]
    for car, (cost, is_alive) in enumerate(_by_car(form, form.travel, alive[: layout.rentals])):
        if tracker.done():  # on thousands of cities, each car takes a while
            break
        is_open = is_alive if form.directed else is_alive | is_alive.T
        origin, destination = _promising(cost, is_open, 3 if form.directed else 4)
        chosen.append(form.drive(np.array(car), origin, destination))
    for car, (cost, is_alive) in enumerate(_by_car(form, form.fee, alive[layout.rentals : layout.stops])):
        if tracker.done():
            break
        rented, dropped = _promising(cost, is_alive, 2)
        chosen.append(layout.rentals + (car * form.cities + rented) * form.cities + dropped)
    if (solution := tracker.best) is not None and form.covers(solution):
        chosen.append(form.encode(solution))
    columns = np.unique(np.concatenate(chosen))
    cuts = [quota_row(form)] if form.quota else []
    return Snapshot(columns[alive[columns]], np.flatnonzero(needed_rows(form, alive)), cuts, None)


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
        for travel, is_open in zip(instance.travel, instance.road_open, strict=True)
    ]
    cost, free = np.min(cheapest, axis=0), skippable(instance)
    bound: int = sum(cost[~free].tolist())
    if (quota := quota_of(instance)) is not None:
        # No fewer cities than those with the largest bonuses can meet it.
        missing = quota.least - quota.collected(np.flatnonzero(~free).tolist())
        collected = np.cumsum([0, *np.sort(np.array(quota.bonus)[free])[::-1]])
        bound += sum(np.sort(cost[free])[: np.count_nonzero(collected < min(missing, 2**62))].tolist())
    return bound

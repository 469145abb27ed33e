"""The states of the exact program: how one leads to the next, and which dominate others."""

from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices
from cars_mip.models.solvers.calendar.network import Network
from cars_mip.models.solvers.calendar.table import Table, new_lane, row_of
from cars_mip.models.solvers.calendar.trip import FORBIDDEN, Trip, price_until
from cars_mip.runtime.jit import entry_kernel, inline_kernel

#: The columns of a state, in which the traveller is about to leave a city:
#: - ESTIMATE is a bound on every tour that goes on from here, or DOMINATED.
#: - COST leaves out the present car's fee and days, and is less by ``price_until`` its rent.
#: - OPEN is the rewards of the cities to come, less the tolls of the cars not yet rented.
#: - RIVAL is the next state in its bucket of the hash table.
#: - States that agree from STOP on differ only in time and cost. DUE is the latest drop of the car.
#: - USED and VISITED are sets, as bits. VISITED takes as many columns as it needs.
ESTIMATE, COST, TIME, OPEN, PARENT, RIVAL, STOP, CAR, FEE_ROW, DUE, USED, VISITED = range(12)
DOMINATED = FORBIDDEN
#: The places in ``Progress``. A child whose estimate exceeds LIMIT is dropped. LOST is the least such one.
NEXT_PARENT, NEXT_ARC, CHILDREN, LIMIT, LOST = range(5)
Progress = Indices

_WORK_PER_CALL = 1_000_000  # about 20 ms


class Order(NamedTuple):
    """What limits the next city and the next rental."""

    #: [city]: the cities that must have been visited, as bits.
    needed: Indices
    #: The cities, by the latest end of their stay.
    by_urgency: Indices
    #: By city: its stay, and the quickest leg to it.
    least_visit: Indices
    #: Of the times at which a car may be rented, every so many are tried. Only 1 gives a bound.
    stride: int


def as_bits(members: np.ndarray) -> Indices:
    """Each row of truth values as words of 64 bits."""
    padded = np.pad(members, ((0, 0), (0, -members.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<i8").astype(np.int64)


@inline_kernel
def _has(state: Indices, city: int) -> bool:
    return bool(state[VISITED + (city >> 6)] >> (city & 63) & 1)


@inline_kernel
def _passes(progress: Progress, estimate: int) -> bool:
    if estimate > progress[LIMIT]:
        progress[LOST] = min(progress[LOST], estimate)
    return bool(estimate <= progress[LIMIT])


@entry_kernel
def expand(
    trip: Trip,
    network: Network,
    table: Table,
    order: Order,
    parents: Indices,
    children: Indices,
    enough: int,
    progress: Progress,
) -> None:
    """Write the parents' children, until there are ``enough``. The array must have room for one more arc's.

    The root, whose car is -1, has not yet rented a car in the first city.
    """
    progress[CHILDREN] = work = 0
    while progress[NEXT_PARENT] < len(parents) and work < _WORK_PER_CALL:
        parent = parents[progress[NEXT_PARENT]]
        first_arc, end = network.first_arc[parent[STOP]], network.first_arc[parent[STOP] + 1]
        if parent[CAR] < 0:
            first_arc, end = 0, 1
        for arc in range(first_arc + progress[NEXT_ARC], end):
            if progress[CHILDREN] >= enough or work >= _WORK_PER_CALL:
                progress[NEXT_ARC] = arc - first_arc
                return
            head = 0 if parent[CAR] < 0 else network.head[arc]
            work += 1
            if not _has(parent, network.city[head]):
                work += _visit(trip, network, table, order, parent, head, children, progress)
        progress[NEXT_PARENT] += 1
        progress[NEXT_ARC] = 0


@inline_kernel
def _visit(
    trip: Trip,
    network: Network,
    table: Table,
    order: Order,
    parent: Indices,
    stop: int,
    children: Indices,
    progress: Progress,
) -> int:
    """Write the children at one stop: in the same car, and in each other at each time. Returns the work."""
    city, car, due = network.city[stop], parent[CAR], parent[DUE]
    for word in range(order.needed.shape[1]):
        if order.needed[city, word] & ~parent[VISITED + word]:
            return 0
    arrival, cost, fee = parent[TIME], parent[COST], 0
    if car >= 0:
        origin = network.city[parent[STOP]]
        arrival += trip.durations[origin, city]
        cost += trip.travel[origin, city, car]
        fee = trip.fee[car, parent[FEE_ROW], city]
    over = max(arrival, network.earliest[stop]) + trip.stay[city]
    cell, dropped = over >> network.shift, over if trip.car_during_stay else arrival
    if arrival > network.latest[stop] or cell > network.last_cell[stop] or dropped > due:
        return 0

    if city == len(trip.stay) - 1:
        cost += fee + price_until(trip, car, dropped)
        if (not trip.every_car or parent[USED] == (1 << len(trip.rate)) - 1) and _passes(progress, cost):
            _add_child(network, parent, children, progress, stop, cost, cost, dropped, parent[OPEN])
        return 0

    memory = 0
    for bit in range(network.neighbours.shape[1]):
        if network.neighbours[city, bit] < 0:
            break
        memory |= _has(parent, network.neighbours[city, bit]) << bit
    row, still_open = row_of(network, stop, cell) + memory, parent[OPEN] - table.reward[city]
    keeping, changing = FORBIDDEN, cost + fee + still_open
    if car >= 0:
        if over <= due:
            keeping = cost + still_open + _to_go(network, table, row, car, parent[FEE_ROW], over, due)
        if fee < FORBIDDEN:
            paid = network.leg_rate[car] * over if trip.car_during_stay else price_until(trip, car, arrival)
            changing += paid + table.changing[row, car]
    else:
        changing = -FORBIDDEN
    if not _passes(progress, min(keeping, changing)):
        return 1

    leave_by = _leave_by(trip, order, parent, city)
    if over <= leave_by and _passes(progress, keeping):
        _add_child(network, parent, children, progress, stop, keeping, cost, over, still_open)
    work = len(trip.stay) // 8
    if not _passes(progress, changing):
        return work

    last = min(leave_by, max(over, trip.wait_until), ((network.last_cell[stop] + 1) << network.shift) - 1)
    if car < 0:
        last = min(last, network.latest[stop])
    elif trip.car_during_stay:
        last = min(last, due)
    for new_car in range(len(trip.rate)):
        fee_row = trip.fee_row[new_car, city]
        if fee_row < 0 or new_car == car or parent[USED] >> new_car & 1:
            continue
        new_open, cheapest = still_open + table.toll[new_car], FORBIDDEN
        for time in range(over, last + 1, order.stride):
            work += 1
            new_cost = cost + fee - price_until(trip, new_car, time)
            if car >= 0:
                new_cost += price_until(trip, car, time if trip.car_during_stay else arrival)
            if new_cost >= cheapest and trip.max_days[new_car] == trip.horizon:
                continue  # An earlier rent dominates it.
            cheapest, new_due = new_cost, min(time + trip.max_days[new_car], trip.horizon)
            row = row_of(network, stop, time >> network.shift) + memory
            estimate = new_cost + new_open + _to_go(network, table, row, new_car, fee_row, time, new_due)
            if _passes(progress, estimate):
                _add_child(network, parent, children, progress, stop, estimate, new_cost, time, new_open)
                child = children[progress[CHILDREN] - 1]
                child[CAR], child[FEE_ROW], child[DUE] = new_car, fee_row, new_due
                if trip.each_car_once:
                    child[USED] |= 1 << new_car
    return work


@inline_kernel
def _to_go(network: Network, table: Table, row: int, car: int, fee_row: int, time: int, due: int) -> int:
    cells_left = (due >> network.shift) - (time >> network.shift)
    lane = (
        new_lane(network, car, fee_row) + max(0, network.ages[car] - 1 - cells_left) * network.fee_rows[car]
    )
    return int(table.driving[row * network.first_lane[-1] + lane] + network.leg_rate[car] * time)


@inline_kernel
def _leave_by(trip: Trip, order: Order, parent: Indices, city: int) -> int:
    """The latest departure that leaves time for each open city, also after all that are more urgent."""
    leave_by, busy = trip.horizon, 0
    for other in order.by_urgency:
        if other != city and not _has(parent, other):
            busy += order.least_visit[other]
            direct = trip.latest[other] - trip.least_time[city, other] + trip.stay[city]
            leave_by = min(leave_by, direct, trip.latest[other] + trip.stay[other] - busy)
    return leave_by


@inline_kernel
def _add_child(
    network: Network,
    parent: Indices,
    children: Indices,
    progress: Progress,
    stop: int,
    estimate: int,
    cost: int,
    time: int,
    still_open: int,
) -> None:
    child = children[progress[CHILDREN]]
    progress[CHILDREN] += 1
    for column in range(len(parent)):
        child[column] = parent[column]
    child[ESTIMATE], child[COST], child[TIME], child[OPEN] = estimate, cost, time, still_open
    child[PARENT], child[STOP] = progress[NEXT_PARENT], stop
    child[VISITED + (network.city[stop] >> 6)] |= 1 << (network.city[stop] & 63)


@entry_kernel
def merge(children: Indices, layer: Indices, count: int, buckets: Indices, limit: int) -> int:
    """Add the children within the limit to the layer's ``count`` states, and return the new count.

    A state dominates an otherwise equal one that is no earlier and no cheaper. The number of buckets is a
    power of two. The children may be later rows of the layer itself.
    """
    columns = children.shape[1]
    for number in range(len(children)):
        child = children[number]
        if child[ESTIMATE] > limit:
            continue
        code = np.uint64(0)
        for column in range(STOP, columns):
            code = (code ^ np.uint64(child[column])) * np.uint64(0x9E3779B97F4A7C15)
            code ^= code >> np.uint64(32)
        bucket = np.int64(code & np.uint64(len(buckets) - 1))
        rival, place = buckets[bucket], count
        while rival >= 0 and place >= 0:
            other = layer[rival]
            alike = other[ESTIMATE] != DOMINATED
            for column in range(STOP, columns):
                alike &= other[column] == child[column]
            if alike and other[TIME] <= child[TIME] and other[COST] <= child[COST]:
                place = -1
            elif alike and other[TIME] >= child[TIME] and other[COST] >= child[COST]:
                other[ESTIMATE], place = DOMINATED, rival
            rival = other[RIVAL]
        if place < 0:
            continue
        following = layer[place, RIVAL]
        if place == count:
            following, buckets[bucket] = buckets[bucket], place
            count += 1
        for column in range(columns):
            layer[place, column] = child[column]
        layer[place, RIVAL] = following
    return count

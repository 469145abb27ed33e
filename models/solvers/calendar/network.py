"""The network in which relaxed tours move, and the layout of the table of their costs.

A *stop* is a city at a stage, which counts the cities of the chain that have been visited. A *cell* is
``2**shift`` ticks. The table has a row for each stop, cell and memory, and a *lane* for each car, age of its
rental in cells, and row of its fees.
"""

from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Mask
from cars_mip.models.solvers.calendar.trip import FORBIDDEN, Trip

MAX_NEIGHBOURS = 10
_SHORT_ROADS_PER_CITY = 10


class Detail(NamedTuple):
    """How much a relaxed tour knows. With the multipliers, this is all that a proof states."""

    #: Cities whose order is forced, from the first city to the last.
    chain: tuple[int, ...]
    #: For each city, those of which it remembers whether they have been visited.
    neighbours: tuple[tuple[int, ...], ...]
    shift: int
    #: Whether a rental pays its own fee, or the car's least for the drop city.
    with_fees: bool
    #: Whether rentals keep ``max_days``.
    with_ages: bool
    #: Without the long roads, the table serves to find multipliers and tours, but bounds nothing.
    all_roads: bool


class Network(NamedTuple):
    shift: int
    #: [city, stage], or -1.
    stop_of: Indices
    #: By city: 1 in the chain, and otherwise 0.
    in_chain: Indices
    #: [city, bit], filled up with -1.
    neighbours: Indices

    #: By stop: the window in which its stay begins, and the cells in which it can be left.
    city: Indices
    earliest: Indices
    latest: Indices
    first_cell: Indices
    last_cell: Indices
    first_row: Indices
    memories: Indices
    #: Whether one of its arcs may end in the cell in which it begins.
    has_quick_arc: Mask
    #: Its arcs begin with the far ones, which lead to one memory whatever its own is.
    first_arc: Indices
    first_near_arc: Indices

    #: By arc. It leads to the memory ``onward[first_onward[arc] + memory]``, or is barred if that is -1.
    head: Indices
    first_onward: Indices
    onward: Indices

    #: By car. A car whose limit is ignored has 0 in ``ageing``, and one age.
    first_lane: Indices
    fee_rows: Indices
    ages: Indices
    ageing: Indices
    #: What a tick of a leg or a stay costs. Coarse cells lose time, so they do not charge this by the clock.
    leg_rate: Indices
    #: [city, lane]
    lane_fee: Indices
    #: [city, car]
    can_drop: Mask
    #: The most legs of a tour that can lie within one cell.
    quick_legs: int


def network_of(trip: Trip, detail: Detail, allowed: Mask | bool = True) -> Network:
    """``allowed[stage, city]`` may limit the stops outside the chain, at the price of the bound."""
    size, shift, chain = len(trip.stay), detail.shift, np.array(detail.chain)
    in_chain = np.isin(np.arange(size), chain).astype(np.int64)
    city, stage, earliest, latest = stops_of(trip, chain, allowed)
    stop_of = np.full((size, len(chain) + 1), -1)
    stop_of[city, stage] = np.arange(len(city))

    heads = stop_of[np.arange(size), stage[:, None] + in_chain]
    ready = earliest + trip.stay[city]
    leave_by = latest[heads] - trip.durations[city]
    is_arc = (heads >= 0) & (trip.travel.min(axis=2) < FORBIDDEN)[city] & (ready[:, None] <= leave_by)
    # Only who changes the car may leave later than the stay is over.
    last_time = np.maximum(ready, np.where(is_arc, leave_by, 0).max(axis=1))
    keeps_car = (city == 0) | (city == size - 1) | (len(trip.rate) == 1)
    last_time = np.where(keeps_car, latest + trip.stay[city], last_time)
    first_cell, last_cell = ready >> shift, last_time >> shift
    if not detail.all_roads:
        is_arc &= _short_roads(trip, chain)[city]
    is_quick = is_arc & (trip.durations[city] + trip.stay < 1 << shift)

    neighbours = np.full((size, MAX_NEIGHBOURS), -1)
    for own, members in zip(neighbours, detail.neighbours, strict=True):
        own[: len(members)] = members
    memories = 1 << (neighbours >= 0).sum(axis=1)
    is_near, first_onward, onward = _memory_moves(neighbours)
    tail, destination = np.nonzero(is_arc)
    order = np.lexsort((is_near[city[tail], destination], tail))
    tail, destination = tail[order], destination[order]
    first_arc = _starts(is_arc.sum(axis=1))

    fees = trip.fee if detail.with_fees else trip.fee.min(axis=1, keepdims=True)
    fee_rows, ageing, ages = _lanes(trip, detail)
    lane_fee = [np.tile(fee[:rows].T, count) for fee, rows, count in zip(fees, fee_rows, ages, strict=True)]
    return Network(
        shift=shift,
        stop_of=stop_of,
        in_chain=in_chain,
        neighbours=neighbours,
        city=city,
        earliest=earliest,
        latest=latest,
        first_cell=first_cell,
        last_cell=last_cell,
        first_row=_starts((last_cell - first_cell + 1) * memories[city]),
        memories=memories[city],
        has_quick_arc=np.asarray(is_quick.any(axis=1)),
        first_arc=first_arc,
        first_near_arc=first_arc[:-1] + (is_arc & ~is_near[city]).sum(axis=1),
        head=heads[tail, destination],
        first_onward=first_onward[city[tail], destination],
        onward=onward,
        first_lane=_starts(fee_rows * ages),
        fee_rows=fee_rows,
        ages=ages,
        ageing=ageing.astype(np.int64),
        leg_rate=trip.rate if shift else np.zeros_like(trip.rate),
        lane_fee=np.ascontiguousarray(np.hstack(lane_fee)),
        can_drop=np.ascontiguousarray((trip.fee < FORBIDDEN).any(axis=1).T),
        quick_legs=int(is_quick.any(axis=0).sum()),
    )


def network_within(
    trip: Trip, detail: Detail, table_limit: float, allowed: Mask | bool = True
) -> Network | None:
    """None if its table would take more bytes than the limit."""
    fee_rows, _, ages = _lanes(trip, detail)
    if 8 * len(trip.stay) * int(fee_rows @ ages) > table_limit / 4:  # The network itself holds this much.
        return None
    network = network_of(trip, detail, allowed)
    return network if table_bytes(network) <= table_limit else None


def table_bytes(network: Network) -> int:
    return 8 * int(network.first_row[-1]) * (int(network.first_lane[-1]) + len(network.ages))


def effort(network: Network) -> float:
    """Roughly the nanoseconds that filling the table takes."""
    far = network.first_near_arc - network.first_arc[:-1]
    near = network.first_arc[1:] - network.first_near_arc
    cells = (network.last_cell - network.first_cell + 1).astype(float)
    quick_cities = len(np.unique(network.city[network.has_quick_arc]))
    cells[network.has_quick_arc] *= 1 + min(quick_cities // 8, 2)  # Those are swept again.
    lanes = int(network.first_lane[-1])
    per_row = 1.5 if lanes == 1 else 8 * len(network.ages) + lanes / 4
    scanning = float(network.last_cell.max() - network.first_cell.min()) * len(cells)
    return float(cells @ (3 * (far + near) + per_row * (far + (near + 4) * network.memories))) + scanning


def _short_roads(trip: Trip, chain: Indices) -> Mask:
    """Each city's cheapest roads out and in, and all those of the chain."""
    cost = trip.travel.min(axis=2)
    rank_out, rank_in = (cost.argsort(axis=axis).argsort(axis=axis) for axis in (1, 0))
    short: Mask = np.minimum(rank_out, rank_in) < _SHORT_ROADS_PER_CITY
    short[chain] = short[:, chain] = True
    return short


def _lanes(trip: Trip, detail: Detail) -> tuple[Indices, Mask, Indices]:
    """By car: its rows of fees, whether its rentals age, and their ages."""
    fee_rows = trip.fee_row.max(axis=1) + 1
    ageing = (trip.max_days < trip.horizon) & detail.with_ages
    ages = np.where(ageing, -(-trip.max_days >> detail.shift) + 1, 1)
    return fee_rows if detail.with_fees else np.minimum(fee_rows, 1), ageing, ages


def _starts(counts: Indices) -> Indices:
    return np.concatenate(([0], np.cumsum(counts)))


def stops_of(
    trip: Trip, chain: Indices, allowed: Mask | bool = True
) -> tuple[Indices, Indices, Indices, Indices]:
    """The city, stage and window of each stop. They begin with the first city and end with the last."""
    behind, ahead = chain, np.append(chain[1:], chain[-1])
    earliest = np.maximum(trip.earliest, trip.earliest[behind, None] + trip.least_time[behind])
    latest = np.minimum(trip.latest, trip.latest[ahead, None] - trip.least_time[:, ahead].T)
    exists = ~trip.before[:, behind].T & ~trip.before[ahead] & (earliest <= latest) & allowed
    exists[:, chain] = False
    own = np.arange(len(chain)), chain
    exists[own], earliest[own], latest[own] = True, trip.earliest[chain], trip.latest[chain]
    stage, city = np.nonzero(exists)
    return city.copy(), stage.copy(), earliest[exists], latest[exists]


def _memory_moves(neighbours: Indices) -> tuple[Mask, Indices, Indices]:
    """For each road, whether it is near and where its part of ``Network.onward`` begins; and that array.

    A city remembers those of its neighbours that the city before it remembered, and that city itself.
    """
    size = len(neighbours)
    bit = np.zeros((size + 1, size), np.int64)  # [neighbour, city]; the last row takes the -1s.
    bit[neighbours, np.arange(size)[:, None]] = 1 << np.arange(MAX_NEIGHBOURS)
    is_near, first_onward = np.zeros((size, size), bool), np.zeros((size, size), np.int64)
    parts, length = [], 0
    for city, padded in enumerate(neighbours):
        members = padded[padded >= 0]
        is_near[city] = bit[members].any(axis=0)
        is_near[city, members] = True
        near = np.flatnonzero(is_near[city])
        onward = bit[city, near, None]
        for member in members:
            onward = np.hstack((onward, np.where(near == member, -1, bit[member, near])[:, None] | onward))
        first_onward[city] = length + np.arange(size)
        first_onward[city, near] = length + size + np.arange(len(near)) * onward.shape[1]
        parts += [bit[city], onward.ravel()]
        length += size + onward.size
    return is_near, first_onward, np.concatenate(parts)

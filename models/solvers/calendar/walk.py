"""The cheapest relaxed tour in the table. Its value is a bound, and its visits steer the multipliers."""

from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, as_int64
from cars_mip.models.solvers.calendar.network import Network
from cars_mip.models.solvers.calendar.table import (
    OUT_OF_RANGE,
    Table,
    clock_price,
    follow,
    leg_costs,
    new_lane,
    renting,
    row_of,
)
from cars_mip.models.solvers.calendar.trip import FORBIDDEN, Trip
from cars_mip.runtime.jit import entry_kernel, inner_kernel

_MAX_VISITS_PER_CITY = 50


class Walk(NamedTuple):
    #: In the trip's units. No tour costs less than ``bound``.
    bound: int
    #: The same as ``bound``, unless the walk had to be taken out of a cycle within one cell.
    value: int
    cities: list[int]
    #: How often it rents each car.
    rentals: Indices


def cheapest_walk(trip: Trip, network: Network, table: Table) -> Walk:
    cities = np.empty(_MAX_VISITS_PER_CITY * len(trip.stay), np.int64)
    rentals = np.zeros(len(trip.rate), np.int64)
    least, value, length = _trace(trip, network, table, cities, rentals)
    constant = int(table.reward[1:].sum() - table.toll.sum())
    return Walk(least + constant, value + constant, cities[:length].tolist(), rentals)


@inner_kernel
def _best_rental(
    trip: Trip, network: Network, table: Table, stop: int, memory: int, first_cell: int, old_car: int
) -> tuple[int, int, int]:
    """The cost to go, the car and the cell. At the start, the old car is -1."""
    best, best_car, best_cell = FORBIDDEN, 0, first_cell
    for cell in range(first_cell, network.last_cell[stop] + 1):
        row, waiting = row_of(network, stop, cell) + memory, 0
        if old_car >= 0 and trip.car_during_stay:
            waiting = clock_price(trip, network, old_car, cell << network.shift)
        for car in range(len(trip.rate)):
            value = waiting + renting(trip, network, table, row, network.city[stop], cell, car)
            if car != old_car and value < best:
                best, best_car, best_cell = value, car, cell
    return best, best_car, best_cell


@entry_kernel
def _trace(
    trip: Trip, network: Network, table: Table, cities: Indices, rentals: Indices
) -> tuple[int, int, int]:
    """The table's least entry at the start, the walk's own value, and its length."""
    lanes = network.first_lane[-1]
    stop = memory = length = quick_legs = as_int64(0)
    least, car, cell = _best_rental(trip, network, table, stop, memory, network.first_cell[0], as_int64(-1))
    if least >= OUT_OF_RANGE:
        return least, least, 0
    value, lane = least, new_lane(network, car, trip.fee_row[car, 0])
    rentals[car] += 1
    while length < len(cities):
        city = network.city[stop]
        best, best_head, best_cell, best_memory, drops = OUT_OF_RANGE, -1, 0, 0, False
        lanes_per_cell = network.ageing[car] * network.fee_rows[car]
        for arc in range(network.first_arc[stop], network.first_arc[stop + 1]):
            head = network.head[arc]
            destination = network.city[head]
            arrival, over = follow(trip, network, stop, cell, head)
            own_memory = memory if arc >= network.first_near_arc[stop] else 0
            onward = network.onward[network.first_onward[arc] + own_memory]
            circles = over == cell and quick_legs >= network.quick_legs and not network.in_chain[destination]
            if over < 0 or onward < 0 or circles:
                continue
            row = row_of(network, head, over) + onward
            kept, given_back = leg_costs(trip, network, table, city, destination, car, arrival)
            older = lane + (over - cell) * lanes_per_cell
            if older < network.first_lane[car + 1] and kept + table.driving[row * lanes + older] < best:
                best = kept + table.driving[row * lanes + older]
                best_head, best_cell, best_memory, drops = head, over, onward, False
            dropped = over if trip.car_during_stay else arrival >> network.shift
            rest = given_back + network.lane_fee[destination, lane] + table.changing[row, car]
            if lane + (dropped - cell) * lanes_per_cell < network.first_lane[car + 1] and rest < best:
                best, best_head, best_cell, best_memory, drops = rest, head, over, onward, True
        if best_head < 0:
            break
        value += best - int(table.driving[(row_of(network, stop, cell) + memory) * lanes + lane])
        quick_legs = quick_legs + 1 if best_cell == cell else 0
        lane += (best_cell - cell) * lanes_per_cell
        stop, cell, memory = best_head, best_cell, best_memory
        cities[length] = network.city[stop]
        length += 1
        if stop == len(network.city) - 1:
            break
        if drops:
            _, car, cell = _best_rental(trip, network, table, stop, memory, cell, car)
            lane = new_lane(network, car, trip.fee_row[car, network.city[stop]])
            rentals[car] += 1
    return least, value, length

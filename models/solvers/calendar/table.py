"""The table of costs to go: for each state, the cheapest way of a relaxed tour to the end."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices
from cars_mip.models.solvers.calendar.network import Network
from cars_mip.models.solvers.calendar.trip import FORBIDDEN, Trip, price_until
from cars_mip.runtime.jit import entry_kernel, inline_kernel

#: The rest of a real tour is worth less than this and more than its negative, with any multipliers.
OUT_OF_RANGE = 2**59
_WORK_PER_CALL = 20_000_000  # about 20 ms
_CELL, _SWEEP = range(2)


class Table(NamedTuple):
    """A cost to go has ``clock_price`` at the drop of the present car, less rewards, plus tolls."""

    #: What a relaxed tour earns for each visit of a city, and pays for each rental of a car.
    reward: Indices
    toll: Indices
    #: [row * lanes + lane]: on leaving in a car.
    driving: Indices
    #: [row, car]: when that car is given back in this cell or later, without its fee.
    changing: Indices


@inline_kernel
def row_of(network: Network, stop: int, cell: int) -> int:
    """That of the empty memory."""
    return int(network.first_row[stop] + (cell - network.first_cell[stop]) * network.memories[stop])


@inline_kernel
def new_lane(network: Network, car: int, fee_row: int) -> int:
    """That of a rental that has just begun."""
    return int(network.first_lane[car] + min(fee_row, network.fee_rows[car] - 1))


@inline_kernel
def clock_price(trip: Trip, network: Network, car: int, time: int) -> int:
    """The part of ``price_until`` that the table does not charge leg by leg."""
    return int(price_until(trip, car, time) - network.leg_rate[car] * time)


@inline_kernel
def renting(trip: Trip, network: Network, table: Table, row: int, city: int, cell: int, car: int) -> int:
    """The cost to go of renting the car in this cell."""
    if trip.fee_row[car, city] < 0:
        return FORBIDDEN
    lane = new_lane(network, car, trip.fee_row[car, city])
    unpaid = clock_price(trip, network, car, min(((cell + 1) << network.shift) - 1, trip.horizon))
    return int(table.driving[row * network.first_lane[-1] + lane] + table.toll[car] - unpaid)


@inline_kernel
def follow(trip: Trip, network: Network, stop: int, cell: int, head: int) -> tuple[int, int]:
    """The earliest arrival at the head, and the cell in which its stay is over, or -1 if too late."""
    city, destination = network.city[stop], network.city[head]
    leave = max(cell << network.shift, network.earliest[stop] + trip.stay[city])
    arrival = leave + trip.durations[city, destination]
    if arrival > network.latest[head]:
        return arrival, -1
    over = (max(arrival, network.earliest[head]) + trip.stay[destination]) >> network.shift
    return arrival, over if over <= network.last_cell[head] else -1


@inline_kernel
def leg_costs(
    trip: Trip, network: Network, table: Table, city: int, destination: int, car: int, arrival: int
) -> tuple[int, int]:
    """What a leg adds to ``driving`` if the car is kept, and to ``changing`` if it is dropped."""
    leg = trip.travel[city, destination, car] - table.reward[destination]
    leg += network.leg_rate[car] * trip.durations[city, destination]
    kept = leg + network.leg_rate[car] * trip.stay[destination]
    return kept, kept if trip.car_during_stay else leg + clock_price(trip, network, car, arrival)


def empty_table(trip: Trip, network: Network) -> Table:
    rows, lanes, cars = int(network.first_row[-1]), int(network.first_lane[-1]), len(trip.rate)
    multipliers = np.zeros(len(trip.stay), np.int64), np.zeros(cars, np.int64)
    return Table(*multipliers, np.empty(rows * lanes, np.int64), np.empty((rows, cars), np.int64))


def fill(trip: Trip, network: Network, table: Table, stopped: Callable[[], bool]) -> bool:
    """Compute the table for its multipliers. False if it was stopped, which leaves it unusable."""
    block = np.empty(int(network.memories.max() * network.first_lane[-1]), np.int64)
    position = np.array([network.last_cell.max(), 0])
    first_cell = network.first_cell.min()
    while position[_CELL] >= first_cell:
        if stopped():
            return False
        _fill_some(trip, network, table, block, position, first_cell)
    return True


@entry_kernel
def _fill_some(
    trip: Trip, network: Network, table: Table, block: Indices, position: Indices, end: int
) -> None:
    """Go back in time. Sweep 0 of a cell takes the arcs that leave it, and each later one those within."""
    lanes, work = network.first_lane[-1], 0
    while position[_CELL] >= end and work < _WORK_PER_CALL:
        cell, within, again = position[_CELL], position[_SWEEP] > 0, False
        work += len(network.city)
        for stop in range(len(network.city) - 1, -1, -1):
            if cell < network.first_cell[stop] or cell > network.last_cell[stop]:
                continue
            if within and not network.has_quick_arc[stop]:
                continue
            work += _best_arcs(trip, network, table, block, stop, cell, within) * (
                2 * len(trip.rate) + lanes // 4
            )
            changed = _store(network, table, block, stop, cell, within)
            _price_changes(trip, network, table, stop, cell)
            again |= changed if within else network.has_quick_arc[stop]
        if again and position[_SWEEP] < network.quick_legs:
            position[_SWEEP] += 1
        else:
            position[_CELL], position[_SWEEP] = cell - 1, 0


@inline_kernel
def _best_arcs(
    trip: Trip, network: Network, table: Table, block: Indices, stop: int, cell: int, within: bool
) -> int:
    """Put the stop's rows for this cell into the block. Returns how many rows it has read."""
    lanes, city, read = network.first_lane[-1], network.city[stop], 0
    for lane in range(lanes):
        block[lane] = FORBIDDEN
    memories = 1
    for arc in range(network.first_arc[stop], network.first_arc[stop + 1] + 1):
        if arc == network.first_near_arc[stop]:  # What the far arcs gave holds for every memory.
            memories = network.memories[stop]
            for memory in range(1, memories):
                for lane in range(lanes):
                    block[np.uint64(memory * lanes + lane)] = block[np.uint64(lane)]
        if arc == network.first_arc[stop + 1]:
            break
        head = network.head[arc]
        arrival, over = follow(trip, network, stop, cell, head)
        if over < 0 or (over == cell) != within:
            continue
        destination, row, moves = network.city[head], row_of(network, head, over), network.first_onward[arc]
        dropped = over if trip.car_during_stay else arrival >> network.shift
        read += memories + 1
        for car in range(len(trip.rate)):
            if trip.travel[city, destination, car] == FORBIDDEN:
                continue
            kept, given_back = leg_costs(trip, network, table, city, destination, car, arrival)
            first, width = network.first_lane[car], network.first_lane[car + 1] - network.first_lane[car]
            lanes_per_cell = network.ageing[car] * network.fee_rows[car]
            older, older_at_drop = (over - cell) * lanes_per_cell, (dropped - cell) * lanes_per_cell
            can_drop = network.can_drop[destination, car]
            if (
                lanes == 1 and width == 1 and older == 0 and not can_drop
            ):  # As below, without the loops' set-up.
                for memory in range(memories):
                    onward = network.onward[np.uint64(moves + memory)]
                    if onward >= 0:
                        _lower(block, memory, table.driving, row + onward, 1, kept)
                continue
            for memory in range(memories):
                onward = network.onward[moves + memory]
                if onward < 0:
                    continue
                own = memory * lanes + first
                _lower(block, own, table.driving, (row + onward) * lanes + first + older, width - older, kept)
                if can_drop:
                    rest = given_back + table.changing[row + onward, car]
                    _lower(block, own, network.lane_fee[destination], first, width - older_at_drop, rest)
    return read


@inline_kernel
def _lower(target: Indices, first: int, source: Indices, first_source: int, count: int, added: int) -> None:
    # Unsigned indices let the compiler use vector instructions.
    for lane in range(count):
        place = np.uint64(first + lane)
        target[place] = min(target[place], source[np.uint64(first_source + lane)] + added)


@inline_kernel
def _store(network: Network, table: Table, block: Indices, stop: int, cell: int, within: bool) -> bool:
    """Copy the block into the table, or after sweep 0 where it is lower. Returns whether it was lower."""
    lanes, changed = network.first_lane[-1], False
    first = row_of(network, stop, cell) * lanes
    for place in range(network.memories[stop] * lanes):
        value = FORBIDDEN if block[place] >= OUT_OF_RANGE else max(block[place], -OUT_OF_RANGE)
        if within:
            changed |= value < table.driving[np.uint64(first + place)]
            value = min(value, table.driving[np.uint64(first + place)])
        table.driving[np.uint64(first + place)] = value
    return changed


@inline_kernel
def _price_changes(trip: Trip, network: Network, table: Table, stop: int, cell: int) -> None:
    city, cars, first = network.city[stop], len(trip.rate), row_of(network, stop, cell)
    is_last = city == len(trip.stay) - 1
    if cars == 1 and not is_last:
        for row in range(first, first + network.memories[stop]):
            table.changing[row, 0] = FORBIDDEN
        return
    for row in range(first, first + network.memories[stop]):
        best = second = 0 if is_last else FORBIDDEN
        best_car = -1
        for car in range(cars):
            value = renting(trip, network, table, row, city, cell, car)
            if value < best:
                best, second, best_car = value, best, car
            elif value < second:
                second = value
        for car in range(cars):
            value = second if car == best_car else best
            if trip.car_during_stay:
                value += clock_price(trip, network, car, cell << network.shift)
            if cell < network.last_cell[stop]:
                value = min(value, table.changing[row + network.memories[stop], car])
            table.changing[row, car] = value

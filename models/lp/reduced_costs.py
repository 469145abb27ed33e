"""The kernels of pricing: every column's reduced cost, one tail node at a time, so that none is stored."""

from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Mask
from cars_mip.models.columns.formulation import STOP, Layout
from cars_mip.models.cuts.table import CROSSING, REDUCTION, SETS, TERMS, Table
from cars_mip.runtime.jit import entry_kernel, inner_kernel

#: Of the negative drives or rentals out of one node, only the most negative are reported.
REPORTED = 6
#: The counters of a sweep. The negative reduced costs add up to ``HIGH * 2**31 + LOW``.
HIGH, LOW, NEGATIVE, UNFIXED, SAMPLED = range(5)


class Charges(NamedTuple):
    """What the multipliers take off the columns' costs.

    A *piece* is a set's listed nodes of one car. A drive or a rental crosses the set if it has one end in
    the piece, so both its ends are charged, and it is refunded if both lie in the piece.
    """

    #: As [kind, tail or head, node].
    by_end: Indices
    #: For each local column; and for each drive and rental, unless no cut has such a term.
    local: Indices
    pairs: Indices
    #: By node, the last place in the table that lists it. By place: the one before, and its piece.
    last: Indices
    earlier: Indices
    piece: Indices
    #: Rows of (first place, end, charge on a drive, charge on a rental).
    pieces: Indices


class Sweep(NamedTuple):
    """What a pass over the unfixed columns does and finds."""

    #: Columns whose reduced cost is more than this cease to be unfixed.
    room: int
    #: One of so many reduced costs goes to ``sample``.
    stride: int
    counters: Indices
    #: As [column or reduced cost, number].
    negative: Indices
    sample: Indices
    #: By column, unless it is empty.
    reduced: Indices


@entry_kernel
def charge_cuts(
    layout: Layout, table: Table, on_cuts: Indices, charges: Charges, listed: Mask, most: Mask
) -> None:
    data, n, cars, pieces = table.data, layout.cities, layout.cars, 0
    for cut in range(len(on_cuts)):
        start, amount = table.start[cut], on_cuts[cut]
        for term in range(start + data[start + TERMS], start + data[start + REDUCTION], 2):
            if data[term] >= layout.stops:
                charges.local[data[term] - layout.stops] += amount * data[term + 1]
            else:
                charges.pairs[data[term]] += amount * data[term + 1]
        first = start + SETS
        while first < start + data[start + TERMS]:
            end, car = first + 1 + data[first], -1
            for place in range(first + 1, end):
                node = data[place]
                if node < 0:
                    most[-1 - node] = True
                    continue
                if node >= (car + 1) * n:
                    car = node // n
                    charges.pieces[pieces, 0] = place
                    pieces += 1
                charges.pieces[pieces - 1, 1] = place + 1
                for kind in range(2):
                    charge = amount * data[start + CROSSING + kind]
                    charges.pieces[pieces - 1, 2 + kind] = charge
                    charges.by_end[kind, 0, node] += charge
                    charges.by_end[kind, 1, node] += charge
                charges.earlier[place], charges.piece[place] = charges.last[node], pieces - 1
                charges.last[node], listed[node] = place, True
            on_stops = data[start + CROSSING + STOP]
            if on_stops:
                _charge_stops(layout, data[first + 1 : end], amount * on_stops, charges.local, listed, most)
            for place in range(first + 1, end):
                listed[max(0, data[place])] = False
            for car in range(cars):
                most[car] = False
            first = end


@inner_kernel
def _charge_stops(
    layout: Layout, nodes: Indices, amount: int, local: Indices, listed: Mask, most: Mask
) -> None:
    n, cars = layout.cities, layout.cars
    for a in range(cars):
        for b in range(cars):
            if most[a] != most[b]:
                for city in range(n):
                    if city != layout.base:
                        local[(city * cars + a) * cars + b] += amount
    for node in nodes:
        a, city = divmod(node, n)
        if node < 0 or city == layout.base:
            continue
        for b in range(cars):
            if not listed[b * n + city]:
                charge = amount if most[a] == most[b] else -amount
                local[(city * cars + a) * cars + b] += charge
                local[(city * cars + b) * cars + a] += charge


@inner_kernel
def _fix_and_collect(sweep: Sweep, unfixed: Mask, first: int, reduced: Indices, most: int) -> None:
    """From column ``first`` on: fix by reduced cost, sample, and collect up to ``most`` negative columns."""
    counters, negative = sweep.counters, sweep.negative
    begin = end = counters[NEGATIVE]
    count, due = counters[UNFIXED], counters[SAMPLED] * sweep.stride
    for place in range(len(reduced)):
        if not unfixed[first + place]:
            continue
        value = reduced[place]
        if count == due and counters[SAMPLED] < len(sweep.sample):
            sweep.sample[counters[SAMPLED]] = value
            counters[SAMPLED] += 1
            due += sweep.stride
        count += 1
        if len(sweep.reduced):
            sweep.reduced[first + place] = value
        if value > sweep.room:
            unfixed[first + place] = False
        elif value < 0:
            counters[HIGH] += value >> 31
            counters[LOW] += value & (2**31 - 1)
            slot = end
            if end - begin < most:
                end += 1
            else:
                for other in range(begin, end):
                    slot = other if slot == end or negative[1, other] > negative[1, slot] else slot
                if negative[1, slot] <= value:
                    continue
            negative[0, slot], negative[1, slot] = first + place, value
    counters[NEGATIVE], counters[UNFIXED] = end, count


@entry_kernel
def sweep_columns(
    layout: Layout,
    costs: tuple[Indices, Indices],
    weight: int,
    table: Table,
    charges: Charges,
    unfixed: Mask,
    sweep: Sweep,
    row: Indices,
) -> None:
    """``charges.local`` must hold the local columns' reduced costs, negated. It is used up."""
    n, data = layout.cities, table.data
    for kind in range(layout.stops // layout.rentals):
        both_ways = layout.directed or kind > 0
        for tail in range(n * layout.cars):
            origin, first, count = tail % n, kind * layout.rentals + tail * n, 0
            lowest = 0 if both_ways else origin + 1
            for is_unfixed in unfixed[first + lowest : first + n]:
                count += is_unfixed
            if not count:
                continue
            cost = costs[kind][tail * n + lowest :]
            by_head = charges.by_end[kind, 1, tail - origin + lowest :]
            part, by_tail = row[lowest:], charges.by_end[kind, 0, tail]
            for city in range(len(part)):
                part[city] = weight * cost[city] - by_tail - by_head[city]
            if len(charges.pairs):
                for city in range(len(part)):
                    part[city] -= charges.pairs[first + lowest + city]
            place = charges.last[tail]
            while place:
                piece = charges.pieces[charges.piece[place]]
                refund = 2 * piece[2 + kind]
                if refund:
                    begin = piece[0] if both_ways else place + 1
                    for node in data[begin : piece[1]]:
                        row[np.uint64(node - tail + origin)] += refund
                place = charges.earlier[place]
            _fix_and_collect(sweep, unfixed, first + lowest, part, REPORTED)
    for column in range(len(charges.local)):
        charges.local[column] = -charges.local[column]
    _fix_and_collect(sweep, unfixed, layout.stops, charges.local, len(charges.local))

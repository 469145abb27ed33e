"""Lower bounds on the rest of any tour, computed backwards in time from the proof's hints."""

from typing import NamedTuple

import numpy as np

from cars_mip.models.proof.checker.calendar.facts import BARRED, Facts
from cars_mip.models.proof.checker.calendar.ragged import spread, spread_in_batches
from cars_mip.models.proof.checker.fields import Ints, require

MAX_NEIGHBOURS = 10
_MAX_ENTRIES, _MAX_CELLS, _MAX_PAIRS = 2**27, 2**15, 2**23
#: The rest of a tour is worth less than this, and more than its negative.
_RANGE = 2**59
_BATCH = 2**16
_TOO_LARGE = "the table is too large"


class Hints(NamedTuple):
    chain: Ints
    neighbours: list[list[int]]
    shift: int
    with_fees: bool
    with_ages: bool
    reward: Ints
    toll: Ints


class _Legs(NamedTuple):
    """Arcs that are taken in one cell. Each leads to the head's rows from ``row`` on."""

    #: The tail's number among the stops of that cell.
    owner: Ints
    origin: Ints
    destination: Ints
    arrival: Ints
    over_cell: Ints
    row: Ints

    def only(self, which: np.ndarray) -> "_Legs":
        return _Legs(*(column[which] for column in self))


class Table:
    """A stop is a place at a stage of the chain. A row is a stop, a cell of time, and a memory of neighbours.

    ``leaving`` bounds the rest for who leaves in a car, and ``changing[row, car]`` for who gives it back,
    without its fee. Both count rewards, tolls, and ``by_clock`` when that car is dropped.
    """

    def __init__(self, facts: Facts, hints: Hints) -> None:
        self.facts, self.hints, self.shift = facts, hints, hints.shift
        require(facts.horizon >> self.shift <= _MAX_CELLS, _TOO_LARGE)
        #: The part of the price that is charged for each leg and stay, and not by the clock.
        self.by_leg = facts.least_price if self.shift else np.zeros(facts.cars, np.int64)
        self._find_stops()
        self._find_memories()
        self.office, self.fees = zip(*map(_offices, facts.fee), strict=True)
        self._lane_fees = [fees if hints.with_fees else fees.min(axis=0, keepdims=True) for fees in self.fees]
        self._ageing = (facts.max_days < facts.horizon) & hints.with_ages
        self._ages = np.where(self._ageing, ((facts.max_days - 1) >> self.shift) + 2, 1).tolist()

        rows = (self.last_cell - self.first_cell + 1) * self.memories[self.place]
        self._first_row = np.cumsum(rows) - rows
        shapes = [
            (int(rows.sum()), ages, len(fees)) for ages, fees in zip(self._ages, self._lane_fees, strict=True)
        ]
        require(
            sum(count * (ages * offices + 1) for count, ages, offices in shapes) <= _MAX_ENTRIES, _TOO_LARGE
        )
        self._leaving = [np.full(shape, BARRED) for shape in shapes]
        self.changing = np.full((rows.sum(), facts.cars), BARRED)
        for cell in range(self.last_cell.max(), self.first_cell.min() - 1, -1):
            self._fill(cell)

    def row(self, stop: Ints, cell: Ints | int) -> Ints:
        """That of the empty memory."""
        return np.asarray(
            self._first_row[stop] + (cell - self.first_cell[stop]) * self.memories[self.place[stop]]
        )

    def leaving(self, car: int, row: Ints, office: Ints, cells_left: Ints | int) -> Ints:
        """For a rental that must end within so many cells."""
        _, ages, offices = self._leaving[car].shape
        age = np.maximum(ages - 1 - cells_left, 0)
        return np.asarray(self._leaving[car][row, age, np.minimum(office, offices - 1)])

    def by_clock(self, car: int, time: Ints) -> Ints:
        return np.asarray(self.facts.price_before(car, time) - self.by_leg[car] * time)

    def renting(self, car: int, row: Ints, place: Ints, cell: Ints) -> Ints:
        """A bound on the rest for who rents the car at any time of the cell."""
        office, cell_end = (
            self.office[car][place],
            np.minimum(((cell + 1) << self.shift) - 1, self.facts.horizon),
        )
        rest = self.leaving(car, row, office, self._ages[car]) + self.hints.toll[car]
        return np.where(office >= 0, rest - self.by_clock(car, cell_end), BARRED)

    def _find_stops(self) -> None:
        """Their windows, the cells in which they can be left, and the arcs between them."""
        facts, chain = self.facts, self.hints.chain
        in_chain = np.isin(np.arange(facts.size), chain)
        stops = [(chain[-1:], len(chain) - 1, facts.opens, facts.closes)]
        for stage in reversed(range(len(chain) - 1)):
            behind, ahead = chain[stage : stage + 2]
            opens = np.maximum(facts.opens, facts.opens[behind] + facts.apart[behind])
            closes = np.minimum(facts.closes, facts.closes[ahead] - facts.apart[:, ahead])
            between = ~(in_chain | facts.before[:, behind] | facts.before[ahead]) & (opens <= closes)
            stops.append((np.flatnonzero(between), stage, opens, closes))
            stops.append((chain[stage : stage + 1], stage, facts.opens, facts.closes))
        stops.reverse()
        self.place = np.concatenate([places for places, *_ in stops])
        require(len(self.place) * facts.size <= _MAX_PAIRS, _TOO_LARGE)
        stages = np.concatenate([np.full(len(places), stage) for places, stage, *_ in stops])
        self.opens = np.concatenate([opens[places] for places, _, opens, _ in stops])
        self.closes = np.concatenate([closes[places] for places, *_, closes in stops])
        self._ready = self.opens + facts.stay[self.place]

        number = np.full((len(chain) + 1, facts.size), -1)
        number[stages, self.place] = np.arange(len(self.place))
        heads = np.where(in_chain, number[stages + 1], number[stages])
        latest = np.where(
            facts.road[self.place] & (heads >= 0), self.closes[heads] - facts.durations[self.place], -1
        )
        is_arc = latest >= self._ready[:, None]
        self.heads, self.degree = heads[is_arc], is_arc.sum(axis=1)
        self.first_arc = np.cumsum(self.degree) - self.degree

        # Only a change of car lets him leave later than the stay is over.
        may_change = (facts.cars > 1) & (self.place > 0) & (self.place < facts.size - 1)
        last = np.where(
            may_change, np.maximum(latest.max(axis=1), self._ready), self.closes + facts.stay[self.place]
        )
        self.first_cell, self.last_cell = self._ready >> self.shift, last >> self.shift

    def _find_memories(self) -> None:
        """What is remembered after each road. It is near if that depends on the memory before it."""
        size, neighbours = self.facts.size, self.hints.neighbours
        self.memories = np.array([2 ** len(own) for own in neighbours])
        #: [place, neighbour]
        self._bit = np.zeros((size, size), np.int16)
        for place, own in enumerate(neighbours):
            self._bit[place, own] = 2 ** np.arange(len(own))
        near = np.array([self._bit[:, own].any(axis=1) for own in neighbours]) | (self._bit > 0)
        origins, destinations = np.nonzero(near & self.facts.road)
        require(len(origins) * self.memories.max() <= 2 * _MAX_ENTRIES, _TOO_LARGE)
        self._near_road = np.full((size, size), -1)
        self._near_road[origins, destinations] = np.arange(len(origins))
        #: [near road, memory]; -1 if the road leads to a place that is remembered.
        self._after = np.full((len(origins), self.memories.max()), -1, np.int16)
        for place, own in enumerate(neighbours):
            roads = np.flatnonzero(origins == place)
            ends, memory = destinations[roads], np.arange(self.memories[place])
            remembered = memory >> np.arange(len(own))[:, None] & 1
            after = self._bit[ends][:, own] @ remembered + self._bit[ends, place, None]
            self._after[roads, : len(memory)] = np.where(self._bit[place, ends, None] & memory, -1, after)

    def _fill(self, cell: int) -> None:
        facts = self.facts
        stops = np.flatnonzero((self.first_cell <= cell) & (cell <= self.last_cell))
        if not len(stops):
            return
        owner, number = spread(self.degree[stops])
        tail = stops[owner]
        head = self.heads[self.first_arc[tail] + number]
        origin, destination = self.place[tail], self.place[head]
        arrival = np.maximum(self._ready[tail], cell << self.shift) + facts.durations[origin, destination]
        over_cell = (np.maximum(arrival, self.opens[head]) + facts.stay[destination]) >> self.shift
        legs = _Legs(owner, origin, destination, arrival, over_cell, self.row(head, over_cell))
        on_time = (arrival <= self.closes[head]) & (over_cell <= self.last_cell[head])

        self._take(legs.only(on_time & (over_cell > cell)), stops, cell)
        # A tour enters no place twice, which limits its legs within this cell.
        quick = legs.only(on_time & (over_cell == cell))
        for _ in np.unique(quick.destination):
            if not self._take(quick, stops, cell):
                break

    def _take(self, legs: _Legs, stops: Ints, cell: int) -> bool:
        """Lower the cell's rows by one of these legs and what follows. Returns whether any fell."""
        memories = self.memories[self.place[stops]]
        owner, memory = spread(memories)
        rows = self.row(stops, cell)[owner] + memory
        road = self._near_road[legs.origin, legs.destination]
        far, near, road = legs.only(road < 0), legs.only(road >= 0), road[road >= 0]
        lowered = False
        for car, leaving in enumerate(self._leaving):
            batch = _BATCH // leaving[0].size + 1
            of_stop = np.full((len(stops), *leaving.shape[1:]), BARRED)
            for first in range(0, len(far.row), batch):
                which = np.arange(first, min(first + batch, len(far.row)))
                after = self._bit[far.destination[which], far.origin[which]]
                _lower(of_stop, far.owner[which], self._values(car, far, which, after, cell))
            of_row = of_stop[owner]
            # For each row of the cell, each near leg of its stop.
            counts = np.bincount(near.owner, minlength=len(stops))
            first_leg = (np.cumsum(counts) - counts)[owner]
            for target, number in spread_in_batches(counts[owner], batch):
                which = first_leg[target] + number
                after = self._after[road[which], memory[target]]
                allowed = after >= 0
                _lower(of_row, target[allowed], self._values(car, near, which[allowed], after[allowed], cell))
            known = leaving[rows]
            of_row = np.where(of_row < _RANGE, np.maximum(of_row, -_RANGE), BARRED)
            lowered |= bool((of_row < known).any())
            leaving[rows] = np.minimum(known, of_row)
        self._find_changes(rows, stops[owner], cell)
        return lowered

    def _values(self, car: int, legs: _Legs, which: Ints, memory: np.ndarray, cell: int) -> Ints:
        """[leg, age, office]: the leg, and the better of keeping the car after it and dropping it."""
        facts, leaving, fees = self.facts, self._leaving[car], self._lane_fees[car]
        origin, destination, row = legs.origin[which], legs.destination[which], legs.row[which] + memory
        driven = facts.travel[car][origin, destination] - self.hints.reward[destination]
        stayed = driven
        if self.by_leg[car]:
            driven = driven + self.by_leg[car] * facts.durations[origin, destination]
            stayed = driven + self.by_leg[car] * facts.stay[destination]
        ages = np.arange(leaving.shape[1])
        if self._ageing[car]:
            older = ages + (legs.over_cell[which] - cell)[:, None]
            values = leaving[row[:, None], np.minimum(older, ages[-1])]
            values += np.where(older > ages[-1], BARRED, stayed[:, None])[:, :, None]
        else:
            values = leaving.take(row, axis=0) + stayed[:, None, None]

        drops = np.flatnonzero((fees.min(axis=0) < BARRED)[destination] & (self.changing[row, car] < _RANGE))
        rest, arrival = self.changing[row[drops], car], legs.arrival[which[drops]]
        if facts.pays_stays:
            rest, drop_cell = rest + stayed[drops], legs.over_cell[which[drops]]
        else:
            rest, drop_cell = rest + driven[drops] + self.by_clock(car, arrival), arrival >> self.shift
        by_age = rest[:, None]
        if self._ageing[car]:
            by_age = np.where(ages + (drop_cell - cell)[:, None] > ages[-1], BARRED, by_age)
        values[drops] = np.minimum(values[drops], by_age[:, :, None] + fees.T[destination[drops], None, :])
        return np.asarray(values)

    def _find_changes(self, rows: Ints, stops: Ints, cell: int) -> None:
        facts, place, cells = self.facts, self.place[stops], np.array(cell)
        renting = np.array([self.renting(car, rows, place, cells) for car in range(facts.cars)])
        can_wait = cell < self.last_cell[stops]
        next_rows = np.where(can_wait, rows + self.memories[place], rows)
        for car in range(facts.cars):
            now = np.delete(renting, car, axis=0).min(axis=0, initial=BARRED)
            now[place == facts.size - 1] = 0
            if facts.pays_stays:
                now += self.by_clock(car, cells << self.shift)
            self.changing[rows, car] = np.minimum(now, self.changing[next_rows, car])


def _lower(target: Ints, places: Ints, values: Ints) -> None:
    """``target[place] = min(target[place], value)`` for each pair. The places are in order."""
    if len(places):
        starts = np.flatnonzero(np.append(True, places[1:] != places[:-1]))
        target[places[starts]] = np.minimum(target[places[starts]], np.minimum.reduceat(values, starts))


def _offices(fee: Ints) -> tuple[Ints, Ints]:
    """For one car: each place's office or -1, and the fees by office and drop place."""
    places = np.flatnonzero(fee.min(axis=1) < BARRED)
    office = np.full(len(fee), -1)
    # No rental ends at the place where it began, so that entry may be anything.
    alike = np.where(np.eye(len(fee), dtype=bool), fee.min(axis=0), fee)[places]
    shared, office[places] = np.unique(alike, axis=0, return_inverse=True)
    if 0 < 2 * len(shared) <= len(places):
        return office, shared
    office[places] = np.arange(len(places))
    return office, fee[places] if len(places) else fee[:1]

"""Search all tours, one place at a time, for one that costs at most so much."""

from collections.abc import Iterator

import numpy as np

from cars_mip.models.proof.checker.calendar.facts import BARRED, Facts
from cars_mip.models.proof.checker.calendar.ragged import spread, spread_in_batches
from cars_mip.models.proof.checker.calendar.table import Table
from cars_mip.models.proof.checker.fields import Ints, Mask, require

#: A state is a column of these, for a traveller who is leaving a stop in a car:
#: - COST is all that he has paid, less the price of that car's days before he rented it.
#: - OWED is the rewards of the places to come, less the tolls of the cars not yet used.
#: - DUE is the latest drop of the car.
#: - USED and VISITED are sets, as bits. VISITED takes as many rows as it needs.
TIME, COST, OWED, STOP, OFFICE, DUE, USED, VISITED = range(8)

_MAX_STATES, _MAX_RENT_TIMES = 2**23, 2**15
_BATCH = 2**17


class Search:
    def __init__(self, facts: Facts, table: Table, most: int) -> None:
        self._facts, self._table, self._most = facts, table, most
        self._words = -(-facts.size // 64)
        self._earlier = self._packed(facts.before.T)
        self._itself = self._packed(np.eye(facts.size, dtype=bool))
        self._urgent_first = np.argsort(facts.closes + facts.stay)
        self._visit_time = facts.stay + facts.durations.min(axis=0, where=facts.road, initial=facts.horizon)
        width = max(map(len, table.hints.neighbours))
        #: [bit, place]. A place stands for the neighbours that it lacks, since it is not yet visited.
        self._neighbours = np.array(
            [own + [place] * (width - len(own)) for place, own in enumerate(table.hints.neighbours)], np.int64
        ).T

    def find_no_tour(self) -> None:
        layer = self._gather(self._starts())
        for _ in range(self._facts.size - 1):
            layer = self._gather(self._successors(layer))

    def _gather(self, found: Iterator[tuple[int, Ints]]) -> list[Ints]:
        """The states of a layer, by car."""
        parts = [[np.empty((VISITED + self._words, 0), np.int64)] for _ in range(self._facts.cars)]
        count = 0
        for car, states in found:
            parts[car].append(states)
            count += states.shape[1]
            if count > 2 * _MAX_STATES:
                parts = [[_undominated(np.hstack(own))] for own in parts]
                count = sum(own[0].shape[1] for own in parts)
                require(count <= _MAX_STATES, "too many states lie below the bound")
        return [_undominated(np.hstack(own)) for own in parts]

    def _starts(self) -> Iterator[tuple[int, Ints]]:
        facts, table = self._facts, self._table
        start = np.zeros((VISITED + self._words, 1), np.int64)
        start[TIME], start[VISITED] = facts.opens[0], 1
        start[OWED] = table.hints.reward[1:].sum() - table.hints.toll.sum()
        cells, zero = np.arange(table.first_cell[0], table.last_cell[0] + 1), np.zeros(1, np.int64)
        least = min(
            table.renting(car, table.row(zero, cells), zero, cells).min() for car in range(facts.cars)
        )
        if least + start[OWED, 0] <= self._most:
            yield from self._rentals(start, None, zero, facts.closes[:1])

    def _successors(self, layer: list[Ints]) -> Iterator[tuple[int, Ints]]:
        batch = _BATCH // self._facts.size
        for car, states in enumerate(layer):
            for first in range(0, states.shape[1], batch):
                yield from self._drive(car, states[:, first : first + batch])

    def _drive(self, car: int, states: Ints) -> Iterator[tuple[int, Ints]]:
        """Take each arc, and then keep the car or change it."""
        facts, table = self._facts, self._table
        visited = self._unpacked(states[VISITED:])
        owner, number = spread(table.degree[states[STOP]])
        stop = table.heads[table.first_arc[states[STOP]][owner] + number]
        is_new = ~visited[table.place[stop], owner]
        owner, stop = owner[is_new], stop[is_new]

        origin, place = table.place[states[STOP]][owner], table.place[stop]
        arrival = states[TIME][owner] + facts.durations[origin, place]
        over = np.maximum(arrival, table.opens[stop]) + facts.stay[place]
        dropped, due = over if facts.pays_stays else arrival, states[DUE][owner]
        on_time = (
            (arrival <= table.closes[stop])
            & (over >> table.shift <= table.last_cell[stop])
            & (dropped <= due)
        )
        owner, stop, origin, place, over, dropped, due = (
            column[on_time] for column in (owner, stop, origin, place, over, dropped, due)
        )

        memories = np.zeros(visited.shape, np.int16)
        for bit, neighbour in enumerate(self._neighbours):
            memories += visited[neighbour] * np.int16(2**bit)
        memory, cell, office = memories[place, owner], over >> table.shift, states[OFFICE][owner]
        row, fee = table.row(stop, cell) + memory, table.fees[car][office, place]
        cost = states[COST][owner] + facts.travel[car][origin, place]
        owed = states[OWED][owner] - table.hints.reward[place]

        ends = np.flatnonzero(place == facts.size - 1)
        if facts.contract == "exactly-once":
            ends = ends[states[USED][owner[ends]] == 2**facts.cars - 1]
        ends = ends[visited[:-1, owner[ends]].all(axis=0)]
        totals = cost[ends] + fee[ends] + facts.price_before(car, dropped[ends])
        require((totals > self._most).all(), "a tour costs less than the bound")

        spare = np.where(place < facts.size - 1, self._most - cost - owed, -2 * BARRED)
        rest = table.leaving(car, row, office, np.maximum((due >> table.shift) - cell, 0))
        keeps = (over <= due) & (rest + table.by_leg[car] * over <= spare)
        paid = table.by_leg[car] * over if facts.pays_stays else facts.price_before(car, dropped)
        changes = fee + paid + table.changing[row, car] <= spare

        alive = np.flatnonzero(keeps | changes)
        alive = alive[~(self._earlier[:, place[alive]] & ~states[VISITED:, owner[alive]]).any(axis=0)]
        moved = states[:, owner[alive]]
        moved[TIME], moved[COST], moved[OWED], moved[STOP] = (
            over[alive],
            cost[alive],
            owed[alive],
            stop[alive],
        )
        moved[VISITED:] |= self._itself[:, place[alive]]
        latest = self._latest_departure(moved)
        yield car, moved[:, keeps[alive] & (moved[TIME] <= latest)]

        moved[COST] += fee[alive]
        if facts.pays_stays:
            latest = np.minimum(latest, moved[DUE])
        else:
            moved[COST] += paid[alive]
        changes = changes[alive]
        yield from self._rentals(moved[:, changes], car, memory[alive][changes], latest[changes])

    def _rentals(
        self, states: Ints, old_car: int | None, memory: np.ndarray, latest: Ints
    ) -> Iterator[tuple[int, Ints]]:
        """Rent each other car, at each time up to the latest."""
        facts, table = self._facts, self._table
        place = table.place[states[STOP]]
        latest = np.minimum(latest, np.maximum(states[TIME], facts.last_delay))
        latest = np.minimum(latest, ((table.last_cell[states[STOP]] + 1) << table.shift) - 1)
        times = np.maximum(latest - states[TIME] + 1, 0)
        require((times <= _MAX_RENT_TIMES).all(), "a car could be rented at too many times")
        for car in set(range(facts.cars)) - {old_car}:
            office = table.office[car][place]
            available = (office >= 0) & (states[USED] >> car & 1 == 0)
            for owner, delay in spread_in_batches(np.where(available, times, 0), _BATCH):
                time = states[TIME][owner] + delay
                due, cell = np.minimum(time + facts.max_days[car], facts.horizon), time >> table.shift
                cost = states[COST][owner] - facts.price_before(car, time)
                if old_car is not None and facts.pays_stays:
                    cost += facts.price_before(old_car, time)
                owed = states[OWED][owner] + table.hints.toll[car]
                row = table.row(states[STOP][owner], cell) + memory[owner]
                rest = table.leaving(car, row, office[owner], (due >> table.shift) - cell)
                alive = cost + owed + rest + table.by_leg[car] * time <= self._most
                rented = states[:, owner[alive]]
                rented[TIME], rented[COST], rented[OWED] = time[alive], cost[alive], owed[alive]
                rented[OFFICE], rented[DUE] = office[owner[alive]], due[alive]
                if facts.contract != "repeat":
                    rented[USED] |= 1 << car
                yield car, rented

    def _latest_departure(self, states: Ints) -> Ints:
        """Each open place must be reached in time, and those that must end no later all take their time."""
        facts, place = self._facts, self._table.place[states[STOP]]
        latest, busy = np.full(len(place), facts.horizon), np.zeros(len(place), np.int64)
        is_open = ~self._unpacked(states[VISITED:])
        for other in self._urgent_first[is_open[self._urgent_first].any(axis=1)]:
            busy += np.where(is_open[other], self._visit_time[other], 0)
            direct = (facts.stay - facts.apart[:, other])[place]
            limit = facts.closes[other] + np.minimum(direct, facts.stay[other] - busy)
            latest = np.where(is_open[other], np.minimum(latest, limit), latest)
        return latest

    def _packed(self, sets: Mask) -> Ints:
        """From [set, place] to [word, set]."""
        words = np.zeros((self._words, len(sets)), np.int64)
        for place, members in enumerate(sets.T):
            words[place // 64, members] |= np.int64(1) << np.int64(place % 64)
        return words

    def _unpacked(self, words: Ints) -> Mask:
        """From [word, set] to [place, set]."""
        octets = np.ascontiguousarray(words.T, "<i8").view(np.uint8)
        bits = np.unpackbits(octets, axis=1, count=self._facts.size, bitorder="little")
        return np.ascontiguousarray(bits.T).view(bool)


def _undominated(states: Ints) -> Ints:
    """Leave out states for which an otherwise equal one is no later and no dearer."""
    if states.shape[1] < 2:
        return states
    # The hash only brings equal states together, by time. They are then compared in full.
    code = np.zeros(states.shape[1], np.uint64)
    for row in states[STOP:]:
        code = (code ^ code >> np.uint64(29) ^ row.astype(np.uint64)) * np.uint64(0xBF58476D1CE4E5B9)
    time = states[TIME] - states[TIME].min()
    time >>= max(0, int(time.max()).bit_length() - 20)
    states = states.take(np.argsort(code >> np.uint64(20) << np.uint64(20) | time.astype(np.uint64)), axis=1)
    group = np.append(0, np.cumsum((states[STOP:, 1:] != states[STOP:, :-1]).any(axis=0)))

    kept, unsettled = np.ones(len(group), bool), np.arange(len(group))
    while len(unsettled):
        left, right = unsettled[:-1], unsettled[1:]
        alike = group[left] == group[right]
        left, right = left[alike], right[alike]
        later, dearer = states[TIME, right] - states[TIME, left], states[COST, right] - states[COST, left]
        right_loses = (later >= 0) & (dearer >= 0)
        losers = np.append(right[right_loses], left[(later <= 0) & (dearer <= 0) & ~right_loses])
        kept[losers] = False
        changed = np.zeros(group[-1] + 1, bool)
        changed[group[losers]] = True
        unsettled = unsettled[kept[unsettled] & changed[group[unsettled]]]
    return states.compress(kept, axis=1)

"""How far a tour is from obeying the rows. The work grows with the entries that it touches, not with all."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.heuristics.annealer.costs import OWN_RULES, Tour
from cars_mip.heuristics.annealer.rows import (
    DRIVE,
    DROP,
    FLOW,
    HELPER,
    POSITION,
    RENT,
    RENTAL,
    SKIP,
    SWITCH,
    TOLERANCE,
    TOTAL,
    USED,
    VISIT,
    RuleRows,
)
from cars_mip.heuristics.search.problem import Floats, Ints
from cars_mip.runtime.jit import inline_kernel, inner_kernel

#: The counters of a tally.
_TOUCHED, _RAISED, _QUEUED = range(3)
#: Any violation counts at least this much, or the annealing would settle just beyond a limit.
_LEAST_VIOLATION = 0.1
_MOST_SORTED = 1000


class Tally(NamedTuple):
    """It is blank between two tours."""

    activity: Floats
    touched: Ints
    is_touched: NDArray[np.bool_]
    #: By helper: its value, and the list of those above 0.
    level: Floats
    raised: Ints
    #: The violated rows that a helper may relieve, and by row the helper that did so last.
    queue: Ints
    is_queued: NDArray[np.bool_]
    last_relief: Ints
    #: By row, its last place in the queue. It stays from one tour to the next.
    turn: Ints
    visited: NDArray[np.bool_]
    counters: Ints


def blank_tally(rows: RuleRows, cities: int) -> Tally:
    count, helpers = len(rows.most), len(rows.room)
    return Tally(
        activity=np.zeros(count),
        touched=np.zeros(count, np.int64),
        is_touched=np.zeros(count, np.bool_),
        level=np.zeros(helpers),
        raised=np.zeros(helpers, np.int64),
        queue=np.zeros(count + cities * cities + 20 * cities, np.int64),
        is_queued=np.zeros(count, np.bool_),
        last_relief=np.zeros(count, np.int64),
        turn=np.zeros(count, np.int64),
        visited=np.zeros(cities, np.bool_),
        counters=np.zeros(3, np.int64),
    )


@inline_kernel
def _touch(tally: Tally, row: int) -> None:
    if not tally.is_touched[row]:
        tally.is_touched[row], tally.touched[tally.counters[_TOUCHED]] = True, row
        tally.counters[_TOUCHED] += 1


@inline_kernel
def _add(rows: RuleRows, tally: Tally, kind: int, number: int, amount: float) -> None:
    if rows.start[kind] >= 0:
        first, other, value = rows.entries
        for entry in range(first[rows.start[kind] + number], first[rows.start[kind] + number + 1]):
            tally.activity[other[entry]] += amount * value[entry]
            _touch(tally, other[entry])


@inline_kernel
def _queue_if_violated(rows: RuleRows, tally: Tally, row: int) -> None:
    """The queue only grows, which also ends a cycle of rows that raise each other for ever."""
    violated = tally.activity[row] > rows.most[row] + TOLERANCE
    if violated and not tally.is_queued[row] and tally.counters[_QUEUED] < len(tally.queue):
        tally.is_queued[row], tally.queue[tally.counters[_QUEUED]] = True, row
        tally.counters[_QUEUED] += 1


@inner_kernel
def _add_tour(rows: RuleRows, tally: Tally, tour: Tour, rentals: Ints) -> None:
    city, car, legs = tour.city, tour.car, tour.legs[0]
    n, cars, rented = len(tally.visited), len(rentals), city[0]
    _add(rows, tally, RENT, car[0] * n + rented, 1.0)
    if car[0] != car[legs - 1]:
        _add(rows, tally, VISIT, car[0] * n + rented, 1.0)
    for leg in range(legs):
        own, origin, there = car[leg], city[leg], city[leg + 1]
        _add(rows, tally, DRIVE, (own * n + origin) * n + there, 1.0)
        _add(rows, tally, VISIT, own * n + there, 1.0)
        _add(rows, tally, FLOW, origin * n + there, legs - leg - 1)
        _add(rows, tally, POSITION, origin, leg)
        if leg + 1 == legs or car[leg + 1] != own:
            _add(rows, tally, RENTAL, (own * n + rented) * n + there, 1.0)
            _add(rows, tally, DROP, own * n + there, 1.0)
            rented = there
            if leg + 1 < legs:
                _add(rows, tally, SWITCH, (own * cars + car[leg + 1]) * n + there, 1.0)
                _add(rows, tally, RENT, car[leg + 1] * n + there, 1.0)
                _add(rows, tally, VISIT, car[leg + 1] * n + there, 1.0)
    for number in range(len(rows.restarts)):
        total = 0.0
        for leg in range(legs):
            own, origin, there = car[leg], city[leg], city[leg + 1]
            _add(rows, tally, TOTAL, (number * n + origin) * n + there, total)
            total += rows.amounts[number, own, origin, there]
            if rows.restarts[number] and (leg + 1 == legs or car[leg + 1] != own):
                _add(rows, tally, TOTAL, (number * n + there) * n + there, total)
                total = 0.0
    for own in range(cars):
        if rentals[own]:
            _add(rows, tally, USED, own, 1.0)
    if rows.start[SKIP] >= 0:
        for leg in range(legs):
            tally.visited[city[leg]] = True
        for there in range(n):
            if not tally.visited[there]:
                _add(rows, tally, SKIP, there, 1.0)
            tally.visited[there] = False


@inner_kernel
def _relieve(rows: RuleRows, tally: Tally, row: int, entry: int) -> bool:
    """Raise one helper as far as the row needs and its own limits allow. Return whether that is enough."""
    helper = rows.relief.other[entry]
    free = rows.room[helper] - tally.level[helper]
    for cap in range(rows.caps.first[helper], rows.caps.first[helper + 1]):
        limit = rows.caps.other[cap]
        free = min(free, (rows.most[limit] - tally.activity[limit]) / rows.caps.value[cap])
    if free <= TOLERANCE:
        return False
    needed = (tally.activity[row] - rows.most[row]) / rows.relief.value[entry]
    if rows.integer[helper]:
        needed, free = np.ceil(needed - TOLERANCE), np.floor(free + TOLERANCE)
    rise = min(needed, free)
    enough: bool = needed <= free
    if rise > 0:
        if tally.level[helper] == 0:
            tally.raised[tally.counters[_RAISED]] = helper
            tally.counters[_RAISED] += 1
        tally.level[helper] += rise
        tally.last_relief[row] = entry + 1
        _add(rows, tally, HELPER, helper, rise)
        number = rows.start[HELPER] + helper
        for place in range(rows.entries.first[number], rows.entries.first[number + 1]):
            _queue_if_violated(rows, tally, rows.entries.other[place])
    return enough


@inner_kernel
def _sort_by_turn(needy: Ints, turn: Ints) -> None:
    """A flow is passed on along the tour. The next tour is similar, and in this order needs fewer passes."""
    for place in range(1, min(len(needy), _MOST_SORTED)):
        row, free = needy[place], place
        while free and turn[needy[free - 1]] > turn[row]:
            needy[free], free = needy[free - 1], free - 1
        needy[free] = row


@inner_kernel
def judge(
    rows: RuleRows,
    tally: Tally,
    tour: Tour,
    rentals: Ints,
    violations: Floats,
    weights: Floats,
    budget: float,
) -> float:
    """Fill in the violations of the groups of rows, and return the further costs.

    These are infinite if the rows that no helper can relieve already have a penalty above the budget.
    """
    _add_tour(rows, tally, tour, rentals)
    for row in rows.needy:
        _touch(tally, row)
    if len(rows.room):  # Only helpers can relieve a row.
        for place in range(tally.counters[_TOUCHED]):
            row = tally.touched[place]
            excess = tally.activity[row] - rows.most[row]
            if excess > TOLERANCE:
                if rows.relief.first[row] == rows.relief.first[row + 1]:
                    budget -= weights[rows.group[row]] * (excess + _LEAST_VIOLATION)
                else:
                    _queue_if_violated(rows, tally, row)
    done = 0
    while done < tally.counters[_QUEUED]:
        row = tally.queue[done]
        tally.turn[row] = done
        last = tally.last_relief[row]
        if budget >= 0 and not (last and _relieve(rows, tally, row, last - 1)):
            for entry in range(rows.relief.first[row], rows.relief.first[row + 1]):
                if _relieve(rows, tally, row, entry):
                    break
        tally.is_queued[row], done = False, done + 1

    if budget >= 0:
        _sort_by_turn(rows.needy, tally.turn)
    cost = tally.activity[0] if budget >= 0 else np.inf
    for group in range(OWN_RULES, len(violations)):
        violations[group] = 0.0
    for place in range(tally.counters[_TOUCHED]):
        row = tally.touched[place]
        excess = tally.activity[row] - rows.most[row]
        if excess > TOLERANCE:
            violations[rows.group[row]] += excess + _LEAST_VIOLATION
        tally.activity[row], tally.is_touched[row], tally.last_relief[row] = 0.0, False, 0
    for place in range(tally.counters[_RAISED]):
        tally.level[tally.raised[place]] = 0.0
    tally.counters[_TOUCHED] = tally.counters[_RAISED] = tally.counters[_QUEUED] = 0
    return float(cost)

"""Choose how much a relaxed tour knows: little at first, and more each time the multipliers settle."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cars_mip.models.solvers.calendar.network import (
    MAX_NEIGHBOURS,
    Detail,
    Network,
    effort,
    network_of,
    network_within,
    stops_of,
    table_bytes,
)
from cars_mip.models.solvers.calendar.trip import FORBIDDEN, Trip

#: In nanoseconds for one table. Above these, the first gets coarser cells, or loses fees and long roads.
_FINE_EFFORT, _FULL_EFFORT = 4e6, 3e7
#: No detail is added beyond this.
_MAX_EFFORT = 6e8
_MAX_CELLS = 2**14
#: Of stops times cities. A longer chain is thinned out.
_MAX_PAIRS = 2**22
_FIRST_NEIGHBOURS = 2
_MOST_NEW_NEIGHBOURS = 2

Neighbours = tuple[tuple[int, ...], ...]


class Relaxation(NamedTuple):
    detail: Detail
    network: Network


def first_relaxation(trip: Trip, table_limit: float, stopped: Callable[[], bool]) -> Relaxation:
    """One that is quick to solve, and whose table takes at most so many bytes if any does."""
    chain = _longest_chain(trip)
    while len(stops_of(trip, np.array(chain))[0]) * len(trip.stay) > _MAX_PAIRS and len(chain) > 2:
        chain = (*chain[:-1:2], chain[-1])
    shift = (trip.horizon // _MAX_CELLS).bit_length()
    detail = Detail(
        chain, nearest_neighbours(trip, chain), shift, with_fees=True, with_ages=False, all_roads=True
    )
    legs = np.where((trip.travel < FORBIDDEN).any(axis=2), trip.durations + trip.stay, FORBIDDEN)
    short_leg = np.median(legs[:-1].min(axis=1))
    while True:
        network = network_of(trip, detail)
        too_large, slow = table_bytes(network) > table_limit, effort(network) > _FULL_EFFORT
        if stopped():
            return Relaxation(detail, network)
        if effort(network) > _FINE_EFFORT and 4 << detail.shift <= min(short_leg, trip.horizon):
            detail = detail._replace(shift=detail.shift + 1)
        elif (too_large or slow) and detail.with_fees and network.fee_rows.max() > 1:
            detail = detail._replace(with_fees=False)
        elif slow and detail.all_roads:
            detail = detail._replace(all_roads=False)
        elif too_large and any(detail.neighbours):
            detail = detail._replace(neighbours=((),) * len(trip.stay))
        elif too_large and trip.horizon >> detail.shift:
            detail = detail._replace(shift=detail.shift + 1)
        else:
            return Relaxation(detail, network)


def next_relaxation(
    trip: Trip, detail: Detail, walks: list[list[int]], table_limit: float, finer_time_first: bool
) -> Relaxation | None:
    """One with more detail that fits, if any does. It should forbid these relaxed tours."""
    for finer in _finer_details(trip, detail, walks, finer_time_first):
        if finer != detail:
            network = network_within(trip, finer, table_limit)
            if network is not None and effort(network) <= _MAX_EFFORT:
                return Relaxation(finer, network)
    return None if detail.all_roads else with_all_roads(trip, detail)


def with_all_roads(trip: Trip, detail: Detail) -> Relaxation:
    detail = detail._replace(all_roads=True)
    return Relaxation(detail, network_of(trip, detail))


def _finer_details(
    trip: Trip, detail: Detail, walks: list[list[int]], finer_time_first: bool
) -> Iterator[Detail]:
    yield detail._replace(with_fees=True)
    if (trip.max_days < trip.horizon).any():
        yield detail._replace(with_ages=True)
    if not detail.all_roads:
        return
    finer_time = detail
    if detail.shift and trip.horizon >> detail.shift < _MAX_CELLS // 2:
        finer_time = detail._replace(shift=detail.shift - 1)
    if finer_time_first:
        yield finer_time
    shortest_first = sorted((cycle for walk in walks for cycle in _cycles(walk)), key=len)
    for most in (len(trip.stay), len(trip.stay) // 8 + 1):
        yield detail._replace(neighbours=_forbidding(shortest_first, detail.neighbours, most))
    yield finer_time


def _longest_chain(trip: Trip) -> tuple[int, ...]:
    """Of equally long chains, one with narrow windows."""
    weight = 1 + 1 / (2.0 + trip.latest - trip.earliest)
    length, previous = np.zeros(len(weight)), np.zeros(len(weight), int)
    for city in np.argsort(trip.before.sum(axis=0), kind="stable"):
        previous[city] = np.argmax(length * trip.before[:, city])
        length[city] = length[previous[city]] + weight[city]
    chain = [len(weight) - 1]
    while chain[-1]:
        chain.append(int(previous[chain[-1]]))
    return tuple(reversed(chain))


def nearest_neighbours(trip: Trip, chain: tuple[int, ...]) -> Neighbours:
    """For each city, those with the cheapest way there and back. Ways that take no time come first."""
    cheapest, leg = trip.travel.min(axis=2), trip.durations + trip.stay
    there_and_back = cheapest + cheapest.T
    there_and_back[:, list(chain)] = FORBIDDEN
    impossible = there_and_back >= FORBIDDEN
    nearest = np.lexsort((there_and_back, leg + leg.T > 0, impossible))[:, :_FIRST_NEIGHBOURS]
    return tuple(tuple(others[~impossible[city, others]].tolist()) for city, others in enumerate(nearest))


def _cycles(walk: list[int]) -> Iterator[list[int]]:
    """Each stretch from a visit of a city to just before its next visit."""
    last_visit: dict[int, int] = {}
    for place, city in enumerate(walk):
        if city in last_visit:
            yield walk[last_visit[city] : place]
        last_visit[city] = place


def forbids(neighbours: Neighbours, walk: list[int]) -> bool:
    """Whether the walk returns to a city that it has remembered all along."""
    return any(all(first in neighbours[city] for city in rest) for first, *rest in _cycles(walk))


def _forbidding(cycles: list[list[int]], neighbours: Neighbours, most: int) -> Neighbours:
    """Add about ``most`` neighbours, so that the cities on the first cycles remember where those began."""
    grown = list(neighbours)
    room = [min(MAX_NEIGHBOURS, len(own) + _MOST_NEW_NEIGHBOURS) for own in neighbours]
    for first, *rest in cycles:
        forgetful = {city for city in rest if first not in grown[city]}
        if most > 0 and all(len(grown[city]) < room[city] for city in forgetful):
            most -= len(forgetful)
            for city in forgetful:
                grown[city] += (first,)
    return tuple(grown)

"""Narrow the windows, find the orders that they force, and close the roads that no tour can take."""

from collections.abc import Callable

import numpy as np

from cars_mip.models.arrays import Mask
from cars_mip.models.solvers.calendar.trip import FORBIDDEN, Trip

#: The proof's checker does as many, so this is part of the proof's format.
_ROUNDS = 30


def tighten(trip: Trip, stopped: Callable[[], bool]) -> Trip:
    """Every tour of the trip satisfies the result. If it is stopped, it returns what it knows by then."""
    road = trip.travel.min(axis=2) < FORBIDDEN
    never = trip.horizon + 1
    leg = trip.stay[:, None] + trip.durations
    least = np.where(road, np.minimum(leg, never), never)
    np.fill_diagonal(least, 0)
    for via in range(len(least)):
        if stopped():
            return trip
        np.minimum(least, least[:, via, None] + least[via], out=least)

    earliest, latest, before = trip.earliest, trip.latest, trip.before
    for _ in range(_ROUNDS):
        known = earliest, latest, before, road
        too_late = earliest[:, None] + least > latest
        between = _through_another(before | too_late.T)
        before = before | too_late.T | between
        road = road & ~before.T & ~between & (earliest[:, None] + leg <= latest)

        after_all = np.where(before, earliest[:, None] + least, 0).max(axis=0)
        after_one = np.where(road, earliest[:, None] + leg, never).min(axis=0)
        after_one[0] = 0
        earliest = np.maximum.reduce([earliest, after_all, after_one])
        before_all = np.where(before, latest - least, never).min(axis=1)
        before_one = np.where(road, latest - leg, -1).max(axis=1)
        before_one[-1] = never
        latest = np.minimum.reduce([latest, before_all, before_one])

        unchanged = all(map(np.array_equal, known, (earliest, latest, before, road)))
        if unchanged or (earliest > latest).any() or stopped():
            break
    travel = np.where(road[..., None], trip.travel, FORBIDDEN)
    return trip._replace(travel=travel, earliest=earliest, latest=latest, before=before, least_time=least)


def plainly_impossible(trip: Trip) -> bool:
    """Whether a window is empty, or a city must come before itself."""
    return bool((trip.earliest > trip.latest).any() or trip.before.diagonal().any())


def _through_another(before: Mask) -> Mask:
    """[a, c]: whether some b comes after a and before c."""
    after = np.packbits(before, axis=1)
    reached = np.array([np.bitwise_or.reduce(after[row], axis=0) for row in before])
    return np.unpackbits(reached, axis=1, count=len(before)).astype(bool)

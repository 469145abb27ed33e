"""The earliest and the latest times of a trip, from which the model takes its big Ms."""

from typing import NamedTuple

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.rules.calendar import NEVER, Calendar
from cars_mip.models.arrays import Indices, Mask

#: A user's rules may ask for more waiting than the trip does, so the model spans this many more units.
_SPARE_TIME = 365
#: A deadline up to this many units is always the horizon. A later one could make the big Ms too large.
_NEAR_DEADLINE = 10_000


class Timeline(NamedTuple):
    """In ticks. The vectors are by city, and at the base the arrival is the return."""

    #: The latest drop of the last car.
    horizon: int
    first_arrival: Indices
    last_arrival: Indices
    last_begin: Indices
    first_departure: Indices
    last_departure: Indices
    #: As [i, j]: the legs that a trip may have, if times are left aside.
    arcs: Mask
    #: As [i, j]: how long after the first departure from i he may leave for j. Negative if he never can.
    slack: Indices


def horizon_of(calendar: Calendar) -> int:
    roomy = 2 * calendar.horizon + _SPARE_TIME * calendar.ticks_per_unit
    is_near = calendar.deadline <= max(roomy, _NEAR_DEADLINE * calendar.ticks_per_unit)
    return calendar.deadline if is_near else roomy


def timeline(instance: Instance, calendar: Calendar) -> Timeline:
    base, end, stay, horizon = instance.base, calendar.end, calendar.stay, horizon_of(calendar)
    arcs = np.logical_or.reduce(instance.road_open)
    last_begin = np.minimum(calendar.latest, horizon - stay)
    if end is not None:
        arcs[end, :] = arcs[:, base] = False
        if not calendar.car_during_stay:
            last_begin[end] = min(calendar.latest[end], max(horizon, calendar.earliest[end]))
    last_arrival = np.minimum(last_begin, horizon)
    last_arrival[base] = horizon

    # Every round gives bounds that hold, so it does not matter whether the last one still raises them.
    first_departure = calendar.earliest + stay
    for _ in range(3):
        first_arrival = (first_departure[:, None] + calendar.durations).min(0, where=arcs, initial=NEVER)
        first_arrival = np.minimum(first_arrival, horizon)
        first_departure = np.maximum(first_arrival, calendar.earliest) + stay
        first_departure[base] = calendar.earliest[base]

    leaves_by = last_arrival - calendar.durations
    leaves_by[base] = np.minimum(leaves_by[base], last_begin[base])
    last_departure = leaves_by.max(axis=1, where=arcs, initial=0)
    if end is not None:
        last_departure[end] = last_begin[end] + stay[end]
    slack = np.maximum(leaves_by - first_departure[:, None], -calendar.ticks_per_unit)
    return Timeline(
        horizon, first_arrival, last_arrival, last_begin, first_departure, last_departure, arcs, slack
    )

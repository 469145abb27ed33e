"""A trip with a calendar as plain arrays: a path from city 0 to the last, which may be the base again."""

from typing import NamedTuple

import numpy as np

from cars_mip.instances import Instance, UnsupportedError
from cars_mip.instances.rules.calendar import NEVER, Calendar
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.models.arrays import Indices, Mask
from cars_mip.runtime.jit import inline_kernel

#: The cost of what is forbidden. A sum of seven such costs still fits in 64 bits.
FORBIDDEN = 2**60
#: No tour may cost more than this, in the trip's units.
MAX_COST = 2**55
MAX_HORIZON = 2**50
#: The cars that have been rented are the bits of one integer.
MAX_CARS = 62
MAX_CITIES = 1000
#: Costs are multiplied by up to this, so that whole multipliers are fine enough.
_FINEST_SCALE = 1024


class Trip(NamedTuple):
    """Costs are the instance's scaled costs times ``scale``, and times are ticks."""

    #: The instance's number of each city.
    original: Indices
    #: [origin, destination, car]
    travel: Indices
    #: [car, city]: the row of ``fee`` for a rental that begins there, or -1. Equal rows may be shared.
    fee_row: Indices
    #: [car, row, drop city]
    fee: Indices
    durations: Indices
    stay: Indices
    earliest: Indices
    latest: Indices
    #: [a, b]: whether every tour visits a before b.
    before: Mask
    #: [a, b]: the least time from the beginning of the stay in a to that in b. ``tighten`` fills it in.
    least_time: Indices
    #: A car's days before day t cost ``rate[car] * t + surcharge[car, t]``, where there are surcharges.
    rate: Indices
    surcharge: Indices
    #: At most the horizon.
    max_days: Indices
    #: Some optimal trip is over by this time, and rents no car later than it must after ``wait_until``.
    horizon: int
    wait_until: int
    car_during_stay: bool
    each_car_once: bool
    every_car: bool
    scale: int
    #: In the instance's scaled units: no tour costs more.
    ceiling: int


@inline_kernel
def price_until(trip: Trip, car: int, time: int) -> int:
    """The price of the car's days before this time. A rental pays the difference of two of these."""
    return int(trip.rate[car] * time + trip.surcharge[car, min(time, trip.surcharge.shape[1] - 1)])


def least_entries(trip: Trip) -> Indices:
    """By city: the least cost of a leg to it, with the days of the leg, and of the stay if always paid."""
    days = trip.durations + trip.stay if trip.car_during_stay else trip.durations
    least = (trip.travel + trip.rate * days[:, :, None]).min(axis=(0, 2))
    return np.where(least < FORBIDDEN, least, 0)


def calendar_of(instance: Instance) -> Calendar:
    calendar = instance.rules.get(Calendar)
    assert calendar is not None
    return calendar


def trip_of(instance: Instance) -> Trip:
    """Raises UnsupportedError if the instance is too large, or its numbers are."""
    if instance.num_cars > MAX_CARS or instance.num_cities > MAX_CITIES:
        raise UnsupportedError(
            f"a trip with a calendar may have at most {MAX_CITIES:,} cities and {MAX_CARS} cars"
        )
    calendar, base = calendar_of(instance), instance.base
    end = base if calendar.end is None else calendar.end
    original = np.array(
        [base, *(city for city in range(instance.num_cities) if city not in (base, end)), end]
    )
    size, cars = len(original), instance.num_cars
    among = np.ix_(np.arange(cars), original, original)

    possible = ~np.eye(size, dtype=bool)
    possible[:, 0] = possible[-1] = False
    road_open = instance.road_open[among] & possible
    allowed = instance.rental_allowed[among] & possible
    road_open[:, 0, -1] &= size == 2
    travel, fee = instance.scaled_travel[among], instance.scaled_fee[among]
    durations = np.where(road_open.any(axis=0), calendar.durations[np.ix_(original, original)], 0)

    stay, earliest, latest = _windows(calendar, original)
    limits = np.concatenate((calendar.latest, calendar.max_days, [calendar.deadline]))
    if limits.min() == NEVER and not calendar.has_prices:
        # Time does not matter, so it may count the legs. Relaxed tours then have as many as real ones.
        durations, stay, earliest = np.ones_like(durations), np.zeros_like(stay), np.zeros_like(earliest)
    horizon = wait_until = int(calendar.deadline)
    if all(len(prices) == 1 for prices in calendar.per_day):
        wait_until = int(earliest.max())
        horizon = min(horizon, wait_until + sum(stay.tolist()) + sum(durations.max(axis=1).tolist()))
    if horizon > MAX_HORIZON:
        raise UnsupportedError("the trip's times are too large to be added exactly: use a coarser unit")
    max_days = np.minimum(calendar.max_days, horizon)
    if max_days.min() == horizon and not calendar.has_prices:
        wait_until = 0

    daily = [prices[: max(1, horizon)].tolist() for prices in calendar.per_day]
    ceiling = sum(travel.max(axis=(0, 2)).tolist()) + sum(fee.max(axis=(0, 2)).tolist())
    ceiling += max(map(max, daily)) * (horizon + 1)
    if ceiling >= MAX_COST:
        raise UnsupportedError("the trip's prices are too large to be added exactly: use fewer decimals")
    scale = min(_FINEST_SCALE, MAX_COST // (ceiling + 1))
    rate = np.array([min(prices) for prices in daily], np.int64)
    surcharge = np.zeros((cars, max(map(len, daily)) + 1), np.int64)
    for car, prices in enumerate(daily):
        surcharge[car, 1 : len(prices) + 1] = np.cumsum(prices - rate[car])

    before = np.zeros((size, size), bool)
    before[0, 1:] = before[:-1, -1] = True
    place = {city: place for place, city in enumerate(original[:-1].tolist())}
    for _, first, second in instance.rules.each(Precedences):
        before[place.get(first, size - 1), place.get(second, size - 1)] = True

    fee_row, fee_rows = _distinct_fees(np.where(allowed, fee * scale, FORBIDDEN))
    return Trip(
        original=original,
        travel=np.ascontiguousarray(np.where(road_open, travel * scale, FORBIDDEN).transpose(1, 2, 0)),
        fee_row=fee_row,
        fee=fee_rows,
        # Whatever takes longer than the horizon is equally impossible.
        durations=np.ascontiguousarray(np.minimum(durations, horizon + 1)),
        stay=np.minimum(stay, horizon + 1),
        earliest=np.minimum(earliest, horizon + 1),
        latest=np.maximum(np.minimum(latest, horizon - stay), -1),
        before=before,
        least_time=np.zeros((size, size), np.int64),
        rate=rate * scale,
        surcharge=surcharge * scale,
        max_days=max_days,
        horizon=horizon,
        wait_until=wait_until,
        car_during_stay=bool(calendar.car_during_stay),
        each_car_once=instance.contract != "repeat",
        every_car=instance.contract == "exactly-once",
        scale=scale,
        ceiling=ceiling,
    )


def _windows(calendar: Calendar, original: Indices) -> tuple[Indices, Indices, Indices]:
    """The stays and windows, such that the last car is dropped when the last stay is over."""
    stay, earliest, latest = calendar.stay[original], calendar.earliest[original], calendar.latest[original]
    if calendar.end is None:
        latest[-1] = calendar.deadline
    if calendar.end is None or not calendar.car_during_stay:
        stay[-1] = earliest[-1] = 0
    return stay, earliest, latest


def _distinct_fees(fee: Indices) -> tuple[Indices, Indices]:
    """``Trip.fee_row`` and ``Trip.fee``, from the fees by car, rent city and drop city."""
    cars, size, _ = fee.shape
    fee_row, distinct = np.full((cars, size), -1), []
    for car, matrix in enumerate(fee):
        offices = np.flatnonzero((matrix < FORBIDDEN).any(axis=1))
        rows = matrix[offices]
        # No tour drops a car where it rented it, so any fee may stand there. Flat fees then give equal rows.
        filled = rows.copy()
        filled[np.arange(len(offices)), offices] = matrix.min(axis=0)[offices]
        merged, row_of_office = np.unique(filled, axis=0, return_inverse=True)
        if 2 * len(merged) <= len(rows):
            rows, fee_row[car, offices] = merged, row_of_office.ravel()
        else:
            fee_row[car, offices] = np.arange(len(offices))
        distinct.append(rows)
    padded = np.full((cars, max(1, *map(len, distinct)), size), FORBIDDEN)
    for car, rows in enumerate(distinct):
        padded[car, : len(rows)] = rows
    return fee_row, padded

"""A trip without its times, which branch-and-cut can solve. No tour costs less than it does there."""

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.derived import with_costs, with_rules
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.instances.validation.limits import MAX_PROVABLE_COST
from cars_mip.models.solvers.calendar.trip import Trip, calendar_of

#: Up to this many cities, the dynamic program needs no help.
_FEW_CITIES = 20
_CITIES_PER_APPOINTMENT = 40


def hardly_binds(trip: Trip) -> bool:
    """Whether the prices are constant, every stay is paid, and hardly a window is narrow."""
    size = len(trip.stay)
    appointments = np.count_nonzero(
        2 * (trip.latest - trip.earliest)[1:-1] < trip.horizon - 2 * trip.stay[1:-1]
    )
    unpaid_stays = not trip.car_during_stay and trip.rate.any() and trip.stay.any()
    if size <= _FEW_CITIES or trip.surcharge.any() or unpaid_stays or trip.ceiling > MAX_PROVABLE_COST:
        return False
    return bool(appointments <= size // _CITIES_PER_APPOINTMENT)


def timeless(instance: Instance) -> Instance:
    """Each leg pays its car's least price for its days, and for the stay if that is always paid.

    An open trip gets one more car, which is free, and alone drives from the end to the base.
    """
    calendar = calendar_of(instance)
    rate = np.array([prices.min() for prices in calendar.per_day])
    days = calendar.durations + calendar.stay if calendar.car_during_stay else calendar.durations
    road_open = instance.road_open & ~np.eye(instance.num_cities, dtype=bool)
    # A leg that takes longer than the horizon is on no cheapest schedule.
    travel = instance.scaled_travel + rate[:, None, None] * np.minimum(days, calendar.horizon)
    fee, allowed = instance.scaled_fee, instance.rental_allowed
    if calendar.end is not None:
        travel, fee, road_open, allowed = (
            np.pad(array, ((0, 1), (0, 0), (0, 0))) for array in (travel, fee, road_open, allowed)
        )
        for mask in (road_open, allowed):
            mask[:, calendar.end] = mask[:, :, instance.base] = False
            mask[-1, calendar.end, instance.base] = True
    free = np.zeros(travel.shape, np.int64)
    plain = Instance(
        free,
        free,
        road_open=road_open,
        rental_allowed=allowed,
        contract=instance.contract,
        base=instance.base,
    )
    plain = with_costs(plain, np.where(road_open, travel, 0), np.where(allowed, fee, 0), None)
    return with_rules(plain, Precedences(instance.rules.each(Precedences)))

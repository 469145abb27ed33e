"""An instance without a calendar, in which each tour of a trip has a counterpart that costs no more."""

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.derived import with_costs, with_rules
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.instances.validation.limits import MAX_TOUR_COST
from cars_mip.models.proof.checker.fields import require


def without_times(instance: Instance, calendar: Calendar) -> Instance:
    """An open trip is closed by one more car, which drives only from the end to the base, at no cost."""
    cars, cities, base, end = instance.num_cars, instance.num_cities, instance.base, calendar.end
    shape = (cars if end is None else cars + 1, cities, cities)
    travel, fee = np.zeros((2, *shape), np.int64)
    roads, rentals = np.zeros((2, *shape), bool)
    roads[:cars], rentals[:cars], fee[:cars] = (
        instance.road_open,
        instance.rental_allowed,
        instance.scaled_fee,
    )
    roads[:, range(cities), range(cities)] = False

    paid_time = calendar.durations + (calendar.stay if calendar.car_during_stay else 0)
    paid_time = paid_time.clip(max=calendar.horizon)
    for car, prices in enumerate(calendar.per_day):
        dearest = int(instance.scaled_travel[car].max() + fee.max()) + int(prices.min()) * int(
            paid_time.max()
        )
        require(dearest * cities <= MAX_TOUR_COST, "the costs are too large")
        travel[car] = instance.scaled_travel[car] + prices.min() * paid_time
    if end is not None:
        roads[:, end, :] = rentals[:, end, :] = roads[:, :, base] = rentals[:, :, base] = False
        roads[cars, end, base] = rentals[cars, end, base] = True

    zeros = np.zeros(shape, np.int64)
    empty = Instance(
        zeros, zeros, road_open=roads, rental_allowed=rentals, contract=instance.contract, base=base
    )
    priced = with_costs(empty, np.where(roads, travel, 0), np.where(rentals, fee, 0), None)
    return with_rules(priced, Precedences(instance.rules.each(Precedences)))

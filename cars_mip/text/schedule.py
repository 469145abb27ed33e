"""The times of a trip with a calendar, in the user's terms: for each leg, and for each rental."""

from typing import Any

from cars_mip.instances import Instance, Solution
from cars_mip.instances.rules.calendar import Calendar, TimedLeg

#: For each rental of a solution: its legs.
Schedule = list[list[TimedLeg]]


def times_of(instance: Instance) -> Calendar | None:
    """The instance's calendar, unless that has nothing but an end."""
    calendar = instance.rules.get(Calendar)
    return calendar if calendar is not None and calendar.has_times else None


def schedule_of(instance: Instance, solution: Solution) -> Schedule:
    """Empty if the instance has no times, or if the solution cannot keep to them."""
    if (calendar := times_of(instance)) is None or (legs := calendar.schedule(instance, solution)) is None:
        return []
    remaining = map(TimedLeg._make, solution.times or legs)
    return [[next(remaining) for _ in rental.route[1:]] for rental in solution.rentals]


def rental_times(instance: Instance, legs: list[TimedLeg]) -> dict[str, Any]:
    """When a car is rented and dropped, if it drives these legs, and what the days between cost."""
    calendar = times_of(instance)
    assert calendar is not None
    rented, dropped = legs[0].departure, legs[-1].paid_until
    return {
        "rented": calendar.shown(rented),
        "dropped": calendar.shown(dropped),
        "days": calendar.in_units(dropped - rented),
        "days_price": instance.unscale(sum(leg.price for leg in legs)),
    }


def leg_times(instance: Instance, leg: TimedLeg, city: int, *, rents: bool, drops: bool) -> dict[str, Any]:
    """For a leg to this city. Its days run until its car leaves again or is dropped."""
    calendar, paid = times_of(instance), rental_times(instance, [leg])
    assert calendar is not None
    return {
        "rented": paid["rented"] if rents else None,
        "departure": calendar.shown(leg.departure),
        "arrival": calendar.shown(leg.arrival),
        "stay_begins": None if city == instance.base else calendar.shown(leg.stay_begins),
        "dropped": paid["dropped"] if drops else None,
        "days": paid["days"],
        "days_price": paid["days_price"],
    }

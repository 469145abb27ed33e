"""A trip with a calendar as a round trip without one, on which our LP can find cuts."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.derived import with_costs, with_masks, without_rules
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.models.pyomo.linear import Rule, Terms
from cars_mip.models.pyomo.timeline import timeline


def round_trip(instance: Instance) -> Instance:
    """A relaxation: each trip is one of its tours, at no higher cost. An open trip gets a free leg home."""
    if (calendar := instance.rules.get(Calendar)) is None:
        return instance
    times, base = timeline(instance, calendar), instance.base
    roads, rentals = instance.road_open & times.arcs & (times.slack >= 0), instance.rental_allowed.copy()
    cheapest_day = np.array([prices.min() for prices in calendar.per_day])
    travel = np.where(roads, instance.scaled_travel + cheapest_day[:, None, None] * calendar.durations, 0)
    fee = instance.scaled_fee.copy()
    if (end := calendar.end) is not None:
        roads[:, end, base] = True
        rentals[:, :, base], fee[:, :, base] = rentals[:, :, end], fee[:, :, end]
        rentals[:, end, :] = rentals[:, :, end] = False
        fee[:, base, base] = 0
    relaxed = with_masks(without_rules(instance, Calendar, SideRows), roads, rentals)
    return with_costs(relaxed, travel, np.where(rentals, fee, 0), None)


def reopened(instance: Instance, cut: Rule) -> Rule:
    """A cut of ``round_trip(instance)`` in the variables of the instance's own model.

    The last car of an open trip does not visit the base. That only weakens a cut, since none adds that visit.
    """
    base, end = instance.base, instance.end
    if end is None:
        return cut
    terms: Terms = defaultdict(int)
    for (name, (car, *cities)), value in cut.terms.items():
        if (name, cities) in (("drive", [end, base]), ("drop", [base])):
            terms["drop", (car, end)] += value
        elif name == "rental" and cities[1] == base:
            terms[name, (car, cities[0], end)] += value
        elif (name, cities) != ("drop", [end]):
            terms[name, (car, *cities)] += value
    return replace(cut, terms={key: value for key, value in terms.items() if value})

"""The part of a model that the fast route can take. It is a relaxation, and a source of tours and cuts."""

import math
from itertools import islice

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.derived import restricted, with_rules, without_rules
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.models.pyomo.linear import NEW, Linear
from cars_mip.models.pyomo.round_trip import round_trip
from cars_mip.models.reading.additions import Reading, whole_rows
from cars_mip.models.solvers.general.objective import Bound
from cars_mip.models.solvers.general.ranges import Ranges
from cars_mip.models.solvers.general.total_limits import implied_rules

#: Rules with a big M imply thousands of weak rows, which would only slow the guide down.
_MOST_IMPLIED_ROWS = 500


class Guide:
    """``instance`` has the rules on the tour and those that the others imply, and the objective's prices."""

    def __init__(self, reading: Reading, ranges: Ranges) -> None:
        self._repricing = reading.repricing
        self._rest = ranges.least(Linear(self._repricing.rest, self._repricing.offset))
        #: Rules that every solution obeys, and that HiGHS would not find.
        self.implied = list(implied_rules(reading, ranges))
        on_the_tour = (rule for rule in self.implied if all(name != NEW for name, _ in rule.terms))
        rows = [row for rule in on_the_tour for row in whole_rows(rule)]
        rows += islice(ranges.implied_rows(), _MOST_IMPLIED_ROWS)
        self.instance = with_rules(reading.for_solver, SideRows(rows))
        #: What the root LPs are cut on.
        self.round_trip = round_trip(self.instance)
        if reading.timed_cost is not None:
            self.instance = _with_bans_only(self.instance)

    def bound(self, scaled: float) -> Bound:
        """From a bound on the guide's cost, one on the model's objective without its constant."""
        if scaled == math.inf:
            return math.inf
        return -math.inf if self._rest is None else self._repricing.unit * int(max(0, scaled)) + self._rest


def _with_bans_only(instance: Instance) -> Instance:
    """The dynamic program takes no rows, but those that forbid drives or rentals can close them."""
    roads, rentals = np.ones_like(instance.road_open), np.ones_like(instance.rental_allowed)
    masks = {
        "drive": roads,
        "rental": rentals,
        "rent": rentals,
        "used": rentals,
        "drop": rentals.swapaxes(1, 2),
    }
    for row in instance.rules.each(SideRows):
        if row.least == 0 and all(value < 0 for value in row.terms.values()):
            for name, index in row.terms:
                if name in masks:
                    masks[name][index] = False
    return restricted(without_rules(instance, SideRows), roads, rentals)

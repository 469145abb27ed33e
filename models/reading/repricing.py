"""A linear objective on the tour's variables as the costs of an instance."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.derived import with_costs
from cars_mip.instances.instance import skippable
from cars_mip.instances.rules.local_costs import LocalCosts
from cars_mip.instances.rules.side_rows import VARIABLES
from cars_mip.models.arrays import Indices
from cars_mip.models.pyomo.exact import Number, common_step, magnitude, simplified
from cars_mip.models.pyomo.linear import Terms

#: Coefficients that are no multiples of a common step within this range are rounded down to so many steps.
_MOST_STEPS, _ROUNDED_STEPS = 10**10, 10**6


class Repricing(NamedTuple):
    """For every tour, the objective's terms add up to ``offset + unit * cost + rest``."""

    instance: Instance
    unit: Fraction
    offset: Number
    #: The terms on other variables than the formulation's, and what rounding has left.
    rest: Terms


def repriced(instance: Instance, terms: Terms) -> Repricing:
    values = {value for (name, _), value in terms.items() if name in VARIABLES}
    unit, largest = common_step(values) or Fraction(1), max(map(magnitude, values), default=0)
    if largest > _MOST_STEPS * unit:
        unit = Fraction(largest, _ROUNDED_STEPS)
    parts = {value: (value // unit, simplified(value % unit)) for value in values}
    k, n = instance.num_cars, instance.num_cities
    shapes = {"drive": (k, n, n), "rental": (k, n, n), "switch": (k, k, n), "used": (k,), "skip": (n,)}
    steps, rest = {name: np.zeros(shapes.get(name, (k, n)), np.int64) for name in VARIABLES}, dict(terms)
    for (name, index), value in terms.items():
        if name in VARIABLES:
            steps[name][index], rest[name, index] = parts[value]
    priced, offset = _without_negative_costs(instance, steps)
    return Repricing(
        priced, unit, simplified(offset * unit), {key: value for key, value in rest.items() if value}
    )


def _without_negative_costs(instance: Instance, steps: dict[str, Indices]) -> tuple[Instance, int]:
    """Shift costs along the formulation's equations. Also return what every tour's cost has lost by that."""
    k, base = instance.num_cars, instance.base
    travel, fee, rent, drop, visit, used, skip = (
        steps[it] for it in ("drive", "rental", "rent", "drop", "visit", "used", "skip")
    )
    # Each city is left by one drive, or skipped.
    shift = min(0, int(travel.min()))
    travel = np.where(instance.road_open, travel - shift, 0)
    skip = skip - shift
    offset = shift * instance.num_cities
    # Each rental has one rent and one drop. In the fees, these are seen by the heuristics too.
    if instance.contract != "repeat":
        rent, used = rent + used[:, None], np.zeros_like(used)
    fee = fee + rent[:, :, None] + drop[:, None, :]
    alone, pairs = fee[:, base, base], instance.rental_allowed & ~np.eye(instance.num_cities, dtype=bool)
    each_rental = fee.min(axis=(1, 2), where=pairs, initial=0)
    fee = np.where(pairs, fee - each_rental[:, None, None], 0)
    alone = alone - each_rental

    changes = np.broadcast_to(~np.eye(k, dtype=bool), (instance.num_cities, k, k)).copy()
    stop = visit.T[:, :, None] + np.where(
        changes, visit.T[:, None, :] + steps["switch"].transpose(2, 0, 1), 0
    )
    changes[base] = True
    stop += np.where(changes, each_rental, 0)
    # Each tour has one stop at the base, and one stop or skip in every other city.
    lowest_alone, lowest_unused = min(0, int(alone.min())), -int(used.clip(0).sum())
    optional = skippable(instance)
    least = np.where(optional, np.minimum(stop.min(axis=(1, 2)), skip), stop.min(axis=(1, 2)))
    least[base] += lowest_alone + lowest_unused
    local = LocalCosts(stop - least[:, None, None], np.where(optional, skip - least, 0), -used, alone)
    offset += sum(least.tolist()) + int(used.sum())
    return with_costs(
        instance, travel, fee, local if any(part.any() for part in local.arrays) else None
    ), offset

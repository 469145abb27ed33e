"""What the root's reduced costs say about each variable of the Pyomo model.

A variable's *floor* is a lower bound on the cost of every tour in which it is 1. So the model without the
variables whose floor is above some *ceiling* still holds every tour that costs at most the ceiling.
"""

import math
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from cars_mip.instances import Instance, Solution
from cars_mip.instances.rules.side_rows import ones_of
from cars_mip.models.arrays import Indices, Mask, Values
from cars_mip.models.lp.loop import Relaxation
from cars_mip.models.lp.pricing import reduced_costs

#: Stands for the reduced cost of a column that is fixed at 0. Three of them add up within 64 bits.
_FIXED = 2**60


class Floors(NamedTuple):
    """In scaled units, and indexed like the variables. One that no tour can use has an infinite floor."""

    drive: Values
    rental: Values
    switch: Values

    def lowest(self, variables: int) -> float:
        """The least ceiling that keeps so many variables."""
        floors = np.concatenate([part.ravel() for part in self])
        return math.inf if variables >= len(floors) else float(np.partition(floors, variables)[variables])

    def kept(self, ceiling: float, tours: Iterable[Solution]) -> dict[str, Mask]:
        """By name: the variables whose floor is at most the ceiling, and those of these tours."""
        masks = {name: (part <= ceiling) & (part < math.inf) for name, part in self._asdict().items()}
        for tour in tours:
            for name, index in ones_of(tour, self.drive.shape[1]):
                if name in masks:
                    masks[name][index] = True
        return masks


def floors_of(instance: Instance, roots: Iterable[tuple[Relaxation, float]]) -> Floors:
    """From the LP and the lower bound of each case.

    An LP may have banned tours that it has found. So the floors hold only for the tours that beat those.
    """
    k, n = instance.num_cars, instance.num_cities
    nothing = Floors(*(np.full(shape, np.inf) for shape in ((k, n, n), (k, n, n), (k, k, n))))
    cases = (_floors_in_case(relaxation, bound, nothing) for relaxation, bound in roots)
    return reduce(lambda one, other: Floors(*map(np.minimum, one, other)), cases, nothing)


def _floors_in_case(relaxation: Relaxation, bound: float, nothing: Floors) -> Floors:
    """A tour costs at least the LP's bound plus the positive reduced costs of all its columns.

    With a drive or a rental, it also has a stop at each end. So the cheapest stops that fit count too.
    """
    form, pricing = relaxation.form, relaxation.best
    layout, k, n, base = form.layout, len(form.cars), form.cities, form.layout.base
    if pricing is not None and pricing.multipliers.weight:
        weight, total = pricing.multipliers.weight, pricing.total
        reduced = reduced_costs(form, pricing.multipliers, relaxation.unfixed).clip(0, _FIXED - 1)
    else:
        weight, total, reduced = 1, 0, np.zeros(form.size, np.int64)
    reduced[~relaxation.unfixed] = _FIXED

    def floor(extra: Indices) -> Values:
        # The weight is a power of two. Rounding is monotone, so no floor passes a whole cost by it.
        return np.where(extra < _FIXED, np.maximum((total + extra) / weight, bound - 1), np.inf)

    def at_both_ends(stops: Indices) -> Indices:
        """As [car, i, j]: the cheapest stop that leaves i with the car, plus that which arrives in j."""
        leaving, arriving = stops.min(axis=1).T, stops.min(axis=2).T
        return np.asarray(leaving[:, :, None] + arriving[:, None, :])

    # As [city, arriving car, leaving car].
    stops = reduced[layout.stops : layout.unused].reshape(n, k, k)
    changes = np.where(form.changes[: stops.size].reshape(stops.shape), stops, _FIXED)
    drives = reduced[: layout.rentals].reshape(k, n, n)
    if not form.directed:
        drives = np.minimum(drives, drives.transpose(0, 2, 1))

    floors = Floors(*(part.copy() for part in nothing))
    floors.drive[form.cars] = floor(drives + at_both_ends(stops))
    if form.car is not None:
        floors.rental[form.car, base, base] = floor(np.zeros((), np.int64))
        return floors
    rentals = reduced[layout.rentals : layout.stops].reshape(k, n, n) if form.fee_split is None else 0
    pairs = form.instance.rental_allowed & ~np.eye(n, dtype=bool)
    floors.rental[:] = np.where(pairs, floor(rentals + at_both_ends(changes)), np.inf)
    floors.switch[:] = floor(changes.transpose(1, 2, 0))
    floors.switch[:, :, base] = np.inf
    return floors

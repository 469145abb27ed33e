"""Raise the table's bound: better multipliers by a level bundle method, and more detail once they settle."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from cars_mip.models.arrays import Indices, Values
from cars_mip.models.solvers.calendar.detail import (
    Relaxation,
    first_relaxation,
    forbids,
    next_relaxation,
    with_all_roads,
)
from cars_mip.models.solvers.calendar.table import OUT_OF_RANGE, Table, empty_table, fill
from cars_mip.models.solvers.calendar.trip import Trip, least_entries
from cars_mip.models.solvers.calendar.walk import Walk, cheapest_walk

_MAX_PLANES = 120
#: A walk may take this many times the legs within one cell that a tour can.
_LAPS = 20
#: A step aims at a *rise* of the bound. This is the first, as a share of the gap.
_FIRST_RISE = 0.2
#: The factors on the rise after a step got half of it, and after one got nothing.
_BOLDER, _WARIER = 1.5, 0.87
#: Below these shares of the gap, the relaxation gets more detail, or the ascent ends.
_SETTLED, _CONVERGED = 0.08, 0.001
#: New neighbours forbid the cycles of so many walks.
_WALKS_TO_FORBID = 8


class Prices(NamedTuple):
    """Multipliers, and the least cost of a relaxed tour under them, in the trip's units."""

    relaxation: Relaxation
    reward: Indices
    toll: Indices
    #: It bounds the trip's tours only if the relaxation has all roads.
    bound: int


class _Plane(NamedTuple):
    """A relaxed tour. Under any multipliers, the bound is at most ``cost + slope @ multipliers``."""

    cost: float
    slope: Values
    cities: list[int]


class Ascent:
    """Multipliers are one vector here: the cities' rewards, then the cars' tolls. Floats only steer them."""

    def __init__(self, trip: Trip, table_limit: float, stopped: Callable[[], bool]) -> None:
        self._trip, self._table_limit, self._stopped = trip, table_limit, stopped
        self._relaxation = first_relaxation(trip, table_limit, stopped)
        self._table: Table | None = None
        #: The best multipliers for this relaxation, their bound, and the next ones to try.
        self._centre = np.concatenate((least_entries(trip), np.zeros(len(trip.rate))))
        self._centre[list(self._relaxation.detail.chain)] = 0
        self._height, self._trial = -np.inf, self._centre
        self._rise = 0.0
        self._planes: list[_Plane] = []
        #: How much each plane held back the last step.
        self._weights = np.zeros(0)
        self._refinements = 0
        #: After no more detail could be added, the next try waits until the rise is below this.
        self._retry_below = np.inf
        self.best: Prices | None = None
        self.passes = 0
        #: Whether further steps are of no use.
        self.finished = False

    def step(self, upper: int | None) -> None:
        """Fill the table once, and choose the next multipliers. ``upper`` is in the trip's units."""
        trip, size, (detail, network) = self._trip, len(self._trip.stay), self._relaxation
        largest = 2**55 // (size + len(trip.rate))  # Keeps a real tour's value within OUT_OF_RANGE.
        point = np.rint(np.clip(self._trial, -largest, largest)).astype(np.int64)
        if not trip.each_car_once:
            point[size:] = 0
        self._table = table = self._table or empty_table(trip, network)
        table.reward[:], table.toll[:] = point[:size], point[size:]
        if not fill(trip, network, table, self._stopped):
            return
        # A cycle that earns and takes no time must weigh heavily in the plane, or the next step ignores it.
        walk = cheapest_walk(trip, network._replace(quick_legs=_LAPS * network.quick_legs), table)
        self.passes += 1
        if walk.bound >= (OUT_OF_RANGE // 2 if upper is None else upper) and not detail.all_roads:
            self._adopt(with_all_roads(trip, detail))
            return
        best = self.best
        if best is None or (detail.all_roads, walk.bound) > (best.relaxation.detail.all_roads, best.bound):
            self.best = Prices(self._relaxation, point[:size], point[size:], walk.bound)
        if walk.bound > trip.ceiling * trip.scale and detail.all_roads:
            self.finished = True
        else:
            self._add_plane(walk, point)
            self._aim(walk.bound, point, upper)

    def _add_plane(self, walk: Walk, point: Indices) -> None:
        if len(self._planes) >= _MAX_PLANES:
            del self._planes[int(self._weights.argmin())]
        missed = 1 - np.bincount(walk.cities, minlength=len(self._trip.stay))
        missed[list(self._relaxation.detail.chain)] = 0
        excess = walk.rentals - 1 if self._trip.each_car_once else np.zeros(len(walk.rentals))
        slope = np.concatenate((missed, excess)).astype(float)
        value = min(walk.value, walk.bound)  # A forced way out of a cycle may cost more than the best.
        self._planes.append(_Plane(float(value - slope @ point), slope, walk.cities))

    def _aim(self, bound: int, point: Indices, upper: int | None) -> None:
        trip, gain = self._trip, bound - self._height
        if gain > 0:
            self._centre, self._height = point.astype(float), float(bound)
        guess = max(abs(self._height) / 5, trip.ceiling * trip.scale / 1000)
        gap = max(trip.scale / 2, guess if upper is None else min(guess, upper - self._height))
        if gain == np.inf:
            self._rise = gap * _FIRST_RISE
        elif gain > self._rise / 2:
            self._rise = min(self._rise * _BOLDER, gap)
        elif gain <= 0:
            self._rise *= _WARIER
        while not self._project() and self._rise > gap * _CONVERGED:
            self._rise /= 2
        hopeless = self._height > trip.ceiling * trip.scale
        if (self._rise < gap * _SETTLED or hopeless) and not self._refine():
            self.finished = self._rise <= gap * _CONVERGED

    def _project(self) -> bool:
        """Try next the nearest point at which all planes lie higher by the rise. False if none is near.

        This is least distance programming, which Lawson and Hanson reduce to non-negative least squares.
        """
        size, centre = len(self._trip.stay), self._centre
        slopes = np.array([plane.slope for plane in self._planes])
        heights = np.array([plane.cost for plane in self._planes]) + slopes @ centre
        shortfall = 1 - np.maximum(heights - self._height, 0) / self._rise
        if not self._trip.every_car:  # No toll may be negative.
            slopes = np.vstack((slopes, np.eye(len(centre) - size, len(centre), size)))
            shortfall = np.concatenate((shortfall, -centre[size:] / self._rise))
        matrix, target = np.vstack((slopes.T, shortfall)), np.append(np.zeros(len(centre)), 1)
        try:
            weights = nnls(matrix, target, maxiter=20 * len(shortfall))[0]
        except RuntimeError:  # It did not converge.
            weights = np.full(len(shortfall), np.nan)
        self._weights, residual = weights[: len(self._planes)], matrix @ weights - target
        if not residual[-1] < -1e-3:
            return False
        self._trial = centre - self._rise * residual[:-1] / residual[-1]
        if not self._trip.every_car:
            self._trial[size:] = np.maximum(self._trial[size:], 0)
        return True

    def _refine(self) -> bool:
        """Go on with more detail, if that fits."""
        if self._rise >= self._retry_below:
            return False
        heaviest = np.argsort(-self._weights)[:_WALKS_TO_FORBID]
        walks = [self._planes[plane].cities for plane in heaviest if self._weights[plane] > 0]
        self._refinements += 1
        finer = next_relaxation(
            self._trip, self._relaxation.detail, walks, self._table_limit, self._refinements % 3 == 0
        )
        if finer is None:
            self._retry_below = self._rise / 3
        else:
            self._adopt(finer)
        return finer is not None

    def _adopt(self, finer: Relaxation) -> None:
        """Keep the planes whose walks it has too, at the same cost."""
        old, new = self._relaxation.detail, finer.detail
        if old._replace(neighbours=new.neighbours, all_roads=new.all_roads) != new:
            self._planes = []
        self._planes = [plane for plane in self._planes if not forbids(new.neighbours, plane.cities)]
        self._weights = np.zeros(len(self._planes))
        self._relaxation, self._table, self._retry_below = finer, None, np.inf
        self._trial, self._height = self._centre, -np.inf

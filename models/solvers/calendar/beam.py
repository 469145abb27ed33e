"""The exact program, one city a layer. A limit on each layer's width makes it a beam search."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices
from cars_mip.models.solvers.calendar import states
from cars_mip.models.solvers.calendar.network import Network
from cars_mip.models.solvers.calendar.states import CAR, ESTIMATE, LIMIT, LOST, PARENT, STOP, VISITED
from cars_mip.models.solvers.calendar.table import Table
from cars_mip.models.solvers.calendar.trip import FORBIDDEN, Trip

#: The most times that are tried for one rent.
MAX_RENT_TIMES = 2**14
_BATCH = 2**15


class Found(NamedTuple):
    #: In the trip's units: no tour costs less, if the stride was 1.
    bound: int
    #: The cheapest tour that it found, in the trip's cities, and the car of each leg. Empty if none.
    cities: list[int]
    cars: list[int]
    #: Whether a layer was cut to the width.
    narrowed: bool
    states: int
    #: Of the tour, in the trip's units.
    cost: int = FORBIDDEN


def bytes_per_width(trip: Trip) -> int:
    """Two layers with room to spare, the hash table, and the way back through all layers."""
    size = len(trip.stay)
    return 8 * (4 * (VISITED + size // 64 + 1) + 8) + 8 * size


class Beam:
    """Searches on one filled table."""

    def __init__(self, trip: Trip, network: Network, table: Table, stopped: Callable[[], bool]) -> None:
        self.trip, self.network, self.table, self._stopped = trip, network, table, stopped
        ready = network.earliest + trip.stay[network.city]
        waits = np.minimum(trip.wait_until, ((network.last_cell + 1) << network.shift) - 1) - ready
        longest_wait = max(0, int(waits.max()))
        #: The finest stride that fits, and one that tries a single time in each cell.
        self.least_stride = longest_wait // MAX_RENT_TIMES + 1
        self.cell_stride = max(self.least_stride, min(1 << network.shift, longest_wait + 1))
        self._rent_times = min(MAX_RENT_TIMES, longest_wait + 1)
        road = (trip.travel < FORBIDDEN).any(axis=2)
        self._least_visit = trip.stay + np.where(road, trip.durations, trip.horizon).min(axis=0)

    def search(self, width: int, limit: int, stride: int) -> Found:
        """Look for tours that cost at most the limit."""
        trip = self.trip
        by_urgency = np.argsort(trip.latest + trip.stay, kind="stable")
        order = states.Order(states.as_bits(trip.before.T), by_urgency, self._least_visit, stride)
        columns = VISITED + order.needed.shape[1]
        parents = np.zeros((1, columns), np.int64)
        parents[0, [ESTIMATE, CAR, states.DUE]] = -FORBIDDEN, -1, trip.horizon
        parents[0, states.TIME] = trip.earliest[0]
        parents[0, states.OPEN] = self.table.reward.sum() - self.table.toll.sum()
        one_arc = 1 + len(trip.rate) * self._rent_times
        children = np.empty((min(width, _BATCH) + one_arc, columns), np.int64)
        layer = np.empty((2 * width + len(children), columns), np.int64)

        progress = np.array([0, 0, 0, limit, FORBIDDEN])
        history, narrowed, total = [], False, 0
        for _ in trip.stay:
            progress[states.NEXT_PARENT], progress[LIMIT] = 0, limit
            following = self._next_layer(order, parents, children, layer, width, progress)
            if following is None:
                return Found(min(int(progress[LOST]), int(parents[:, ESTIMATE].min())), [], [], True, total)
            parents, total = following, total + len(following)
            narrowed |= bool(progress[LIMIT] < limit)
            if not len(parents):
                return Found(int(progress[LOST]), [], [], narrowed, total)
            history.append((parents[:, PARENT].astype(np.int32), self._code(parents)))

        best = int(parents[:, states.COST].argmin())
        cost, steps = int(parents[best, states.COST]), []
        for parent, code in reversed(history):
            steps.append(divmod(int(code[best]), len(trip.rate)))
            best = int(parent[best])
        cities, cars = [city for city, _ in steps[::-1]], [car for _, car in steps[:0:-1]]
        return Found(min(int(progress[LOST]), cost), cities, cars, narrowed, total, cost)

    def _code(self, layer: Indices) -> np.ndarray:
        return np.asarray(self.network.city[layer[:, STOP]] * len(self.trip.rate) + layer[:, CAR], np.int32)

    def _next_layer(
        self,
        order: states.Order,
        parents: Indices,
        children: Indices,
        layer: Indices,
        width: int,
        progress: Indices,
    ) -> Indices | None:
        """None if it was stopped."""
        buckets = np.full(1 << min(4 * len(parents) + 256, 2 * width).bit_length(), -1)
        count, enough = 0, min(width, _BATCH)
        while progress[states.NEXT_PARENT] < len(parents):
            if self._stopped():
                return None
            states.expand(self.trip, self.network, self.table, order, parents, children, enough, progress)
            count = states.merge(
                children[: progress[states.CHILDREN]], layer, count, buckets, progress[LIMIT]
            )
            if count < min(2 * width, len(buckets)):
                continue
            _narrow(layer[:count], width, progress)
            buckets = np.full(1 << min(4 * count, 2 * width).bit_length(), -1)
            known, count = layer[:count], 0
            for first in range(0, len(known), _BATCH):
                if self._stopped():
                    return None
                count = states.merge(known[first : first + _BATCH], layer, count, buckets, progress[LIMIT])
        _narrow(layer[:count], width, progress)
        return layer[:count].compress(layer[:count, ESTIMATE] <= progress[LIMIT], axis=0)


def _narrow(layer: Indices, width: int, progress: Indices) -> None:
    """Keep at most ``width`` states, and lower the limit, so that only better ones join them."""
    if len(layer) <= width:
        return
    estimates = layer[:, ESTIMATE].copy()
    first_lost = int(np.partition(estimates, width)[width])
    if first_lost > progress[LIMIT]:
        return
    progress[LOST] = min(progress[LOST], first_lost)
    room = width - np.count_nonzero(estimates < first_lost)
    ties = np.flatnonzero(estimates == first_lost)
    layer[ties[room:], ESTIMATE] = states.DOMINATED
    layer[ties[:room], ESTIMATE] = first_lost - 1  # Still a bound, and within the new limit.
    progress[LIMIT] = first_lost - 1

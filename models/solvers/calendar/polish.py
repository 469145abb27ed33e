"""Improve a tour: a few of its cities may move to places nearby, and the cars and days are chosen anew.

The other cities form the chain, so the table for such a neighbourhood is small and nearly exact.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from cars_mip.models.arrays import Indices, Mask
from cars_mip.models.solvers.calendar.ascent import Prices
from cars_mip.models.solvers.calendar.beam import Beam, Found
from cars_mip.models.solvers.calendar.detail import nearest_neighbours
from cars_mip.models.solvers.calendar.network import network_within
from cars_mip.models.solvers.calendar.table import empty_table, fill
from cars_mip.models.solvers.calendar.trip import FORBIDDEN, Trip

_FEWEST_FREE, _MOST_FREE = 8, 35
#: A free city may go to so many gaps of the chain, besides its own.
_GAPS = 4
_WIDTH = 200
_REVERSAL_SHARE = 0.3
#: A reversal puts a city next to one of so many nearest.
_NEAREST = 6


class Polisher:
    """Holds one tour in the trip's cities, and its cost in the trip's units."""

    def __init__(self, trip: Trip, cities: list[int], cost: int) -> None:
        self._trip, self.cities, self.cost, self._failures = trip, cities, cost, 0
        self._by_road = trip.travel.min(axis=2)

    @property
    def promising(self) -> bool:
        """Whether it has improved lately. Few cities get few tries, since a wide beam is quicker."""
        return self._failures < len(self.cities) ** 2 // 300

    def step(
        self, prices: Prices, table_limit: float, random: np.random.Generator, stopped: Callable[[], bool]
    ) -> Found | None:
        """Search one neighbourhood, and return a better tour if it has one."""
        self._failures += 1
        cities, kept = self._draw(random)
        chain = cities[kept[cities]]
        allowed = self._gaps(cities, kept, chain)
        trip = _with_order(self._trip, chain, allowed)
        if (trip.earliest > trip.latest).any():
            return None
        order = tuple(chain.tolist())
        rough = prices.relaxation.detail._replace(
            chain=order, neighbours=nearest_neighbours(trip, order), all_roads=True
        )
        for detail in (rough._replace(with_fees=True, with_ages=True), rough._replace(with_fees=True), rough):
            if (network := network_within(trip, detail, table_limit, allowed)) is not None:
                break
        else:
            return None
        table = empty_table(trip, network)._replace(reward=prices.reward, toll=prices.toll)
        if not fill(trip, network, table, stopped):
            return None
        beam = Beam(trip, network, table, stopped)
        found = beam.search(_WIDTH, self.cost - 1, beam.cell_stride)
        if found.cost >= self.cost:
            return None
        self.cities, self.cost, self._failures = found.cities, found.cost, 0
        return found

    def _draw(self, random: np.random.Generator) -> tuple[Indices, Mask]:
        """The tour, perhaps with a stretch reversed, and the cities that keep their order in it.

        The others are a stretch of the tour, those near one city, or any.
        """
        cities, size = np.array(self.cities), len(self.cities)
        count, centre = random.integers(_FEWEST_FREE, _MOST_FREE), random.integers(size)
        near = np.minimum(self._by_road[centre], self._by_road[:, centre])
        near[centre] = -1
        place = np.argsort(cities)
        distance = (np.abs(place - place[centre]), near, near, random.random(size))[random.integers(4)]
        if random.random() < _REVERSAL_SHARE:
            first, last = sorted(place[[centre, random.choice(np.argsort(near)[1 : _NEAREST + 1])]])
            stretch = cities[first + 1 : last + 1]
            if not self._trip.before[np.ix_(stretch, stretch)].any():
                stretch[:], distance = stretch[::-1].copy(), near
        kept = np.ones(size, bool)
        kept[np.argsort(distance)[:count]] = False
        kept[[0, -1]] = True
        return cities, kept

    def _gaps(self, cities: Indices, kept: Mask, chain: Indices) -> Mask:
        """[stage, city]: whether the city may come after that one of the chain. Short detours are allowed."""
        behind, ahead, cost = chain[:-1], chain[1:], self._by_road
        direct = cost[behind, ahead, None]
        detour = cost[behind] + cost[:, ahead].T - np.where(direct < FORBIDDEN, direct, 0)
        detour[self._trip.before[:, behind].T | self._trip.before[ahead]] = 2 * FORBIDDEN
        allowed = np.zeros((len(chain), len(cities)), bool)
        allowed[detour.argsort(axis=0)[:_GAPS], np.arange(len(cities))] = True
        allowed[np.cumsum(kept[cities]) - 1, cities] = True
        return allowed & ~kept


def _with_order(trip: Trip, chain: Indices, allowed: Mask) -> Trip:
    """With the windows that the chain forces, and each free city before the end of its last gap."""
    earliest, latest, before = trip.earliest.copy(), trip.latest.copy(), trip.before.copy()
    links = list(pairwise(chain.tolist()))
    for first, second in links:
        earliest[second] = max(earliest[second], earliest[first] + trip.least_time[first, second])
    for first, second in reversed(links):
        latest[first] = min(latest[first], latest[second] - trip.least_time[first, second])
    free = np.flatnonzero(allowed.any(axis=0))
    before[free, chain[len(chain) - allowed[::-1, free].argmax(axis=0)]] = True
    return trip._replace(earliest=earliest, latest=latest, before=before)

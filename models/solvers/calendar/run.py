"""The method from start to end: the multipliers rise on one thread, while ever wider beams run on another."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from typing import NamedTuple

import numpy as np

from cars_mip.instances import Instance
from cars_mip.models.solvers.calendar.ascent import Ascent, Prices
from cars_mip.models.solvers.calendar.beam import Beam, Found, bytes_per_width
from cars_mip.models.solvers.calendar.detail import first_relaxation, with_all_roads
from cars_mip.models.solvers.calendar.polish import Polisher
from cars_mip.models.solvers.calendar.table import empty_table, fill
from cars_mip.models.solvers.calendar.tightening import plainly_impossible, tighten
from cars_mip.models.solvers.calendar.trip import Trip, least_entries, trip_of
from cars_mip.models.solvers.calendar.walk import cheapest_walk
from cars_mip.runtime.threads import Threads
from cars_mip.runtime.tracker import Tracker

_MAX_TABLE_BYTES, _MAX_POLISH_BYTES = 2**29, 2**26
_FIRST_WIDTH, _WIDENING, _MAX_WIDTH = 30, 3, 2**22
#: Beams may get this wide under any limit on the memory.
_LEAST_MAX_WIDTH = 1000
#: The table is filled at least so often before the first beam.
_PASSES_PER_BEAM = 8
#: Beyond both of these, a proof is far off, and better tours get more of the time.
_MANY_CITIES, _WIDE_GAP = 50, 0.02
#: Most trips are proven sooner than this.
_SECONDS_BEFORE_POLISH = 0.7
_IDLE_SECONDS = 0.01


class Argument(NamedTuple):
    """Under these prices, the exact program drops every state before it finds a tour below the bound."""

    #: In the instance's scaled units. Above the trip's ceiling, there is no tour.
    bound: int
    #: None if the bound needs no table.
    prices: Prices | None


def solve_trip(trip: Trip, tracker: Tracker, memory: float, threads: int = 1, seed: int = 0) -> Argument:
    """Go on until the tracker is done, or nothing more fits into ``memory`` bytes."""
    search = _Search(trip, tracker, memory, seed)
    search.run(threads)
    return search.argument


class _Search:
    def __init__(self, trip: Trip, tracker: Tracker, memory: float, seed: int) -> None:
        self._trip, self._tracker, self._random = trip, tracker, np.random.default_rng(seed)
        # The ascent and the beam have a table each, and both threads may polish. The layers get the rest.
        self._table_limit = min(_MAX_TABLE_BYTES, memory / 4)
        self._polish_limit = min(_MAX_POLISH_BYTES, memory / 16)
        for_layers = memory - 2 * (self._table_limit + self._polish_limit)
        self._max_width = int(np.clip(for_layers / bytes_per_width(trip), _LEAST_MAX_WIDTH, _MAX_WIDTH))
        self._width = _FIRST_WIDTH
        #: Whether the beams try every time for a rent, and not just one in each cell.
        self._every_time = False
        self._given_up = False
        self._beam: Beam | None = None
        #: For the best tour, and for the last beam's.
        self._best: Polisher | None = None
        self._latest: Polisher | None = None
        self._lock = threading.Lock()
        self.argument = Argument(-1, None)

    def run(self, threads: int) -> None:
        tracker = self._tracker
        self._claim(sum(least_entries(self._trip).tolist()), None)
        with tracker.counters.phase("tightening"):
            self._trip = tighten(self._trip, tracker.done)
        if plainly_impossible(self._trip):
            self._claim(self._trip.ceiling * self._trip.scale + 1, None)
        if tracker.done():
            return
        self._ascent = ascent = Ascent(self._trip, self._table_limit, tracker.done)
        self._ascend(lambda: ascent.passes < _PASSES_PER_BEAM or ascent.best is None)
        if threads == 1:
            self._take_turns()
            return
        with Threads(1, "cars-mip-beam") as helper:
            beams = helper.submit(self._run_beams)
            try:
                self._ascend(lambda: not beams.done())
                while not beams.done():
                    if not self._polish():
                        wait([beams], _IDLE_SECONDS)
            except BaseException:
                tracker.stop()
                raise
            beams.result()

    def _done(self) -> bool:
        return self._given_up or self._tracker.done()

    def _proof_is_far(self) -> bool:
        gap = self._tracker.gap_of(self._tracker.upper, self._tracker.lower)
        return len(self._trip.stay) > _MANY_CITIES and gap is not None and gap > _WIDE_GAP

    def _take_turns(self) -> None:
        """On one thread, the multipliers get as much time as the beams."""
        while not self._done():
            began = time.monotonic()
            self._widen()
            self._polish_for_a_while(time.monotonic() - began)
            until, passes = 2 * time.monotonic() - began, self._ascent.passes + _PASSES_PER_BEAM // 2
            self._ascend(lambda: self._ascent.passes < passes or time.monotonic() < until)  # noqa: B023

    def _run_beams(self) -> None:
        while not self._done():
            began = time.monotonic()
            self._widen()
            self._polish_for_a_while(time.monotonic() - began)

    def _ascend(self, wanted: Callable[[], bool]) -> None:
        tracker, ascent = self._tracker, self._ascent
        with tracker.counters.phase("table"):
            while wanted() and not ascent.finished and not self._done():
                ascent.step(None if tracker.upper is None else tracker.upper * self._trip.scale)
                if (best := ascent.best) is not None and best.relaxation.detail.all_roads:
                    self._claim(best.bound, best)
                    tracker.counters.root_bound = min(-(-best.bound // self._trip.scale), self._trip.ceiling)
                    tracker.counters.root_seconds = tracker.elapsed()

    def _widen(self) -> None:
        """Run one beam under the best prices, and choose the next width."""
        trip, tracker, upper = self._trip, self._tracker, self._tracker.upper
        last_prices, prices = self._ascent.finished, self._ascent.best
        if prices is None or (beam := self._beam_for(prices)) is None:
            return
        stride = beam.least_stride if self._every_time else beam.cell_stride
        limit = self._limit()
        if self._proof_is_far():
            limit = (
                trip.ceiling * trip.scale
            )  # Polishing may lead further from another tour, even a dearer one.
        with tracker.counters.phase("beam"):
            found = beam.search(self._width, limit, stride)
            self._offer(found)
        if found.cities:
            self._latest = Polisher(trip, found.cities, found.cost)
        if stride == 1 and prices.relaxation.detail.all_roads:
            self._claim(found.bound, prices)
        tracker.counters.count(nodes=found.states)
        tracker.log_row(f"width {self._width:,}")

        if found.narrowed and self._width < self._max_width:
            self._width = min(_WIDENING * self._width, self._max_width)
        elif stride > beam.least_stride:
            self._every_time = True
        elif last_prices and upper == tracker.upper and not tracker.done():
            self._given_up = True
            tracker.report_obstacle(
                "the states that a proof needs do not fit into the memory"
                if found.narrowed
                else "there are too many times at which a car could be rented: use a coarser unit of time"
            )

    def _beam_for(self, prices: Prices) -> Beam | None:
        """With a table of its own, since the ascent overwrites its one. None if the run ends first."""
        trip, tracker, (detail, network) = self._trip, self._tracker, prices.relaxation
        if self._beam is not None and self._beam.table.reward is prices.reward:
            return self._beam
        self._beam = None
        table = empty_table(trip, network)._replace(reward=prices.reward, toll=prices.toll)
        with tracker.counters.phase("table"):
            if not fill(trip, network, table, tracker.done):
                return None
        if (
            not detail.all_roads
        ):  # The table has the same shape with them, and a beam needs them not to get stuck.
            network = with_all_roads(trip, detail).network
        self._beam = Beam(trip, network, table, tracker.done)
        return self._beam

    def _polish_for_a_while(self, beam_seconds: float) -> None:
        """For a share of the beam's time, and while it pays for nearly as long as the run has taken."""
        began, longest = time.monotonic(), self._tracker.elapsed() - _SECONDS_BEFORE_POLISH
        share = 1 if self._proof_is_far() else 1 / 6
        while longest > 0 and (polisher := self._polisher()) is not None:
            seconds = longest if polisher.promising else share * beam_seconds
            if time.monotonic() - began > seconds or not self._polish():
                return

    def _polisher(self) -> Polisher | None:
        """That of the best tour, unless only the last beam's is promising."""
        trip, tour, latest = self._trip, self._tracker.best, self._latest
        if tour is None:
            return None
        cost = int(self._tracker.cutoff) * trip.scale
        if latest is not None and latest.cost <= cost:
            self._best = latest
        if self._best is None or self._best.cost > cost:
            place = {city: place for place, city in enumerate(trip.original[:-1].tolist())}
            self._best = Polisher(
                trip, [*(place[city] for city in tour.tour[: len(place)]), len(place)], cost
            )
        return latest if latest is not None and latest.promising and not self._best.promising else self._best

    def _polish(self) -> bool:
        """Try once to improve a tour. False if that is not possible now."""
        prices, polisher = self._ascent.best, self._polisher()
        if prices is None or polisher is None or self._done():
            return False
        with self._tracker.counters.phase("polish"):
            if (found := polisher.step(prices, self._polish_limit, self._random, self._done)) is not None:
                self._offer(found)
        return True

    def _limit(self) -> int:
        """The highest estimate of interest: beyond it, the best tour is within the requested gap."""
        upper = self._tracker.upper
        if upper is None:
            return self._trip.ceiling * self._trip.scale
        return (upper - int(min(self._tracker.gap, 1.0) * upper) - 1) * self._trip.scale

    def _offer(self, found: Found) -> None:
        if not found.cities:
            return
        tour = self._trip.original[found.cities].tolist()
        self._tracker.offer(tour[:-1] if tour[-1] == tour[0] else tour, found.cars)
        if self._tracker.cutoff > found.cost // self._trip.scale:
            raise RuntimeError("the dynamic program found a tour that the evaluator rejects or prices higher")

    def _claim(self, bound: int, prices: Prices | None) -> None:
        """``bound`` is in the trip's units, and holds for every tour."""
        bound = min(-(-bound // self._trip.scale), self._trip.ceiling + 1)
        with self._lock:
            if bound <= self.argument.bound:
                return
            self.argument = Argument(bound, prices)
        if bound > self._trip.ceiling:
            self._tracker.prove_infeasible()
        else:
            self._tracker.raise_bound(bound)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    costs = np.ones((1, 3, 3), np.int64)
    trip = tighten(trip_of(Instance(costs, costs, durations=1)), lambda: False)
    network = first_relaxation(trip, _MAX_TABLE_BYTES, lambda: False).network
    table = empty_table(trip, network)
    fill(trip, network, table, lambda: False)
    cheapest_walk(trip, network, table)
    Beam(trip, network, table, lambda: False).search(1, trip.ceiling * trip.scale, 1)

"""The search as the partner of an exact method: it gets the LP's points and prices, and returns tours."""

import threading
import time
from collections.abc import Callable
from itertools import count

import numpy as np

from cars_mip.heuristics.search.run import Search
from cars_mip.instances.instance import has_additions
from cars_mip.models.arrays import Mask
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import Point
from cars_mip.models.lp.loop import Relaxation
from cars_mip.models.lp.pricing import Pricing, reduced_costs
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.annealing import Annealing

#: The share of one thread that the search keeps once it has stopped finding better tours.
_IDLE_SHARE = 0.08
#: On more than so many cities it goes on improving after long pauses. While the gap is wider than the second
#: figure, it keeps the third as its share.
_MANY_CITIES, _WIDE_GAP, _LARGE_SHARE = 300, 0.005, 0.7
#: On a thread that has nothing else to do it gets at least so many seconds, and then this share.
_SPARE_SECONDS, _SPARE_SHARE = 1.0, 0.25
#: With more columns, a copy of their reduced costs for the search takes too much time and memory.
_MOST_PRICES = 6_000_000
#: The tree of a small instance mostly falls within this time.
_HEAD_START_SECONDS = 0.1


class Partner:
    """Any thread may use it. The search runs in whichever has nothing else to do, or finds it due."""

    def __init__(self, tracker: Tracker, seed: int) -> None:
        self._tracker = tracker
        self._search = Search(tracker.instance, seed)
        #: The search cannot see what a model adds, so the annealer then takes most of its turns.
        self._annealing = Annealing(tracker, seed) if has_additions(tracker.instance) else None
        self._turns = count()
        self._lock = threading.Lock()
        self._seconds = 0.0
        self._improved_at = 0.0
        self._upper = tracker.upper
        self._point: Point | None = None
        self._prices: tuple[Formulation, Pricing, Mask] | None = None
        self._root_rounds = 0
        self._postponed: Callable[[], None] | None = None
        self._rests_until = 0.0

    def postpone(self, job: Callable[[], None]) -> None:
        """Give the tree a head start, in which the search rests. If the tree outlasts it, run the job."""
        self._postponed, self._rests_until = job, self._tracker.elapsed() + _HEAD_START_SECONDS

    @property
    def resting(self) -> bool:
        return self._tracker.elapsed() < self._rests_until

    def run_postponed(self) -> None:
        with self._lock:
            job, self._postponed = self._postponed, None
        if job is not None:
            job()

    def start(self) -> None:
        """Search briefly, so that the exact method has a tour to prune by."""
        tracker = self._tracker
        budget = min(2e-5 * tracker.instance.num_cities**2, 0.6, 0.1 * tracker.remaining())
        while not tracker.done() and (self._seconds < budget or self._waiting_for_tour(4 * budget + 0.02)):
            self._search_step()
        if self._annealing is not None:
            self._annealing.start()

    def observe(self, relaxation: Relaxation, at_root: bool) -> None:
        """Take note of a round of cuts, and then give the search the time that it is due."""
        form = relaxation.form
        self._point = relaxation.point
        if at_root and relaxation.best is not None and len(form.cars) == self._tracker.instance.num_cars:
            self._root_rounds += 1
            # New candidate lists take the search a while to make, so ever more rarely.
            if self._root_rounds in (4, 12, 36, 108) and form.size <= _MOST_PRICES:
                self._prices = form, relaxation.best, relaxation.unfixed.copy()
        if self.resting:
            return
        if self._postponed is not None:
            self.run_postponed()
        while self._due() and self._search_step():
            pass
        if self._annealing is not None:
            self._annealing.catch_up()

    def fill_idle_time(self) -> bool:
        """A step for a thread without a node.

        Cores may share their units, so a search that has stalled rests.
        """
        elapsed = self._tracker.elapsed()
        hopeful = self._annealing is not None or self._seconds < max(_SPARE_SECONDS, 3 * self._improved_at)
        return (hopeful or self._far_from_done() or self._seconds < _SPARE_SHARE * elapsed) and self.step()

    def step(self) -> bool:
        """Look for tours for a few milliseconds, unless another thread is doing so."""
        if self._annealing is not None and next(self._turns) % 5:
            return self._annealing.step()
        return self._search_step()

    def _search_step(self) -> bool:
        if not self._lock.acquire(blocking=False):
            return False
        try:
            start, upper = time.monotonic(), self._tracker.upper
            self._hand_over()
            self._search.step(self._tracker)
            self._seconds += time.monotonic() - start
            if self._tracker.upper != (self._upper if self._annealing is None else upper):
                self._upper, self._improved_at = self._tracker.upper, self._seconds
        finally:
            self._lock.release()
        return True

    def _waiting_for_tour(self, seconds: float) -> bool:
        return self._tracker.best is None and self._annealing is None and self._seconds < seconds

    def _due(self) -> bool:
        """While it improves, the search may take half the time."""
        elapsed = self._tracker.elapsed()
        least = (
            _LARGE_SHARE if self._far_from_done() and self._tracker.counters.root_finished else _IDLE_SHARE
        )
        return (
            self._seconds < max(min(2 * self._improved_at, elapsed / 2), least * elapsed)
            and not self._tracker.done()
        )

    def _far_from_done(self) -> bool:
        tracker = self._tracker
        gap = tracker.gap_of(tracker.upper, tracker.lower)
        return tracker.instance.num_cities > _MANY_CITIES and (gap is None or gap > _WIDE_GAP)

    def _hand_over(self) -> None:
        if self._prices is not None:
            self._guide(*self._prices)
            self._prices = None
        point, self._point = self._point, None
        if point is not None:
            n, (tail, head, value) = point.form.cities, point.drives
            self._search.suggest(np.array(point.form.cars)[tail // n], tail % n, head % n, value)

    def _guide(self, form: Formulation, pricing: Pricing, unfixed: Mask) -> None:
        drives = form.layout.rentals
        reduced = (
            reduced_costs(form, pricing.multipliers, unfixed)[:drives].clip(0) / pricing.multipliers.weight
        )
        reduced[~unfixed[:drives]] = np.inf
        by_car = reduced.reshape(-1, form.cities, form.cities)
        self._search.guide(by_car if form.directed else np.minimum(by_car, by_car.transpose(0, 2, 1)))

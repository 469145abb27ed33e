"""Solve an LP over all its unfixed columns, by pricing them into a restricted one."""

import math
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from cars_mip.models.arrays import Mask
from cars_mip.models.columns.point import Point
from cars_mip.models.lp.pricing import Pricing, price
from cars_mip.models.lp.restricted import Lp
from cars_mip.models.lp.simplex.solver import Status
from cars_mip.models.parameters import FirstOrderParams
from cars_mip.runtime.tracker import Tracker

#: The simplex runs in slices, so that a stop is noticed.
_SLICE_SECONDS = 0.1
_SECONDS_PER_BOUND = 1.0
#: It is taken to be stalling after so many steps for each row.
_STALLED_STEPS = 50
_MOST_FAILURES = 3


class Ending(Enum):
    """How a solve has ended. The first three leave a point."""

    OPTIMAL = auto()
    #: Columns have been added since the point was found, but they cannot lower the value by much.
    NEARLY_OPTIMAL = auto()
    #: The point is the first-order method's.
    ROUGH = auto()
    PRUNED = auto()
    STOPPED = auto()
    FAILED = auto()


class ColumnGeneration:
    """``best`` is the strongest bound that it has proven, and ``point`` that of the last solve, if any."""

    def __init__(self, lp: Lp, unfixed: Mask, tracker: Tracker) -> None:
        self.lp, self.form, self.unfixed, self.tracker = lp, lp.form, unfixed, tracker
        self.best: Pricing | None = None
        self.point: Point | None = None
        #: The simplex steps of the last exact solve.
        self.steps = 0
        #: The value of the last rough solve, less the bound that its duals prove.
        self.duality_gap = 0.0

    @property
    def pruned(self) -> bool:
        """Whether no solution here is cheaper than the best one known."""
        return self.best is not None and self.best.bound >= self.tracker.cutoff

    def lp_cutoff(self) -> float:
        """Costs are whole numbers, so an LP value just above the next lower one already prunes."""
        return self.tracker.cutoff - 0.99

    def gap(self, value: float) -> float:
        """Without a good tour the gap says little, and few real ones are above 3%."""
        return min(0.03 * abs(value), self.tracker.cutoff - value)

    def solve(
        self,
        leeway: float = 0.0,
        share: float = 0.0,
        last: bool = False,
        on_bound: Callable[[], None] = lambda: None,
    ) -> Ending:
        """Optimise to within ``leeway``, or this share of the gap. ``on_bound`` hears of each better bound.

        Unless it is the ``last`` solve, the columns that are still missing then are added for the next one.
        """
        self.point, self.steps = None, 0
        lp, tracker, use_cutoff, failures, steps = self.lp, self.tracker, True, 0, 0
        due = tracker.elapsed() + _SECONDS_PER_BOUND
        while failures <= _MOST_FAILURES:
            if tracker.done():
                return Ending.STOPPED
            status = lp.run(
                self.lp_cutoff() if use_cutoff else math.inf, min(_SLICE_SECONDS, tracker.remaining())
            )
            self.steps += lp.answer.steps if lp.answer else 0
            if status is Status.LIMIT:
                assert lp.answer is not None
                if (steps := steps + lp.answer.steps) > _STALLED_STEPS * len(lp.rhs):
                    steps = 0
                    lp.play_safe()
                # A very large LP may not end in time, but its duals give a bound all along.
                if tracker.elapsed() > due:
                    due = tracker.elapsed() + _SECONDS_PER_BOUND + 1e-7 * self.form.size
                    self._price(False, on_bound)
                continue
            if status is Status.INFEASIBLE and self._add_best_tour():
                continue
            if status is not Status.FAILED:
                steps, pricing = 0, self._price(status is Status.INFEASIBLE, on_bound)
                if self.pruned:
                    return Ending.PRUNED
                point = Point(self.form, lp.columns, lp.x) if status is Status.OPTIMAL else None
                allowed = max(leeway, share * self.gap(lp.objective()))
                near = point is not None and not point.integral and lp.objective() - pricing.value < allowed
                complete = (near and last) or not self._add_columns(pricing)
                if not (complete or near):
                    continue
                if status is Status.OPTIMAL:
                    self.point = point
                    lp.play_safe(False)
                    return Ending.OPTIMAL if complete else Ending.NEARLY_OPTIMAL
                if status is Status.CUT_OFF:
                    use_cutoff = False
                    continue
            failures += 1
            self._recover(failures)
        return Ending.FAILED

    def solve_roughly(self, params: FirstOrderParams, on_bound: Callable[[], None]) -> Ending:
        """One run of the first-order method. The columns that are missing are added for the next."""
        self.point, lp = None, self.lp
        if self.tracker.done():
            return Ending.STOPPED
        lp.run_roughly(params.iterations)
        pricing = self._price(False, on_bound)
        self.duality_gap = lp.objective() - pricing.value
        if self.pruned:
            return Ending.PRUNED
        self.point = Point(self.form, lp.columns, lp.x, params.tolerance)
        self._add_columns(pricing)
        return Ending.ROUGH

    def polish_bound(self, params: FirstOrderParams, on_bound: Callable[[], None]) -> None:
        self.lp.polish_duals(params.polishing_iterations)
        self._add_columns(self._price(False, on_bound))

    def _price(self, ray: bool, on_bound: Callable[[], None]) -> Pricing:
        with self.tracker.counters.phase("pricing"):
            pricing = price(self.form, self.lp.multipliers(ray), self.unfixed)
        if self.best is None or pricing.value > self.best.value:
            self.best = pricing
            on_bound()
        return pricing

    def _recover(self, failures: int) -> None:
        """After an answer that proves nothing, let HiGHS start afresh, and then with every column."""
        self.lp.play_safe()
        if failures > 1:
            self.lp.add_columns(np.setdiff1d(np.flatnonzero(self.unfixed)[: 10**6], self.lp.columns)[:50_000])

    def _add_best_tour(self) -> bool:
        """A ray knows no costs, and would price in long roads, which cross thousands of cuts."""
        best = self.tracker.best
        if best is None or not self.form.covers(best):
            return False
        columns = self.form.encode(best)
        missing = np.setdiff1d(columns, self.lp.columns)
        if not len(missing) or not self.unfixed[columns].all():
            return False
        self.lp.add_columns(missing)
        return True

    def _add_columns(self, pricing: Pricing) -> bool:
        """Add the most negative of the missing columns, a few for each node."""
        # Rounding the duals leaves columns that price at 0 slightly negative.
        noise = max(64, pricing.multipliers.weight >> 14) if pricing.multipliers.weight > 2**10 else 0
        present = np.zeros(self.form.size, bool)
        present[self.lp.columns] = True
        negative = np.flatnonzero((pricing.reduced < -noise) & ~present[pricing.negative])
        if not len(negative):
            return False
        new = pricing.negative[negative[np.argsort(pricing.reduced[negative], kind="stable")]]
        if len(new) > 100:
            kind, *ends = self.form.ends(new)
            first = [np.unique(kind * self.form.nodes + end, return_index=True)[1] for end in ends]
            new = new[np.unique(np.concatenate((*first, np.arange(100))))]
        self.lp.add_columns(new[: self.lp.affordable(new)])
        return True

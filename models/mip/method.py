"""The method ``mip``: cut at the root, then give Pyomo and HiGHS the columns of least reduced cost."""

import math

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.instance import quota_of, side_rows_of
from cars_mip.models.arrays import Indices
from cars_mip.models.mip.solver import MipSolver
from cars_mip.models.mip.sparse_model import SparseModel
from cars_mip.models.relaxation.loop import Observer
from cars_mip.models.relaxation.pricing import Pricing, reduced_costs
from cars_mip.models.relaxation.start import Root, roots
from cars_mip.runtime.tracker import Tracker

#: Of cities x the dearest road or fee, or the largest bonus or number in a side row. Beyond it,
#: HiGHS's tolerances could hide one unit.
_MAX_TOUR_COST = 10**7

_FIRST_COLUMNS, _FIRST_COLUMNS_PER_NODE = 500, 4
_WIDENING = 3
#: HiGHS would not finish a larger model.
_MAX_COLUMNS = 40_000
#: About how fast Pyomo builds a model, which cannot be interrupted.
_COLUMNS_A_SECOND = 10_000


def fits_mip(instance: Instance) -> bool:
    in_rows = (abs(value) for row in side_rows_of(instance) for value in row.terms.values())
    largest = max(int(instance.travel.max()), int(instance.fee.max()), max(in_rows, default=0))
    if (quota := quota_of(instance)) is not None:
        largest = max(largest, *quota.bonus)
    return instance.num_cities * largest <= _MAX_TOUR_COST


class Mip:
    """Holds a proven bound for each case, and tells the tracker the least of them."""

    def __init__(self, tracker: Tracker, seed: int, threads: int, observer: Observer | None = None) -> None:
        self.tracker = tracker
        self._seed, self._threads, self._observer = seed, threads, observer
        # The one-car cases first: they usually fall at once, and would hold the bound down until then.
        self.roots = roots(tracker.instance)[::-1]
        self._publish()

    def solve(self) -> None:
        """Cut each case's LP, and then solve the open cases as MIPs, the most promising first."""
        still_open = [root for root in self.roots if not self._settled(root) and self._cut(root)]
        for root in sorted(still_open, key=lambda root: root.bound):
            self._widen(root)

    def _cut(self, root: Root) -> bool:
        """Return whether that leaves a point."""
        relaxation = root.relaxation(self.tracker)
        relaxation.on_bound = lambda bound: self._raise(root, bound)

        def after_round() -> None:
            if relaxation.worth_narrowing():
                relaxation.narrow()
            if self._observer is not None:
                self._observer(relaxation, True)

        relaxation.tighten(patience=5, progress=0.01, on_round=after_round)
        if relaxation.point is not None:
            relaxation.narrow()
        return relaxation.point is not None

    def _widen(self, root: Root) -> None:
        form, relaxation = root.form, root.relaxation(self.tracker)
        pricing, point, cuts = relaxation.best, relaxation.point, list(relaxation.lp.cuts)
        assert pricing is not None and point is not None
        if self._settled(root) or _FIRST_COLUMNS_PER_NODE * form.nodes > _MAX_COLUMNS:
            return
        alive = np.flatnonzero(relaxation.alive)
        reduced = reduced_costs(form, pricing.multipliers, relaxation.alive)[alive]
        wanted = _FIRST_COLUMNS_PER_NODE * form.nodes + _FIRST_COLUMNS
        while not self._settled(root):
            reach = self._reach(pricing, reduced, wanted)
            columns = [alive[reduced <= pricing.room(reach)], point.columns]
            if (best := self.tracker.best) is not None and form.covers(best):
                columns.append(form.encode(best))
            if len(columns[0]) > min(_MAX_COLUMNS, _COLUMNS_A_SECOND * (self.tracker.remaining() + 1)):
                return
            # A tour with any other column costs at least the reach.
            limit = math.inf if reach is None else reach
            solver = MipSolver(
                SparseModel(form, np.concatenate(columns), cuts),
                self.tracker,
                self._seed,
                self._threads,
                lambda bound, limit=limit: self._raise(root, min(bound, limit)),  # type: ignore[misc]
            )
            if not solver.solve() and not self._settled(root):
                return
            cuts += solver.found_cuts
            wanted = _WIDENING * max(wanted, len(columns[0]))

    def _reach(self, pricing: Pricing, reduced: Indices, wanted: int) -> int | None:
        """A cost below which every tour keeps to about the wanted number of columns; None for any cost."""
        upper = self.tracker.upper
        if wanted >= len(reduced):
            return upper
        beyond = int(np.partition(reduced, wanted)[wanted])
        reach = max((pricing.total + beyond) // pricing.multipliers.weight, int(pricing.bound)) + 1
        return reach if upper is None else min(reach, upper)

    def _settled(self, root: Root) -> bool:
        return self.tracker.done() or root.bound >= self.tracker.cutoff

    def _raise(self, root: Root, bound: float) -> None:
        root.bound = max(root.bound, bound)
        self._publish()

    def _publish(self) -> None:
        self.tracker.bound_improvements(min((root.bound for root in self.roots), default=math.inf))

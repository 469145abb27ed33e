"""The method ``mip``: cut at the root, then give Pyomo and HiGHS the columns of least reduced cost."""

import math

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.instance import local_costs_of, quota_of, side_rows_of
from cars_mip.models.arrays import Indices
from cars_mip.models.cuts.separation import Separator
from cars_mip.models.mip.solver import MipSolver
from cars_mip.models.mip.sparse_model import SparseModel
from cars_mip.models.parameters import EngineParams
from cars_mip.models.relaxation.loop import Observer
from cars_mip.models.relaxation.pricing import Pricing, reduced_costs
from cars_mip.models.relaxation.root_report import RootReport
from cars_mip.models.relaxation.start import Root, roots
from cars_mip.runtime.tracker import Tracker

#: Of cities x the dearest road or fee, or the largest bonus or number in a side row. Beyond it,
#: HiGHS's tolerances could hide one unit.
_MAX_TOUR_COST = 10**7

_WIDENING = 3
#: HiGHS would not finish a larger model.
_MAX_COLUMNS = 40_000
#: About how fast Pyomo builds a model, which cannot be interrupted.
_COLUMNS_A_SECOND = 10_000


def fits_mip(instance: Instance) -> bool:
    in_rows = (abs(value) for row in side_rows_of(instance) for value in row.terms.values())
    largest = max(int(instance.scaled_travel.max()), int(instance.scaled_fee.max()), max(in_rows, default=0))
    largest = max([largest, *(int(np.abs(costs).max()) for costs in local_costs_of(instance) or ())])
    if (quota := quota_of(instance)) is not None:
        largest = max(largest, *quota.bonus)
    return instance.num_cities * largest <= _MAX_TOUR_COST


class Mip:
    """Holds a proven bound for each case, and tells the tracker the least of them."""

    def __init__(
        self,
        tracker: Tracker,
        seed: int,
        threads: int,
        params: EngineParams | None = None,
        observer: Observer | None = None,
    ) -> None:
        self.tracker, self._params = tracker, params or EngineParams()
        self._report = RootReport(tracker)
        self._seed, self._threads, self._observer = seed, threads, observer
        # The one-car cases first: they usually fall at once, and would hold the bound down until then.
        self.roots = roots(tracker.instance)[::-1]
        self._publish()

    def solve(self) -> None:
        """Cut each case's LP, and then solve the open cases as MIPs, the most promising first."""
        still_open = [root for root in self.roots if not self._settled(root) and self._cut(root)]
        self._report.update([root.bound for root in self.roots], finished=True)
        for root in sorted(still_open, key=lambda root: root.bound):
            self._widen(root)

    def _cut(self, root: Root) -> bool:
        """Return whether that leaves a point."""
        relaxation = root.relaxation(self.tracker, self._params.cuts)

        def on_bound() -> None:
            assert relaxation.best is not None
            self._raise(root, relaxation.best.bound)

        def after_round() -> None:
            self._report.log_round(relaxation)
            if relaxation.worth_narrowing():
                relaxation.narrow()
            if self._observer is not None:
                self._observer(relaxation, True)

        with self.tracker.counters.phase("tree"):
            relaxation.tighten(self._params.cuts.mip, after_round, on_bound)
        if relaxation.point is not None:
            relaxation.narrow()
        return relaxation.point is not None

    def _widen(self, root: Root) -> None:
        form, relaxation = root.form, root.relaxation(self.tracker, self._params.cuts)
        pricing, point, cuts = relaxation.best, relaxation.point, list(relaxation.lp.cuts)
        assert pricing is not None and point is not None
        first, per_node = self._params.branching.mip_columns
        if self._settled(root) or per_node * form.nodes > _MAX_COLUMNS:
            return
        unfixed = np.flatnonzero(relaxation.unfixed)
        reduced = reduced_costs(form, pricing.multipliers, relaxation.unfixed)[unfixed]
        wanted = per_node * form.nodes + first
        while not self._settled(root) and not self.tracker.node_limit.exhausted:
            reach = self._reach(pricing, reduced, wanted)
            columns = [unfixed[reduced <= pricing.room(reach)], point.columns]
            if (best := self.tracker.best) is not None and form.covers(best):
                columns.append(form.encode(best))
            if len(columns[0]) > min(_MAX_COLUMNS, _COLUMNS_A_SECOND * (self.tracker.remaining() + 1)):
                return
            # A tour with any other column costs at least the reach.
            limit = math.inf if reach is None else reach
            solver = MipSolver(
                SparseModel(form, np.concatenate(columns), cuts),
                Separator(form, self._params.cuts),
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

"""The method ``mip``: cut at the root, then give Pyomo and HiGHS the columns of least reduced cost."""

import math

import numpy as np

from cars_mip.instances import Instance
from cars_mip.models.formulation import Formulation, cases
from cars_mip.models.mip.solver import MipSolver
from cars_mip.models.mip.sparse_model import SparseModel
from cars_mip.models.relaxation.loop import Observer, Relaxation
from cars_mip.models.relaxation.pricing import Pricing
from cars_mip.models.relaxation.start import quick_bound, root_relaxation
from cars_mip.runtime.tracker import Tracker

#: Of cities x the dearest road or fee. In dearer tours, HiGHS's tolerances could hide one unit.
_MAX_TOUR_COST = 10**7

_FIRST_COLUMNS, _FIRST_COLUMNS_PER_NODE = 500, 4
_WIDENING = 3
#: HiGHS would not finish a larger model.
_MAX_COLUMNS = 40_000
#: About how fast Pyomo builds a model, which cannot be interrupted.
_COLUMNS_A_SECOND = 10_000


def fits_mip(instance: Instance) -> bool:
    return instance.num_cities * int(max(instance.travel.max(), instance.fee.max())) <= _MAX_TOUR_COST


class Mip:
    """Holds a proven bound for each case, and tells the tracker the least of them."""

    def __init__(self, tracker: Tracker, seed: int, threads: int, observer: Observer | None = None) -> None:
        self.tracker = tracker
        self._seed, self._threads, self._observer = seed, threads, observer
        # The one-car cases first: they usually fall at once, and would hold the bound down until then.
        forms = [Formulation(tracker.instance, car) for car in reversed(cases(tracker.instance))]
        self._bounds = {form: max(0, quick_bound(form).bound) for form in forms}
        self._roots: list[Relaxation] = []
        self._publish()

    def solve(self) -> None:
        """Cut each case's LP, and then solve the open cases as MIPs, the most promising first."""
        for form in self._bounds:
            if not self._settled(form):
                self._cut(form)
        for root in sorted(self._roots, key=lambda root: self._bounds[root.form]):
            self._widen(root)

    def _cut(self, form: Formulation) -> None:
        root = root_relaxation(form, self.tracker)

        def after_round() -> None:
            assert root.best is not None
            self._raise(form, root.best.bound)
            if root.worth_narrowing():
                root.narrow()
            if self._observer is not None:
                self._observer(root, True)

        root.tighten(patience=5, progress=0.01, on_round=after_round)
        if root.best is not None:
            self._raise(form, root.best.bound)
        if root.point is not None:
            root.narrow()
            self._roots.append(root)

    def _widen(self, root: Relaxation) -> None:
        form, pricing, cuts = root.form, root.best, list(root.lp.cuts)
        assert pricing is not None and root.point is not None
        wanted = _FIRST_COLUMNS_PER_NODE * form.nodes + _FIRST_COLUMNS
        while not self._settled(form):
            reach = self._reach(pricing, wanted)
            columns = [np.setdiff1d(pricing.columns, pricing.excluded(reach)), root.point.columns]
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
                lambda bound, limit=limit: self._raise(form, min(bound, limit)),  # type: ignore[misc]
            )
            if not solver.solve() and not self._settled(form):
                return
            cuts += solver.found_cuts
            wanted = _WIDENING * max(wanted, len(columns[0]))

    def _reach(self, pricing: Pricing, wanted: int) -> int | None:
        """A cost below which every tour keeps to about the wanted number of columns; None for any cost."""
        upper = self.tracker.upper
        if wanted >= len(pricing.columns):
            return upper
        reduced = int(np.partition(pricing.reduced, wanted)[wanted])
        reach = max((pricing.total + reduced) // pricing.multipliers.weight, int(pricing.bound)) + 1
        return reach if upper is None else min(reach, upper)

    def _settled(self, form: Formulation) -> bool:
        return self.tracker.done() or self._bounds[form] >= self.tracker.cutoff

    def _raise(self, form: Formulation, bound: float) -> None:
        if bound > self._bounds[form]:
            self._bounds[form] = bound
        self._publish()

    def _publish(self) -> None:
        self.tracker.bound_improvements(min(self._bounds.values(), default=math.inf))

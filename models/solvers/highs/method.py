"""The method ``mip``: HiGHS on the model that ``build_model`` returns.

Two things strengthen that model, and each can be switched off: the cuts of our own root LP, and leaving out
the variables that its reduced costs make unlikely. The model is then widened until its optimum is proven.
"""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from cars_mip.instances import Instance, Solution, UnsupportedError
from cars_mip.instances.derived import restricted
from cars_mip.models.cuts.families import FAMILY_NAMES
from cars_mip.models.lp.loop import Relaxation
from cars_mip.models.lp.root_report import RootLog
from cars_mip.models.lp.start import Root, nearest_road_bound, roots
from cars_mip.models.parameters import EngineParams
from cars_mip.models.pyomo.cuts import add_root_cuts, model_cuts
from cars_mip.models.pyomo.model import build_model, too_large
from cars_mip.models.solvers.highs.floors import Floors, floors_of
from cars_mip.models.solvers.highs.run import HighsRun
from cars_mip.runtime.highs import CUT_SHORT
from cars_mip.runtime.tracker import Tracker

#: Of cities x the dearest road or fee, in scaled units. Beyond it, HiGHS's tolerances could hide one unit.
_MAX_TOUR_COST = 10**7
#: The share of the time that the root LPs may take, so that HiGHS has the rest.
_ROOT_SHARE = 0.5
#: Each model has so many times the variables of the one before.
_WIDENING = 3
#: A model that has proved too narrow still gets so many nodes, in which HiGHS often finds a better tour.
_NODES_FOR_TOURS = 20


def check_fits(instance: Instance) -> None:
    """Raises UnsupportedError unless HiGHS can be given the instance, and trusted with it."""
    largest = max(int(instance.scaled_travel.max()), int(instance.scaled_fee.max()))
    problem = too_large(instance)
    if problem is None and instance.num_cities * largest > _MAX_TOUR_COST:
        problem = (
            f"with {instance.num_cities} cities and a road or a fee of {instance.unscale(largest)}, "
            f"HiGHS's tolerances could hide a difference of {instance.unscale(1)}"
        )
    if problem:
        raise UnsupportedError(f"the method mip cannot solve this: {problem}. Use the method auto")


class Mip:
    """HiGHS starts from the tracker's best tour. If it is ``cold``, it gets no tour and no cutoff at all."""

    def __init__(
        self, tracker: Tracker, params: EngineParams, *, seed: int, threads: int, cold: bool
    ) -> None:
        self._tracker, self._instance, self._params, self._cold = tracker, tracker.instance, params, cold
        self._options: dict[str, object] = {"random_seed": seed, "threads": threads}
        if not params.branching.strong_branching:
            self._options["mip_pscost_minreliable"] = 0
        self._families = set(FAMILY_NAMES) - params.cuts.without
        #: The tours that the root LPs come across stay here, so that HiGHS has no other start than its own.
        self._lp_tracker = tracker.apart(_ROOT_SHARE * tracker.remaining())
        self._roots: list[Root] = []
        self._runs = 0

    def solve(self) -> None:
        tracker, reducing = self._tracker, self._params.cuts.reduced_cost_fixing
        tracker.raise_bound(nearest_road_bound(self._instance))
        if self._families or reducing:
            self._cut_roots()
        if not reducing:
            self._run(self._model(self._instance, math.inf), math.inf)
            return
        self._widen()

    def _widen(self) -> None:
        tracker, own = self._tracker, self._lp_tracker
        # The LPs prove nothing about the tours that cost as much as their best one.
        cases = [it for it in self._roots if it.bound < own.cutoff or (own.best and it.form.covers(own.best))]
        floors = floors_of(self._instance, ((self._relaxation(root), root.bound) for root in cases))
        # The first model does not depend on the start's cost, so that HiGHS has a choice of tours.
        ceiling = floors.lowest(self._params.branching.mip_variables * self._instance.num_cities)
        while tracker.remaining():
            model, size = self._narrow_model(floors, ceiling)
            limit = min(np.floor(ceiling) + 1, own.cutoff)
            solved = self._run(model, limit)
            if not solved or limit == own.cutoff or tracker.closed() or tracker.node_limit.exhausted:
                return
            ceiling = min(floors.lowest(_WIDENING * size), tracker.cutoff - 1, own.cutoff - 1)

    def _relaxation(self, root: Root) -> Relaxation:
        # It fixes no column for good, so that every variable gets a floor.
        return root.relaxation(self._lp_tracker, replace(self._params.cuts, reduced_cost_fixing=False))

    def _cut_roots(self) -> None:
        tracker, own, log = self._tracker, self._lp_tracker, RootLog(self._tracker)
        if (start := tracker.best) is not None:
            own.offer(start.tour, start.cars)
        self._roots = roots(self._instance)
        # The one-car cases first: they usually fall at once, and would hold the bound down until then.
        for root in reversed(self._roots):
            if root.bound < own.cutoff:
                self._cut(root, log)
        self._publish_root_bound()
        tracker.counters.root_bound, tracker.counters.root_seconds = tracker.lower, tracker.elapsed()

    def _cut(self, root: Root, log: RootLog) -> None:
        relaxation = self._relaxation(root)

        def on_bound() -> None:
            assert relaxation.best is not None
            root.bound = max(root.bound, relaxation.best.bound)
            self._publish_root_bound()

        def after_round() -> None:
            log.log_round(relaxation)
            if relaxation.worth_narrowing():
                relaxation.narrow()

        with self._tracker.counters.phase("tree"):
            relaxation.tighten(self._params.cuts.mip, after_round, on_bound)

    def _publish_root_bound(self) -> None:
        bound = min([self._lp_tracker.cutoff, *(root.bound for root in self._roots)])
        if bound < math.inf:
            self._tracker.raise_bound(int(bound))

    def _narrow_model(self, floors: Floors, ceiling: float) -> tuple[pyo.ConcreteModel, int]:
        """A model that holds every tour below the limit, and the number of variables that it keeps."""
        tours: list[Solution] = list(filter(None, (self._tracker.best, self._lp_tracker.best)))
        kept = floors.kept(ceiling, tours)
        model = self._model(restricted(self._instance, kept["drive"], kept["rental"]), np.floor(ceiling) + 1)
        for index, switch in model.switch.items():
            if not kept["switch"][index]:
                switch.setub(0)
        return model, sum(map(np.count_nonzero, kept.values()))

    def _model(self, instance: Instance, limit: float) -> pyo.ConcreteModel:
        with self._tracker.counters.phase("model"):
            model = build_model(instance)
            if self._families:
                relaxations = [self._relaxation(root) for root in self._roots]
                add_root_cuts(model, model_cuts(instance, relaxations, self._families))
        if (log := self._tracker.log) is not None:
            held = "all tours" if limit == math.inf else f"the tours below {self._tracker.value(int(limit))}"
            log.passage(f"model of {held}: {len(model.drive)} drives, {len(model.rental)} rentals")
        return model

    def _run(self, model: pyo.ConcreteModel, limit: float) -> bool:
        """The tours outside the model cost the limit or more. Return whether HiGHS has finished."""
        tracker, counters, first = self._tracker, self._tracker.counters, not self._runs
        if not tracker.remaining():
            return False
        with counters.phase("model"):
            run = HighsRun(model, tracker, **self._options)
        self._runs += 1
        if tracker.best is not None and not self._cold:
            accepted = run.start_from(tracker.best)
            if first and tracker.warm_start is not None:
                tracker.warm_start = tracker.warm_start._replace(accepted=accepted)

        def on_bound(bound: float, nodes: int) -> bool:
            tracker.bound_improvements(min(bound, limit))
            if first and nodes <= 1:
                counters.root_bound, counters.root_seconds = tracker.lower, tracker.elapsed()
            # Only HiGHS's own bound ends its run, also where the root LPs have already closed the gap.
            too_narrow = nodes >= _NODES_FOR_TOURS and limit < bound and limit < self._lp_tracker.cutoff
            return too_narrow or (tracker.gap > 0 and tracker.closes(min(bound, limit)))

        status = run.solve(on_bound)
        if tracker.infeasible or (tracker.lower or 0) >= min(limit, tracker.cutoff):
            return True
        if status not in CUT_SHORT:
            said = status.name.removeprefix("k")
            tracker.report_obstacle(
                f"HiGHS failed on the model's numbers (status {said}): use the method auto"
            )
        return False

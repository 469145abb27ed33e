"""One run of HiGHS on a model from ``build_model``."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import BoundType, LinearStandardFormCompiler, StandardFormFormat

from cars_mip.instances import InputError, Solution
from cars_mip.models.pyomo.decoding import tour_of
from cars_mip.models.pyomo.origin import origin_of
from cars_mip.models.pyomo.values import values_of
from cars_mip.runtime.highs import (
    CUT_SHORT,
    PRESOLVE_COLUMNS,
    Status,
    accounted,
    check,
    new_highs,
    takes_start,
)
from cars_mip.runtime.tracker import Tracker

#: Taken off HiGHS's bound before it is rounded up to a whole cost.
_MARGIN = 1e-3


class HighsRun:
    """Pyomo compiles the model to a matrix, and HiGHS solves that, with the costs in scaled units.

    Pyomo's own interface to HiGHS would lose the incumbent at Ctrl-C, and capture the process's output.
    """

    def __init__(self, model: pyo.ConcreteModel, tracker: Tracker, **options: object) -> None:
        self._tracker, self._started = tracker, False
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        names = {id(variable): key for key, variable in origin_of(model).variables()}
        self._variables = [names[id(column)] for column in form.columns]
        self._highs = new_highs(presolve="on" if len(form.columns) >= PRESOLVE_COLUMNS else "off", **options)
        check(self._highs.passModel(_as_lp(form, tracker.instance.scale)))

    def start_from(self, solution: Solution) -> bool:
        """Return whether HiGHS has made it its incumbent."""
        values = values_of(self._tracker.instance, solution)
        self._started = takes_start(self._highs, [float(values.get(key, 0)) for key in self._variables])
        return self._started

    def solve(self, on_bound: Callable[[float, int], bool]) -> Status:
        """Offer HiGHS's tours to the tracker as they come.

        ``on_bound`` hears each lower bound on the model's tours, and the nodes so far. It says whether
        to stop.
        """
        highs, tracker = self._highs, self._tracker

        def report(bound: float, nodes: int) -> bool:
            return math.isfinite(bound) and on_bound(math.ceil(bound - _MARGIN), nodes)

        def on_poll(event: Any) -> None:
            enough = report(event.data_out.mip_dual_bound, event.data_out.mip_node_count)
            event.interrupt(enough or not tracker.remaining())

        highs.cbMipInterrupt.subscribe(on_poll)
        highs.cbMipImprovingSolution.subscribe(lambda event: self._offer(event.data_out.mip_solution))
        check(highs.setOptionValue("time_limit", min(tracker.remaining(), 1e9)))
        with accounted(highs, tracker):
            highs.run()
            status: Status = highs.getModelStatus()
            info = highs.getInfo()
            if info.primal_solution_status == highspy.kSolutionStatusFeasible:
                self._offer(highs.getSolution().col_value)
        if status in (Status.kOptimal, *CUT_SHORT):
            report(info.mip_dual_bound, info.mip_node_count)
        # With a start, "infeasible" is a numerical failure and proves nothing.
        elif status == Status.kInfeasible and not self._started:
            on_bound(math.inf, info.mip_node_count)
        return status

    def _offer(self, point: Any) -> None:
        ones = (self._variables[place] for place in np.flatnonzero(np.asarray(point) > 0.5).tolist())
        # HiGHS's tolerances may let a point pass that is no tour.
        with suppress(InputError):
            solution = tour_of((index for name, index in ones if name == "drive"), self._tracker.instance)
            self._tracker.offer(solution.tour, solution.cars)


def _as_lp(form: Any, scale: Any) -> highspy.HighsLp:
    lp, kinds = highspy.HighsLp(), highspy.HighsVarType
    lp.num_row_, lp.num_col_ = form.A.shape
    lp.col_cost_ = np.rint(form.c.toarray().ravel() * float(scale))
    lp.col_lower_ = [column.lb for column in form.columns]
    lp.col_upper_ = [math.inf if column.ub is None else column.ub for column in form.columns]
    lp.integrality_ = [
        kinds.kInteger if column.is_integer() else kinds.kContinuous for column in form.columns
    ]
    senses = np.array([row.bound_type for row in form.rows])
    lp.row_lower_ = np.where(senses == BoundType.UPPER, -np.inf, form.rhs)
    lp.row_upper_ = np.where(senses == BoundType.LOWER, np.inf, form.rhs)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = form.A.indptr, form.A.indices, form.A.data
    return lp

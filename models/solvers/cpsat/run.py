"""Solve with CP-SAT: a check in exact arithmetic that shares nothing with the MIP formulation."""

import math
import threading
from concurrent.futures import Future, wait

from ortools.sat.python import cp_model

from cars_mip.instances import Instance, UnsupportedError
from cars_mip.instances.instance import skippable
from cars_mip.models.solvers.cpsat.model import CircuitModel
from cars_mip.runtime.threads import Threads
from cars_mip.runtime.tracker import Tracker

#: The most cars * cities**2. Beyond it CP-SAT spends its time on loading the model.
MAX_SIZE = 50_000

_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.25


def run_cpsat(instance: Instance, tracker: Tracker, seed: int, threads: int) -> None:
    """Run CP-SAT until it has a proof or the tracker is done."""
    _check_size(instance)
    # A city that every tour visits is left at best by its cheapest road. CP-SAT will know better.
    exits = instance.scaled_travel.min(
        axis=(0, 2), where=instance.road_open, initial=instance.scaled_travel.max()
    )
    tracker.raise_bound(int(exits[~skippable(instance)].sum()))

    circuits = CircuitModel(instance)
    for _ in circuits.build():
        if tracker.done():
            return
    if tracker.best is not None:
        circuits.hint(tracker.best)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = threads
    solver.parameters.random_seed = seed % 2**31
    solver.parameters.max_time_in_seconds = tracker.remaining()
    solver.parameters.linearization_level = 2
    # Both take long on this model, and find little.
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    # Its own handler would swallow Ctrl-C and leave the default one behind, not the caller's.
    solver.parameters.catch_sigint_signal = False
    # This gap is tested in floating point; without it, "optimal" is decided in integers.
    solver.parameters.absolute_gap_limit = 0
    reporter = _Reporter(circuits, tracker)
    solver.best_bound_callback = reporter.on_bound

    # Python runs signal handlers only in the main thread, so that one must stay out of the solver.
    pool = Threads(2, "cpsat")
    solving = pool.submit(solver.solve, circuits.model, reporter)
    try:
        while not solving.done() and not tracker.done():
            wait([solving], _POLL_SECONDS)
    finally:
        pool.submit(_stop, solver, solving)
        pool.shutdown(wait=False)
        # On a large model CP-SAT can take seconds to notice. What it found is reported already, so it may
        # wind down alone.
        wait([solving], _GRACE_SECONDS)
        reporter.close()
    if solving.done():
        _conclude(solving.result(), solver, circuits, tracker)


def _stop(solver: cp_model.CpSolver, solving: Future[cp_model.CpSolverStatus]) -> None:
    # A request is lost if it comes before the search has started, hence the loop.
    while not solving.done():
        solver.stop_search()
        wait([solving], _POLL_SECONDS)


def _check_size(instance: Instance) -> None:
    if (size := instance.num_cars * instance.num_cities**2) > MAX_SIZE:
        raise UnsupportedError(
            f"the instance is too large for cpsat: cars * cities * cities is {size:,}, and the limit is "
            f"{MAX_SIZE:,}; use the method auto"
        )
    if instance.scaled_travel.sum(dtype=float) + instance.scaled_fee.sum(dtype=float) >= 2**61:
        raise UnsupportedError(
            "the costs are too large for cpsat, which needs the sum of all of them to be under 2**61; "
            "use a coarser unit or another method"
        )


class _Reporter(cp_model.CpSolverSolutionCallback):
    """Passes tours and bounds from CP-SAT's threads to the tracker, until it is closed."""

    def __init__(self, circuits: CircuitModel, tracker: Tracker) -> None:
        super().__init__()
        self._circuits, self._tracker = circuits, tracker
        self._lock = threading.Lock()
        self._open = True

    def on_solution_callback(self) -> None:
        solution = self._circuits.decode(self.boolean_value)
        with self._lock:
            if self._open:
                self._tracker.offer(solution.tour, solution.cars)

    def on_bound(self, bound: float) -> None:
        with self._lock:
            if self._open:
                _raise_bound(self._tracker, bound)

    def close(self) -> None:
        with self._lock:
            self._open = False


def _raise_bound(tracker: Tracker, bound: float) -> None:
    """CP-SAT reports its integer bound as a float, so allow for the rounding."""
    if math.isfinite(bound):
        tracker.raise_bound(math.ceil(bound - 1e-6 - 1e-14 * abs(bound)))


def _conclude(
    status: cp_model.CpSolverStatus, solver: cp_model.CpSolver, circuits: CircuitModel, tracker: Tracker
) -> None:
    if status == cp_model.MODEL_INVALID:
        raise UnsupportedError(f"CP-SAT refuses the model: {solver.solution_info()}")
    if status == cp_model.INFEASIBLE:
        if tracker.best is not None:
            raise RuntimeError("CP-SAT calls an instance infeasible that has a solution")
        tracker.prove_infeasible()
    elif status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        solution = circuits.decode(solver.boolean_value)
        tracker.offer(solution.tour, solution.cars)
        if status == cp_model.FEASIBLE:
            _raise_bound(tracker, solver.best_objective_bound)
        elif (optimum := solver.value(circuits.cost)) == tracker.upper:
            tracker.raise_bound(optimum)
        else:
            raise RuntimeError(f"CP-SAT's optimum is {optimum}, but the best tour costs {tracker.upper}")

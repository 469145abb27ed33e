"""One car's TSP in CP-SAT, on one worker and under a deterministic limit, so that runs repeat."""

from collections.abc import Callable
from concurrent.futures import wait

import numpy as np
from ortools.sat.python import cp_model

from cars_mip.heuristics.paper.arrays import Ints
from cars_mip.heuristics.paper.costs import penalty_for
from cars_mip.runtime.threads import Threads

#: Up to this many cities the model has every road, so its optimum is the car's optimal tour.
COMPLETE_UP_TO = 30
POLL_SECONDS = 0.005


def solve_tsp(roads: Ints, near: Ints, hint: Ints, seconds: float, done: Callable[[], bool]) -> Ints:
    """A tour that is cheaper than ``hint``, if one is found in time; else ``hint``."""
    n = len(roads)
    following = np.empty(n, dtype=np.int64)
    following[hint] = np.roll(hint, -1)
    offered = np.full((n, n), n <= COMPLETE_UP_TO)
    offered[np.arange(n)[:, None], np.column_stack([near, following])] = True
    offered |= offered.T
    # Closed roads are left out, since CP-SAT's sums have no room for their penalties.
    offered &= roads < penalty_for(n)
    np.fill_diagonal(offered, False)
    if not (offered.any(axis=0).all() and offered.any(axis=1).all()):
        return hint

    model = cp_model.CpModel()
    arcs = []
    for origin in range(n):
        if done():
            return hint
        for destination in np.flatnonzero(offered[origin]).tolist():
            driven = model.new_bool_var("")
            model.add_hint(driven, bool(following[origin] == destination))
            arcs.append((origin, destination, driven))
    model.add_circuit(arcs)
    model.minimize(cp_model.LinearExpr.weighted_sum([arc[2] for arc in arcs], roads[offered].tolist()))

    solver = cp_model.CpSolver()
    if not _solve(solver, model, seconds, done):
        return hint
    for origin, destination, driven in arcs:
        if solver.boolean_value(driven):
            following[origin] = destination
    tour = np.zeros(n, dtype=np.int64)
    for i in range(1, n):
        tour[i] = following[tour[i - 1]]
    return tour if roads[tour, np.roll(tour, -1)].sum() < roads[hint, np.roll(hint, -1)].sum() else hint


def _solve(
    solver: cp_model.CpSolver, model: cp_model.CpModel, seconds: float, done: Callable[[], bool]
) -> bool:
    solver.parameters.num_workers = 1
    solver.parameters.max_deterministic_time = seconds
    solver.parameters.linearization_level = 2
    # Presolve and probing find nothing in a bare circuit, and would use up a small budget.
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.catch_sigint_signal = False
    with Threads(1, "cpsat") as pool:
        status = pool.submit(solver.solve, model)
        try:
            while not done() and not status.done():
                wait([status], POLL_SECONDS)
        finally:
            # A request to stop is lost if it comes before the search has begun, so it is repeated.
            while not status.done():
                solver.stop_search()
                wait([status], POLL_SECONDS)
    return status.result() in (cp_model.OPTIMAL, cp_model.FEASIBLE)

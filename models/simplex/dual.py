"""The steps of the dual simplex, with steepest-edge weights and a ratio test that flips bounds.

The rows are ``A x + slack = 0``, and the slacks are the last variables. Every variable has two finite
bounds, so any basis is dual feasible once each other variable sits at the right one.
"""

from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Values, whole
from cars_mip.models.simplex.etas import TINY, Etas, Places, Sparse, backward, close_eta, forward
from cars_mip.models.simplex.factor import Elimination, factorise
from cars_mip.runtime.jit import entry_kernel, inner_kernel, part_of_caller

OPTIMAL, CUT_OFF, INFEASIBLE, LIMIT, FAILED, NO_ROOM = range(6)
MAX_UPDATES = 120

_FEASIBLE, _PIVOT, _LEAST_WEIGHT = 1e-7, 1e-7, 1e-4
#: The basis is factorised anew once its updates have cost this many passes over its factors.
_REFACTOR = 30


class Problem(NamedTuple):
    columns: Sparse
    rows: Sparse
    cost: Values
    lower: Values
    upper: Values


class State(NamedTuple):
    #: By variable: 1 at the lower bound, -1 at the upper, 0 if basic.
    side: Values
    #: By variable, for the basic ones: the squared length of its row of the inverse.
    weight: Values
    x: Values
    reduced: Values
    #: By row: the duals or, if there is no solution, a ray.
    duals: Values


class Scratch(NamedTuple):
    #: By row: its basic variable, and that one's value, bounds and weight.
    basic: Indices
    value: Values
    lower: Values
    upper: Values
    weight: Values
    #: Interleaved: the entering column, the pivot row of the inverse, and the effect of flipped bounds.
    vectors: Values
    #: By variable: the pivot row of the tableau, and ``side`` but 0 where the bounds are equal.
    pivot_row: Values
    movable: Values
    candidates: Places


@inner_kernel
def _recompute(lp: Problem, state: State, work: Scratch, etas: Etas) -> None:
    """The duals, the bounds that they call for, and the basic values, free of accumulated errors."""
    start, index, value = lp.columns
    for row in range(len(work.basic)):
        state.duals[row], work.vectors[4 * row] = lp.cost[work.basic[row]], 0.0
    backward(etas, state.duals)
    for variable in range(len(lp.cost)):
        reduced, side, x = 0.0, state.side[variable], 0.0
        if side != 0:
            reduced = lp.cost[variable]
            for entry in range(start[variable], start[variable + 1]):
                reduced -= value[entry] * state.duals[index[entry]]
            side = -side if side * reduced < -_FEASIBLE else side
            x = lp.lower[variable] if side > 0 else lp.upper[variable]
            for entry in range(start[variable], start[variable + 1] if x != 0 else 0):
                work.vectors[4 * whole(index[entry])] -= value[entry] * x
        state.reduced[variable], state.side[variable], state.x[variable] = reduced, side, x
        work.movable[variable] = side if lp.lower[variable] < lp.upper[variable] else 0.0
    forward(etas, work.vectors)
    for row in range(len(work.basic)):
        variable = work.basic[row]
        work.value[row], work.lower[row], work.upper[row] = (
            work.vectors[4 * row],
            lp.lower[variable],
            lp.upper[variable],
        )


@inner_kernel
def _objective(lp: Problem, state: State, work: Scratch) -> float:
    """It also brings the state up to date."""
    for row in range(len(work.basic)):
        state.x[work.basic[row]], state.weight[work.basic[row]] = work.value[row], work.weight[row]
    total = 0.0
    for variable in range(len(lp.cost)):
        total += lp.cost[variable] * state.x[variable]
    return total


@inner_kernel
def _leaving_row(work: Scratch) -> int:
    best, chosen = 0.0, -1
    for row in range(len(work.basic)):
        excess = (
            max(work.lower[row] - work.value[row], work.value[row] - work.upper[row], _FEASIBLE) - _FEASIBLE
        )
        if excess * excess > best * work.weight[row]:
            best, chosen = excess * excess / work.weight[row], row
    return chosen


@part_of_caller
def _form_pivot_row(lp: Problem, state: State, work: Scratch, etas: Etas, leaving: int, sign: float) -> int:
    """Return how many variables could enter. ``state.duals`` becomes the row of the inverse."""
    start, index, value = lp.rows
    inverse, pivot_row = state.duals, work.pivot_row
    for row in range(len(inverse)):
        inverse[row] = 0.0
    inverse[leaving] = sign
    backward(etas, inverse)
    for variable in range(len(pivot_row)):
        pivot_row[variable] = 0.0
    length = 0.0
    for row in range(len(inverse)):
        factor = inverse[row]
        work.vectors[4 * row], work.vectors[4 * row + 1], work.vectors[4 * row + 2] = 0.0, factor * sign, 0.0
        if abs(factor) > TINY:
            length += factor * factor
            for entry in range(start[row], start[row + 1]):
                pivot_row[index[entry]] += factor * value[entry]
    work.weight[leaving] = length
    count = np.uint64(0)
    for variable in range(len(pivot_row)):
        work.candidates[count] = variable
        count += np.uint64(pivot_row[variable] * work.movable[variable] > _PIVOT)
    return whole(count)


@part_of_caller
def _entering(lp: Problem, state: State, work: Scratch, count: int, excess: float) -> tuple[int, int]:
    """Pass groups of nearly equal ratios while flipping their bounds leaves some excess.

    Return the variable, or -1 if all can be flipped, and how many candidates were moved to the front.
    """
    candidates, passed, chosen, chosen_size = work.candidates, 0, -1, 0.0
    while passed < count:
        step = np.inf
        for variable in candidates[passed:count]:
            ratio = (state.reduced[variable] * work.movable[variable] + _FEASIBLE) / abs(
                work.pivot_row[variable]
            )
            step = min(step, ratio)
        best, best_size, before = -1, 0.0, passed
        for place in range(passed, count):
            variable = candidates[place]
            size = abs(work.pivot_row[variable])
            if state.reduced[variable] * work.movable[variable] <= step * size:
                candidates[place], candidates[passed] = candidates[passed], variable
                passed += 1
                excess -= size * (lp.upper[variable] - lp.lower[variable])
                if size > best_size:
                    best, best_size = whole(variable), size
        if passed == before:  # not a number
            return chosen, passed
        if best_size > 0.05 * min(1.0, chosen_size):
            chosen, chosen_size = best, best_size
        if excess <= _FEASIBLE:
            return chosen, passed
    return -1, passed


@inner_kernel
def _add_column(lp: Problem, variable: int, factor: float, vectors: Values, vector: int) -> None:
    start, index, value = lp.columns
    for entry in range(start[variable], start[variable + 1]):
        vectors[4 * whole(index[entry]) + vector] += factor * value[entry]


@part_of_caller
def _step(
    lp: Problem,
    state: State,
    work: Scratch,
    etas: Etas,
    leaving: int,
    entering: int,
    passed: int,
    sign: float,
) -> float:
    """Exchange the two variables. Return the objective's rise, or -inf if the pivot cannot be trusted."""
    vectors, old = work.vectors, work.basic[leaving]
    bound = work.upper[leaving] if sign > 0 else work.lower[leaving]
    step = state.reduced[entering] / work.pivot_row[entering]
    if step < 0:  # within the tolerance, so its cost is shifted
        lp.cost[entering] -= state.reduced[entering]
        step = 0.0
    for variable in range(len(lp.cost)):
        state.reduced[variable] -= step * work.pivot_row[variable]
    rise = step * abs(work.value[leaving] - bound)
    for flipped in work.candidates[:passed]:
        if state.reduced[flipped] * work.movable[flipped] < -_FEASIBLE:
            change = work.movable[flipped] * (lp.upper[flipped] - lp.lower[flipped])
            state.x[flipped] += change
            state.side[flipped] = work.movable[flipped] = -work.movable[flipped]
            rise += change * state.reduced[flipped]
            _add_column(lp, whole(flipped), change, vectors, 2)
    _add_column(lp, entering, 1.0, vectors, 0)
    forward(etas, vectors)
    pivot = vectors[4 * leaving]
    if not abs(pivot - sign * work.pivot_row[entering]) <= 1e-5 * abs(pivot):
        return -np.inf

    amount, weight = (work.value[leaving] - vectors[4 * leaving + 2] - bound) / pivot, work.weight[leaving]
    lines, scale = etas.lines, 1.0 / pivot
    vectors[4 * leaving] = 0.0
    end = np.uint64(lines.start[etas.used[0]])
    for row in range(len(work.basic)):
        entry = vectors[4 * row]
        work.value[row] -= vectors[4 * row + 2] + amount * entry
        share = entry * scale
        work.weight[row] = max(
            work.weight[row] + share * (share * weight - 2 * vectors[4 * row + 1]), _LEAST_WEIGHT
        )
        lines.index[end], lines.value[end] = row, entry
        end += np.uint64(abs(entry) > TINY)
    close_eta(etas, leaving, scale, whole(end))

    state.x[old], state.side[old], state.reduced[old] = bound, -sign, -sign * step
    work.movable[old] = -sign if lp.lower[old] < lp.upper[old] else 0.0
    state.side[entering] = work.movable[entering] = state.reduced[entering] = 0.0
    work.basic[leaving], work.value[leaving] = entering, state.x[entering] + amount
    work.lower[leaving], work.upper[leaving] = lp.lower[entering], lp.upper[entering]
    work.weight[leaving] = max(weight * scale * scale, _LEAST_WEIGHT)
    return float(rise)


@part_of_caller
def _refactorise(lp: Problem, state: State, work: Scratch, elimination: Elimination, etas: Etas) -> bool:
    rows = 0
    for variable in range(len(lp.cost)):
        if state.side[variable] == 0:
            work.basic[rows] = variable
            rows += 1
    if not factorise(lp.columns, work.basic, elimination, etas):
        return False
    for variable in elimination.variables:
        state.side[variable] = 1.0
    for row in range(rows):
        state.side[work.basic[row]], work.weight[row] = 0.0, state.weight[work.basic[row]]
    return True


@entry_kernel
def iterate(
    lp: Problem, state: State, work: Scratch, elimination: Elimination, etas: Etas, cutoff: float, limit: int
) -> tuple[int, int, float]:
    """Take at most so many steps from the state's basis. Return why it ended, the steps and the objective."""
    steps = 0
    while True:
        if not _refactorise(lp, state, work, elimination, etas):
            return NO_ROOM, steps, 0.0
        _recompute(lp, state, work, etas)
        objective, updates, spent, status = _objective(lp, state, work), 0, 0, -1
        factors = whole(etas.lines.start[etas.used[0]])
        while status < 0 and updates < MAX_UPDATES and spent <= _REFACTOR * (factors + 4 * len(work.basic)):
            leaving = _leaving_row(work)
            if leaving < 0 or objective > cutoff or steps >= limit:
                status = OPTIMAL if leaving < 0 else CUT_OFF if objective > cutoff else LIMIT
                break
            sign = 1.0 if work.value[leaving] > work.upper[leaving] else -1.0
            excess = max(work.lower[leaving] - work.value[leaving], work.value[leaving] - work.upper[leaving])
            count = _form_pivot_row(lp, state, work, etas, leaving, sign)
            entering, passed = _entering(lp, state, work, count, excess)
            rise = -np.inf if entering < 0 else _step(lp, state, work, etas, leaving, entering, passed, sign)
            if rise == -np.inf:
                if updates == 0:
                    return INFEASIBLE if entering < 0 else FAILED, steps, _objective(lp, state, work)
                break
            objective, updates, steps = objective + rise, updates + 1, steps + 1
            spent += whole(etas.lines.start[etas.used[0]]) - factors
            if etas.lines.start[etas.used[0]] + len(work.basic) >= len(etas.lines.index):
                break
        if status >= 0 and updates:
            _recompute(lp, state, work, etas)
        objective = _objective(lp, state, work)
        if status > OPTIMAL or (status == OPTIMAL and _leaving_row(work) < 0):
            return status, steps, objective

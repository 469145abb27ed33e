"""The steps of the dual simplex, with steepest-edge weights and a ratio test that flips bounds.

The rows are ``A x + slack = 0``, and the slacks are the last variables. Every variable has two finite
bounds, so any basis is dual feasible once each other variable sits at the right one.
"""

from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Mask, Places, Values, as_int64
from cars_mip.models.lp.simplex.factor import Elimination, factorise
from cars_mip.models.lp.simplex.inverse import (
    UPDATES,
    Inverse,
    SparseLines,
    backward_lower,
    backward_upper,
    commit_update,
    forward_lower,
    forward_upper,
    has_room,
    write_line,
)
from cars_mip.runtime.jit import entry_kernel, inline_kernel, inner_kernel

#: WORN asks for fresh factors.
OPTIMAL, CUT_OFF, INFEASIBLE, LIMIT, FAILED, WORN = range(6)

_TOLERANCE, _LEAST_PIVOT, _LEAST_WEIGHT = 1e-7, 1e-7, 1e-4


class LinearProgram(NamedTuple):
    columns: SparseLines
    rows: SparseLines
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
    #: By slot: its basic variable (-1 if the slot is not in use), and that one's value, bounds and weight.
    basic: Indices
    value: Values
    lower: Values
    upper: Values
    weight: Values
    #: Interleaved: the entering column, the pivot row of the inverse, and the effect of flipped bounds.
    vectors: Values
    inverse_row: Values
    #: By variable: the pivot row of the tableau, and ``side`` but 0 where the bounds are equal.
    pivot_row: Values
    movable: Values
    candidates: Places
    #: The entries, by slot, of the variables that have been able to enter since the factors were fresh.
    priced: SparseLines
    is_priced: Mask


@inner_kernel
def _recompute(lp: LinearProgram, state: State, work: Scratch, inverse: Inverse) -> None:
    """The duals, the bounds that they call for, and the basic values, free of accumulated errors."""
    for slot in range(len(work.basic)):
        work.inverse_row[slot] = lp.cost[work.basic[slot]] if work.basic[slot] >= 0 else 0.0
        work.vectors[4 * slot] = work.vectors[4 * slot + 1] = work.vectors[4 * slot + 2] = 0.0
    backward_upper(inverse, work.inverse_row)
    backward_lower(inverse, work.inverse_row)
    _multiply(work)
    for variable in range(len(lp.cost)):
        reduced, side, x = 0.0, state.side[variable], 0.0
        if side != 0:
            reduced = lp.cost[variable] - work.pivot_row[variable]
            side = -side if side * reduced < -_TOLERANCE else side
            x = lp.lower[variable] if side > 0 else lp.upper[variable]
            if x != 0:
                _add_column(lp.columns, inverse.slot_of, variable, -x, work.vectors, as_int64(0))
        state.reduced[variable], state.side[variable], state.x[variable] = reduced, side, x
        work.movable[variable] = side if lp.lower[variable] < lp.upper[variable] else 0.0
    forward_lower(inverse, work.vectors)
    forward_upper(inverse, work.vectors)
    for slot in range(len(work.basic)):
        variable = work.basic[slot]
        work.value[slot] = work.vectors[4 * slot]
        work.lower[slot] = lp.lower[variable] if variable >= 0 else 0.0
        work.upper[slot] = lp.upper[variable] if variable >= 0 else 0.0


@inner_kernel
def _multiply(work: Scratch) -> None:
    """The product of ``inverse_row`` and the priced columns."""
    start, slot, variable, value = work.priced
    for place in range(len(work.pivot_row)):
        work.pivot_row[place] = 0.0
    for entry in range(start[1]):
        work.pivot_row[variable[entry]] += value[entry] * work.inverse_row[slot[entry]]


@inline_kernel
def _add_column(
    columns: SparseLines, slot_of: Places, variable: int, factor: float, vectors: Values, lane: int
) -> None:
    for entry in range(columns.start[variable], columns.start[variable + 1]):
        vectors[4 * as_int64(slot_of[columns.other[entry]]) + lane] += factor * columns.value[entry]


@inner_kernel
def _objective(cost: Values, state: State, work: Scratch) -> float:
    """It also brings the state up to date."""
    for slot in range(len(work.basic)):
        if work.basic[slot] >= 0:
            state.x[work.basic[slot]], state.weight[work.basic[slot]] = work.value[slot], work.weight[slot]
    total = 0.0
    for variable in range(len(cost)):
        total += cost[variable] * state.x[variable]
    return total


@inner_kernel
def _leaving_slot(work: Scratch) -> int:
    best, chosen = 0.0, -1
    for slot in range(len(work.basic)):
        excess = max(work.lower[slot] - work.value[slot], work.value[slot] - work.upper[slot], _TOLERANCE)
        excess -= _TOLERANCE
        if excess * excess > best * work.weight[slot]:
            best, chosen = excess * excess / work.weight[slot], slot
    return chosen


@inner_kernel
def _form_pivot_row(work: Scratch, inverse: Inverse, leaving: int, sign: float) -> int:
    """Return how many variables could enter, or -1 if the row's true weight calls for another choice."""
    inverse_row, pivot_row = work.inverse_row, work.pivot_row
    for slot in range(len(inverse_row)):
        inverse_row[slot] = 0.0
    inverse_row[leaving] = sign
    backward_upper(inverse, inverse_row)
    write_line(inverse.updates, inverse.size[UPDATES], inverse_row, as_int64(1), len(inverse_row), sign)
    backward_lower(inverse, inverse_row)
    length = 0.0
    for slot in range(len(inverse.slot_of)):
        entry = inverse_row[slot]
        work.vectors[4 * slot] = work.vectors[4 * slot + 2] = 0.0
        work.vectors[4 * slot + 1] = entry * sign
        length += entry * entry
    guessed, work.weight[leaving] = work.weight[leaving], length
    if length > 2 * guessed:
        return -1
    _multiply(work)
    count = np.uint64(0)
    for variable in range(len(pivot_row)):
        work.candidates[count] = variable
        count += np.uint64(pivot_row[variable] * work.movable[variable] > _LEAST_PIVOT)
    return as_int64(count)


@inner_kernel
def _entering(lp: LinearProgram, state: State, work: Scratch, count: int, excess: float) -> tuple[int, int]:
    """Pass groups of nearly equal ratios while flipping their bounds leaves some excess.

    Return the variable, or -1 if all can be flipped, and how many candidates were moved to the front.
    """
    candidates, passed, chosen, chosen_size = work.candidates, 0, -1, 0.0
    while passed < count:
        step = np.inf
        for variable in candidates[passed:count]:
            room = state.reduced[variable] * work.movable[variable] + _TOLERANCE
            step = min(step, room / abs(work.pivot_row[variable]))
        best, best_size, before = -1, 0.0, passed
        for place in range(passed, count):
            variable = candidates[place]
            size = abs(work.pivot_row[variable])
            if state.reduced[variable] * work.movable[variable] <= step * size:
                candidates[place], candidates[passed] = candidates[passed], variable
                passed += 1
                excess -= size * (lp.upper[variable] - lp.lower[variable])
                if size > best_size:
                    best, best_size = as_int64(variable), size
        if passed == before:  # not a number
            return chosen, passed
        if best_size > 0.05 * min(1.0, chosen_size):
            chosen, chosen_size = best, best_size
        if excess <= _TOLERANCE:
            return chosen, passed
    return -1, passed


@inner_kernel
def _move_duals(
    lp: LinearProgram, state: State, work: Scratch, slot_of: Places, entering: int, passed: int
) -> tuple[float, float]:
    """Bring the entering variable's reduced cost to 0. Return that step, and what flipped bounds take off."""
    step, flips = state.reduced[entering] / work.pivot_row[entering], 0.0
    if step < 0:  # within the tolerance, so its cost is shifted
        lp.cost[entering] -= state.reduced[entering]
        step = 0.0
    for variable in range(len(lp.cost)):
        state.reduced[variable] -= step * work.pivot_row[variable]
    for flipped in work.candidates[:passed]:
        if state.reduced[flipped] * work.movable[flipped] < -_TOLERANCE:
            change = work.movable[flipped] * (lp.upper[flipped] - lp.lower[flipped])
            state.x[flipped] += change
            state.side[flipped] = work.movable[flipped] = -work.movable[flipped]
            flips += change * state.reduced[flipped]
            _add_column(lp.columns, slot_of, as_int64(flipped), change, work.vectors, as_int64(2))
    return step, flips


@inner_kernel
def _exchange(
    lp: LinearProgram,
    state: State,
    work: Scratch,
    inverse: Inverse,
    leaving: int,
    entering: int,
    sign: float,
) -> bool:
    """Change the basis, unless the pivot differs between its row and its column."""
    vectors, old = work.vectors, work.basic[leaving]
    new = len(state.duals) + inverse.size[UPDATES]
    _add_column(lp.columns, inverse.slot_of, entering, 1.0, vectors, as_int64(0))
    forward_lower(inverse, vectors)
    kept, vectors[4 * leaving] = vectors[4 * leaving], 0.0
    write_line(inverse.upper, new, vectors, as_int64(4), new, 1.0)
    vectors[4 * leaving] = kept
    forward_upper(inverse, vectors)
    pivot = vectors[4 * leaving]
    if not abs(pivot - sign * work.pivot_row[entering]) <= 1e-5 * abs(pivot):
        return False

    bound, scale = work.upper[leaving] if sign > 0 else work.lower[leaving], 1.0 / pivot
    amount, weight = (work.value[leaving] - vectors[4 * leaving + 2] - bound) * scale, work.weight[leaving]
    for slot in range(new):
        work.value[slot] -= vectors[4 * slot + 2] + amount * vectors[4 * slot]
        share = vectors[4 * slot] * scale
        grown = work.weight[slot] + share * (share * weight - 2 * vectors[4 * slot + 1])
        work.weight[slot] = max(grown, _LEAST_WEIGHT)
    commit_update(inverse, leaving, scale)

    state.x[old], state.side[old] = bound, -sign
    priced = work.priced
    if not work.is_priced[old]:
        for entry in range(lp.columns.start[old], lp.columns.start[old + 1]):
            end = priced.start[1]
            priced.line[end], priced.other[end] = inverse.slot_of[lp.columns.other[entry]], old
            priced.value[end], priced.start[1] = lp.columns.value[entry], end + 1
    work.is_priced[old] = True
    work.movable[old] = -sign if lp.lower[old] < lp.upper[old] else 0.0
    state.side[entering] = work.movable[entering] = state.reduced[entering] = 0.0
    work.basic[leaving], work.value[leaving], work.lower[leaving], work.upper[leaving] = -1, 0.0, 0.0, 0.0
    work.basic[new], work.value[new] = entering, state.x[entering] + amount
    work.lower[new], work.upper[new] = lp.lower[entering], lp.upper[entering]
    work.weight[new] = max(weight * scale * scale, _LEAST_WEIGHT)
    return True


@entry_kernel
def refactorise(
    columns: SparseLines, state: State, work: Scratch, elimination: Elimination, inverse: Inverse
) -> bool:
    """Return whether there was room."""
    rows = 0
    for slot in range(len(work.basic)):
        work.basic[slot], work.weight[slot] = -1, 1.0
    for variable in range(len(state.side)):
        if state.side[variable] == 0:
            work.basic[rows] = variable
            rows += 1
    return factorise(columns, len(state.side) - rows, work.basic[:rows], elimination, inverse)


@inner_kernel
def _take_basis(lp: LinearProgram, state: State, work: Scratch, slot_of: Places) -> None:
    for variable in range(len(state.side)):
        state.side[variable] = state.side[variable] or 1.0
    for slot in range(len(state.duals)):
        state.side[work.basic[slot]], work.weight[slot] = 0.0, state.weight[work.basic[slot]]
    for variable in range(len(state.side)):
        work.is_priced[variable] = state.side[variable] != 0 and lp.lower[variable] < lp.upper[variable]
    rows, priced, end = lp.rows, work.priced, np.uint64(0)
    for entry in range(len(rows.value)):
        priced.line[end], priced.other[end] = slot_of[rows.line[entry]], rows.other[entry]
        priced.value[end] = rows.value[entry]
        end += np.uint64(work.is_priced[rows.other[entry]])
    priced.start[1] = end


@entry_kernel
def iterate(
    lp: LinearProgram, state: State, work: Scratch, inverse: Inverse, cutoff: float, limit: int
) -> tuple[int, int, float]:
    """Take steps from fresh factors. Return why that ended, the steps and the objective."""
    _take_basis(lp, state, work, inverse.slot_of)
    _recompute(lp, state, work, inverse)
    objective, steps, status = _objective(lp.cost, state, work), 0, -1
    while status < 0:
        leaving = _leaving_slot(work)
        if leaving < 0 or objective > cutoff or steps >= limit:
            status = OPTIMAL if leaving < 0 else CUT_OFF if objective > cutoff else LIMIT
        elif not has_room(inverse):
            status = WORN
        else:
            sign = 1.0 if work.value[leaving] > work.upper[leaving] else -1.0
            excess = max(work.lower[leaving] - work.value[leaving], work.value[leaving] - work.upper[leaving])
            count = _form_pivot_row(work, inverse, leaving, sign)
            if count < 0:
                continue
            entering, passed = _entering(lp, state, work, count, excess)
            if entering < 0:
                status = WORN if steps else INFEASIBLE
                break
            old = work.basic[leaving]
            step, flips = _move_duals(lp, state, work, inverse.slot_of, entering, passed)
            if _exchange(lp, state, work, inverse, leaving, entering, sign):
                state.reduced[old] = -sign * step
                objective, steps = objective + step * excess + flips, steps + 1
            else:
                status = WORN if steps else FAILED
    if status in (OPTIMAL, CUT_OFF, LIMIT) and steps:
        _recompute(lp, state, work, inverse)
        status = WORN if status == OPTIMAL and _leaving_slot(work) >= 0 else status
    for row in range(len(state.duals)):
        state.duals[row] = work.inverse_row[inverse.slot_of[row]]
    return status, steps, _objective(lp.cost, state, work)

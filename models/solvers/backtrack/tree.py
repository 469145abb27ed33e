"""The depth-first search over (next city, car). All its state is in arrays, so it can pause anywhere."""

from typing import NamedTuple

import numpy as np

from cars_mip.models.solvers.backtrack.problem import BacktrackProblem, Ints, Mask
from cars_mip.models.solvers.backtrack.walks import COST, NEXT_CITY, NO_WALK, RUNNER_UP, Walks
from cars_mip.runtime.jit import inline_kernel, inner_kernel, kernel

PAUSED, FOUND, EXHAUSTED = 0, 1, 2

# The columns of ``BacktrackTree.path``. Row d is the state after d legs; CAR drove the last of them.
CITY, CAR, ORIGIN, SPENT, OPEN = 0, 1, 2, 3, 4
# The fields of ``BacktrackTree.branches``.
BOUND, TO, BY, TOTAL = 0, 1, 2, 3

# A state fits two words of the memory up to these sizes; larger instances go without one.
_MEMORY_CITIES, _MEMORY_CARS = 62, 40
_MEMORY_BITS = 21


class BacktrackTree(NamedTuple):
    #: One number: how many legs the current path has, or -1 before the start.
    depth: Ints
    path: Ints
    #: [depth, index, field]: the first ``path[depth, OPEN]`` are the branches not yet tried.
    branches: Ints
    #: [city]; never set for the base.
    visited: Mask
    #: [car]: how often the path rents it.
    rentals: Ints
    #: [slot]: two words that spell a state, and the least cost at which it was reached.
    memory: Ints


def new_tree(problem: BacktrackProblem) -> BacktrackTree:
    cars, cities, _ = problem.travel.shape
    remembers = cities <= _MEMORY_CITIES and cars <= _MEMORY_CARS
    return BacktrackTree(
        np.full(1, -1, np.int64),
        np.zeros((cities + 1, 5), np.int64),
        np.zeros((cities, cities * cars, 4), np.int64),
        np.zeros(cities, np.bool_),
        np.zeros(cars, np.int64),
        np.zeros((1 << min(_MEMORY_BITS, cities + cars) if remembers else 0, 3), np.int64),
    )


def open_bound(tree: BacktrackTree, cutoff: int) -> int:
    """No tour that the search has yet to see, or has pruned, costs less than this."""
    levels = zip(tree.branches[: tree.depth[0] + 1], tree.path[:, OPEN], strict=False)
    return min([cutoff, *(int(level[:count, BOUND].min()) for level, count in levels if count)])


@inline_kernel
def _reached_before(problem: BacktrackProblem, tree: BacktrackTree, depth: int) -> bool:
    """Whether an earlier path, costing no more, left the same choices open. If not, remember this one."""
    if len(tree.memory) == 0:
        return False
    seen = rest = 0
    for city in range(len(tree.visited)):
        seen = 2 * seen + tree.visited[city]
    if not problem.may_repeat:
        for car in range(len(tree.rentals)):
            rest = 2 * rest + tree.rentals[car]
    for column in (CITY, CAR, ORIGIN):
        rest = 64 * rest + tree.path[depth, column]
    mixed = ((seen ^ (seen >> 29)) * 0x2545F4914F6CDD1D + rest) * 0x5851F42D4C957F2D
    slot = (mixed >> 40) & (len(tree.memory) - 1)
    memory, spent = tree.memory, tree.path[depth, SPENT]
    if memory[slot, 0] == seen and memory[slot, 1] == rest and memory[slot, 2] <= spent:
        return True
    memory[slot, 0], memory[slot, 1], memory[slot, 2] = seen, rest, spent
    return False


@inner_kernel
def _branch(problem: BacktrackProblem, walks: Walks, tree: BacktrackTree, depth: int, cutoff: int) -> int:
    """List the next legs that may lead to a tour cheaper than ``cutoff``, and return their number."""
    cars, cities, _ = problem.travel.shape
    path, base, legs_after = tree.path, problem.base, cities - depth - 1
    city, held, origin = path[depth, CITY], path[depth, CAR], path[depth, ORIGIN]
    rewards = unused = count = 0
    for to in range(cities):
        rewards += 0 if tree.visited[to] else walks.reward[to]
    for car in range(cars):
        unused += tree.rentals[car] == 0

    for car in range(cars):
        spent, rented_at = path[depth, SPENT], origin
        if car != held and depth > 0:
            if not problem.rental_allowed[held, origin, city]:
                continue
            if tree.rentals[car] > 0 and not problem.may_repeat:
                continue
            spent, rented_at = spent + problem.fee[held, origin, city], city
        if problem.must_use_all and unused - (tree.rentals[car] == 0) > legs_after:
            continue
        group = problem.group[rented_at]
        for to in range(cities):
            if tree.visited[to] or not problem.road_open[car, city, to] or (to == base) != (legs_after == 0):
                continue
            total = spent + problem.travel[car, city, to]
            if to == base:
                if not problem.rental_allowed[car, rented_at, base]:
                    continue
                bound = total = total + problem.fee[car, rented_at, base]
            else:
                blocked = tree.visited[walks.table[legs_after, car, group, to, NEXT_CITY]]
                rest = walks.table[legs_after, car, group, to, RUNNER_UP if blocked else COST]
                if rest == NO_WALK:
                    continue
                bound = total + max(0, rest + rewards - walks.reward[to])
            if bound < cutoff:
                branch = tree.branches[depth, count]
                branch[BOUND], branch[TO], branch[BY], branch[TOTAL] = bound, to, car, total
                count += 1
    return count


@kernel
def explore(problem: BacktrackProblem, walks: Walks, tree: BacktrackTree, cutoff: int, steps: int) -> int:
    """Go on for at most ``steps`` steps. After FOUND, ``tree.path`` is a tour cheaper than ``cutoff``."""
    path, branches, depth = tree.path, tree.branches, tree.depth[0]
    if depth < 0:
        depth += 1
        path[0, CITY], path[0, CAR], path[0, ORIGIN] = problem.base, -1, problem.base
        path[0, OPEN] = _branch(problem, walks, tree, depth, cutoff)

    outcome = PAUSED
    for _ in range(steps):
        last, best = path[depth, OPEN] - 1, 0
        for index in range(1, last + 1):
            if branches[depth, index, BOUND] < branches[depth, best, BOUND]:
                best = index
        if last < 0 or branches[depth, best, BOUND] >= cutoff:
            if depth == 0:
                outcome = EXHAUSTED
                break
            tree.visited[path[depth, CITY]] = False
            tree.rentals[path[depth, CAR]] -= path[depth, CAR] != path[depth - 1, CAR]
            depth -= 1
            continue

        city, car = branches[depth, best, TO], branches[depth, best, BY]
        rents = car != path[depth, CAR]
        path[depth + 1, CITY], path[depth + 1, CAR] = city, car
        path[depth + 1, ORIGIN] = path[depth, CITY if rents else ORIGIN]
        path[depth + 1, SPENT] = branches[depth, best, TOTAL]
        for field in range(branches.shape[2]):
            branches[depth, best, field] = branches[depth, last, field]
        path[depth, OPEN] = last
        if city == problem.base:
            outcome = FOUND
            break
        depth += 1
        tree.visited[city] = True
        tree.rentals[car] += rents
        dominated = _reached_before(problem, tree, depth)
        path[depth, OPEN] = 0 if dominated else _branch(problem, walks, tree, depth, cutoff)
    tree.depth[0] = depth
    return outcome

"""Backtracking from start to end: a first dive, better rewards for the bound, then the whole tree."""

import math
from itertools import count, islice

import numpy as np

from cars_mip.instances import Instance, UnsupportedError
from cars_mip.models.solvers.backtrack.problem import BacktrackProblem, Ints, problem_of, work_per_leg
from cars_mip.models.solvers.backtrack.tree import CAR, CITY, EXHAUSTED, FOUND, explore, new_tree, open_bound
from cars_mip.models.solvers.backtrack.walks import (
    NO_WALK,
    Walks,
    cheapest_round_trip,
    empty_walks,
    fill_layer,
)
from cars_mip.runtime.tracker import Tracker

#: The most cars * cities * (cities + cars). It limits the memory and the longest call of a kernel.
MAX_SIZE = 2_000_000

_BRANCHES_PER_CHUNK = 1_500_000  # about 20 ms
_DIVE_CHUNKS = 20
_TUNING_ROUNDS = 200
_TUNING_SHARE = 0.5  # of the time that is left
_PATIENCE = 8  # rounds without a better bound before the step is halved


def run_backtrack(instance: Instance, tracker: Tracker) -> None:
    """Enumerate the tours and their cars, until the tree is exhausted or the tracker is done."""
    if (size := work_per_leg(instance)) > MAX_SIZE:
        raise UnsupportedError(
            f"the instance is too large for backtrack: cars * cities * (cities + cars) is {size:,}, and the "
            f"limit is {MAX_SIZE:,}; use the method auto"
        )
    problem = problem_of(instance)
    # Every city is entered once, at best by its cheapest road.
    cheapest_entry = problem.travel.min(axis=(0, 1), where=problem.road_open, initial=problem.travel.max())
    tracker.raise_bound(int(cheapest_entry.sum()))

    walks = empty_walks(problem)
    if not _fill(problem, walks, cheapest_entry, tracker):
        return
    _search(problem, walks, tracker, _DIVE_CHUNKS)
    if _fill(problem, walks, _tune_rewards(problem, walks, tracker), tracker):
        _search(problem, walks, tracker, None)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    costs = np.ones((1, 3, 3), np.int64)
    problem = problem_of(Instance(costs, costs))
    walks = empty_walks(problem)
    fill_layer(problem, walks, 0)
    explore(problem, walks, new_tree(problem), 0, 1)


def _fill(problem: BacktrackProblem, walks: Walks, reward: Ints, tracker: Tracker) -> bool:
    """Compute the walks for these rewards. False if the run ended first, which leaves them unusable."""
    walks.reward[:] = reward
    walks.reward[problem.base] = 0
    for legs in range(len(walks.table)):
        if tracker.done():
            return False
        fill_layer(problem, walks, legs)
    return True


def _tune_rewards(problem: BacktrackProblem, walks: Walks, tracker: Tracker) -> Ints:
    """Subgradient ascent: reward the cities that the cheapest walk misses, and not those that it repeats."""
    cities = len(walks.reward)
    limit = NO_WALK // (8 * cities)  # keeps every sum far from overflow
    reserve = (1 - _TUNING_SHARE) * tracker.remaining()
    reward, step, stalled = walks.reward.astype(float), 1.0, 0
    best_bound, best_reward = -math.inf, walks.reward.copy()
    for _ in range(_TUNING_ROUNDS):
        if tracker.done() or (trip := cheapest_round_trip(problem, walks)) is None:
            break
        bound, entered = trip
        tracker.raise_bound(bound)
        if bound > best_bound:
            best_bound, best_reward, stalled = bound, walks.reward.copy(), 0
        elif (stalled := stalled + 1) == _PATIENCE:
            step, stalled = step / 2, 0
        missed = 1 - np.bincount(entered, minlength=cities)
        if not missed.any() or tracker.remaining() < reserve:
            break
        target = min(1.2 * best_bound + 1, tracker.upper or math.inf)
        reward = np.clip(reward + step * (target - bound) / (missed @ missed) * missed, -limit, limit)
        if not _fill(problem, walks, reward.round().astype(np.int64), tracker):
            break
    return best_reward


def _search(problem: BacktrackProblem, walks: Walks, tracker: Tracker, chunks: int | None) -> None:
    tree, cutoff = new_tree(problem), NO_WALK
    steps = max(1, _BRANCHES_PER_CHUNK // (tree.branches.shape[1] + 50))
    for _ in islice(count(), chunks):
        if tracker.done():
            return
        cutoff = min(cutoff, _cutoff(tracker))
        outcome = explore(problem, walks, tree, cutoff, steps)
        if outcome == FOUND:
            tracker.offer(tree.path[:-1, CITY].tolist(), tree.path[1:, CAR].tolist())
            if tracker.upper is None or tracker.upper >= cutoff:
                raise RuntimeError("backtrack found a tour that the evaluator rejects or prices higher")
            cutoff = min(cutoff, _cutoff(tracker))
        bound = cutoff if outcome == EXHAUSTED else open_bound(tree, cutoff)
        if bound == NO_WALK:
            tracker.prove_infeasible()
        else:
            tracker.raise_bound(bound)
        if outcome == EXHAUSTED:
            return


def _cutoff(tracker: Tracker) -> int:
    """The cost from which a tour is of no interest: the best one is within the requested gap of it."""
    upper = tracker.upper
    return NO_WALK if upper is None else upper - math.floor(min(tracker.gap, 1.0) * upper)

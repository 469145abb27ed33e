"""The Metropolis walk, with penalties whose weights follow the violations."""

import math
from typing import NamedTuple

from cars_mip.heuristics.annealer.costs import OWN_RULES, Prices, Tour, copy_tour, price
from cars_mip.heuristics.annealer.judging import Tally, judge
from cars_mip.heuristics.annealer.moves import Neighbourhood, draw, propose
from cars_mip.heuristics.annealer.rows import RuleRows
from cars_mip.heuristics.search.problem import Floats, Ints
from cars_mip.runtime.jit import entry_kernel, inner_kernel

_MOVES_PER_REWEIGHING = 200
# The factor on a group's weight, by which groups are violated: this one, only others, or none.
_IF_VIOLATED, _IF_OTHERS_VIOLATED, _IF_FEASIBLE = 1.04, 0.9995, 0.97


class Walk(NamedTuple):
    now: Tour
    trial: Tour
    #: The cheapest tour of this cooling without violations, and its cost as the one entry.
    best: Tour
    best_cost: Floats
    #: By group of rules.
    violations: Floats
    trial_violations: Floats
    weights: Floats
    #: The least and the greatest weight.
    weight_range: Floats
    rentals: Ints
    #: As [from, to], or empty: a small cost that favours short tours where the objective does not.
    steering: Floats


@inner_kernel
def _steering(walk: Walk, tour: Tour) -> float:
    total = 0.0
    if len(walk.steering):
        for leg in range(tour.legs[0]):
            total += walk.steering[tour.city[leg], tour.city[leg + 1]]
    return total


@inner_kernel
def _penalty(weights: Floats, violations: Floats, groups: int) -> float:
    total = 0.0
    for group in range(groups):
        total += weights[group] * violations[group]
    return total


@inner_kernel
def _accept(around: Neighbourhood, walk: Walk, cost: float) -> None:
    copy_tour(walk.trial, walk.now)
    for city in range(len(around.place)):
        around.place[city] = -1
    for place in range(walk.now.legs[0]):
        around.place[walk.now.city[place]] = place
    for group in range(len(walk.violations)):
        walk.violations[group] = walk.trial_violations[group]
    if cost < walk.best_cost[0] and walk.violations.sum() == 0:
        walk.best_cost[0] = cost
        copy_tour(walk.now, walk.best)


@inner_kernel
def _reweigh(walk: Walk) -> None:
    otherwise = _IF_OTHERS_VIOLATED if walk.violations.sum() else _IF_FEASIBLE
    for group in range(len(walk.weights)):
        weight = walk.weights[group] * (_IF_VIOLATED if walk.violations[group] else otherwise)
        walk.weights[group] = min(max(weight, walk.weight_range[0]), walk.weight_range[1])


@entry_kernel
def wander(
    costs: Prices,
    rows: RuleRows,
    tally: Tally,
    around: Neighbourhood,
    walk: Walk,
    heat: float,
    cooling: float,
    moves: int,
) -> None:
    """Try so many moves. After each, the temperature ``heat`` is multiplied by ``cooling``."""
    groups, trial = len(walk.weights), walk.trial
    energy = further = penalty = 0.0
    copy_tour(walk.now, trial)
    for move in range(moves + 1):
        heat *= cooling
        if move % _MOVES_PER_REWEIGHING == 1:
            _reweigh(walk)
            penalty = _penalty(walk.weights, walk.violations, groups)
        # The first trial is the present tour itself.
        allowed = penalty - heat * math.log((draw(around, 2**30) + 0.5) / 2**30) if move else math.inf
        travel_decides = not len(costs.stop) and not len(walk.steering)
        allowed_travel = allowed + (further - rows.least_cost) if travel_decides else math.inf
        if move and not propose(costs, around, walk.now, trial, allowed_travel):
            continue
        cost = price(costs, trial, walk.rentals, walk.trial_violations)
        steered = cost + _steering(walk, trial)
        own_penalty = _penalty(walk.weights, walk.trial_violations, OWN_RULES)
        budget = energy + allowed - steered - rows.least_cost - own_penalty
        if budget < 0:
            continue
        more = judge(rows, tally, trial, walk.rentals, walk.trial_violations, walk.weights, budget)
        charged = _penalty(walk.weights, walk.trial_violations, groups)
        if steered + more + charged <= energy + allowed:
            energy, further, penalty = steered + more, more, charged
            _accept(around, walk, cost + more)

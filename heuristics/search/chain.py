"""Chains of exchanges in the manner of Lin and Kernighan, within a rental or across several.

A chain cuts a leg, joins its loose end to a candidate city, cuts a leg there, and so on while it is in
profit. A new leg is reckoned with the car of the leg just cut. That is exact within a rental; across
rentals it only picks the chains that are worth pricing.
"""

from typing import Any

from cars_mip.heuristics.search.moves import MAX_CUTS, Move, add_piece, keep_cars, keep_switches, price
from cars_mip.heuristics.search.problem import Problem
from cars_mip.heuristics.search.tour import NOWHERE, Tour, count_moves, leg_cost, record
from cars_mip.runtime.jit import inline_kernel, inner_kernel

#: Candidates tried at each depth; and at every depth, when the chain starts by cutting a closed road.
BREADTH = (5, 3, 2, 0, 0, 0)
RESCUE_BREADTH = 3


def new_chain() -> Any:
    """By depth: the ``leg`` cut, which of its ends is ``loose`` (0 for the earlier), the ``gain`` so far,
    the next ``choice`` to try, whether the chain has ``crossed`` into another rental, and the ``breadth``.
    """
    row = ("i8", MAX_CUTS)
    chain = record(leg=row, loose=row, gain=row, choice=row, crossed=row, breadth=row)
    chain["breadth"][:] = BREADTH
    return chain


@inline_kernel
def _close(chain: Any, depth: int, n: int, shape: Any) -> bool:
    """Join the last loose end to the first cut, and list the pieces. False if they form several cycles."""
    shape.pieces = 0
    position, forwards = 0, True
    while True:
        cut, end = -1, n if forwards else -1
        for other in range(depth + 1):
            leg = chain.leg[other]
            if position <= leg < end if forwards else end < leg < position:
                cut, end = other, leg
        add_piece(shape, position, end if forwards else end + 1)
        if cut < 0:
            return shape.pieces == depth + 2  # type: ignore[no-any-return]
        if chain.loose[cut] == (0 if forwards else 1):
            cut = cut + 1 if cut < depth else 0
            forwards = chain.loose[cut] == 0
        else:
            cut = cut - 1 if cut > 0 else depth
            forwards = chain.loose[cut] == 1
        position = chain.leg[cut] + forwards


@inner_kernel
def find_chain(problem: Problem, tour: Tour, move: Move, chain: Any, city: int) -> int:
    """Look for an improving chain from the city. Return the cost after ``move``, or else the tour's."""
    n, back = tour.now.legs, len(problem.near) - 1
    steps = 0
    for first_loose in range(2):
        leg = tour.place[city] - first_loose
        leg += n if leg < 0 else 0
        anchor, first_car, rental = tour.city[leg + 1 - first_loose], tour.car[leg], tour.rental[leg]
        reserve = problem.potential[back * (1 - first_loose), anchor]
        chain.leg[0], chain.loose[0], chain.gain[0] = leg, first_loose, leg_cost(tour.driven, first_car, leg)
        chain.choice[0] = chain.crossed[0] = 0
        depth, rescue = 0, chain.gain[0] >= problem.penalty
        while depth >= 0:
            steps += 1
            loose, choice = chain.loose[depth], chain.choice[depth]
            side, car, tip = loose * back, tour.car[chain.leg[depth]], chain.leg[depth] + loose
            rank, next_loose = choice >> 1, choice & 1
            breadth = max(chain.breadth[depth], RESCUE_BREADTH if rescue and depth < MAX_CUTS - 1 else 0)
            if rank >= min(breadth, problem.near.shape[3]):
                depth -= 1
                continue
            joined = problem.near[side, car, tour.city[tip], rank, 0]
            key = problem.near[side, car, tour.city[tip], rank, 1]
            if key >= chain.gain[depth] - reserve:
                depth -= 1
                continue
            chain.choice[depth] += 1
            p = tour.place[joined]
            if p == NOWHERE or abs(p - tip) == 1 or abs(p - tip) == n - 1:
                chain.choice[depth] += 1
                continue
            leg = p - 1 + next_loose
            leg += n if leg < 0 else 0
            taken = False
            for earlier in range(depth + 1):
                taken |= chain.leg[earlier] == leg
            if taken:
                continue

            gain = chain.gain[depth] - key - problem.potential[back - side, joined]
            gain += leg_cost(tour.driven, tour.car[leg], leg)
            crossed = chain.crossed[depth] | (tour.rental[leg] != rental)
            chain.leg[depth + 1], chain.loose[depth + 1] = leg, next_loose
            end = tour.city[leg + next_loose]
            origin, destination = (anchor, end) if first_loose else (end, anchor)
            closing = min(
                problem.travel[first_car, origin, destination],
                problem.travel[tour.car[leg], origin, destination],
            )
            if gain > closing and end != anchor:
                tour.now.work += 3
                if _close(chain, depth + 1, n, move.shape):
                    at_switch = problem.repeat
                    for cut in range(depth + 2):
                        p = chain.leg[cut]
                        r = tour.rental[p]
                        at_switch |= (tour.start[r] == p) | (tour.start[r + 1] == p + 1)
                    for attempt in range(2):
                        if attempt == 0:
                            keep_switches(tour, move)
                        elif not (at_switch and crossed and keep_cars(problem, tour, move)):
                            break
                        cost = price(problem, tour, move)
                        if cost < tour.now.cost:
                            count_moves(tour.now, steps)
                            return cost
            if not crossed or depth <= 2 * rescue:
                depth += 1
                chain.gain[depth], chain.choice[depth], chain.crossed[depth] = gain, 0, crossed
    count_moves(tour.now, steps)
    return tour.now.cost  # type: ignore[no-any-return]

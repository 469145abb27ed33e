"""Moves that hand cities to another car: short runs of cities, and changes of the switch city."""

from cars_mip.heuristics.search.moves import Move, add_piece, keep_switches, price, relocate
from cars_mip.heuristics.search.problem import Problem
from cars_mip.heuristics.search.tour import NOWHERE, Tour, count_moves, leg_cost, stretch, variable
from cars_mip.runtime.jit import inner_kernel

LONGEST_RUN = 3
#: How many positions a switch may slide along the tour in one move.
SLIDE = 2


@inner_kernel
def find_transfer(problem: Problem, tour: Tour, move: Move, city: int) -> int:
    """Look for a cheaper place, with any car, for a short run that starts in a city which is no switch.

    Return the cost after ``move``, or else the tour's.
    """
    n, back, travel = tour.now.legs, len(problem.near) - 1, problem.travel
    p = tour.place[city]
    own, r = tour.car[p], tour.rental[p]
    best = best_last = best_leg = best_side = steps = 0
    for q in range(max(p - LONGEST_RUN, tour.start[r]) + 1, min(p + LONGEST_RUN, tour.start[r + 1])):
        low, high, other = min(p, q), max(p, q), tour.city[q]
        saved = stretch(tour.driven, own, low - 1, high + 1)
        saved -= travel[own, tour.city[low - 1], tour.city[high + 1]]
        # A new leg must be cheaper than all that is saved, or at least than the leg that it replaces.
        outside = p - 1 if q >= p else p + 1
        budget = max(
            saved - problem.potential[0, other],
            stretch(tour.driven, own, min(outside, q), max(outside, q))
            - problem.potential[0, tour.city[outside]],
        )
        for car in range(len(travel)):
            # List 0 holds the cities to drive to from the city, and the last list those to come from.
            for side in range(back + 1):
                inside = stretch(tour.driven, car, p if side else q, q if side else p)
                for rank in range(problem.near.shape[3]):
                    steps += 1
                    key = problem.near[side, car, city, rank, 1]
                    if key + inside >= budget:
                        break
                    neighbour = problem.near[side, car, city, rank, 0]
                    if tour.place[neighbour] == NOWHERE:
                        continue
                    for after in range(side, side + 2 - back):
                        leg = tour.place[neighbour] - 1 + after
                        leg += n if leg < 0 else 0
                        if tour.car[leg] != car or low - 1 <= leg <= high:
                            continue
                        far = tour.city[leg + after]
                        gain = saved + leg_cost(tour.driven, car, leg) - key - inside
                        gain -= problem.potential[back - side, neighbour]
                        gain -= travel[car, other, far] if side or not back else travel[car, far, other]
                        if gain > best:
                            best, best_last, best_leg, best_side = gain, q, leg, after
    count_moves(tour.now, steps)
    if best > 0:
        relocate(move.shape, n, p if best_side else best_last, best_last if best_side else p, best_leg)
        keep_switches(tour, move)
    return tour.now.cost - best  # type: ignore[no-any-return]


@inner_kernel
def find_switch(problem: Problem, tour: Tour, move: Move, r: int) -> int:
    """Look for a better city in which to start rental r; for the first, try the whole trip backwards.

    Return the cost after ``move``, or else the tour's.
    """
    n, shape, rentals = tour.now.legs, move.shape, tour.now.rentals
    p, count, zero = tour.start[r], problem.near.shape[3], variable(0)
    choices = 2 * count + 2 * SLIDE + 1 if r else 1
    for choice in range(choices):
        q, kinds = p + choice - 2 * count - SLIDE, 5
        if r == 0:
            kinds = 1
        elif choice < 2 * count:
            side = choice & 1
            near_side = side * (len(problem.near) - 1)
            q = tour.place[problem.near[near_side, tour.car[p - side], tour.city[p], choice >> 1, 0]]
        if r and (q <= 0 or q >= n or tour.start[tour.rental[q]] == q):
            continue
        for kind in range(kinds):
            low, high = min(p, q), max(p, q)
            shape.pieces, shape.rentals = 0, rentals
            if r == 0:
                add_piece(shape, zero, zero)
                add_piece(shape, n - 1, zero + 1)
                add_piece(shape, n, n)
                for other in range(rentals):
                    move.start[other] = n - tour.start[rentals - other]
                    move.car[other] = tour.car[tour.start[rentals - 1 - other]]
                move.start[rentals] = n
            elif kind < 2:
                # The new switch city comes just before or just after the old one.
                if q == p - 1 + 2 * kind:
                    continue
                relocate(shape, n, q, q, p - 1 + kind)
                keep_switches(tour, move)
                move.start[r] += 2 * kind - 1
            else:
                if kind < 4 and not tour.start[r - 1] < q < tour.start[r + 1]:
                    continue
                for other in range(rentals + 1):
                    move.start[other], move.car[other] = tour.start[other], tour.car[tour.start[other]]
                if kind == 2:
                    add_piece(shape, zero, n)
                    move.start[r] = q
                else:
                    # The two cities change places, and the cities between them turn round or stay.
                    add_piece(shape, zero, low - 1)
                    if kind == 3 or high == low + 1:
                        add_piece(shape, high, low)
                    else:
                        add_piece(shape, high, high)
                        add_piece(shape, low + 1, high - 1)
                        add_piece(shape, low, low)
                    add_piece(shape, high + 1, n)
            tour.now.examined += 1
            cost = price(problem, tour, move)
            if cost < tour.now.cost:
                return cost
    return tour.now.cost  # type: ignore[no-any-return]

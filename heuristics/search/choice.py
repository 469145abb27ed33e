"""Under a quota: the moves that add, drop and swap cities, and the kick that changes their choice."""

import numpy as np

from cars_mip.heuristics.search.contracts import IMPOSSIBLE
from cars_mip.heuristics.search.links import Links
from cars_mip.heuristics.search.moves import Move, add_piece, price
from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.heuristics.search.tour import NOWHERE, Tour, count_moves, draw, leg_cost, stretch, variable
from cars_mip.runtime.jit import inline_kernel, inner_kernel

#: The most skipped cities that one look tries to swap in.
SWAPS = 24


@inner_kernel
def find_choice(problem: Problem, tour: Tour, move: Move, room: Links) -> bool:
    """Describe a better choice of cities in ``move``. For a tour short of its quota, any step towards it."""
    n, now, none = tour.now.legs, tour.now, variable(NOWHERE)
    skipped, saved, count, surplus = room.cities, room.mark[:, 0], 0, problem.spare
    for city in range(len(tour.place)):
        if tour.place[city] == NOWHERE:
            skipped[count] = city
            count += 1
            surplus -= problem.bonus[city]

    out, best = none, 0.0
    for p in range(1, n):
        city, car = tour.city[p], tour.car[p]
        saved[p] = -IMPOSSIBLE
        if problem.skippable[city] and tour.car[p - 1] == car:
            saved[p] = stretch(tour.driven, car, p - 1, p + 1)
            saved[p] -= problem.travel[car, tour.city[p - 1], tour.city[p + 1]]
            if n > 2 and problem.bonus[city] <= surplus and saved[p] > best * (problem.bonus[city] + 0.01):
                out, best = p, saved[p] / (problem.bonus[city] + 0.01)
    count_moves(now, n)
    if out != NOWHERE:
        _describe(tour, move, out, none, none)
        return True
    if surplus < 0:
        _best_buy(problem, tour, move, skipped[:count], -surplus)
        return True

    for tried in range(min(count, SWAPS)):
        pick = tried + draw(now, count - tried)
        skipped[tried], skipped[pick] = skipped[pick], skipped[tried]
    tries = skipped[: min(count, SWAPS)]
    return _find_swap(problem, tour, move, tries, saved, surplus) or (
        now.rentals > 1 and _find_new_switch(problem, tour, move, tries, surplus)
    )


@inner_kernel
def _describe(tour: Tour, move: Move, out: int, city: int, leg: int) -> None:
    """Drop the city at position ``out``, and put a skipped one into a leg. Either may be ``NOWHERE``."""
    n, shape, first = tour.now.legs, move.shape, variable(0)
    shape.pieces, shape.rentals = 0, tour.now.rentals
    if city != NOWHERE:
        tour.city[n + 1] = city  # Parked beyond the tour's end, it can be a piece like any other.
    for p in (min(out, leg), max(out, leg)):
        if p != NOWHERE and p == out and first <= p:
            if first < p:
                add_piece(shape, first, p - 1)
            first = p + 1
        elif p != NOWHERE:
            if first <= p:
                add_piece(shape, first, p)
            add_piece(shape, n + 1, n + 1)
            first = p + 1
    add_piece(shape, first, n)
    for r in range(shape.rentals + 1):
        start = tour.start[r]
        move.start[r], move.car[r] = start + (0 <= leg < start) - (0 <= out < start), tour.car[start]


@inline_kernel
def _detour(problem: Problem, tour: Tour, city: int, leg: int) -> int:
    car, travel = tour.car[leg], problem.travel
    added = travel[car, tour.city[leg], city] + travel[car, city, tour.city[leg + 1]]
    return added - leg_cost(tour.driven, car, leg)  # type: ignore[no-any-return]


@inner_kernel
def _cheapest_leg(problem: Problem, tour: Tour, city: int) -> tuple[int, int]:
    """Where a skipped city would go, and what that adds. In a long tour it tries only its candidates."""
    n, (sides, cars, _, count, _) = tour.now.legs, problem.near.shape
    best = draw(tour.now, n)
    least, every_leg = _detour(problem, tour, city, best), n <= cars * count
    choices = n if every_leg else 2 * cars * count
    for choice in range(choices):
        leg = choice
        if not every_leg:
            after, car, rank = choice & 1, (choice >> 1) // count, (choice >> 1) % count
            p = tour.place[problem.near[after * (sides - 1), car, city, rank, 0]]
            leg = p - 1 + after if p + after else n - 1
            if p == NOWHERE or tour.car[leg] != car:
                continue
        added = _detour(problem, tour, city, leg)
        if added < least:
            best, least = leg, added
    count_moves(tour.now, min(n, cars * count))
    return best, least


@inner_kernel
def _best_buy(problem: Problem, tour: Tour, move: Move, skipped: Ints, shortfall: int) -> None:
    """Add the city that costs least for each unit of bonus that is missing."""
    least = np.inf
    for city in skipped:
        if problem.bonus[city]:
            leg, added = _cheapest_leg(problem, tour, city)
            rate = added / min(problem.bonus[city], shortfall)
            if rate < least:
                least = rate
                _describe(tour, move, variable(NOWHERE), city, leg)


@inner_kernel
def _find_swap(problem: Problem, tour: Tour, move: Move, skipped: Ints, saved: Ints, surplus: int) -> bool:
    """Add a city, alone if that pays, or else for one that is no switch."""
    n, travel, best = tour.now.legs, problem.travel, 0
    for city in skipped:
        leg, added = _cheapest_leg(problem, tour, city)
        if -added > best:
            best = -added
            _describe(tour, move, variable(NOWHERE), city, leg)
        for p in range(1, n):
            if saved[p] > -IMPOSSIBLE and problem.bonus[tour.city[p]] - problem.bonus[city] <= surplus:
                gain, in_place = saved[p] - added, leg <= p <= leg + 1
                if in_place:
                    car = tour.car[p]
                    gain = stretch(tour.driven, car, p - 1, p + 1)
                    gain -= travel[car, tour.city[p - 1], city] + travel[car, city, tour.city[p + 1]]
                if gain > best:
                    best = gain
                    _describe(tour, move, p, city, p if in_place else leg)
        count_moves(tour.now, n // 4)
    return best > 0


@inner_kernel
def _find_new_switch(problem: Problem, tour: Tour, move: Move, skipped: Ints, surplus: int) -> bool:
    """At one random switch: drop its city, or change cars in a skipped one, before, after or instead."""
    r, none = 1 + draw(tour.now, tour.now.rentals - 1), variable(NOWHERE)
    p = tour.start[r]
    for choice in range(2 + 3 * len(skipped)):
        city, kind = (none, choice + 3) if choice < 2 else (skipped[(choice - 2) // 3], (choice - 2) % 3)
        gained = 0 if city == NOWHERE else problem.bonus[city]
        droppable = problem.skippable[tour.city[p]] and problem.bonus[tour.city[p]] - gained <= surplus
        if kind >= 2 and not droppable:
            continue
        _describe(tour, move, p if kind >= 2 else none, city, none if kind > 2 else p - (kind == 0))
        move.start[r] += (kind == 1) - (kind == 0 or kind == 3)
        tour.now.examined += 1
        in_order = move.start[r - 1] < move.start[r] < move.start[r + 1]
        if in_order and price(problem, tour, move) < tour.now.cost:
            return True
    return False


@inner_kernel
def vary_choice(problem: Problem, tour: Tour, links: Links, missing: int, is_new: bool) -> int:
    """Change the list of the cities that a draft will insert, and return its length.

    A new tour still meets its quota. A ruined one need not, and may get a few cities that it has skipped.
    """
    now, listed, spare = tour.now, links.cities, problem.spare if is_new else IMPOSSIBLE
    odds = draw(now, variable(100)) if is_new or draw(now, variable(2)) else 0
    for _ in range(missing):
        pick = draw(now, missing)
        city = listed[pick]
        alone = missing == 1 and links.to[problem.base, 0] == problem.base
        droppable = problem.skippable[city] and problem.bonus[city] <= spare and not alone
        if droppable and draw(now, variable(100)) < odds:
            missing -= 1
            listed[pick], spare = listed[missing], spare - problem.bonus[city]
    cities = len(tour.place)
    if not is_new and now.legs < cities and draw(now, variable(3)):
        city = draw(now, cities)
        while tour.place[city] != NOWHERE:
            city = city + 1 if city + 1 < cities else 0
        listed[missing] = city
        missing += 1
        car = draw(now, len(problem.travel))
        if draw(now, variable(2)):
            for rank in range(draw(now, problem.near.shape[3] + 1)):
                if tour.place[problem.near[0, car, city, rank, 0]] == NOWHERE:
                    listed[missing] = problem.near[0, car, city, rank, 0]
                    missing += 1
    return missing

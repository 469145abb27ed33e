"""Simulated annealing on the linked tour, for symmetric travel. The switch cities stay.

Which car serves which region settles only through millions of small changes, many of them for the worse.
On links, trying one takes a few look-ups, and making one does not shift the rest of the tour.
``links.mark`` holds the cost of each leg.
"""

import math
from typing import Any

from cars_mip.heuristics.search.links import Links
from cars_mip.heuristics.search.pool import Pool
from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.heuristics.search.tour import at, draw, variable
from cars_mip.runtime.jit import entry_kernel, inline_kernel, part_of_caller

#: A task's tolerance is its heat, in so many parts of a unit of cost.
DEGREES = 64
#: At how many cities one such task tries moves.
VISITS = 2500
LONGEST_RUN = 6


@entry_kernel
def anneal(problem: Problem, links: Links, now: Any, pool: Pool, region: Ints, tasks: Ints, work: int) -> int:
    """Run ``ANNEAL`` tasks at the region's cities until ``work`` is used up. Return how many it ran."""
    n, done = len(links.to), 0
    now.work = 0
    while done < len(tasks) and now.work < work:
        slot, heat = tasks[done, 1], tasks[done, 3] / DEGREES
        for p in range(n):
            _link(
                problem.travel,
                links,
                pool.city[slot, p],
                variable(0),
                pool.city[slot, p + 1],
                pool.car[slot, p],
            )
        first = draw(now, len(region))
        for visit in range(first, first + VISITS):
            city, side = region[visit % len(region)], draw(now, variable(2))
            slack = int(-heat * math.log((1 + draw(now, variable(2**24))) / 2**24))
            pool.cost[slot] += _turn_round(problem, links, now, city, side, slack)
            pool.cost[slot] += _transfer(problem, links, now, city, side, slack)
        for p in range(n):
            city = pool.city[slot, p]
            pool.city[slot, p + 1], pool.car[slot, p] = links.to[city, 0], links.car[city, 0]
        now.work += n + VISITS * (5 + 2 * len(problem.travel))
        done += 1
    return done


@inline_kernel
def _link(travel: Ints, links: Links, city: int, side: int, other: int, car: int) -> None:
    here, there, out, back = at(city), at(other), at(side), at(1 - side)
    links.to[here, out], links.to[there, back] = other, city
    links.car[here, out] = links.car[there, back] = car
    links.mark[here, out] = links.mark[there, back] = travel[at(car), here, there]


@inline_kernel
def _is_switch(problem: Problem, links: Links, city: int) -> bool:
    return (links.car[at(city), 0] != links.car[at(city), 1]) | (city == problem.base)  # type: ignore[no-any-return]


@part_of_caller
def _reverse(links: Links, city: int, side: int, end: int) -> None:
    while city != end:
        here = at(city)
        city = links.to[here, at(side)]
        links.to[here, 0], links.to[here, 1] = links.to[here, 1], links.to[here, 0]
        links.mark[here, 0], links.mark[here, 1] = links.mark[here, 1], links.mark[here, 0]


@part_of_caller
def _turn_round(problem: Problem, links: Links, now: Any, city: int, side: int, slack: int) -> int:
    """Make a random 2-opt move at the city that adds at most ``slack``, if any. Return what it adds."""
    to, travel, near, potential, way = links.to, problem.travel, problem.near, problem.potential, at(side)
    car, after, cut = links.car[at(city), way], to[at(city), way], links.mark[at(city), way]
    found = other = change = 0
    for rank in range(near.shape[3]):
        neighbour, key = near[0, at(car), at(city), rank, 0], near[0, at(car), at(city), rank, 1]
        if key > cut - potential[0, at(after)] + slack:
            break
        far = to[at(neighbour), way]
        if (links.car[at(neighbour), way] == car) & (neighbour != after) & (far != city):
            added = key + potential[0, at(neighbour)] + travel[at(car), at(after), at(far)]
            added -= cut + links.mark[at(neighbour), way]
            if added <= slack:
                found += 1
                if draw(now, found) == 0:
                    other, change = neighbour, added
    if not found:
        return 0
    # Walk on from both legs, to learn which comes first, and whether they lie in one rental.
    ahead, behind = after, to[at(other), way]
    while True:
        stuck, stuck_too = _is_switch(problem, links, ahead), _is_switch(problem, links, behind)
        if stuck and stuck_too:
            return 0
        if not stuck:
            if ahead == other:
                break
            ahead = to[at(ahead), way]
        if not stuck_too:
            if behind == city:
                city, other = other, city
                break
            behind = to[at(behind), way]
    after, far = to[at(city), way], to[at(other), way]
    _reverse(links, after, side, far)
    _link(travel, links, city, side, other, car)
    _link(travel, links, after, side, far, car)
    return change


@part_of_caller
def _transfer(problem: Problem, links: Links, now: Any, city: int, side: int, slack: int) -> int:
    """The same for moving a run of random length, which starts at the city, into a leg of any car."""
    to, travel, near, potential, way = links.to, problem.travel, problem.near, problem.potential, at(side)
    if _is_switch(problem, links, city):
        return 0
    own, before, run = links.car[at(city), 0], to[at(city), at(1 - side)], links.cities
    run[0], length, last, after = city, 1, city, to[at(city), way]
    saved = links.mark[at(city), 0] + links.mark[at(city), 1]
    while length < LONGEST_RUN and draw(now, variable(2)) and not _is_switch(problem, links, after):
        saved += links.mark[at(after), way]
        run[length], last, after = after, after, to[at(after), way]
        length += 1
    if before == after:
        return 0
    saved -= travel[at(own), at(before), at(after)]
    found = host = host_side = change = 0
    for car in range(len(travel)):
        inside = 0
        for step in range(length - 1):
            inside += travel[car, at(run[step]), at(run[step + 1])]
        budget = saved + slack - inside - potential[0, at(last)]
        for rank in range(near.shape[3]):
            neighbour, key = near[0, car, at(city), rank, 0], near[0, car, at(city), rank, 1]
            if key > budget:
                break
            for turn in range(2):
                if links.car[at(neighbour), turn] != car:
                    continue
                far = to[at(neighbour), turn]
                added = key + potential[0, at(neighbour)] + inside + travel[car, at(last), at(far)]
                added -= saved + links.mark[at(neighbour), turn]
                if added <= slack:
                    apart = True
                    for step in range(length):
                        apart &= (run[step] != neighbour) & (run[step] != far)
                    found += apart
                    if apart and draw(now, found) == 0:
                        host, host_side, change = neighbour, turn, added
    if found:
        car, far = links.car[host, host_side], to[host, host_side]
        _link(travel, links, before, side, after, own)
        run[length] = far
        for step in range(length + 1):
            _link(travel, links, host, host_side, run[step], car)
            host = run[step]
    return change

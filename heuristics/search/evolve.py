"""The main loop. One iteration drafts a tour, improves it until no move helps, and keeps it or not."""

from typing import Any

from cars_mip.heuristics.search.chain import find_chain
from cars_mip.heuristics.search.choice import find_choice
from cars_mip.heuristics.search.drafts import Workshop, make_draft, promising
from cars_mip.heuristics.search.moves import Move, make
from cars_mip.heuristics.search.pool import BEST, BUILD, KICK, REPAIR, Pool
from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.heuristics.search.tour import NOWHERE, Tour, copy, load, next_awake, wake, wake_changes
from cars_mip.heuristics.search.transfers import find_switch, find_transfer
from cars_mip.runtime.jit import entry_kernel, inner_kernel, part_of_caller


@entry_kernel
def advance(
    problem: Problem, tour: Tour, move: Move, chain: Any, shop: Workshop, pool: Pool, tasks: Ints, work: int
) -> int:
    """Run the tasks until ``work`` is used up, and return the number finished.

    If cities are left awake, the next task has been begun, and the next call must start with it.
    """
    n, now = len(tour.place), tour.now
    now.work = 0
    for task in range(len(tasks)):
        how, slot, tolerance = tasks[task, 0], tasks[task, 1], tasks[task, 3]
        if not now.waiting:
            if now.work >= work:
                return task
            now.work += 20 + n // 4
            kind = make_draft(problem, tour, shop, pool, tasks[task])
            if how >= KICK and not promising(problem, tour, shop.harm, kind):
                continue
            wake_changes(problem, tour, how in (BUILD, REPAIR))
            load(problem, tour, tour.draft_city, tour.draft_car)

        while now.waiting:
            if now.work >= work:
                return task
            improved = improve_around(problem, tour, move, chain, next_awake(tour))
            if improved and how >= KICK and now.cost == pool.cost[slot] and _same(tour, pool.city[slot]):
                # Back at the parent, where no move helps.
                while now.waiting:
                    next_awake(tour)
            elif problem.selective and not now.waiting and find_choice(problem, tour, move, shop.mate):
                make(problem, tour, move)

        # A tour that still uses something forbidden wanders freely among those that use no more.
        wanders = 0 < now.cost // problem.penalty <= pool.cost[slot] // problem.penalty
        for target in (slot, BEST):
            if now.cost <= pool.cost[target] or (
                target != BEST and (wanders or now.cost - tolerance <= pool.cost[slot])
            ):
                copy(tour.city, pool.city[target])
                copy(tour.car, pool.car[target])
                pool.cost[target] = now.cost
    return len(tasks)


@part_of_caller
def improve_around(problem: Problem, tour: Tour, move: Move, chain: Any, city: int) -> bool:
    """Make the first improving move found at the city, if any."""
    p = tour.place[city]
    if p == NOWHERE:
        return False
    cost = before = tour.now.cost
    at_switch = tour.start[tour.rental[p]] == p
    if not at_switch:
        cost = find_transfer(problem, tour, move, city)
    if cost == before:
        cost = find_chain(problem, tour, move, chain, city)
    if cost == before and at_switch:
        cost = find_switch(problem, tour, move, tour.rental[p])
    if cost < before:
        make(problem, tour, move)
        wake(tour, city)
    return cost < before  # type: ignore[no-any-return]


@inner_kernel
def _same(tour: Tour, cities: Ints) -> bool:
    p = 0
    while p <= tour.now.legs and tour.city[p] == cities[p]:
        p += 1
    return p > tour.now.legs  # type: ignore[no-any-return]

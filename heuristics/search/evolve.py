"""The main loop. One iteration drafts a tour, improves it until no move helps, and keeps it or not."""

# Compiled code depends on this file; naming cars_mip.instances.jit here makes it part of the cache key.

from typing import Any, NamedTuple

from cars_mip.heuristics.search.chain import find_chain
from cars_mip.heuristics.search.crossover import exchange_cycle, join_subtours
from cars_mip.heuristics.search.kicks import double_bridge, shake_rentals
from cars_mip.heuristics.search.links import Links, link_up, write_draft
from cars_mip.heuristics.search.moves import Move, make
from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.heuristics.search.rebuild import insert, outline, ruin
from cars_mip.heuristics.search.repaint import Palette, repaint
from cars_mip.heuristics.search.tour import Tour, copy, draw, entry_kernel, load, wake, wake_changes
from cars_mip.heuristics.search.transfers import find_switch, find_transfer

#: How an iteration drafts its tour: from nothing, as it is stored, by a kick, or by crossover.
BUILD, REPAIR, KICK, CROSS = range(4)
#: The slot that holds the best tour ever seen.
BEST = 0
#: The cost of an empty slot.
EMPTY = 2**62


class Pool(NamedTuple):
    """Stored tours, one a slot."""

    city: Ints
    car: Ints
    cost: Ints


@entry_kernel
def advance(
    problem: Problem,
    tour: Tour,
    move: Move,
    chain: Any,
    child: Links,
    mate: Links,
    palette: Palette,
    pool: Pool,
    tasks: Ints,
    work: int,
) -> int:
    """Run one iteration for each row (how, slot, mate's slot) of ``tasks``, until ``work`` is used up.

    Return the number finished. If the next has been begun, the next call must start with it.
    """
    n, now = len(tour.place), tour.now
    now.work = 0
    for task in range(len(tasks)):
        how, slot, other = tasks[task, 0], tasks[task, 1], tasks[task, 2]
        if now.waiting == 0:
            if now.work >= work:
                return task
            extra_stops = missing = side = n - n
            if how != BUILD:
                load(problem, tour, pool.city[slot], pool.car[slot])
                copy(tour.city, tour.draft_city)
                copy(tour.car, tour.draft_car)
            linked = how == BUILD
            if how == CROSS:
                link_up(child, tour.city, tour.car)
                link_up(mate, pool.city[other], pool.car[other])
                linked = n > 3 and exchange_cycle(problem, tour, child, mate)
                if linked:
                    side = join_subtours(problem, tour, child, palette.legs)
            if how == BUILD:
                missing = outline(problem, tour, child)
            elif how == REPAIR:
                extra_stops = n - n + 30
            elif not linked:
                dice = draw(now, n - n + 100)
                if dice < 55:
                    link_up(child, tour.city, tour.car)
                    missing = ruin(problem, tour, child, 1 + draw(now, n - n + 3), n - n + 8)
                    linked = True
                elif dice < 70:
                    double_bridge(problem, tour, n - n + 10)
                elif dice < 95:
                    shake_rentals(problem, tour)
                else:
                    extra_stops = n - n + 12
            if linked:
                insert(problem, tour, child, missing)
                write_draft(child, tour, side)
            repaint(problem, tour, palette, extra_stops)
            wake_changes(tour)
            load(problem, tour, tour.draft_city, tour.draft_car)
            if how == BUILD or how == REPAIR:
                for p in range(n):
                    wake(tour, tour.city[p])

        while now.waiting:
            if now.work >= work:
                return task
            city = tour.queue[now.head]
            now.head = now.head + 1 if now.head < n else 0
            now.waiting -= 1
            tour.queued[city] = 0
            p, cost = tour.place[city], now.cost
            at_switch = tour.start[tour.rental[p]] == p
            if not at_switch:
                cost = find_transfer(problem, tour, move, city)
            if cost == now.cost:
                cost = find_chain(problem, tour, move, chain, city)
            if cost == now.cost and at_switch:
                cost = find_switch(problem, tour, move, tour.rental[p])
            if cost < now.cost:
                make(problem, tour, move)
                wake(tour, city)
                if how >= KICK and now.cost == pool.cost[slot]:
                    while now.waiting:
                        tour.queued[tour.queue[now.head]] = 0
                        now.head = now.head + 1 if now.head < n else 0
                        now.waiting -= 1

        for target in (slot, BEST):
            if now.cost <= pool.cost[target] or (how == BUILD and target != BEST):
                copy(tour.city, pool.city[target])
                copy(tour.car, pool.car[target])
                pool.cost[target] = now.cost
        now.work += 20 + n // 2
    return len(tasks)

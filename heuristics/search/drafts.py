"""The first half of an iteration: draft a tour, and decide whether it is worth improving."""

from typing import NamedTuple

import numpy as np

from cars_mip.heuristics.search.choice import vary_choice
from cars_mip.heuristics.search.crossover import exchange_cycle, join_subtours, match_cities
from cars_mip.heuristics.search.kicks import double_bridge, shake_rentals
from cars_mip.heuristics.search.links import Links, link_up, new_links, write_draft
from cars_mip.heuristics.search.pool import BUILD, CROSS, KICK, REPAIR, SHAKE, Pool
from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.heuristics.search.rebuild import insert, outline, ruin
from cars_mip.heuristics.search.repaint import Palette, new_palette, repaint
from cars_mip.heuristics.search.tour import Tour, copy, count_legs, draw, load, rental_fee, variable
from cars_mip.runtime.jit import inner_kernel, part_of_caller

FRESH, CHILD, RUINED, BRIDGED, SHAKEN, REPAINTED = range(6)
#: Cumulative percentages of the kicks: 55% ruin, 7% bridge, 33% shake, and the rest repaint.
RUINS, BRIDGES, SHAKES = 55, 62, 95
#: By kind: a draft is dropped if more than this many of the last ``MEMORY`` of its kind did less harm.
MEMORY = 16
MILDER = (MEMORY, 4, MEMORY, 8, 6, MEMORY)
#: Random stops at which a repainted draft may change cars.
EXTRA_STOPS = 12


class Workshop(NamedTuple):
    child: Links
    mate: Links
    palette: Palette
    #: By kind: how much more than their parents some recent drafts cost.
    harm: Ints


def new_workshop(problem: Problem) -> Workshop:
    cities = problem.travel.shape[1]
    harm = np.zeros((len(MILDER), MEMORY), np.int64)
    return Workshop(new_links(cities), new_links(cities), new_palette(problem), harm)


@part_of_caller
def make_draft(problem: Problem, tour: Tour, shop: Workshop, pool: Pool, task: Ints) -> int:
    """Load the task's parent and draft a tour that obeys the contract. Return the kind of draft."""
    now, how, mate = tour.now, task[0], task[2]
    kind = missing = side = variable(FRESH)
    if how == BUILD:
        missing = outline(problem, tour, shop.child)
    else:
        parent = mate if how == SHAKE else task[1]
        load(problem, tour, pool.city[parent], pool.car[parent])
        copy(tour.city, tour.draft_city)
        copy(tour.car, tour.draft_car)
        link_up(problem, shop.child, tour.city, tour.car)
        kind = SHAKEN if how == SHAKE else REPAINTED
    if how == CROSS and now.legs > 3:
        link_up(problem, shop.mate, pool.city[mate], pool.car[mate])
        if problem.selective:
            match_cities(problem, tour, shop.mate)
        if exchange_cycle(problem, tour, shop.child, shop.mate):
            kind, side = CHILD, join_subtours(problem, tour, shop.child, shop.palette.legs)
    if how >= KICK and kind != CHILD:
        dice = draw(now, variable(100))
        kind = RUINED if dice < RUINS else BRIDGED if dice < BRIDGES else SHAKEN if dice < SHAKES else kind

    if kind == RUINED:
        missing = ruin(problem, tour, shop.child)
    elif kind == BRIDGED:
        double_bridge(tour)
    elif kind == SHAKEN:
        shake_rentals(problem, tour)
    if problem.selective and (kind == RUINED or how == BUILD):
        missing = vary_choice(problem, tour, shop.child, missing, how == BUILD)
    if kind <= RUINED:
        insert(problem, tour, shop.child, missing)
        write_draft(shop.child, tour, side)
    # In a small tour any change is likely to call for other cars.
    extra_stops = variable(0)
    if kind == REPAINTED or draw(now, now.legs * now.legs) < 20:
        extra_stops = 3 * EXTRA_STOPS if how == REPAIR else EXTRA_STOPS
    repaint(problem, tour, shop.palette, extra_stops)
    return kind


@inner_kernel
def promising(problem: Problem, tour: Tour, harm: Ints, kind: int) -> bool:
    """Whether the draft does little harm for its kind. The worst take longest to mend, and seldom pay."""
    if MILDER[kind] == MEMORY:
        return True
    n, cities, cars = count_legs(problem, tour.draft_city), tour.draft_city, tour.draft_car
    added, rented = -tour.now.cost, problem.base
    for p in range(n):
        added += problem.travel[cars[p], cities[p], cities[p + 1]]
        if p == n - 1 or cars[p + 1] != cars[p]:
            added += rental_fee(problem, cars[p], rented, cities[p + 1])
            rented = cities[p + 1]
    milder = 0
    for earlier in range(MEMORY):
        milder += 0 < harm[kind, earlier] < added
    if added > 0:
        harm[kind, draw(tour.now, variable(MEMORY))] = added
    tour.now.work += n // 4
    return milder <= MILDER[kind]

"""The tour as linked cities, for the changes that take it apart: rebuilding and recombination."""

from typing import NamedTuple

import numpy as np

from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.heuristics.search.tour import NOWHERE, Tour, count_legs
from cars_mip.runtime.jit import inline_kernel, inner_kernel


class Links(NamedTuple):
    #: [city, side]: the next and the previous city, and the cars of those two legs.
    to: Ints
    car: Ints
    #: Room for a list of cities, and for two marks on each city.
    cities: Ints
    mark: Ints


def new_links(cities: int) -> Links:
    to, car, mark = np.zeros((3, cities, 2), np.int64)
    return Links(to, car, np.zeros(2 * cities + 2, np.int64), mark)


@inline_kernel
def join(links: Links, origin: int, destination: int, car: int) -> None:
    links.to[origin, 0], links.to[destination, 1] = destination, origin
    links.car[origin, 0] = links.car[destination, 1] = car


@inner_kernel
def link_up(problem: Problem, links: Links, cities: Ints, cars: Ints) -> None:
    if problem.selective:
        for city in range(len(links.to)):
            links.to[city, 0] = links.to[city, 1] = NOWHERE
    for p in range(count_legs(problem, cities)):
        join(links, cities[p], cities[p + 1], cars[p])


@inner_kernel
def write_draft(links: Links, tour: Tour, side: int) -> None:
    city = tour.city[0]
    for p in range(len(links.to) + 1):
        tour.draft_city[p], tour.draft_car[p] = city, links.car[city, side]
        if p and city == tour.city[0]:
            break
        city = links.to[city, side]
    tour.now.work += len(links.to) // 2

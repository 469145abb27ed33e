"""Edge assembly crossover (Nagata and Kobayashi), with a car on every edge.

The legs in which two tours differ form cycles that alternate between them. A child is the first tour
with one such cycle exchanged, and with the subtours that this leaves joined up again.
"""

from cars_mip.heuristics.search.contracts import IMPOSSIBLE
from cars_mip.heuristics.search.links import Links, join
from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.heuristics.search.tour import NOWHERE, Tour, draw, variable
from cars_mip.runtime.jit import inline_kernel, inner_kernel


@inline_kernel
def _differs(ours: Ints, theirs: Ints, city: int, side: int, symmetric: bool) -> bool:
    neighbour = ours[city, side]
    shared = neighbour == theirs[city, side] or (symmetric and neighbour == theirs[city, 1 - side])
    return not shared


@inner_kernel
def match_cities(problem: Problem, tour: Tour, mate: Links) -> None:
    """Under a quota, make the mate visit just the tour's cities. Each that it lacks joins its predecessor."""
    to, travel = mate.to, problem.travel
    for p in range(1, tour.now.legs):
        city, origin = tour.city[p], tour.city[p - 1]
        if to[city, 0] == NOWHERE:
            car = mate.car[origin, 0]
            if problem.symmetric and travel[car, city, to[origin, 1]] < travel[car, city, to[origin, 0]]:
                origin, car = to[origin, 1], mate.car[origin, 1]
            destination = to[origin, 0]
            join(mate, origin, city, car)
            join(mate, city, destination, car)
    for city in range(len(to)):
        if tour.place[city] == NOWHERE and to[city, 0] != NOWHERE:
            join(mate, to[city, 1], to[city, 0], mate.car[city, 0])
            to[city, 0] = to[city, 1] = NOWHERE


@inner_kernel
def exchange_cycle(problem: Problem, tour: Tour, child: Links, mate: Links) -> bool:
    """Exchange a random alternating cycle in ``child``. False if the two tours have the same legs."""
    n, now, symmetric = len(tour.place), tour.now, problem.symmetric
    # ``mate.mark`` holds the step at which the walk left a city by a leg of either parent.
    path, sides, visited = child.cities, mate.cities, mate.mark
    count = 0
    for city in range(n):
        visited[city, 0] = visited[city, 1] = NOWHERE
        path[count] = city
        count += _differs(child.to, mate.to, city, variable(0), symmetric)
    if count == 0:
        return False

    city, step = path[draw(now, count)], 0
    while visited[city, step & 1] == NOWHERE:
        visited[city, step & 1], path[step] = step, city
        ours, theirs = (mate.to, child.to) if step & 1 else (child.to, mate.to)
        side = step & 1
        if symmetric:
            side = draw(now, variable(2))
            # On a second visit, do not leave by the leg that led here the first time.
            earlier = visited[city, 1 - (step & 1)]
            if not _differs(ours, theirs, city, side, symmetric) or (
                earlier > 0 and ours[city, side] == path[earlier - 1]
            ):
                side = 1 - side
        sides[step] = side
        city = ours[city, side]
        step += 1
    first = visited[city, step & 1]
    path[step] = city

    for at in range(first + (first & 1), step, 2):
        origin, destination = path[at], path[at + 1]
        child.to[origin, sides[at]] = NOWHERE
        child.to[destination, 1 if child.to[destination, 1] == origin else 0] = NOWHERE
    for at in range(first + 1 - (first & 1), step, 2):
        destination, origin, car = path[at], path[at + 1], mate.car[path[at], sides[at]]
        side = 0 if child.to[origin, 0] == NOWHERE else 1
        child.to[origin, side], child.car[origin, side] = destination, car
        side = 1 if child.to[destination, 1] == NOWHERE else 0
        child.to[destination, side], child.car[destination, side] = origin, car
    return True


@inline_kernel
def _turn(links: Links, city: int) -> None:
    links.to[city, 0], links.to[city, 1] = links.to[city, 1], links.to[city, 0]
    links.car[city, 0], links.car[city, 1] = links.car[city, 1], links.car[city, 0]


@inner_kernel
def join_subtours(problem: Problem, tour: Tour, child: Links, recolour: Ints) -> int:
    """Splice the smallest subtour into another until one is left. Return the side to read it by."""
    n, travel, to = len(tour.place), problem.travel, child.to
    # A subtour is known by one of its cities, which holds its size.
    label, size, subtours = child.mark[:, 0], child.mark[:, 1], child.cities
    for city in range(n):
        label[city] = NOWHERE
    count = 0
    for first in range(n):
        if label[first] == NOWHERE and to[first, 0] != NOWHERE:
            subtours[count], size[first], city = first, 0, first
            count += 1
            while label[city] == NOWHERE:
                label[city] = first
                size[first] += 1
                if to[to[city, 0], 1] != city:
                    _turn(child, to[city, 0])
                city = to[city, 0]

    directions = 2 if problem.symmetric else 1
    while count > 1:
        pick = 0
        for other in range(count):
            pick = other if size[subtours[other]] < size[subtours[pick]] else pick
        count -= 1
        small, subtours[pick] = subtours[pick], subtours[count]
        for car in range(len(travel)):
            recolour[car], city = 0, small
            for _ in range(size[small]):
                following = to[city, 0]
                recolour[car] += travel[car, city, following] - travel[child.car[city, 0], city, following]
                city = following

        least, inner, outer, turned = IMPOSSIBLE, small, subtours[0], False
        city = small
        for _ in range(size[small]):
            own, following = child.car[city, 0], to[city, 0]
            for rank in range(problem.near.shape[3]):
                neighbour = problem.near[0, own, city, rank, 0]
                if label[neighbour] == small or label[neighbour] == NOWHERE:
                    continue
                for turn in range(directions):
                    far, car = to[neighbour, 1 - turn], child.car[neighbour, 1 - turn]
                    added = travel[car, city, neighbour] + travel[car, far, following]
                    added -= travel[car, far, neighbour] + travel[car, city, following]
                    added += 0 if car == own else recolour[car]
                    if added < least:
                        least, inner, outer, turned = added, city, neighbour if turn else far, turn == 1
            city = following
        tour.now.work += size[small] * (len(travel) + problem.near.shape[3])

        car, host = child.car[outer, 0], label[outer]
        repainted = car != child.car[inner, 0]
        head, tail = (inner, to[inner, 0]) if turned else (to[inner, 0], inner)
        for _ in range(size[small]):
            following, label[city] = to[city, 0], host
            if turned:
                _turn(child, city)
            if repainted:
                child.car[city, 0] = child.car[city, 1] = car
            city = following
        size[host] += size[small]
        after = to[outer, 0]
        to[outer, 0], to[head, 1], to[tail, 0], to[after, 1] = head, outer, after, tail
        child.car[head, 1] = child.car[tail, 0] = car

    # Fees depend on the direction, so keep that of most legs.
    agreeing = 0
    for p in range(tour.now.legs):
        agreeing += to[tour.city[p], 0] == tour.city[p + 1]
    tour.now.work += n
    return 1 if problem.symmetric and 2 * agreeing < tour.now.legs else 0

"""The bound that prunes: the cheapest walk home with a given number of legs.

A walk pays travel and fees like a tour. It may come to a city twice, though not straight back, and it ignores
the contract. Each city has a reward, which a walk collects on every visit. The rest of a tour collects
exactly the rewards of the unvisited cities, so the walk plus those is a lower bound, whatever the rewards.
"""

from typing import NamedTuple

import numpy as np

from cars_mip.models.solvers.backtrack.problem import BacktrackProblem, Ints
from cars_mip.runtime.jit import inline_kernel, kernel

#: Marks "there is no such walk". It is tested for, and never enters a sum.
NO_WALK = 2**60

# The fields of an entry: the cheapest walk, then from RUNNER_UP on the cheapest with another first city.
COST, NEXT_CITY, NEXT_CAR, RUNNER_UP = 0, 1, 2, 3


class Walks(NamedTuple):
    #: [city]; 0 at the base.
    reward: Ints
    #: [legs to go, car arrived in, group where it was rented, city, field]
    table: Ints
    #: [car, city, field]: scratch, the walks that start with a car just rented.
    fresh: Ints


def empty_walks(problem: BacktrackProblem) -> Walks:
    cars, groups, cities = problem.group_fee.shape
    return Walks(
        np.zeros(cities, np.int64),
        np.zeros((cities + 1, cars, groups, cities, 2 * RUNNER_UP), np.int64),
        np.zeros((cars, cities, 2 * RUNNER_UP), np.int64),
    )


@inline_kernel
def _consider(entry: Ints, cost: int, city: int, car: int) -> None:
    if cost < entry[COST]:
        if city != entry[NEXT_CITY]:
            for field in range(RUNNER_UP):
                entry[RUNNER_UP + field] = entry[field]
        entry[COST], entry[NEXT_CITY], entry[NEXT_CAR] = cost, city, car
    elif cost < entry[RUNNER_UP + COST] and city != entry[NEXT_CITY]:
        entry[RUNNER_UP + COST], entry[RUNNER_UP + NEXT_CITY], entry[RUNNER_UP + NEXT_CAR] = cost, city, car


@kernel
def fill_layer(problem: BacktrackProblem, walks: Walks, legs: int) -> None:
    """Compute the walks of ``legs`` legs from those that are a leg shorter."""
    cars, groups, cities = problem.group_fee.shape
    table, base = walks.table, problem.base
    for car in range(cars):
        for group in range(groups):
            for city in range(cities):
                entry = table[legs, car, group, city]
                entry[COST] = entry[RUNNER_UP + COST] = NO_WALK
                entry[NEXT_CITY] = entry[RUNNER_UP + NEXT_CITY] = base
                if legs == 0:
                    if city == base and problem.group_allowed[car, group, base]:
                        entry[COST] = problem.group_fee[car, group, base]
                    continue
                for to in range(cities):
                    if not problem.road_open[car, city, to] or (to == base) != (legs == 1):
                        continue
                    turns_back = table[legs - 1, car, group, to, NEXT_CITY] == city and city != base
                    rest = table[legs - 1, car, group, to, RUNNER_UP if turns_back else COST]
                    if rest != NO_WALK:
                        _consider(entry, problem.travel[car, city, to] - walks.reward[to] + rest, to, car)
                if group == problem.group[city]:
                    for field in range(2 * RUNNER_UP):
                        walks.fresh[car, city, field] = entry[field]
    if legs == 0:
        return

    for car in range(cars):
        for group in range(groups):
            for city in range(cities):
                if city == base or not problem.group_allowed[car, group, city]:
                    continue
                entry, fee = table[legs, car, group, city], problem.group_fee[car, group, city]
                for other in range(cars):
                    for rank in (0, RUNNER_UP):
                        rest = walks.fresh[other, city, rank + COST]
                        if other != car and rest != NO_WALK:
                            _consider(entry, fee + rest, walks.fresh[other, city, rank + NEXT_CITY], other)


def cheapest_round_trip(problem: BacktrackProblem, walks: Walks) -> tuple[int, list[int]] | None:
    """The bound on whole tours, and the cities that the walk behind it enters; None if there is no walk."""
    cities, base = len(problem.group), problem.base
    city, previous, group = base, base, problem.group[base]
    costs = walks.table[cities, :, group, base, COST]
    car = int(costs.argmin())
    if costs[car] == NO_WALK:
        return None
    bound, entered = int(costs[car] + walks.reward.sum()), []
    for legs in range(cities, 0, -1):
        entry = walks.table[legs, car, group, city].tolist()
        rank = RUNNER_UP if entry[NEXT_CITY] == previous != base else 0
        if entry[rank + NEXT_CAR] != car:
            car, group = entry[rank + NEXT_CAR], problem.group[city]
        previous, city = city, entry[rank + NEXT_CITY]
        entered.append(city)
    return bound, entered

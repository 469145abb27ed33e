"""The cheapest way to split a fixed tour into rentals, by dynamic programming over a contract's states."""

import numpy as np
from numpy.typing import NDArray

from cars_mip.heuristics.search.contracts import IMPOSSIBLE, NO_CAR
from cars_mip.heuristics.search.problem import Ints
from cars_mip.runtime.jit import entry_kernel, inner_kernel


@entry_kernel
def split(
    fee: Ints,
    rental_allowed: NDArray[np.bool_],
    penalty: int,
    rules: Ints,
    stops: Ints,
    table: Ints,
    cars: Ints,
) -> int:
    """Write into ``cars`` the best car from each of the cities ``stops`` to the next, and return the cost.

    Row k of ``table`` holds what car k costs from each stop to the next. It needs as many rows again, and
    one for each state, as room to work in. A forbidden rental costs ``penalty``.
    """
    count, last = len(fee), len(stops) - 1
    rentals, best, goal = table[count:], table[2 * count :], rules[-1, 2]
    for drop in range(last + 1):
        _price_rentals(fee, rental_allowed, penalty, stops, table, drop)
        for state in range(goal + 1):
            best[state, drop] = IMPOSSIBLE if state or drop else 0
        for rule in range(len(rules)):
            state, car, target = rules[rule, 0], rules[rule, 1], rules[rule, 2]
            least = best[target, drop]
            if car == NO_CAR:
                least = min(least, best[state, drop])
            else:
                for rent in range(drop):
                    least = min(least, best[state, rent] + rentals[car, rent])
            best[target, drop] = least

    drop, target = last, goal
    while drop > 0 and best[goal, last] < IMPOSSIBLE:
        _price_rentals(fee, rental_allowed, penalty, stops, table, drop)
        for rule in range(len(rules) - 1, -1, -1):
            state, car = rules[rule, 0], rules[rule, 1]
            if rules[rule, 2] != target:
                continue
            if car == NO_CAR:
                target = state if best[state, drop] == best[target, drop] else target
                continue
            rent = 0
            while rent < drop and best[state, rent] + rentals[car, rent] != best[target, drop]:
                rent += 1
            if rent < drop:
                for stop in range(rent, drop):
                    cars[stop] = car
                drop, target = rent, state
                break
    return best[goal, last]  # type: ignore[no-any-return]


@inner_kernel
def _price_rentals(
    fee: Ints, rental_allowed: NDArray[np.bool_], penalty: int, stops: Ints, table: Ints, drop: int
) -> None:
    for car in range(len(fee)):
        driven = 0
        for rent in range(drop - 1, -1, -1):
            driven = min(driven + table[car, rent], IMPOSSIBLE)
            allowed = rental_allowed[car, stops[rent], stops[drop]]
            cost = driven + (fee[car, stops[rent], stops[drop]] if allowed else penalty)
            table[len(fee) + car, rent] = min(cost, IMPOSSIBLE)

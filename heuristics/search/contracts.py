"""Each contract as a small automaton over the rentals of a trip.

Its rules are rows of (state, car, next state), where the car ``NO_CAR`` changes the state for free.
State 0 is the start, and the last row leads to the goal, which is the highest state.
"""

import numpy as np

from cars_mip.heuristics.search.problem import Ints

NO_CAR = -1
#: Sums stop growing here. No tour comes near it, and two of them still fit into 64 bits.
IMPOSSIBLE = 2**61


def any_order(cars: int, every_car: bool) -> Ints:
    """Each car at most once, or exactly once: a state is the set of the cars used so far."""
    used, car = np.nonzero(~np.arange(2**cars)[:, None] >> np.arange(cars) & 1)
    rows = np.column_stack([used, car, used | 1 << car])
    ends = np.arange(2**cars - 1 if every_car else 1, 2**cars)
    finish = np.column_stack([ends, np.full_like(ends, NO_CAR), np.full_like(ends, 2**cars)])
    return np.ascontiguousarray(np.vstack([rows, finish]), np.int64)


def any_repetition(cars: int) -> Ints:
    """No car twice in a row: state 1 + k is ready to rent car k, and 1 + cars + k has just dropped it."""
    rows = [(1 + car, car, 1 + cars + car) for car in range(cars)]
    rows += [(0, NO_CAR, 1 + car) for car in range(cars)]
    rows += [(1 + cars + a, NO_CAR, 1 + b) for a in range(cars) for b in range(cars) if a != b]
    rows += [(1 + cars + car, NO_CAR, 1 + 2 * cars) for car in range(cars)]
    return np.array(rows, np.int64)


def fixed_order(cars: int, every_car: bool) -> Ints:
    """The cars in the order in which the first rows name them; any may be left out, unless ``every_car``."""
    rows = [(car, car, car + 1) for car in range(cars)]
    rows += [] if every_car else [(car, NO_CAR, car + 1) for car in range(cars)]
    return np.array(rows, np.int64)


def count_states(rules: Ints) -> int:
    return int(rules[-1, 2]) + 1

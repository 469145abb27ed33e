"""A move strings pieces of the tour together in a new order, and says which car drives from where.

Every neighbourhood describes its moves in this one form, so there is one way to price and to make them.
"""

from typing import Any, NamedTuple

import numpy as np

from cars_mip.heuristics.search.problem import Ints, Problem
from cars_mip.heuristics.search.tour import (
    NOWHERE,
    Tour,
    copy,
    load,
    record,
    rental_fee,
    stretch,
    variable,
    wake,
)
from cars_mip.runtime.jit import inline_kernel, inner_kernel

#: The most legs that one move replaces.
MAX_CUTS = 6


class Move(NamedTuple):
    #: The position in the new tour where each rental starts (and then n), and its car.
    start: Ints
    car: Ints
    #: The number of ``pieces`` and of ``rentals``, and each piece's ``first`` and ``last`` old position.
    shape: Any


def new_move(cities: int) -> Move:
    ends = ("i8", MAX_CUTS + 1)
    shape = record(pieces="i8", rentals="i8", first=ends, last=ends)
    return Move(np.zeros(cities + 2, np.int64), np.zeros(cities + 2, np.int64), shape)


@inline_kernel
def add_piece(shape: Any, first: int, last: int) -> None:
    shape.first[shape.pieces], shape.last[shape.pieces] = first, last
    shape.pieces += 1


@inner_kernel
def relocate(shape: Any, n: int, first: int, last: int, leg: int) -> None:
    """The pieces that put the cities from position ``first`` to ``last``, in that order, into a leg."""
    low, high = min(first, last), max(first, last)
    shape.pieces = 0
    add_piece(shape, variable(0), min(leg, low - 1))
    if leg > high:
        add_piece(shape, high + 1, leg)
    add_piece(shape, first, last)
    if leg < low - 1:
        add_piece(shape, leg + 1, low - 1)
    add_piece(shape, max(leg, high) + 1, n)


@inline_kernel
def keep_switches(tour: Tour, move: Move) -> None:
    """Change cars in the same cities as now, and rent the cars in the same order."""
    shape = move.shape
    count = at = 0
    for piece in range(shape.pieces):
        first, last = shape.first[piece], shape.last[piece]
        low, high = min(first, last), max(first, last)
        lowest = tour.rental[low] + (tour.start[tour.rental[low]] < low)
        highest = tour.rental[high]
        for r in range(highest - lowest + 1):
            move.start[count] = at + abs(tour.start[lowest + r if first <= last else highest - r] - first)
            move.car[count] = tour.car[tour.start[count]]
            count += 1
        at += high - low + 1
    shape.rentals = count - 1


@inline_kernel
def keep_cars(problem: Problem, tour: Tour, move: Move) -> bool:
    """Leave each old leg its car, and give a new leg the car before or after it. False if not allowed."""
    shape = move.shape
    count = at = 0
    rented = problem.base
    for piece in range(shape.pieces):
        first, last = shape.first[piece], shape.last[piece]
        step = 1 if first <= last else -1
        p = first
        while p != last:
            leg = min(p, p + step)
            car, r = tour.car[leg], tour.rental[leg]
            end = min(last, tour.start[r + 1]) if step > 0 else max(last, tour.start[r])
            if count == 0 or car != move.car[count - 1]:
                if not problem.repeat:
                    for earlier in range(count):
                        if move.car[earlier] == car:
                            return False
                switch, city = at + abs(p - first), tour.city[p]
                if count == 0:
                    switch, city = 0, problem.base
                elif p == first:
                    old, before = move.car[count - 1], tour.city[shape.last[piece - 1]]
                    dropped = tour.city[tour.start[r + 1] if step > 0 else tour.start[r]]
                    early = problem.travel[car, before, city] + rental_fee(problem, old, rented, before)
                    late = problem.travel[old, before, city] + rental_fee(problem, old, rented, city)
                    early += rental_fee(problem, car, before, dropped)
                    if early < late + rental_fee(problem, car, city, dropped):
                        switch, city = switch - 1, before
                move.start[count], move.car[count], rented = switch, car, city
                count += 1
            p = end
        at += abs(last - first) + 1
    move.start[count], shape.rentals = tour.now.legs, count
    return count == len(problem.travel) if problem.every_car else count > 0


@inline_kernel
def price(problem: Problem, tour: Tour, move: Move) -> int:
    """The cost of the tour after the move, in one step per piece and per rental."""
    shape = move.shape
    cost = r = at = 0
    rented = problem.base
    for piece in range(shape.pieces):
        first, last = shape.first[piece], shape.last[piece]
        if piece:
            cost += problem.travel[move.car[r], tour.city[shape.last[piece - 1]], tour.city[first]]
        p, end = first, at + abs(last - first)
        while r < shape.rentals and move.start[r + 1] <= end:
            drop = first + (move.start[r + 1] - at) * (1 if first <= last else -1)
            cost += stretch(tour.driven, move.car[r], p, drop)
            cost += rental_fee(problem, move.car[r], rented, tour.city[drop])
            p, rented = drop, tour.city[drop]
            r += 1
        if r < shape.rentals:
            cost += stretch(tour.driven, move.car[r], p, last)
        at = end + 1
    tour.now.work += 4 + shape.rentals
    return cost


@inner_kernel
def make(problem: Problem, tour: Tour, move: Move) -> None:
    """Make the move, and wake the cities at new legs and at new switches."""
    shape = move.shape
    at = 0
    for piece in range(shape.pieces):
        first, last = shape.first[piece], shape.last[piece]
        if first <= last:
            copy(tour.city[first : last + 1], tour.draft_city[at:])
        else:
            for offset in range(first - last + 1):
                tour.draft_city[at + offset] = tour.city[first - offset]
        at += abs(last - first) + 1
        if piece > 0:
            wake(tour, tour.city[first])
        if piece < shape.pieces - 1:
            wake(tour, tour.city[last])
    for r in range(shape.rentals):
        switch = tour.draft_city[move.start[r]]
        p = tour.place[switch]
        if p != NOWHERE and (tour.start[tour.rental[p]] != p or tour.car[p] != move.car[r]):
            wake(tour, switch)
            wake(tour, tour.city[tour.start[tour.rental[p]]])
        car = move.car[r]
        for leg in range(move.start[r], move.start[r + 1]):
            tour.draft_car[np.uint64(leg)] = car
    tour.now.made += 1
    load(problem, tour, tour.draft_city, tour.draft_car)

"""Random changes to a tour. Most of them bring two near cities together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.heuristics.annealer.costs import Prices, Tour, copy_tour
from cars_mip.heuristics.search.problem import Floats, Ints
from cars_mip.runtime.jit import inline_kernel, inner_kernel


class Neighbourhood(NamedTuple):
    #: By city, its nearest ones.
    near: Ints
    #: By city, its place in the present tour, or -1.
    place: Ints
    #: The state of a xorshift generator.
    random: NDArray[np.uint64]
    #: Out of 100: how often a move changes only the cars, and how often the choice of cities.
    repainting: int
    selecting: int


@inline_kernel
def draw(around: Neighbourhood, count: int) -> int:
    state = around.random[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    around.random[0] = state
    return np.int64(((state >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]


@inline_kernel
def _near_city(around: Neighbourhood, city: int) -> int:
    if draw(around, 8) == 0:
        return draw(around, len(around.place))
    return int(around.near[city, draw(around, 1 + draw(around, around.near.shape[1]))])


@inline_kernel
def _near_place(around: Neighbourhood, old: Tour, place: int) -> int:
    """The base stands at both ends."""
    found = around.place[_near_city(around, old.city[place])]
    if found < 0:
        return draw(around, old.legs[0])
    return int(found if found or draw(around, 2) else old.legs[0])


@inline_kernel
def _road(travel: Floats, old: Tour, leg: int, origin: int, destination: int) -> float:
    """Between two places of the old tour, by the car of one of its legs. A closed road looks free."""
    return float(travel[old.car[leg], old.city[origin], old.city[destination]])


@inner_kernel
def _reverse(costs: Prices, around: Neighbourhood, old: Tour, new: Tour, allowed: float) -> bool:
    one = draw(around, old.legs[0])
    other, side = _near_place(around, old, one), draw(around, 2)
    first, last = min(one, other) + side, max(one, other) + side - 1
    if draw(around, 200) == 0:
        first, last = 1, old.legs[0] - 1
    if first < 1 or last >= old.legs[0] or first >= last:
        return False
    travel = costs.travel
    if old.car[first - 1] == old.car[last]:
        removed = _road(travel, old, last, first - 1, first), _road(travel, old, last, last, last + 1)
        added = _road(travel, old, last, first - 1, last) + _road(travel, old, last, first, last + 1)
        if added - removed[0] - removed[1] > allowed and min(removed) >= 0 and last - first + 2 < old.legs[0]:
            return False
    copy_tour(old, new)
    cars = draw(around, 3)
    for step in range(last - first + 1):
        new.city[first + step] = old.city[last - step]
    # The cars stay in their places, or turn round with the stretch, or with its two new legs as well.
    if cars:
        for step in range(1 - cars, last - first + cars - 1):
            new.car[first + step] = old.car[last - 1 - step]
    return True


@inner_kernel
def _shift(costs: Prices, around: Neighbourhood, old: Tour, new: Tour, allowed: float) -> bool:
    """Move the stretch from ``first`` to ``last`` into the leg ``target``."""
    legs, travel = old.legs[0], costs.travel
    first, turned, length = 1 + draw(around, legs - 1), draw(around, 3) == 0, draw(around, 10)
    target = _near_place(around, old, first) - turned
    if not 0 <= target < legs:
        return False
    last = first + (draw(around, 3) if length < 6 else draw(around, legs - first))
    if length >= 8:
        last = _near_place(around, old, target + 1 - turned)
    if not first <= last < legs or first - 1 <= target <= last:
        return False
    head, tail = (last, first) if turned else (first, last)
    if old.car[first - 1] == old.car[last] and (last - first < 3 or old.car[last] == old.car[target]):
        cut = (
            _road(travel, old, last, first - 1, first),
            _road(travel, old, last, last, last + 1),
            _road(travel, old, target, target, target + 1),
        )
        added = _road(travel, old, last, first - 1, last + 1) + _road(travel, old, target, target, head)
        added += _road(travel, old, target, tail, target + 1)
        if added - cut[0] - cut[1] - cut[2] > allowed and min(cut) >= 0:
            return False
    copy_tour(old, new)
    count, cars = last - first + 1, draw(around, 6)
    if target < first:
        begin, passed, shift = target + 1, range(target + 1, first), count
    else:
        begin, passed, shift = target + 1 - count, range(last + 1, target + 1), -count
    for place in passed:
        moved = place + shift
        new.city[moved], new.car[moved] = old.city[place], old.car[place if cars else moved]
    # The cars stay in their places, or the stretch keeps its own, or it takes that of the target.
    for step in range(count):
        new.city[begin + step] = old.city[last - step if turned else first + step]
        if cars == 1:
            new.car[begin + step] = old.car[last - 1 - step if turned else first + step]
        else:
            new.car[begin + step] = old.car[target if cars else begin + step]
    return True


@inner_kernel
def _swap(around: Neighbourhood, old: Tour, new: Tour) -> bool:
    one = 1 + draw(around, old.legs[0] - 1)
    other = _near_place(around, old, one) + draw(around, 3) - 1
    if not 0 < other < old.legs[0] or other == one:
        return False
    copy_tour(old, new)
    new.city[one], new.city[other] = old.city[other], old.city[one]
    return True


@inner_kernel
def _repaint(costs: Prices, around: Neighbourhood, old: Tour, new: Tour) -> bool:
    """Give a stretch of legs another car, or exchange two cars."""
    legs, how, car = old.legs[0], draw(around, 10), draw(around, len(costs.travel))
    first = last = draw(around, legs)
    own = old.car[first]
    while how in (1, 2, 3, 4) and first and old.car[first - 1] == own:
        first -= 1
    while how in (1, 5, 6, 7) and last + 1 < legs and old.car[last + 1] == own:
        last += 1
    if how in (2, 3, 4):
        last = min(legs - 1, first + draw(around, 1 + draw(around, 12)))
        car = old.car[first - 1] if first and how > 2 else car
    elif how in (5, 6, 7):
        first = max(0, last - draw(around, 1 + draw(around, 12)))
        car = old.car[last + 1] if last + 1 < legs and how > 5 else car
    elif how > 7:
        last = first + draw(around, 1 + draw(around, legs - first))
    if car == own:
        return False
    copy_tour(old, new)
    for leg in range(legs):
        if how == 0:
            new.car[leg] = own if old.car[leg] == car else car if old.car[leg] == own else old.car[leg]
        elif first <= leg <= last:
            new.car[leg] = car
    return True


@inner_kernel
def _select(costs: Prices, around: Neighbourhood, old: Tour, new: Tour) -> bool:
    """Leave out a few cities in a row, or add some, or both."""
    legs, how, anchor = old.legs[0], draw(around, 3), draw(around, old.legs[0])
    first = 1 + draw(around, legs - 1) if draw(around, 2) else anchor + 1
    end = min(legs, first + 1 + draw(around, 1 + draw(around, 3))) if how else first
    adding = 0 if how == 1 else 1 + draw(around, 1 + draw(around, 3))
    city, count = old.city[anchor + draw(around, 2)], 0
    for place in range(legs):
        if not first <= place < end:
            new.city[count], new.car[count], count = old.city[place], old.car[place], count + 1
        elif not costs.optional[old.city[place]]:
            return False
        if place != anchor:
            continue
        for added in range(adding):
            other = _near_city(around, city)
            for _ in range(3):
                other = other if around.place[other] < 0 else _near_city(around, city)
            if around.place[other] >= 0 or other == city or (added == 2 and other == new.city[count - 2]):
                return False
            new.city[count], new.car[count], count, city = other, old.car[place], count + 1, other
    new.city[count], new.legs[0] = old.city[0], count
    return count > 1


@inner_kernel
def propose(costs: Prices, around: Neighbourhood, old: Tour, new: Tour, allowed: float) -> bool:
    """Write a neighbour of the old tour, unless its new roads plainly cost more than ``allowed``."""
    kind = draw(around, 100)
    if kind < around.repainting:
        return _repaint(costs, around, old, new)
    if kind < around.repainting + around.selecting:
        return _select(costs, around, old, new)
    kind = draw(around, 100)
    if kind < 4:
        return _swap(around, old, new)
    if kind < 36:
        return _reverse(costs, around, old, new, allowed)
    return _shift(costs, around, old, new, allowed)

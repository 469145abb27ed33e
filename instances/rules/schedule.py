"""The cheapest times at which to rent the cars of a given tour, in integers.

The cost from a rental on is a piecewise linear function of the time at which it begins. Under constant prices
that function is convex and has few corners, however fine the unit of time. Otherwise every day is a corner.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import NamedTuple

#: Stands for no limit on a time.
NEVER = 2**60


class Delay(NamedTuple):
    """When something happens to a traveller who sets out at t: at ``max(t + takes, not_before)``."""

    takes: int
    not_before: int

    def at(self, start: int) -> int:
        return max(start + self.takes, self.not_before)


class Stretch(NamedTuple):
    """One rental. Its rent may be at any time from ``first`` to ``last``, as far as the earlier ones go."""

    first: int
    last: int
    #: The end of the stay in its last city.
    ready: Delay
    #: None if the car is kept until the next is rented.
    drop: Delay | None
    max_days: int
    #: The price of all days before a time.
    paid_until: Callable[[int], int]


class _Curve(NamedTuple):
    """A piecewise linear function with whole slopes, by its corners."""

    times: Sequence[int]
    costs: list[int]

    def at(self, time: int) -> int:
        right = bisect_left(self.times, time)
        if self.times[right] == time:
            return self.costs[right]
        slope = (self.costs[right] - self.costs[right - 1]) // (self.times[right] - self.times[right - 1])
        return self.costs[right] - slope * (self.times[right] - time)

    def least(self, first: int, last: int) -> tuple[int, int]:
        """The least cost in a span that meets the curve, and the earliest time with that cost."""
        first, last = max(first, self.times[0]), min(last, self.times[-1])
        options = [(self.at(first), first), (self.at(last), last)]
        start = bisect_right(self.times, first)
        if inside := self.costs[start : bisect_left(self.times, last)]:
            cost = min(inside)
            options.append((cost, self.times[start + inside.index(cost)]))
        return min(options)


def cheapest_rents(stretches: Sequence[Stretch], constant_prices: bool) -> list[int]:
    """When each car is rented: as early as the least cost allows. Some schedule must exist."""
    curves: list[_Curve] = []
    for stretch in reversed(stretches):
        following = curves[-1] if curves else None
        if following is not None and stretch.drop is None:
            costs = [cost + stretch.paid_until(time) for time, cost in zip(*following, strict=True)]
            following = curves[-1] = _Curve(following.times, costs)
        times = _corners(stretch, following, constant_prices)
        curves.append(_Curve(times, [_cost_from(stretch, time, following) for time in times]))
    curves.reverse()
    rents = [curves[0].least(0, NEVER)[1]]
    for stretch, curve in zip(stretches, curves[1:], strict=False):
        rents.append(curve.least(*_next_rent(stretch, rents[-1]))[1])
    return rents


def _next_rent(stretch: Stretch, rent: int) -> tuple[int, int]:
    return stretch.ready.at(rent), rent + stretch.max_days if stretch.drop is None else NEVER


def _cost_from(stretch: Stretch, rent: int, following: _Curve | None) -> int:
    """If the car is kept until the next rent, ``following`` includes its price from time 0 until then."""
    cost = -stretch.paid_until(rent)
    if stretch.drop is not None:
        cost += stretch.paid_until(stretch.drop.at(rent))
    if following is not None:
        cost += following.least(*_next_rent(stretch, rent))[0]
    return cost


def _corners(stretch: Stretch, following: _Curve | None, constant_prices: bool) -> Sequence[int]:
    first, last = stretch.first, stretch.last
    if following is not None:
        last = min(last, following.times[-1] - stretch.ready.takes)
        if stretch.drop is None:
            # The next car's max_days may put off its rent, and this car is kept until then.
            first = max(first, following.times[0] - stretch.max_days)
    if not constant_prices:
        return range(first, last + 1)
    times = {first, last}
    if stretch.drop is not None:
        times.add(stretch.drop.not_before - stretch.drop.takes)
    if following is not None:
        # The next car is rented as near to its best time as the stay and max_days allow.
        best = following.least(0, NEVER)[1]
        times.update(time - stretch.ready.takes for time in following.times if time >= best)
        times.update(time - stretch.max_days for time in following.times if time <= best)
    return sorted(time for time in times if first <= time <= last)

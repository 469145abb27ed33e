"""What holds for every tour of a trip, derived from the instance alone."""

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.rules.calendar import NEVER, Calendar
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.models.proof.checker.fields import Ints, require

#: The cost of what is not allowed. Seven of these can be added.
BARRED = 2**60
_ROUNDS = 30


class Facts:
    """A tour is a path from place 0, the base, to the last place, which is the end or the base again.

    The last car is dropped when the last place's stay is over. Costs are multiplied by ``scale``.
    """

    def __init__(self, instance: Instance, calendar: Calendar, scale: int) -> None:
        last = instance.base if calendar.end is None else calendar.end
        cities = [instance.base, *sorted(set(range(instance.num_cities)) - {instance.base, last}), last]
        self.size, self.cars, self.contract = len(cities), instance.num_cars, instance.contract
        self.scale, self.pays_stays = scale, calendar.car_during_stay
        require(self.cars < 63 and self.size <= 1001, "the instance has too many cars or cities")

        def among(array: np.ndarray) -> np.ndarray:
            return array[..., cities, :][..., cities]

        forwards = ~np.eye(self.size, dtype=bool)
        forwards[-1, :] = forwards[:, 0] = False
        can_drive = among(instance.road_open) & forwards
        can_drive[:, 0, -1] &= self.size == 2
        self.road = can_drive.any(axis=0)
        self._read_times(calendar, cities, np.where(self.road, among(calendar.durations), 0))

        travel, fee = among(instance.scaled_travel), among(instance.scaled_fee)
        daily = [prices[: max(1, self.horizon)] for prices in calendar.per_day]
        #: Before scaling, no tour costs more: it leaves each place once, and rents at most one car there.
        self.ceiling = sum(
            int(travel[:, place].max()) + int(fee[:, place].max()) for place in range(self.size)
        )
        self.ceiling += max(int(prices.max()) for prices in daily) * (self.horizon + 1)
        require(self.ceiling * scale <= 2**56, "the costs are too large for the scale")
        self.travel = np.where(can_drive, travel * scale, BARRED)
        self.fee = np.where(among(instance.rental_allowed) & forwards, fee * scale, BARRED)
        self.least_price = np.array([prices.min() * scale for prices in daily])
        self._above_least = [np.append(0, np.cumsum(prices - prices.min())) * scale for prices in daily]

        self.before = np.zeros((self.size, self.size), bool)
        self.before[0, 1:] = self.before[:-1, -1] = True
        for _, first, second in instance.rules.each(Precedences):
            self.before[cities.index(first), cities.index(second)] = True

    def _read_times(self, calendar: Calendar, cities: list[int], durations: Ints) -> None:
        stay, opens, closes = calendar.stay[cities], calendar.earliest[cities], calendar.latest[cities]
        if calendar.end is None:
            stay[-1], opens[-1], closes[-1] = 0, 0, calendar.deadline
        elif not calendar.car_during_stay:
            stay[-1] = opens[-1] = 0
        is_free = not np.concatenate(calendar.per_day).any()
        if is_free and min(calendar.deadline, calendar.latest.min(), calendar.max_days.min()) == NEVER:
            # No time changes a tour's cost or feasibility, so simpler times serve as well.
            durations[:], stay[:], opens[:] = 1, 0, 0
        #: Some optimal trip ends by the horizon, and delays no rent to a time after ``last_delay``.
        self.horizon = self.last_delay = int(calendar.deadline)
        if max(map(len, calendar.per_day)) == 1:
            self.last_delay = int(opens.max())
            longest = sum(int(stay[place]) + int(durations[place].max()) for place in range(self.size))
            self.horizon = min(self.horizon, self.last_delay + longest)
        require(self.horizon <= 2**50, "the times are too large")
        self.max_days = np.minimum(calendar.max_days, self.horizon)
        if (self.max_days == self.horizon).all() and is_free:
            self.last_delay = 0
        self.durations, self.stay, self.opens = (
            np.minimum(times, self.horizon + 1) for times in (durations, stay, opens)
        )
        self.closes = np.minimum(closes, self.horizon - self.stay)

    def price_before(self, car: int, time: Ints) -> Ints:
        """Of all the car's days before this time, which is at most the horizon."""
        return np.asarray(self.least_price[car] * time + self._above_least[car].take(time, mode="clip"))

    def least_cost(self) -> int:
        """Every place but the first is entered once."""
        paid_time = self.durations + self.stay if self.pays_stays else self.durations
        return sum((self.travel + self.least_price[:, None, None] * paid_time).min(axis=(0, 1))[1:].tolist())

    def tighten(self) -> bool:
        """Narrow the windows, add to ``before``, and close roads. False if that leaves no tour."""
        too_long = self.horizon + 1
        step = self.stay[:, None] + self.durations
        #: [a, b]: the least time from the beginning of one stay to that of the other.
        self.apart = np.where(self.road, step.clip(max=too_long), too_long)
        np.fill_diagonal(self.apart, 0)
        for place in range(self.size):
            self.apart = np.minimum(self.apart, np.add.outer(self.apart[:, place], self.apart[place]))

        for _ in range(_ROUNDS):
            opens, closes, orders, roads = self.opens, self.closes, self.before.sum(), self.road.sum()
            if (opens > closes).any():
                return False
            self.before |= (opens[:, None] + self.apart > closes).T
            two_steps = np.array([self.before[later].any(axis=0) for later in self.before])
            self.before |= two_steps
            self.road &= ~(self.before.T | two_steps) & (opens[:, None] + step <= closes)

            by_road = (opens[:, None] + step).min(axis=0, where=self.road, initial=too_long)
            by_order = (opens[:, None] + self.apart).max(axis=0, where=self.before, initial=0)
            self.opens = np.maximum(opens, np.maximum(by_order, np.append(0, by_road[1:])))
            by_road = (closes - step).max(axis=1, where=self.road, initial=-1)
            by_order = (closes - self.apart).min(axis=1, where=self.before, initial=too_long)
            self.closes = np.minimum(closes, np.minimum(by_order, np.append(by_road[:-1], too_long)))

            same_windows = (opens == self.opens).all() and (closes == self.closes).all()
            if same_windows and (orders, roads) == (self.before.sum(), self.road.sum()):
                break
        return not (self.opens > self.closes).any() and not self.before.diagonal().any()

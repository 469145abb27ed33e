"""Time on a trip: durations, stays, appointments, a deadline, prices by the day, and a last city."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.rules.quota import plain_number
from cars_mip.instances.rules.rule import JsonPart, Rule, Setting
from cars_mip.instances.rules.schedule import NEVER, Delay, Stretch, cheapest_rents
from cars_mip.instances.solution import Solution

__all__ = ["NEVER", "Calendar", "TimedLeg"]

Integers = NDArray[np.int64]


class TimedLeg(NamedTuple):
    """A leg of the cheapest schedule, in ticks. Its car is paid for from ``departure`` to ``paid_until``."""

    departure: int
    arrival: int
    #: When the stay begins in the city that it reaches.
    stay_begins: int
    paid_until: int
    #: In scaled units.
    price: int


@dataclass(frozen=True, eq=False)
class Calendar(Rule):
    """Times are whole ticks from 0, and ``NEVER`` where there is no limit. docs/calendar.md has the rules."""

    name = "calendar"
    rank = 4

    durations: Integers
    #: Where a duration is given. Every other road is closed. None if the calendar has only an ``end``.
    has_duration: NDArray[np.bool_] | None
    stay: Integers
    #: By city: the window in which its stay must begin, or for the base, in which the trip must start.
    earliest: Integers
    latest: Integers
    #: The latest drop of the last car.
    deadline: int
    #: By car, in scaled units: one price for all days, or one for each day from 0 to the deadline at least.
    per_day: tuple[Integers, ...]
    max_days: Integers
    car_during_stay: bool = True
    last_city: int | None = None
    start_date: date | None = None
    #: A power of ten. It is 1 if there are prices, ``max_days`` or a ``start_date``.
    ticks_per_unit: int = 1

    def __post_init__(self) -> None:
        for array in (self.durations, self.stay, self.earliest, self.latest, self.max_days, *self.per_day):
            array.setflags(write=False)

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled arrays can be writable, and a kernel would be compiled again for those.
        return Calendar, tuple(getattr(self, field) for field in self.__dataclass_fields__)

    @property
    def end(self) -> int | None:
        return self.last_city

    @property
    def has_times(self) -> bool:
        return self.has_duration is not None

    @cached_property
    def has_prices(self) -> bool:
        return any(prices.any() for prices in self.per_day)

    @property
    def description(self) -> str:
        return self.name if self.has_times else f"{self.name} (here, an end other than the base)"

    @cached_property
    def horizon(self) -> int:
        """Every feasible tour has a cheapest schedule that drops the last car by then."""
        if any(len(prices) > 1 for prices in self.per_day):
            return self.deadline
        return min(self.deadline, int(self.earliest.max() + self.stay.sum() + self.durations.max(1).sum()))

    def price(self, car: int, rented: int, dropped: int) -> int:
        """Of the days from ``rented`` to the one before ``dropped``, in scaled units."""
        return self._paid_until[car](dropped) - self._paid_until[car](rented)

    @cached_property
    def _paid_until(self) -> list[Callable[[int], int]]:
        return [
            int(prices[0]).__mul__ if len(prices) == 1 else [0, *accumulate(prices.tolist())].__getitem__
            for prices in self.per_day
        ]

    def violations(self, instance: Setting, solution: Solution) -> list[str]:
        return self._stretches(instance, solution)[1]

    def cost(self, instance: Setting, solution: Solution) -> int | None:
        if not self.has_prices:
            return 0
        legs = self.schedule(instance, solution)
        return None if legs is None else sum(leg.price for leg in legs)

    def schedule(self, instance: Setting, solution: Solution) -> list[TimedLeg] | None:
        """The cheapest schedule, and of those the earliest. None if no schedule keeps to the calendar."""
        stretches, broken = self._stretches(instance, solution)
        if broken or not stretches:
            return None
        rents = cheapest_rents(stretches, all(len(self.per_day[car]) == 1 for car in solution.cars))
        legs = []
        for number, (rental, stretch) in enumerate(zip(solution.rentals, stretches, strict=True)):
            departure = rents[number]
            dropped = rents[number + 1] if stretch.drop is None else stretch.drop.at(departure)
            for position, (origin, city) in enumerate(pairwise(rental.route), 2):
                arrival = departure + self.durations.item(origin, city)
                begins = max(arrival, self.earliest.item(city))
                until = dropped if position == len(rental.route) else begins + self.stay.item(city)
                price = self.price(rental.car, departure, until)
                legs.append(TimedLeg(departure, arrival, begins, until, price))
                departure = until
        return legs

    def _stretches(self, instance: Setting, solution: Solution) -> tuple[list[Stretch], list[str]]:
        """The rentals with the times at which they can begin, and what is broken even at the best of them."""
        names, rentals = instance.city_names, solution.rentals
        stretches, broken = [], []
        first, last = self.earliest.item(instance.base), self.latest.item(instance.base)
        for rental in rentals:
            arrival = ready = Delay(0, 0)
            for origin, city in pairwise(rental.route):
                duration = self.durations.item(origin, city)
                arrival = ready = Delay(ready.takes + duration, ready.not_before + duration)
                if city == instance.base:
                    continue
                latest, stay = self.latest.item(city), self.stay.item(city)
                if arrival.at(first) > latest:
                    broken.append(
                        f"city {names[city]} is reached {self.when(arrival.at(first))} at the earliest, "
                        f"but its window closes {self.when(latest)}"
                    )
                last = min(last, latest - arrival.takes)
                ready = Delay(arrival.takes + stay, max(arrival.not_before, self.earliest.item(city)) + stay)
            drop = ready if self.car_during_stay else arrival
            is_last = rental is rentals[-1]
            if is_last and drop.at(first) > self.deadline:
                broken.append(
                    f"the last car is dropped {self.when(drop.at(first))} at the earliest, "
                    f"but the deadline is {self.shown(self.deadline)}"
                )
            last = max(first, min(last, self.deadline - drop.takes))
            limit = self.max_days.item(rental.car)
            if (days := drop.at(last) - last) > limit:
                broken.append(
                    f"car {instance.car_names[rental.car]} is kept for at least {days} days from city "
                    f"{names[rental.rented_at]} to {names[rental.dropped_at]}, but its max_days is {limit}"
                )
                limit = NEVER
            # A later rent, which max_days may ask for, only shortens the waiting: it delays nothing.
            first = max(first, drop.not_before - limit)
            is_kept = self.car_during_stay and not is_last
            paid_until = self._paid_until[rental.car]
            stretches.append(Stretch(first, last, ready, None if is_kept else drop, limit, paid_until))
            first, last = ready.at(first), min(last + limit, NEVER) if is_kept else NEVER
        return stretches, broken

    def in_units(self, ticks: int) -> int | float:
        return int(ticks) if self.ticks_per_unit == 1 else plain_number(Fraction(ticks, self.ticks_per_unit))

    def shown(self, time: int) -> int | float | str:
        """A moment as the user would write it: an ISO date, or a number."""
        if self.start_date is None or time > (date.max - self.start_date).days:
            return self.in_units(time)
        return (self.start_date + timedelta(int(time))).isoformat()

    def when(self, time: int) -> str:
        """A moment with its preposition, for a message."""
        return f"{'at time' if self.start_date is None else 'on'} {self.shown(time)}"

    def fingerprint(self, instance: Setting) -> bytes:
        end = -1 if self.end is None else self.end
        numbers = [end, self.deadline, self.car_during_stay, self.ticks_per_unit, *map(len, self.per_day)]
        arrays = (numbers, self.durations, self.stay, self.earliest, self.latest, self.max_days)
        return b"calendar" + b"".join(np.asarray(a, "<i8").tobytes() for a in (*arrays, *self.per_day))

    def arguments(self, instance: Setting, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Without what says nothing. ``durations=None`` drops all times."""
        if self.has_duration is None or changes.get("durations", 0) is None:
            return {"end": self.end}

        def limit(time: int) -> int | float | str | None:
            return None if time == NEVER else self.shown(time)

        def price(prices: Integers) -> Any:
            amounts = [plain_number(Fraction(amount) / instance.scale) for amount in prices.tolist()]
            return amounts if len(amounts) > 1 else amounts[0]

        durations = self.durations if self.ticks_per_unit == 1 else self.durations / self.ticks_per_unit
        windows = zip(self.earliest.tolist(), self.latest.tolist(), strict=True)
        lists: dict[str, list[Any]] = {
            "stay": [self.in_units(stay) or None for stay in self.stay.tolist()],
            "window": [None if pair == (0, NEVER) else [*map(limit, pair)] for pair in windows],
            "per_day": [price(prices) or None for prices in self.per_day],
            "max_days": [None if days == NEVER else days for days in self.max_days.tolist()],
        }
        stated = {
            "start_date": None if self.start_date is None else self.start_date.isoformat(),
            "time_decimals": len(str(self.ticks_per_unit)) - 1 or None,
            "deadline": limit(self.deadline),
            "end": self.end,
            "car_during_stay": None if self.car_during_stay else False,
            "durations": np.where(self.has_duration, durations.astype(object), np.array(None)).tolist(),
        }
        stated |= {key: values for key, values in lists.items() if values.count(None) < len(values)}
        return {key: value for key, value in stated.items() if value is not None}

    def after_replace(self, rebuilt: Self | None, changes: Mapping[str, Any]) -> Self | None:
        return rebuilt

    def to_json(self, instance: Setting, cities: Sequence[str | int]) -> JsonPart:
        top = self.arguments(instance, {})
        if self.end is not None:
            top["end"] = cities[self.end]

        def take(count: int, *keys: str) -> list[dict[str, object]]:
            lists = {key: top.pop(key) for key in keys if key in top}
            members = [{k: v[at] for k, v in lists.items() if v[at] is not None} for at in range(count)]
            return members if lists else []

        of_cities = take(instance.num_cities, "stay", "window")
        return JsonPart(top, of_cities, take(instance.num_cars, "per_day", "max_days"))

"""From the arguments of ``Instance`` to a checked ``Calendar``."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, datetime, time
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.rules.calendar import NEVER, Calendar, Integers
from cars_mip.instances.rules.quota import exact_number
from cars_mip.instances.rules.rule import Setting
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.alignment import aligned, by_label
from cars_mip.instances.validation.arrays import Place, cost_matrix, error_at, is_real, listed, widened
from cars_mip.instances.validation.labels import checked_index, is_number, is_whole
from cars_mip.instances.validation.limits import MAX_DECIMALS, MAX_TICKS

#: By car: one price, or one for each day, in the user's units.
Prices = list[list[Fraction]]
#: A spreadsheet counts its dates in days from 1900. This is the year 2000.
_SERIAL_DATE = 36526


def checked_calendar(
    instance: Setting, roads: NDArray[np.bool_], end: Any, durations: Any, **given: Any
) -> tuple[Calendar | None, Prices]:
    """The calendar still lacks its prices, since those have a say in the instance's scale."""
    cities, cars, base = instance.city_names, instance.car_names, instance.base
    stated = [key for key, value in given.items() if value is not None]
    if durations is None and stated:
        raise error_at((stated[0],), "needs durations: how long each road takes, or 0 if none takes any time")
    if durations is None and end is None:
        return None, []
    if end is not None and (end := checked_index(end, cities, ("end",))) == base:
        raise error_at(("end",), "is the base: leave it out for a round trip")
    if not isinstance(given["car_during_stay"], bool | np.bool_ | None):
        raise error_at(("car_during_stay",), f"must be true or false, not {quoted(given['car_during_stay'])}")
    clock = _Clock(given)
    is_base = np.arange(len(cities)) == base
    stay = np.array(_each(given, "stay", cities, clock.span, 0))
    if stay[base] and not is_real(given["stay"]):
        raise error_at(("stay", base), "must be 0 at the base, whose window says when the trip may start")
    earliest, latest = np.array(_each(given, "window", cities, clock.window, (0, NEVER))).T.copy()
    deadline = NEVER if given["deadline"] is None else clock.moment(given["deadline"], ("deadline",))
    prices = _each(given, "per_day", cars, lambda value, at: _prices(value, at, deadline), [Fraction(0)])
    ticks, has_duration = clock.durations(0 if durations is None else durations, cities, roads)
    calendar = Calendar(
        durations=ticks,
        has_duration=None if durations is None else has_duration,
        stay=np.where(is_base, 0, stay),
        earliest=earliest,
        latest=latest,
        deadline=deadline,
        per_day=(),
        max_days=np.array(_each(given, "max_days", cars, clock.span, NEVER)),
        car_during_stay=given["car_during_stay"] is None or bool(given["car_during_stay"]),
        last_city=end,
        start_date=clock.start_date,
        ticks_per_unit=clock.ticks_per_unit,
    )
    return calendar, prices


def with_prices(calendar: Calendar, prices: Prices, decimals: int) -> Calendar:
    """Halves are rounded up, as for other costs."""
    scale, half = Fraction(10) ** decimals, Fraction(1, 2)
    scaled = [np.array([int(price * scale + half) for price in own], np.int64) for own in prices]
    return replace(calendar, per_day=tuple(scaled))


def _each(
    given: Mapping[str, Any], key: str, names: tuple[str, ...], read: Callable[[Any, Place], Any], blank: Any
) -> list[Any]:
    """A value for each city or car: from a list, a Series, a dict by name, or one number for all."""
    values = given[key]
    if values is None or is_real(values):
        return [blank if values is None else read(values, (key,))] * len(names)
    if isinstance(values, Mapping):
        by_index = {checked_index(name, names, (key,), "a key"): value for name, value in values.items()}
        if len(by_index) < len(values):
            raise error_at((key,), "has two keys that mean the same")
        values = [by_index.get(index) for index in range(len(names))]
    what = f"entries (one for each {'city' if key in ('stay', 'window') else 'car'})"
    values = listed(by_label(values, (key,), names), (key,), what, len(names))
    return [blank if value is None else read(value, (key, at)) for at, value in enumerate(values)]


def _prices(value: Any, place: Place, deadline: int) -> list[Fraction]:
    if is_real(value):
        return [exact_number(value, place)]
    days = listed(value, place, "prices (one for each day), or a number")
    if deadline == NEVER:
        raise error_at(place, "has a price for each day, which needs a deadline")
    if len(days) < max(deadline, 1):
        problem = f"has prices for {len(days)} days, but needs {max(deadline, 1)} to reach the deadline"
        raise error_at(place, f"{problem}: one for each day from day 0")
    return [exact_number(price, (*place, day)) for day, price in enumerate(days)]


class _Clock:
    """Turns the user's times and dates into ticks."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        decimals = 0 if given["time_decimals"] is None else given["time_decimals"]
        if not is_whole(decimals) or not 0 <= decimals <= MAX_DECIMALS:
            problem = f"must be a whole number from 0 to {MAX_DECIMALS}, not {quoted(decimals)}"
            raise error_at(("time_decimals",), problem)
        for key in ("per_day", "max_days", "start_date"):
            if decimals and given[key] is not None:
                raise error_at((key,), "needs whole times, and so cannot go with time_decimals")
        self.ticks_per_unit: int = 10 ** int(decimals)
        self.start_date = None if given["start_date"] is None else _date(given["start_date"], ("start_date",))

    def span(self, value: Any, place: Place) -> int:
        most = MAX_TICKS // self.ticks_per_unit
        if not is_number(value) or not 0 <= value <= most:
            raise error_at(place, f"must be a time from 0 to {most:,}, not {quoted(value)}")
        ticks = exact_number(value, place) * self.ticks_per_unit
        if ticks.denominator > 1:
            problem = "a whole number" if self.ticks_per_unit == 1 else "a number within time_decimals"
            cure = "round it, or give all times in a smaller unit, such as hours"
            raise error_at(place, f"must be {problem}, not {quoted(value)}: {cure}")
        return int(ticks)

    def moment(self, value: Any, place: Place) -> int:
        if not isinstance(value, str | date | np.datetime64):
            ticks = self.span(value, place)
            if self.start_date is not None and ticks >= _SERIAL_DATE:
                raise error_at(place, f"is {ticks}, which may be a date: write it as in 2027-02-01")
            return ticks
        day = _date(value, place)
        if self.start_date is None:
            raise error_at(place, "is a date, which needs a start_date: the date of day 0")
        if day < self.start_date:
            raise error_at(place, f"is {day}, which is before the start_date, {self.start_date}")
        return (day - self.start_date).days

    def window(self, value: Any, place: Place) -> tuple[int, int]:
        opens, closes = listed(value, place, "times (the earliest and the latest)", 2)
        earliest = 0 if opens is None else self.moment(opens, (*place, 0))
        latest = NEVER if closes is None or closes == np.inf else self.moment(closes, (*place, 1))
        if latest < earliest:
            raise error_at(place, f"ends ({closes}) before it begins ({opens})")
        return earliest, latest

    def durations(
        self, value: Any, cities: tuple[str, ...], roads: NDArray[np.bool_]
    ) -> tuple[Integers, NDArray[np.bool_]]:
        """In ticks, and where there is one."""
        place, known = ("durations",), np.ones(roads.shape, np.bool_)
        if is_real(value):
            return np.where(np.eye(len(cities)), 0, self.span(value, place)), known
        times = widened(cost_matrix(aligned(value, place, cities), place, known)).astype(np.float64)
        np.fill_diagonal(times, 0)
        known &= times != np.inf
        if (missing := roads & ~known).any():
            origin, city = np.argwhere(missing)[0].tolist()
            problem = f"is missing, but the road from city {cities[origin]} to {cities[city]} is open"
            raise error_at((*place, origin, city), problem)
        times[~known] = 0
        ticks = np.rint(np.clip(times, 0, MAX_TICKS / self.ticks_per_unit) * self.ticks_per_unit)
        for origin, city in np.argwhere(ticks / self.ticks_per_unit != times).tolist():
            ticks[origin, city] = self.span(times.item(origin, city), (*place, origin, city))
        return np.ascontiguousarray(ticks, np.int64), known


def _date(value: Any, place: Place) -> date:
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d([ T]00:00(:00)?)?", value.strip()):
        try:
            return date.fromisoformat(value.strip()[:10])
        except ValueError as error:
            raise error_at(place, f"is no date, {quoted(value)}: {error}") from None
    if isinstance(value, datetime):
        if value == value and value.time() == time():  # pandas's NaT differs from itself.
            return value.date()
    elif isinstance(value, date):
        return value
    problem = f"must be a date written as year-month-day, such as 2027-02-01, not {quoted(value)}"
    if isinstance(value, str) and re.fullmatch(r"\s*\d\d?[./-]\d\d?[./-]\d{2,4}\s*", value):
        problem += ": some put the day first, and others the month"
    raise error_at(place, problem)

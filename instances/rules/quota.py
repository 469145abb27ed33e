"""The quota variant: a tour need visit only enough cities to collect so much bonus."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.rules.rule import JsonPart, Rule, Setting
from cars_mip.instances.solution import Solution
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.alignment import by_label
from cars_mip.instances.validation.arrays import Place, error_at, listed
from cars_mip.instances.validation.labels import checked_index, is_number, is_whole
from cars_mip.instances.validation.limits import MAX_DECIMAL_TOUR_COST, MAX_PROVABLE_COST
from cars_mip.instances.validation.precision import decimals_within, in_words, warn_of_rounding

_AS_TEXT = re.compile(r"\s*([0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30})([eE][-+]?[0-9]{1,2})?\s*(%?)\s*")
_SMALLEST, _LARGEST = Fraction(1, 10**100), 10**100


@dataclass(frozen=True, eq=False)
class Quota(Rule):
    """Bonuses are whole multiples of ``unit``, so that sums are judged exactly."""

    name = "quota"
    rank = 0
    voids_known_results = False  # Tables list quota instances too.
    depends_on_cars = False
    lets_skip_cities = True
    tells_directions_apart = False

    bonus: tuple[int, ...]
    unit: Fraction
    #: The cities that the user wants visited. The base always is.
    required: tuple[int, ...]
    base: int
    #: In the user's units. ``share`` is its part of the total, if it was given so.
    amount: Fraction = Fraction(0)
    share: Fraction | None = None

    @cached_property
    def least(self) -> int:
        """What a tour must collect, in units."""
        return math.ceil(self.amount / self.unit)

    @cached_property
    def spare(self) -> int:
        """What a tour may leave out, in units. It is negative if the quota is above the total."""
        return sum(self.bonus) - self.least

    @property
    def skippable(self) -> NDArray[np.bool_]:
        """By city: whether the rules let some tour leave it out."""
        skippable = np.array([bonus <= self.spare for bonus in self.bonus])
        skippable[[self.base, *self.required]] = False
        return skippable

    @property
    def met_by_two_cities(self) -> bool:
        """Whether a trip to one city and back can be enough."""
        needed = {*self.required} - {self.base}
        others = needed or set(range(len(self.bonus))) - {self.base}
        return len(needed) < 2 and any(self.collected((self.base, city)) >= self.least for city in others)

    @property
    def fewest_skippable_visits(self) -> int:
        """How many of the skippable cities a tour must visit, even if it takes the richest."""
        free = self.skippable
        missing = self.least - self.collected(np.flatnonzero(~free).tolist())
        collected = np.cumsum([0, *np.sort(np.array(self.bonus)[free])[::-1]])
        return int(np.count_nonzero(collected < min(missing, 2**62)))

    def violations(self, instance: Setting, solution: Solution) -> Iterator[str]:
        visited = {*solution.tour, self.base}
        if len(visited) < 2:
            yield "the tour never leaves the base"
        for city in sorted(set(self.required) - visited):
            yield f"city {instance.city_names[city]} is required, but never visited"
        if (collected := self.collected(solution.tour)) < self.least:
            bonus, amount = self.shown(collected), plain_number(self.amount)
            short = plain_number(self.amount - collected * self.unit)
            yield f"the tour collects a bonus of {bonus}, which is {short} short of the quota of {amount}"

    def fingerprint(self, instance: Setting) -> bytes:
        required = sorted({*self.required} - {self.base})
        common = math.gcd(*self.bonus) or self.least or 1  # The unit of bonus changes nothing.
        numbers = (-(-self.least // common), *(bonus // common for bonus in self.bonus), *required)
        return " ".join(map(str, ("quota", *numbers))).encode()

    def to_json(self, instance: Setting, cities: Sequence[str | int]) -> JsonPart:
        top: dict[str, object] = {"quota": self._target_in_json()}
        if self.required:
            top["required"] = [cities[city] for city in self.required]
        return JsonPart(top, cities=[{"bonus": self.shown(bonus)} for bonus in self.bonus])

    def _target_in_json(self) -> int | float | str:
        if self.share is not None:
            return f"{exact_numeral(100 * self.share)}%"
        # A number with decimals is read with 15 digits, and a text with all.
        number = plain_number(self.amount)
        return number if self.replaced(number).amount == self.amount else exact_numeral(self.amount)

    def arguments(self, instance: Setting, changes: Mapping[str, Any]) -> dict[str, Any]:
        if "quota" in changes and changes["quota"] is None:
            return {}
        # ``after_replace`` restores the target exactly.
        return {"bonus": tuple(map(self.shown, self.bonus)), "quota": 0, "required": self.required or None}

    def after_replace(self, rebuilt: Self | None, changes: Mapping[str, Any]) -> Self | None:
        if rebuilt is None or "quota" in changes:
            return rebuilt
        amount = self.amount if self.share is None else self.share * sum(rebuilt.bonus) * rebuilt.unit
        return replace(rebuilt, amount=amount, share=self.share)

    def collected(self, cities: Iterable[int]) -> int:
        return sum(self.bonus[city] for city in set(cities))

    def shown(self, units: int) -> int | float:
        """In the user's units."""
        return plain_number(units * self.unit)

    def replaced(self, quota: Any) -> "Quota":
        """With another amount, or a share such as ``"80%"``."""
        match = _AS_TEXT.fullmatch(quota) if isinstance(quota, str) else None
        if isinstance(quota, str) and match is None:
            raise error_at(("quota",), f"must be an amount, or a share such as '80%', not {quoted(quota)}")
        value = Fraction(match[1] + (match[2] or "")) if match else exact_number(quota, ("quota",))
        if match and match[3]:
            return replace(self, amount=value / 100 * sum(self.bonus) * self.unit, share=value / 100)
        if 0 < value < 1 <= self.unit:
            problem = f"is an amount, and less than any bonus; for a share, write '{float(100 * value):g}%'"
            raise error_at(("quota",), f"{plain_number(value)} {problem}")
        return replace(self, amount=value, share=None)


def checked_quota(
    bonus: Any, quota: Any, required: Any, names: tuple[str, ...], base: int, instance: str
) -> Quota | None:
    if quota is None:
        for name, value in (("bonus", bonus), ("required", required)):
            if value is not None:
                raise error_at((name,), "needs a quota: an amount, or a share such as '80%'")
        return None
    if bonus is None:
        raise error_at(("quota",), "needs a bonus for each city")
    given = listed(by_label(bonus, ("bonus",), names), ("bonus",), "numbers (one for each city)", len(names))
    units, unit = _in_units(
        [exact_number(value, ("bonus", city)) for city, value in enumerate(given)], instance
    )
    return Quota(units, unit, _cities(() if required is None else required, names), base).replaced(quota)


def plain_number(value: Fraction) -> int | float:
    return int(value) if value.denominator == 1 else float(value)


def exact_numeral(value: Fraction) -> str:
    """Of a fraction that has a finite decimal form. Only an extreme one gets an exponent."""
    digits = Context(prec=400)
    number = digits.divide(value.numerator, value.denominator).normalize(digits)
    return f"{number:f}" if abs(number.adjusted()) < 20 else f"{number:e}"


def exact_number(value: Any, place: Place) -> Fraction:
    """A float counts as its first 15 digits, so that 0.1 + 0.2 is 0.3."""
    if not is_number(value) or not 0 <= float(value) <= _LARGEST:
        raise error_at(place, f"must be a number from 0 to 1e100, not {quoted(value)}")
    if is_whole(value):
        return Fraction(int(value))
    digits = f"{float(str(value)) if isinstance(value, np.floating) else float(value):.15g}"
    return max(Fraction(Decimal(digits)), _SMALLEST) if value else Fraction(0)


def _in_units(values: list[Fraction], instance: str) -> tuple[tuple[int, ...], Fraction]:
    unit, total = Fraction(1), sum(values)
    for value in values:
        while value % unit:
            unit /= 10
    if total / unit > MAX_DECIMAL_TOUR_COST:
        decimals = decimals_within(MAX_PROVABLE_COST, float(total))
        unit = Fraction(10) ** -decimals
        warn_of_rounding(
            instance, f"the bonuses have too many digits, and are rounded up to {in_words(decimals)}"
        )
    return tuple(math.ceil(value / unit) for value in values), unit


def _cities(required: Any, names: Sequence[str]) -> tuple[int, ...]:
    given = list(required) if isinstance(required, set | frozenset) else required
    cities = enumerate(listed(given, ("required",), "cities"))
    return tuple(sorted({checked_index(city, names, ("required", position)) for position, city in cities}))

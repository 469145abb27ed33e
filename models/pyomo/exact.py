"""The number that a user meant by a float."""

import math
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Rational
from typing import Any

import numpy as np

Number = int | Fraction

#: A float keeps any decimal of 15 digits. It is no accident if rounding to 15 leaves no more than 12.
_KEPT_DIGITS, _SHORT_DIGITS = 15, 12
#: A fraction is simple if numerator times denominator is at most this. One float in 100,000 lies within the
#: noise of such a fraction by chance.
_SIMPLE = 10**10
#: A third of a large cost is simple too.
_SIMPLE_IF_LARGE, _SMALL_DENOMINATOR = 10**13, 60
_NOISE_ULPS = 4


def exact(number: Any) -> Number:
    """0.1 is a tenth, and 0.1 + 0.2 and 1 / 3 lose their noise. Raises ValueError unless it is finite."""
    if type(number) is int:
        return number
    if not isinstance(number, float) and isinstance(number, Rational):
        return simplified(Fraction(int(number.numerator), int(number.denominator)))
    if not math.isfinite(number):
        raise ValueError(f"{number} is not a finite number")
    if isinstance(number, np.float32 | np.float16):
        return simplified(Fraction(str(number)))  # Its shortest decimal form, as for an instance's costs.
    return simplified(Fraction(number)) if isinstance(number, Decimal) else _meant(float(number))


def is_short(number: Any) -> bool:
    """Whether it has at most 10 digits, or at most 3 after the point. Such a number is taken as it is."""
    return not isinstance(number, float) or number in (float(f"{number:.9e}"), round(number, 3))


def simplified(number: Number) -> Number:
    """Whole numbers as ``int``, whose arithmetic is many times faster."""
    return number.numerator if number.denominator == 1 else number


def magnitude(number: Number) -> Number:
    """``abs``, for which mypy forgets that the result is a number."""
    return -number if number < 0 else number


def common_step(numbers: Collection[Number]) -> Fraction:
    """The largest number of which all are whole multiples; 0 if they are all 0."""
    return Fraction(math.gcd(*(n.numerator for n in numbers)), math.lcm(*(n.denominator for n in numbers)))


@lru_cache(maxsize=2**16)
def _meant(number: float) -> Number:
    if number.is_integer():
        return int(number)
    if _was_float32(number):
        return exact(np.float32(number))
    decimal = f"{number:.{_KEPT_DIGITS - 1}e}"
    if len(decimal.partition("e")[0].strip("-0")) <= _SHORT_DIGITS + len("."):
        return simplified(Fraction(decimal))
    stated = Fraction(number)
    plain, large = (math.isqrt(int(product / abs(stated))) for product in (_SIMPLE, _SIMPLE_IF_LARGE))
    simple = stated.limit_denominator(max(1, plain, min(large, _SMALL_DENOMINATOR)))
    if abs(simple - stated) <= _NOISE_ULPS * math.ulp(number) and abs(simple.numerator) <= _SIMPLE_IF_LARGE:
        return simplified(simple)
    return Fraction(decimal) if float(decimal) == number else stated


def _was_float32(number: float) -> bool:
    """Pyomo widens a float32 before we see it: 0.1 arrives as 0.10000000149011612.

    Such a number fills most of a float32's 24 bits, or has a short decimal form there. A binary fraction that
    is meant as it stands, such as 771 / 1024 or 1000000.125, does neither, or has few digits itself.
    """
    bits = abs(number.as_integer_ratio()[0]).bit_length()
    if bits > 24 or abs(number) < np.finfo(np.float32).tiny:
        return False
    digits, all_digits = (len(Decimal(form).as_tuple().digits) for form in (str(np.float32(number)), number))
    return all_digits > digits + 3 and bits + 3 * max(0, 7 - digits) > 20

"""The sizes of a model's continuous variables: their units in HiGHS, and the grid of their best values."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction

from cars_mip.instances.rules.side_rows import Variable
from cars_mip.models.pyomo.exact import Number, common_step, magnitude
from cars_mip.models.pyomo.linear import Column, Rule, Terms

#: HiGHS's tolerances are absolute. They suit values in this range, and others are scaled to its middle.
_SMALL, _MIDDLE, _LARGE = Fraction(1, 2**6), 2**10, 2**20


def power_of_two(size: Number) -> Fraction:
    """One within a factor of two of the size. Dividing a float by it loses nothing."""
    return Fraction(2) ** (size.numerator.bit_length() - size.denominator.bit_length())


def column_units(new: dict[Variable, Column], rules: Iterable[Rule]) -> Terms:
    """For each continuous variable whose values are too large or small for HiGHS, the unit to count it in.

    Its bounds give one estimate of its size, and each rule with no other continuous variable gives another.
    The least estimate counts.
    """
    sizes: dict[Variable, list[Number]] = {key: [] for key, column in new.items() if not column.integer}
    for key, found in sizes.items():
        lower, upper, _ = new[key]
        if lower is not None and upper is not None:
            found.append(max(-lower, upper))
    for rule in rules:
        if len(continuous := sizes.keys() & rule.terms.keys()) == 1:
            [key] = continuous
            others = (magnitude(value) for other, value in rule.terms.items() if other != key)
            sizes[key].append(Fraction(max(others, default=0)) / magnitude(rule.terms[key]))
    least = {key: min((size for size in found if size > 0), default=1) for key, found in sizes.items()}
    return {key: power_of_two(size) / _MIDDLE for key, size in least.items() if not _SMALL <= size <= _LARGE}


def operand_sizes(new: dict[Variable, Column], rules: list[Rule], rounds: int) -> dict[Variable, float]:
    """For each variable, the largest term or limit of its rules, in the variable's own unit.

    A lateness of 3 may be the difference of two times near 10,000,000, and then has their rounding error.
    Each round follows the rules one step further.
    """
    sizes = {key: abs(float(column.nearest(0))) for key, column in new.items()}
    rows = [({key: abs(float(value)) for key, value in rule.terms.items()}, rule) for rule in rules]
    for _ in range(rounds):
        before = dict(sizes)
        for terms, rule in rows:
            operands = [value * before.get(key, 1) for key, value in terms.items()]
            largest = max(*operands, abs(float(rule.lower or 0)), abs(float(rule.upper or 0)))
            sizes |= {key: max(sizes[key], largest / terms[key]) for key in terms.keys() & sizes.keys()}
    return sizes


def grids(new: dict[Variable, Column], rules: Iterable[Rule]) -> Terms:
    """A step for each continuous variable. For any tour and integers, some best values are multiples of it.

    They are known where the variables can be scaled so that their matrix is a network's, and so totally
    unimodular: slacks, maxima, times and flows. Otherwise the result is empty.
    """
    continuous = {key for key, column in new.items() if not column.integer}
    rows = [(rule, keys) for rule in rules if (keys := continuous & rule.terms.keys())]
    scales = dict.fromkeys(continuous, Fraction(1)) | _equalising_scales(rows)
    data: set[Number] = {end / scales[key] for key in continuous for end in new[key][:2] if end is not None}
    signs: list[list[tuple[Variable, bool]]] = []
    for rule, keys in rows:
        if len(sizes := {magnitude(rule.terms[key]) * scales[key] for key in keys}) > 1:
            return {}
        size = sizes.pop()
        others = {value for key, value in rule.terms.items() if key not in keys} | {rule.lower, rule.upper}
        data |= {value / size for value in others if value is not None}
        if len(keys) > 1:
            signs.append([(key, rule.terms[key] > 0) for key in keys])
    count = Counter(key for row in signs for key, _ in row)
    # A variable that is in only one of these rows can change its sign.
    differences = all(
        len(row) == 2 and (row[0][1] != row[1][1] or any(count[key] == 1 for key, _ in row)) for row in signs
    )
    flows = max(Counter(entry for row in signs for entry in row).values(), default=0) <= 1
    step = common_step(data) or 1
    return {key: step * scale for key, scale in scales.items()} if differences or flows else {}


def _equalising_scales(rows: list[tuple[Rule, set[Variable]]]) -> dict[Variable, Fraction]:
    """Units in which the variables of a row have coefficients of one size, if there are any such units."""
    rows_of = defaultdict(list)
    for rule, keys in rows:
        if len(keys) > 1:
            for key in keys:
                rows_of[key].append((rule, keys))
    scales: dict[Variable, Fraction] = {}
    for first in rows_of:
        if first in scales:
            continue
        scales[first] = Fraction(1)
        waiting = [first]
        while waiting and len(scales) < len(rows_of):
            key = waiting.pop()
            for rule, keys in rows_of[key]:
                for other in keys - scales.keys():
                    scales[other] = scales[key] * magnitude(rule.terms[key]) / magnitude(rule.terms[other])
                    waiting.append(other)
    return scales


def outwards(value: Number, up: bool) -> float:
    """The nearest float that is not below the value, or not above it."""
    rounded = float(value)
    if rounded == value or (rounded > value) == up:
        return rounded
    return math.nextafter(rounded, math.inf if up else -math.inf)

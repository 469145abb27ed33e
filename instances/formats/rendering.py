"""Costs, bonuses and quotas as exact decimal text, for the writers."""

from collections.abc import Iterable

from cars_mip.instances.rules.quota import Quota, exact_numeral
from cars_mip.instances.validation.precision import Scale, decimals_of


def numerals(costs: Iterable[int], scale: Scale = 1) -> list[str]:
    """Scaled costs in the user's units, without trailing zeros. Only a scale below 1 needs exponents."""
    if scale == 1:
        return list(map(str, costs))
    decimals = decimals_of(scale)
    if decimals < 0:
        return [f"{cost}e{-decimals}" if cost else "0" for cost in costs]
    return [f"{cost // scale}.{cost % scale:0{decimals}}".rstrip("0").rstrip(".") for cost in costs]


def bonus_numerals(quota: Quota) -> list[str]:
    return [exact_numeral(units * quota.unit) for units in quota.bonus]

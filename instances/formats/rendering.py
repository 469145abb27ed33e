"""Costs as exact decimal text, for the writers."""

from collections.abc import Iterable


def numerals(costs: Iterable[int], scale: int = 1) -> list[str]:
    """Scaled costs in the user's units, without exponents or trailing zeros."""
    if scale == 1:
        return list(map(str, costs))
    decimals = len(str(scale)) - 1
    return [f"{cost // scale}.{cost % scale:0{decimals}}".rstrip("0").rstrip(".") for cost in costs]

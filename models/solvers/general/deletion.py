"""The deletion filter, which finds a small infeasible subset of an infeasible set."""

from collections.abc import Callable
from typing import TypeVar

Item = TypeVar("Item")


def deletion_filter(items: list[Item], clash: Callable[[list[Item]], bool]) -> list[Item]:
    """Leave out ever shorter runs of the items, as long as the others are known to clash.

    One always stays.
    """
    size = len(items)
    while size > 1:
        size, first = (size + 1) // 2, 0
        while first < len(items) and len(items) > size:
            if clash(others := items[:first] + items[first + size :]):
                items = others
            else:
                first += size
    return items

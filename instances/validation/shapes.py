"""Patterns in a matrix which show that some of its entries are no costs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.validation.precision import Floats

# A diagonal entry is noise up to this share of the cheapest other cost in its row.
_NEAR_ZERO = 0.1
# Two cities may lie at one place, so the filled triangle needs only this share of costs above 0.
FILLED = 0.8
# A total may have been summed before its terms were rounded.
_SUM_TOLERANCE = 0.005


def has_triangle_of_zeros(costs: NDArray[Any], filled: float) -> bool:
    """Whether only one side of the diagonal has costs above 0, for at least this share of the pairs."""
    pairs = len(costs) * (len(costs) - 1) // 2
    for matrix in (costs, costs.T):
        if not any(row[:city].any() for city, row in enumerate(matrix)):
            return bool(np.count_nonzero(costs) - np.count_nonzero(costs.diagonal()) >= filled * pairs)
    return False


def car_with_free_triangle(travel: NDArray[np.int64], road_open: NDArray[np.bool_]) -> int | None:
    """The first car whose roads on one side of the diagonal are all open and free.

    Among three cities that may be chance.
    """
    cities = travel.shape[1]
    if cities < 4:
        return None
    for car, (costs, is_open) in enumerate(zip(travel, road_open, strict=True)):
        if not (costs[0, -1] and costs[-1, 0]) and has_triangle_of_zeros((costs > 0) | ~is_open, FILLED):
            return car
    return None


def city_far_from_itself(costs: Floats) -> int | None:
    """The first whose diagonal entry is neither near 0 nor a stand-in for infinity."""
    diagonal = costs.diagonal()
    if not (diagonal > 0).any():
        return None
    is_cost = np.isfinite(costs) & (costs > 0) & ~np.eye(len(costs), dtype=np.bool_)
    dearest = costs.max(where=is_cost, initial=0)
    if diagonal.min() == diagonal.max() >= dearest > 0:
        return None
    cheapest = costs.min(axis=1, where=is_cost, initial=dearest)
    is_far = np.isfinite(diagonal) & (diagonal > _NEAR_ZERO * cheapest)
    return int(is_far.argmax()) if is_far.any() else None


def city_of_totals(costs: Floats) -> int | None:
    """The one whose row or column holds the sums of at least three others, or both their averages."""
    finite = np.where(np.abs(costs) < 1e300, costs, 0)
    np.fill_diagonal(finite, 0)
    cities = np.arange(len(costs))

    def sums_up(city: int, others: NDArray[np.intp]) -> bool:
        if len(others) < 3:
            return False
        terms = finite[np.ix_(others, others)]
        sides = (finite[city, others], terms), (finite[others, city], terms.T)
        return any(_are_sums(*side) for side in sides) or all(_are_averages(*side) for side in sides)

    last = len(costs) - 1
    for city in (last, 0, int(finite.sum(axis=0).argmax()), int(finite.sum(axis=1).argmax())):
        if sums_up(city, np.delete(cities, city)):
            return city
    # Totals and averages may stand side by side.
    return last - 1 if sums_up(last - 1, cities[:-2]) and sums_up(last, cities[:-2]) else None


def _are_sums(row: Floats, terms: Floats) -> bool:
    sums = terms.sum(axis=0)
    # A single term is its own sum, and a stand-in for infinity swallows the other terms.
    has_terms = (sums > (1 + 2 * _SUM_TOLERANCE) * terms.max(axis=0)).any()
    return bool(has_terms) and np.allclose(row, sums, rtol=_SUM_TOLERANCE, atol=0)


def _are_averages(row: Floats, terms: Floats) -> bool:
    """With or without the diagonal. They may be rounded, by little beside the differences among them."""
    slack = min(0.5, float(np.ptp(row)) / 10)
    errors = (np.abs(row - terms.sum(axis=0) / count).max() for count in (len(row), len(row) - 1))
    return bool(slack > 0 and min(errors) <= slack)

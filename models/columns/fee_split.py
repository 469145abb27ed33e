"""Prices of rentals that are a price for the rent plus a price for the drop. Those need no columns."""

import numpy as np

from cars_mip.models.arrays import Indices, Mask


def any_rent_pairs_with_any_drop(pairs: Mask) -> bool:
    """Otherwise only the rentals' own columns can keep a car from a forbidden pair of cities."""
    for allowed in pairs:
        rents, drops = allowed.any(axis=1), allowed.any(axis=0)
        if np.count_nonzero(allowed) != rents.sum() * drops.sum() - (rents & drops).sum():
            return False
    return True


def split_prices(prices_by_car: Indices, pairs: Mask) -> Indices | None:
    """As [rent or drop, node]: numbers that add up to the price of every allowed rental, if any do."""
    split = np.zeros((2, *pairs.shape[:2]), np.int64)
    cities = np.arange(pairs.shape[1])
    for car, (prices, allowed) in enumerate(zip(prices_by_car, pairs, strict=True)):
        rent, drop = split[:, car]
        # The diagonal is missing, so one row and one column do not reach every city.
        rents, drops = np.flatnonzero(allowed.any(axis=1))[:3], np.flatnonzero(allowed.any(axis=0))[:3]
        if not len(rents):
            continue
        rent_known = cities == rents[0]
        for _ in range(3):
            known = allowed[rents] & rent_known[rents, None]
            source = rents[known.argmax(axis=0)]
            drop[:] = prices[source, cities] - rent[source]
            known = allowed[:, drops] & known.any(axis=0)[drops]
            source, rent_known = drops[known.argmax(axis=1)], known.any(axis=1)
            rent[:] = prices[cities, source] - drop[source]
        if ((np.add.outer(rent, drop) != prices) & allowed).any():
            return None
    return split.reshape(2, -1)

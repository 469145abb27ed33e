"""The scale of an instance that has prices by the day besides its matrices."""

from fractions import Fraction

from cars_mip.instances.validation.arrays import error_at
from cars_mip.instances.validation.limits import MAX_DECIMAL_TOUR_COST, MAX_PROVABLE_COST, MAX_TOUR_COST
from cars_mip.instances.validation.precision import decimals_within, in_words, rounded_up
from cars_mip.instances.validation.scaling import Scaling


def scaling_with_prices(
    scaling: Scaling, dearest_tour: int, prices: set[Fraction], days: int, chosen: int | None
) -> Scaling:
    """With the further decimals that the prices need, as far as sums stay exact.

    ``dearest_tour`` bounds travel and fees under ``scaling``. At most ``days`` are paid for.
    """
    decimals, ten = scaling.decimals, Fraction(10)
    dearest = dearest_tour / ten**decimals + max(prices) * max(days, 1)
    if dearest * ten**decimals > (MAX_DECIMAL_TOUR_COST if decimals > 0 else MAX_TOUR_COST):
        problem = f"is too large to sum exactly over {days:,} days; use a larger unit, or fewer decimals"
        raise error_at(("per_day",), problem)
    needed = decimals
    for price in prices:
        while (price * ten**needed).denominator > 1:
            needed += 1
    most = decimals_within(MAX_DECIMAL_TOUR_COST, float(dearest))
    if chosen is not None:
        most = min(most, chosen)
    elif needed > most:
        most = decimals_within(MAX_PROVABLE_COST, float(dearest))
    decimals = max(decimals, min(needed, most))
    if decimals == needed:
        return scaling._replace(decimals=decimals)
    unit = ten**-decimals
    error = rounded_up(scaling.error + float(days * max(min(p % unit, -p % unit) for p in prices)))
    notice = f"costs are rounded to {in_words(decimals)}, which changes a tour's cost by at most {error:g}"
    return Scaling(decimals, error, notice if chosen is None else scaling.notice)

"""The quota as a row: the cities that are skipped hold no more bonus than can be spared."""

import numpy as np

from cars_mip.models.arrays import Mask, Values
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.family import Family, Stage
from cars_mip.models.cuts.table import RHS, WITNESS, Cut, Json, field, terms_of

#: Larger bonuses are divided and rounded down, which loses no tour. One that then slips through is banned.
_LARGEST = 2**24


def _rebuild(form: Formulation, statement: Json) -> Cut | None:
    return quota_row(form) if statement["divisor"] == _divisor(form) else None


def quota_row(form: Formulation) -> Cut:
    assert form.quota is not None
    cities, divisor = np.flatnonzero(form.exists[form.layout.skips :]), _divisor(form)
    bonus = np.array(form.quota.bonus, np.int64)[cities] // divisor
    spare = max(-1, form.quota.spare) // divisor
    return QUOTA.cut(form, divisor, -spare, form.layout.skips + cities[bonus > 0], -bonus[bonus > 0])


def _divisor(form: Formulation) -> int:
    assert form.quota is not None
    largest = np.array(form.quota.bonus, np.int64).max(initial=1, where=form.exists[form.layout.skips :])
    return -(-int(largest) // _LARGEST)


def charge_for_bonus(form: Formulation, cover: Values, unfixed: Mask) -> float:
    """The quota row's multiplier in a bound without an LP. It lowers ``cover``, each city's price.

    A skip is one more way to cover a city, at that rate for each unit of bonus that it gives up. The rate is
    the one at which skipping all costlier cities uses up what can be spared.
    """
    row, free = quota_row(form), unfixed[form.layout.skips :]
    (skips, values), bonus = terms_of(row), np.zeros(form.cities)
    bonus[skips - form.layout.skips] = -values
    rich = free & (bonus > 0)
    cost = form.local_cost[form.layout.skips - form.layout.stops :]
    rates = (cover - cost)[rich] / bonus[rich]
    order = np.argsort(-rates)
    beyond = order[np.cumsum(bonus[rich][order]) > -field(row, RHS)]
    rate = max(0.0, float(rates[beyond[0]])) if len(beyond) else 0.0
    cover[free] = np.minimum(cover[free], cost[free] + rate * bonus[free])
    return rate


QUOTA = Family(
    name="quota",
    separators={Stage.LAZY_ROWS: lambda point, _: [quota_row(point.form)]},
    applies=lambda form: form.quota,
    first=lambda form: [quota_row(form)],
    needed=True,
    describe=lambda form, cut: {"divisor": field(cut, WITNESS)},
    rebuild=_rebuild,
    restate=None,
    lasting=True,
)

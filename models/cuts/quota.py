"""The quota as a row: the cities that are skipped hold no more bonus than can be spared."""

import numpy as np

from cars_mip.models.cuts.table import WITNESS, Cut, Family, Json, field
from cars_mip.models.formulation import Formulation

#: Larger bonuses are divided and rounded down, which loses no tour. One that then slips through is banned.
_LARGEST = 2**24


def _rebuild(form: Formulation, statement: Json, *_: object) -> Cut | None:
    return quota_row(form) if statement["divisor"] == _divisor(form) else None


QUOTA = Family("quota", lambda form, cut: {"divisor": field(cut, WITNESS)}, lasting=True, rebuild=_rebuild)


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

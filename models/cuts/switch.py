"""The switch cut: with several rentals, the car changes at least once. Only ``repeat`` needs it."""

import numpy as np

from cars_mip.models.cuts.table import Cut, Family
from cars_mip.models.formulation import Formulation
from cars_mip.models.point import Point

SWITCH = Family("switch", lambda form, cut: {}, rebuild=lambda form, *_: _switch_cut(form))


def separate_switch(point: Point) -> list[Cut]:
    return [_switch_cut(point.form)] if point.form.repeat and point.rent.sum() < 2 else []


def _switch_cut(form: Formulation) -> Cut:
    changes = form.layout.stops + np.flatnonzero(
        form.changes & (form.local.tail % form.cities != form.layout.base)
    )
    return SWITCH.cut(form, 0, 1, changes, 1)

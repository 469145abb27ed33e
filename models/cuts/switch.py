"""The switch cut: with several rentals, the car changes at least once. Only ``repeat`` needs it."""

import numpy as np

from cars_mip.models.cuts.table import Cut, Family
from cars_mip.models.point import Point

SWITCH = Family("switch", lambda form, cut: {})


def separate_switch(point: Point) -> list[Cut]:
    form = point.form
    if not form.repeat or point.rent.sum() >= 2:
        return []
    changes = form.layout.stops + np.flatnonzero(
        form.changes & (form.local.tail % form.cities != form.layout.base)
    )
    return [SWITCH.cut(form, 0, 1, changes, 1)]

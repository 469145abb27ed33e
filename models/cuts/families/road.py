"""The row of the branch in which a road is driven. It is not valid elsewhere."""

import numpy as np

from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.family import Family
from cars_mip.models.cuts.table import Cut


def road_row(form: Formulation, origin: int, destination: int) -> Cut:
    return ROAD.cut(form, 0, 1, form.drive(np.arange(len(form.cars)), origin, destination), 1)


#: It is never separated, and a proof's branch implies it, so it is never described either.
ROAD = Family(
    name="road",
    separators={},
    needed=True,
    describe=lambda form, cut: {},
    rebuild=lambda *_: None,
    restate=None,
    lasting=True,
)

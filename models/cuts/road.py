"""The row of a yes to the question whether a road is driven. It is no valid inequality elsewhere."""

import numpy as np

from cars_mip.models.cuts.table import Cut, Family
from cars_mip.models.formulation import Formulation

#: A proof's question implies the row, so it is never described.
ROAD = Family("road", lambda form, cut: {}, lasting=True)


def road_row(form: Formulation, origin: int, destination: int) -> Cut:
    return ROAD.cut(form, 0, 1, form.drive(np.arange(len(form.cars)), origin, destination), 1)

"""Which cuts may leave an LP."""

import math

import numpy as np

from cars_mip.models.arrays import Mask
from cars_mip.models.cuts.families import family_of
from cars_mip.models.cuts.table import Cut
from cars_mip.models.lp.restricted import Lp


class CutAgeing:
    """A cut goes once it has been slack in two rounds in a row: after only one, many bind again."""

    def __init__(self, lp: Lp) -> None:
        self._lp = lp
        self._slack: set[Cut] = set()
        self._objective, self._rising = -math.inf, True

    def record_optimum(self) -> None:
        self._rising, self._objective = self._lp.objective() > self._objective + 1e-7, self._lp.objective()

    def retired(self, at_once: bool = False) -> Mask:
        """A mask of the rows that may go. None may while the objective is level, or the LP would cycle."""
        lp, was_slack = self._lp, self._slack
        gone, first, self._slack = np.zeros(len(lp.rhs), bool), len(lp.rows), set()
        if self._rising or len(lp.cuts) >= lp.form.nodes:
            for place in np.flatnonzero(lp.basic()[1][first:]).tolist():
                cut = lp.cuts[place]
                gone[first + place] = (at_once or cut in was_slack) and not family_of(cut).lasting
                self._slack.add(cut)
        return gone

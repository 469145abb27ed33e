"""Find the cuts that a point of the LP violates. The MIP and branch-and-cut both use it."""

from collections import Counter

import numpy as np

from cars_mip.models.arrays import Indices, Mask
from cars_mip.models.cuts.ban import BAN, separate_ban
from cars_mip.models.cuts.bonus import separate_bonus
from cars_mip.models.cuts.chain import separate_chains
from cars_mip.models.cuts.comb import separate_combs
from cars_mip.models.cuts.families import describe, family_of
from cars_mip.models.cuts.flow import Stopped, never
from cars_mip.models.cuts.pairing import separate_pairings
from cars_mip.models.cuts.parity import PARITY, separate_parity
from cars_mip.models.cuts.reach import overused_cars, separate_reach
from cars_mip.models.cuts.road import ROAD
from cars_mip.models.cuts.rows import rows_of, view_of
from cars_mip.models.cuts.side import side_cuts
from cars_mip.models.cuts.switch import separate_switch
from cars_mip.models.cuts.table import SETS, TERMS, Cut, border_form, field
from cars_mip.models.point import MIN_VIOLATION, TOLERANCE, Point

#: Cuts with one set and different witnesses are nearly parallel.
_WITNESSES_PER_SET = 3
#: So are those of neighbouring cities. While the LP is ``crowded``, only one city in so many is a witness.
_STRIDE = 4
_FEW_CUTS, _MANY_CUTS, _MAX_COMBS = 10, 150, 30
#: The weight of the latest point in the average that is separated.
_LATEST_SHARE = 0.2
#: Rounds without combs after some were found, and after none were.
_PAUSE = (1, 4)


class Separator:
    """Separates the successive points of one LP. Once it is stopped, it finds nothing."""

    def __init__(self, stopped: Stopped = never) -> None:
        self._stopped = stopped
        self._rng = np.random.default_rng(0)
        self._comb_pause = 0
        self._average: Point | None = None
        #: Whether the last round found more cuts than the LP would take.
        self.crowded = False

    def separate(
        self, point: Point, order: Indices, present: list[Cut], alive: Mask | None = None, slow: bool = False
    ) -> list[Cut]:
        """Cut off the average of the recent points first. The LP cannot sidestep such cuts as easily.

        With ``alive`` it also looks for parity cuts, which hold only for those columns.
        """
        self._average = point if self._average is None else self._average.towards(point, _LATEST_SHARE)
        some = order[self._rng.integers(_STRIDE) :: _STRIDE] if self.crowded else order
        cuts = violated(point, candidates(self._average, some, self._stopped))
        if len(cuts) < _FEW_CUTS and self._average is not point:
            cuts = violated(point, cuts + candidates(point, order, self._stopped))
        if self._stopped():
            return []
        most = max(_MANY_CUTS, point.form.nodes)
        found = broken_side_rows(point, present)[:most] + overused_cars(point)[:most] + cuts[:most]
        found += violated(point, separate_bonus(point))
        # Combs are dear to find. While the bound climbs, they wait until the others thin out, and take rests.
        self._comb_pause -= 1
        few = len(cuts) < (_MANY_CUTS if self._comb_pause < 0 else _FEW_CUTS)
        if (slow or few) and not point.integral:
            combs = violated(point, separate_combs(point, self._rng))[:_MAX_COMBS]
            self._comb_pause = _PAUSE[0] if combs else _PAUSE[1]
            found += combs
        # Sums come out even only where few columns are fractional.
        if alive is not None and 0 < np.count_nonzero(point.x < 1 - TOLERANCE) <= max(100, point.form.cities):
            summands = [border_form(cut) for cut in present if family_of(cut) not in (PARITY, ROAD, BAN)]
            found += violated(point, separate_parity(point, summands, alive, self._rng, describe))
        return list(dict.fromkeys(found)) or separate_ban(point, present)


def candidates(point: Point, order: Indices, stopped: Stopped = never) -> list[Cut]:
    """Cuts without a form, among them a violated one if the point is integral and no tour."""
    return (
        separate_reach(point, order, stopped)
        + separate_chains(point)
        + separate_pairings(point)
        + separate_switch(point)
    )


def broken_side_rows(point: Point, present: list[Cut]) -> list[Cut]:
    """The LP's tolerance lets a point break a row with large numbers even though the row is present."""
    broken = violated(point, side_cuts(point.form)[1])
    known = set(map(border_form, present)) if broken else set()
    return [cut for cut in broken if cut not in known]


def violated(point: Point, cuts: list[Cut]) -> list[Cut]:
    """The violated ones of these cuts, which have no form, each once, the most violated first."""
    if not (cuts := list(dict.fromkeys(cuts))):
        return []
    view = view_of(point.form, point.columns, with_forms=False)
    entries, rhs = rows_of(point.form, cuts, point.columns, view)
    violation = rhs - np.bincount(entries.row, entries.value * point.x[entries.column], len(cuts))
    rows = np.flatnonzero(violation > MIN_VIOLATION)
    chosen, witnesses = [], Counter[bytes]()
    for row in rows[np.argsort(-violation[rows], kind="stable")].tolist():
        sets = cuts[row][8 * SETS : 8 * field(cuts[row], TERMS)]
        witnesses[sets] += 1
        if not sets or witnesses[sets] <= _WITNESSES_PER_SET:
            chosen.append(cuts[row])
    return chosen

"""Find the cuts that a point of the LP violates."""

from weakref import WeakKeyDictionary

import numpy as np

from cars_mip.models.arrays import Indices
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import Point
from cars_mip.models.cuts.families import FAMILIES
from cars_mip.models.cuts.family import Round, Stage
from cars_mip.models.cuts.flow import Stopped, never
from cars_mip.models.cuts.rows import View, rows_of, view_of
from cars_mip.models.cuts.table import Cut, as_stated, sets_key
from cars_mip.models.parameters import CutParams

#: Neighbouring cities give nearly the same cut. While the LP is crowded, only one in so many is a witness.
_STRIDE = 2
#: The most cuts of the stage ``WHEN_SLOW`` that a round takes.
_MAX_EXPENSIVE_CUTS = 30
# The rounds for which that stage pauses, after it has found cuts and after it has found none.
_SKIP_AFTER_SUCCESS = 1
_SKIP_AFTER_FAILURE = 4

#: A round holds several batches of cuts against one point.
_VIEWS = WeakKeyDictionary[Point, View]()


class Separator:
    """Separates the successive points of one LP. Once it is stopped, it finds nothing."""

    def __init__(self, form: Formulation, params: CutParams, stopped: Stopped = never) -> None:
        self._params, self._stopped = params, stopped
        self._families = [family for family in FAMILIES if family.applies(form)]
        self._rng = np.random.default_rng(0)
        self._pause = 0
        self._average: Point | None = None

    def separate(
        self, point: Point, order: Indices, present: list[Cut], *, slow: bool = False, crowded: bool = False
    ) -> list[Cut]:
        """``slow`` says that the bound has hardly risen, and ``crowded`` that the LP left out some cuts."""
        params = self._params
        this = Round(order, self._stopped, self._rng, present, params.ban_every_tour)
        # The LP cannot sidestep a cut as easily if that also cuts off the average of its recent points.
        average = point if self._average is None else self._average.towards(point, params.latest_share)
        self._average = average
        some = order[self._rng.integers(_STRIDE) :: _STRIDE] if crowded else order
        cuts = violated(point, self._candidates(Stage.AVERAGED, average, this._replace(order=some)))
        if len(cuts) < params.few_cuts and average is not point:
            cuts = violated(point, cuts + self._candidates(Stage.AVERAGED, point, this))
        if self._stopped():
            return []
        most = max(params.many_cuts, point.form.nodes)
        found = self._lazy_rows(point, this)[:most]
        found += self._candidates(Stage.BOUNDS, point, this)[:most] + cuts[:most]
        found += violated(point, self._candidates(Stage.EVERY_ROUND, point, this))
        self._pause -= 1
        few = len(cuts) < (params.many_cuts if self._pause < 0 else params.few_cuts)
        if (slow or few) and not point.integral:
            expensive = violated(point, self._candidates(Stage.WHEN_SLOW, point, this))
            self._pause = _SKIP_AFTER_SUCCESS if expensive else _SKIP_AFTER_FAILURE
            found += expensive[:_MAX_EXPENSIVE_CUTS]
        return list(dict.fromkeys(found)) or self._candidates(Stage.LAST_RESORT, point, this)

    def _candidates(self, stage: Stage, point: Point, this: Round) -> list[Cut]:
        return [
            cut
            for family in self._families
            if stage in family.separators
            and (family.name not in self._params.without or (family.needed and point.integral))
            for cut in family.separators[stage](point, this)
        ]

    def _lazy_rows(self, point: Point, this: Round) -> list[Cut]:
        """The LP's tolerance lets a point break a row with large numbers even though the row is present."""
        broken = violated(point, self._candidates(Stage.LAZY_ROWS, point, this))
        known = set(map(as_stated, this.present)) if broken else set()
        return [cut for cut in broken if cut not in known]


def _view(point: Point) -> View:
    if (view := _VIEWS.get(point)) is None:
        view = _VIEWS[point] = view_of(point.form, point.columns, with_equations=False)
    return view


def violated(point: Point, cuts: list[Cut]) -> list[Cut]:
    """Return the violated cuts without duplicates, most violated first. They must not be sparsified yet."""
    if not (cuts := list(dict.fromkeys(cuts))):
        return []
    entries, rhs = rows_of(point.form, cuts, point.columns, _view(point))
    violation = rhs - np.bincount(entries.row, entries.value * point.x[entries.column], len(cuts))
    rows = np.flatnonzero(violation > point.least_violation)
    # Cuts with the same sets and different witnesses are nearly parallel, so only one of them is kept.
    chosen: dict[bytes, Cut] = {}
    for row in rows[np.argsort(-violation[rows], kind="stable")].tolist():
        chosen.setdefault(sets_key(cuts[row]) or cuts[row], cuts[row])
    return list(chosen.values())

"""Ban one tour: a listed alternative, or one that passes the LP's rounded side rows or huge costs."""

import numpy as np

from cars_mip.instances import Solution
from cars_mip.models.arrays import Indices
from cars_mip.models.columns.formulation import STOP, Formulation
from cars_mip.models.columns.point import Point
from cars_mip.models.cuts.family import Family, Round, Stage
from cars_mip.models.cuts.table import Cut, Json, tag_of, terms_of


def _describe(form: Formulation, cut: Cut) -> Json:
    solution = _tour_of(form, terms_of(cut)[0])
    assert solution is not None
    return {"tour": list(solution.tour), "cars": list(solution.cars)}


def _rebuild(form: Formulation, statement: Json) -> Cut:
    ones = _drives_and_stops(form, form.encode(Solution(statement["tour"], statement["cars"])))
    return BAN.cut(form, 0, 1 - len(ones), ones, -1)


#: Duals can miss a unit of a tour that costs so much.
_HUGE = 10**12
#: Countless such tours may tie. After so many bans, a node keeps the bound that it has.
_MOST_TIES = 3


def _separate(point: Point, this: Round) -> list[Cut]:
    """The point must have been offered: its tour then breaks a rule, is listed, or is of no interest."""
    form = point.form
    ones = _drives_and_stops(form, point.columns)
    bans = sum(tag_of(cut) == BAN.tag for cut in this.present)
    huge = form.largest_cost * form.cities > _HUGE and bans < _MOST_TIES
    needed = this.ban_every_tour or huge or any(rule.needs_bans for rule in form.instance.rules)
    if not needed or not point.integral or _tour_of(form, ones) is None:
        return []
    return [BAN.cut(form, 0, 1 - len(ones), ones, -1)]


def _drives_and_stops(form: Formulation, columns: Indices) -> Indices:
    """They decide the other columns."""
    return np.sort(columns[(columns < form.layout.rentals) | (form.ends(columns).kind == STOP)])


def _tour_of(form: Formulation, ones: Indices) -> Solution | None:
    stops = form.ends(ones[ones >= form.layout.stops]).tail % form.cities
    skips = form.layout.skips + np.setdiff1d(np.arange(form.size - form.layout.skips), stops)
    for tour in form.decode(np.concatenate((ones, skips))):
        if form.covers(tour) and np.array_equal(_drives_and_stops(form, form.encode(tour)), ones):
            return tour
    return None


BAN = Family(
    name="ban",
    separators={Stage.LAST_RESORT: _separate},
    needed=True,
    describe=_describe,
    rebuild=_rebuild,
    restate=None,
    lasting=True,
)

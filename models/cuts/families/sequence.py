"""Sequence cuts: the rentals and the changes of car form one cycle of nodes through the base.

They are the reach cuts of the tour in which each rental is a single leg. Without them the LP lets two cars
hand over to each other in a cycle of their own, at two neighbouring cities, where both fees are low.
"""

import numpy as np

from cars_mip.models.arrays import Entries, Indices, Mask
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import Point
from cars_mip.models.cuts.families import reach
from cars_mip.models.cuts.family import Family, Round, Stage
from cars_mip.models.cuts.restatement import ModelRow
from cars_mip.models.cuts.statement import members_of
from cars_mip.models.cuts.table import Cut, Json


def _cuts(form: Formulation, witnesses: Indices, sets: Mask) -> list[Cut]:
    terms = reach.stop_terms(form, witnesses, sets)
    changes = form.changes[terms.column - form.layout.stops]
    return SEQUENCE.cuts(form, witnesses, 0, sets, Entries(*(part[changes] for part in terms)))


def _separate(point: Point, this: Round) -> list[Cut]:
    form, short = point.form, point.shortcut()
    cities = np.setdiff1d(short.stops.tail % form.cities, form.layout.base)
    witnesses = np.concatenate((cities, reach.car_witnesses(form)))
    return _cuts(form, *reach.reach_sets(short, witnesses, this.stopped, through_stops=True))


def _restate(row: ModelRow, statement: Json) -> int:
    nodes = members_of(statement["set"], len(row.cars) * row.instance.num_cities).reshape(len(row.cars), -1)
    reach.restate_stops(row, nodes, statement)
    for car, cities in enumerate(nodes):
        row.add_rentals(car, cities, 1)
    return 0


SEQUENCE = Family(
    name="sequence",
    separators={Stage.AVERAGED: _separate},
    applies=lambda form: form.fee_split is None,
    needed=False,
    describe=reach.describe_witnessed,
    rebuild=lambda form, statement: _cuts(form, *reach.read_witnessed(form, statement))[0],
    restate=_restate,
    crossing=(0, 1, 1),
)

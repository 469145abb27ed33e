"""The switch cut: with several rentals, the car changes at least once. Only ``repeat`` needs it."""

import numpy as np

from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import Point
from cars_mip.models.cuts.family import Family, Round, Stage
from cars_mip.models.cuts.restatement import ModelRow
from cars_mip.models.cuts.table import Cut, Json


def _separate(point: Point, _: Round) -> list[Cut]:
    return [_switch_cut(point.form)] if point.rent.sum() < 2 else []


def _switch_cut(form: Formulation) -> Cut:
    inner = form.local.tail % form.cities != form.layout.base
    return SWITCH.cut(form, 0, 1, form.layout.stops + np.flatnonzero(form.changes & inner), 1)


def _restate(row: ModelRow, _: Json) -> int:
    inner = [city for city in range(row.instance.num_cities) if city != row.instance.base]
    row.add("rent", [(car, city) for car in row.cars for city in inner], 1)
    row.add_alone(row.cars, 1)
    return 1


SWITCH = Family(
    name="switch",
    separators={Stage.AVERAGED: _separate},
    applies=lambda form: form.repeat,
    needed=True,
    describe=lambda form, cut: {},
    rebuild=lambda form, _: _switch_cut(form),
    restate=_restate,
)

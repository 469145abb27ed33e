"""Chain cuts: the rentals form one cycle through the base and every city where the car changes."""

import numpy as np

from cars_mip.models.arrays import Entries, Indices, Mask
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import Arcs, Point
from cars_mip.models.cuts.family import Family, Round, Stage
from cars_mip.models.cuts.flow import cut_off, with_loops
from cars_mip.models.cuts.restatement import ModelRow
from cars_mip.models.cuts.statement import members_of, stated
from cars_mip.models.cuts.table import WITNESS, Cut, Json, field, sets_of


def _describe(form: Formulation, cut: Cut) -> Json:
    return {"set": stated(sets_of(form, cut)[0][: form.cities]), "city": field(cut, WITNESS)}


def _rebuild(form: Formulation, statement: Json) -> Cut:
    return _chains(form, np.array([statement["city"]]), members_of(statement["set"], form.cities)[None, :])[0]


def _separate(point: Point, _: Round) -> list[Cut]:
    form = point.form
    if not len(point.rentals.value):
        return []
    n, base = form.cities, form.instance.base
    rent = point.rent.reshape(-1, n).sum(axis=0)
    rentals = Arcs(point.rentals.tail % n, point.rentals.head % n, point.rentals.value)
    wanted = np.flatnonzero((rent > 0) & (np.arange(n) != base))
    return _chains(form, *cut_off(n, base, *with_loops(rentals, rent), wanted, point.least_violation))


def _chains(form: Formulation, cities: Indices, sides: Mask) -> list[Cut]:
    cars = len(form.cars)
    changes = form.stops_at(cities)[:, ~np.eye(cars, dtype=bool)]
    cut = np.arange(len(cities)).repeat(changes.shape[1])
    terms = Entries(cut, changes.ravel(), np.full(changes.size, -2))
    return CHAIN.cuts(form, cities, 0, np.tile(sides, cars), terms)


def _restate(row: ModelRow, statement: Json) -> int:
    for car in row.cars:
        row.add_rentals(car, members_of(statement["set"], row.instance.num_cities), 1)
        row.add("rent", [(car, statement["city"])], -2)
    return 0


CHAIN = Family(
    name="chain",
    separators={Stage.AVERAGED: _separate},
    applies=lambda form: form.fee_split is None,
    needed=True,
    describe=_describe,
    rebuild=_rebuild,
    restate=_restate,
    crossing=(0, 1, 0),
)

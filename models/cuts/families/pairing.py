"""Pairing cuts: a rental that leaves a set of nodes drives out of it."""

import numpy as np

from cars_mip.models.arrays import Mask, Values
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import TOLERANCE, Point
from cars_mip.models.cuts.family import Family, Round, Stage
from cars_mip.models.cuts.flow import Network, network, small_cuts
from cars_mip.models.cuts.restatement import ModelRow
from cars_mip.models.cuts.statement import members_of, stated
from cars_mip.models.cuts.table import Cut, Json, sets_of
from cars_mip.runtime.jit import kernel

#: For each car, in one round.
_MOST_CUTS = 12
_LEAST_VIOLATION = 0.01
#: The tabu search's moves from each set.
_MOVES = 25
#: For how many moves a city stays where it was put.
_TABU = 6


def _describe(form: Formulation, cut: Cut) -> Json:
    return {"set": stated(sets_of(form, cut)[0])}


def _rebuild(form: Formulation, statement: Json) -> Cut:
    return PAIRING.cuts(form, np.zeros(1, np.int64), 0, members_of(statement["set"], form.nodes)[None, :])[0]


def _separate(point: Point, this: Round) -> list[Cut]:
    """Exact separation is as hard as a maximum cut. A tabu search improves the small cuts of the drives.

    Those include the pieces of a car's path, which are enough at an integral point.
    """
    form, n, found = point.form, point.form.cities, list[Mask]()
    for car in np.unique(point.rentals.tail // n).tolist():
        drives, rentals = point.drives.of_car(car, n), point.rentals.of_car(car, n)
        if (use := rentals.value.sum()) < _LEAST_VIOLATION or this.stopped():
            continue
        sets = small_cuts(n, drives._replace(value=drives.value / use), point.least_violation / use)
        tail, head = np.append(drives.tail, rentals.tail), np.append(drives.head, rentals.head)
        slack = np.empty(len(sets))
        _improve(network(n, tail, head, np.append(drives.value, -rentals.value)), sets, slack)
        for row in np.argsort(slack, kind="stable")[:_MOST_CUTS].tolist():
            if slack[row] < -_LEAST_VIOLATION:
                found.append(np.outer(np.arange(len(form.cars)) == car, sets[row]).ravel())
    return PAIRING.cuts(form, np.zeros(len(found), np.int64), 0, np.array(found))


@kernel
def _improve(graph: Network, sets: Mask, slack: Values) -> None:
    """Move cities into and out of each set, to lower its ``slack``: the capacity across its border."""
    first, target, capacity, n = graph.first, graph.target, graph.capacity, sets.shape[1]
    inside, change, free_from = np.empty(n, np.bool_), np.empty(n), np.empty(n, np.int64)
    for row in range(len(sets)):
        border = 0.0
        for city in range(n):
            inside[city], change[city] = sets[row, city], 0.0
            free_from[city] = 0 if first[city] < first[city + 1] else _MOVES
            for arc in range(first[city], first[city + 1]):
                crosses = sets[row, city] != sets[row, target[arc]]
                change[city] += -capacity[arc] if crosses else capacity[arc]
                border += capacity[arc] / 2 if crosses else 0.0
        slack[row] = border
        for move in range(_MOVES):
            best, least = -1, np.inf
            for city in range(n):
                if free_from[city] <= move and change[city] < least:
                    best, least = city, change[city]
            if best < 0:
                break
            border, inside[best] = border + least, not inside[best]
            change[best], free_from[best] = -least, move + _TABU
            for arc in range(first[best], first[best + 1]):
                change[target[arc]] += capacity[arc] * (2 if inside[target[arc]] == inside[best] else -2)
            if border < slack[row] - TOLERANCE:
                slack[row] = border
                for city in range(n):
                    sets[row, city] = inside[city]


def _restate(row: ModelRow, statement: Json) -> int:
    cars, n = len(row.cars), row.instance.num_cities
    for car, cities in enumerate(members_of(statement["set"], cars * n).reshape(-1, n)):
        row.add_drives(car, cities)
        row.add_rentals(car, cities, -1)
    return 0


PAIRING = Family(
    name="pairing",
    separators={Stage.AVERAGED: _separate},
    applies=lambda form: form.fee_split is None,
    needed=True,
    describe=_describe,
    rebuild=_rebuild,
    restate=_restate,
    crossing=(1, -1, 0),
)

"""The cuts of the formulation's root, in the variables of the compact model.

Each holds for every tour, the one-car tours included, so no side constraint or objective can make it wrong.
The exception is a precedence cut, which holds only within its case, and is never exported.
The costs only decide which cuts are found. docs/internals/proofs.md states the families.
"""

from collections.abc import Collection, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.instance import quota_of
from cars_mip.models.cuts.families import FAMILY_NAMES, describe, family_named, fixing_cuts
from cars_mip.models.cuts.restatement import ModelRow
from cars_mip.models.formulation import Formulation, cases
from cars_mip.models.parameters import CutParams
from cars_mip.models.pyomo.linear import Rule
from cars_mip.models.relaxation.start import root_relaxation
from cars_mip.runtime.tracker import Tracker


class RootCuts(NamedTuple):
    cuts: list[Rule]
    #: On the scaled cost of the case's tours.
    bound: float


def root_of(tracker: Tracker, car: int | None, params: CutParams) -> RootCuts:
    """Cut the LP of one case: the tours by ``car`` alone, or with several rentals."""
    form = Formulation(tracker.instance, car)
    root = root_relaxation(form, tracker, params)
    root.tighten(params.export)
    described = [describe(form, cut) for cut in (*fixing_cuts(form), *root.lp.cuts)]
    roads: set[tuple[int, int]] = set()
    if root.point is not None:
        tail, head = (end % form.cities for end in root.point.drives[:2])
        roads = set(zip(np.minimum(tail, head).tolist(), np.maximum(tail, head).tolist(), strict=True))
    cuts = [rule for cut in described if (rule := translate(tracker.instance, car, cut))]
    cuts += [
        _one_way(tracker.instance, car, *road)
        for road in sorted(roads)
        if not _may_be_all(tracker.instance, road)
    ]
    # The LP may have banned a tour that it has found.
    return RootCuts(cuts, 0 if root.best is None else min(root.best.bound, tracker.cutoff))


def all_cuts(instance: Instance, families: Collection[str] = FAMILY_NAMES) -> list[Rule]:
    """For one model that holds all the cases. Each rule is named after its family."""
    params = CutParams(without=frozenset(FAMILY_NAMES) - set(families))
    cuts = [cut for car in cases(instance) for cut in root_of(Tracker(instance), car, params).cuts]
    return [cut for cut in (*cuts, *_one_car_links(instance)) if cut.terms and cut.name in families]


def translate(instance: Instance, car: int | None, cut: dict[str, Any]) -> Rule | None:
    """A cut as a proof states it. ``None`` if its family says that the compact model does without it."""
    row, restate = ModelRow(instance, car), family_named(cut["kind"]).restate
    if restate is None or (least := restate(row, cut)) is None:
        return None
    if car is not None:
        # The left side is never negative, so the cut may ask for nothing of the other cases' tours.
        row.add_alone([car], -least)
        least = 0
    return _at_least(row, cut["kind"], least)


def _at_least(row: ModelRow, name: str, least: int) -> Rule:
    return Rule(name, {variable: value for variable, value in row.terms.items() if value}, least, None)


def _may_be_all(instance: Instance, road: tuple[int, int]) -> bool:
    """Whether a tour can consist of this road, there and back."""
    if (quota := quota_of(instance)) is None:
        return instance.num_cities == 2
    return instance.base in road and quota.collected(road) >= quota.least


def _one_way(instance: Instance, car: int | None, i: int, j: int) -> Rule:
    """No road is driven there and back. Without directions, the formulation has this in a column's bound."""
    row = ModelRow(instance)
    for k in range(instance.num_cars) if car is None else [car]:
        row.add("drive", [(k, i, j), (k, j, i)], -1)
    return _at_least(row, "reach", -1)


def _one_car_links(instance: Instance) -> Iterator[Rule]:
    """A car that drives the whole tour passes through every city on it. Else the LP evades the fees."""
    for car, city in product(cases(instance), range(instance.num_cities)):
        if car is not None and city != instance.base:
            row = ModelRow(instance)
            row.add_passing(car, city, 1)
            row.add_skips([city], 1)
            row.add_alone([car], -1)
            yield _at_least(row, "reach", 0)

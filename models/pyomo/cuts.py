"""The cuts of the formulation's root, in the variables of the Pyomo model.

Each holds for every tour, the one-car tours included, so no side constraint or objective can make it wrong.
The exception is a precedence cut, which holds only within its case, and is never exported.
The costs only decide which cuts are found. docs/internals/proofs.md states the families.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from cars_mip.instances import Instance
from cars_mip.instances.derived import without_rules
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.rules.side_rows import VARIABLES
from cars_mip.models.columns.formulation import Formulation, cases
from cars_mip.models.columns.point import TOLERANCE
from cars_mip.models.cuts.families import FAMILY_NAMES, describe, family_named, fixing_cuts
from cars_mip.models.cuts.restatement import ModelRow
from cars_mip.models.lp.loop import Relaxation
from cars_mip.models.lp.start import root_relaxation
from cars_mip.models.lp.warm import warm_up
from cars_mip.models.parameters import CutParams
from cars_mip.models.pyomo.linear import Rule
from cars_mip.models.pyomo.round_trip import reopened, round_trip
from cars_mip.runtime.compiling import compiling
from cars_mip.runtime.tracker import Tracker


class RootCuts(NamedTuple):
    cuts: list[Rule]
    #: On the scaled cost of the case's tours.
    bound: float


def root_of(tracker: Tracker, car: int | None, params: CutParams) -> RootCuts:
    """Cut the LP of one case: the tours by ``car`` alone, or with several rentals."""
    root = _cut_root(tracker, car, params)
    # The LP may have banned a tour that it has found.
    bound = 0 if root.best is None else min(root.best.bound, tracker.cutoff)
    return RootCuts(_cuts_of_case(tracker.instance, root), bound)


def all_cuts(instance: Instance, families: Collection[str] = FAMILY_NAMES) -> list[Rule]:
    """Solve the root LPs, and return their cuts of these families."""
    compiling(warm_up)
    params = CutParams(without=frozenset(FAMILY_NAMES) - set(families))
    # A precedence cut would hold only within its case.
    closed = round_trip(without_rules(instance, Precedences))
    roots = [_cut_root(Tracker(closed), car, params) for car in cases(closed)]
    cuts = (reopened(instance, cut) for cut in model_cuts(closed, roots, families))
    return [cut for cut in cuts if cut.terms]


def model_cuts(instance: Instance, roots: Iterable[Relaxation], families: Collection[str]) -> list[Rule]:
    """The roots' cuts, each named after its family, for the model of this instance.

    It may have fewer roads and rentals than the roots' instance.
    """
    present = (root for root in roots if root.form.car in cases(instance))
    cuts = [cut for root in present for cut in _cuts_of_case(instance, root)]
    return [cut for cut in (*cuts, *_one_car_links(instance)) if cut.terms and cut.name in families]


def add_root_cuts(model: pyo.ConcreteModel, cuts: list[Rule]) -> None:
    variables = {name: model.component(name) for name in VARIABLES}
    model.root_cuts = pyo.ConstraintList()
    for cut in cuts:
        terms = [variables[name][index] for name, index in cut.terms]
        total = LinearExpression(linear_coefs=list(cut.terms.values()), linear_vars=terms)
        model.root_cuts.add(total >= cut.lower)
    names = dict(enumerate((cut.name for cut in cuts), start=1))
    model.root_cut_family = pyo.Param(pyo.RangeSet(len(cuts)), initialize=names, within=pyo.Any)


def _cut_root(tracker: Tracker, car: int | None, params: CutParams) -> Relaxation:
    root = root_relaxation(Formulation(tracker.instance, car), tracker, params)
    root.tighten(params.export)
    return root


def _cuts_of_case(instance: Instance, root: Relaxation) -> list[Rule]:
    form = root.form
    statements = (describe(form, cut) for cut in (*fixing_cuts(form), *root.lp.cuts))
    cuts = [rule for statement in statements if (rule := translate(instance, form.car, statement))]
    # A pruned LP has no point, but still the values of its last solve.
    driven = root.lp.columns[(root.lp.columns < form.layout.rentals) & (root.lp.x > TOLERANCE)]
    _, tail, head = form.ends(driven)
    roads = np.unique(np.sort(np.column_stack((tail, head)) % form.cities), axis=0).tolist()
    return cuts + [_one_way(instance, form.car, i, j) for i, j in roads if not _may_be_all(instance, (i, j))]


def translate(instance: Instance, car: int | None, cut: dict[str, Any]) -> Rule | None:
    """A cut as a proof states it. ``None`` if its family says that the Pyomo model does without it."""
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
    if (quota := instance.rules.get(Quota)) is None:
        return instance.num_cities == 2
    return instance.base in road and quota.collected(road) >= quota.least


def _one_way(instance: Instance, car: int | None, i: int, j: int) -> Rule:
    """No road is driven there and back. Without directions, the formulation has this in a column's bound."""
    row = ModelRow(instance)
    cars = range(instance.num_cars) if car is None else [car]
    for k in cars:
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

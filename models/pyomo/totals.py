"""Running totals along the tour, such as days or kilometres, as flows on its legs."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from cars_mip.instances import InputError, Instance, Solution
from cars_mip.instances.validation.alignment import aligned
from cars_mip.instances.validation.arrays import cost_matrix, error_at, listed, widened
from cars_mip.models.arrays import Values
from cars_mip.models.pyomo.exact import Number, exact
from cars_mip.models.pyomo.origin import Part, change_to, origin_of, parts_of

#: One of a flow's variables: ``("carried", (i, j))`` or ``("ended", v)``.
Entry = tuple[str, Any]

#: The attribute that marks a flow's block, and holds its ``_Built``.
_BUILT = "_cars_mip_flow"
#: Bounds that are sums of floats are widened by this share.
_MARGIN = 1e-9


class _Built(NamedTuple):
    """What ``running_total`` put into a flow's block. The user may add to the block, or change it."""

    #: As [car, from, to].
    amounts: Values
    parts: dict[str, Part]


def running_total(model: Any, per_leg: Any) -> Any:
    instance = origin_of(model).instance
    amounts, base = _checked(per_leg, instance), instance.base
    block = pyo.Block(concrete=True)
    with PauseGC():
        added: dict[int, list[Any]] = {city: [] for city in model.cities}
        for (car, i, j), drive in model.drive.items():
            if amounts[car, i, j]:
                added[j].append(_plain(amounts[car, i, j]) * drive)
        for part, name in (("from_base", "at"), ("from_rent", "in_rental")):
            block.add_component(part, flow := pyo.Block(concrete=True))
            arrived = _add_flow(flow, model, instance, amounts, added, per_rental=name == "in_rental")
            setattr(flow, _BUILT, _Built(amounts, parts_of(flow)))
            values = arrived | ({base: 0} if name == "at" else {})
            block.add_component(name, pyo.Expression(range(instance.num_cities), initialize=values))
    return block


def _add_flow(
    flow: Any, model: Any, instance: Instance, amounts: Values, added: dict[int, list[Any]], per_rental: bool
) -> dict[int, Any]:
    """``carried[i, j]`` is the total on leaving i, if the tour goes on to j. Return the totals on arrival."""
    n, base = instance.num_cities, instance.base
    least, most = _limits(instance, amounts)
    arcs = [(i, j) for i, j in model.arcs if i != base]
    flow.carried = pyo.Var(arcs, domain=pyo.NonNegativeReals)
    entering, leaving = ({city: list[Any]() for city in range(n)} for _ in range(2))
    for (i, j), carried in flow.carried.items():
        leaving[i].append(carried)
        entering[j].append(carried)
    arrived = {city: pyo.quicksum(entering[city] + added[city]) for city in range(n)}
    # Each rule is given as a table, since Pyomo cannot pickle a local function.
    flow.needs_leg = pyo.Constraint(
        arcs, rule={arc: flow.carried[arc] <= _plain(most[arc]) * model.leg[arc] for arc in arcs}
    )
    inner = [city for city in range(n) if city not in (base, instance.end) and leaving[city]]
    if not per_rental:
        far = {(i, j): flow.carried[i, j] >= _plain(least[i]) * model.leg[i, j] for i, j in arcs if least[i]}
        flow.shortest_way = pyo.Constraint(list(far), rule=far)
        flow.passed_on = pyo.Constraint(
            inner, rule={v: pyo.quicksum(leaving[v]) == arrived[v] for v in inner}
        )
        return arrived
    top = _plain(most.max(initial=0) + amounts.max())
    drops = {v: pyo.quicksum(model.drop[:, v]) for v in inner}
    flow.ended = pyo.Var(range(n), domain=pyo.NonNegativeReals)
    flow.passed_on = pyo.Constraint(
        range(n), rule={v: pyo.quicksum(leaving[v]) + flow.ended[v] == arrived[v] for v in range(n)}
    )
    flow.ends_at_drop = pyo.Constraint(inner, rule={v: flow.ended[v] <= top * drops[v] for v in inner})
    flow.starts_at_rent = pyo.Constraint(
        inner, rule={v: pyo.quicksum(leaving[v]) <= top * (1 - drops[v]) for v in inner}
    )
    return arrived


def _limits(instance: Instance, amounts: Values) -> tuple[Values, Values]:
    """The least total on reaching each city, and as [i, j] the most on leaving i for j."""
    n, base = instance.num_cities, instance.base
    shortest = amounts.min(axis=0, where=instance.road_open, initial=np.inf)
    least = np.where(np.arange(n) == base, 0.0, np.inf)
    while ((nearer := np.minimum(least, (least[:, None] + shortest).min(axis=0))) < least).any():
        least = nearer
    # Before the leg, the tour has left neither of its cities, and has entered neither j nor the base.
    out_of, into = amounts.max(axis=(0, 2)), amounts.max(axis=(0, 1))
    out_of_inner, into_inner = (np.where(np.arange(n) == base, 0, largest) for largest in (out_of, into))
    most = np.minimum(out_of.sum() - out_of[:, None] - out_of_inner, into_inner.sum() - into_inner).clip(0)
    least = np.where(np.isfinite(least), least, 0)
    if (amounts % 1).any() or out_of.sum() + into.sum() > 2**53:
        return least * (1 - _MARGIN), most + _MARGIN * out_of.sum()
    return least, most


def _plain(value: float) -> int | float:
    return int(value) if value == int(value) else float(value)


def _checked(per_leg: Any, instance: Instance) -> Values:
    """As [car, from, to], with 0 on closed roads."""
    cars, n = instance.num_cars, instance.num_cities
    given = listed(per_leg, ("per_leg",), "rows, or of matrices (one for each car)")
    by_car = _is_nested(given, depth=3)
    if by_car and len(given) != cars:
        raise InputError(f"per_leg must be {n} x {n} or {cars} x {n} x {n}, but has {len(given)} matrices")
    amounts = np.zeros((cars, n, n))
    matrices = given if by_car else [per_leg] * cars
    for car, matrix in enumerate(matrices):
        place, stated = ("per_leg", car) if by_car else ("per_leg",), np.ones((n, n), bool)
        matrix = aligned(matrix, place, instance.city_names)
        if isinstance(matrix, np.ndarray) and matrix.dtype == bool:
            matrix = matrix.astype(np.int64)
        values = np.where(stated, widened(cost_matrix(matrix, place, stated)), np.nan)
        wrong = instance.road_open[car] & ~(stated & (values >= 0) & (values < 1e15))
        if wrong.any():
            i, j = np.argwhere(wrong)[0].tolist()
            raise error_at((*place, i, j), f"must be a number from 0 to 1e15, not {values[i, j]:g}")
        amounts[car] = np.where(instance.road_open[car], values, 0)
    # The limits must hold for the amounts as solve reads them, and a widened float32 is read as its decimal.
    distinct, places = np.unique(amounts, return_inverse=True)
    return np.array([float(exact(it)) for it in distinct.tolist()])[places].reshape(amounts.shape)


def _is_nested(value: Any, depth: int) -> bool:
    """Whether its first entry lies so many lists deep. ``np.ndim`` would fail on a ragged list."""
    if isinstance(value, list | tuple):
        return depth == 1 or (len(value) > 0 and _is_nested(value[0], depth - 1))
    return np.ndim(value) >= depth


def is_flow(block: Any) -> bool:
    """Whether the block holds one of a running total's two flows."""
    return hasattr(block, _BUILT)


def built(flow: Any) -> _Built:
    record: _Built = getattr(flow, _BUILT)
    return record


def restarts(flow: Any) -> bool:
    """Whether the flow starts at 0 with each rental."""
    return "ended" in built(flow).parts


def total_values(model: Any, solution: Solution | None) -> Iterator[tuple[Any, Number | None]]:
    """The variables of all the model's running totals, with their values in a tour."""
    for flow in filter(is_flow, model.block_data_objects()):
        values = {} if solution is None else flow_values(flow, solution)
        for entry, variable in flow_variables(flow):
            yield variable, None if solution is None else values.get(entry, 0)


def flow_variables(flow: Any) -> Iterator[tuple[Entry, Any]]:
    """Those that ``running_total`` made, unless the user has deleted them."""
    for name, part in built(flow).parts.items():
        if part.component.ctype is pyo.Var and flow.component(name) is part.component:
            yield from (((name, index), variable) for index, variable in part.component.items())


def flow_values(flow: Any, solution: Solution) -> dict[Entry, Number]:
    """A variable that is missing is 0."""
    values: dict[Entry, Number] = {}
    total: Number = 0
    for rental in solution.rentals:
        total = 0 if restarts(flow) else total
        for leg in pairwise(rental.route):
            values["carried", leg] = total
            total += exact(float(built(flow).amounts[rental.car, *leg]))
        values["ended", rental.dropped_at] = total
    return values


def is_as_built(flow: Any) -> bool:
    """Whether the user has left its constraints alone, and has neither fixed nor bounded its variables."""
    if any(change_to(flow, name, part) for name, part in built(flow).parts.items()):
        return False
    return not any(
        it.fixed or it.domain is not pyo.NonNegativeReals or not (it._lb is it._ub is None)
        for _, it in flow_variables(flow)
    )

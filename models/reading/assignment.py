"""Load a solution into a model that a user has extended."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import pyomo.environ as pyo
from pyomo.core.staleflag import StaleFlagManager

from cars_mip.instances import Solution
from cars_mip.models.pyomo.calendar import calendar_values
from cars_mip.models.pyomo.exact import Number
from cars_mip.models.pyomo.origin import origin_of
from cars_mip.models.pyomo.totals import total_values
from cars_mip.models.pyomo.values import values_of
from cars_mip.models.reading.additions import Reading
from cars_mip.runtime.units import plain

#: Variables with their values; ``None`` clears one.
Assignment = Iterable[tuple[Any, float | None]]


def assignment(
    model: pyo.ConcreteModel, reading: Reading | None, solution: Solution | None, new_values: Sequence[Number]
) -> Iterator[tuple[Any, float | None]]:
    """Every variable of a solved model. Without a solution, none keeps a value from an earlier one."""
    origin = origin_of(model)
    values = None if solution is None else values_of(origin.instance, solution)
    for key, variable in origin.variables():
        yield variable, None if values is None else int(values.get(key, 0))
    own = [] if reading is None else reading.new
    for place, new in enumerate(own):
        yield new.variable, None if values is None else plain(new.zero + new_values[place])
    assigned = {id(new.variable) for new in own}
    times = {} if solution is None else calendar_values(origin.instance, solution)
    timed = ((it, None if solution is None else times.get(key, 0)) for key, it in origin.timed_variables())
    for variable, value in chain(timed, total_values(model, solution)):
        if id(variable) not in assigned:
            yield variable, None if value is None else plain(value)


def load(values: Assignment) -> None:
    """As a Pyomo solver does: fixed variables stay, and all that get no value become stale."""
    StaleFlagManager.mark_all_as_stale()
    for variable, value in values:
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)

"""The sums that several constraints of the model share."""

from collections import defaultdict
from operator import itemgetter
from typing import Any

import pyomo.environ as pyo


class Sums:
    """The sums of a variable over the indices that ``pattern`` marks with a dash.

    ``Sums(drive, "ki-")[k, i]`` is the sum of ``drive[k, i, j]`` over all j for which that exists.
    """

    def __init__(self, variables: pyo.Var, pattern: str) -> None:
        kept = itemgetter(*(place for place, letter in enumerate(pattern) if letter != "-"))
        self._terms: defaultdict[Any, list[Any]] = defaultdict(list)
        for index, variable in variables.items():
            self._terms[kept(index)].append(variable)

    def __getitem__(self, index: Any) -> Any:
        return pyo.quicksum(self._terms[index])


def all_cars(variables: pyo.Var, city: int) -> Any:
    return pyo.quicksum(variables[car, city] for car in variables.model().cars)


def arrivals(model: pyo.ConcreteModel, city: int) -> Any:
    """How often the traveller comes to an inner city: where he switches, two cars share one visit."""
    return all_cars(model.visit, city) - all_cars(model.rent, city)


def skipped(model: pyo.ConcreteModel, city: int) -> Any:
    """Only while the model is built: later, a ``skip`` may be the user's own."""
    return model.skip[city] if hasattr(model, "skip") else 0

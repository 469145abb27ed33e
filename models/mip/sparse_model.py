"""The formulation as a Pyomo model over some of its columns, to which cuts are added."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from cars_mip.models.arrays import Indices
from cars_mip.models.cuts.rows import rows_of
from cars_mip.models.cuts.table import Cut
from cars_mip.models.formulation import DRIVE, RENTAL, SKIP, STOP, UNUSED, Formulation


class SparseModel:
    """``model`` is the ConcreteModel, and ``variables[p]`` its variable for ``columns[p]``."""

    def __init__(self, form: Formulation, columns: Indices, cuts: list[Cut]) -> None:
        self.form = form
        self.columns = np.unique(columns)
        self.model = pyo.ConcreteModel("CaRS")
        self.variables = self._add_variables()
        cost = form.cost(self.columns)
        self.model.cost = pyo.Objective(expr=self._sum(np.arange(len(cost)), cost))
        self._add_fixed_rows()
        self.model.cuts = pyo.ConstraintList()
        self.add_cuts(cuts)

    def _add_variables(self) -> list[Any]:
        kinds, tail, head = self.form.ends(self.columns)
        (car, city), (next_car, next_city) = (np.divmod(end, self.form.cities) for end in (tail, head))
        variables = []
        for kind, name, index in (
            (DRIVE, "drive", (car, city, next_city)),
            (RENTAL, "rental", (car, city, next_city)),
            (STOP, "stop", (car, next_car, city)),
            (UNUSED, "unused", (car,)),
            (SKIP, "skip", (city,)),
        ):
            mine = kinds == kind
            keys = list(zip(*(part[mine].tolist() for part in index), strict=True))
            family = pyo.Var(keys, domain=pyo.Binary)
            self.model.add_component(name, family)
            variables += [family[key] for key in keys]
        return variables

    def _add_fixed_rows(self) -> None:
        form = self.form
        row, place, value = form.entries(self.columns)
        order = np.argsort(row, kind="stable")
        start = np.searchsorted(row[order], np.arange(form.rows.end + 1))
        for name, first, end in zip(form.rows._fields, form.rows, form.rows[1:], strict=False):
            family = pyo.Constraint(range(end - first))
            self.model.add_component(name, family)
            for number in range(first, end):
                entries = order[start[number] : start[number + 1]]
                if len(entries):
                    family[number - first] = self._sum(place[entries], value[entries]) == int(
                        form.rhs[number]
                    )

    def add_cuts(self, cuts: list[Cut]) -> None:
        (row, place, value), rhs = rows_of(self.form, cuts, self.columns)
        start = np.searchsorted(row, np.arange(len(cuts) + 1)).tolist()
        for first, end, least in zip(start, start[1:], rhs.tolist(), strict=False):
            if first < end or least > 0:
                entries = (place[first:end], value[first:end]) if first < end else np.zeros((2, 1), np.int64)
                self.model.cuts.add(self._sum(*entries) >= least)

    def set_start(self, ones: Indices) -> None:
        for variable, value in zip(self.variables, np.isin(self.columns, ones).tolist(), strict=True):
            variable.set_value(int(value), skip_validation=True)

    def _sum(self, places: Indices, coefficients: np.ndarray[Any, Any]) -> Any:
        variables = [self.variables[place] for place in places.tolist()]
        return LinearExpression(constant=0, linear_coefs=coefficients.tolist(), linear_vars=variables)

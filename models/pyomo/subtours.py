"""The subtour constraints: the single-commodity flow of Gavish and Graves.

The traveller sets out with a unit of flow for each city that he visits, and leaves one in each. Flow moves
only on his legs, so a cycle that avoids the base would get none.
"""

from typing import Any

import pyomo.environ as pyo

from cars_mip.instances import Instance
from cars_mip.models.pyomo.sums import Sums, arrivals, skipped


def add_subtour_elimination(model: pyo.ConcreteModel, instance: Instance) -> None:
    n, base = instance.num_cities, instance.base
    model.outward_arcs = pyo.Set(dimen=2, initialize=[(i, j) for i, j in model.arcs if j != base])
    model.flow = pyo.Var(model.outward_arcs, domain=pyo.NonNegativeReals)
    leaving, entering = Sums(model.flow, "i-"), Sums(model.flow, "-j")

    def flow_needs_leg(m: pyo.ConcreteModel, i: int, j: int) -> Any:
        return m.flow[i, j] <= (n - 1 if i == base else n - 2) * m.leg[i, j]

    def flow_delivered(m: pyo.ConcreteModel, v: int) -> Any:
        return entering[v] - leaving[v] == arrivals(m, v)

    model.flow_needs_leg = pyo.Constraint(model.outward_arcs, rule=flow_needs_leg)
    model.flow_delivered = pyo.Constraint(model.inner_cities, rule=flow_delivered)

    legs = n - pyo.quicksum(skipped(model, v) for v in model.inner_cities)
    model.position = pyo.Expression(model.cities, rule=lambda m, v: 0 if v == base else legs - entering[v])

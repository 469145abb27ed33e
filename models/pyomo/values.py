"""A solution as the values of the model's variables."""

from itertools import pairwise

import pyomo.environ as pyo

from cars_mip.instances import InputError, Instance, Solution, evaluate
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.rules.side_rows import ones_of
from cars_mip.models.pyomo.calendar import calendar_values
from cars_mip.models.pyomo.exact import exact
from cars_mip.models.pyomo.linear import Terms, nearly_whole
from cars_mip.models.pyomo.origin import origin_of
from cars_mip.models.pyomo.quota import carries
from cars_mip.models.pyomo.totals import total_values
from cars_mip.runtime.units import plain


def values_of(instance: Instance, solution: Solution) -> Terms:
    """The model's own variables that are not 0. A tour leaves no choice in any of them."""
    values: Terms = dict.fromkeys(ones_of(solution, instance.num_cities), 1)
    if (quota := instance.rules.get(Quota)) is not None:
        values |= {("carry", (place,)): value for place, value in enumerate(carries(quota, solution.tour))}
    for driven, leg in enumerate(pairwise(solution.tour), start=1):
        values["flow", leg] = len(solution.tour) - driven
    for rental in solution.rentals:
        values |= {("tag", leg): rental.rented_at + 1 for leg in pairwise(rental.route)}
        values |= {("kept_tag", (city,)): rental.rented_at + 1 for city in rental.route[1:-1]}
    return values


def warm_start(model: pyo.ConcreteModel, solution: Solution) -> None:
    origin = origin_of(model)
    if not isinstance(solution, Solution):
        raise InputError(
            f"warm_start takes a Solution, such as result.solution, not {type(solution).__name__}"
        )
    if violations := evaluate(origin.instance, solution).violations:
        raise InputError(f"the start solution is infeasible: {violations[0]}")
    values = values_of(origin.instance, solution)
    wanted = [(variable, values.get(key, 0)) for key, variable in origin.variables()]
    for variable, value in wanted:
        if variable.fixed and (variable.value is None or nearly_whole(exact(variable.value)) != value):
            raise InputError(
                f"the start solution has {variable.name} = {value}, but it is fixed to {variable.value}"
            )
    times = calendar_values(origin.instance, solution)
    wanted += [
        (variable, times.get(key, 0)) for key, variable in origin.timed_variables() if not variable.fixed
    ]
    for variable, amount in (*wanted, *total_values(model, solution)):
        variable.set_value(plain(amount or 0), skip_validation=True)

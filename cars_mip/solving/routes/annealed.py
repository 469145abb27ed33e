"""A model of the general route, as the annealer takes it."""

import math

from cars_mip.heuristics.annealer.rows import Helper, Limit, MoreRules, RunningTotal, can_judge
from cars_mip.instances.rules.side_rows import Variable
from cars_mip.models.pyomo.exact import Number
from cars_mip.models.pyomo.linear import Linear, Terms
from cars_mip.models.pyomo.totals import built, restarts
from cars_mip.models.reading.additions import Reading
from cars_mip.models.solvers.general.ranges import Ranges, halves


def more_rules(reading: Reading, ranges: Ranges) -> MoreRules:
    """Each new variable becomes a helper, which counts from the bound that the objective prefers.

    The annealer works out running totals itself. Rules on a variable without any bound are left to the
    completion.
    """
    rest, unit = reading.repricing.rest, reading.repricing.unit
    # Its tolerance is absolute, as HiGHS's is.
    units = ranges.units
    origins: dict[Variable, tuple[Number, int]] = {}
    helpers, (totals, renamed) = {}, _running_totals(reading)
    for key in (key for key in reading.new_columns if key not in renamed):
        lower, upper, integer = ranges.column(key)
        if upper is not None and (lower is None or rest.get(key, 0) < 0):
            origins[key] = upper, -1
        elif lower is not None:
            origins[key] = lower, 1
        if key in origins:
            room = math.inf if lower is None or upper is None else (upper - lower) / units.get(key, 1)
            helpers[key] = Helper(float(room), integer)

    def from_origins(terms: Terms) -> tuple[dict[Variable, float], Number]:
        """The terms on the helpers, and what they add up to while all helpers are 0."""
        own = terms.keys() & origins.keys()
        floats = {key: float(value) for key, value in terms.items()}
        floats |= {key: floats[key] * origins[key][1] * float(units.get(key, 1)) for key in own}
        for key in terms.keys() & renamed.keys():
            name, size = renamed[key]
            floats[name] = size * floats.pop(key)
        return floats, sum(terms[key] * origins[key][0] for key in own)

    def is_known(key: Variable) -> bool:
        return key in origins or key in renamed or can_judge(key)

    limits = []
    for rule in reading.general_rules:
        if rule.defining:
            continue
        for name, terms, most in halves(rule):
            if all(map(is_known, terms)):
                floats, constant = from_origins(
                    ranges.without_zeros(terms) | {key: terms[key] for key in terms.keys() & renamed.keys()}
                )
                # The members of a component with helpers are too many for a weight each.
                group = name.partition("[")[0] if terms.keys() & origins.keys() else name
                limits.append(Limit(group, floats, float(most - constant)))
    costs: Terms = {key: value / unit for key, value in rest.items() if is_known(key)}
    floats, constant = from_origins(costs)
    least = ranges.least(Linear(costs, -constant))
    return MoreRules(limits, helpers, floats, -math.inf if least is None else float(least), totals)


def _running_totals(reading: Reading) -> tuple[list[RunningTotal], dict[Variable, tuple[Variable, float]]]:
    """The totals, each in units of its largest amount. Also each variable's new name, and that unit."""
    totals, renamed = [], dict[Variable, tuple[Variable, float]]()
    for number, (flow, keys) in enumerate(reading.flows):
        size = float(built(flow).amounts.max()) or 1.0
        totals.append(RunningTotal(built(flow).amounts / size, restarts(flow)))
        for (name, index), key in keys.items():
            renamed[key] = ("total", (number, *(index if name == "carried" else (index, index)))), size
    return totals, renamed

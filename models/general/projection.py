"""What the rules on new variables imply for the tour alone, once those variables are at their bounds."""

import math
from collections.abc import Iterator
from fractions import Fraction

from cars_mip.instances.side_rows import VARIABLES, SideRow, Variable
from cars_mip.models.compact.exact import Number, exact
from cars_mip.models.compact.linear import NEW, Linear, Rule, Terms
from cars_mip.models.compact.reading import Reading, whole_rows
from cars_mip.models.general.program import Column

#: Enough for a limit to reach the tour through a few definitions, such as ``legs <= longest <= 9``.
_ROUNDS = 3


def column_of(reading: Reading, variable: Variable) -> Column:
    name, index = variable
    if name == NEW:
        return Column(*reading.new[index[0]][1:])
    if name in VARIABLES:
        return Column(0, 1, True)
    return Column(0, reading.instance.num_cities, name == "carry")


class Ranges:
    """Exact bounds on the variables, tightened by the rules. ``None`` is no bound."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._ends: dict[Variable, list[Number | None]] = {
            (NEW, (place,)): [None if math.isinf(end) else exact(end) for end in (new.lower, new.upper)]
            for place, new in enumerate(reading.new)
        }
        self._halves = [
            half
            for rule in reading.rules
            if any(key[0] == NEW for key in rule.terms)
            for half in _halves(rule)
        ]
        for _ in range(_ROUNDS):
            if not any([self._tighten(terms, most) for _, terms, most in self._halves]):  # noqa: C419
                break

    def least(self, form: Linear) -> Number | None:
        total, unbounded = self._least(form.terms)
        return None if unbounded else form.constant + total

    def implied_rows(self) -> Iterator[SideRow]:
        """Those that say something: every solution of the model obeys them."""
        for name, terms, most in self._halves:
            on_the_tour = {key: value for key, value in terms.items() if key[0] in VARIABLES}
            least = self.least(Linear({key: value for key, value in terms.items() if key not in on_the_tour}))
            if least is not None and sum(value for value in on_the_tour.values() if value > 0) > most - least:
                yield from whole_rows(Rule(name, on_the_tour, None, most - least))

    def _least(self, terms: Terms) -> tuple[Number, list[Variable]]:
        """The least sum of the terms that have a least value, and the variables of the others."""
        total: Number = 0
        unbounded = []
        for variable, value in terms.items():
            if variable[0] != NEW:
                total += value * int(column_of(self._reading, variable).upper) if value < 0 else 0
            elif (end := self._ends[variable][value < 0]) is None:
                unbounded.append(variable)
            else:
                total += value * end
        return total, unbounded

    def _tighten(self, terms: Terms, most: Number) -> bool:
        total, unbounded = self._least(terms)
        tightened = False
        for variable in () if len(unbounded) > 1 else unbounded or [key for key in terms if key[0] == NEW]:
            value, ends = terms[variable], self._ends[variable]
            limit: Number = Fraction(most - total) / value + (ends[value < 0] or 0)
            if column_of(self._reading, variable).integer:
                limit = math.floor(limit) if value > 0 else math.ceil(limit)
            if (known := ends[value > 0]) is None or (limit - known) * value < 0:
                ends[value > 0], tightened = limit, True
        return tightened


def _halves(rule: Rule) -> Iterator[tuple[str, Terms, Number]]:
    """The rule as terms that add up to at most a limit."""
    if rule.upper is not None:
        yield rule.name, rule.terms, rule.upper
    if rule.lower is not None:
        yield rule.name, {variable: -value for variable, value in rule.terms.items()}, -rule.lower

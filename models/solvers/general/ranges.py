"""Exact bounds on a model's variables, and what follows from them: smaller big Ms, and rules on the tour."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import takewhile

import numpy as np

from cars_mip.instances.rules.side_rows import VARIABLES, SideRow, Variable
from cars_mip.models.pyomo.exact import Number, common_step, exact, magnitude, simplified
from cars_mip.models.pyomo.linear import NEW, Column, Linear, Rule, Terms, shown
from cars_mip.models.pyomo.totals import built
from cars_mip.models.reading.additions import Reading, whole_rows
from cars_mip.models.solvers.general.scaling import column_units, grids, operand_sizes

#: Enough for a limit to reach the tour through a few definitions, such as ``legs <= longest <= 9``.
_ROUNDS = 3
#: A rule is searched for a big M if its largest coefficient is this many times its smallest.
_BIG_M = 1000
_FEW_TERMS = 30
#: Where a variable's index has the city of departure, and the city of arrival. Among the variables of one
#: name that share such a city, at most one is 1 in a tour.
_CITY_PLACES = {"drive": (1, 2), "rental": (1, 2), "rent": (1, 1), "drop": (1, 1), "switch": (2, 2)}


class Ranges:
    """``column`` gives a variable's propagated bounds. Within those, ``rules`` is equivalent to the model."""

    def __init__(self, reading: Reading, go_on: Callable[[], object] = lambda: True) -> None:
        """Once ``go_on`` returns false, nothing more is derived. What has been derived still holds."""
        self._reading, self._go_on = reading, go_on
        self._new: dict[Variable, Column] = dict(reading.new_columns)
        self._halves = [half for rule in reading.rules if _has_new(rule) for half in halves(rule)]
        for _ in range(_ROUNDS):
            narrowed = [self._propagate(terms, most) for _, terms, most in self._halves_until_stop()]
            if not any(narrowed):
                break

    def _halves_until_stop(self) -> Iterator[tuple[str, Terms, Number]]:
        return takewhile(lambda _: self._go_on(), self._halves)

    def column(self, variable: Variable) -> Column:
        if variable[0] == NEW:
            return self._new[variable]
        if variable[0] in VARIABLES:
            return Column(0, 1, True)
        return Column(0, self._reading.instance.num_cities, variable[0] == "carry")

    def without_zeros(self, terms: Terms) -> Terms:
        """Without the new variables that can only be 0. Having no unit, they would distort a row."""
        return {key: it for key, it in terms.items() if key[0] != NEW or self._new[key][:2] != (0, 0)}

    @cached_property
    def rules(self) -> list[Rule]:
        """The model's rules, each big M cut down to what the bounds need."""
        return [row for rule in self._reading.rules for row in self.restated(rule)]

    def restated(self, stated: Rule) -> list[Rule]:
        rule = replace(stated, terms=self.without_zeros(stated.terms))
        sizes = set(map(magnitude, rule.terms.values()))
        if not sizes or not (max(sizes) > _BIG_M * min(sizes) or _is_variable_bound(rule)):
            return [rule]
        return [
            replace(row, defining=rule.defining) for half in halves(rule) for row in self._tightened(*half)
        ]

    def derived(self) -> list[Rule]:
        """All that is claimed here: the bounds after propagation, and the restated rules."""
        bounds = [
            Rule(f"the range of {shown(new.variable)}", {key: 1}, column.lower, column.upper)
            for (key, column), new in zip(self._new.items(), self._reading.new, strict=True)
            if column != new.column
        ]
        return bounds + self.rules

    @cached_property
    def units(self) -> Terms:
        """What HiGHS counts a new variable in, where that is not 1."""
        return column_units(self._new, self.rules)

    @cached_property
    def sizes(self) -> dict[Variable, float]:
        """For each new variable, the size of the numbers from which an LP computes it."""
        return operand_sizes(self._new, [rule for rule in self.rules if _has_new(rule)], _ROUNDS)

    def grid_of(self, variable: Variable) -> Number | None:
        """A number of which the variable's best value for any tour is a multiple, if one is known."""
        return self._grids.get(variable) if variable[0] == NEW and not self._new[variable].integer else 1

    @cached_property
    def _grids(self) -> Terms:
        # A running total is a multiple of its amounts' step, so to the other variables it is like an integer.
        reading, steps = self._reading, Terms()
        for flow, keys in reading.flows:
            amounts = set(map(exact, np.unique(built(flow).amounts).tolist()))
            steps |= dict.fromkeys(keys.values(), simplified(common_step(amounts)) or 1)
        rules = [
            replace(rule, terms={key: value * steps.get(key, 1) for key, value in rule.terms.items()})
            for rule in reading.rules
            if not rule.defining and _has_new(rule)
        ]
        return steps | grids({key: it for key, it in reading.new_columns.items() if key not in steps}, rules)

    def least(self, linear: Linear) -> Number | None:
        """``None`` if it has no lower bound."""
        total, unbounded = self._least(linear.terms)
        return None if unbounded else linear.constant + total

    def implied_rows(self) -> Iterator[SideRow]:
        """Rows on the tour alone that every solution of the model obeys, and that are not trivial."""
        for name, terms, most in self._halves_until_stop():
            on_the_tour = {key: value for key, value in terms.items() if key[0] in VARIABLES}
            least = self.least(Linear({key: value for key, value in terms.items() if key not in on_the_tour}))
            if least is not None and sum(value for value in on_the_tour.values() if value > 0) > most - least:
                yield from whole_rows(Rule(name, on_the_tour, None, most - least))

    def _least(self, terms: Terms) -> tuple[Number, list[Variable]]:
        """The least sum of the terms that have a least value, and the variables of the others."""
        total: Number = 0
        unbounded = []
        for variable, value in terms.items():
            if (end := self.column(variable).end(upper=value < 0)) is None:
                unbounded.append(variable)
            elif end:
                total += value * end
        return total, unbounded

    def _propagate(self, terms: Terms, most: Number) -> bool:
        """Narrow the bounds of the new variables by ``terms <= most``. Return whether any has changed."""
        total, unbounded = self._least(terms)
        if len(unbounded) > 1:
            return False
        # If one term has no least value, only its own variable can be bounded.
        candidates = unbounded or [key for key in terms if key[0] == NEW]
        narrowed = False
        for variable in candidates:
            value, column = terms[variable], self._new[variable]
            limit = _quotient(most - total, value) + (column.end(upper=value < 0) or 0)
            if column.integer:
                limit = math.floor(limit) if value > 0 else math.ceil(limit)
            if (known := column.end(upper=value > 0)) is None or (limit - known) * value < 0:
                self._new[variable] = (
                    column._replace(upper=limit) if value > 0 else column._replace(lower=limit)
                )
                narrowed = True
        return narrowed

    def _tightened(self, name: str, terms: Terms, most: Number) -> Iterator[Rule]:
        """Coefficient tightening of ``terms <= most``: no binary needs more than the largest violation."""
        binary = [key for key in terms if self.column(key) in _BINARY]
        others = Linear({key: -value for key, value in terms.items() if self.column(key) not in _BINARY})
        if (least := self.least(others)) is None:
            yield Rule(name, terms, None, most)
            return
        groups = min((_cliques(binary, way) for way in (0, 1)), key=lambda found: _most(found, terms))
        violation = _most(groups, terms) - least - most
        if violation <= 0:
            return
        terms = dict(terms)
        for group in groups:
            excess = max(0, _most([group], terms) - violation)
            most -= excess
            for key in group:
                terms[key] = max(terms[key] - excess, 0) if terms[key] > 0 else max(terms[key], -violation)
        yield Rule(name, {key: value for key, value in terms.items() if value}, None, most)


#: Propagation may have fixed a binary at 0.
_BINARY = (Column(0, 1, True), Column(0, 0, True))


def _cliques(binary: list[Variable], way: int) -> list[list[Variable]]:
    """Groups in each of which at most one variable is 1: by the city of departure (0) or of arrival (1)."""
    groups: dict[object, list[Variable]] = {}
    for name, index in binary:
        key = (name, index[_CITY_PLACES[name][way]] if name in _CITY_PLACES else index)
        groups.setdefault(key, []).append((name, index))
    return list(groups.values())


def _most(groups: list[list[Variable]], terms: Terms) -> Number:
    return sum(max(0, *(terms[key] for key in group)) for group in groups)


def _quotient(number: Number, divisor: Number) -> Number:
    return number * divisor if divisor in (1, -1) else simplified(Fraction(number) / divisor)


def _is_variable_bound(rule: Rule) -> bool:
    """Such as ``flow <= M * leg``, whose M is worth cutting down however small it is."""
    one_sided = rule.lower is None or rule.upper is None
    return one_sided and len(rule.terms) <= _FEW_TERMS and sum(key[0] == NEW for key in rule.terms) == 1


def _has_new(rule: Rule) -> bool:
    return any(key[0] == NEW for key in rule.terms)


def halves(rule: Rule) -> Iterator[tuple[str, Terms, Number]]:
    """The rule as terms that add up to at most a limit."""
    if rule.upper is not None:
        yield rule.name, rule.terms, rule.upper
    if rule.lower is not None:
        yield rule.name, {variable: -value for variable, value in rule.terms.items()}, -rule.lower

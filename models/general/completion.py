"""Give a tour the best values of the user's new variables. With the tour fixed, that is a small MIP."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from cars_mip.instances import Solution, evaluate
from cars_mip.instances.side_rows import Variable
from cars_mip.models.compact.exact import Number, exact
from cars_mip.models.compact.linear import NEW, Linear, Rule, Terms, total
from cars_mip.models.compact.reading import Reading
from cars_mip.models.compact.values import values_of
from cars_mip.models.general.program import INFEASIBLE, Column, Program, Status, unit_of
from cars_mip.models.general.projection import column_of
from cars_mip.runtime.tracker import Tracker

_ROUNDING_NOISE = 1e-11
_SECONDS_TO_EXPLAIN = 3.0


class Completed(NamedTuple):
    solution: Solution
    #: In the order of ``Reading.new``.
    new_values: list[Number]
    #: The value of the model's objective.
    cost: Number


class Attempt(NamedTuple):
    completed: Completed | None
    #: Whether there are no better values, or none at all if there is no result.
    final: bool


class Completer:
    def __init__(self, reading: Reading, objective: Linear) -> None:
        self._reading, self._objective = reading, objective
        new: list[Variable] = [(NEW, (place,)) for place in range(len(reading.new))]
        self._columns = {variable: column_of(reading, variable) for variable in new}
        costs = _new_part(objective.terms)
        unit = unit_of(costs.values())
        self._costs = {variable: float(value / unit) for variable, value in costs.items()}
        parts = [(rule, _new_part(rule.terms)) for rule in reading.rules]
        self._on_the_tour = [rule for rule, part in parts if not part]
        self._mixed = [(rule, part) for rule, part in parts if part]

    def complete(self, solution: Solution, clock: Tracker, hint: Sequence[float] | None = None) -> Attempt:
        """With a hint from HiGHS, its whole values are kept and only the continuous ones are worked out."""
        values = values_of(self._reading.instance, solution)
        if self._violations(solution, values):
            return Attempt(None, True)
        final, rules = hint is None, self._given(values)
        new_values: list[Number] = []
        if self._columns:
            if hint is None:
                program = self._program(rules)
                status = program.run(clock)
                hint, final = program.point(), status == Status.kOptimal
                if hint is None:
                    return Attempt(None, status in INFEASIBLE)
            if (polished := self._polished(rules, hint, clock)) is None:
                return Attempt(None, False)
            new_values = polished
        cost = self._objective.at(values | dict(zip(self._columns, new_values, strict=True)))
        return Attempt(Completed(solution, new_values, cost), final)

    def why_not(self, solution: Solution) -> tuple[str, ...]:
        """What is broken by a tour that cannot be completed."""
        values = values_of(self._reading.instance, solution)
        if violations := self._violations(solution, values):
            return violations
        names = [rule.name for rule in self._conflict(self._given(values))]
        if len(names) == 1:
            return (f"the constraint {names[0]} does not hold for any values of the new variables",)
        more = f" and {len(names) - 5} more" if len(names) > 5 else ""
        return (f"no values of the new variables satisfy the constraints {', '.join(names[:5])}{more}",)

    def falls_without_limit(self) -> bool:
        """Whether new variables can lower the objective for ever. The tour's own are bounded."""
        if not self._costs:
            return False
        rays = {
            variable: Column(lower if math.isinf(lower) else 0, upper if math.isinf(upper) else 0, False)
            for variable, (lower, upper, _) in self._columns.items()
        }
        program = Program(rays, {})
        program.add_rules(
            Rule(rule.name, part, None if rule.lower is None else 0, None if rule.upper is None else 0)
            for rule, part in self._mixed
        )
        # Any length of step will do, so ask for one that gains a whole unit: tolerances cannot fake that.
        gain = {variable: exact(cost) for variable, cost in self._costs.items()}
        program.add_rows([Rule("gain", gain, None, -1)])
        return program.run(Tracker(self._reading.instance)) == Status.kOptimal

    def _violations(self, solution: Solution, values: Terms) -> tuple[str, ...]:
        broken = (rule.name for rule in self._on_the_tour if not rule.holds(values))
        own = evaluate(self._reading.instance, solution).violations
        return own or tuple(f"the constraint {name} does not hold" for name in broken)

    def _given(self, values: Terms) -> list[Rule]:
        return [_narrowed_to(part, rule, values) for rule, part in self._mixed]

    def _program(self, rules: list[Rule]) -> Program:
        program = Program(self._columns, self._costs)
        program.add_rules(rules)
        return program

    def _polished(self, rules: list[Rule], point: Sequence[float], clock: Tracker) -> list[Number] | None:
        """With its integers really whole. A big coefficient would turn HiGHS's tolerance into a free ride."""
        columns = self._columns
        whole: Terms = {
            key: round(value) for key, value in zip(columns, point, strict=True) if columns[key].integer
        }
        rest = []
        for rule in rules:
            if terms := {key: value for key, value in rule.terms.items() if key not in whole}:
                rest.append(_narrowed_to(terms, rule, whole))
            elif not rule.holds(whole):
                return None
        free = {key: column for key, column in columns.items() if key not in whole}
        values = dict(whole)
        if free:
            program = Program(free, {key: cost for key, cost in self._costs.items() if key in free})
            program.add_rules(rest)
            # A tour that came at the last moment is worth this LP.
            if program.run(Tracker(clock.instance, max(1.0, clock.remaining()))) != Status.kOptimal:
                return None
            values |= zip(free, map(_denoised, program.point() or ()), strict=True)
        return [values[key] for key in columns]

    def _conflict(self, rules: list[Rule]) -> list[Rule]:
        """Leave out ever smaller runs of the rules, as long as the others still contradict each other."""
        clock, size = Tracker(self._reading.instance, _SECONDS_TO_EXPLAIN), len(rules)
        while size > 1:
            size, first = (size + 1) // 2, 0
            while first < len(rules) and len(rules) > size and clock.remaining():
                others = rules[:first] + rules[first + size :]
                program = Program(self._columns, {})
                program.add_rules(others)
                if program.run(clock) in INFEASIBLE:
                    rules = others
                else:
                    first += size
        return rules


def _new_part(terms: Terms) -> Terms:
    return {variable: value for variable, value in terms.items() if variable[0] == NEW}


def _narrowed_to(terms: Terms, rule: Rule, values: Terms) -> Rule:
    """The rule on some of its terms. The others have these values, and move into its limits."""
    share = total(rule.terms, values)
    lower, upper = (None if limit is None else limit - share for limit in (rule.lower, rule.upper))
    return Rule(rule.name, terms, lower, upper)


def _denoised(value: float) -> Number:
    return round(value) if abs(value - round(value)) <= _ROUNDING_NOISE else exact(value)

"""Give a tour the best values of the user's new variables. With the tour fixed, that is a small MIP."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from cars_mip.instances import Solution, evaluate
from cars_mip.instances.rules.side_rows import Variable
from cars_mip.models.pyomo.calendar import calendar_values, timed_legs
from cars_mip.models.pyomo.exact import Number, exact, magnitude, simplified
from cars_mip.models.pyomo.linear import Column, Linear, Rule, Terms, total
from cars_mip.models.pyomo.totals import flow_values
from cars_mip.models.pyomo.values import values_of
from cars_mip.models.reading.additions import Reading
from cars_mip.models.solvers.general import rational
from cars_mip.models.solvers.general.deletion import deletion_filter
from cars_mip.models.solvers.general.program import Program, drifting_integers, unit_of
from cars_mip.models.solvers.general.ranges import Ranges
from cars_mip.runtime.highs import Status
from cars_mip.runtime.tracker import Tracker

Point = Mapping[Variable, float]

_ROUNDING_NOISE = 1e-11
#: A rule on continuous variables may be broken by this share of the size of its terms: the noise of floats.
_FEASIBILITY = Fraction(1, 10**12)
#: In that size, a variable counts as at most this. Otherwise a large clock would excuse a real delay.
_LARGEST_VALUE = 10**4
#: HiGHS's optimum is believed only if the largest cost is at most this many times the smallest,
_COST_SPAN = 10**6
#: and if rounding its integers raises the objective by at most this share.
_OPTIMALITY = 1e-9
_SECONDS_TO_EXPLAIN = 3.0


class Completed(NamedTuple):
    solution: Solution
    #: In the order of ``Reading.new``.
    new_values: list[Number]
    #: The value of the model's objective.
    cost: Number
    #: Of the model's own variables and the new ones. One that is missing is 0.
    values: Terms


class Attempt(NamedTuple):
    completed: Completed | None
    #: Whether the answer is proven: the values are optimal or, without values, the tour has no completion.
    final: bool


class Completer:
    """HiGHS does the work. Where its answer fails an exact check, the MIP is solved again in fractions.

    It works on the rules and bounds as the user stated them, so its solutions can test what we derive.
    """

    def __init__(self, reading: Reading, ranges: Ranges) -> None:
        self._reading, self._ranges = reading, ranges
        timed = zip(reading.origin.timed_variables(), reading.new_columns, reading.new, strict=False)
        #: For each of the calendar's variables: its name and index, its key among the new ones, and its zero.
        self._timed = [(name, key, new.zero) for (name, _), key, new in timed]
        totals = {key for _, keys in reading.flows for key in keys.values()}
        #: The variables that a tour leaves open.
        self._columns = {key: column for key, column in reading.new_columns.items() if key not in totals}
        stated = [(rule, self._open_part(rule.terms)) for rule in reading.rules if not rule.defining]
        self._on_the_tour = [rule for rule, part in stated if not part]
        self._rules = [(rule, part) for rule, part in stated if part]
        # A tour settles a big M on its own variables. One on a new integer stays, and HiGHS needs it small.
        with_integers = [
            rule for rule, part in self._rules if any(self._columns[key].integer for key in part)
        ]
        self._tightened = [
            (row, self._open_part(row.terms))
            for rule in with_integers
            for row in ranges.restated(rule)
            if row != rule
        ]
        self._costs = self._open_part(reading.cost.terms)
        #: Whether the new variables can lower the objective for ever. If so, it is taken to be 0.
        self.unbounded = self._has_ray()
        self.objective = Linear() if self.unbounded else reading.cost
        self._costs = self._open_part(self.objective.terms)

    def complete(self, solution: Solution, clock: Tracker, hint: Point | None = None) -> Attempt:
        """With a hint from HiGHS, its whole values are kept and only the continuous ones are worked out."""
        values = self._values(solution)
        if self._violations(solution, values):
            return Attempt(None, True)
        new, final = self._cheapest_schedule(solution, values), True
        solution = solution.with_times(())
        if new is None:
            rules = [_narrowed_to(part, rule, values) for rule, part in self._rules + self._tightened]
            if hint is None or not self._columns:
                new, final = self._minimise(self._columns, rules, self._costs, clock)
            else:
                new, final = self._polished(self._columns, rules, self._costs, hint, clock), False
            if new is not None and self._timed:
                times = {name: new.get(key, 0) + zero for name, key, zero in self._timed}
                solution = solution.with_times(timed_legs(self._reading.instance, solution, times))
        if new is None:
            return Attempt(None, final)
        values |= new
        new_values = [values.get(key, 0) for key in self._reading.new_columns]
        return Attempt(Completed(solution, new_values, self.objective.at(values), values), final)

    def why_not(self, solution: Solution) -> tuple[str, ...]:
        """What is broken by a tour that cannot be completed."""
        values = self._values(solution)
        if violations := self._violations(solution, values):
            return violations
        rules = [_narrowed_to(part, rule, values) for rule, part in self._rules]
        names = list(dict.fromkeys(rule.name for rule in self._conflict(rules)))
        if len(names) == 1:
            return (f"the constraint {names[0]} does not hold for any values of the new variables",)
        more = f" and {len(names) - 5} more" if len(names) > 5 else ""
        return (f"no values of the new variables satisfy the constraints {', '.join(names[:5])}{more}",)

    def is_exact(self, completed: Completed) -> bool:
        """Whether its values satisfy the rules without the allowance for the noise of floats."""
        return all(rule.holds(completed.values) for rule, _ in self._rules)

    def _values(self, solution: Solution) -> Terms:
        """Of the model's own variables and the running totals. One that is missing is 0."""
        values = values_of(self._reading.instance, solution)
        for flow, keys in self._reading.flows:
            values |= {keys[entry]: it for entry, it in flow_values(flow, solution).items() if entry in keys}
        return values

    def _cheapest_schedule(self, solution: Solution, values: Terms) -> Terms | None:
        """The evaluator's times, if they are all that is open, obey the rules and suit the objective best."""
        reading = self._reading
        if not self._timed or self._open_part(reading.repricing.rest):
            return None
        times = calendar_values(reading.instance, solution)
        new: Terms = {key: times.get(name, 0) - zero for name, key, zero in self._timed}
        whole = values | new
        fits = len(new) == len(self._columns) and all(rule.holds(whole) for rule, _ in self._rules)
        return new if fits else None

    def _open_part(self, terms: Terms) -> Terms:
        return {variable: value for variable, value in terms.items() if variable in self._columns}

    def _has_ray(self) -> bool:
        """The tour's own variables are bounded, so a ray is one of the new variables."""
        if self._ranges.least(Linear(self._costs)) is not None:
            return False
        columns = {key: Column(*_directions(*column[:2]), False) for key, column in self._columns.items()}
        rules = [Rule(rule.name, part, *_directions(rule.lower, rule.upper)) for rule, part in self._rules]
        # Any length of step will do, so ask for one that gains a whole unit: tolerances cannot fake that.
        rules.append(Rule("gain", self._costs, None, -max(map(magnitude, self._costs.values()))))
        return self._minimise(columns, rules, {}, Tracker(self._reading.instance))[0] is not None

    def _violations(self, solution: Solution, values: Terms) -> tuple[str, ...]:
        broken = (rule.name for rule in self._on_the_tour if not rule.holds(values))
        own = evaluate(self._reading.instance, solution).violations
        return own or tuple(f"the constraint {name} does not hold" for name in broken)

    def _minimise(
        self, columns: dict[Variable, Column], rules: list[Rule], costs: Terms, clock: Tracker
    ) -> tuple[Terms | None, bool]:
        """The best values found, and whether there are no better ones."""
        if any(column.empty for column in columns.values()) or not all(
            rule.terms or rule.holds({}) for rule in rules
        ):
            return None, True
        if not columns:
            return {}, True
        rules = [rule for rule in rules if rule.terms]
        program = self._program(columns, rules, costs)
        status = program.run(clock)
        if status == Status.kInfeasible:
            return None, True
        point = program.point()
        values = None if point is None else self._polished(columns, rules, costs, point, clock)
        if point is not None and values is not None and status == Status.kOptimal:
            sizes = [magnitude(cost) * self._ranges.units.get(key, 1) for key, cost in costs.items()]
            loss = sum(float(cost) * (values[key] - point[key]) for key, cost in costs.items())
            allowed = _OPTIMALITY * sum(magnitude(cost * values[key]) for key, cost in costs.items())
            if not sizes or (max(sizes) <= _COST_SPAN * min(sizes) and loss <= allowed):
                return values, True
        found, final = rational.minimise(columns, rules, costs, clock.remaining)
        if final and found is not None:
            return found, True
        known = [choice for choice in (values, found) if choice is not None]
        return min(known, key=lambda choice: total(costs, choice), default=None), final

    def _program(self, columns: dict[Variable, Column], rules: list[Rule], costs: Terms) -> Program:
        units = self._ranges.units
        program = Program(columns, units)
        program.set_costs(costs, unit_of(cost * units.get(key, 1) for key, cost in costs.items()))
        program.add_rules(rules)
        # Only the presolve reasons about divisibility.
        program.presolve |= bool(drifting_integers(columns, rules))
        return program

    def _polished(
        self, columns: dict[Variable, Column], rules: list[Rule], costs: Terms, point: Point, clock: Tracker
    ) -> Terms | None:
        """HiGHS's point in exact numbers, or ``None`` if it then breaks a rule.

        A big M would turn the tolerance of an integer into a free ride. So the integers are made whole, and
        the continuous variables are solved for again.
        """
        values: Terms = {key: round(point[key]) for key, column in columns.items() if column.integer}
        free = {key: column for key, column in columns.items() if key not in values}
        if values and free:
            rest = [
                _narrowed_to({k: a for k, a in rule.terms.items() if k in free}, rule, values)
                for rule in rules
            ]
            # A tour that came at the last moment is worth this LP.
            patient = Tracker(clock.instance, max(1.0, clock.remaining()))
            solved, _ = self._minimise(free, rest, {key: costs[key] for key in costs.keys() & free}, patient)
            if solved is None:
                return None
            values |= solved
        else:
            values |= {key: self._denoised(key, point[key]) for key in free}
        values = {key: columns[key].nearest(value) for key, value in values.items()}
        return values if all(_nearly_holds(rule, values, free) for rule in rules) else None

    def _denoised(self, variable: Variable, value: float) -> Number:
        if grid := self._ranges.grid_of(variable):
            return simplified(round(exact(value) / Fraction(grid)) * grid)
        noise = _ROUNDING_NOISE * self._ranges.units.get(variable, 1)
        return round(value) if abs(value - round(value)) <= noise else exact(value)

    def _conflict(self, rules: list[Rule]) -> list[Rule]:
        clock = Tracker(self._reading.instance, _SECONDS_TO_EXPLAIN)
        return deletion_filter(
            rules,
            lambda others: (
                bool(clock.remaining()) and self._minimise(self._columns, others, {}, clock) == (None, True)
            ),
        )


def _directions(lower: Number | None, upper: Number | None) -> tuple[Number | None, Number | None]:
    """The limits for a ray."""
    return None if lower is None else 0, None if upper is None else 0


def _narrowed_to(terms: Terms, rule: Rule, values: Terms) -> Rule:
    """The rule on some of its terms. The others have these values, and move into its limits."""
    return replace(rule.less(total(rule.terms, values)), terms=terms)


def _nearly_holds(rule: Rule, values: Terms, continuous: Mapping[Variable, object]) -> bool:
    if rule.holds(values):
        return True
    value = total(rule.terms, values)
    size = sum(
        magnitude(rule.terms[key]) * min(magnitude(values[key]), _LARGEST_VALUE)
        for key in rule.terms.keys() & continuous
    )
    return magnitude(Column(rule.lower, rule.upper, False).nearest(value) - value) <= _FEASIBILITY * size

"""Exact rules as a MIP in HiGHS's floats. It may let a point pass that breaks a rule, but it bars none."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import highspy
import numpy as np

from cars_mip.instances.rules.side_rows import Variable
from cars_mip.models.pyomo.exact import Number, common_step, magnitude
from cars_mip.models.pyomo.linear import NEW, Column, Rule, Terms
from cars_mip.models.reading.additions import whole_rows
from cars_mip.models.solvers.general.ranges import halves
from cars_mip.models.solvers.general.scaling import outwards, power_of_two
from cars_mip.runtime.highs import (
    PRESOLVE_COLUMNS,
    Status,
    accounted,
    check,
    new_highs,
    own_scheduler,
    takes_start,
)
from cars_mip.runtime.tracker import Tracker

#: HiGHS's tolerances are absolute, and suit coefficients from 1 up to this.
LARGEST = 2**20
#: HiGHS resolves a row whose largest coefficient is at most this many times its smallest.
_SPAN = 2**24
#: A larger limit or bound has too few digits after the point.
_LARGEST_LIMIT = 2**30
#: An inequality whose coefficients are rounded to floats is widened by this share of the largest. Others are
#: not, since a limit just beside a value that the row can reach misleads HiGHS's presolve.
_SLACK = Fraction(1, 10**14)


def unit_of(coefficients: Iterable[Number]) -> Number:
    """The power of two to divide by, so that the largest coefficient suits HiGHS."""
    largest = max(map(magnitude, coefficients), default=0)
    if not largest or 1 <= largest <= LARGEST:
        return 1
    return power_of_two(largest) / (2 if largest < 1 else LARGEST // 2)


def drifting_integers(columns: dict[Variable, Column], rules: Iterable[Rule]) -> set[Variable]:
    """Unbounded integers that the rules tie together from both sides, as in ``14 * x - 7 * y == cost``.

    Such rules may have real solutions and no whole one. HiGHS then branches and propagates for ever, deaf to
    its time limit (its issue 2226).
    """
    unbounded = {key for key, column in columns.items() if column.integer and None in column[:2]}
    tied = [rule for rule in rules if len(unbounded & rule.terms.keys()) > 1]
    directions = set()
    for _, terms, _ in (half for rule in tied for half in halves(rule)):
        part = {key: value for key, value in terms.items() if key in unbounded}
        # Integers that count single steps of the rule, as in ``over - under == legs - 3``, always fit it.
        if max(map(magnitude, part.values())) > common_step(terms.values()):
            step = common_step(part.values())
            directions.add(frozenset((key, value / step) for key, value in part.items()))
    two_sided = (it for it in directions if frozenset((key, -value) for key, value in it) in directions)
    return {key for direction in two_sided for key, _ in direction}


class Program:
    """One HiGHS object. A thread that runs it must not be running another.

    HiGHS counts a variable in its entry of ``units``, if it has one. Costs, rules and points are in the
    user's.
    """

    def __init__(self, columns: dict[Variable, Column], units: Terms) -> None:
        self.columns, self._units = columns, units
        #: The names of the rules that had to be weakened, because their numbers are too far apart.
        self.relaxed: list[str] = []
        #: Whether HiGHS may presolve it.
        self.presolve = len(columns) >= PRESOLVE_COLUMNS
        self.place = {variable: place for place, variable in enumerate(columns)}
        self.highs = new_highs(threads=1)
        bounds = [_limits(*column[:2], units.get(key, 1)) for key, column in columns.items()]
        lower, upper = np.array(bounds, float).reshape(-1, 2).T.copy()
        integer = np.array([column.integer for column in columns.values()], np.uint8)
        check(self.highs.addVars(len(columns), lower, upper))
        check(self.highs.changeColsIntegrality(len(columns), self._places(columns), integer))

    def copy(self) -> "Program":
        twin = Program({}, self._units)
        twin.columns, twin.place, twin.presolve = self.columns, self.place, self.presolve
        check(twin.highs.passModel(self.highs.getLp()))
        return twin

    def set_options(self, **options: object) -> None:
        for name, value in options.items():
            check(self.highs.setOptionValue(name, value))

    def set_costs(self, costs: Terms, unit: Number) -> None:
        """HiGHS counts the objective in this unit."""
        costs = self._in_units(costs)
        scaled = {value: float(Fraction(value) / unit) for value in set(costs.values())}
        values = np.array([scaled[value] for value in costs.values()], float)
        check(self.highs.changeColsCost(len(costs), self._places(costs), values))

    def fix(self, values: dict[Variable, float]) -> None:
        fixed = np.array(list(values.values()), float)
        check(self.highs.changeColsBounds(len(fixed), self._places(values), fixed, fixed))

    def add_rules(self, rules: Iterable[Rule]) -> None:
        """A user's rules, whose numbers may be of any size."""
        self.add_rows([row for rule in rules for row in self._scaled(rule)])

    def add_rows(self, rows: Sequence[Rule]) -> None:
        """Rules whose numbers suit HiGHS as they are."""
        lower, upper = (
            np.array([_limits(row.lower, row.upper) for row in rows], float).reshape(-1, 2).T.copy()
        )
        start = np.cumsum([0, *(len(row.terms) for row in rows)], dtype=np.int32)[:-1]
        places = self._places(variable for row in rows for variable in row.terms)
        values = np.array([value for row in rows for value in row.terms.values()], float)
        check(self.highs.addRows(len(rows), lower, upper, len(values), start, places, values))

    def set_start(self, values: Terms) -> bool:
        """Return whether HiGHS has made it its incumbent."""
        start = [float(values.get(key, 0) / self._units.get(key, 1)) for key in self.columns]
        return takes_start(self.highs, start)

    def run(self, clock: Tracker, *, main: bool = False) -> Status:
        """The ``main`` runs are those on the whole model, which the statistics and the log are about."""
        self.set_options(
            time_limit=min(clock.remaining(), 1e9), presolve="choose" if self.presolve else "off"
        )
        # The flag would stick across runs, so it is written every time.
        self.highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(not clock.remaining()))
        try:
            with accounted(self.highs, clock) if main else own_scheduler():
                self.highs.run()
        finally:
            self.highs.clearCallbacks()
        status: Status = self.highs.getModelStatus()
        if status == Status.kUnboundedOrInfeasible:
            probe = self.copy()
            probe.set_costs(dict.fromkeys(self.columns, 0), 1)
            if any(self.highs.getLp().col_cost_) and probe.run(clock) != Status.kInfeasible:
                return status
            return Status.kInfeasible
        return status

    def point(self) -> dict[Variable, float] | None:
        """The best feasible point of the last run."""
        feasible = self.highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        return self.named(self.highs.getSolution().col_value) if feasible else None

    def named(self, point: Iterable[float]) -> dict[Variable, float]:
        values = dict(zip(self.columns, map(float, point), strict=True))
        return values | {key: values[key] * float(self._units[key]) for key in self._units.keys() & values}

    def _in_units(self, terms: Terms) -> Terms:
        return terms | {key: terms[key] * self._units[key] for key in self._units.keys() & terms}

    def _scaled(self, rule: Rule) -> Iterator[Rule]:
        rows = self._in_whole_numbers(Rule(rule.name, self._in_units(rule.terms), rule.lower, rule.upper))
        for row in (part for whole in rows for part in self._resolvable(whole)):
            unit = unit_of(row.terms.values())
            sizes = set(map(magnitude, row.terms.values()))
            unrounded = row.lower == row.upper or all(float(size) == size for size in sizes)
            slack = 0 if unrounded else _SLACK * max(sizes)
            lower = None if row.lower is None else Fraction(row.lower - slack) / unit
            upper = None if row.upper is None else Fraction(row.upper + slack) / unit
            if max(lower or 0, -(upper or 0)) > _LARGEST_LIMIT:
                self.relaxed.append(rule.name)
            terms: Terms = (
                row.terms if unit == 1 else {key: value / Fraction(unit) for key, value in row.terms.items()}
            )
            yield Rule(row.name, terms, lower, upper)

    def _in_whole_numbers(self, rule: Rule) -> list[Rule]:
        """Give a rule on integers whole coefficients and limits, so that no tolerance decides it."""
        if any(key[0] == NEW and not self.columns[key].integer for key in rule.terms):
            return [rule]
        return [Rule(rule.name, dict(row.terms), row.least, None) for row in whole_rows(rule)]

    def _resolvable(self, row: Rule) -> list[Rule]:
        """Without the terms that are too small for HiGHS. The limits give way by all that they could add."""
        least = Fraction(max(map(magnitude, row.terms.values()), default=0), _SPAN)
        lost = {value for value in set(row.terms.values()) if magnitude(value) < least}
        if not lost:
            return [row]
        self.relaxed.append(row.name)
        lower, upper = row.lower, row.upper
        for key, value in row.terms.items():
            if value in lost:
                column, factor = self.columns[key], value / Fraction(self._units.get(key, 1))
                largest, smallest = column.end(upper=value > 0), column.end(upper=value < 0)
                lower = None if lower is None or largest is None else lower - factor * largest
                upper = None if upper is None or smallest is None else upper - factor * smallest
        kept = {key: value for key, value in row.terms.items() if value not in lost}
        return self._in_whole_numbers(Rule(row.name, kept, lower, upper))

    def _places(self, variables: Iterable[Variable]) -> Any:
        return np.fromiter(map(self.place.__getitem__, variables), np.int32)


def _limits(lower: Number | None, upper: Number | None, unit: Number = 1) -> tuple[float, float]:
    """As floats that bar no more than the exact ones."""
    if unit != 1:
        lower, upper = (None if limit is None else Fraction(limit) / unit for limit in (lower, upper))
    return (
        -math.inf
        if lower is None or lower < -_LARGEST_LIMIT
        else outwards(min(lower, _LARGEST_LIMIT), False),
        math.inf if upper is None or upper > _LARGEST_LIMIT else outwards(max(upper, -_LARGEST_LIMIT), True),
    )

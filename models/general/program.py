"""Exact rules as a MIP in HiGHS's floats. Rounding may let a point pass that breaks a rule, but bars none."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import highspy
import numpy as np

from cars_mip.instances import UnsupportedError
from cars_mip.instances.side_rows import Variable
from cars_mip.models.compact.exact import Number, magnitude
from cars_mip.models.compact.linear import NEW, Rule, Terms
from cars_mip.models.compact.reading import whole_rows
from cars_mip.runtime.tracker import Tracker

Status = highspy.HighsModelStatus
#: No objective that gets here is unbounded.
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)

#: HiGHS's tolerances are absolute, and suit coefficients up to about this.
_LARGEST = 2**20
#: HiGHS drops smaller coefficients, and takes larger limits for infinite.
_SMALLEST, _HUGE = 1e-9, 10**19
#: More than rounding and dropping can take from a row that was scaled down.
_SLACK = Fraction(1, 10**4)


class Column(NamedTuple):
    lower: float
    upper: float
    integer: bool


def unit_of(coefficients: Iterable[Number]) -> Fraction:
    """The power of two to divide by, so that the largest coefficient suits HiGHS."""
    largest = Fraction(max(map(magnitude, coefficients), default=0))
    if not largest or 1 <= largest <= _LARGEST:
        return Fraction(1)
    exponent = largest.numerator.bit_length() - largest.denominator.bit_length()
    return Fraction(2) ** (exponent - 1) / (1 if largest < 1 else _LARGEST // 4)


class Program:
    """One HiGHS object. A thread that runs it must not be running another."""

    def __init__(self, columns: dict[Variable, Column], costs: dict[Variable, float]) -> None:
        self.columns = columns
        self.place = {variable: place for place, variable in enumerate(columns)}
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self.set_options(output_flag=False, mip_rel_gap=0.0, mip_abs_gap=0.0, threads=1)
        lower, upper, integer = np.array(list(columns.values()), float).reshape(-1, 3).T.copy()
        every = np.arange(len(columns), dtype=np.int32)
        _check(self.highs.addVars(len(every), lower, upper))
        _check(self.highs.changeColsIntegrality(len(every), every, integer.astype(np.uint8)))
        _check(
            self.highs.changeColsCost(len(costs), self._places(costs), np.array(list(costs.values()), float))
        )

    def copy(self) -> "Program":
        twin = Program({}, {})
        twin.columns, twin.place = self.columns, self.place
        _check(twin.highs.passModel(self.highs.getLp()))
        return twin

    def set_options(self, **options: object) -> None:
        for name, value in options.items():
            _check(self.highs.setOptionValue(name, value))

    def fix(self, values: dict[Variable, float]) -> None:
        fixed = np.array(list(values.values()), float)
        _check(self.highs.changeColsBounds(len(fixed), self._places(values), fixed, fixed))

    def add_rules(self, rules: Iterable[Rule]) -> None:
        """A user's rules, whose numbers may be of any size."""
        self.add_rows([row for rule in rules for row in self._scaled(rule)])

    def add_rows(self, rows: Sequence[Rule]) -> None:
        """Rules whose numbers suit HiGHS as they are."""
        lower = np.array([-math.inf if row.lower is None else _limit(row.lower) for row in rows], float)
        upper = np.array([math.inf if row.upper is None else _limit(row.upper) for row in rows], float)
        start = np.cumsum([0, *(len(row.terms) for row in rows)], dtype=np.int32)[:-1]
        places = self._places(variable for row in rows for variable in row.terms)
        values = np.array([value for row in rows for value in row.terms.values()], float)
        _check(self.highs.addRows(len(rows), lower, upper, len(values), start, places, values))

    def set_start(self, values: dict[Variable, Number]) -> None:
        start = highspy.HighsSolution()
        start.col_value = [float(values.get(variable, 0)) for variable in self.columns]
        _check(self.highs.setSolution(start))

    def run(self, clock: Tracker) -> Status:
        self.set_options(time_limit=min(clock.remaining(), 1e9))
        # The flag would stick across runs, so it is written every time.
        self.highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(not clock.remaining()))
        highspy.Highs.resetThreadScheduler(True)  # or an earlier run in this thread would fix "threads"
        try:
            self.highs.run()
        finally:
            self.highs.clearCallbacks()
        status: Status = self.highs.getModelStatus()
        return status

    def point(self) -> list[float] | None:
        """The best feasible point of the last run."""
        feasible = self.highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        return list(self.highs.getSolution().col_value) if feasible else None

    def is_whole(self, rule: Rule) -> bool:
        """Whether all its variables take whole values, so that it can be judged exactly."""
        return all(variable[0] != NEW or self.columns[variable].integer for variable in rule.terms)

    def _scaled(self, rule: Rule) -> Iterator[Rule]:
        whole = self.is_whole(rule)
        rows = (
            [Rule(rule.name, dict(row.terms), row.least, None) for row in whole_rows(rule)]
            if whole
            else [rule]
        )
        for row in rows:
            unit = unit_of(row.terms.values())
            if unit != 1:
                terms: Terms = {variable: value / unit for variable, value in row.terms.items()}
                lower = None if row.lower is None else row.lower / unit - whole * _SLACK
                row = Rule(row.name, terms, lower, None if row.upper is None else row.upper / unit)
            if any(
                variable[0] == NEW and magnitude(value) <= _SMALLEST for variable, value in row.terms.items()
            ):
                raise UnsupportedError(
                    f"the coefficients of the constraint {rule.name} differ too much in size for HiGHS"
                )
            yield row

    def _places(self, variables: Iterable[Variable]) -> Any:
        return np.fromiter(map(self.place.__getitem__, variables), np.int32)


def _limit(limit: Number) -> float:
    return float(max(-_HUGE, min(_HUGE, limit)))


def _check(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refuses a part of the model")

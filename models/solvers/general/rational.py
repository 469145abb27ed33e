"""Branch and bound in fractions, for the small MIPs whose numbers are beyond floating point."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction

from cars_mip.instances.rules.side_rows import Variable
from cars_mip.models.pyomo.exact import Number, simplified
from cars_mip.models.pyomo.linear import Column, Rule, Terms

#: Branching on integers without bounds need not end.
_MOST_NODES = 5000


class _GaveUpError(Exception):
    pass


def minimise(
    columns: dict[Variable, Column], rules: Iterable[Rule], costs: Terms, go_on: Callable[[], object]
) -> tuple[Terms | None, bool]:
    """The best values found, and whether the search was complete."""
    simplex = _RationalSimplex(list(columns), list(columns.values()), rules, costs, go_on)
    integers = [place for place, column in enumerate(columns.values()) if column.integer]
    best: Terms | None = None
    best_cost: Number | float = math.inf
    stack = [{place: simplex.bounds[place] for place in integers}]
    try:
        for _ in range(_MOST_NODES):
            if not stack:
                return best, True
            bounds = stack.pop()
            if not simplex.solve(bounds) or simplex.cost >= best_cost:
                continue
            place = next((place for place in integers if simplex.values[place].denominator != 1), None)
            if place is None:
                best_cost, best = (
                    simplex.cost,
                    dict(zip(columns, map(simplified, simplex.values), strict=False)),
                )
            else:
                below = math.floor(simplex.values[place])
                stack.append(bounds | {place: bounds[place]._replace(upper=below)})
                stack.append(bounds | {place: bounds[place]._replace(lower=below + 1)})
    except _GaveUpError:
        pass
    return best, False


class _RationalSimplex:
    """A sparse tableau with Bland's rule.

    Each row's sum is a variable too, and so is the objective, the last.
    """

    def __init__(
        self,
        variables: list[Variable],
        columns: list[Column],
        rules: Iterable[Rule],
        costs: Terms,
        go_on: Callable[[], object],
    ) -> None:
        place = {variable: number for number, variable in enumerate(variables)}
        self.bounds, self._go_on = columns, go_on
        #: Each basic variable as a sum of the others.
        self._rows: dict[int, dict[int, Number]] = {}
        for rule in (*rules, Rule("", costs, None, None)):
            self._rows[len(self.bounds)] = {place[key]: value for key, value in rule.terms.items() if value}
            self.bounds.append(Column(rule.lower, rule.upper, False))
        self.values: list[Number] = [0] * len(self.bounds)

    @property
    def cost(self) -> Number:
        return self.values[-1]

    def solve(self, bounds: dict[int, Column]) -> bool:
        """Return whether the LP is feasible with these bounds. If so, ``values`` is optimal."""
        for place, column in bounds.items():
            self.bounds[place] = column
        if any(column.empty for column in self.bounds):
            return False
        for place in range(len(self.values)):
            if place not in self._rows and (shortfall := self._shortfall(place)):
                self._move(place, shortfall)
        while (basic := min(filter(self._shortfall, self._rows), default=None)) is not None:
            shortfall = self._shortfall(basic)
            if (entering := self._entering(basic, up=shortfall > 0)) is None:
                return False
            self._move(entering, Fraction(shortfall) / self._rows[basic][entering])
            self._pivot(basic, entering)
        objective = len(self.values) - 1
        while (entering := self._entering(objective, up=False)) is not None:
            self._ratio_test(entering, up=self._rows[objective][entering] < 0)
        return True

    def _shortfall(self, place: int) -> Number:
        """How far the variable must move to be within its bounds."""
        value, (lower, upper, _) = self.values[place], self.bounds[place]
        if lower is not None and value < lower:
            return lower - value
        return upper - value if upper is not None and value > upper else 0

    def _entering(self, basic: int, up: bool) -> int | None:
        """The first variable that can move the basic one up, or down."""
        row = self._rows[basic]
        free = (key for key in row if self.bounds[key].end(upper=(row[key] > 0) == up) != self.values[key])
        return min(free, default=None)

    def _ratio_test(self, entering: int, up: bool) -> None:
        rates = {entering: 1} | {basic: row[entering] for basic, row in self._rows.items() if entering in row}
        steps = [
            (abs(Fraction(end - self.values[place]) / rate), place)
            for place, rate in rates.items()
            if (end := self.bounds[place].end(upper=(rate > 0) == up)) is not None
        ]
        if not steps:
            raise _GaveUpError
        step, leaving = min(steps)
        self._move(entering, step if up else -step)
        if leaving != entering:
            self._pivot(leaving, entering)

    def _move(self, place: int, step: Number) -> None:
        self.values[place] += step
        for basic, row in self._rows.items():
            if place in row:
                self.values[basic] += row[place] * step

    def _pivot(self, leaving: int, entering: int) -> None:
        if not self._go_on():
            raise _GaveUpError
        old = self._rows.pop(leaving)
        inverse = 1 / Fraction(old.pop(entering))
        new = {key: simplified(-value * inverse) for key, value in old.items()} | {
            leaving: simplified(inverse)
        }
        for row in self._rows.values():
            if factor := row.pop(entering, 0):
                for key, value in new.items():
                    if total := row.pop(key, 0) + factor * value:
                        row[key] = total
        self._rows[entering] = new

"""A model's objective: its unit in HiGHS, and how far HiGHS's figures for it can be trusted."""

import math
from fractions import Fraction

from cars_mip.instances.side_rows import Variable
from cars_mip.models.compact.exact import Number, common_step, magnitude
from cars_mip.models.compact.linear import NEW, Linear
from cars_mip.models.compact.reading import Reading
from cars_mip.models.general.program import unit_of

#: A float is infinite: no bound, or no solution.
Bound = Number | float

#: HiGHS's error, in its own unit and as a share of the value.
_ABSOLUTE, _RELATIVE = Fraction(1, 10**5), Fraction(1, 10**9)
#: A finer step than this share of the largest coefficient comes from floats, and means nothing to the user.
_FINEST_STEP = Fraction(1, 10**6)


class Objective:
    def __init__(self, reading: Reading, form: Linear) -> None:
        self.form = form
        values = set(form.terms.values())
        step, largest = common_step(values) or Fraction(1), max(map(magnitude, values), default=0)
        whole = all(name != NEW or reading.new[index[0]].integer for name, index in form.terms)
        coarse = step * reading.instance.scale >= 1 or step >= largest * _FINEST_STEP
        #: What two values of the objective differ by at least; 0 if they can be as close as they like.
        self.step = step if whole and coarse else 0
        self.unit = (self.step or 1) * unit_of([Fraction(largest) / (self.step or 1)])

    def costs(self) -> dict[Variable, float]:
        """For HiGHS, which is not told the constant."""
        scaled = {value: float(value / self.unit) for value in set(self.form.terms.values())}
        return {variable: scaled[value] for variable, value in self.form.terms.items()}

    def from_highs(self, bound: float) -> Bound:
        """HiGHS's lower bound, less its error."""
        if not math.isfinite(bound):
            return -math.inf
        value = Fraction(bound) * self.unit + self.form.constant
        return self.rounded_up(value - self._error(value) / (1 if self.step else 2))

    def rounded_up(self, bound: Bound) -> Bound:
        if not self.step or isinstance(bound, float):
            return bound
        return self.form.constant + math.ceil((bound - self.form.constant) / self.step) * self.step

    def cutoff(self, cost: Number) -> float:
        """For HiGHS: every solution that improves on this cost is below it."""
        above = max(self.step / Fraction(2), 2 * self._error(cost)) if self.step else 0
        return float((cost - self.step + above - self.form.constant) / self.unit)

    def reaches(self, bound: Bound, cost: Number) -> bool:
        """Whether the bound proves the cost optimal: exactly, if the objective moves in steps."""
        return bound >= cost - (0 if self.step else self._error(cost))

    def _error(self, value: Number) -> Fraction:
        return self.unit * _ABSOLUTE + magnitude(value - self.form.constant) * _RELATIVE

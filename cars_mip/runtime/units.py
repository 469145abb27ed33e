"""The meaning of the tracker's whole numbers where a model has an objective of its own."""

from fractions import Fraction
from typing import NamedTuple


class Units(NamedTuple):
    """A scaled cost stands for the objective's value ``offset + unit * cost``. A negative unit maximises."""

    unit: Fraction
    offset: Fraction | int = 0
    #: A solution is optimal once the bound is within this share of its value. 0 unless floats give the bound.
    tolerance: float = 0.0

    def value(self, cost: int) -> int | float:
        return plain(self.exact(cost))

    def exact(self, cost: int) -> Fraction:
        return self.offset + self.unit * cost

    def times(self, sign: int) -> "Units":
        return self._replace(unit=sign * self.unit, offset=sign * self.offset)

    def size(self, cost: int) -> Fraction:
        """The magnitude of the value, in scaled units: what a gap is a share of."""
        return abs(cost + self.offset / self.unit)

    def slack(self, cost: int) -> Fraction:
        """How far a bound may stay below an optimal cost. A large constant does not widen that."""
        return Fraction(self.tolerance) * min(self.size(cost), Fraction(abs(cost)))


def plain(value: Fraction | int) -> int | float:
    """An exact value as a user gets it."""
    return value.numerator if value.denominator == 1 else float(value)

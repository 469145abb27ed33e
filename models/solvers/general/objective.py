"""A model's objective: its unit in HiGHS, and how far HiGHS's figures for it can be trusted."""

import math
from fractions import Fraction
from itertools import pairwise

from cars_mip.models.pyomo.exact import Number, common_step, magnitude
from cars_mip.models.pyomo.linear import Linear, Terms
from cars_mip.models.solvers.general.program import LARGEST, unit_of
from cars_mip.models.solvers.general.ranges import Ranges
from cars_mip.models.solvers.general.scaling import power_of_two
from cars_mip.runtime.units import Units

#: A float is infinite: no bound, or no solution.
Bound = Number | float

#: Without a step, a solution is optimal once the bound is within this share of its cost.
TOLERANCE = 1e-8
#: HiGHS's error has three parts. The first is in its own unit of the objective.
_ABSOLUTE = Fraction(1, 10**5)
#: The second is a share of the objective's value.
_RELATIVE = Fraction(1, 10**9)
#: The third is a share of the numbers from which it computes the new variables, times their prices.
_CANCELLATION = Fraction(1, 10**12)
#: HiGHS is not told the coefficients that are smaller than this share of the largest.
_NEGLIGIBLE = Fraction(1, 10**10)
#: A step finer than this share of the smallest coefficient comes from floats, and means nothing to the user.
_FINEST_STEP = Fraction(1, 10**9)
#: A coefficient that is this many times the next smaller one is a penalty, and may be minimised first.
_PENALTY = 1000
#: The tracker counts in whole units. With this many for each step, rounding to them changes no float.
_UNITS_A_STEP = 10**40


class Objective:
    """Some or all of the terms of a model's objective, without its constant."""

    def __init__(self, terms: Terms, ranges: Ranges) -> None:
        self.terms, self._ranges = terms, ranges
        self.least = _or_no_bound(ranges.least(Linear(terms)))
        # Arithmetic in fractions is slow, and most terms have the unit 1 and the grid 1.
        self._sizes = {key: magnitude(value) for key, value in terms.items()}
        self._sizes |= {key: self._sizes[key] * ranges.units[key] for key in terms.keys() & ranges.units}
        smallest, largest = min(self._sizes.values(), default=1), max(self._sizes.values(), default=1)
        grids = [(value, ranges.grid_of(key) or 0) for key, value in terms.items()]
        step = Fraction(0)
        if all(grid for _, grid in grids):
            step = common_step([value if grid == 1 else value * grid for value, grid in grids])
        #: The least difference between two unequal values of the objective, or 0 if that is not known.
        self.step = step if step >= smallest * _FINEST_STEP else 0
        #: What HiGHS counts the objective in.
        self.unit = (
            step * unit_of([Fraction(largest) / step])
            if self.step
            else power_of_two(largest) / (LARGEST // 2)
        )
        self._operands = sum(
            magnitude(terms[key]) * Fraction(ranges.sizes[key]) for key in terms.keys() & ranges.sizes
        )
        least_size = largest * _NEGLIGIBLE
        self.costs = {key: value for key, value in terms.items() if self._sizes[key] >= least_size}
        self._least_omitted = _or_no_bound(
            ranges.least(Linear({key: terms[key] for key in terms.keys() - self.costs}))
        )

    def units(self, constant: Number) -> Units:
        """How the tracker counts this objective."""
        step = self.step or common_step(set(self.terms.values()))
        unit = Fraction(1, step.denominator * constant.denominator * _UNITS_A_STEP)
        return Units(unit, constant, 0 if self.step else TOLERANCE)

    def resolves(self, value: Number) -> bool:
        """Whether HiGHS's bound is precise enough to prove a solution of this value optimal."""
        allowed = self.step or magnitude(value) * Fraction(TOLERANCE)
        return len(self.costs) == len(self.terms) and 2 * self._error(value) < allowed

    def tiers(self) -> list["Objective"]:
        """The penalties, from the largest down, and then the rest.

        Each part suits HiGHS better than the sum.
        """
        sizes = sorted(set(self._sizes.values()), reverse=True)
        cut = next((large for large, small in pairwise(sizes) if large >= _PENALTY * small), None)
        if cut is None:
            return [self]
        large = {key: value for key, value in self.terms.items() if self._sizes[key] >= cut}
        penalty = _without_surcharges(large)
        rest = {key: value - penalty.get(key, 0) for key, value in self.terms.items()}
        below = Objective({key: value for key, value in rest.items() if value}, self._ranges)
        return [self] if below.least == -math.inf else [Objective(penalty, self._ranges), *below.tiers()]

    def from_highs(self, bound: float) -> Bound:
        """From HiGHS's lower bound, one that allows for its error."""
        if bound == math.inf:
            return bound
        if not math.isfinite(bound) or isinstance(self._least_omitted, float):
            return self.least
        value = Fraction(bound) * self.unit
        return max(self.least, self.rounded_up(value - self._error(value) + self._least_omitted))

    def proves(self, bound: float, value: float) -> bool:
        """Whether HiGHS's bound reaches its best value once it is rounded up to the step."""
        if not self.step or not math.isfinite(value):
            return False
        return self.from_highs(bound) > Fraction(value) * self.unit - Fraction(self.step, 2)

    def rounded_up(self, bound: Bound) -> Bound:
        return (
            bound if not self.step or isinstance(bound, float) else math.ceil(bound / self.step) * self.step
        )

    def cutoff(self, most: Bound) -> float:
        """For HiGHS: a value that it finds clearly above ``most``."""
        if isinstance(most, float) or isinstance(self._least_omitted, float):
            return math.inf
        most = (most // self.step * self.step if self.step else most) - self._least_omitted
        return float((most + max(Fraction(self.step, 2), 2 * self._error(most))) / self.unit)

    def _error(self, value: Number) -> Fraction:
        return self.unit * _ABSOLUTE + magnitude(value) * _RELATIVE + self._operands * _CANCELLATION


def _without_surcharges(terms: Terms) -> Terms:
    """Replace nearly equal coefficients by the least of them.

    A penalty on a road is added to the road's cost, and this recovers the penalty alone.
    """
    rounded: dict[Number, Number] = {}
    least = None
    for value in sorted(set(terms.values())):
        if least is None or (value - least) * _PENALTY > magnitude(least):
            least = value
        rounded[value] = least
    return {key: rounded[value] for key, value in terms.items()}


def _or_no_bound(least: Number | None) -> Bound:
    return -math.inf if least is None else least

"""What a Pyomo model's objective may charge besides travel and fees."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.rules.rule import Rule, Setting
from cars_mip.instances.solution import Solution


@dataclass(frozen=True, eq=False)
class LocalCosts(Rule):
    """Whole numbers. ``unused`` and ``alone`` may be negative, but no tour's sum is."""

    name = "local costs"
    rank = 3
    needs_bans = False
    tells_directions_apart = False

    #: As [city, arriving car, leaving car]. At the base, these are the last car and the first.
    stop: NDArray[np.int64]
    #: By city, if the tour leaves it out.
    skip: NDArray[np.int64]
    #: By car, if it is never rented. It is 0 unless the contract is ``repeat``.
    unused: NDArray[np.int64]
    #: By car, if it drives the whole tour.
    alone: NDArray[np.int64]

    @property
    def arrays(self) -> tuple[NDArray[np.int64], ...]:
        return self.stop, self.skip, self.unused, self.alone

    def violations(self, instance: Setting, solution: Solution) -> tuple[()]:
        return ()

    def fingerprint(self, instance: Setting) -> bytes:
        return b"".join(b"local" + costs.astype("<i8").tobytes() for costs in self.arrays)

    def cost(self, instance: Setting, solution: Solution) -> int:
        tour, cars = list(solution.tour), list(solution.cars)
        parts = [
            self.stop[tour, cars[-1:] + cars[:-1], cars],
            np.delete(self.skip, tour),
            np.delete(self.unused, cars),
        ]
        parts += [self.alone[cars[:1]]] if len(set(cars)) == 1 else []
        return sum(sum(part.tolist()) for part in parts)

"""A step: multipliers of the rows, and the bound and the reduced costs that follow from them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.proof.checker.case import DRIVE, RENTAL, SKIP, STOP, UNUSED, CheckedCase, Columns
from cars_mip.models.proof.checker.cuts import ROLES, CheckedCut
from cars_mip.models.proof.checker.fields import Ints, Mask, listed, require, whole, wholes

#: Limits on the memory that a proof can make the checker use.
MAX_CUT_BYTES, CHUNK = 2**29, 2**20


def price(
    case: CheckedCase, step: dict[str, Any], scope: list[CheckedCut], columns: Columns
) -> tuple[int, int, Ints]:
    """The step's weight, a lower bound on weight times the cost, and each column's reduced cost."""
    weight = whole(step["weight"], 0, 2**62)
    require(set(step["rows"]) <= set(case.row_counts), "there is no such family of rows here")
    rows = {name: wholes(values, case.row_counts[name]) for name, values in step["rows"].items()}
    cuts = [scope[whole(number, 0, len(scope))] for number in listed(step["cuts"])]
    on_cuts = wholes(step["multipliers"], len(cuts))
    require((on_cuts >= 0).all(), "a cut has a negative multiplier")
    require(sum(cut.size for cut in cuts) <= MAX_CUT_BYTES, "the step has too many cuts")
    weighted = list(zip(cuts, on_cuts.tolist(), strict=True))
    # A column has at most 7 entries of 1 in the equations.
    largest_row = max((int(np.abs(values).max()) for values in rows.values()), default=0)
    largest = weight * case.largest_cost + 7 * largest_row + sum(cut.largest * y for cut, y in weighted)
    require(largest < 2**62, "the multipliers are so large that a sum could overflow")

    charges, reduced = _CutCharges(case, weighted), np.empty(len(columns.kind), np.int64)
    for first in range(0, len(reduced), CHUNK):
        c = columns.widened(first, first + CHUNK)
        reduced[first : first + CHUNK] = weight * c.cost - case.equation_charges(rows, c) - charges.on(c)
    total = case.right_hand_side(rows) + sum((cut.rhs - cut.constant) * y for cut, y in weighted)
    return weight, total + sum(reduced[reduced < 0].tolist()), reduced


class _CutCharges:
    """The sum of the cuts, each times its multiplier, as tables by variable.

    Sums wrap around at 2**64, so it is enough that the final ones do not overflow.
    """

    def __init__(self, case: CheckedCase, weighted: list[tuple[CheckedCut, int]]) -> None:
        self.case = case
        self.tables: dict[str, Ints] = {}
        self.halved = [(cut, y) for cut, y in weighted if cut.kind == "parity"]
        #: Of a drive or a rental, for each of its two ends.
        self.by_end = {name: np.zeros((case.k, case.n), np.int64) for name in ("drive", "rental")}
        for cut, y in weighted:
            for name, index, values in cut.terms:
                self._table(name)[tuple(index)] += y * values
            for name, sign in zip(("drive", "rental"), cut.crossing, strict=True):
                if not sign:
                    continue
                amount = sign * cut.weight * y
                for car, cities in self._smaller_sides(cut.sets):
                    # A crossing has one end on that side. So charge each end, and refund where both are.
                    self.by_end[name][car, cities] += amount
                    self._table(name)[car][cities[:, None], cities] -= 2 * amount
        reach = [(cut, y) for cut, y in weighted if cut.witness[0] in ROLES]
        witnesses = [cut.witness for cut, _ in reach]
        self.named = {
            role: np.array([w if r == role else -1 for r, w in witnesses], np.int64) for role in ROLES
        }
        self.reach_sets = np.concatenate(
            [np.zeros((0, case.k * case.n), bool), *(cut.sets for cut, _ in reach)]
        ).T.copy()
        self.on_reach = np.array([y for _, y in reach], np.int64)

    def _table(self, name: str) -> Ints:
        if name not in self.tables:
            self.tables[name] = np.zeros(self.case.shape(name), np.int64)
        return self.tables[name]

    def _smaller_sides(self, sets: Mask) -> Iterator[tuple[int, Ints]]:
        n = self.case.n
        by_car = sets.reshape(-1, n)
        for line, inside in enumerate(by_car.sum(axis=1).tolist()):
            if 0 < inside < n:
                yield line % self.case.k, (by_car[line] if 2 * inside <= n else ~by_car[line]).nonzero()[0]

    def on(self, c: Columns) -> Ints:
        """For each column, the sum over the cuts of its coefficient times the multiplier."""
        case = self.case

        def of(name: str, *index: Ints) -> Ints | int:
            return self.tables[name][index] if name in self.tables else 0

        charges = (c.kind == UNUSED) * (of("unused", c.car) - of("used", c.car))
        charges += (c.kind == SKIP) * of("skip", c.city)
        for kind, name in ((DRIVE, "drive"), (RENTAL, "rental")):
            ends = self.by_end[name][c.car, c.city] + self.by_end[name][c.car, c.next_city]
            charges += (c.kind == kind) * (ends + of(name, c.car, c.city, c.next_city))

        stops = np.flatnonzero(c.kind == STOP)
        size = 1 + CHUNK // (1 + len(self.on_reach))
        for part in (stops[first : first + size] for first in range(0, len(stops), size)):
            s = c.only(part)
            a, b, v, at_base = s.car, s.next_car, s.city, s.city == case.base
            charge = np.einsum("ij,j->i", self._reach_coefficients(s), self.on_reach) + of("stop", a, b, v)
            charge += of("visit", a, v) + (a != b) * of("visit", b, v)
            charge += ((a != b) | at_base) * (of("drop", a, v) + of("rent", b, v))
            charge += ((a != b) & ~at_base) * of("switch", a, b, v)
            charges[part] = charge + (at_base & (not case.several)) * of("rental", a, v, v)
        for cut, y in self.halved:
            summed = _CutCharges(case, [(summand, 1) for summand in cut.summands]).on(c)
            charges += y * -(-(summed + case.equation_charges(cut.equations, c)) // 2)
        return np.asarray(charges)

    def _reach_coefficients(self, c: Columns) -> NDArray[np.int8]:
        """As [stop, cut]: how often the stop crosses the set's border, less 2 if it is a witness inside."""

        def witness(role: str, of: Ints) -> Mask:
            return np.asarray(of[:, None] == self.named[role])

        at_base, change = (c.city == self.case.base)[:, None], c.change[:, None]
        drops = change & witness("drop", c.car) | at_base & witness("base", c.car)
        rents = change & witness("rent", c.next_car) | at_base & witness("base", c.next_car)
        tail, head = (
            self.reach_sets[car * self.case.n + c.city].view(np.int8) for car in (c.car, c.next_car)
        )
        # The tour leaves every set between its last car and its first, so both ends count apart there.
        base = tail - 2 * (tail & drops) + head - 2 * (head & rents)
        inner = (tail ^ head) - 2 * ((tail | head) & (drops | rents | witness("city", c.city)))
        return np.asarray(np.where(at_base, base, inner), np.int8)

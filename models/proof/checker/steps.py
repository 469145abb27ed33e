"""A step: multipliers of the rows, and the bound and the reduced costs that follow from them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.proof.checker.case import DRIVE, RENTAL, SKIP, STOP, UNUSED, CheckedCase, Columns
from cars_mip.models.proof.checker.cuts import KINDS, ROLES, CheckedCut
from cars_mip.models.proof.checker.fields import Ints, Mask, listed, require, whole, wholes

#: Limits on the memory that a proof can make the checker use.
MAX_CUT_BYTES, CHUNK = 2**29, 2**20
#: Up to so many columns, it is faster to ask each which sets it crosses than to go through the sets' cities.
FEW_COLUMNS = 50_000

Bits = NDArray[np.uint8]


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

    reduced = np.empty(len(columns.kind), np.int64)
    charges = _CutCharges(case, weighted, few_columns=len(reduced) <= FEW_COLUMNS)
    for first in range(0, len(reduced), CHUNK):
        c = columns.widened(first, first + CHUNK)
        reduced[first : first + CHUNK] = weight * c.cost - case.equation_charges(rows, c) - charges.on(c)
    total = case.right_hand_side(rows) + sum((cut.rhs - cut.constant) * y for cut, y in weighted)
    return weight, total + sum(reduced[reduced < 0].tolist()), reduced


class _WeightedSets:
    """Sets of nodes, each with an amount. A choice among them is a row of bits, eight to the byte."""

    def __init__(self, case: CheckedCase, weighted: list[tuple[Mask, int]]) -> None:
        counts, nodes = [len(sets) for sets, _ in weighted], case.k * case.n
        padding = np.zeros((-sum(counts) % 8, nodes), bool)
        sets = np.concatenate([*(sets for sets, _ in weighted), padding]).view(np.uint8).reshape(-1, 8, nodes)
        amounts = np.array([*(amount for _, amount in weighted), 0], np.int64).repeat([*counts, len(padding)])
        holding, sums = np.zeros((len(sets), nodes), np.uint8), np.zeros((len(sets), 1), np.int64)
        for bit in range(8):
            holding |= sets[:, bit] * np.uint8(2**bit)
            sums = np.hstack((sums, sums + amounts[bit::8, None]))
        #: By node: the sets that hold it.
        self.holding: Bits = holding.T.copy()
        #: By a byte's place in the row, and then by its value.
        self._sums = sums.ravel()

    def total(self, chosen: Bits) -> Ints:
        """For each choice, the sum of the amounts of its sets."""
        return np.asarray(self._sums.take(chosen + np.arange(0, len(self._sums), 256)).sum(axis=1))

    def batches(self, places: Ints) -> Iterator[Ints]:
        size = 1 + CHUNK // (1 + 8 * self.holding.shape[1])
        return (places[first : first + size] for first in range(0, len(places), size))


class _CutCharges:
    """The sum of the cuts, each times its multiplier, as tables by variable.

    Sums wrap around at 2**64, so it is enough that the final ones do not overflow.
    """

    def __init__(self, case: CheckedCase, weighted: list[tuple[CheckedCut, int]], few_columns: bool) -> None:
        self.case, self.few_columns = case, few_columns
        self.tables: dict[str, Ints] = {}
        self.halved = [(cut, y) for cut, y in weighted if cut.kind == "parity"]
        for cut, y in weighted:
            for name, index, values in cut.terms:
                self._table(name)[tuple(index)] += y * values
        #: Of a drive or a rental: what it pays for each of its two ends, or else the sets that it may cross.
        self.by_end = {name: np.zeros((case.k, case.n), np.int64) for name in ("drive", "rental")}
        self.crossed: dict[str, _WeightedSets] = {}
        with_sets = [(cut, y) for cut, y in weighted if len(cut.sets)]
        for at, name in enumerate(("drive", "rental")):
            signs = {kind: rules.crossing[at] for kind, rules in KINDS.items() if rules.crossing[at]}
            crossed = [
                (cut.sets, signs[cut.kind] * cut.weight * y) for cut, y in with_sets if cut.kind in signs
            ]
            if crossed and few_columns:
                self.crossed[name] = _WeightedSets(case, crossed)
                continue
            for sets, amount in crossed:
                for car, cities in self._smaller_sides(sets):
                    # A crossing has one end on that side. So charge each end, and refund where both are.
                    self.by_end[name][car, cities] += amount
                    self._table(name)[car][cities[:, None], cities] -= 2 * amount
        reach = [(cut, y) for cut, y in weighted if cut.witness[0] in ROLES]
        self.reach = _WeightedSets(case, [(cut.sets, y) for cut, y in reach])
        named = np.zeros((len(ROLES), max(case.k, case.n), len(reach)), bool)
        for number, (cut, _) in enumerate(reach):
            named[ROLES.index(cut.witness[0]), cut.witness[1], number] = True
        #: By role, and then by city or car: the reach cuts that have it as their witness.
        self.named = dict(zip(ROLES, np.packbits(named, axis=2, bitorder="little"), strict=True))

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
            if sets := self.crossed.get(name):
                for part in sets.batches(np.flatnonzero(c.kind == kind)):
                    tail, head = (c.car[part] * case.n + city[part] for city in (c.city, c.next_city))
                    charges[part] += sets.total(sets.holding[tail] ^ sets.holding[head])

        for part in self.reach.batches(np.flatnonzero(c.kind == STOP)):
            s = c.only(part)
            a, b, v, at_base = s.car, s.next_car, s.city, s.city == case.base
            charge = self._reach_charges(s) + of("stop", a, b, v)
            charge += of("visit", a, v) + (a != b) * of("visit", b, v)
            charge += ((a != b) | at_base) * (of("drop", a, v) + of("rent", b, v))
            charge += ((a != b) & ~at_base) * of("switch", a, b, v)
            charges[part] = charge + (at_base & (not case.several)) * of("rental", a, v, v)
        for cut, y in self.halved:
            summed = _CutCharges(case, [(summand, 1) for summand in cut.summands], self.few_columns).on(c)
            charges += y * -(-(summed + case.equation_charges(cut.equations, c)) // 2)
        return np.asarray(charges)

    def _reach_charges(self, c: Columns) -> Ints:
        """A stop's coefficient is how often it crosses the set's border, less 2 if it is a witness inside."""
        named, total = self.named, self.reach.total
        tail, head = (self.reach.holding[car * self.case.n + c.city] for car in (c.car, c.next_car))
        drops = np.where(c.change[:, None], named["drop"][c.car], 0)
        rents = np.where(c.change[:, None], named["rent"][c.next_car], 0)
        charges = total(tail ^ head) - 2 * total((tail | head) & (drops | rents | named["city"][c.city]))
        # The tour leaves every set between its last car and its first, so both ends count apart there.
        at_base = np.flatnonzero(c.city == self.case.base)
        charges[at_base] = 0
        for end, car, changes in ((tail, c.car, drops), (head, c.next_car, rents)):
            witness = changes[at_base] | named["base"][car[at_base]]
            charges[at_base] += total(end[at_base]) - 2 * total(end[at_base] & witness)
        return charges

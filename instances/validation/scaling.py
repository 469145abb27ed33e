"""Integers from the user's costs: exact ones if they can be summed, and otherwise rounded ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import PlacedError
from cars_mip.instances.validation.arrays import Place, error_at, widened
from cars_mip.instances.validation.limits import (
    MAX_DECIMAL_TOUR_COST,
    MAX_DECIMALS,
    MAX_FLOAT_TOUR_COST,
    MAX_TOUR_COST,
)
from cars_mip.instances.validation.precision import (
    Floats,
    Scale,
    decimals_within,
    in_units,
    in_words,
    provable_decimals,
    rounded_up,
    scale_of,
    shifted,
    tree_cost,
    wipes_out,
)

# Matrices are taken a few rows at a time, which keeps the temporaries small and in the cache.
_BLOCK_ENTRIES = 2**16
# A change is binary noise if it is below both this share of the last decimal, and this share of a good tour.
_NOISE_OF_A_UNIT, _NOISE_OF_A_TOUR = 0.01, 1e-9
# Such a cost may be what lay under a mask, divided by a scale.
_FAR_BELOW_ZERO = -(10**4)
# Only a huge cost makes rounding change a good tour by more than this share.
_SHARE_THAT_MATTERS = 1e-7


class Scaling(NamedTuple):
    decimals: int
    #: The most that rounding has changed the cost of any tour.
    error: float = 0.0
    #: What the user should be told.
    notice: str | None = None


@dataclass
class _Block:
    kind: str
    car: int
    rows: slice
    #: In units of the last decimal. While ``decimals`` is None, its memory holds the user's floats.
    costs: NDArray[np.int64]
    decimals: int | None
    top: float
    given_as_integers: bool

    def floats(self) -> Floats:
        if self.decimals is None:
            return self.costs.view(np.float64)
        return shifted(self.costs.astype(np.float64), -self.decimals)

    def units(self, decimals: int) -> NDArray[Any]:
        if self.decimals is None or not 0 <= decimals - self.decimals <= 18:
            return in_units(self.floats(), decimals)
        return self.costs if decimals == self.decimals else self.costs * 10 ** (decimals - self.decimals)

    def place_of_top(self) -> Place:
        row, column = divmod(int(self.floats().argmax()), self.costs.shape[1])
        return self.kind, self.car, self.rows.start + row, column


class Scaler:
    """Fills int64 matrices from the user's numbers, and brings them all to the least common scale.

    A float stands for its shortest decimal form: 0.1 is one tenth.
    """

    def __init__(self, travel: NDArray[np.int64], fee: NDArray[np.int64], is_open: bool) -> None:
        # A single car pays no fee on a round trip.
        self._pays_fees = len(travel) > 1 or is_open
        self._targets = {"travel": travel, "fee": fee}
        self._cars, self._cities = len(travel), len(travel[0])
        self._blocks: list[_Block] = []
        #: The most that a float32 or float16 differs from its shortest decimal form, for each kind of cost.
        self._drift = dict.fromkeys(self._targets, 0.0)

    @property
    def drift(self) -> float:
        """How far a sum of the given floats can be from that of the decimals that they stand for."""
        return self._cities * sum(self._drift.values())

    def fill(self, kind: str, car: int, numbers: NDArray[Any], used: NDArray[np.bool_]) -> None:
        """Check and store the entries that are used and off the diagonal. Infinite ones are used no more."""
        for rows in self._row_blocks():
            given = checked_costs(numbers, used, rows, (kind, car))
            values = widened(given)
            if values is not given:
                self._drift[kind] = max(self._drift[kind], float(np.abs(values - given).max()))
            top, costs = float(values.max()), self._targets[kind][car, rows]
            scaled, decimals = _whole(values, top)
            (costs.view(np.float64) if decimals is None else costs)[:] = scaled
            self._blocks.append(_Block(kind, car, rows, costs, decimals, top, values.dtype.kind != "f"))

    def finest_travel(self, car: int) -> tuple[NDArray[np.int64], Scale]:
        """One car's travel costs with all the digits that a path's sum can hold, and their scale."""
        blocks = [block for block in self._blocks if (block.kind, block.car) == ("travel", car)]
        decimals = self._exact_decimals(blocks)
        if decimals is None:
            decimals = decimals_within(MAX_DECIMAL_TOUR_COST, self._dearest_tour(blocks))
        travel = np.concatenate([block.units(decimals) for block in blocks])
        return travel.astype(np.int64, copy=False), scale_of(decimals)

    def finish(self, chosen: int | None, road_open: NDArray[np.bool_], all_cars: bool) -> Scaling:
        """Bring everything to one scale, with at most the chosen decimals. ``all_cars`` must be driven."""
        exact = self._exact_decimals(self._blocks)
        if exact is not None and (chosen is None or chosen >= exact):
            for block in self._blocks:
                if block.decimals != exact:
                    block.costs[:] = block.units(exact)
            return Scaling(exact)

        dearest_tour = self._dearest_tour(self._blocks)
        whole = all(not (block.floats() % 1).any() for block in self._blocks)
        for block in self._blocks:
            block.costs.view(np.float64)[:], block.decimals = block.floats(), None
        good_tour = self._good_tour(road_open, all_cars)
        provable = provable_decimals(dearest_tour, good_tour or dearest_tour)
        summable = decimals_within(MAX_DECIMAL_TOUR_COST, dearest_tour)
        decimals = provable if chosen is None else min(chosen, summable)
        dearest = max(self._blocks, key=lambda block: block.top)
        place = dearest.place_of_top()

        error, worst = self._round(decimals)
        noise = worst <= _NOISE_OF_A_UNIT and error <= _NOISE_OF_A_TOUR * (good_tour or dearest_tour)
        wiped_out = wipes_out(error, good_tour)
        loses_cents = decimals < 3 and error > _SHARE_THAT_MATTERS * good_tour > 0
        if chosen is None and (wiped_out or loses_cents or (whole and dearest.given_as_integers)):
            raise self._too_large(place, f"{MAX_TOUR_COST:,}", "use a larger unit")
        if chosen is not None and chosen > decimals and not noise:
            limit = f"10**15 units of the last of {chosen} decimals"
            raise self._too_large(place, limit, f"choose {decimals} decimals or fewer")
        kept = self._without_common_zeros(decimals)
        if noise:
            return Scaling(kept)
        error = rounded_up(error)
        notice = (
            f"costs are rounded to {in_words(decimals)}, which changes a tour's cost by at most {error:g}"
        )
        if wiped_out:
            notice += " and wipes out the cheap ones; choose more decimals"
        else:
            notice += "; --decimals (decimals= in Python) chooses the precision"
        return Scaling(kept, error, notice if chosen is None or wiped_out else None)

    def _row_blocks(self) -> Iterator[slice]:
        step = max(1, _BLOCK_ENTRIES // self._cities)
        return (slice(start, start + step) for start in range(0, self._cities, step))

    def _exact_decimals(self, blocks: list[_Block]) -> int | None:
        """The decimals that hold all these costs as they are, if any tour can then be summed exactly."""
        if any(block.decimals is None for block in blocks):
            return None
        decimals = max(block.decimals or 0 for block in blocks)
        largest = dict.fromkeys(self._targets, 0)
        for block in blocks:
            top = int(block.costs.max()) * 10 ** (decimals - (block.decimals or 0))
            largest[block.kind] = max(largest[block.kind], top)
        limit = MAX_DECIMAL_TOUR_COST if decimals else MAX_TOUR_COST
        # Under the repeat contract every leg may pay a fee.
        return decimals if self._cities * sum(largest.values()) <= limit else None

    def _dearest_tour(self, blocks: list[_Block]) -> float:
        tops = (max((b.top for b in blocks if b.kind == kind), default=0.0) for kind in self._targets)
        if (cost := self._cities * sum(tops)) > MAX_FLOAT_TOUR_COST:
            place = max(blocks, key=lambda block: block.top).place_of_top()
            raise self._too_large(place, "a float can hold", "use a larger unit")
        return cost

    def _good_tour(self, road_open: NDArray[np.bool_], all_cars: bool) -> float:
        """The magnitude of the optimum, while the blocks hold floats."""
        travel, fee = (target.view(np.float64) for target in self._targets.values())
        cost = tree_cost(travel, road_open)
        if all_cars and self._cars > 1:
            for roads, fees in zip(travel, fee, strict=True):
                cost += sum(float(each.min(where=each > 0, initial=each.max())) for each in (roads, fees))
        return cost

    def _round(self, decimals: int) -> tuple[float, float]:
        """Returns the most that a tour's cost changes, and the most that an entry does, in units."""
        # A tour leaves each city once, and rents there at most once.
        changes = {kind: np.zeros(self._cities) for kind in self._targets}
        for block in self._blocks:
            units = block.units(decimals)
            change = np.abs(shifted(units, -decimals) - block.floats()).max(axis=1)
            changes[block.kind][block.rows] = np.maximum(changes[block.kind][block.rows], change)
            block.costs[:], block.decimals = units, decimals
        paid = changes["travel"]
        if self._pays_fees:
            paid = paid + changes["fee"]
        return math.fsum(paid), float(shifted(paid, decimals).max())

    def _without_common_zeros(self, decimals: int) -> int:
        divisor = math.gcd(*(int(np.gcd.reduce(block.costs, axis=None)) for block in self._blocks))
        zeros = 0
        while zeros < decimals and divisor % 10 ** (zeros + 1) == 0:
            zeros += 1
        if zeros and divisor:
            for block in self._blocks:
                block.costs //= 10**zeros
        return decimals - zeros

    def _too_large(self, place: Place, limit: str, advice: str) -> PlacedError:
        return error_at(
            place,
            f"is too large to sum exactly: a tour of {self._cities} cities could cost more than {limit}; "
            f"{advice}, or forbid the entry instead (inf, None, or null in JSON)",
        )


def checked_costs(numbers: NDArray[Any], used: NDArray[np.bool_], rows: slice, place: Place) -> NDArray[Any]:
    """Some rows of a matrix, with 0 on the diagonal and where unused. Clears ``used`` where they are inf."""
    values = np.where(used[rows], numbers[rows], 0)
    np.fill_diagonal(values[:, rows], 0)
    if not values.min() >= 0:
        row, column = divmod(int((values >= 0).argmin()), values.shape[1])
        value = values[row, column]
        problem = f"is negative ({str(value).removesuffix('.0')})"
        if value < _FAR_BELOW_ZERO:
            problem += "; if it was forbidden in another instance, keep its mask, or use Instance.replace"
        if np.isnan(value):
            problem = "is NaN, which is not a cost; to forbid an entry, write inf"
        raise error_at((*place, rows.start + row, column), problem)
    if np.isinf(values.max()):
        infinite = np.isinf(values)
        used[rows] &= ~infinite
        values[infinite] = 0
    return values


def _whole(values: NDArray[Any], top: float) -> tuple[NDArray[Any], int | None]:
    """The values times the least power of ten that makes them whole, and its exponent, if there is one."""
    if top > MAX_TOUR_COST:
        return values, None
    if values.dtype.kind != "f":
        return values, 0
    for decimals in range(MAX_DECIMALS + 1):
        if top * 10**decimals > 2**62:
            break
        scaled = np.rint(values * 10**decimals)
        if (scaled / 10**decimals == values).all():
            return scaled, decimals
    return values, None

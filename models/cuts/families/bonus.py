"""Bonus cuts: what a tour skips must fit into a knapsack of the bonus that it can spare.

They are lifted covers (Gu, Nemhauser and Savelsbergh, 1998). One item may be a whole *region*, which is
skipped if no drive enters it. Otherwise the LP would enter a rich region in part, for a part of the cost.
"""

from collections.abc import Iterator

import numpy as np

from cars_mip.models.arrays import Entries, Indices, Mask, Values
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import MIN_VIOLATION, TOLERANCE, Point
from cars_mip.models.cuts.family import Family, Stage
from cars_mip.models.cuts.flow import components
from cars_mip.models.cuts.statement import members_of, stated
from cars_mip.models.cuts.table import CROSSING, RHS, Cut, Json, field, sets_of, terms_of
from cars_mip.runtime.jit import inner_kernel, kernel

#: Among more cities one bonus matters little, and only regions that cannot be skipped at all get a cut.
_MOST_ITEMS = 300
#: Regions are sought at about so many thresholds on the cities' ``skip``.
_LEVELS = 8
_MOST_REGIONS = 6
#: The largest right-hand side of a lifted cover.
_MOST_VALUE = 400
_TOO_HEAVY = 2**61


def _describe(form: Formulation, cut: Cut) -> Json:
    (columns, values), weight = terms_of(cut), field(cut, CROSSING)
    return {
        "set": stated(sets_of(form, cut)[0][: form.cities]),
        "weight": weight,
        "values": np.column_stack((columns - form.layout.skips, -values // 2)).tolist(),
        "limit": weight - field(cut, RHS) // 2,
    }


def _rebuild(form: Formulation, statement: Json) -> Cut:
    values = np.zeros(form.cities, np.int64)
    for city, value in statement["values"]:
        values[city] = value
    region = members_of(statement["set"], form.cities)
    return _cut(form, region, statement["weight"], values, statement["limit"])


def _cut(form: Formulation, region: Mask, weight: int, values: Indices, limit: int) -> Cut:
    """``values @ skip + weight * (1 - drives(region) / 2) <= limit``, doubled."""
    cities = np.flatnonzero(values)
    terms = Entries(0 * cities, form.layout.skips + cities, -2 * values[cities])
    nodes = np.tile(region & (weight > 0), (1, len(form.cars)))
    return BONUS.cuts(form, np.zeros(1, np.int64), 2 * (weight - limit), nodes, terms, weight=weight)[0]


def separate_bonus(point: Point) -> list[Cut]:
    form, cuts = point.form, list[Cut]()
    if form.quota is None or form.quota.spare < 0:
        return cuts
    bonus, spare = np.array(form.quota.bonus, np.int64), form.quota.spare
    may_skip = form.exists[form.layout.skips :]
    for region, unentered in [(np.zeros(form.cities, bool), 0.0), *_regions(point, bonus)]:
        values = np.zeros(form.cities, np.int64)
        if bonus[region].sum() > spare:
            cuts.append(_cut(form, region, 1, values, 0))
        elif len(cities := np.flatnonzero(may_skip & ~region)) <= _MOST_ITEMS:
            size = np.append(bonus[cities], bonus[region].sum())
            share = np.append(point.skip[cities], unentered)
            # The region leads, for without it there is nothing new.
            for key in (-share, (1 - share) / (size + 1e-9) - 2 * (share > 0)):
                if unentered > 0:
                    key[-1] -= 4
                lifted = np.zeros(len(size), np.int64)
                limit = _lift_cover(size, share, spare, np.argsort(key, kind="stable"), lifted)
                if limit >= 0 and lifted @ share > limit + 0.01:
                    values[cities] = lifted[:-1]
                    cuts.append(_cut(form, region, int(lifted[-1]), values, limit))
    return cuts


def _regions(point: Point, bonus: Indices) -> list[tuple[Mask, float]]:
    """Sets of partly skipped cities, and how far the point does not enter them. The greatest losses first."""
    origin, destination, value = point.roads(directed=False)
    found = {}
    for region in _partly_skipped(point, origin, destination):
        unentered = 1 - value[region[origin] != region[destination]].sum() / 2
        if unentered > max(0, 1 - (1 - point.skip[region]).sum()) + MIN_VIOLATION:
            found[region.tobytes()] = region, float(unentered)
    return sorted(found.values(), key=lambda pair: -pair[1] * bonus[pair[0]].sum())[:_MOST_REGIONS]


def _partly_skipped(point: Point, origin: Indices, destination: Indices) -> Iterator[Mask]:
    levels = np.unique(point.skip[(point.skip > MIN_VIOLATION) & (point.skip < 1 - MIN_VIOLATION)].round(4))
    for level in levels[:: 1 + len(levels) // _LEVELS].tolist():
        inside = point.skip > level - 1e-4
        yield inside
        within = inside[origin] & inside[destination]
        piece = components(len(inside), origin[within], destination[within])
        sizes = np.bincount(piece)
        yield from (piece == leader for leader in np.argsort(-sizes)[:_MOST_REGIONS] if sizes[leader] > 1)


@kernel
def _lift_cover(size: Indices, share: Values, room: int, order: Indices, value: Indices) -> int:
    """Take items in this order until they overflow, and give every item a value. Return the limit, or -1."""
    taken, total = np.zeros(len(size), np.bool_), 0
    for item in order:
        if total <= room and share[item] > TOLERANCE:
            taken[item] = True
            total += size[item]
    if total <= room:
        return -1
    # By value: the least size of the items so far that are worth so much together.
    least = np.full(_MOST_VALUE + 1, _TOO_HEAVY)
    least[0], limit = 0, -1
    for item in order[::-1]:
        if taken[item] and share[item] > 1 - TOLERANCE:
            room, total = room - size[item], total - size[item]
    for item in order[::-1]:
        if taken[item] and share[item] <= 1 - TOLERANCE:
            if total - size[item] > room:
                taken[item], total = False, total - size[item]
            else:
                value[item], limit = 1, limit + 1
                _pack(least, size[item], value[item])
    if limit < 0 or room < 0:
        return -1
    # First the other fractional items; then those that the point takes whole, which give their room back.
    for phase in range(3):
        for item in order:
            fractional = TOLERANCE < share[item] <= 1 - TOLERANCE
            if phase == 1 and taken[item] and not fractional:
                room += size[item]
                value[item] = _best(least, room) - limit
                limit += value[item]
            elif not taken[item] and size[item] <= room and (phase == 2 or (phase == 0 and fractional)):
                taken[item], value[item] = True, limit - _best(least, room - size[item])
            else:
                continue
            if limit >= _MOST_VALUE:
                return -1
            _pack(least, size[item], value[item])
    return limit


@inner_kernel
def _pack(least: Indices, size: int, value: int) -> None:
    if value:
        for worth in range(len(least) - 1, 0, -1):
            least[worth] = min(least[worth], least[max(0, worth - value)] + size)


@inner_kernel
def _best(least: Indices, room: int) -> int:
    worth = 0
    while worth + 1 < len(least) and least[worth + 1] <= room:
        worth += 1
    return worth


BONUS = Family(
    name="bonus",
    separators={Stage.EVERY_ROUND: lambda point, _: separate_bonus(point)},
    applies=lambda form: form.quota,
    needed=False,
    describe=_describe,
    rebuild=_rebuild,
    restate=None,
    crossing=(1, 0, 0),
)

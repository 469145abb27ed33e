"""Parity, or zero-half, cuts: half of a sum of rows, with every number rounded up.

Where costs are small whole numbers, an LP can sit just one unit short on a vast plateau of points made of
halves. No other family leaves it. A cut of this one holds only while the same columns, or fewer, are alive.
"""

from functools import reduce
from operator import xor

import numpy as np

from cars_mip.models.arrays import Entries, Indices
from cars_mip.models.cuts.rows import rows_of
from cars_mip.models.cuts.table import Cut, Family
from cars_mip.models.point import TOLERANCE, Point

PARITY = Family("parity", lambda form, cut: {})
_MOST, _SLACK = 30, 0.9


def _all_rows(point: Point, cuts: list[Cut], columns: Indices) -> tuple[Entries, Indices]:
    form = point.form
    fixed, (entries, rhs) = form.entries(columns), rows_of(form, cuts, columns)
    entries = entries._replace(row=entries.row + form.rows.end)
    return Entries(*map(np.concatenate, zip(fixed, entries, strict=True))), np.concatenate((form.rhs, rhs))


def separate_parity(point: Point, cuts: list[Cut], alive: Indices, rng) -> list[Cut]:
    form, x = point.form, point.x
    (row, place, value), rhs = _all_rows(point, cuts, point.columns)
    slack = np.bincount(row, value * x[place], len(rhs)) - rhs
    high = x > 0.5 + 1e-4
    odd_rhs = (rhs + np.bincount(row, value * high[place], len(rhs)).astype(np.int64)) % 2
    loss = np.minimum(x, 1 - x)
    order = np.argsort(-loss.round(4) + 1e-5 * rng.random(len(x)))[: np.count_nonzero(loss > TOLERANCE)]
    bit = np.full(len(x), -1)
    bit[order] = np.arange(len(order))
    odd = (value % 2 == 1) & (bit[place] >= 0) & (slack[row] < 1e-4)
    masks: dict[int, int] = {}
    for r, b in zip(row[odd].tolist(), bit[place[odd]].tolist(), strict=True):
        masks[r] = masks.get(r, 0) ^ (1 << b)
    losses = loss[order].tolist()

    def weight(mask):
        total = 0.0
        while mask and total < 1:
            low = mask & -mask
            total += losses[low.bit_length() - 1]
            mask ^= low
        return total

    pivots, found = {}, []
    for r in sorted(masks, key=lambda r: (r >= form.rows.end, rng.random())):
        mask, parity, used = masks[r], int(odd_rhs[r]), 1 << r
        while mask and (low := mask & -mask) in pivots:
            m, p, u = pivots[low]
            mask, parity, used = mask ^ m, parity ^ p, used ^ u
        if mask:
            pivots[low] = mask, parity, used
        if parity and (w := weight(mask)) < _SLACK:
            found.append((w, used.bit_count(), used))
    if not found:
        return []
    (row, place, value), rhs = _all_rows(point, cuts, alive)
    is_high = np.isin(alive, point.columns[high])
    result = []
    for _, _, used in sorted(found)[:_MOST]:
        chosen = np.unpackbits(np.frombuffer(used.to_bytes(len(rhs) // 8 + 1, "little"), np.uint8), bitorder="little")[: len(rhs)] == 1
        total = np.bincount(place, value * chosen[row], len(alive)).astype(np.int64)
        flipped = is_high & (total % 2 == 1)
        half = -(-(total - flipped) // 2)
        result.append(PARITY.cut(form, 0, -(-(rhs[chosen].sum() - flipped.sum()) // 2), alive[half != 0], half[half != 0]))
    return result

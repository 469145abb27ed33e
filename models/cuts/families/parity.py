"""Parity, or zero-half, cuts: half of a sum of rows, with every number rounded up.

Where costs are small whole numbers, an LP can sit just one unit short on a vast plateau of points made of
halves, which no other family leaves. Such a cut has terms only for the columns that were unfixed when it was
made, so it holds only where no others are.
"""

import json
from collections.abc import Iterator

import numpy as np

from cars_mip.models.arrays import Entries, Indices, Mask
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import TOLERANCE, Point
from cars_mip.models.cuts.family import Family, Rebuilder, Round, Stage
from cars_mip.models.cuts.rows import rows_of
from cars_mip.models.cuts.table import LARGEST, Cut, Json, field, note_of, with_note

_MOST_CUTS, _LARGEST_IN_ROW = 30, 100
#: Rounding gains a half. A sum is of use if what it gives away at the point, before halving, is below this.
_MOST_LOSS = 0.9


def _rebuild(form: Formulation, statement: Json, unfixed: Mask, rebuild: Rebuilder) -> Cut | None:
    cuts = [cut for cut in map(rebuild, statement["cuts"]) if cut and field(cut, LARGEST) <= _LARGEST_IN_ROW]
    ones = np.array([_number(form, *name) for name in statement["ones"]], np.int64)
    if (
        len(cuts) < len(statement["cuts"])
        or (ones >= form.size).any()
        or _named(form, ones) != statement["ones"]
    ):
        return None
    columns = np.flatnonzero(unfixed)
    (row, place, value), rhs = _rows(form, cuts, columns)
    chosen = np.arange(len(rhs)) >= form.rows.end
    for name, numbers in statement["rows"].items():
        chosen[getattr(form.rows, name) + np.array(numbers, np.int64)] = True
    total = np.bincount(place, value * chosen[row], len(columns)).astype(np.int64)
    np.subtract.at(total, np.searchsorted(columns, ones[unfixed[ones]]), 1)
    note = {key: statement[key] for key in ("rows", "cuts", "ones")}
    return _halved(form, columns, total, int(rhs[chosen].sum()) - len(ones), note)


def _separate(point: Point, this: Round) -> list[Cut]:
    """It sums equations, present cuts, and ``-x >= -1`` for columns that are nearer 1."""
    form, high, unfixed, describe, rng = (
        point.form,
        point.x > 0.5 + 1e-4,
        this.unfixed,
        this.describe,
        this.rng,
    )
    assert unfixed is not None and describe is not None
    # Sums come out even only where few columns are fractional.
    if not 0 < np.count_nonzero(point.x < 1 - TOLERANCE) <= max(100, form.cities):
        return []
    cuts = [cut for cut in this.summable if field(cut, LARGEST) <= _LARGEST_IN_ROW]
    sums = sorted(_odd_sums(point, *_rows(form, cuts, point.columns), high, rng))[:_MOST_CUTS]
    if not sums:
        return []
    columns = np.flatnonzero(unfixed)
    (row, place, value), rhs = _rows(form, cuts, columns)
    is_high, found = np.isin(columns, point.columns[high]), []
    for *_, rows in sums:
        bits = np.frombuffer(rows.to_bytes(len(rhs) // 8 + 1, "little"), np.uint8)
        chosen = np.unpackbits(bits, count=len(rhs), bitorder="little").view(bool)
        total = np.bincount(place, value * chosen[row], len(columns)).astype(np.int64)
        ones = is_high & (total % 2 == 1)
        *equations, of_cuts = map(np.flatnonzero, np.split(chosen, form.rows[1:]))
        statement = {
            "rows": {
                name: part.tolist()
                for name, part in zip(form.rows._fields, equations, strict=False)
                if len(part)
            },
            "cuts": [describe(form, cuts[number]) for number in of_cuts.tolist()],
            "ones": _named(form, columns[ones]),
        }
        found.append(_halved(form, columns, total - ones, int(rhs[chosen].sum() - ones.sum()), statement))
    return found


def _halved(form: Formulation, columns: Indices, values: Indices, rhs: int, statement: Json) -> Cut:
    half = -(-values // 2)
    cut = PARITY.cut(form, 0, -(-rhs // 2), columns[half != 0], half[half != 0])
    return with_note(cut, json.dumps(statement).encode())


def _rows(form: Formulation, cuts: list[Cut], columns: Indices) -> tuple[Entries, Indices]:
    """The fixed rows and then the cuts."""
    fixed, (entries, rhs) = form.entries(columns), rows_of(form, cuts, columns)
    parts = zip(fixed, entries._replace(row=entries.row + form.rows.end), strict=True)
    return Entries(*map(np.concatenate, parts)), np.concatenate((form.rhs, rhs))


def _odd_sums(
    point: Point, entries: Entries, rhs: Indices, high: Mask, rng: np.random.Generator
) -> Iterator[tuple[float, int, int]]:
    """Sums of tight rows with an odd right-hand side: their loss, their length, and their rows as bits.

    A column that is left with an odd coefficient loses its distance from 0 or 1. Gaussian elimination
    modulo 2 clears the columns that would lose most first.
    """
    (row, place, value), x = entries, point.x
    tight = np.bincount(row, value * x[place], len(rhs)) - rhs < 1e-4
    odd_rhs = (rhs + np.bincount(row, value * high[place], len(rhs)).astype(np.int64)) % 2
    loss = np.minimum(x, 1 - x)
    order = np.argsort(1e-5 * rng.random(len(x)) - loss.round(4) * (loss > TOLERANCE) - (loss > TOLERANCE))
    order = order[: np.count_nonzero(loss > TOLERANCE)]
    bit, losses = np.full(len(x), -1), loss[order].tolist()
    bit[order] = np.arange(len(order))
    odd = (value % 2 == 1) & (bit[place] >= 0) & tight[row]
    odd_columns: dict[int, int] = {}
    for number, column in zip(row[odd].tolist(), bit[place[odd]].tolist(), strict=True):
        odd_columns[number] = odd_columns.get(number, 0) ^ (1 << column)

    pivots: dict[int, tuple[int, int, int]] = {}
    # The equations first, for they make the sparser cuts.
    for number in sorted(odd_columns, key=lambda number: (number >= point.form.rows.end, rng.random())):
        columns, parity, rows = odd_columns[number], int(odd_rhs[number]), 1 << number
        while (pivot := pivots.get(columns & -columns)) is not None:
            columns, parity, rows = columns ^ pivot[0], parity ^ pivot[1], rows ^ pivot[2]
        if columns:
            pivots[columns & -columns] = columns, parity, rows
        lost = 0.0
        while parity and columns and lost < _MOST_LOSS:
            lost += losses[(columns & -columns).bit_length() - 1]
            columns &= columns - 1
        if parity and lost < _MOST_LOSS:
            yield lost, rows.bit_count(), rows


def _named(form: Formulation, columns: Indices) -> list[list[int | str]]:
    kind, tail, head = form.ends(columns)
    ends = (part.tolist() for end in (tail, head) for part in np.divmod(end, form.cities))
    return [
        [["drive", a, i, j], ["rental", a, i, j], ["stop", a, b, i], ["unused", a], ["skip", i]][of_kind]
        for of_kind, a, i, b, j in zip(kind.tolist(), *ends, strict=True)
    ]


def _number(form: Formulation, kind: str, first: int, *rest: int) -> int:
    """The reverse of ``_named``, for a column that exists."""
    if kind == "stop":
        return int(form.stops_at(rest[1])[0, first, rest[0]])
    if kind in ("unused", "skip"):
        return (form.layout.unused if kind == "unused" else form.layout.skips) + first
    offset = form.layout.rentals if kind == "rental" else 0
    return offset + (first * form.cities + rest[0]) * form.cities + rest[1]


PARITY = Family(
    name="parity",
    separators={Stage.LOCAL: _separate},
    needed=False,
    describe=lambda form, cut: dict(json.loads(note_of(cut))),
    rebuild=_rebuild,
    restate=None,
    summable=False,
)

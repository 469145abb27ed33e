"""The LP that an open leaf of a checkpoint goes on from. It only saves time: no bound rests on it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Indices, Mask
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.rows import view_of
from cars_mip.models.cuts.sparsify import sparsest
from cars_mip.models.cuts.table import Cut, Json
from cars_mip.models.lp.loop import needed_rows
from cars_mip.models.lp.restricted import Snapshot
from cars_mip.models.lp.simplex.pdhg import Iterate
from cars_mip.models.lp.simplex.solver import Basis
from cars_mip.models.proof.checker.fields import listed, require, wholes

#: A variable is one character of the basis. A basic one is a letter, for the power of 2 nearest its weight.
_AT_LOWER, _AT_UPPER, _LIGHTEST, _WEIGHT_1, _HEAVIEST = b"-+ahz"


class Restart(NamedTuple):
    columns: Indices
    rows: Indices
    #: By their numbers in the proof.
    cuts: Indices
    #: For the columns, the rows and the cuts.
    letters: Indices


def state_restart(snapshot: Snapshot, number: Callable[[Cut], int]) -> Json:
    """An LP of the first-order method is stated with no basic column."""
    columns, rows = len(snapshot.columns), len(snapshot.rows) + len(snapshot.cuts)
    slack = Basis(np.repeat([1.0, 0.0], [columns, rows]), np.ones(columns + rows))
    side, weight = snapshot.start if isinstance(snapshot.start, Basis) else slack
    powers = np.log2(np.clip(np.nan_to_num(weight, nan=1), 1e-9, 1e9)).round()
    letters = np.select(
        [side > 0, side < 0], [_AT_LOWER, _AT_UPPER], (_WEIGHT_1 + powers).clip(_LIGHTEST, _HEAVIEST)
    )
    # The differences of ascending numbers pack much better than the numbers.
    by_column, by_row = np.argsort(snapshot.columns), np.argsort(snapshot.rows)
    order = np.concatenate((by_column, len(by_column) + by_row))
    letters[: len(order)] = letters[order]
    return {
        "columns": np.diff(snapshot.columns[by_column], prepend=-1).tolist(),
        "rows": np.diff(snapshot.rows[by_row], prepend=-1).tolist(),
        "cuts": list(map(number, snapshot.cuts)),
        "basis": letters.astype(np.uint8).tobytes().decode(),
    }


def read_restart(form: Formulation, stated: Json, cuts_in_scope: int) -> Restart:
    """Kernels check no index, so every number is checked here."""
    columns, rows, cuts = (
        wholes(stated[key], len(listed(stated[key]))) for key in ("columns", "rows", "cuts")
    )
    for steps, end in ((columns, form.size), (rows, form.rows.end)):
        require((steps > 0).all() and sum(steps.tolist()) <= end, "a leaf's LP has no such column or row")
    require(((cuts >= 0) & (cuts < cuts_in_scope)).all(), "a leaf's LP has no such cut")
    letters = np.frombuffer(stated["basis"].encode(), np.uint8)
    require(len(letters) == len(columns) + len(rows) + len(cuts), "a leaf's basis does not fit its LP")
    return Restart(np.cumsum(columns) - 1, np.cumsum(rows) - 1, cuts, letters.astype(np.int64))


def with_cuts(restart: Restart, numbers: Sequence[int]) -> Restart:
    """Add those of these cuts that it lacks, as slack ones."""
    new = np.setdiff1d(np.array(numbers, np.int64), restart.cuts)
    letters = np.concatenate((restart.letters, np.full(len(new), _WEIGHT_1)))
    return restart._replace(cuts=np.concatenate((restart.cuts, new)), letters=letters)


def snapshot_of(form: Formulation, restart: Restart, cuts: list[Cut | None], unfixed: Mask) -> Snapshot:
    """``cuts`` are those of ``restart``, with None for one that could not be rebuilt."""
    columns = restart.columns
    needed = needed_rows(form, unfixed)
    needed[form.entries(columns).row] = needed[restart.rows] = True
    of_columns, stated_rows, of_cuts = np.split(restart.letters, np.cumsum([len(columns), len(restart.rows)]))
    of_rows = np.full(form.rows.end, _WEIGHT_1)
    of_rows[restart.rows] = stated_rows
    rebuilt = np.array([cut is not None for cut in cuts], bool)
    basis = _basis(np.concatenate((of_columns, of_rows[needed], of_cuts[rebuilt])), len(columns))
    reduced = sparsest(form, [cut for cut in cuts if cut], view_of(form, columns), len(columns))
    rough = Iterate(np.zeros(len(columns)), np.zeros(np.count_nonzero(needed) + len(reduced)))
    return Snapshot(
        columns, np.flatnonzero(needed), reduced, rough if basis.side[: len(columns)].all() else basis
    )


def _basis(letters: Indices, columns: int) -> Basis:
    """As many variables must be basic as there are rows. The simplex mends a basis that is singular."""
    side = (letters == _AT_LOWER).astype(float) - (letters == _AT_UPPER)
    rows = len(letters) - columns
    side[np.flatnonzero(side == 0)[::-1][rows:]] = 1
    side[np.flatnonzero(side)[::-1][: rows - np.count_nonzero(side == 0)]] = 0
    weight = np.where(letters < _LIGHTEST, 1, 2.0 ** (letters.clip(_LIGHTEST, _HEAVIEST) - _WEIGHT_1))
    return Basis(side, weight)

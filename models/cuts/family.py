"""What a family of cuts must say about itself. The solver, the proofs and the Pyomo model know no more."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cars_mip.models.arrays import Entries, Indices, Mask
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.point import Point
from cars_mip.models.cuts.flow import Stopped
from cars_mip.models.cuts.restatement import ModelRow
from cars_mip.models.cuts.table import (
    CROSSING,
    FAMILY,
    LARGEST,
    NO_TERMS,
    RHS,
    SETS,
    WITNESS,
    Cut,
    Json,
    Table,
    as_cuts,
    pack,
)


class Stage(Enum):
    """When a separator runs within a round, and what becomes of its cuts."""

    #: Rows of the problem that wait outside the LP until they are violated.
    LAZY_ROWS = auto()
    #: Few and sparse cuts, all of them violated.
    BOUNDS = auto()
    #: On the average of the recent points first, and on the point itself if that yields few.
    AVERAGED = auto()
    EVERY_ROUND = auto()
    #: Expensive separators: only once the other cuts thin out or the bound climbs slowly.
    WHEN_SLOW = auto()
    #: Only if nothing else was found.
    LAST_RESORT = auto()


class Round(NamedTuple):
    """What a separator may use besides the point."""

    #: The cities to try as witnesses. Flows are shortest if they are in the order of a good tour.
    order: Indices
    stopped: Stopped
    rng: np.random.Generator
    #: The cuts in the LP.
    present: list[Cut]
    ban_every_tour: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    #: Proofs, statistics and ``without`` call the family so. No two share their first 8 letters.
    name: str
    #: A separator returns candidates, of which the violated ones are kept.
    separators: Mapping[Stage, Callable[[Point, Round], list[Cut]]]
    applies: Callable[[Formulation], object] = lambda form: True
    #: Its cuts that only say that some columns are 0. These columns are fixed before any LP is solved.
    fixing: Callable[[Formulation], list[Cut]] = lambda form: []
    #: Its cuts that the first LP starts with.
    first: Callable[[Formulation], list[Cut]] = lambda form: []
    #: Whether an integral point may be no feasible tour unless these cuts hold.
    needed: bool
    #: What else a proof must say for its checker to build the same row.
    describe: Callable[[Formulation, Cut], Json]
    #: The reverse of ``describe``. Where it gives None, a resumed run must find the cut again.
    rebuild: Callable[[Formulation, Json], Cut | None]
    #: Writes a statement's left side in the Pyomo model's variables, and returns its right side. None, also
    #: as a result, says that the model does without the cut.
    restate: Callable[[ModelRow, Json], int | None] | None
    #: What it counts if a drive, a rental or a stop crosses one of a cut's sets.
    crossing: tuple[int, int, int] = (0, 0, 0)
    #: Whether its cuts stay in an LP even while they are slack.
    lasting: bool = False

    @cached_property
    def tag(self) -> bytes:
        """The first bytes of its cuts."""
        return self.name.encode()[:8].ljust(8, b"\0")

    def cuts(
        self,
        form: Formulation,
        witnesses: Indices,
        rhs: Indices | int = 0,
        sets: Mask | None = None,
        terms: Entries = NO_TERMS,
        set_counts: Indices | int = 1,
        weight: int = 1,
    ) -> list[Cut]:
        """A cut for each witness. ``sets`` is [set, node]. The terms' rows number the cuts, and ascend.

        Each crossing counts ``weight`` times.
        """
        count = len(witnesses)
        if not count:
            return []
        headers = np.zeros((count, SETS), np.int64)
        headers[:, FAMILY], headers[:, WITNESS] = np.frombuffer(self.tag, np.int64), witnesses
        headers[:, RHS], headers[:, CROSSING:] = rhs, np.multiply(self.crossing, weight)
        headers[:, LARGEST] = max(0, weight - 1)
        members = np.zeros((0, form.nodes), bool) if sets is None else np.ascontiguousarray(sets)
        counts = np.zeros(count, np.int64) + (0 if sets is None else set_counts)
        room = count * SETS + len(members) * (1 + len(form.cars)) + np.count_nonzero(members)
        table = Table(np.empty(room + 2 * len(terms.row), np.int64), np.zeros(count + 1, np.int64))
        pack(headers, counts, members, form.cities, Entries(*map(np.ascontiguousarray, terms)), table)
        return as_cuts(table)

    def cut(self, form: Formulation, witness: int, rhs: int, columns: Indices, values: Indices | int) -> Cut:
        """A single cut that has only terms."""
        zeros = np.zeros(len(columns), np.int64)
        return self.cuts(form, np.array([witness]), rhs, terms=Entries(zeros, columns, zeros + values))[0]

"""Why each node's bound holds, as the lines of a proof. A finished node is packed once, and never again."""

import gzip
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple, cast

import numpy as np

from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.families import describe
from cars_mip.models.cuts.families.road import road_row
from cars_mip.models.cuts.table import Cut, Json, as_stated
from cars_mip.models.lp.pricing import Multipliers
from cars_mip.models.lp.restricted import Snapshot
from cars_mip.models.solvers.branch_and_cut.branches import Branch
from cars_mip.runtime.spool import Piece, Spool, Spooled


class Scope(NamedTuple):
    """How many cuts a proof has stated on the way to a node, and the numbers of those that still matter."""

    stated: int = 0
    cuts: Sequence[Cut] = ()
    numbers: Sequence[int] = ()


@dataclass(eq=False)
class Draft:
    """What is known of an open node. A checkpoint may read it at any moment, and takes no lock."""

    scope: Scope = field(default_factory=Scope)
    #: The LP that its work starts from. A new root has none.
    start: Snapshot | None = None
    steps: list[Multipliers] = field(default_factory=list)
    #: The best multipliers and the LP after its latest round of cuts.
    reached: tuple[Multipliers, Snapshot] | None = None
    #: What an earlier run has put on its line. The scope counts these cuts.
    earlier_cuts: Sequence[Json] = ()
    earlier_steps: Sequence[Json] = ()
    #: Its line in a checkpoint, which is good until work on it begins.
    saved: bytes | None = None

    def add(self, step: Multipliers) -> None:
        if not any(step is known for known in self.steps):
            self.steps.append(step)


class Subtree:
    """A subtree: the draft of an open node, or else packed lines and further records, in a proof's order.

    The content changes by one assignment, so whoever reads the records sees a whole tree.
    """

    def __init__(self, content: "Draft | Sequence[Piece | Subtree]") -> None:
        self.content = content

    @property
    def draft(self) -> Draft:
        assert isinstance(self.content, Draft)
        return self.content

    def flat(self) -> Iterator["Piece | tuple[Subtree, Draft]"]:
        """The finished lines and the open leaves."""
        stack: list[Piece | Subtree] = [self]
        while stack:
            if isinstance(part := stack.pop(), Piece):
                yield part
            elif isinstance(content := part.content, Draft):
                yield part, content
            else:
                stack += reversed(content)

    def parts(self) -> list["Piece | Subtree"]:
        """The finished lines, and the records of the open leaves."""
        return [part[0] if isinstance(part, tuple) else part for part in self.flat()]

    def collapse(self, spool: Spool) -> int:
        """Join the lines between open leaves, so that finished nodes take no memory. Return the parts left.

        Other threads may go on working on the leaves. This subtree's own node must be finished.
        """
        content: list[Piece | Subtree] = []
        for kind, group in groupby(self.parts(), type):
            run = list(group)
            content += spool.joined(cast(list[Spooled], run)) if kind is Spooled else run
        self.content = content
        return len(content)


class ProofLine:
    """A node's line in the making. It adds the kinds of cut that it states to ``kinds``."""

    def __init__(self, form: Formulation, draft: Draft, kinds: set[str]) -> None:
        self._form, self._kinds, self._stated = form, kinds, draft.scope.stated
        self._numbers = dict(zip(map(as_stated, draft.scope.cuts), draft.scope.numbers, strict=True))
        self._cuts, self._steps = list(draft.earlier_cuts), list(draft.earlier_steps)
        for step in tuple(draft.steps):
            self.add_step(step)

    def add_step(self, step: Multipliers) -> None:
        rows = self._form.rows
        families = zip(rows._fields, np.split(step.fixed, rows[1:-1]), strict=False)
        stated = {
            "weight": step.weight,
            "rows": {name: values.tolist() for name, values in families if values.any()},
            "cuts": list(map(self.number, step.cuts)),
            "multipliers": step.on_cuts.tolist(),
        }
        self._steps.append(stated)

    def number(self, cut: Cut) -> int:
        """The cut's number in the proof. One that has none yet is stated on this line."""
        if (cut := as_stated(cut)) not in self._numbers:
            stated = describe(self._form, cut)
            self._kinds.add(stated["kind"])
            self._cuts.append(stated)
            self._numbers[cut], self._stated = self._stated, self._stated + 1
        return self._numbers[cut]

    def packed(self, branch: Branch | None = None, **more: Json) -> bytes:
        stated = None if branch is None else _stated(*branch)
        return packed_line({"cuts": self._cuts, "steps": self._steps, "branch": stated, **more})

    def children(self, snapshot: Snapshot, branch: Branch) -> list[Subtree]:
        """The records of the down branch and of the up branch.

        A cut that has left the LP is stated anew if it returns.
        """
        cuts = [cut for cut in snapshot.cuts if as_stated(cut) in self._numbers]
        numbers = [self._numbers[as_stated(cut)] for cut in cuts]
        down = up = Scope(self._stated, cuts, numbers)
        if branch.kind == "road":
            row = road_row(self._form, branch.first, branch.second)
            up = Scope(down.stated + 1, [*cuts, row], [*numbers, down.stated])
        return [Subtree(Draft(scope, snapshot)) for scope in (down, up)]


def _stated(kind: str, first: int, second: int) -> list[str | int]:
    return [kind, first] if kind in ("used", "switch", "skip") else [kind, first, second]


def packed_line(line: Json) -> bytes:
    return packed(json.dumps(line, separators=(",", ":")).encode() + b"\n")


def packed(text: bytes) -> bytes:
    """A gzip file. Several of them, joined, are one too."""
    return gzip.compress(text, compresslevel=3, mtime=0)

"""An LP put aside with one more answer, to be set up again later in any thread."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.branch_and_cut.branches import Branch, road_row, ruled_out
from cars_mip.models.formulation import Formulation
from cars_mip.models.relaxation.loop import Relaxation
from cars_mip.models.relaxation.lp import Snapshot
from cars_mip.models.relaxation.pricing import Pricing
from cars_mip.runtime.tracker import Tracker


class Subproblem(NamedTuple):
    form: Formulation
    snapshot: Snapshot
    packed_alive: NDArray[np.uint8]
    branch: Branch
    answer: bool

    def set_up(self, tracker: Tracker, root: Pricing | None = None) -> Relaxation:
        """The root's reduced costs exclude more columns if a better tour has been found meanwhile."""
        form, branch = self.form, self.branch
        alive = np.unpackbits(self.packed_alive, count=form.size).view(bool)
        if root is not None:
            alive[root.excluded(tracker.upper)] = False
        columns = np.flatnonzero(alive)
        alive[columns[ruled_out(form, branch, self.answer, columns)]] = False
        relaxation = Relaxation(form, tracker, self.snapshot, alive)
        if branch.kind == "road" and self.answer:
            relaxation.lp.add_cuts([road_row(form, branch)])
        return relaxation


def split(relaxation: Relaxation, snapshot: Snapshot, branch: Branch) -> list[Subproblem]:
    """The subproblems after a no and after a yes."""
    alive = np.packbits(relaxation.alive)
    return [Subproblem(relaxation.form, snapshot, alive, branch, answer) for answer in (False, True)]

"""An LP put aside with one more answer, to be set up again later in any thread."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.arrays import Mask
from cars_mip.models.branch_and_cut.branches import Branch, rule_out
from cars_mip.models.cuts.road import road_row
from cars_mip.models.formulation import Formulation
from cars_mip.models.relaxation.loop import Relaxation
from cars_mip.models.relaxation.lp import Snapshot
from cars_mip.runtime.tracker import Tracker


class Subproblem(NamedTuple):
    form: Formulation
    snapshot: Snapshot
    packed_alive: NDArray[np.uint8]
    #: One from a checkpoint has its answers built in.
    branch: Branch | None = None
    answer: bool = False

    def set_up(self, tracker: Tracker, useful: Mask | None = None) -> Relaxation:
        """``useful`` holds fewer columns than it did at the split if a better tour has been found since."""
        form, branch = self.form, self.branch
        alive = np.unpackbits(self.packed_alive, count=form.size).view(bool)
        if useful is not None:
            alive &= useful
        if branch is not None:
            rule_out(form, branch, self.answer, alive)
        relaxation = Relaxation(form, tracker, self.snapshot, alive)
        if branch is not None and branch.kind == "road" and self.answer:
            relaxation.lp.add_cuts([road_row(form, branch.first, branch.second)])
        return relaxation


def split(relaxation: Relaxation, snapshot: Snapshot, branch: Branch) -> list[Subproblem]:
    """The subproblems after a no and after a yes."""
    alive = np.packbits(relaxation.alive)
    return [Subproblem(relaxation.form, snapshot, alive, branch, answer) for answer in (False, True)]

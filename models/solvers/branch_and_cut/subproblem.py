"""An LP put aside with one more branch, to be set up again later in any thread."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.arrays import Mask
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.families.road import road_row
from cars_mip.models.lp.loop import Relaxation
from cars_mip.models.lp.restricted import Snapshot
from cars_mip.models.parameters import CutParams
from cars_mip.models.solvers.branch_and_cut.branches import Branch, rule_out
from cars_mip.runtime.tracker import Tracker


class Subproblem(NamedTuple):
    form: Formulation
    snapshot: Snapshot
    packed_unfixed: NDArray[np.uint8]
    #: One from a checkpoint has its branches built in.
    branch: Branch | None = None
    up: bool = False

    def set_up(self, tracker: Tracker, params: CutParams, useful: Mask | None = None) -> Relaxation:
        """``useful`` holds fewer columns than it did at the split if a better tour has been found since."""
        form, branch = self.form, self.branch
        unfixed = np.unpackbits(self.packed_unfixed, count=form.size).view(bool)
        if useful is not None:
            unfixed &= useful
        if branch is not None:
            rule_out(form, branch, self.up, unfixed)
        relaxation = Relaxation(form, tracker, self.snapshot, unfixed, params)
        if branch is not None and branch.kind == "road" and self.up:
            relaxation.lp.add_cuts([road_row(form, branch.first, branch.second)])
        return relaxation


def split(relaxation: Relaxation, snapshot: Snapshot, branch: Branch) -> list[Subproblem]:
    """The subproblems of the down branch and of the up branch."""
    unfixed = np.packbits(relaxation.unfixed)
    return [Subproblem(relaxation.form, snapshot, unfixed, branch, up) for up in (False, True)]

"""A checkpoint: the proof so far, with the best tour and with what it takes to go on from the open leaves.

docs/internals/long-runs.md has the format, and ``resume`` reads it.
"""

from cars_mip.models.cuts.table import Json
from cars_mip.models.proof.restart import state_restart
from cars_mip.models.proof.writer import proof_parts
from cars_mip.models.solvers.branch_and_cut.branching import Sums
from cars_mip.models.solvers.branch_and_cut.records import Draft, ProofLine, packed_line
from cars_mip.models.solvers.branch_and_cut.tree import Case
from cars_mip.runtime.spool import Pieces
from cars_mip.runtime.tracker import Tracker

FORMAT = "cars-checkpoint/1"


def write_checkpoint(tracker: Tracker, cases: list[Case]) -> Pieces:
    """Other threads may go on working on the cases meanwhile."""
    header, body = proof_parts(tracker, cases, _open_leaf)
    # Read after the tree, for that may rest on any tour found until now.
    best, learned = tracker.best, [case.brancher.learned() for case in cases]
    own: Json = {
        "checkpoint": FORMAT,
        "name": tracker.instance.name,
        "solution": None if best is None else {"tour": list(best.tour), "cars": list(best.cars)},
        "experience": [_stated(pseudocosts.sums) for pseudocosts in learned],
        "usual_gains": [float(pseudocosts.usual_gain) for pseudocosts in learned],
        "statistics": vars(tracker.counters.copy()) | {"earlier_seconds": tracker.total_seconds()},
    }
    return Pieces([packed_line(header | own), *body])


def _stated(sums: Sums) -> list[list[object]]:
    return [[*key, *map(float, pair)] for key, pair in sums.items()]


def _open_leaf(case: Case, draft: Draft) -> bytes:
    reached = draft.reached
    untouched = reached is None and not draft.steps
    if untouched and draft.saved is not None:
        return draft.saved
    accepted = tuple(draft.steps)
    line, snapshot = ProofLine(case.form, draft, case.kinds), draft.start
    if reached is not None:
        best, snapshot = reached
        if not any(step is best for step in accepted):
            line.add_step(best)
    packed = line.packed() if snapshot is None else line.packed(restart=state_restart(snapshot, line.number))
    if untouched:
        draft.saved = packed
    return packed

"""Write the records of a branch-and-cut run as a proof."""

from collections.abc import Callable, Iterator

from cars_mip.instances.rules.side_rows import SideRow, SideRows
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.columns.side_terms import rounded
from cars_mip.models.cuts.table import Json
from cars_mip.models.proof.checker import FEATURES
from cars_mip.models.proof.format import FORMATS, identity
from cars_mip.models.solvers.branch_and_cut.records import Draft, ProofLine, packed_line
from cars_mip.models.solvers.branch_and_cut.tree import Case
from cars_mip.runtime.spool import Piece, Pieces
from cars_mip.runtime.tracker import Tracker

_TERMS_A_LINE = 100_000


def write_proof(tracker: Tracker, cases: list[Case]) -> Pieces:
    """A proof of the tracker's bound, which must come from these cases. No thread may be working on them."""
    header, body = proof_parts(
        tracker, cases, lambda case, draft: ProofLine(case.form, draft, case.kinds).packed()
    )
    return Pieces([packed_line(header), *body])


def proof_parts(
    tracker: Tracker, cases: list[Case], open_leaf: Callable[[Case, Draft], bytes]
) -> tuple[Json, list[Piece]]:
    """The header, and the other lines packed."""
    bound = None if tracker.infeasible else tracker.lower  # The records, read later, prove at least this.
    # A resumed run has the side rows in the order of its checkpoint.
    rows = (cases[0].form.instance if cases else tracker.instance).rules.each(SideRows)
    body: list[Piece] = [packed_line(line) for row in rows for line in _row_lines(row)]
    for case in cases:
        body.append(packed_line(case_line(case.form)))
        body += (open_leaf(case, part[1]) if isinstance(part, tuple) else part for part in case.record.flat())
    needs = {kind for case in cases for kind in case.kinds if kind in FEATURES}
    if tracker.instance.quota is not None:
        needs.add("quota")
    header: Json = {"format": FORMATS[-1], "instance": identity(tracker.instance), "bound": bound}
    header |= {"needs": sorted(needs), "side_rows": len(rows)}
    return header, body


def case_line(form: Formulation) -> Json:
    split = form.fee_split if form.car is None else None
    row_splits = {str(number): of_row.tolist() for number, of_row in form.row_splits.items()}
    line: Json = {"car": form.car, "fee_split": None if split is None else split.tolist()}
    return line | ({"row_splits": row_splits} if row_splits else {})


def _row_lines(row: SideRow) -> Iterator[Json]:
    line: Json = {"name": row.name, "least": _number(row.least), "divisor": _number(rounded(row).divisor)}
    terms = list(row.terms.items())
    for first in range(0, max(1, len(terms)), _TERMS_A_LINE):
        by_name: dict[str, list[list[int | str]]] = {}
        for (name, index), value in terms[first : first + _TERMS_A_LINE]:
            by_name.setdefault(name, []).append([*map(int, index), _number(value)])
        yield line | {"terms": by_name, "more": first + _TERMS_A_LINE < len(terms)}
        line = {}


def _number(value: int) -> int | str:
    return int(value) if abs(value) < 2**62 else hex(value)

"""Write the records of a branch-and-cut run as a proof."""

import gzip
import json
from collections.abc import Iterable, Iterator
from io import BytesIO

import numpy as np

from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.instance import side_rows_of
from cars_mip.instances.side_rows import SideRow
from cars_mip.models.branch_and_cut.tree import Case, Record
from cars_mip.models.cuts.families import describe
from cars_mip.models.cuts.road import road_row
from cars_mip.models.cuts.table import Cut, Json, border_form
from cars_mip.models.formulation import Formulation
from cars_mip.models.proof.format import FORMATS
from cars_mip.models.relaxation.pricing import Multipliers
from cars_mip.models.side_terms import rounded
from cars_mip.runtime.tracker import Tracker

_CUTS_OF_VERSION_1 = {"reach", "comb", "chain", "pairing", "switch"}
_TERMS_A_LINE = 100_000


def write_proof(tracker: Tracker, cases: list[Case]) -> bytes:
    """A proof of the tracker's bound, which must come from these cases. No thread may be working on them.

    It is of version 1 if that can state it, so that the checkers of earlier releases take it too.
    """
    rows, writer = side_rows_of(tracker.instance), _Writer()
    body = _packed(line for part in (*map(_row_lines, rows), *map(writer.case_lines, cases)) for line in part)
    bound = None if tracker.infeasible else tracker.lower
    header: Json = {"format": FORMATS[0], "instance": fingerprint(tracker.instance), "bound": bound}
    needs = sorted(writer.kinds - _CUTS_OF_VERSION_1)
    if rows or needs or writer.listed_sets:
        header |= {"format": FORMATS[1], "needs": needs, "side_rows": len(rows)}
    return _packed([header]) + body  # gzip files may be joined


def _packed(lines: Iterable[Json]) -> bytes:
    buffer = BytesIO()
    with gzip.GzipFile(fileobj=buffer, mode="wb", compresslevel=3, mtime=0) as file:
        for line in lines:
            file.write(json.dumps(line, separators=(",", ":")).encode() + b"\n")
    return buffer.getvalue()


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


class _Writer:
    """Notes what the lines use, for the header."""

    def __init__(self) -> None:
        self.kinds: set[str] = set()
        self.listed_sets = False

    def case_lines(self, case: Case) -> Iterator[Json]:
        form = case.form
        split = form.fee_split if form.car is None else None
        row_splits = {number: of_row.tolist() for number, of_row in form.row_splits.items()}
        line: Json = {"car": form.car, "fee_split": None if split is None else split.tolist()}
        yield line | ({"row_splits": row_splits} if row_splits else {})
        # Each entry holds the numbers of the cuts that the node's ancestors have stated, and their count.
        stack: list[tuple[Record, dict[Cut, int], int]] = [(case.record, {}, 0)]
        while stack:
            record, inherited, count = stack.pop()
            known, new = dict(inherited), list[Json]()
            steps = [(step, list(map(border_form, step.cuts))) for step in record.steps]
            for cut in (cut for _, cuts in steps for cut in cuts):
                if cut not in known:
                    known[cut] = count + len(new)
                    new.append(self._describe(form, cut))
            branch, count = record.branch, count + len(new)
            yield {
                "cuts": new,
                "steps": [_step(form, step, [known[cut] for cut in cuts]) for step, cuts in steps],
                "branch": None if branch is None else _question(*branch),
            }
            if branch is not None:
                added = {road_row(form, branch.first, branch.second): count} if branch.kind == "road" else {}
                stack.append((record.children[True], known | added, count + len(added)))
                stack.append((record.children[False], known, count))

    def _describe(self, form: Formulation, cut: Cut) -> Json:
        stated = describe(form, cut)
        self.kinds.add(stated["kind"])
        self.listed_sets |= isinstance(stated.get("set"), list)
        return stated


def _question(kind: str, first: int, second: int) -> list[str | int]:
    return [kind, first] if kind in ("used", "switch") else [kind, first, second]


def _step(form: Formulation, step: Multipliers, cuts: list[int]) -> Json:
    families = zip(form.rows._fields, np.split(step.fixed, form.rows[1:-1]), strict=False)
    return {
        "weight": step.weight,
        "rows": {name: values.tolist() for name, values in families if values.any()},
        "cuts": cuts,
        "multipliers": step.on_cuts.tolist(),
    }

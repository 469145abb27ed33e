"""Write the records of a branch-and-cut run as a proof."""

import gzip
import io
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from cars_mip.instances.fingerprint import fingerprint
from cars_mip.models.branch_and_cut.branches import road_row
from cars_mip.models.branch_and_cut.tree import Case, Record
from cars_mip.models.cuts.table import CHAIN, COMB, KIND, LABELS, PAIRING, REACH, WITNESS, Cut
from cars_mip.models.formulation import Formulation
from cars_mip.models.proof.format import FORMAT
from cars_mip.models.relaxation.pricing import Multipliers
from cars_mip.runtime.tracker import Tracker

Json = dict[str, Any]


def write_proof(tracker: Tracker, cases: list[Case]) -> bytes:
    """A proof of the tracker's bound, which must come from these cases. No thread may be working on them."""
    bound = None if tracker.infeasible else tracker.lower
    buffer = io.BytesIO()
    with gzip.GzipFile(fileobj=buffer, mode="wb", compresslevel=3, mtime=0) as file:
        for line in _lines(
            {"format": FORMAT, "instance": fingerprint(tracker.instance), "bound": bound}, cases
        ):
            file.write(json.dumps(line, separators=(",", ":")).encode() + b"\n")
    return buffer.getvalue()


def _lines(header: Json, cases: list[Case]) -> Iterator[Json]:
    yield header
    for case in cases:
        form = case.form
        split = form.fee_split if form.car is None else None
        yield {"car": form.car, "fee_split": None if split is None else split.tolist()}
        # Each entry holds the numbers of the cuts that the node's ancestors have stated.
        stack: list[tuple[Record, dict[Cut, int]]] = [(case.record, {})]
        while stack:
            record, inherited = stack.pop()
            known, new = dict(inherited), []
            for cut in (_identity(cut) for step in record.steps for cut in step.cuts):
                if cut not in known:
                    known[cut] = len(known)
                    new.append(_describe(form, cut))
            branch = record.branch
            yield {
                "cuts": new,
                "steps": [_step(form, step, known) for step in record.steps],
                "branch": None if branch is None else _question(*branch),
            }
            if branch is not None:
                after_yes = known
                if branch.kind == "road":
                    after_yes = known | {_identity(road_row(form, branch)): len(known)}
                stack += [(record.children[True], after_yes), (record.children[False], known)]


def _question(kind: str, first: int, second: int) -> list[str | int]:
    return [kind, first] if kind in ("used", "switch") else [kind, first, second]


def _identity(cut: Cut) -> Cut:
    """The cut in border form, which is the only one that a proof knows."""
    return cut[: KIND + 1] + b"\0" + cut[WITNESS:]


def _step(form: Formulation, step: Multipliers, known: dict[Cut, int]) -> Json:
    families = zip(form.rows._fields, np.split(step.fixed, form.rows[1:-1]), strict=False)
    return {
        "weight": step.weight,
        "rows": {name: values.tolist() for name, values in families if values.any()},
        "cuts": [known[_identity(cut)] for cut in step.cuts],
        "multipliers": step.on_cuts.tolist(),
    }


def _describe(form: Formulation, cut: Cut) -> Json:
    n, kind = form.cities, cut[KIND]
    witness = int.from_bytes(cut[WITNESS:LABELS], "little")
    labels = np.frombuffer(cut, np.uint8, offset=LABELS)
    if kind == REACH:
        role, car = divmod(witness - n, len(form.cars))
        named = {"city": witness} if witness < n else {("rent", "drop", "base")[role]: car}
        return {"kind": "reach", "set": _bits(labels), **named}
    if kind == COMB:
        teeth = [np.flatnonzero(labels[:n] >> 1 == tooth).tolist() for tooth in range(1, witness + 1)]
        return {"kind": "comb", "set": _bits(labels[:n] & 1), "teeth": teeth}
    if kind == CHAIN:
        return {"kind": "chain", "set": _bits(labels[:n]), "city": witness}
    return {"kind": "pairing", "set": _bits(labels)} if kind == PAIRING else {"kind": "switch"}


def _bits(members: np.ndarray[Any, Any]) -> str:
    return np.packbits(members).tobytes().hex()

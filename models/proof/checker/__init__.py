"""Check a proof of a lower bound in exact integer arithmetic.

It trusts nothing but the instance, and shares no code with the solver. docs/internals/proofs.md says why the
check is sound.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from cars_mip.instances import Instance
from cars_mip.instances.rules.calendar import Calendar
from cars_mip.instances.rules.local_costs import LocalCosts
from cars_mip.instances.rules.precedences import Precedences
from cars_mip.instances.rules.quota import Quota
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.models.proof.checker import steps
from cars_mip.models.proof.checker.calendar import check_by_table
from cars_mip.models.proof.checker.calendar.timeless import without_times
from cars_mip.models.proof.checker.case import CheckedCase, cases
from cars_mip.models.proof.checker.cuts import KINDS, CheckedCut, CutRules, road_row
from cars_mip.models.proof.checker.fields import Ints, Mask, listed, require, whole
from cars_mip.models.proof.checker.side_rows import read_side_rows
from cars_mip.models.proof.errors import ProofError
from cars_mip.models.proof.format import CALENDAR_FORMAT, FORMATS, ProofLines, identity

MAX_DEPTH = 10_000
_HANDLED_RULES = (Quota, SideRows, Precedences, LocalCosts)
#: What a proof from version 2 on may say that it needs.
FEATURES = tuple(name for name, kind in KINDS.items() if kind.since > 1)

#: Sees each node's line once it is checked, the best bound of its own steps, and the places of its live
#: columns, or None if it reaches the proof's bound.
Visitor = Callable[[CheckedCase, dict[str, Any], int, Ints | None], None]


def check_proof(instance: Instance, data: bytes) -> int | None:
    """The lower bound that the proof certifies, in scaled units, or None if it certifies infeasibility."""
    if (calendar := instance.rules.get(Calendar)) is not None:
        return _check_calendar(instance, calendar, ProofLines(data))
    return check_lines(instance, ProofLines(data))


def _check_calendar(instance: Instance, calendar: Calendar, lines: ProofLines) -> int | None:
    instance.rules.check_handled("the proof checker, on a trip with a calendar,", (Calendar, Precedences))
    with _faults_at_their_line(lines):
        header = lines.next()
        require(header.get("format") == CALENDAR_FORMAT, f"a calendar needs the format {CALENDAR_FORMAT}")
        require(header["instance"] == identity(instance), "the proof is for another instance or calendar")
        bound = None if header["bound"] is None else whole(header["bound"], -(2**62), 2**62)
        if header["by"] == "table":
            check_by_table(instance, calendar, bound, lines.next())
            lines.end()
            return bound
        require(header["by"] == "timeless", "expected a proof by a table, or a timeless one")
        relaxed = without_times(instance, calendar)
    require(check_lines(relaxed, lines) == bound, "line 2: the bound is not that of line 1")
    return bound


@contextmanager
def _faults_at_their_line(lines: ProofLines) -> Iterator[None]:
    try:
        yield
    except ProofError as error:
        raise ProofError(f"line {lines.number}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise ProofError(f"line {lines.number}: malformed ({type(error).__name__}: {error})") from None
    except MemoryError:
        raise ProofError(f"line {lines.number}: there is not enough memory to check it") from None


def check_lines(instance: Instance, lines: ProofLines, visit: Visitor | None = None) -> int | None:
    """With a visitor, leaves may stay open: the bound then holds only outside them, and they are its job."""
    instance.rules.check_handled("the proof checker", _HANDLED_RULES)
    with _faults_at_their_line(lines):
        header = lines.next()
        require(header.get("format") != CALENDAR_FORMAT, "the proof is for a trip with a calendar")
        require(header.get("format") in FORMATS, f"the format is not {' or '.join(FORMATS)}")
        version = FORMATS.index(header["format"]) + 1
        needs = listed(header["needs"]) if version > 1 else []  # Version 1 has no such list.
        for feature in needs:
            require(feature in FEATURES, f"it needs a later version of cars-mip, for {str(feature)[:40]!a}")
        rules = "instance or contract" if instance.quota is None else "instance, contract or quota"
        rules += ", or for another objective or other precedences"
        require(header["instance"] == identity(instance), f"the proof is for another {rules}")
        bound = None if header["bound"] is None else whole(header["bound"], -(2**62), 2**62)
        side_rows = read_side_rows(
            instance, lines, whole(header["side_rows"], 0, 2**62) if version > 1 else 0
        )
        for car in cases(instance):
            line = lines.next()
            expected = "several rentals" if car is None else f"car {car} alone"
            require(type(line["car"]) is type(car) and line["car"] == car, f"expected the case of {expected}")
            case = CheckedCase(instance, car, line["fee_split"], side_rows, line.get("row_splits"))
            check_tree(CutRules(case, version, bound), lines, visit)
        lines.end()
    return bound


def check_tree(rules: CutRules, lines: ProofLines, visit: Visitor | None = None) -> None:
    """Check that no solution of the case costs less than the bound, or that there is none."""
    case, bound = rules.case, rules.bound
    # A node's live columns are order[:live]. Its descendants only shuffle those, and only append to its
    # scope, so two lengths bring its state back, and a deep tree takes no more memory than a flat one.
    order = np.arange(len(case.columns.kind))
    live = len(order)
    scope: list[CheckedCut] = []
    room = steps.MAX_CUT_BYTES
    closed = bound is not None and bound <= 0  # an instance has no negative cost
    waiting_for_yes: list[tuple[Any, int, int, int, bool]] = []

    def without(zero: Mask) -> int:
        """Move these of the live columns behind the others, and count the others."""
        order[:live] = np.concatenate((order[:live][~zero], order[:live][zero]))
        return live - int(zero.sum())

    while True:
        node, proven = lines.next(), 0
        for stated in listed(node["cuts"]):
            scope.append(rules.cut(stated))
            room -= scope[-1].size
            require(room >= 0, "too many cuts are stated on one path")
        for step in listed(node["steps"]):
            weight, total, reduced = steps.price(case, step, scope, case.columns.only(order[:live]))
            proven = max(proven, -(-total // weight)) if weight else proven
            if weight == 0 or bound is not None:
                # A solution below the bound costs at most bound - 1, which leaves this for reduced costs.
                spare = weight * ((bound or 0) - 1) - total
                closed = closed or spare < 0
                live = 0 if closed else without(reduced > min(spare, 2**62))
        if visit is not None:
            visit(case, node, proven, None if closed else order[:live])

        if (question := node["branch"]) is not None:
            require(len(waiting_for_yes) < MAX_DEPTH, "the tree is too deep")
            zero_if_no, _ = case.split(question, case.columns.only(order[:live]))
            waiting_for_yes.append((question, live, len(scope), room, closed))
            live = without(zero_if_no)
            continue
        require(closed or visit is not None, "a leaf does not reach the bound")
        if not waiting_for_yes:
            return
        question, live, inherited, room, closed = waiting_for_yes.pop()
        _, zero_if_yes = case.split(question, case.columns.only(order[:live]))
        live = without(zero_if_yes)
        rows = [road_row(case, *question[1:])] if question[0] == "road" else []
        scope[inherited:] = rows
        room -= sum(row.size for row in rows)
        require(room >= 0, "too many cuts are stated on one path")

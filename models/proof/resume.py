"""Go on from a checkpoint, and take nothing in it on trust.

The evaluator judges its tour. The checker then goes through the tree as through a proof that this tour is
optimal. Each leaf that falls short is open again, with the bound and the live columns that the checker found.
"""

import math
from collections import deque
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances import Instance
from cars_mip.instances.derived import with_rules, without_rules
from cars_mip.instances.instance import CONTRACTS
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.instances.text import quoted
from cars_mip.models.arrays import Indices
from cars_mip.models.columns import formulation
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.cuts.families import rebuild
from cars_mip.models.cuts.families.road import road_row
from cars_mip.models.cuts.table import Cut, Json
from cars_mip.models.lp.start import Root
from cars_mip.models.proof.checker import case as checked
from cars_mip.models.proof.checker import check_lines
from cars_mip.models.proof.checker.fields import listed, require
from cars_mip.models.proof.checkpoint import FORMAT
from cars_mip.models.proof.errors import ProofError
from cars_mip.models.proof.format import FORMATS, ProofLines, identity
from cars_mip.models.proof.restart import Restart, read_restart, snapshot_of, with_cuts
from cars_mip.models.proof.writer import case_line
from cars_mip.models.solvers.branch_and_cut.branches import Branch
from cars_mip.models.solvers.branch_and_cut.branching import Pseudocosts, Sums
from cars_mip.models.solvers.branch_and_cut.records import Draft, Scope, Subtree, packed, packed_line
from cars_mip.models.solvers.branch_and_cut.subproblem import Subproblem
from cars_mip.models.solvers.branch_and_cut.tree import Case, Node, Tree
from cars_mip.runtime.spool import Piece
from cars_mip.runtime.statistics import restored
from cars_mip.runtime.tracker import Tracker


class _StoppedError(Exception):
    pass


def resume(tracker: Tracker, data: bytes, memory: float = math.inf) -> Tree | None:
    """The tree, or None if the run was stopped first. Raises ProofError."""
    reader = _CheckpointLines(tracker, data)
    try:
        check_lines(tracker.instance, reader, reader.visit)
    except _StoppedError:
        return None
    return Tree(tracker, reader.cases, reader.nodes, memory=memory)


class _Path:
    """A node with its ancestors: the cuts that they state, and their best bound."""

    def __init__(self, form: Formulation, parent: "_Path | None", statements: list[Json], bound: int) -> None:
        self.form, self.parent, self.statements = form, parent, statements
        self.first: int = parent.end if parent else 0
        self.end: int = self.first + len(statements)
        self.bound: int = max(bound, parent.bound if parent else 0)
        #: The rows that branches have added, by their numbers.
        self.roads: dict[int, Cut] = parent.roads if parent else {}

    def after_up(self, branch: list[Any]) -> "_Path":
        if branch[0] != "road":
            return self
        path = _Path(self.form, self, [{}], 0)
        path.roads = self.roads | {self.end: road_row(self.form, *branch[1:])}
        return path

    def cut(self, number: int, form: Formulation) -> Cut | None:
        path = self
        while number < path.first and path.parent:
            path = path.parent
        return self.roads.get(number) or rebuild(form, path.statements[number - path.first])


class _Pending(NamedTuple):
    above: _Path | None
    depth: int


class _CheckpointLines(ProofLines):
    """Hands the checker the lines, and rebuilds the tree from what that makes of them."""

    def __init__(self, tracker: Tracker, data: bytes) -> None:
        super().__init__(data)
        self.cases: list[Case] = []
        self.nodes: list[Node] = []
        self._tracker = tracker
        self._header: Json = {}
        self._latest: deque[Json] = deque(maxlen=2)
        self._tour_refused = False
        #: Of the nodes of this case that are still to come, the next one last.
        self._places: list[_Pending] = []
        self._parts: list[Piece | Subtree] = []

    def next(self) -> Json:
        if self._tracker.remaining() <= 0:
            raise _StoppedError
        line = super().next()
        self._latest.append(line)
        if self.number > 1:
            return line
        self._header = line
        _check_header(self._tracker.instance, line)
        if (solution := line["solution"]) is not None:
            own = Tracker(self._tracker.instance)
            self._tour_refused = not own.offer(listed(solution["tour"]), listed(solution["cars"]))
            with self._tracker.counters.phase("checkpoint"):
                self._tracker.offer(solution["tour"], solution["cars"])
        if "statistics" in line:  # The first releases saved none.
            self._tracker.counters.go_on_from(
                restored(line["statistics"]), solution is not None and own.upper == self._tracker.upper
            )
        return line | {"bound": self._tracker.upper}

    def visit(self, its_case: checked.CheckedCase, line: Json, proven: int, live: Indices | None) -> None:
        if not self._places:
            self._begin_case(its_case)
        case, (above, depth) = self.cases[-1], self._places.pop()
        path = _Path(case.form, above, line["cuts"], proven)
        if line["branch"] is not None:
            self._places += _Pending(path.after_up(line["branch"]), depth + 1), _Pending(path, depth + 1)
            self._parts.append(case.store(packed(self.text)))
        elif live is None:
            finished = packed_line(line) if line.pop("restart", None) else packed(self.text)
            self._parts.append(case.store(finished))
        else:
            node = self._reopened(line, path, depth, its_case.columns.only(live))
            assert node.record is not None
            self._parts.append(node.record)
            if depth == 0:  # The tree keeps its root nodes, so their records must be those that collapse.
                case.record = node.record
            self.nodes.append(node)

    def _begin_case(self, its_case: checked.CheckedCase) -> None:
        # Only here, so that the checker names other side rows as the cause.
        require(not self._tour_refused, "its tour is infeasible")
        # The cuts refer to the side rows by their places in the file.
        rows = [stated.row for stated in its_case.side_rows]
        instance = with_rules(without_rules(self._tracker.instance, SideRows), SideRows(rows))
        case = Case(Root(Formulation(instance, None if its_case.several else its_case.cars.start)))
        divisors = [row.divisor for row in case.form.side_rows] == [row.divisor for row in its_case.side_rows]
        require(
            divisors and case_line(case.form) == self._latest[0],
            "it states the fees or the side constraints otherwise than this version of cars-mip",
        )
        if self._header["format"] != FORMATS[0]:
            case.kinds |= set(self._header["needs"])
        case.brancher.absorb(_pseudocosts(self._header, len(self.cases)))
        self._places, self._parts = [_Pending(None, 0)], []
        case.record = Subtree(self._parts)
        self.cases.append(case)

    def _reopened(self, line: Json, path: _Path, depth: int, live: checked.Columns) -> Node:
        case = self.cases[-1]
        form = case.form
        draft = Draft(Scope(path.end), earlier_cuts=line["cuts"], earlier_steps=line["steps"])
        if "restart" not in line:
            require(depth == 0, "a leaf does not reach the bound")
            draft.steps += case.root.steps  # The root's LP lacks the columns that these exclude.
            return Node(case, Subtree(draft), max(path.bound, case.root.bound))
        restart = with_cuts(read_restart(form, line["restart"], path.end), list(path.roads))
        unfixed = np.zeros(form.size, bool)
        unfixed[_numbers(form, live)] = True
        draft.saved = packed(self.text)
        wake = partial(_subproblem, path, restart, np.packbits(unfixed), draft)
        return Node(case, Subtree(draft), path.bound, None, depth, wake)


def _check_header(instance: Instance, header: Json) -> None:
    require("checkpoint" in header, "it is a proof" if "bound" in header else "it is no checkpoint")
    require(header["checkpoint"] == FORMAT, f"its format is {quoted(header['checkpoint'])}, not {FORMAT}")
    if header["instance"] == identity(instance):
        return
    for contract in CONTRACTS:
        if header["instance"] == identity(instance.with_contract(contract)):
            raise ProofError(f"it is for the contract {contract}, not {instance.contract}")
    if header["name"] == instance.name:
        other = "instance" if instance.quota is None else "quota, or another instance"
        raise ProofError(
            f"it is for another {other} of the same name, or for another objective or other precedences"
        )
    raise ProofError(f"it is for another instance, {quoted(header['name'])}")


def _pseudocosts(header: Json, case: int) -> Pseudocosts:
    """It only steers, so any positive numbers will do, or none."""
    trouble = "its pseudocosts are out of range"
    sums: Sums = {}
    for branch, up, gained, changed in listed(next(iter(listed(header["experience"])[case:]), [])):
        require(0 <= gained < 1e100 and 1e-100 < changed < 1e100, trouble)
        sums[branch if isinstance(branch, str) else Branch(*branch), up] = gained, changed
    usual_gain = next(iter(listed(header.get("usual_gains", []))[case:]), 0.0)
    require(0 <= usual_gain < 1e100, trouble)
    return Pseudocosts(sums, usual_gain)


def _numbers(form: Formulation, columns: checked.Columns) -> Indices:
    """The solver's numbers for some of the checker's columns. Both know a column by its kind and its ends."""
    c, n, layout = columns.widened(0, len(columns.kind)), form.cities, form.layout
    tail, head = c.car * n + c.city, c.next_car * n + c.next_city
    numbers = tail * n + c.next_city + (c.kind == checked.RENTAL) * layout.rentals
    local = (c.kind != checked.DRIVE) & (c.kind != checked.RENTAL)
    kind = np.where(c.kind == checked.STOP, formulation.STOP, c.kind)
    ours, theirs = (
        (kinds * form.nodes + tails) * form.nodes + heads
        for kinds, tails, heads in (form.local, (kind, tail, head))
    )
    _, places, found = np.intersect1d(ours, theirs[local], assume_unique=True, return_indices=True)
    assert len(found) == local.sum(), "the solver and the checker disagree on the columns"
    return np.concatenate((numbers[~local], layout.stops + places))


def _subproblem(path: _Path, restart: Restart, packed_unfixed: NDArray[np.uint8], draft: Draft) -> Subproblem:
    form, numbers = path.form, restart.cuts.tolist()
    unfixed = np.unpackbits(packed_unfixed, count=form.size).view(bool)
    cuts = [path.cut(number, form) for number in numbers]
    snapshot = snapshot_of(form, restart, cuts, unfixed)
    kept = [number for number, cut in zip(numbers, cuts, strict=True) if cut]
    draft.scope, draft.start = Scope(path.end, snapshot.cuts, kept), snapshot
    return Subproblem(form, snapshot, packed_unfixed)

"""The open nodes of the search tree, and the lower bound that they leave. Any thread may use it."""

import heapq
import math
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cars_mip.models.arrays import Mask
from cars_mip.models.lp.pricing import Pricing, exclude
from cars_mip.models.lp.restricted import Snapshot
from cars_mip.models.lp.root_report import RootReport
from cars_mip.models.lp.start import Root, roots
from cars_mip.models.solvers.branch_and_cut.branches import Branch
from cars_mip.models.solvers.branch_and_cut.branching import Brancher
from cars_mip.models.solvers.branch_and_cut.open_nodes import OpenNodes
from cars_mip.models.solvers.branch_and_cut.records import Draft, ProofLine, Subtree
from cars_mip.models.solvers.branch_and_cut.subproblem import Subproblem
from cars_mip.runtime.spool import Piece, Spool
from cars_mip.runtime.statistics import NodeLimit
from cars_mip.runtime.tracker import Tracker

#: A case's record collapses once it has grown by so many parts, and has also doubled.
COLLAPSE_PARTS = 2000
_FEW_CITIES = 15


class Case:
    def __init__(self, root: Root, *, spooled: bool = True) -> None:
        self.root, self.form = root, root.form
        self._spool = Spool() if spooled else None
        self._parts_until_collapse = COLLAPSE_PARTS
        self.brancher = Brancher()
        self.record = Subtree(Draft(steps=list(root.steps)))
        #: The kinds of cut that its records state.
        self.kinds: set[str] = set()
        self._pricing: Pricing | None = None
        self._useful: tuple[int | None, Mask | None] = None, None

    def store(self, line: bytes) -> Piece:
        """What the record holds in place of a finished node's line."""
        return line if self._spool is None else self._spool.keep(line)

    def replace_leaf(self, leaf: Subtree, parts: Sequence[Piece | Subtree]) -> None:
        """Record the lines and the new leaves that an open leaf has grown into."""
        leaf.content = [self.store(part) if isinstance(part, bytes) else part for part in parts]
        self._parts_until_collapse -= len(parts)
        if self._spool is not None and self._parts_until_collapse <= 0:
            self._parts_until_collapse = COLLAPSE_PARTS  # So that other threads do not do the same meanwhile.
            self._parts_until_collapse = max(COLLAPSE_PARTS, self.record.collapse(self._spool))

    def finish_root(self, pricing: Pricing | None, upper: int | None) -> None:
        self._pricing, self._useful = pricing, (upper, None)

    def useful(self, upper: int | None) -> Mask | None:
        """The columns that the root's reduced costs leave, which are fewer with every better tour."""
        known, useful = self._useful
        if self._pricing is not None and upper != known:
            useful = self.form.exists.copy()
            exclude(self.form, self._pricing, upper, useful)
            self._useful = upper, useful
        return useful


@dataclass(eq=False)
class Node:
    """The solutions of a case that obey the branches on the way here."""

    case: Case
    #: Only if a proof is wanted.
    record: Subtree | None
    #: Proven: none of them that beats the best known tour costs less.
    bound: float
    #: A new root has none.
    subproblem: Subproblem | None = None
    depth: int = 0
    #: Makes the subproblem of a node from a checkpoint. That takes time, and many are never reached.
    dormant: Callable[[], Subproblem] | None = None
    #: Without strong branching: the parent's LP value and how far this branch moves the point, to learn from.
    origin: tuple[float, float] | None = None

    @property
    def size(self) -> int:
        """In bytes, as if it shared nothing with its sibling. That leaves room for the allocator's waste."""
        if self.subproblem is None:
            return self.case.form.size // 8
        columns, rows, cuts, start, _, resting_duals = self.subproblem.snapshot
        arrays = (self.subproblem.packed_unfixed, columns, rows, *(start or ()), resting_duals)
        return sum(np.asarray(array).nbytes for array in arrays) + sum(map(len, cuts))

    def wake(self) -> None:
        if self.dormant is not None:
            self.subproblem, self.dormant = self.dormant(), None

    def accept(self, pricing: Pricing | None) -> None:
        """Take a bound, and keep its multipliers for the proof."""
        if pricing is not None:
            if self.record is not None:
                self.record.draft.add(pricing.multipliers)
            self.bound = max(self.bound, pricing.bound)

    def record_pruned(self) -> None:
        if self.record is not None:
            line = ProofLine(self.case.form, self.record.draft, self.case.kinds)
            self.case.replace_leaf(self.record, [line.packed()])

    def record_split(self, snapshot: Snapshot, branch: Branch) -> list[Subtree] | list[None]:
        """Return the records of the down branch and of the up branch."""
        if self.record is None:
            return [None, None]
        line = ProofLine(self.case.form, self.record.draft, self.case.kinds)
        children = line.children(snapshot, branch)
        self.case.replace_leaf(self.record, [line.packed(branch), *children])
        return children


class Tree:
    """A cluster's task has only some nodes and a ``part`` of the node limit, so it publishes no bound."""

    def __init__(
        self,
        tracker: Tracker,
        cases: list[Case],
        nodes: list[Node],
        *,
        part: NodeLimit | None = None,
        memory: float = math.inf,
    ) -> None:
        self.tracker, self.cases = tracker, cases
        self._is_entire, self.node_limit = part is None, part or tracker.node_limit
        self._open = OpenNodes[Node](memory)
        self._busy: set[Node] = set()
        #: A heap of the bounds of the nodes that could be neither pruned nor split.
        self._unresolved: list[float] = []
        self._pruned_at = math.inf
        self._lock = threading.Lock()
        # The one-car cases usually fall at once, and would otherwise hold the bound down for a whole root.
        self._root_nodes = [node for node in nodes if node.depth == 0]
        self._roots = sorted(self._root_nodes, key=lambda node: (node.case.form.car is not None, -node.bound))
        # On a few cities with no tour yet, the case of several cars finds the tour that makes them fall.
        if tracker.best is None and tracker.instance.num_cities <= _FEW_CITIES:
            self._roots.sort(key=lambda node: node.case.form.car is None)
        self.root_report = RootReport(tracker, open_roots=bool(self._roots))
        self.exchange([], [node for node in nodes if node.depth], [])

    @classmethod
    def planted(cls, tracker: Tracker, *, prove: bool = False, memory: float = math.inf) -> "Tree":
        """With only the roots."""
        cases = [Case(root) for root in roots(tracker.instance)]
        nodes = [Node(case, case.record if prove else None, case.root.bound) for case in cases]
        return cls(tracker, cases, nodes, memory=memory)

    @property
    def finished(self) -> bool:
        with self._lock:
            out_of_nodes = self.node_limit.exhausted
            return not (self._busy or self._roots or (self._open and not out_of_nodes))

    @property
    def roots_finished(self) -> bool:
        with self._lock:
            return not self._roots and all(node.depth for node in self._busy)

    @property
    def waiting(self) -> int:
        return len(self._roots) + len(self._open)

    def take(self) -> Node | None:
        """The open node with the least bound, if the node limit allows one. Give it back with ``settle``."""
        while True:
            with self._lock:
                if self._roots:
                    node = self._roots.pop()
                elif self._open and (self._open.next_bound >= self.tracker.cutoff or self.node_limit.claim()):
                    node = self._open.pop()
                else:
                    break
                if node.bound < self.tracker.cutoff:
                    self._busy.add(node)
                    return node
            node.record_pruned()
        self.publish()
        return None

    def settle(self, node: Node, children: list[Node]) -> Node | None:
        """Replace a node by its children, if any. Until a tour is known, return the first to go on with."""
        pruned = not children and node.bound >= self.tracker.cutoff
        if pruned:
            node.record_pruned()
        with self._lock:
            self._busy.remove(node)
            if not children and not pruned:
                heapq.heappush(self._unresolved, node.bound)
            plunge = children and self.tracker.to_beat is None and not self._roots
            follower = children[0] if plunge and self.node_limit.claim() else None
            if follower is not None:
                self._busy.add(follower)
            self._push(child for child in children if child is not follower)
        self.publish()
        return follower

    def raise_bound(self, node: Node, pricing: Pricing, snapshot: Snapshot) -> None:
        """For a node in work. Its record comes first, since a checkpoint must prove every published bound."""
        if node.record is not None:
            node.record.draft.reached = pricing.multipliers, snapshot
        if pricing.bound > node.bound:
            node.bound = pricing.bound
            self.publish()

    def leftovers(self) -> tuple[list[Node], list[float]]:
        """The waiting nodes, and the bounds of the unresolved ones."""
        with self._lock:
            return [*self._roots, *self._open], list(self._unresolved)

    def exchange(self, taken: list[Node], waiting: list[Node], unresolved: list[float]) -> None:
        """Replace nodes by the leftovers of another tree that has grown them."""
        with self._lock:
            self._busy.difference_update(taken)
            self._push(waiting)
            for bound in unresolved:
                heapq.heappush(self._unresolved, bound)
        self.publish()

    def _push(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            self._open.push(node)

    def publish(self) -> None:
        """Tell the tracker the least cost that any solution can have, and how many nodes are open."""
        self._prune()
        if not self._is_entire:
            return
        with self._lock:
            bounds = [node.bound for node in (*self._roots, *self._busy)]
            bound = min([self._open.least_bound, *bounds, *self._unresolved[:1]])
            cutoff = self.tracker.cutoff
            unpruned = sum(it < cutoff for it in bounds)
            self.tracker.open_nodes = len(self._open) + len(self._unresolved) + unpruned
        self.tracker.bound_improvements(bound)
        self.root_report.update([node.bound for node in self._root_nodes], self.roots_finished)

    def _prune(self) -> None:
        """After a better tour, let go of the nodes that cannot beat it."""
        with self._lock:
            if (cutoff := self.tracker.cutoff) >= self._pruned_at:
                return
            self._pruned_at = cutoff
            pruned = self._open.prune(cutoff)
            self._unresolved = sorted(bound for bound in self._unresolved if bound < cutoff)
        for node in pruned:
            node.record_pruned()

"""The open nodes of the search tree, and the lower bound that they leave. Any thread may use it."""

import heapq
import math
import threading
from dataclasses import dataclass, field
from itertools import count

from cars_mip.models.arrays import Mask
from cars_mip.models.branch_and_cut.branches import Branch
from cars_mip.models.branch_and_cut.branching import Brancher
from cars_mip.models.branch_and_cut.subproblem import Subproblem
from cars_mip.models.relaxation.pricing import Multipliers, Pricing, exclude
from cars_mip.models.relaxation.start import Root
from cars_mip.runtime.tracker import Tracker


@dataclass(eq=False)
class Record:
    """Why a node's bound holds and its columns are excluded, and how it was split: a proof's line."""

    steps: list[Multipliers] = field(default_factory=list)
    branch: Branch | None = None
    children: list["Record"] = field(default_factory=list)


class Case:
    def __init__(self, root: Root) -> None:
        self.root, self.form = root, root.form
        self.brancher = Brancher()
        self.record = Record(list(root.steps))
        self._pricing: Pricing | None = None
        self._useful: tuple[int | None, Mask | None] = None, None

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
    """The solutions of a case that give the answers on the way here."""

    case: Case
    record: Record
    #: Proven: none of them that beats the best known tour costs less.
    bound: float
    #: A root has none.
    subproblem: Subproblem | None = None
    depth: int = 0


class Tree:
    def __init__(self, tracker: Tracker, roots: list[Node]) -> None:
        self.tracker = tracker
        self._open: list[tuple[float, int, int, Node]] = []
        self._busy: set[Node] = set()
        #: The least bound of the nodes that could be neither pruned nor split.
        self._unresolved = math.inf
        self._order = count()
        self._lock = threading.Lock()
        # The one-car cases usually fall at once, and would otherwise hold the bound down for a whole root.
        self._roots = sorted(roots, key=lambda node: (node.case.form.car is not None, -node.bound))
        self.publish()

    @property
    def finished(self) -> bool:
        with self._lock:
            return not (self._open or self._busy or self._roots)

    def take(self) -> Node | None:
        """The open node with the least bound, if there is one. Give it back with ``settle``."""
        with self._lock:
            while self._roots or self._open:
                node = self._roots.pop() if self._roots else heapq.heappop(self._open)[-1]
                if node.bound < self.tracker.cutoff:
                    self._busy.add(node)
                    return node
        self.publish()
        return None

    def settle(self, node: Node, children: list[Node]) -> Node | None:
        """Replace a node by its children, if any. Until a tour is known, return the first to go on with."""
        with self._lock:
            self._busy.remove(node)
            if not children:
                self._unresolved = min(self._unresolved, node.bound)
            dive = children[0] if children and self.tracker.upper is None and not self._roots else None
            for child in children:
                if child is dive:
                    self._busy.add(child)
                else:
                    # Deepest first among equal bounds: a plateau is left by a tour, and tours lie deep.
                    heapq.heappush(self._open, (child.bound, -child.depth, next(self._order), child))
        self.publish()
        return dive

    def publish(self) -> None:
        """Tell the tracker the least cost that any solution can have."""
        with self._lock:
            nodes = (*self._roots, *self._busy, *(entry[-1] for entry in self._open[:1]))
            bound = min([self._unresolved, *(node.bound for node in nodes)])
        self.tracker.bound_improvements(bound)

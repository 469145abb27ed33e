"""The open nodes of the search tree, and the lower bound that they leave. Any thread may use it."""

import heapq
import math
import threading
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.tracker import Tracker
from cars_mip.models.branch_and_cut.branches import Branch
from cars_mip.models.branch_and_cut.branching import Brancher, Choice
from cars_mip.models.formulation import Formulation
from cars_mip.models.lp import Snapshot
from cars_mip.models.pricing import Multipliers, Pricing

#: The search is best-first, but now and then goes straight down to a leaf, where tours are found.
_DIVE_EVERY = 60


@dataclass(eq=False)
class Record:
    """Why a node's bound holds and its columns are excluded, and how it was split: a proof's line."""

    steps: list[Multipliers] = field(default_factory=list)
    branch: Branch | None = None
    children: list["Record"] = field(default_factory=list)


@dataclass(eq=False)
class Case:
    form: Formulation
    brancher: Brancher
    record: Record = field(default_factory=Record)
    #: The root's reduced costs, which exclude more columns whenever a better tour is found.
    pricing: Pricing | None = None


@dataclass(eq=False)
class Node:
    """The solutions of a case that give the answers on the way here."""

    case: Case
    record: Record
    #: Proven: none of them that beats the best known tour costs less.
    bound: float
    #: The same before rounding, which orders the search.
    value: float
    #: The rest is the parent's state and the last question; a root has none.
    snapshot: Snapshot | None = None
    packed_alive: NDArray[np.uint8] | None = None
    choice: Choice | None = None
    answer: bool = False
    depth: int = 0
    diving: bool = False


class Tree:
    def __init__(self, tracker: Tracker, roots: list[Node]) -> None:
        self.tracker = tracker
        self.explored = 0
        self._open: list[tuple[float, float, int, Node]] = []
        self._busy: set[Node] = set()
        #: The least bound of the nodes that could be neither pruned nor split.
        self._unresolved = math.inf
        self._order = count()
        self._lock = threading.Lock()
        # The one-car cases usually fall at once, and would otherwise hold the bound down for a whole root.
        self._roots = sorted(roots, key=lambda node: (node.case.form.car is not None, -node.value))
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
                    self.explored += 1
                    node.diving = self.tracker.upper is None or self.explored % _DIVE_EVERY == 0
                    return node
        self.publish()
        return None

    def settle(self, node: Node, children: list[Node]) -> Node | None:
        """Replace a node by its children, if any. Return the first of them if it is worth diving into."""
        with self._lock:
            self._busy.remove(node)
            if not children:
                self._unresolved = min(self._unresolved, node.bound)
            dive = children[0] if children and node.diving and not self._roots else None
            for child in children:
                if child is dive:
                    child.diving = True
                    self._busy.add(child)
                else:
                    heapq.heappush(self._open, (child.bound, child.value, next(self._order), child))
        self.publish()
        return dive

    def publish(self) -> None:
        """Tell the tracker the least cost that any solution can have."""
        with self._lock:
            nodes = (*self._roots, *self._busy, *(entry[-1] for entry in self._open[:1]))
            bound = min([self._unresolved, *(node.bound for node in nodes)])
        self.tracker.bound_improvements(bound)

"""The branch-and-cut loop: bound, prune, branch."""

import math

from cars_mip.models.lp.column_generation import Ending
from cars_mip.models.lp.loop import Observer, Relaxation
from cars_mip.models.parameters import EngineParams
from cars_mip.models.solvers.branch_and_cut.subproblem import split
from cars_mip.models.solvers.branch_and_cut.tree import Node, Tree
from cars_mip.runtime.tracker import Tracker

_ADVICE = "Use fewer decimals, and forbid with inf instead of a huge cost"
_FAILED = f"a node's LP failed numerically, so its bound stays as it was. {_ADVICE}"
_TOO_COARSE = f"floating point is too coarse to prove the last units of these costs. {_ADVICE}"


class Engine:
    """Works on the nodes of a tree. Any number of threads call ``step``.

    The observer sees each LP point, and whether it is a root's. A ``resumed`` run makes its first split even
    if a stop cuts the choice short, or short parts might never get beyond it.
    """

    def __init__(
        self,
        tracker: Tracker,
        params: EngineParams | None = None,
        observer: Observer | None = None,
        *,
        resumed: bool = False,
    ) -> None:
        self.tracker, self._params, self._observer = tracker, params or EngineParams(), observer
        self._owes_split = resumed

    def step(self, tree: Tree) -> bool:
        """Work on one open node. Return whether there was one."""
        node = tree.take()
        if node is None:
            return False
        with self.tracker.counters.phase("tree"):
            while node is not None:
                node = tree.settle(node, self._explore(tree, node))
        return True

    def _explore(self, tree: Tree, node: Node) -> list[Node]:
        if self.tracker.done():
            return []
        relaxation = self._set_up(node)
        ending = self._bound(tree, node, relaxation)
        if ending is Ending.FAILED:
            self.tracker.report_obstacle(_FAILED)
        if relaxation.pruned or relaxation.point is None or self.tracker.done():
            return []
        if node.depth == 0 and self._params.cuts.reduced_cost_fixing:
            node.case.finish_root(relaxation.best, self.tracker.to_beat)
        relaxation.narrow()
        choice = node.case.brancher.choose(relaxation, relaxation.point, node.depth, self._params.branching)
        if choice is None:
            self.tracker.report_obstacle(_TOO_COARSE)
        # A stop cuts the probing short, and a poor choice would burden the run that goes on from here.
        if choice is None or (self.tracker.done() and not self._owes_split):
            return []
        self._owes_split = False
        snapshot = relaxation.lp.snapshot()
        records = node.record_split(snapshot, choice.branch)
        subproblems = split(relaxation, snapshot, choice.branch)
        depth = node.depth + 1
        origins = [(relaxation.lp.objective(), choice.change(up)) for up in (False, True)]
        return [
            Node(node.case, records[up], node.bound, subproblems[up], depth, origin=origins[up])
            for up in sorted((True, False), key=lambda up: choice.gains[up])
        ]

    def _set_up(self, node: Node) -> Relaxation:
        node.wake()
        if node.subproblem is None:
            return node.case.root.relaxation(self.tracker, self._params.cuts)
        return node.subproblem.set_up(self.tracker, self._params.cuts, node.case.useful(self.tracker.to_beat))

    def _bound(self, tree: Tree, node: Node, relaxation: Relaxation) -> Ending:
        params, brancher = self._params, node.case.brancher

        def on_bound() -> None:
            assert relaxation.best is not None
            tree.raise_bound(node, relaxation.best, relaxation.lp.snapshot())

        def on_round() -> None:
            on_bound()
            if node.depth == 0:
                tree.root_report.log_round(relaxation)
            self._after_round(node, relaxation)

        self.tracker.counters.count(nodes=int(node.depth > 0))
        rule = params.cuts.node if node.depth else params.cuts.root
        ending = relaxation.tighten(rule, on_round, on_bound, usual_gain=brancher.usual_gain)
        node.accept(relaxation.best)
        if not params.branching.strong_branching and relaxation.best and node.origin and node.subproblem:
            (value, change), (*_, branch, up) = node.origin, node.subproblem
            gain = min(relaxation.best.value, self.tracker.cutoff) - value
            if branch is not None and gain < math.inf:
                brancher.learn(branch, up, change, max(0.0, gain))
        return ending

    def _after_round(self, node: Node, relaxation: Relaxation) -> None:
        if relaxation.worth_narrowing():
            node.accept(relaxation.best)
            relaxation.narrow()
        if self._observer is not None:
            self._observer(relaxation, node.depth == 0)

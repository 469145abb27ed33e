"""The branch-and-cut loop: bound, prune, branch."""

from cars_mip.models.branch_and_cut.diving import Diver
from cars_mip.models.branch_and_cut.subproblem import split
from cars_mip.models.branch_and_cut.tree import Case, Node, Tree
from cars_mip.models.relaxation.loop import Observer, Relaxation
from cars_mip.models.relaxation.pricing import Pricing
from cars_mip.models.relaxation.start import Root, roots
from cars_mip.runtime.tracker import Tracker

#: Branch once so many rounds of cuts have closed less than this share of the gap.
_ROOT_TAIL_OFF, _NODE_TAIL_OFF = (5, 0.03), (2, 0.1)
#: Below the root, cuts compete with branching, so the gap counts as this many times the usual gain of that.
_STAKE = 4
_PARITY_CITIES = 30


class Engine:
    """Any number of threads call ``step``. The observer sees each LP point, and whether it is a root's."""

    def __init__(
        self,
        tracker: Tracker,
        start: list[Root] | None = None,
        *,
        prove: bool = False,
        observer: Observer | None = None,
        resumed: tuple[list[Case], list[Node]] | None = None,
    ) -> None:
        self.tracker = tracker
        self._observer = observer
        self._diver = Diver(tracker, observer)
        if resumed is None:
            self.cases = [Case(root) for root in start or roots(tracker.instance)]
            nodes = [Node(case, case.record if prove else None, case.root.bound) for case in self.cases]
        else:
            self.cases, nodes = resumed
        self.tree = Tree(tracker, nodes)
        #: A resumed run takes any question for its first split, or short parts might never get beyond it.
        self._owes_split = resumed is not None

    def step(self) -> bool:
        """Work on one open node. Return whether there was one."""
        node = self.tree.take()
        if node is None:
            return False
        while node is not None:
            children = self._explore(node)
            node = self.tree.settle(node, children)
            if children and children[0].subproblem is not None:
                self._diver.dive_if_due(children[0].subproblem)
        return True

    def _explore(self, node: Node) -> list[Node]:
        if self.tracker.done():
            return []
        relaxation = self._set_up(node)
        relaxation.on_bound = lambda _: self._raise(node, relaxation)
        # Small trees close as fast without, and their proofs keep to version 1.
        relaxation.tries_parity = node.depth > 0 and relaxation.form.cities >= _PARITY_CITIES
        patience, progress = _NODE_TAIL_OFF if node.depth else _ROOT_TAIL_OFF
        stake = _STAKE * node.case.brancher.usual_gain
        relaxation.tighten(patience, progress, lambda: self._after_round(node, relaxation), stake)
        self._accept(node, relaxation.best)
        point = relaxation.point
        if relaxation.pruned or point is None or self.tracker.done():
            return []

        if node.depth == 0:
            node.case.finish_root(relaxation.best, self.tracker.upper)
        relaxation.narrow()
        snapshot = relaxation.lp.snapshot()
        choice = node.case.brancher.choose(relaxation, point, node.depth)
        # A stop cuts the probing short, and a poor question would burden the run that goes on from here.
        if choice is None or (self.tracker.done() and not self._owes_split):
            return []
        self._owes_split = False
        records = node.record_split(snapshot, choice.branch)
        subproblems = split(relaxation, snapshot, choice.branch)
        return [
            Node(node.case, records[answer], node.bound, subproblems[answer], node.depth + 1)
            for answer in sorted((True, False), key=lambda answer: choice.gains[answer])
        ]

    def _set_up(self, node: Node) -> Relaxation:
        node.wake()
        if node.subproblem is None:
            return node.case.root.relaxation(self.tracker)
        return node.subproblem.set_up(self.tracker, node.case.useful(self.tracker.upper))

    def _raise(self, node: Node, relaxation: Relaxation) -> None:
        assert relaxation.best is not None
        if node.record is not None:  # First, for a checkpoint must prove any bound that is published.
            node.record.draft.reached = relaxation.best.multipliers, relaxation.lp.snapshot()
        if relaxation.best.bound > node.bound:
            node.bound = relaxation.best.bound
            self.tree.publish()

    def _after_round(self, node: Node, relaxation: Relaxation) -> None:
        self._raise(node, relaxation)
        if relaxation.worth_narrowing():
            self._accept(node, relaxation.best)
            relaxation.narrow()
        if self._observer is not None:
            self._observer(relaxation, node.depth == 0)

    def _accept(self, node: Node, pricing: Pricing | None) -> None:
        """Take a bound, and keep its multipliers for the proof."""
        if pricing is None:
            return
        if node.record is not None:
            node.record.draft.add(pricing.multipliers)
        node.bound = max(node.bound, pricing.bound)

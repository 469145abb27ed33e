"""What a worker keeps from one task of a run to the next, and the task itself."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import cars_mip.heuristics.annealer.run as annealer
import cars_mip.heuristics.search.run as search
import cars_mip.models.lp.warm as models
from cars_mip.instances import Solution
from cars_mip.instances.instance import has_additions
from cars_mip.models.lp.start import roots
from cars_mip.models.solvers.branch_and_cut.engine import Engine
from cars_mip.models.solvers.branch_and_cut.records import Subtree
from cars_mip.models.solvers.branch_and_cut.tree import Case, Node, Tree
from cars_mip.runtime.allocator import reusing_memory
from cars_mip.runtime.spool import Piece
from cars_mip.runtime.statistics import NodeLimit
from cars_mip.runtime.tracker import Tracker
from cars_mip.solving.cluster.messages import Order, SharedData, TaskResult, pack, unpack
from cars_mip.solving.partner import Partner


class _WorkingTracker(Tracker):
    """The search gets a share of its time. An idle worker would owe it that while others wait for it."""

    idle_seconds = 0.0

    def elapsed(self) -> float:
        return super().elapsed() - self.idle_seconds


class WorkerState:
    """The threads of a worker share it, but each has an engine of its own."""

    def __init__(self, job: SharedData, seed: int) -> None:
        models.warm_up()
        if job.searching:
            search.warm_up()
        if job.searching and has_additions(job.instance):
            annealer.warm_up()
        self.tracker = _WorkingTracker(job.instance)
        #: The numbers of the orders that are being worked on.
        self.tasks: set[int] = set()
        self.last_used = time.monotonic()
        self._roots = roots(job.instance)
        self._observer = Partner(self.tracker, seed).observe if job.searching else None
        self._params = job.params
        self._engines: dict[int, tuple[Engine, list[Case]]] = {}
        #: The best tour that the client is known to have.
        self._told = Tracker(job.instance)
        self._hurry_until = -1
        self._lock = threading.Lock()

    def hear(self, best: Solution | None, hurry_until: int = -1) -> None:
        self._hurry_until = max(self._hurry_until, hurry_until)
        if best is not None:
            self._told.offer(best.tour, best.cars)
            self.tracker.offer(best.tour, best.cars)

    def grow(self, packed: bytes) -> bytes:
        if (thread := threading.get_ident()) not in self._engines:
            engine = Engine(self.tracker, self._params, self._observer)
            self._engines[thread] = engine, [Case(root, spooled=False) for root in self._roots]
        engine, cases = self._engines[thread]
        order: Order = unpack(packed, cases)
        self.hear(order.best)
        self.tracker.raise_bound(order.lower)
        for case, pseudocosts in zip(cases, order.pseudocosts, strict=True):
            case.brancher.replace(pseudocosts)
        tree = Tree(self.tracker, cases, order.nodes, part=NodeLimit(order.node_limit))
        deadline = time.monotonic() + order.seconds
        with self._working_on(order), reusing_memory():
            while not self.tracker.done() and engine.step(tree):
                if time.monotonic() >= deadline or self._wanted_back(order, tree):
                    break
        return pack(self._outcome(tree, order), cases)

    @contextmanager
    def _working_on(self, order: Order) -> Iterator[None]:
        with self._lock:
            self.tracker.idle_seconds += 0 if self.tasks else time.monotonic() - self.last_used
            self.tasks.add(order.number)
        try:
            yield
        finally:
            self.last_used = time.monotonic()
            self.tasks.discard(order.number)

    def _wanted_back(self, order: Order, tree: Tree) -> bool:
        """Whether the others should have a tour or a node of this task without delay."""
        hurried = order.hurried or order.number <= self._hurry_until
        return self.tracker.cutoff < self._told.cutoff or (hurried and tree.waiting > 1)

    def _outcome(self, tree: Tree, order: Order) -> TaskResult:
        waiting, unresolved = tree.leftovers()
        cutoff = self.tracker.cutoff  # Before the tour, which another thread may improve.
        return TaskResult(
            best=self.tracker.best,
            cutoff=cutoff,
            grown={place: _subtree(node) for place, node in enumerate(order.nodes) if node not in waiting},
            waiting=[node for node in waiting if node not in order.nodes],
            unresolved=unresolved,
            kinds=[case.kinds for case in tree.cases],
            pseudocosts=[
                case.brancher.learned().since(before)
                for case, before in zip(tree.cases, order.pseudocosts, strict=True)
            ],
            work=self.tracker.counters.take_work(),
            unused_nodes=tree.node_limit.left,
            obstacle=self.tracker.obstacle,
        )


def _subtree(node: Node) -> list[Piece | Subtree]:
    """Flat, for pickle cannot follow a deep tree."""
    return node.record.parts() if node.record else []

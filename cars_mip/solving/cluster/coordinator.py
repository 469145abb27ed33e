"""The client's part: hand out open nodes, graft the subtrees that come back, and pass on better tours."""

import math
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from cars_mip.models.solvers.branch_and_cut.tree import Node, Tree
from cars_mip.runtime.cluster import Cluster
from cars_mip.solving.cluster import tasks
from cars_mip.solving.cluster.messages import Order, SharedData, TaskResult, pack, unpack
from cars_mip.solving.settings import MAX_SEED
from cars_mip.solving.trouble import RunWarning

TASK_SECONDS = 2.0
#: On a large cluster, tasks run longer, so that at most this many results a second reach the client.
_TASKS_A_SECOND = 8
#: Many subtrees fall at once, so a task gets several nodes where there are plenty.
_MOST_NODES = 6
_CENSUS_SECONDS, _POLL_SECONDS = 0.5, 0.05
#: How long a stopped run waits for the work in progress.
_RECALL_SECONDS = 1.0
#: How long a run waits for a worker before it warns.
_PATIENCE_SECONDS = 10.0
#: Dask tries a task on several workers before it gives up. After that has happened so often, so do we.
_MOST_LOSSES = 3


class Coordinator:
    """It never waits for the cluster. Answers queue up as events, which one thread handles."""

    def __init__(self, cluster: Cluster, tree: Tree, seed: int, shared: SharedData) -> None:
        self._cluster, self._seed, self._shared = cluster, seed, shared
        self._tracker, self._tree, self._cases = tree.tracker, tree, tree.cases
        self._run = uuid.uuid4().hex
        self._events: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._job: Any = None
        #: By a worker's address: its threads, whether it is prepared, and its tasks.
        self._threads: dict[str, int] = {}
        self._prepared: dict[str, bool] = {}
        self._load: Counter[str] = Counter()
        self._out: dict[int, Order] = {}
        self._losses: Counter[Node] = Counter()
        self._submitted = 0
        self._next_census: float | None = 0.0
        self._last_worker_seen: float | None = time.monotonic()
        self._told = self._tracker.cutoff
        self._hurry_until = -1

    def run(self) -> None:
        """Until the run or the tree is done. The roots are left to this machine. Raises ClusterError."""
        with self._cluster.errors_explained():
            try:
                while not self._tracker.done() and not self._tree.finished:
                    if self._cluster.client.status != "running":
                        raise ConnectionError("the scheduler has gone")
                    self._count_workers()
                    if self._tree.roots_finished:
                        self._hand_out()
                        self._spread_news()
                    self._handle_events()
            finally:
                with suppress(Exception):  # Work that does not come back is only left open.
                    self._recall()

    def _ask(self, request: Callable[[], Awaitable[Any]], then: Callable[[Future[Any]], None]) -> None:
        self._cluster.later(request).add_done_callback(lambda answer: self._events.put(partial(then, answer)))

    def _handle_events(self) -> None:
        with suppress(Empty):
            self._events.get(timeout=_POLL_SECONDS)()

    def _submit(
        self, task: Callable[..., object], worker: str, then: Callable[[Future[Any]], None], *more: bytes
    ) -> None:
        if self._job is None:
            self._job = self._cluster.share(pack(self._shared))
        self._submitted += 1
        seed = (self._seed + self._submitted) % MAX_SEED
        future = self._cluster.submit(task, self._run, self._job, seed, *more, worker=worker)
        self._ask(future.result, then)  # A gather that is cancelled logs a traceback when the client closes.

    def _count_workers(self) -> None:
        if self._next_census is not None and time.monotonic() >= self._next_census:
            self._next_census = None
            self._ask(self._cluster.client.nthreads, self._update_workers)

    def _update_workers(self, answer: Future[dict[str, int]]) -> None:
        now, self._threads = time.monotonic(), answer.result()
        self._next_census = now + _CENSUS_SECONDS
        self._prepared = {
            worker: ready for worker, ready in self._prepared.items() if worker in self._threads
        }
        if not self._tracker.done():
            for worker in self._threads.keys() - self._prepared.keys():
                self._prepared[worker] = False
                self._submit(tasks.prepare, worker, partial(self._mark_prepared, worker))
        if self._threads:
            self._last_worker_seen = now
        elif self._last_worker_seen is not None and now > self._last_worker_seen + _PATIENCE_SECONDS:
            self._last_worker_seen = None
            warnings.warn("the cluster has no worker: the run waits for one", RunWarning, 1)

    def _mark_prepared(self, worker: str, answer: Future[None]) -> None:
        if self._was_lost(answer):
            self._prepared.pop(worker, None)
        else:
            self._prepared[worker] = True

    def _was_lost(self, answer: Future[Any]) -> bool:
        try:
            answer.result()
        except self._cluster.dask.KilledWorker:
            self._job = None  # That may be the task that was lost.
            return True
        return False

    def _slots(self) -> Counter[str]:
        return Counter(
            {worker: count for worker, count in self._threads.items() if self._prepared.get(worker)}
        )

    def _hand_out(self) -> None:
        slots = self._slots()
        idle = list((slots - self._load).elements())
        hurried = self._tree.waiting < len(idle)
        seconds = max(TASK_SECONDS, slots.total() / _TASKS_A_SECOND)
        for worker in idle:
            share = min(max(1, self._tree.waiting // (2 * slots.total())), _MOST_NODES)
            if not (nodes := list(islice(iter(self._tree.take, None), share))):
                return
            for node in nodes:
                node.wake()
            pseudocosts = [case.brancher.learned() for case in self._cases]
            best, lower = self._tracker.best, self._tracker.lower or 0
            limit = self._tracker.node_limit
            allowed = len(nodes) + limit.claim(
                limit.left // slots.total() if limit.left < math.inf else math.inf
            )
            order = Order(self._submitted, nodes, best, lower, pseudocosts, seconds, hurried, allowed)
            self._out[order.number] = order
            self._load[worker] += 1
            self._submit(tasks.grow, worker, partial(self._graft, worker, order), pack(order, self._cases))

    def _graft(self, worker: str, order: Order, answer: Future[bytes]) -> None:
        del self._out[order.number]
        self._load[worker] -= 1
        if self._was_lost(answer):
            self._losses.update(order.nodes)
            self._tracker.node_limit.release(order.node_limit)
            self._tree.exchange(order.nodes, order.nodes, [])
            if max(self._losses.values()) >= _MOST_LOSSES:
                raise RuntimeError("the workers keep dying on one node, perhaps for lack of memory")
            return
        outcome: TaskResult = unpack(answer.result(), self._cases)
        # The tour comes first: the subtrees rest on it, and a checkpoint may be written at any moment.
        if outcome.best is not None:
            with self._tracker.counters.phase(outcome.work.best_found_by or "tree"):
                self._tracker.offer(outcome.best.tour, outcome.best.cars)
        self._tracker.counters.add(outcome.work)
        self._tracker.node_limit.release(outcome.unused_nodes)
        if outcome.obstacle:
            self._tracker.report_obstacle(outcome.obstacle)
        if outcome.cutoff < self._tracker.cutoff:
            raise RuntimeError("a worker has pruned by a tour that the evaluator refuses")
        for case, kinds, pseudocosts in zip(self._cases, outcome.kinds, outcome.pseudocosts, strict=True):
            case.kinds |= kinds
            case.brancher.absorb(pseudocosts)
        for place, parts in outcome.grown.items():
            node = order.nodes[place]
            if node.record:
                node.case.replace_leaf(node.record, parts)
        untouched = [node for place, node in enumerate(order.nodes) if place not in outcome.grown]
        self._tree.exchange(order.nodes, untouched + outcome.waiting, outcome.unresolved)

    def _spread_news(self) -> None:
        """Tell the running tasks of a better tour, or that a worker waits for a part of their subtrees."""
        unhurried = [n for n, order in self._out.items() if not order.hurried and n > self._hurry_until]
        hurry = unhurried and self._slots() - self._load
        if hurry or self._tracker.cutoff < self._told:
            self._told = self._tracker.cutoff
            self._hurry_until = max(unhurried) if hurry else self._hurry_until
            self._broadcast(tasks.tell, self._tracker.best, self._hurry_until)

    def _broadcast(self, function: Callable[..., None], *arguments: object) -> Future[Any]:
        request = partial(self._cluster.client.run, function, self._run, *arguments, on_error="ignore")
        return self._cluster.later(request)

    def _recall(self) -> None:
        if self._cluster.client.status != "running":
            return
        self._tracker.stop()
        heard, deadline = self._broadcast(tasks.end), time.monotonic() + _RECALL_SECONDS
        heard.add_done_callback(lambda _: self._events.put(lambda: None))
        while (self._out or not heard.done()) and time.monotonic() < deadline:
            with suppress(Exception):
                self._handle_events()

"""What a run has done: its nodes, its cuts, and where its time went."""

import math
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

_lock = threading.Lock()
_thread = threading.local()


class HeuristicRun(NamedTuple):
    """What GVND or MA reached as part of an exact method."""

    #: In scaled units; None if it found no tour.
    cost: int | None
    seconds: float


class Start(NamedTuple):
    """The tour that ``mip`` gave to HiGHS."""

    source: str
    #: In scaled units; None if there was no tour.
    cost: int | None
    accepted: bool = False


@dataclass
class Counters:
    """Any thread may add to them. Those of a cluster's tasks and of a checkpoint's parts are summed."""

    #: The roots of all the cases count as one.
    nodes: int = 0
    lp_iterations: int = 0
    #: By family: how many cuts were added to an LP.
    cuts: Counter[str] = field(default_factory=Counter)
    #: By phase, summed over the threads.
    seconds: dict[str, float] = field(default_factory=dict)
    #: In scaled units. While a root is still being cut, it is the bound so far.
    root_bound: int | None = None
    root_seconds: float | None = None
    root_finished: bool = False
    best_seconds: float | None = None
    #: The phase that found the best tour.
    best_found_by: str | None = None
    #: The wall-clock time of a checkpoint's earlier parts.
    earlier_seconds: float = 0.0

    def count(self, *, nodes: int = 0, lp_iterations: int = 0) -> None:
        with _lock:
            self.nodes += nodes
            self.lp_iterations += lp_iterations

    def count_cuts(self, families: Iterator[str]) -> None:
        with _lock:
            self.cuts.update(families)

    def add(self, other: "Counters") -> None:
        """Add the other's work. Its root and its best tour are left to the caller."""
        with _lock:
            self.nodes += other.nodes
            self.lp_iterations += other.lp_iterations
            self.cuts.update(other.cuts)
            for name, seconds in other.seconds.items():
                self.seconds[name] = self.seconds.get(name, 0.0) + seconds

    def go_on_from(self, earlier: "Counters", same_tour: bool) -> None:
        """Take over those of a checkpoint."""
        self.add(earlier)
        self.earlier_seconds, self.root_finished = earlier.earlier_seconds, earlier.root_finished
        self.root_bound, self.root_seconds = earlier.root_bound, earlier.root_seconds
        if same_tour:
            self.best_seconds, self.best_found_by = earlier.best_seconds, earlier.best_found_by

    def copy(self) -> "Counters":
        with _lock:
            return replace(self, cuts=self.cuts.copy(), seconds=self.seconds.copy())

    def take_work(self) -> "Counters":
        """The work since the last call."""
        with _lock:
            work = Counters(
                self.nodes, self.lp_iterations, self.cuts, self.seconds, best_found_by=self.best_found_by
            )
            self.nodes, self.lp_iterations, self.cuts, self.seconds = 0, 0, Counter(), {}
        return work

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Credit this phase with the block's time and the tours that it finds, less those of inner phases."""
        outer = current_phase()
        self._enter(name)
        try:
            yield
        finally:
            self._enter(outer)

    def _enter(self, name: str | None) -> None:
        now = time.monotonic()
        if (left := current_phase()) is not None:
            with _lock:
                self.seconds[left] = self.seconds.get(left, 0.0) + now - _thread.since
        _thread.phase, _thread.since = name, now


def current_phase() -> str | None:
    """That of this thread."""
    return getattr(_thread, "phase", None)


def restored(stated: Any) -> Counters:
    """From ``vars(counters)`` in a file. Raises ValueError or TypeError unless that is sound."""
    counters = Counters(**{key: value for key, value in dict(stated).items() if key in vars(Counters())})
    counters.cuts, counters.seconds = Counter(dict(counters.cuts)), dict(counters.seconds)
    counts = (counters.nodes, counters.lp_iterations, counters.root_bound or 0, *counters.cuts.values())
    moments = (counters.root_seconds or 0, counters.best_seconds or 0, counters.earlier_seconds)
    in_range = all(0 <= value < 1e30 for value in (*counts, *moments, *counters.seconds.values()))
    are_integers = all(type(count) is int for count in counts)
    if not (in_range and are_integers and isinstance(counters.best_found_by, str | None)):
        raise ValueError("the statistics are out of range")
    return counters


class NodeLimit:
    """The nodes that a run may still work on. Threads and a cluster's tasks claim them in advance."""

    def __init__(self, nodes: float = math.inf) -> None:
        self.left = nodes

    @property
    def exhausted(self) -> bool:
        return self.left <= 0

    def claim(self, most: float = 1) -> float:
        """Return how many are granted."""
        with _lock:
            granted = min(most, self.left)
            self.left -= granted if self.left < math.inf else 0
        return granted

    def release(self, unused: float) -> None:
        with _lock:
            self.left += unused

"""What the statistics and the log say of the roots."""

import math
from collections import Counter

from cars_mip.models.lp.loop import Relaxation
from cars_mip.runtime.tracker import Tracker


class RootLog:
    """A row in the log for each round of cuts."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._rounds = Counter[int | None]()

    def log_round(self, relaxation: Relaxation) -> None:
        if self._tracker.log is not None:
            car, lp = relaxation.form.car, relaxation.lp
            self._rounds[car] += 1
            case = "" if car is None else f" of car {car} alone"
            self._tracker.log_row(
                f"root{case}, round {self._rounds[car]}: {len(lp.rhs)} rows, {len(lp.columns)} columns"
            )


class RootReport(RootLog):
    """The roots of all the cases count as one node, whose bound is the least of theirs."""

    def __init__(self, tracker: Tracker, open_roots: bool = True) -> None:
        super().__init__(tracker)
        # In a later part of a checkpoint, the roots have been reported.
        self._open = open_roots and not tracker.counters.root_finished
        if self._open and tracker.counters.root_bound is None:
            tracker.counters.count(nodes=1)
            tracker.node_limit.claim()

    def update(self, bounds: list[float], finished: bool) -> None:
        if self._open:
            tracker, counters = self._tracker, self._tracker.counters
            bound = min([tracker.cutoff, *bounds])
            counters.root_bound = None if bound == math.inf else int(bound)
            counters.root_seconds = tracker.total_seconds()
            # A root that a stop has cut short goes on in the next part of a checkpoint.
            counters.root_finished = finished and tracker.remaining() > 0
            self._open = not finished

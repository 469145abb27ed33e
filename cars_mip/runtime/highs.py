"""What every run of HiGHS needs around it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy

from cars_mip.runtime.tracker import Tracker

Status = highspy.HighsModelStatus
#: HiGHS reports its node limit as ``kSolutionLimit``.
CUT_SHORT = (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)
#: HiGHS's presolve loses solutions of about one small model in 500, so it runs only where it saves much time.
PRESOLVE_COLUMNS = 2000


def new_highs(**options: object) -> Any:
    """A silent HiGHS that stops only at a gap of 0."""
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in ({"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0} | options).items():
        check(highs.setOptionValue(name, value))
    return highs


def check(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refuses an option or a part of the model")


def takes_start(highs: Any, values: list[float]) -> bool:
    """Give HiGHS a start. It drops a bad one in silence, so a run without time tells whether it is taken."""
    start = highspy.HighsSolution()
    start.col_value = values
    check(highs.setSolution(start))
    check(highs.setOptionValue("time_limit", 0.0))
    with own_scheduler():
        highs.run()
    taken = bool(highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)
    check(highs.setSolution(start))
    return taken


@contextmanager
def own_scheduler() -> Iterator[None]:
    """Without it, an earlier run in this thread would have fixed the option ``threads``."""
    highspy.Highs.resetThreadScheduler(True)
    try:
        yield
    finally:
        if sys.platform == "win32":  # There, a thread that ends with HiGHS's workers alive can deadlock.
            highspy.Highs.resetThreadScheduler(False)


@contextmanager
def accounted(highs: Any, tracker: Tracker) -> Iterator[None]:
    """A run of the MIP solver that keeps to the node limit, counts in the statistics and shows in the log."""

    def pass_on(event: Any) -> None:
        if tracker.log is not None:
            tracker.log.passage(event.message)

    limit = tracker.node_limit
    nodes = limit.claim(limit.left)
    highs.setOptionValue("mip_max_nodes", int(min(nodes, highspy.kHighsIInf)))
    if tracker.log is not None:
        highs.setOptionValue("output_flag", True)
        highs.setOptionValue("log_to_console", False)
        highs.cbLogging.subscribe(pass_on)
    try:
        with tracker.counters.phase("mip"), own_scheduler():
            yield
    finally:
        highs.cbLogging.clear()
        info = highs.getInfo()
        used = min(max(1, info.mip_node_count), nodes)
        tracker.counters.count(nodes=int(used), lp_iterations=max(0, info.simplex_iteration_count))
        limit.release(nodes - used)

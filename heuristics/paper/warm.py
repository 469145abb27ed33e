"""Compile the kernels of GVND and MA, or load them from the cache, before a clock starts."""

import numpy as np

from cars_mip.heuristics.paper.gvnd import run_gvnd
from cars_mip.heuristics.paper.ma import run_ma
from cars_mip.heuristics.paper.params import GvndParams, MaParams
from cars_mip.instances.instance import Instance
from cars_mip.runtime.tracker import Tracker


def warm_up(extras: bool = True) -> None:
    """The ``extras`` are the kernels for a quota."""
    costs = np.ones((4, 4, 4), dtype=np.int64)
    # Each leg needs a car of its own, which the constructions miss. So the repair runs too.
    bonus, quota = ([1] * 4, 4) if extras else (None, None)
    instance = Instance(costs, costs, contract="exactly-once", bonus=bonus, quota=quota)
    run_gvnd(instance, Tracker(instance), GvndParams(restarts=1, tsp_seconds=0), 0)
    run_ma(instance, Tracker(instance), MaParams(population=2, generations=1), 0)

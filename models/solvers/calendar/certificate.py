"""Write the proof of a run: what the checker needs to repeat its best argument."""

import gzip
import json

from cars_mip.instances import Instance
from cars_mip.models.proof.format import CALENDAR_FORMAT, identity
from cars_mip.models.solvers.calendar.run import Argument
from cars_mip.models.solvers.calendar.trip import Trip
from cars_mip.runtime.spool import Pieces


def proof_by_table(instance: Instance, trip: Trip, argument: Argument) -> Pieces:
    table = None
    if (prices := argument.prices) is not None:
        detail = prices.relaxation.detail
        table = {
            "chain": detail.chain,
            "neighbours": detail.neighbours,
            "shift": detail.shift,
            "fees": detail.with_fees,
            "ages": detail.with_ages,
            "rewards": prices.reward.tolist(),
            "tolls": prices.toll.tolist(),
        }
    bound = None if argument.bound > trip.ceiling else argument.bound
    return Pieces([_packed(_header(instance, bound, "table"), {"scale": trip.scale, "table": table})])


def proof_without_times(instance: Instance, bound: int | None, inner: Pieces) -> Pieces:
    """``inner`` is the proof of branch-and-cut for the instance's timeless relaxation."""
    return Pieces([_packed(_header(instance, bound, "timeless")), *inner.parts])


def _header(instance: Instance, bound: int | None, argument: str) -> dict[str, object]:
    return {"format": CALENDAR_FORMAT, "instance": identity(instance), "bound": bound, "by": argument}


def _packed(*lines: object) -> bytes:
    return gzip.compress(
        "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines).encode(), mtime=0
    )

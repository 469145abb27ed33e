"""What a solver returns. Its tours and bounds are in the tracker."""

from dataclasses import dataclass, field

from cars_mip.runtime.spool import Pieces


@dataclass
class Outcome:
    proof: Pieces | None = None
    #: What has gone wrong with the cluster or the checkpoint's disk.
    trouble: list[str] = field(default_factory=list)

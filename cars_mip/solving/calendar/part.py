"""A tracker for another instance, which is solved as part of a run."""

from cars_mip.instances import Instance
from cars_mip.runtime.tracker import Tracker


class Part(Tracker):
    """It stops when the whole run does, and keeps its tours and bounds to itself."""

    def __init__(self, instance: Instance, whole: Tracker, time_limit: float | None, gap: float) -> None:
        super().__init__(instance, time_limit, gap)
        self.whole = self._parent = whole

    def log_row(self, note: str = "") -> None:
        """The log shows only the whole run."""

"""The functions that Dask calls on a worker. The scheduler imports them too, so this module is light."""

import threading
import time
from typing import TYPE_CHECKING, NamedTuple

from cars_mip.instances import Solution

if TYPE_CHECKING:
    from cars_mip.solving.cluster.station import Station

#: A client that was killed has not ended its run. A later run clears away what has lain unused so long.
_STALE_SECONDS = 3600

_setting_up = threading.Lock()
_stations: dict[str, "Station"] = {}
_ended: set[str] = set()


class Run(NamedTuple):
    name: str
    build: str


def prepare(run: Run, job: bytes, seed: int) -> None:
    """Compile, or load the kernels, before this worker is given nodes that others would wait for."""
    _station(run, job, seed)


def grow(run: Run, job: bytes, seed: int, order: bytes) -> bytes | None:
    station = _station(run, job, seed)
    return None if station is None else station.grow(order)


def tell(run: Run, best: Solution | None, hurry_until: int) -> None:
    """It runs in the worker's event loop, beside the tasks, and so must not wait."""
    if station := _stations.get(run.name):
        station.hear(best, hurry_until)


def end(run: Run) -> None:
    """The running tasks return what they have."""
    _ended.add(run.name)
    if station := _stations.pop(run.name, None):
        station.tracker.stop()


def _station(run: Run, job: bytes, seed: int) -> "Station | None":
    from cars_mip.solving.cluster.messages import build, unpack
    from cars_mip.solving.cluster.station import Station

    if run.build != build():
        raise RuntimeError("a worker has another version of cars-mip")
    with _setting_up:
        if run.name not in _stations and run.name not in _ended:
            for name, station in _stations.copy().items():
                if not station.tasks and time.monotonic() > station.last_used + _STALE_SECONDS:
                    _stations.pop(name, None)
            _stations[run.name] = Station(unpack(job), seed)
    if run.name in _ended:  # Perhaps while the station was being set up.
        end(run)
    return _stations.get(run.name)

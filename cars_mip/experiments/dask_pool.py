"""Runs on a Dask cluster. Instances and heuristics travel with the tasks, so no disk is shared."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from cars_mip.experiments.contenders import Contender
from cars_mip.experiments.jobs import Job
from cars_mip.experiments.records import Record
from cars_mip.experiments.worker_process import compile_methods, end_experiment, run_job
from cars_mip.runtime.cluster import Cluster

_COMFORT = "The finished runs are in the log"


class DaskPool:
    def __init__(self, address: str, threads: int) -> None:
        self._cluster = Cluster(address)
        self._threads = threads
        self._experiment = uuid.uuid4().hex
        self._instances: dict[str, Any] = {}

    def prepare(self, contenders: list[Contender]) -> None:
        """Wait for a worker, then compile once on each machine that has one."""
        cluster = self._cluster
        with cluster.errors_explained(_COMFORT):
            cluster.client.wait_for_workers(1)
            by_machine = {address.rpartition(":")[0]: address for address in cluster.client.nthreads()}
            futures = [
                cluster.submit(compile_methods, self._experiment, contenders, self._threads, worker=address)
                for address in by_machine.values()
            ]
            for future in futures:
                with suppress(cluster.dask.KilledWorker):
                    future.result()

    def run(self, jobs: Sequence[Job], instances: Mapping[str, bytes]) -> Iterator[Record]:
        cluster = self._cluster
        with cluster.errors_explained(_COMFORT):
            pending = {}
            for job in jobs:
                if (name := job.record.instance) not in self._instances:
                    self._instances[name] = cluster.share(instances[name])
                pending[cluster.submit(run_job, self._experiment, job, self._instances[name])] = job
            for future in cluster.dask.as_completed(list(pending), loop=cluster.client.loop):
                try:
                    yield future.result()
                except cluster.dask.KilledWorker:
                    yield pending[future].failure("every Dask worker that took this run died")
                future.release()

    def close(self) -> None:
        client = self._cluster.client
        with suppress(Exception):
            if client.status == "running":
                client.run(end_experiment, self._experiment, on_error="ignore", callback_timeout=5)
        self._cluster.close()

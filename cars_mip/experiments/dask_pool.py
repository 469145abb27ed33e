"""Runs on a Dask cluster. Instances and heuristics travel with the tasks, so no disk is shared."""

import logging
import uuid
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from cars_mip.experiments.contenders import Contender
from cars_mip.experiments.jobs import Job
from cars_mip.experiments.records import Record
from cars_mip.experiments.worker_process import compile_methods, end_experiment, run_job
from cars_mip.instances import CarsError, InputError, UnsupportedError
from cars_mip.instances.text import printable

CONNECT_SECONDS = 15


class DaskPool:
    def __init__(self, address: str, threads: int) -> None:
        try:
            import distributed
        except ImportError:
            raise UnsupportedError(
                "a scheduler needs Dask: install the extra 'cluster', as in pip install '.[cluster]'"
            ) from None
        self._dask: Any = distributed
        self._address = address
        self._threads = threads
        self._experiment = uuid.uuid4().hex
        self._instances: dict[str, Any] = {}
        if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own
            raise InputError(f"the scheduler must be an address such as tcp://host:8786, not {address!r}")
        try:
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError, ImportError) as error:
            raise InputError(printable(f"cannot reach a Dask scheduler at {address}: {error}")) from None

    def prepare(self, contenders: list[Contender]) -> None:
        """Wait for a worker, then compile once on each machine that has one."""
        with self._errors_explained():
            self._client.wait_for_workers(1)
            by_machine = {address.rpartition(":")[0]: address for address in self._client.nthreads()}
            arguments = (compile_methods, self._experiment, contenders, self._threads)
            futures = [
                self._client.submit(*arguments, workers=[address], allow_other_workers=True, pure=False)
                for address in by_machine.values()
            ]
            for future in futures:
                with suppress(self._dask.KilledWorker):
                    future.result()

    def run(self, jobs: Sequence[Job], instances: Mapping[str, bytes]) -> Iterator[Record]:
        with self._errors_explained():
            pending = {}
            for job in jobs:
                packed = self._instance(job.record.instance, instances)
                pending[self._client.submit(run_job, self._experiment, job, packed, pure=False)] = job
            for future in self._dask.as_completed(list(pending), loop=self._client.loop):
                try:
                    yield future.result()
                except self._dask.KilledWorker:
                    yield pending[future].failure("every Dask worker that took this run died")
                future.release()

    def _instance(self, name: str, instances: Mapping[str, bytes]) -> Any:
        # A task, because the scheduler can redo it. Scattered data is lost with the worker that holds it.
        if name not in self._instances:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._instances[name] = self._client.submit(bytes, instances[name], pure=False)
        return self._instances[name]

    def close(self) -> None:
        with suppress(Exception):
            if self._client.status == "running":
                self._client.run(end_experiment, self._experiment, on_error="ignore", callback_timeout=5)
        # A client that is closed while it looks for a lost scheduler logs a traceback.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        with suppress(Exception):
            self._client.close(timeout=5)
        logger.disabled = was_disabled

    @contextmanager
    def _errors_explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
            raise CarsError(
                printable(
                    f"the Dask cluster at {self._address} failed ({cause}). Its scheduler must stay up, and "
                    "it and the workers need this version of cars-mip. The finished runs are in the log"
                )
            ) from error

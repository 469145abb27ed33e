"""The processes that do the runs: one for each thread of a local pool or of a Dask worker.

A standard process pool will not do. There one crash breaks every pending run, a run that hangs cannot be
stopped alone, and a Dask worker may not have such children.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from tempfile import TemporaryDirectory
from typing import Any

from cars_mip.experiments.contenders import Contender
from cars_mip.experiments.jobs import Job
from cars_mip.experiments.programs import SCRATCH
from cars_mip.experiments.records import Record
from cars_mip.runtime.processes import describe_exit, kill_tree

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_PROGRAM = "from cars_mip.experiments.worker_main import serve; serve()"


class _Died(Exception):
    pass


class WorkerProcess:
    """It keeps its methods loaded, and its last instance."""

    def __init__(self, experiment: str, threads: int) -> None:
        self.experiment = experiment
        self.timed_out = False
        self._warm: set[str] = set()
        self._instance: str | None = None
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
        environment["PYTHONPATH"] = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        self._scratch = TemporaryDirectory(prefix="cars-mip-", ignore_cleanup_errors=True)
        environment[SCRATCH] = self._scratch.name
        # In a session of its own, it does not hear the terminal's Ctrl-C, so no run is logged half done.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )

    def warm_up(self, contender: Contender) -> None:
        if contender.function or str(contender.settings) not in self._warm:
            self._ask("warm up", contender)
            self._warm.add(str(contender.settings))

    def run(self, job: Job, packed: bytes) -> Record:
        self.warm_up(job.contender)
        if self._instance != job.record.instance:
            self._ask("load", packed)
            self._instance = job.record.instance
        timer = threading.Timer(min(job.patience or 1e9, threading.TIMEOUT_MAX), self._time_out)
        timer.start()
        try:
            record: Record = self._ask("run", job)
            return record
        finally:
            timer.cancel()

    def _time_out(self) -> None:
        self.timed_out = True
        self.kill()

    def _ask(self, *request: object) -> Any:
        assert self.process.stdin is not None and self.process.stdout is not None
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.close()
            raise _Died from None

    def kill(self) -> None:
        """End it, and whatever programs a heuristic has started."""
        if self.process.returncode is None:
            kill_tree(self.process.pid)

    def close(self) -> None:
        self.kill()
        self.process.wait()
        self._scratch.cleanup()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                assert pipe is not None
                pipe.close()


_lock = threading.Lock()
_by_thread: dict[int, WorkerProcess] = {}
_ended: set[str] = set()


def compile_methods(experiment: str, contenders: list[Contender], threads: int) -> None:
    """Fill this machine's cache of compiled code, so that the other workers only load it."""
    for contender in contenders:
        with suppress(_Died, OSError):  # the runs will record the cause
            _own_process(experiment, threads).warm_up(contender)


def run_job(experiment: str, job: Job, packed: bytes) -> Record:
    """Do the run in this thread's process. A crash or a hang comes back as a failed record."""
    for _ in range(2):
        started = time.monotonic()
        try:
            worker = _own_process(experiment, job.threads)
        except (_Died, OSError) as error:
            return job.failure(f"no worker process could start: {error}")
        try:
            return worker.run(job, packed)
        except _Died:
            seconds, code = time.monotonic() - started, worker.process.returncode
        if worker.timed_out:
            return job.failure(f"it was stopped after {job.patience:g} s, far past its time limit", seconds)
        # SIGKILL and SIGTERM come from outside, so they may say nothing about the run: try once more.
        if code not in (-9, -15):
            break
    return job.failure(f"its process died with {describe_exit(code)}", seconds)


def end_experiment(experiment: str) -> None:
    """End this experiment's processes, and start no more."""
    with _lock:
        _ended.add(experiment)
        threads = [thread for thread, worker in _by_thread.items() if worker.experiment == experiment]
        workers = [_by_thread.pop(thread) for thread in threads]
    for worker in workers:
        worker.kill()
    for worker in workers:
        worker.close()


def _own_process(experiment: str, threads: int) -> WorkerProcess:
    with _lock:
        if experiment in _ended:
            raise _Died("the experiment has ended")
        worker = _by_thread.get(threading.get_ident())
        if worker is None or worker.experiment != experiment or worker.process.returncode is not None:
            if worker is not None:
                worker.close()
            worker = _by_thread[threading.get_ident()] = WorkerProcess(experiment, threads)
        return worker

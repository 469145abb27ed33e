"""Real Dask clusters on loopback."""

import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

distributed = pytest.importorskip("distributed")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def local_cluster(workers, threads=1):
    """Its scheduler and its workers live in this process, and talk by TCP."""
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


@contextmanager
def worker_processes(folder):
    """A cluster and its two worker processes, named 0 and 1, which cannot import the user's files."""
    (elsewhere := folder / "elsewhere").mkdir()
    with local_cluster(0) as local:
        options = "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard --dashboard-address 127.0.0.1:0"
        command = [sys.executable, "-m", "dask", "worker", local.scheduler_address, *options.split()]
        workers = [
            subprocess.Popen([*command, "--local-directory", ".", "--name", name], cwd=elsewhere)
            for name in "01"
        ]
        try:
            wait_for(lambda: len(local.scheduler.workers) == 2)
            yield local, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()

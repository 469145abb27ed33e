"""The cache of compiled kernels on a machine that misbehaves, and the threads that solvers run on."""

import errno
import multiprocessing
import os
import shutil
import threading

import pytest
from numba.core import caching

from cars_mip.runtime import jit
from cars_mip.runtime.threads import Threads
from cars_mip.runtime.worker import Worker, work_left_behind


def triple(value):
    return 3 * value


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """Calls a tiny kernel as a new process would, with its cache in tmp_path, and counts the compilations."""
    monkeypatch.setattr(jit, "_cache_folder", lambda module: tmp_path)

    def run(value=14):
        kernel = jit.kernel(triple)
        assert kernel(value) == 3 * value
        return kernel.stats.cache_misses.total()

    return run


DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "garbled": lambda content: content[:-200] + bytes(byte ^ 1 for byte in content[-200:]),
    "wrong machine code": lambda content: content.replace(b"triple", b"tripe!"),
    "no such file": lambda content: content.replace(b"triple", b"tri/le"),
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_costs_one_compilation(compilations, tmp_path, suffix, damage):
    compilations()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [compilations(), compilations()] == [1, 0]


def test_the_code_of_another_signature_is_not_taken(compilations, tmp_path):
    assert [compilations(14), compilations(0.5), compilations(0.5)] == [1, 1, 0]
    shutil.copy(*sorted(tmp_path.rglob("*.nbc")))
    assert [compilations(14), compilations(0.5), compilations(0.5)] == [0, 1, 0]


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EACCES])
@pytest.mark.parametrize(
    ("owner", "step"),
    [(caching.IndexDataCacheFile, "_open_for_write"), (caching._CacheLocator, "ensure_cache_path")],
)
def test_a_full_or_unwritable_disk_costs_compilations(compilations, monkeypatch, code, owner, step):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    with monkeypatch.context() as patch:
        patch.setattr(owner, step, refuse)
        assert [compilations(), compilations()] == [1, 1]
    assert [compilations(), compilations()] == [1, 0]


def test_no_other_folder_stands_in_for_a_blocked_one(compilations, tmp_path):
    compilations()
    (folder,) = tmp_path.iterdir()
    shutil.rmtree(folder)
    folder.touch()
    assert [compilations(), compilations()] == [1, 1]


def test_one_thread_takes_jobs_in_order_and_survives_a_failure():
    seen = []
    with Threads(1, "test") as threads:
        jobs = [threads.submit(lambda n: seen.append(6 // n), n) for n in (1, 0, 2)]
    assert seen == [6, 3]
    assert isinstance(jobs[1].exception(), ZeroDivisionError)
    with pytest.raises(RuntimeError, match="shut down"):
        threads.submit(print)


def test_threads_work_side_by_side_and_end():
    meeting = threading.Barrier(3, timeout=60)
    with Threads(3, "test") as threads:
        used = set(threads.map(lambda _: (meeting.wait(), threading.current_thread())[1], range(6)))
    assert len(used) == 3 and not any(thread.is_alive() for thread in used)


def test_waiting_jobs_can_be_cancelled():
    release = threading.Event()
    with Threads(1, "test") as threads:
        threads.submit(release.wait)
        waiting = threads.submit(print)
        threads.shutdown(wait=False, cancel_futures=True)
        release.set()
    assert waiting.cancelled()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_does_not_wait_for_its_parents_work():
    def ctrl_c():
        raise KeyboardInterrupt

    release = threading.Event()
    child = multiprocessing.get_context("fork").Process(target=lambda: Worker(int, int).run())
    try:
        Worker(release.wait, stop=lambda: None).run(ctrl_c, grace=0)
        assert work_left_behind()
        child.start()
        child.join(20)
        assert child.exitcode == 0
    finally:
        release.set()
        if child.is_alive():
            child.kill()

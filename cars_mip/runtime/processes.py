"""End a process together with all that it has started, and say how one has ended."""

import ctypes
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

_PR_SET_CHILD_SUBREAPER = 36


def describe_exit(code: int) -> str:
    return f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"


def kill_group(leader: int) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def kill_tree(root: int) -> None:
    """End a running process, the session that it may lead, and all their descendants."""
    doomed: set[psutil.Process] = set()
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):  # It may have ended since.
            if pid == root or (sys.platform != "win32" and os.getsid(pid) == root):
                process = psutil.Process(pid)
                doomed |= {process, *process.children(recursive=True)}
    # The root goes last, since it may be the caller.
    for process in sorted(doomed, key=lambda it: it.pid == root):
        kill_group(process.pid)
        with suppress(psutil.Error):
            process.kill()


@contextmanager
def no_orphans() -> Iterator[None]:
    """End the children that were started within it. On Linux, a process whose parent ends becomes one."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    this = psutil.Process()
    spared = set(this.children())
    try:
        yield
    finally:
        while orphans := set(this.children()) - spared:
            for orphan in orphans:
                try:
                    orphan.kill()
                    orphan.wait()
                except psutil.Error:  # It may be another user's.
                    spared.add(orphan)

"""Dask has glibc give all freed memory back at once. Every LP's arrays must then be paged in anew."""

import ctypes
import os
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_TRIM, _MMAP = "MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_"
#: By its variable: a parameter's number in mallopt, and the most that glibc would raise it to by itself.
_PARAMETERS = {_TRIM: (-1, 64 << 20), _MMAP: (-3, 32 << 20)}
_DEFAULT = 128 << 10

_lock = threading.Lock()
_users = 0


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Meanwhile the process keeps freed memory, as it would outside Dask. Threads may overlap."""
    _count(1)
    try:
        yield
    finally:
        _count(-1)


def _count(change: int) -> None:
    global _users
    if _TRIM not in os.environ or platform.libc_ver()[0] != "glibc":
        return
    with _lock, suppress(ValueError):  # A variable that is no number.
        _users += change
        configured = {name: int(os.environ.get(name, _DEFAULT)) for name in _PARAMETERS}
        for name, (number, most) in _PARAMETERS.items():
            ctypes.CDLL(None).mallopt(number, max(configured[name], most if _users else 0))

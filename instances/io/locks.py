"""Locks against other processes. The system frees them when a process ends, however it ends."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from cars_mip.instances.errors import InputError
from cars_mip.instances.io.files import FilePath, expanded


@contextmanager
def reserved(path: FilePath, refusal: str) -> Iterator[None]:
    """Hold a file by a lock on an empty file beside it, since the file itself may be replaced or read."""
    from filelock import FileLock, Timeout

    target = Path(os.path.realpath(expanded(path)))
    beside = target.with_name(f".{target.name[-200:]}.lock")
    with ExitStack() as stack:
        try:
            # The mode lets another user take over the lock file of a run that was killed.
            stack.enter_context(FileLock(beside, blocking=False, mode=0o666, thread_local=False))
        except Timeout:
            raise InputError(refusal) from None
        except OSError:
            pass  # No lock can be had here. If the file cannot be written either, that will name the cause.
        else:
            stack.callback(_remove, beside)
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()

"""A line of progress in a notebook, which is updated in place and goes when the run ends."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from cars_mip.result import Progress, progress_line

#: A shorter run shows nothing.
_QUIET_SECONDS = 2.0
_PAUSE_SECONDS = 0.5


@contextmanager
def notebook_progress() -> Iterator[Callable[[Progress], None] | None]:
    """None outside a notebook. A kernel has imported IPython, so this does not."""
    ipython: Any = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        yield None
        return
    handle, due = None, 0.0

    def show(now: Progress) -> None:
        nonlocal handle, due
        if now.seconds < _QUIET_SECONDS or time.monotonic() < due:
            return
        due = time.monotonic() + _PAUSE_SECONDS
        line = {"text/plain": progress_line(now, lambda cost: "-" if cost is None else f"{cost:.12g}")}
        if handle is None:
            handle = ipython.display.display(line, raw=True, display_id=True)
        else:
            handle.update(line, raw=True)

    try:
        yield show
    finally:
        if handle is not None:
            handle.update({"text/plain": ""}, raw=True)

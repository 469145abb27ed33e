"""Progress through a number of steps, on stderr: a bar on a terminal, and now and then a line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from cars_mip.runtime.heartbeat import speaking

_LOG_SECONDS = 10.0


@contextmanager
def counter() -> Iterator[Callable[[str, int, int], None]]:
    """A function to call with ``(stage, done, total)``."""
    if not sys.stderr.isatty():
        yield _line_writer()
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4)
    task = bar.add_task("starting", total=None)

    def show(stage: str, done: int, total: int) -> None:
        if done == 0:
            with suppress(OSError):  # It redraws, and the terminal may have gone.
                bar.reset(task)
        bar.update(task, description=stage, completed=done, total=total or 1)

    with speaking():
        try:
            bar.start()
            yield show
        finally:
            with suppress(OSError):
                bar.stop()


def _line_writer() -> Callable[[str, int, int], None]:
    written = 0.0

    def show(stage: str, done: int, total: int) -> None:
        nonlocal written
        if done in (0, total) or time.monotonic() >= written + _LOG_SECONDS:
            written = time.monotonic()
            with suppress(OSError):  # A run must not end because nobody watches it any more.
                print(f"{stage}: {done}/{total}" if total else stage, file=sys.stderr, flush=True)

    return show

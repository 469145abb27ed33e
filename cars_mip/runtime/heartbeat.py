"""A line on a terminal that says what a command is doing, whenever it has been silent for a while."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TextIO

from cars_mip.runtime.streams import duplicate

CLEAR_LINE = "\r\x1b[K"
#: Longer than the pauses of the other lines of progress, which it must not interrupt.
SILENT_SECONDS = 1.3
_TICK_SECONDS = 0.2


@dataclass
class _State:
    activity: str = "working"
    #: How many are inside ``speaking``.
    speakers: int = 0
    silent_since: float = 0.0
    #: The terminal, while the line is on it.
    shown_on: TextIO | None = None


_state, _lock = _State(), threading.Lock()


@contextmanager
def heartbeat() -> Iterator[None]:
    """Meanwhile, everything that writes to stdout or stderr must do so inside ``speaking``."""
    if not sys.stderr.isatty():
        yield
        return
    ended = threading.Event()
    began = _state.silent_since = time.monotonic()

    def beat(terminal: TextIO) -> None:
        while not ended.wait(_TICK_SECONDS):
            with _lock:
                now = time.monotonic()
                if not (_state.speakers or ended.is_set()) and now >= _state.silent_since + SILENT_SECONDS:
                    _state.shown_on = terminal
                    _write(terminal, f"{CLEAR_LINE}{int(now - began):4} s   {_state.activity}")

    with duplicate(sys.stderr) as terminal:
        try:
            threading.Thread(target=beat, args=[terminal], name="cars-mip-heartbeat", daemon=True).start()
            yield
        finally:
            ended.set()
            with speaking():
                pass


@contextmanager
def doing(activity: str) -> Iterator[None]:
    """Name the work in a few words, without a user's text. It is also a decorator."""
    earlier, _state.activity = _state.activity, activity
    try:
        yield
    finally:
        _state.activity = earlier


@contextmanager
def speaking() -> Iterator[None]:
    """Remove the line, and keep it away meanwhile."""
    with _lock:
        if _state.shown_on is not None:
            _write(_state.shown_on, CLEAR_LINE)
        _state.shown_on = None
        _state.speakers += 1
    try:
        yield
    finally:
        with _lock:
            _state.speakers -= 1
            _state.silent_since = time.monotonic()


def _write(terminal: TextIO, text: str) -> None:
    with suppress(OSError):  # A run must not end because nobody watches it any more.
        print(text, end="", file=terminal, flush=True)

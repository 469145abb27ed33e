"""SIGTERM and SIGHUP end a command as Ctrl-C does. The library leaves all handlers to its host."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def stops_heard() -> Iterator[list[int]]:
    """Turn the signals into a KeyboardInterrupt, and list those that came."""
    heard: list[int] = []

    def interrupt(number: int, _: object) -> None:
        heard.append(number)
        # A second Ctrl-C means "do not wait". But `timeout`, shells and systemd send two signals unasked.
        if number == signal.SIGINT or len(heard) == 1:
            raise KeyboardInterrupt

    with _handled_by(interrupt):
        yield heard


@contextmanager
def stops_ignored() -> Iterator[None]:
    """People press Ctrl-C twice, and the second one must not cost them the result."""
    with _handled_by(signal.SIG_IGN):
        yield


@contextmanager
def _handled_by(handler: Callable[[int, Any], None] | signal.Handlers) -> Iterator[None]:
    """A signal that is ignored, as SIGHUP is under nohup, stays so."""
    allowed = threading.current_thread() is threading.main_thread()
    wanted = [stop for stop in _STOPS if allowed and signal.getsignal(stop) not in (signal.SIG_IGN, None)]
    previous = {stop: signal.signal(stop, handler) for stop in wanted}
    try:
        yield
    finally:
        for stop, its_handler in previous.items():
            signal.signal(stop, its_handler)

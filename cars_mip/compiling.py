"""Announce the one-off JIT compilation, and let Ctrl-C end it."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any


@contextmanager
def watch_compilation(cancelled: threading.Event) -> Iterator[None]:
    """Say so if this thread compiles one of our kernels, and give up between passes once cancelled."""
    from numba.core import event

    thread = threading.current_thread()

    class Watcher(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            if threading.current_thread() is not thread:
                return
            if cancelled.is_set():
                raise KeyboardInterrupt
            # Numba sends this event only after it has missed its cache.
            if happening.kind == "numba:compile" and _is_ours(happening.data["dispatcher"]):
                _announce()

        def on_end(self, happening: Any) -> None:
            pass

    with (
        event.install_listener("numba:compile", Watcher()),
        event.install_listener("numba:run_pass", Watcher()),
    ):
        yield


def _is_ours(dispatcher: Any) -> bool:
    return str(dispatcher.py_func.__module__).startswith("cars_mip.")


@cache
def _announce() -> None:
    with suppress(OSError):
        print(
            "Compiling the solver. This happens once, and takes under a minute.", file=sys.stderr, flush=True
        )

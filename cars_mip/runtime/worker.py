"""Work in a second thread, so that the calling thread stays free to show progress and to hear Ctrl-C."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Generic, TypeVar

Value = TypeVar("Value")

TICK_SECONDS = 0.1
#: How long work that was asked to stop may take before the caller goes on without it.
GRACE_SECONDS = 0.7

_left_behind: list[threading.Event] = []
_loading = threading.Lock()


def _forget_threads() -> None:
    """A forked child has none of its parent's other threads, and must not wait for them."""
    global _loading
    _left_behind.clear()
    _loading = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)


class Worker(Generic[Value]):
    """Runs ``work`` once. ``stop`` asks it to return early, and is called from the waiting thread."""

    def __init__(self, work: Callable[[], Value], stop: Callable[[], None]) -> None:
        self.value: Value | None = None
        self.error: BaseException | None = None
        self.interrupted = False
        self._work = work
        self._stop = stop
        self._thread = threading.Thread(target=self._main, name="cars-mip")
        # Thread.join is unreliable once Ctrl-C has interrupted it; an Event is not.
        self._finished = threading.Event()

    def run(
        self,
        tick: Callable[[], None] = lambda: None,
        grace: float = GRACE_SECONDS,
        overdue: Callable[[], bool] = lambda: False,
    ) -> None:
        """Wait for the work until it is ``overdue``, calling ``tick`` meanwhile.

        After Ctrl-C, wait at most ``grace`` seconds more, or until the next Ctrl-C.
        """
        try:
            self._thread.start()
            while not self._finished.wait(TICK_SECONDS):
                tick()
                if overdue():
                    self._wind_down(0)
                    return
        except KeyboardInterrupt:
            self.interrupted = True
            self._wind_down(grace)
        except BaseException:
            self._wind_down(GRACE_SECONDS)
            raise

    def _main(self) -> None:
        try:
            # A run that was left behind would slow this one down, against its clock.
            for earlier in tuple(_left_behind):
                if earlier is not self._finished:
                    earlier.wait()
            _load_standard_pool()
            self.value = self._work()
        except BaseException as error:
            self.error = error
        finally:
            self._finished.set()

    def _wind_down(self, grace: float) -> None:
        with suppress(KeyboardInterrupt):
            self._stop()
            deadline = time.monotonic() + (grace if self._thread.ident else min(grace, GRACE_SECONDS))
            while time.monotonic() < deadline and not self._finished.wait(0.02):
                pass
        if self._thread.ident and not self._finished.is_set():
            _left_behind.append(self._finished)


def _load_standard_pool() -> None:
    """OR-Tools imports it by way of pandas, and that import fails once the main thread has ended."""
    with _loading:
        try:
            import_module("concurrent.futures.thread")
        except RuntimeError:
            # It wants to register a hook that has had its moment, and that nothing of ours needs.
            hooks = vars(threading)
            register, hooks["_register_atexit"] = hooks["_register_atexit"], lambda *_: None
            try:
                import_module("concurrent.futures.thread")
            finally:
                hooks["_register_atexit"] = register


def work_left_behind() -> bool:
    """Whether work that was asked to stop is still running. Python would wait for it before exiting."""
    return not all(finished.is_set() for finished in _left_behind)

"""The one-off compilation of kernels: on several cores, with its progress shown, until Ctrl-C."""

import gc
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar, cast

from cars_mip.instances.text import printable
from cars_mip.runtime.compiler_pool import CompilerPool, WarmUp
from cars_mip.runtime.heartbeat import CLEAR_LINE, speaking
from cars_mip.runtime.interpreter import must_compile
from cars_mip.runtime.worker import Worker

Value = TypeVar("Value")

#: Where stderr is a log, progress is written no more often than this.
_LOG_SECONDS = 10


class _NotCachedError(Exception):
    pass


class _Job:
    """One call of ``compiling``."""

    def __init__(self) -> None:
        self.cancelled = self.cache_only = False
        self.can_save = True
        self.pool: CompilerPool | None = None
        self._began: float | None = None
        self._seconds_shown = 0

    def cancel(self) -> None:
        self.cancelled = True
        if self.pool is not None:
            self.pool.stop()

    def begin(self) -> None:
        if self._began is None:
            _announce(self.can_save)
            self._began = time.monotonic()

    def show_progress(self) -> None:
        seconds = 0 if self._began is None else int(time.monotonic() - self._began)
        if seconds >= self._seconds_shown + (1 if _on_terminal() else _LOG_SECONDS):
            self._seconds_shown, line = seconds, f"{seconds:4} s   compiling"
            if self.pool is not None:
                line += f"   {len(self.pool.finished)} of {self.pool.size} parts done"
            _say(line, end="" if _on_terminal() else "\n")

    def clear_progress(self) -> None:
        if self._seconds_shown:
            _say("", end="")


#: Set in the thread that does the work of ``compiling``.
_current_job: ContextVar[_Job] = ContextVar("current_job")
_loaded: set[WarmUp] = set()


def compiling(work: Callable[[], Value]) -> Value:
    """Call a function that may have to compile kernels. Ctrl-C raises KeyboardInterrupt at once.

    It gets a thread of its own, because numba can swallow a KeyboardInterrupt or turn it into a crash.
    """
    job = _Job()

    def watched() -> Value:
        _current_job.set(job)
        must_compile.set(True)
        with _watch(job):
            return work()

    worker = Worker(watched, job.cancel)
    with _rare_collections():
        worker.run(job.show_progress, grace=0)
    job.clear_progress()
    if worker.interrupted:
        raise KeyboardInterrupt
    if worker.error is not None:
        raise worker.error
    return cast(Value, worker.value)


def load_kernels(warm_ups: Sequence[WarmUp], processes: int) -> None:
    """Run the warm-ups, of which the longest should come first. Only ``compiling`` uses more processes."""
    job = _current_job.get(None)
    if job is not None and not _load_cached(warm_ups):
        job.begin()
        job.pool = CompilerPool([warm_up for warm_up in warm_ups if warm_up not in _loaded])
        job.pool.run(processes if job.can_save else 1)
    _load(warm_ups)


def is_cached(warm_ups: Sequence[WarmUp]) -> bool:
    """Run the warm-ups, unless one needs a kernel that the cache lacks."""
    return _loaded.issuperset(warm_ups) or compiling(lambda: _load_cached(warm_ups))


def _load_cached(warm_ups: Sequence[WarmUp]) -> bool:
    job = _current_job.get()
    job.cache_only = True
    try:
        _load(warm_ups)
    except _NotCachedError:
        return False
    finally:
        job.cache_only = False
    return True


def _load(warm_ups: Sequence[WarmUp]) -> None:
    for warm_up in warm_ups:
        if warm_up not in _loaded:
            warm_up()
            _loaded.add(warm_up)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Loading the solver libraries sets off hundreds of garbage collections that find next to nothing."""
    thresholds = gc.get_threshold()
    rare = 50_000
    if not 0 < thresholds[0] < rare:  # The user's own choice, or another thread got here first.
        yield
        return
    gc.set_threshold(rare)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@contextmanager
def _watch(job: _Job) -> Iterator[None]:
    """Tell the job if this thread compiles one of our kernels, and give up between passes once cancelled."""
    from numba.core import event
    from numba.core.caching import NullCache

    thread = threading.current_thread()

    class Watcher(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            if threading.current_thread() is not thread:
                return
            if job.cancelled:
                raise KeyboardInterrupt
            # Numba sends this event only after it has missed its cache.
            if happening.kind == "numba:compile" and _is_ours(happening.data["dispatcher"]):
                job.can_save = not isinstance(happening.data["dispatcher"]._cache, NullCache)
                if job.cache_only:
                    raise _NotCachedError
                job.begin()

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
def _announce(can_save: bool) -> None:
    from cars_mip.runtime.jit import cache_root

    message = "Compiling for this machine. This happens once, and can take a minute."
    if not can_save:
        try:
            folder = f" {printable(str(cache_root()))}"
        except RuntimeError:  # There is no home folder.
            folder = ""
        message = (
            f"Compiling, which can take a minute. The cache folder{folder} cannot be written, "
            "so this happens in every run: set CARS_MIP_CACHE to a folder that can."
        )
    _say(message)


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _say(text: str, end: str = "\n") -> None:
    """On a terminal, it replaces a line of progress."""
    with speaking(), suppress(OSError):
        print(CLEAR_LINE + text if _on_terminal() else text, end=end, file=sys.stderr, flush=True)

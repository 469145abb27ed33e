"""Jobs on plain threads. The standard pool refuses work once the main thread has ended."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from queue import SimpleQueue
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class Threads(Executor):
    """Runs jobs in the order of submission, on up to ``count`` threads that live until ``shutdown``.

    Python waits for them before it exits, so use ``with`` or ``finally``. Only one thread may submit.
    """

    def __init__(self, count: int, name: str) -> None:
        self._count = count
        self._name = name
        self._threads: list[threading.Thread] = []
        #: None ends the threads.
        self._jobs: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._closed = self._cancelled = False

    def submit(
        self, job: Callable[Arguments, Value], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Value]:
        if self._closed:
            raise RuntimeError("these threads have been shut down")
        if len(self._threads) < self._count:
            name = f"{self._name}-{len(self._threads)}"
            # A daemon that is still inside a solver when Python exits can crash the process.
            thread = threading.Thread(target=self._serve, name=name, daemon=False)
            thread.start()
            self._threads.append(thread)
        future: Future[Value] = Future()
        self._jobs.put((future, partial(job, *args, **kwargs)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closed = True
        self._cancelled |= cancel_futures
        self._jobs.put(None)
        if wait:
            for thread in self._threads:
                thread.join()

    def _serve(self) -> None:
        for future, job in iter(self._jobs.get, None):
            if self._cancelled:
                future.cancel()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except BaseException as error:
                    future.set_exception(error)
        self._jobs.put(None)  # For the next thread.

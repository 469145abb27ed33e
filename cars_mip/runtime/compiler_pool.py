"""Processes that compile kernels into the cache, beside the one that needs them."""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from queue import SimpleQueue

#: A module's function, or a ``partial`` of one, that calls some kernels.
WarmUp = Callable[[], None]

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class CompilerPool:
    """Each process takes the next warm-up that nobody has begun. One that fails leaves its work undone."""

    def __init__(self, warm_ups: Sequence[WarmUp]) -> None:
        self.size = len(warm_ups)
        self.finished: list[WarmUp] = []
        self._waiting = deque(warm_ups)
        self._processes: list[subprocess.Popen[bytes]] = []

    def run(self, processes: int) -> None:
        """This process is one of them. The others have ended when it returns."""
        feeders = []
        try:
            for _ in range(min(processes, self.size) - 1):
                with suppress(OSError):
                    command = [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)]
                    pipe = subprocess.PIPE
                    process = subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
                    self._processes.append(process)
                    feeders.append(threading.Thread(target=self._feed, args=[process]))
                    feeders[-1].start()
            for warm_up in self._turns():
                warm_up()
                self.finished.append(warm_up)
        except BaseException:
            self.stop()
            raise
        finally:
            for feeder in feeders:
                feeder.join()

    def stop(self) -> None:
        """Any thread may call it."""
        self._waiting.clear()
        for process in tuple(self._processes):
            process.kill()
            process.wait()

    def _turns(self) -> Iterator[WarmUp]:
        with suppress(IndexError):
            while True:
                yield self._waiting.popleft()

    def _feed(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin and process.stdout
        with suppress(OSError, EOFError), process:
            for warm_up in self._turns():
                process.stdin.write(pickle.dumps(warm_up))
                if not process.stdout.read(1):
                    break
                self.finished.append(warm_up)


def serve() -> None:
    """Run the warm-ups that arrive on stdin. It ends at once with that pipe, and so with its parent."""
    orders: SimpleQueue[WarmUp] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                orders.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    gc.set_threshold(50_000)
    replies = os.dup(1)
    os.dup2(2, 1)  # What a library prints is no reply.
    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            orders.get()()
            os.write(replies, b".")
    finally:
        os._exit(1)

"""Where ``solve`` and ``verify`` write: results to stdout, progress and errors to stderr."""

import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TextIO

from cars_mip.instances import InputError, Instance
from cars_mip.instances.io.kinds import Kind
from cars_mip.instances.io.outputs import STDOUT, write_output
from cars_mip.instances.text import printable
from cars_mip.result import Progress, progress_line
from cars_mip.runtime.heartbeat import doing, speaking
from cars_mip.runtime.streams import duplicate
from cars_mip.text.numbers import format_cost
from cars_mip.text.page import Page

#: Where stderr is a log, progress is written no more often than this.
LOG_SECONDS = 10.0


class Terminal:
    def __init__(self, out: TextIO, err: TextIO) -> None:
        self._out = out
        self._err = err
        self._live_length = 0
        self._logged_at = 0.0
        self._logged: tuple[object, ...] = (None, None, None)

    def page(self) -> Page:
        width = min(_columns(self._out), 100) if self._out.isatty() else 80
        return Page(max(width, 40), self._out.encoding or "utf-8")

    @speaking()
    def result(self, content: str | bytes) -> None:
        """Text is in the terminal's encoding. A file's content comes as bytes, and stays as it is."""
        self.clear_progress()
        try:
            if isinstance(content, bytes):
                self._out.buffer.write(content)
            else:
                self._out.write(content)
            self._out.flush()
        except BrokenPipeError:
            pass  # The reader, such as `head`, has seen enough.
        except OSError as error:
            raise InputError(f"cannot write to standard output: {error.strerror}") from None

    @doing("saving")
    def save(self, path: str, text: str, kind: Kind) -> None:
        if path == STDOUT:
            self.result(text.encode())
        else:
            write_output(path, text, kind)
            self.message(f"wrote {path}")

    def message(self, text: str) -> None:
        self.clear_progress()
        self.log(printable(text) + "\n")

    def progress(self, instance: Instance, now: Progress) -> None:
        seconds, lower, cost = now
        line = progress_line(now, partial(format_cost, instance))
        if self._err.isatty():
            line = line[: _columns(self._err) - 1]  # A line that wraps could not be redrawn.
            self.log("\r" + line.ljust(self._live_length))
            self._live_length = len(line)
        elif seconds >= self._logged_at + LOG_SECONDS and (lower, cost, now.open_nodes) != self._logged:
            self._logged_at, self._logged = seconds, (lower, cost, now.open_nodes)
            self.log(line + "\n")

    def clear_progress(self) -> None:
        if self._live_length:
            # Two more for the ^C that the terminal may have echoed.
            length = min(self._live_length + 2, _columns(self._err) - 1)
            self.log("\r" + " " * length + "\r")
            self._live_length = 0

    @speaking()
    def log(self, text: str) -> None:
        with suppress(OSError):  # A run must not end because nobody watches it any more.
            self._err.write(text)
            self._err.flush()


@contextmanager
def open_terminal() -> Iterator[Terminal]:
    with ExitStack() as stack:
        terminal = Terminal(*(stack.enter_context(duplicate(stream)) for stream in (sys.stdout, sys.stderr)))
        stack.callback(terminal.clear_progress)
        yield terminal


def _columns(stream: TextIO) -> int:
    with suppress(OSError, ValueError):
        return os.get_terminal_size(stream.fileno()).columns or 80
    return shutil.get_terminal_size().columns


def to_json(content: dict[str, Any]) -> str:
    """One key a line, so that a tour of 300 cities does not take 300 lines."""
    lines = (f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in content.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"

"""The log of ``verbose``: lines of text, and a table of the bounds as MIP solvers print it."""

import io
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import TextIO

from cars_mip.instances.text import printable
from cars_mip.runtime.streams import duplicate

_COLUMNS = {
    "time": 8,
    "nodes": 7,
    "open": 6,
    "LP iter": 9,
    "cuts": 7,
    "lower bound": 13,
    "upper bound": 13,
    "gap": 8,
}
_ROWS_PER_HEADER = 30


class SolverLog:
    """Any thread may write to it."""

    def __init__(self, write: Callable[[str], object]) -> None:
        self._write = write
        self._rows = 0
        self._lock = threading.RLock()

    def line(self, text: str = "") -> None:
        # A run must not end because nobody watches it any more.
        with self._lock, suppress(OSError, ValueError):
            self._write(printable(text).rstrip() + "\n")

    def passage(self, text: str) -> None:
        """Something that interrupts the table, which then gets a new header."""
        with self._lock:
            self._rows = 0
            for line in text.removesuffix("\n").split("\n"):
                self.line(line)

    def row(self, cells: Sequence[str], note: str) -> None:
        with self._lock:
            if self._rows % _ROWS_PER_HEADER == 0:
                self.line()
                self.line(_aligned(list(_COLUMNS)))
            self._rows += 1
            self.line(f"{_aligned(cells)}  {note}")


def _aligned(cells: Sequence[str]) -> str:
    return " ".join(cell.rjust(width) for cell, width in zip(cells, _COLUMNS.values(), strict=True))


@contextmanager
def standard_error(wanted: bool = True) -> Iterator[Callable[[str], None] | None]:
    """A function that writes to stderr at once, if one is wanted."""
    if not wanted or sys.stderr is None:
        yield None
        return
    given: TextIO = sys.stderr  # A notebook's is no TextIOWrapper, and its descriptor is the terminal's.
    with duplicate(given) if isinstance(given, io.TextIOWrapper) else nullcontext(given) as stream:
        yield lambda text: print(text, end="", file=stream, flush=True)

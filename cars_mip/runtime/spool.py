"""Bytes that wait in a temporary file until they are written out."""

import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO

#: A spool leaves its first so many bytes in memory, so a small run needs no file.
MEMORY_BYTES = 2**20


@dataclass(frozen=True, slots=True)
class Spooled:
    spool: "Spool"
    offset: int
    length: int

    def __bytes__(self) -> bytes:
        return self.spool.read(self.offset, self.length)

    def __reduce__(self) -> tuple[type[bytes], tuple[bytes]]:
        """Another process cannot read the file."""
        return bytes, (bytes(self),)


Piece = bytes | Spooled


class Spool:
    """Any thread may use it. The system removes its file with the last piece, or when the process ends."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._in_memory = self._end = 0
        self._lock = threading.Lock()

    def keep(self, data: bytes) -> Piece:
        """What the disk does not take stays in memory."""
        with self._lock:
            if self._in_memory + len(data) > MEMORY_BYTES and self._append(data):
                return Spooled(self, self._end - len(data), len(data))
            self._in_memory += len(data)
            return data

    def read(self, offset: int, length: int) -> bytes:
        with self._lock:
            assert self._file is not None
            self._file.seek(offset)
            return self._file.read(length)

    def _append(self, data: bytes) -> bool:
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0, prefix="cars-mip-")  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.seek(self._end)
            if self._file.write(data) != len(data):
                return False
        except OSError:
            return False
        self._end += len(data)
        return True


@dataclass(frozen=True)
class Pieces:
    """The content of a file, which need not fit in memory."""

    parts: Sequence[Piece]

    def __iter__(self) -> Iterator[bytes]:
        return map(bytes, self.parts)

    def __bytes__(self) -> bytes:
        return b"".join(self)

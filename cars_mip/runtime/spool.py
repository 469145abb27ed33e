"""Bytes that wait in a temporary file until they are written out."""

import struct
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO

#: A spool leaves its first so many bytes in memory, so a small run needs no file.
MEMORY_BYTES = 2**20
#: An entry in a list of pieces: the offset, the length, and whether that piece is a list too.
_ENTRY = struct.Struct("qq?")


@dataclass(frozen=True, slots=True)
class Spooled:
    spool: "Spool"
    offset: int
    length: int
    #: Whether the file has a list of further pieces at that place, which this one stands for.
    is_list: bool = False

    def chunks(self) -> Iterator[bytes]:
        stack = [(self.offset, self.length, self.is_list)]
        while stack:
            offset, length, is_list = stack.pop()
            data = self.spool.read(offset, length)
            if is_list:
                stack += reversed(list(_ENTRY.iter_unpack(data)))
            else:
                yield data

    def __bytes__(self) -> bytes:
        return b"".join(self.chunks())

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

    def joined(self, pieces: list[Spooled]) -> list[Spooled]:
        """One piece for these of its pieces, unless the disk is full. Their bytes are not copied."""
        if len(pieces) == 1:
            return pieces
        entries = b"".join(_ENTRY.pack(piece.offset, piece.length, piece.is_list) for piece in pieces)
        with self._lock:
            if not self._append(entries):
                return pieces
            return [Spooled(self, self._end - len(entries), len(entries), is_list=True)]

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
        for part in self.parts:
            yield from part.chunks() if isinstance(part, Spooled) else [part]

    def __bytes__(self) -> bytes:
        return b"".join(self)

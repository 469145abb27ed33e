"""The proof file: gzipped lines of JSON, read as untrusted input. docs/internals/proofs.md has the format."""

import gzip
import io
import json
import os
import zlib
from typing import Any

from cars_mip.instances import InputError, Instance
from cars_mip.instances.derived import without_rules
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.rules.side_rows import SideRows
from cars_mip.models.proof.errors import ProofError

FORMATS = ("cars-proof/1", "cars-proof/2", "cars-proof/3")
#: For trips with a calendar, and only for those.
CALENDAR_FORMAT = "cars-proof/4"
MAX_FILE_BYTES = 2**31
MAX_LINE_BYTES = 2**26
#: Of commas and opening brackets. A parsed value can take 50 times the bytes of its text.
MAX_LINE_VALUES = 2**22
#: Unpacked, a proof may be this many times its size, and this many bytes more.
MAX_EXPANSION, FREE_BYTES = 100, 2**23


def identity(instance: Instance) -> str:
    """The fingerprint in a proof or a checkpoint. It leaves out the side rows, which those state in full."""
    return fingerprint(without_rules(instance, SideRows))


def read_proof_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with open(os.path.expanduser(path), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > MAX_FILE_BYTES:
                raise InputError(f"{path}: a proof may have at most {MAX_FILE_BYTES:,} bytes")
            return file.read(size or MAX_LINE_BYTES)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path}: cannot read the proof: {error.strerror}") from None


class ProofLines:
    """Unpacks one line at a time. ``number`` is the line last read, and ``text`` its content."""

    def __init__(self, data: bytes) -> None:
        self.number, self.text = 0, b""
        self._file = gzip.GzipFile(fileobj=io.BytesIO(data))
        self._allowance = MAX_EXPANSION * len(data) + FREE_BYTES

    def _read(self) -> bytes:
        self.number += 1
        try:
            self.text = line = self._file.readline(min(MAX_LINE_BYTES, self._allowance) + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ProofError(f"the file is cut short, damaged or no proof ({error})") from None
        self._allowance -= len(line)
        if len(line) > MAX_LINE_BYTES or self._allowance < 0:
            raise ProofError("the file unpacks to more than a proof may")
        return line

    def next(self) -> dict[str, Any]:
        if not (line := self._read()):
            raise ProofError("the proof ends before every case and branch is covered")
        if sum(map(line.count, (b",", b"[", b"{"))) > MAX_LINE_VALUES:
            raise ProofError("the line holds more values than a line may")
        try:
            content = json.loads(line.decode())
        except (ValueError, RecursionError):
            content = None
        if not isinstance(content, dict):
            raise ProofError("the line is not a JSON object")
        return content

    def end(self) -> None:
        if self._read():
            raise ProofError("the proof goes on after its last case")

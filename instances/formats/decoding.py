"""From bytes to text with plain line ends, however the file was saved."""

import json
import math
import re
import zlib

from cars_mip.instances.errors import InputError, ReadingWarning
from cars_mip.instances.io.files import MAX_FILE_BYTES
from cars_mip.instances.validation.precision import warn

_NO_TEXT = "this is binary data, or text that is damaged or in an unknown encoding; save it as UTF-8"
#: Real instances shrink far less. What shrinks more could keep us busy for long, however small the file.
_MAX_GZIP_RATIO = 50


def decode(data: bytes, name: str = "") -> str:
    """The text in UTF-8, UTF-16, UTF-32 or cp1252, gzipped or not. With a file's name, cp1252 gets a note."""
    from charset_normalizer import from_bytes  # It is slow to import.

    if data.startswith(b"\x1f\x8b"):
        data = _unzip(data)
    if is_workbook(data):
        raise InputError(
            "this is an archive or a workbook, but text is needed here; unpack it or save it as CSV"
        )
    # The library takes short tables for noise, and confuses the kinds of Unicode. So it is offered only the
    # kind that the first bytes show, and gets one character to judge and no limit on noise.
    encodings = [json.detect_encoding(data).removesuffix("-sig"), "cp1252"]
    matches = from_bytes(
        data, steps=1, chunk_size=1, threshold=math.inf, cp_isolation=encodings, preemptive_behaviour=False
    )
    if (match := matches.best()) is None:
        raise InputError(_NO_TEXT)
    text = str(match)
    if "\r" in text:
        # A CRLF file that went through a second conversion has two CRs at each line end.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files keep their byte-order marks, and DOS tools close a file with Ctrl-Z.
    text = re.sub("(?m)^\ufeff+", "", text) if "\ufeff" in text else text
    text = text.rstrip("\x00\x1a \n")
    if (position := text.find("\x00")) >= 0:
        raise at_line(text.count("\n", 0, position) + 1, _NO_TEXT)
    if not text.strip():
        raise InputError("the file is empty")
    if name and match.encoding == "cp1252":
        note = "the text is read as cp1252 (Western European); if names look wrong, save it as UTF-8"
        warn(name, note, ReadingWarning)
    return text


def is_workbook(data: bytes) -> bool:
    """Whether the file starts as one does: as a zip archive, or as a compound file."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def at_line(line: int, problem: object) -> InputError:
    return InputError(f"line {line}: {problem}")


def _unzip(data: bytes) -> bytes:
    unzipper = zlib.decompressobj(wbits=31)
    limit = min(MAX_FILE_BYTES // 4, max(2**22, _MAX_GZIP_RATIO * len(data)))
    try:
        content = unzipper.decompress(data, limit)
    except zlib.error:
        raise InputError("the gzip file is damaged") from None
    if len(content) == limit:
        raise InputError(
            f"the gzip file holds more than {limit // 2**20} MiB, the limit for its size; unpack it first"
        )
    if not unzipper.eof or unzipper.unused_data.strip(b"\0"):
        raise InputError("the gzip file is cut short, or has several parts")
    return content

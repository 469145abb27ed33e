"""From bytes to text with plain line ends, however the file was saved."""

import codecs
import re
import zlib

from cars_mip.instances.errors import InputError
from cars_mip.instances.io.files import MAX_FILE_BYTES

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
#: Real instances shrink far less. What shrinks more could keep us busy for long, however small the file.
_MAX_GZIP_RATIO = 50


def decode(data: bytes) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or cp1252, gzipped or not."""
    if data.startswith(b"\x1f\x8b"):
        data = _unzip(data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is an archive or a spreadsheet workbook; save the data as text or CSV")
    text = _characters(data)
    if "\r" in text:
        # A CRLF file that went through a second conversion has two CRs at each line end.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files keep their byte-order marks, and DOS tools close a file with Ctrl-Z.
    text = re.sub("(?m)^\ufeff+", "", text) if "\ufeff" in text else text
    text = text.rstrip("\x00\x1a \n")
    if (position := text.find("\x00")) >= 0:
        raise at_line(text.count("\n", 0, position) + 1, "this is binary data, not text")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def at_line(line: int, problem: object) -> InputError:
    return InputError(f"line {line}: {problem}")


def _characters(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_wide(data)
    if encoding:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
            raise at_line(line, f"the {encoding.upper()} text is damaged or cut short") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Byte by byte, so that one stray byte does not garble every accent of a UTF-8 file.
        return data.decode(errors="surrogateescape").translate(_CP1252)


def _unmarked_wide(data: bytes) -> str | None:
    """Every format starts with ASCII characters, so the zero bytes among the first four tell the encoding."""
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    return {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)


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

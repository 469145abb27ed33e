"""Reading and writing whole files, with errors that name the file and the cause."""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from cars_mip.instances.errors import InputError
from cars_mip.instances.text import printable

FilePath = str | os.PathLike[str]
#: Text, bytes, or bytes in pieces.
Content = str | bytes | Iterable[bytes]

MAX_FILE_BYTES = 2**30
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_MOST_LINKS = 40


def expanded(path: FilePath) -> str:
    """With the home folder for a leading ``~``. No shell does that for Python, or in ``--output=~/file``."""
    return os.path.expanduser(os.fsdecode(path))


def split_sheet(path: FilePath) -> tuple[str, str | None]:
    """The file and the sheet in ``trip.xlsx#km``. A file's own name may have a # too, and that wins."""
    name = expanded(path)
    if not os.path.lexists(name):
        for mark in re.finditer(r"#(?=[^/\\]*$)", name):
            file = name[: mark.start()]
            if os.path.isfile(file) or file.lower().endswith(WORKBOOK_SUFFIXES):
                return file, name[mark.end() :]
    return os.fsdecode(path), None


def read_bytes(path: FilePath) -> bytes:
    """The content of a file or a pipe."""
    try:
        with open(expanded(path), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            chunks: list[bytes] = []
            received = 0
            # A pipe has no size, so the limit is checked on the way as well.
            while max(size, received) <= MAX_FILE_BYTES and (chunk := file.read(2**24)):
                chunks.append(chunk)
                received += len(chunk)
    except (OSError, ValueError) as error:
        raise _failure("read", path, error) from None
    if max(size, received) > MAX_FILE_BYTES:
        raise _failure("read", path, f"it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return b"".join(chunks)


def same_file(path: FilePath, other: FilePath) -> bool:
    """Whether both name one regular file, which need not exist yet."""
    path, other = expanded(path), expanded(other)
    if _descriptor(path) is not None and _descriptor(other) is not None:
        return False  # Each is written where the other has ended.
    if os.path.exists(path) and os.path.exists(other):
        return os.path.isfile(path) and os.path.samefile(path, other)  # /dev/null can take them all.
    return os.path.realpath(path) == os.path.realpath(other)


def check_writable(path: FilePath) -> None:
    """Raise now, before a long run, if ``write_atomically`` would fail for want of a folder or a right."""
    try:
        if (descriptor := _descriptor(path)) is not None:
            _check_descriptor(descriptor)
        elif not is_stream(path):
            temporary = _temporary_beside(_target(path))
            temporary.touch(exist_ok=False)
            temporary.unlink()
    except (OSError, ValueError) as error:
        raise _failure("write", path, error) from None


def _check_descriptor(descriptor: int) -> None:
    try:
        os.write(descriptor, b"")
    except (OSError, OverflowError) as error:
        if not isinstance(error, OSError) or error.errno == errno.EBADF:
            raise OSError("it is not open for writing") from None


def pieces_of(data: Content) -> Iterable[bytes]:
    if isinstance(data, str):
        return [data.encode(errors="backslashreplace")]
    return [data] if isinstance(data, bytes) else data


def write_atomically(path: FilePath, data: Content) -> None:
    """Write text (as UTF-8) or bytes, so that the file holds either its old content or all of the new."""
    content = pieces_of(data)
    try:
        if (descriptor := _descriptor(path)) is not None:
            for stream in (sys.stdout, sys.stderr):
                with suppress(AttributeError, OSError, ValueError):
                    stream.flush()
            with open(descriptor, "wb", closefd=False) as file:
                file.writelines(content)
        elif is_stream(path):
            with open(expanded(path), "wb") as file:
                file.writelines(content)
        else:
            _replace(_target(path), content)
    except (OSError, ValueError, OverflowError) as error:
        raise _failure("write", path, error) from None


def _replace(target: Path, content: Iterable[bytes]) -> None:
    temporary = _temporary_beside(target)
    try:
        with open(temporary, "xb") as file:
            with suppress(OSError):  # A new file, or a file system without modes.
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            file.writelines(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def is_stream(path: FilePath) -> bool:
    """Whether this is a pipe, a device or a file that the shell has opened for us.

    A rename would destroy it.
    """
    path = expanded(path)
    is_special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return is_special or _descriptor(path) is not None


def _descriptor(path: FilePath) -> int | None:
    """The open descriptor that a path such as /dev/stdout or /dev/fd/3 stands for.

    Opening that path again would truncate a log to which the descriptor appends.
    """
    path = expanded(path)
    name = os.path.abspath(path)
    with suppress(OSError):
        for _ in range(_MOST_LINKS):
            folder, last = os.path.split(name)
            if last.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
                return int(last)
            name = os.path.join(folder, os.readlink(name))
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.isfile(path) and os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def _target(path: FilePath) -> Path:
    target = Path(os.path.realpath(expanded(path)))  # A symbolic link stays one.
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise OSError("it is a folder")
    if not target.parent.is_dir():
        raise OSError("its folder does not exist")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError("it is read-only")
    return target


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".cars-mip-{os.urandom(6).hex()}.tmp")


def _failure(action: str, path: FilePath, cause: Exception | str) -> InputError:
    reason = cause.strerror.lower() if isinstance(cause, OSError) and cause.strerror else cause
    return InputError(printable(f"cannot {action} {os.fspath(path)}: {reason}"))

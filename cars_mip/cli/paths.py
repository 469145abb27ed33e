"""Keeps a command from writing over a file that it reads or has written."""

import os


def same_file(path: str, other: str | os.PathLike[str]) -> bool:
    """Whether both name one regular file, which need not exist yet."""
    if os.path.exists(path) and os.path.exists(other):
        return os.path.isfile(path) and os.path.samefile(path, other)  # /dev/null can take them all.
    return os.path.realpath(path) == os.path.realpath(other)

"""A stream of our own to where stdout or stderr leads."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO


@contextmanager
def duplicate(stream: TextIO) -> Iterator[TextIO]:
    """The stream on a descriptor of its own, since Pyomo redirects the process's while it solves."""
    try:
        descriptor = os.dup(stream.fileno())
    except (OSError, ValueError):  # Not a real file, as in a notebook.
        descriptor = None
    if descriptor is None:
        yield stream
        return
    copy = open(descriptor, "w", encoding=stream.encoding, errors="backslashreplace")  # noqa: SIM115
    try:
        yield copy
    finally:
        with suppress(OSError):  # Closing would report a failed write a second time.
            copy.close()

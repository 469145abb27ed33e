"""The library's warnings, as one line each on stderr."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from cars_mip.runtime.heartbeat import speaking


@contextmanager
def plain_warnings() -> Iterator[None]:
    """A place in the source means nothing to somebody who typed a command."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **where: Any) -> None:
        if not category.__module__.startswith("cars_mip."):
            with speaking():
                usual(message, category, *place, **where)
            return
        with speaking(), suppress(OSError):
            kind = "note" if category.__name__ == "ReadingWarning" else "warning"
            print(f"{kind}: {message}", file=sys.stderr, flush=True)

    warnings.showwarning = show
    try:
        yield
    finally:
        warnings.showwarning = usual

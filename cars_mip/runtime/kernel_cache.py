"""Numba's cache on disk, such that a damaged file or a full disk costs a compilation and no more.

Numba itself raises on either, on every later run, and would execute machine code that is garbled.
"""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps


def open_cache(function: Callable[..., Any], folder: Path | None) -> Any:
    """The function's cache in that folder, or one that keeps nothing if the folder cannot be written."""
    if folder is None:
        return NullCache()
    # Numba reads this setting when it opens a cache; the user's own kernels keep theirs.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        cache = _Cache(function)
    except (OSError, RuntimeError):
        return NullCache()
    finally:
        numba.config.CACHE_DIR = previous
    # Numba falls back on folders of its own, where a kernel would outlive a change to its callees.
    return cache if Path(cache.cache_path).is_relative_to(folder) else NullCache()


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _CheckedFiles:
    """Numba's index and data files. An entry holds its key and a checksum, so the index is only a hint."""

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # A damaged pickle can raise anything.
            checksum, entry = self._files.load(str(key))
            if zlib.crc32(entry) == checksum:
                saved_key, code = pickle.loads(entry)
                return code if saved_key == key else None
        return None

    def save(self, key: Any, code: Any) -> None:
        entry = dumps((key, code))
        checked = (zlib.crc32(entry), entry)
        try:
            self._files.save(str(key), checked)
        except Exception:  # Saving reads the index first, so start a new one.
            self.flush()
            self._files.save(str(key), checked)

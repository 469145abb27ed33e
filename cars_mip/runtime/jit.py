"""The decorator of every jitted function, and the one place that decides where their cache lives.

Numba does not notice when a callee in another file changes. So a kernel's cache folder is named after a
hash of every source that it can reach: its own module, and those that this imports, even indirectly.
"""

import hashlib
import os
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

from cars_mip.runtime.interpreter import allow_interpreting
from cars_mip.runtime.kernel_cache import open_cache
from cars_mip.runtime.link_only import LinkOnlyCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(rb"^(?:from|import) (cars_mip[\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return _jit(function)


def inner_kernel(function: Function) -> Function:
    """The same for a function that only other kernels call. It compiles faster; Python cannot call it."""
    return _jit(function, from_python=False)


def inline_kernel(function: Function) -> Function:
    """The same for a small, hot function that is always inlined into the kernels that call it."""
    return _jit(function, from_python=False, forceinline=True)


def entry_kernel(function: Function) -> Function:
    """A ``kernel`` that allocates nothing, nor do those that it calls, so no array's references are counted.

    Counting them, for every array of every tuple at every call, can take longer than the work itself.
    """
    return _jit(function, _nrt=False)


def part_of_caller(function: Function) -> Function:
    """For a function with one caller. Numba would optimise all that it calls once more for each level."""
    return _jit(function, inline="always")


def _jit(function: Function, from_python: bool = True, **options: object) -> Function:
    if not from_python:
        options |= {"no_cpython_wrapper": True, "pipeline_class": LinkOnlyCompiler}
    jitted = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if from_python:
        jitted._cache = open_cache(function, _cache_folder(function.__module__))  # What cache=True would set.
        allow_interpreting(jitted)
    return cast(Function, jitted)


@cache
def _source(module: str) -> bytes:
    return Path(sys.modules[module].__file__ or "").read_bytes()


@cache
def _imports(module: str) -> set[str]:
    """The modules of ours that it imports at its top. They are all loaded by the time it decorates."""
    names = set()
    for package, members in _IMPORT.findall(_source(module)):
        names |= {package, *(package + b"." + member for member in re.findall(rb"\w+", members))}
    return {name.decode() for name in names if name.decode() in sys.modules}


def _reachable(module: str) -> set[str]:
    found, waiting = {module}, [module]
    while waiting:
        new = _imports(waiting.pop()) - found
        found |= new
        waiting += new
    return found


@cache
def _cache_folder(module: str) -> Path | None:
    try:
        digest = hashlib.sha256(b"".join(map(_source, sorted(_reachable(module)))))
        digest.update(numba.__version__.encode())  # Two versions would overwrite each other's files.
        target = cache_root() / digest.hexdigest()[:16]
        target.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return target if os.access(target, os.W_OK) else None


def cache_root() -> Path:
    """``$CARS_MIP_CACHE``, or ``cars-mip`` in the user's cache folder."""
    if chosen := os.environ.get("CARS_MIP_CACHE"):
        return Path(os.path.expanduser(chosen))
    return user_cache_path("cars-mip", appauthor=False, opinion=False)

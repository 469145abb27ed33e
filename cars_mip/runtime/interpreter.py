"""Run kernels as the plain Python that they are written in, so that a small job need not wait for numba.

NumPy's integers wrap and divide as numba's do, except that NumPy does not widen a narrow one. So a kernel
passes an entry of a narrow array through ``as_int64`` before any sum that might leave its range.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

#: Set in a thread whose job is to compile.
must_compile = ContextVar("must_compile", default=False)
#: An entry for each ``interpreting`` that is under way, in any thread.
_users: list[None] = []


@contextmanager
def interpreting() -> Iterator[None]:
    """Meanwhile a kernel that is not loaded is interpreted, in every thread but those of ``compiling``."""
    _users.append(None)
    try:
        yield
    finally:
        _users.pop()


def allow_interpreting(dispatcher: Any) -> None:
    """Numba asks this method for code only if it has none, so a loaded kernel is no slower for it."""
    compile_for_args = dispatcher._compile_for_args

    def code_for(*arguments: Any) -> Any:
        if _users and not must_compile.get():
            return np.errstate(all="ignore")(_plain(dispatcher.py_func))
        return compile_for_args(*arguments)

    dispatcher._compile_for_args = code_for


@cache
def _plain(function: Any) -> Callable[..., Any]:
    """A copy that calls the ``py_func`` of each kernel or intrinsic, and so never enters machine code."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if hasattr(names.get(name), "py_func"):
            names[name] = _plain(names[name].py_func)
    return FunctionType(function.__code__, names)

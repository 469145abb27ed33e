"""A user's own heuristic: find it, recognise it again, and send it to a worker."""

import functools
import hashlib
import importlib
import inspect
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from cars_mip.experiments.code_files import hash_of, imported_by, is_installed, with_named_code
from cars_mip.instances import InputError
from cars_mip.instances.text import printable, quoted

Heuristic = Callable[..., object]


def find(reference: str) -> Heuristic:
    """The function that ``package.module:function`` or ``folder/file.py:function`` names."""
    module, _, name = reference.rpartition(":")
    folder = os.getcwd()
    if module.endswith(".py"):
        folder, module = str(Path(module).resolve().parent), Path(module).stem
    if folder not in sys.path:
        sys.path.insert(0, folder)
    importlib.invalidate_caches()
    try:
        function: object = functools.reduce(getattr, name.split("."), importlib.import_module(module))
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(printable(f"cannot load the method {reference}: {cause}")) from None
    if not callable(function):
        raise InputError(f"the method {quoted(reference)} is not a function")
    return function


def keywords(function: Heuristic, name: str) -> tuple[str, ...]:
    """Which of ``seed``, ``time_limit`` and ``on_solution`` it takes."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled code may have no signature
        return ("seed", "time_limit")
    takes_all = any(it.kind is it.VAR_KEYWORD for it in signature.parameters.values())
    taken = tuple(word for word in ("seed", "time_limit") if takes_all or word in signature.parameters)
    if "on_solution" in signature.parameters:
        taken += ("on_solution",)
    try:
        signature.bind(None, **dict.fromkeys(taken))
    except TypeError as error:
        raise InputError(
            f"the method {quoted(name)} cannot be called as function(instance, seed=..., time_limit=...): "
            f"{error}"
        ) from None
    return taken


def default_name(function: Heuristic) -> str:
    return str(getattr(_core(function), "__name__", type(_core(function)).__name__)).strip("<>")


def code_fingerprint(function: Heuristic) -> str:
    """A hash of its source, of the plain values bound to it, and likewise of the user's code that it uses."""
    parts = _description(function, seen=set())
    return hashlib.sha256(re.sub(r" at 0x\w+", "", repr(parts)).encode()).hexdigest()[:16]


def _description(function: Heuristic, seen: set[int]) -> list[object]:
    core, source = _core(function), ""
    seen.add(id(function))
    parts: list[object] = [default_name(function)]
    with suppress(OSError, TypeError):
        source = inspect.getsource(core if inspect.isroutine(core) or inspect.isclass(core) else type(core))
        parts.append(source)
    bound = [*(getattr(core, "__defaults__", None) or ())]
    bound += getattr(getattr(core, "__self__", core), "__dict__", {}).values()
    with suppress(TypeError, ValueError):
        closure = inspect.getclosurevars(core)
        values = {**closure.globals, **closure.nonlocals}
        bound += [values[name] for name in sorted(values)]
    if isinstance(function, functools.partial):
        parts += [function.args, sorted(function.keywords.items())]
    parts += [value for value in bound if isinstance(value, int | float | str)]

    # The closure lacks the globals of inner functions and of methods, so they are looked up by name.
    namespace = getattr(inspect.getmodule(core), "__dict__", {})
    used = bound + [namespace.get(name) for name in re.findall(r"(?<![\w.])\w+", source)]
    if inspect.ismethod(core):
        used.append(type(core.__self__))
    files = imported_by(source)
    for value in used:
        if inspect.ismodule(value) and _is_own(value) and hasattr(value, "__file__"):
            files.append(Path(inspect.getfile(value)))
        elif callable(value) and id(value) not in seen and _is_own(inspect.getmodule(_core(value))):
            parts.append(_description(value, seen))
    return [*parts, hash_of(with_named_code(files))] if files else parts


def _is_own(module: ModuleType | None) -> bool:
    if module is None or module.__name__.partition(".")[0] == "cars_mip":
        return False
    file = vars(module).get("__file__")
    return not is_installed(file) if file else module.__name__ == "__main__"


def pack(function: Heuristic, name: str, *, with_modules: bool) -> bytes:
    """Pickle it. ``with_modules`` adds the code of the user's modules, for workers that lack the files."""
    import cloudpickle  # type: ignore[import-untyped,unused-ignore]

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [it for it in _own_modules(function) if with_modules and it.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        hint = "; install its package on the workers and here" if modules else ""
        raise InputError(printable(f"cannot send the method {name} to a worker: {error}{hint}")) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _core(function: Heuristic) -> Heuristic:
    core: Heuristic = inspect.unwrap(function.func if isinstance(function, functools.partial) else function)
    return core


def _own_modules(function: Heuristic) -> list[ModuleType]:
    """The loaded modules that come from the same folder as the function, unless that is an installation."""
    home = _import_root(sys.modules.get(getattr(_core(function), "__module__", "")))
    if home is None or home.name in ("site-packages", "dist-packages") or home == _import_root(os):
        return []
    return [
        module
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] != "cars_mip" and _import_root(module) == home and module.__name__ == name
    ]


def _import_root(module: ModuleType | None) -> Path | None:
    if module is None:
        return None
    if not (file := getattr(module, "__dict__", {}).get("__file__")):
        return Path.cwd() if getattr(module, "__name__", "") == "__main__" else None
    depth = module.__name__.count(".") + (Path(file).stem == "__init__")
    folders = Path(os.path.abspath(file)).parents
    return folders[min(depth, len(folders) - 1)]

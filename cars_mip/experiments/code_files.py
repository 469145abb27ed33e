"""The files of the user's own that a program or a function runs, to tell whether it has changed."""

import hashlib
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

_SCRIPTS = (".py", ".sh", ".r", ".R", ".jl", ".js", ".mjs", ".rb", ".pl", ".lua", ".m", ".class")
_BINARIES = (".jar", ".so", ".dylib", ".dll", ".pyd", ".exe")
_PATH = re.compile(r"[\w$./\\+-]+")
_IMPORT = re.compile(r"\b(?:import|from|require|using)\b[^\n#;]*|(?<= -m )\S+|(?<=\bjava )[^\n]*")


def program_hash(command: Sequence[str]) -> str | None:
    """Of the executable, the files in its arguments, and the code that these name. None if it cannot run."""
    if (executable := shutil.which(command[0])) is None:
        return None
    words = [executable, *command[1:]]
    values = [word.partition("=")[2] for word in words]  # as in --config=FILE
    given = [Path(it) for it in (*words, *values) if os.path.isfile(it)]
    line = " ".join(command)
    # As in `java -cp build Main`, `python folder` and `sh -c 'cd folder && ./run'`.
    folders = [Path(it) for it in _PATH.findall(line) if os.path.isdir(it)]
    named = [*_named_in(line, folders), *_files_of(["__main__.py"], folders)]
    for module in re.findall(r" -m (\w+)", line):
        named += _package(module, folders, installed=True)
    for program in filter(None, map(shutil.which, _PATH.findall(" ".join(command[1:])))):
        if not is_installed(program):  # as in `timeout 60 mine`
            named.append(Path(program))
    return hash_of([*given, *with_named_code([*given, *named], folders, without=given)])


def hash_of(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in files:
        with suppress(OSError), open(path, "rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]


def with_named_code(
    files: Iterable[Path], folders: Sequence[Path] = (), without: Iterable[Path] = ()
) -> list[Path]:
    """These files, and all the code that scripts among them import or name by its path, however deep."""
    found: dict[Path, None] = {}
    pending = list(files)
    while pending:
        if (path := pending.pop().resolve()) in found:
            continue
        found[path] = None
        if text := _script(path):
            pending += _named_in(text, [path.parent, *folders], all_are_modules=path.suffix == ".class")
    left_out = {path.resolve() for path in without}
    return [path for path in found if path not in left_out]


def imported_by(source: str) -> list[Path]:
    """The code that a function's own text imports or names."""
    return list(_named_in(source, []))


def is_installed(path: str | Path) -> bool:
    """Whether it belongs to cars-mip, to Python or its packages, or to the system."""
    path = Path(os.path.abspath(path))
    homes = (
        Path(__file__).parents[1],
        Path(os.__file__).parent,
        Path("/bin"),
        Path("/usr/bin"),
        Path(sys.executable).parent,
    )
    return any(map(path.is_relative_to, homes)) or not {"site-packages", "dist-packages"}.isdisjoint(
        path.parts
    )


def _script(path: Path) -> str:
    """Its text, or nothing if it is no script of the user's."""
    with suppress(OSError), open(path, "rb") as file:
        start = file.read(2)
        if start == b"#!" or (path.suffix in _SCRIPTS and not is_installed(path)):
            return (start + file.read()).decode(errors="replace")
    return ""


def _named_in(text: str, folders: Sequence[Path], all_are_modules: bool = False) -> Iterator[Path]:
    folders = [*folders, Path()]
    # A script may put its own folder before a name, as in "$(dirname $0)/run" and "$HERE/run".
    names = dict.fromkeys(
        it for name in _PATH.findall(text) for it in (name, re.sub(r"^(\$\w+)?/", "", name))
    )
    for path in _files_of(names, folders):
        runs = path.suffix in _SCRIPTS + _BINARIES or (not path.suffix and os.access(path, os.X_OK))
        if runs and not is_installed(path):
            yield path
    imports = text if all_are_modules else " ".join(_IMPORT.findall(text))
    for module in dict.fromkeys(_PATH.findall(imports)):
        stem = module.lstrip("./").replace(".", "/")
        yield from _files_of([stem + suffix for suffix in _SCRIPTS], folders)
        yield from _package(module.partition(".")[0], folders)


def _files_of(names: Iterable[str], folders: Sequence[Path]) -> list[Path]:
    return [folder / name for name in names for folder in folders if os.path.isfile(folder / name)]


def _package(name: str, folders: Sequence[Path], installed: bool = False) -> list[Path]:
    """The files of a Python package or module: in one of the folders, or on Python's path."""
    if not name.isidentifier() or name in ("__main__", "cars_mip"):
        return []
    places = [folder / name for folder in folders]
    with suppress(ValueError):
        if spec := find_spec(name):
            places += map(Path, spec.submodule_search_locations or [spec.origin or name])
    files = []
    for place in places:
        if installed or not is_installed(place):
            files += sorted(place.rglob("*.py")) if os.path.isdir(place) else [place]
    return [path for path in files if path.suffix in _SCRIPTS + _BINARIES]

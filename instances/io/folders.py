"""The instances and the solutions in folders, and which belong together."""

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.decoding import decode
from cars_mip.instances.formats.tsptw import is_tsptw
from cars_mip.instances.instance import Instance
from cars_mip.instances.io.files import FilePath, expanded, read_bytes
from cars_mip.instances.io.reading import stem_of
from cars_mip.instances.text import printable

_SUFFIXES = (".car", ".pcar", ".txt", ".json", ".tsp", ".atsp")
_NO_SOLUTIONS = (".car", ".pcar", ".tsp", ".atsp", ".proof", ".checkpoint")
#: How a solution names its instance: in JSON, or in a line of text or of a TSPLIB tour.
_NAMED = re.compile(
    r'"instance"\s*:\s*"([^"]+)"|^\W*(?:instance|name)\s*[:=]\s*(.+)', re.IGNORECASE | re.MULTILINE
)


def instance_files(source: str | os.PathLike[str]) -> list[str | os.PathLike[str]]:
    if not os.path.isdir(source := expanded(source)):
        return [source]
    visible = sorted(path for path in Path(source).glob("*") if path.is_file() and path.name[0] != ".")
    if not (found := [path for path in visible if path.suffix.lower() in _SUFFIXES or _is_tsptw_file(path)]):
        raise InputError(printable(f"the folder {source} has no instance file ({', '.join(_SUFFIXES)})"))
    return list(found)


def _is_tsptw_file(path: Path) -> bool:
    """Their suffixes are those of many other files too."""
    with suppress(InputError):
        return bool(re.fullmatch(r"(?i)\.(tw|dat|\d+)", path.suffix)) and is_tsptw(decode(read_bytes(path)))
    return False


def names_of(sources: Sequence[Instance | FilePath]) -> list[str]:
    """A file goes by its own name, since the NAME inside is often that of the file it was copied from."""
    names = [it.name if isinstance(it, Instance) else stem_of(it) for it in sources]
    is_pcar = [not isinstance(it, Instance) and Path(it).suffix.lower() == ".pcar" for it in sources]
    # The published quota files are named like the CaRSLib files that they were made from.
    taken = {name for name, pcar in zip(names, is_pcar, strict=True) if not pcar}
    return [
        f"{name}.pcar" if pcar and name in taken else name for name, pcar in zip(names, is_pcar, strict=True)
    ]


def solution_files(source: FilePath) -> list[Path]:
    """The visible files in a folder and below it, with run2 before run10; or the file itself."""
    if not os.path.isdir(source := expanded(source)):
        if not os.path.exists(source):
            raise InputError(printable(f"cannot read {os.fspath(source)}: no such file or folder"))
        return [Path(source)]
    found = [
        path
        for path in Path(source).rglob("*")
        if path.is_file()
        and path.suffix.lower() not in _NO_SOLUTIONS
        and not any(part.startswith(".") for part in path.relative_to(source).parts)
    ]
    if not found:
        raise InputError(printable(f"the folder {os.fspath(source)} has no solution file"))
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)))


def instance_for(solution: Path, names: Collection[str], stated_name: Callable[[str], str]) -> str | None:
    """The instance that the file's name has as a word, else the one that its content or its folder names.

    ``stated_name`` gives the name inside an instance's file. It is asked only if no file's name fits.
    """
    if found := _named_by(solution, names):
        return found
    counts = Counter(map(stated_name, names))
    by_stated = {stated: name for name in names if (stated := stated_name(name)) and counts[stated] == 1}
    return by_stated.get(_named_by(solution, by_stated) or "")


def _named_by(solution: Path, names: Collection[str]) -> str | None:
    if found := _longest_in(solution.name, names):
        return found
    with suppress(InputError):
        for match in _NAMED.finditer(decode(read_bytes(solution))):
            if found := _longest_in(match[1] or match[2], names):
                return found
    return _longest_in(solution.parent.name, names)


def _longest_in(text: str, names: Collection[str]) -> str | None:
    """Of two that differ only in case, the exact one."""
    folded = text.casefold()
    words = [
        it
        for it in names
        if it.casefold() in folded and re.search(rf"(?<![^\W_]){re.escape(it.casefold())}(?![^\W_])", folded)
    ]
    return max(words, key=lambda name: (len(name), name in text), default=None)

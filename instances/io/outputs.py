"""The one rule for every output: a file with content is replaced only by a file of its own kind."""

import os
from collections.abc import Iterable
from typing import NamedTuple

from cars_mip.instances.errors import InputError
from cars_mip.instances.io.files import (
    Content,
    FilePath,
    check_writable,
    expanded,
    is_stream,
    same_file,
    split_sheet,
    write_atomically,
)
from cars_mip.instances.io.kinds import HEAD_BYTES, Kind, kind_of
from cars_mip.instances.io.reading import would_overwrite
from cars_mip.instances.text import printable

#: In place of a file, for the options that can write to stdout. Their commands look for it themselves.
STDOUT = "-"


class Output(NamedTuple):
    #: As the user wrote it, such as ``--plot``.
    option: str
    path: FilePath
    kind: Kind


def check_outputs(
    outputs: Iterable[Output],
    instances: Iterable[FilePath] = (),
    inputs: Iterable[tuple[str, FilePath]] = (),
) -> None:
    """Before a command's work: ``check_output`` for each, and that none is an input or another output.

    ``inputs`` are the files that it reads besides its instances, each after its role in words, such as
    ``("the start solution", path)``. They are kept even if they are of an output's kind.
    """
    instances, taken = list(instances), list(inputs)
    for option, path, kind in outputs:
        roles = [role for role, other in taken if same_file(path, split_sheet(other)[0])]
        if any(would_overwrite(path, instance) for instance in instances):
            roles.append("the instance, or a table that it names")
        if roles:
            problem = f"{option} {os.fspath(path)} would overwrite {roles[0]}"
            raise InputError(printable(f"{problem}: choose another file"))
        check_output(path, kind)
        taken.append((f"the file of {option}", path))


def check_output(path: FilePath, kind: Kind) -> None:
    """Raise now, and not after a long run, if a file of this kind cannot or must not be written there."""
    if os.fspath(path) == STDOUT:
        raise InputError(f"{kind} cannot go to - (stdout) here: name a file")
    check_writable(path)
    head = saved_head(path)
    if head and (found := kind_of(head)) != kind:
        content = found or f"a file that cars-mip does not recognise as {kind}"
        problem = f"writing {kind} to {os.fspath(path)} would overwrite {content}"
        raise InputError(printable(f"{problem}: choose another file, or delete this one first"))


def write_output(path: FilePath, data: Content, kind: Kind) -> None:
    """Checks again, since another file may have taken the name during a run."""
    check_output(path, kind)
    write_atomically(path, data)


def saved_head(path: FilePath) -> bytes:
    """The first bytes of what writing to this path would replace. There are none for a new file or a pipe."""
    if is_stream(path) or not os.path.isfile(expanded(path)):
        return b""
    try:
        with open(expanded(path), "rb") as file:
            return file.read(HEAD_BYTES)
    except OSError as error:
        problem = f"cannot tell what {os.fspath(path)} holds ({str(error.strerror).lower()})"
        raise InputError(printable(f"{problem}: choose another file")) from None

"""Any program as a method: its command line, its files, and a run of it."""

import os
import re
import shlex
import subprocess
import threading
import time
from collections.abc import Callable
from io import BufferedReader
from pathlib import Path
from typing import Any, NamedTuple

from cars_mip.experiments.inputs import Cargo
from cars_mip.instances import InputError, UnsupportedError
from cars_mip.instances.io.writing import render
from cars_mip.instances.text import printable, quoted, suggestion
from cars_mip.runtime.processes import kill_group, kill_tree, no_orphans

PLACEHOLDERS = ("instance", "matrix", "json", "car", "seed", "time_limit", "output")
#: A program is ended this long after its time limit: so many seconds, and this share of the limit.
GRACE = (2.0, 0.1)
#: A run that prints more fails, since all of its output must be checked.
MOST_OUTPUT, MOST_LINES = 2**26, 10**6
#: So many of the last bytes on stderr are kept.
_MOST_ERRORS = 600

#: The variable that names a worker's folder for a program's files. It ends with the worker.
SCRATCH = "CARS_MIP_SCRATCH"
#: The name of the file that ``{output}`` stands for.
OUTPUT = "solution"

_PLACEHOLDER = re.compile(r"\{(\w+)\}")


class Line(NamedTuple):
    #: Since the start of the program.
    seconds: float
    text: str


class Finished(NamedTuple):
    #: None if it had to be ended.
    status: int | None
    seconds: float
    output: list[Line]
    #: Whether it printed too much.
    overflowed: bool
    errors: str


def parse_command(command: Any, name: str) -> tuple[str, ...]:
    """Split as a shell would, but once and for all: what later replaces a placeholder stays one argument."""
    try:
        if isinstance(command, str):
            words = shlex.split(command, posix=os.name != "nt")
        elif isinstance(command, os.PathLike):
            words = [os.fsdecode(command)]
        else:
            words = [os.fsdecode(it) for it in command]
    except (ValueError, TypeError) as error:
        raise InputError(
            printable(f"cannot read the command of the program {quoted(name)}: {error}")
        ) from None
    if not words:
        raise InputError(f"the program {quoted(name)} has no command")
    for word in words:
        if word in ("|", ">", ">>", "<", "&&", "2>&1"):
            raise InputError(f"the program {quoted(name)} runs without a shell, so it cannot use {word}")
        if len(word.split()) > 1:  # A script, as after `sh -c`, may have braces of its own.
            continue
        for found in set(_PLACEHOLDER.findall(word)) - set(PLACEHOLDERS):
            choices = ", ".join(f"{{{it}}}" for it in PLACEHOLDERS)
            raise InputError(
                f"unknown placeholder {{{found}}}{suggestion(found, PLACEHOLDERS)}: there are {choices}"
            )
    return tuple(words)


def uses(command: tuple[str, ...], placeholder: str) -> bool:
    return any(f"{{{placeholder}}}" in word for word in command)


def arguments(
    command: tuple[str, ...], cargo: Cargo, folder: Path, seed: int, limit: float | None
) -> list[str]:
    """With the placeholders filled in. The files that they stand for are written into the folder."""
    instance = cargo.instance
    values = {"seed": str(seed), "time_limit": f"{limit or 0:.10g}", "output": str(folder / OUTPUT)}
    formats = {"matrix": ("matrix", "txt"), "json": ("json", "json"), "instance": ("json", "json")}
    formats["car"] = ("carslib", "car") if instance.quota is None else ("pcar", "pcar")
    for name, (layout, suffix) in formats.items():
        if not uses(command, name):
            continue
        if name == "instance" and cargo.file is not None:
            path = Path(cargo.file[0])
            if not (path.is_file() and path.read_bytes() == cargo.file[1]):  # As on another machine.
                (folder / "original").mkdir()
                (path := folder / "original" / path.name).write_bytes(cargo.file[1])
        else:
            try:
                content = render(instance, layout, drop_names=True)
            except UnsupportedError as error:
                loss = str(error).partition("; ")[0]
                raise InputError(f"{{{name}}} cannot hold this instance: {loss}; use {{json}}") from None
            (path := folder / f"instance.{suffix}").write_bytes(content.encode())
        values[name] = str(path)
    return [_PLACEHOLDER.sub(lambda match: values.get(match[1], match[0]), word) for word in command]


def execute(words: list[str], limit: float | None) -> Finished:
    with no_orphans():
        began = time.monotonic()
        process = _start(words)
        output, errors = _Stdout(), bytearray()
        readers = [
            _in_thread(output.read, process.stdout, began),
            _in_thread(_keep_end, process.stderr, errors),
        ]
        # With a timeout of its own, `wait` would poll, and add up to 50 ms to the run's time.
        waiter = _in_thread(process.wait)
        try:
            waiter.join(None if limit is None else GRACE[0] + (1 + GRACE[1]) * limit)
        finally:
            status, seconds = process.returncode, time.monotonic() - began
            if status is None:
                kill_tree(process.pid)
            kill_group(process.pid)
        waiter.join(1)
    for reader in readers:
        reader.join(5)  # A child that has escaped may keep a pipe open.
    lines = output.lines[:-1] if output.in_mid_line and status != 0 else output.lines[:]
    return Finished(status, seconds, lines, output.overflowed, errors.decode(errors="replace").strip())


def _start(words: list[str]) -> "subprocess.Popen[bytes]":
    pipe, group = subprocess.PIPE, None if os.name == "nt" else 0
    try:
        return subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, process_group=group
        )
    except OSError as error:
        raise InputError(f"cannot run {words[0]}: {str(error.strerror).lower()}") from None


def _in_thread(function: Callable[..., object], *args: object) -> threading.Thread:
    thread = threading.Thread(target=function, args=args, daemon=True)
    thread.start()
    return thread


class _Stdout:
    def __init__(self) -> None:
        self.lines: list[Line] = []
        self.overflowed = self.in_mid_line = False

    def read(self, pipe: BufferedReader, began: float) -> None:
        size = 0
        with pipe:
            while line := pipe.readline(MOST_OUTPUT + 1):
                size += len(line)
                self.overflowed = size > MOST_OUTPUT or len(self.lines) >= MOST_LINES
                if not self.overflowed:
                    self.in_mid_line = not line.endswith(b"\n")
                    text = line.decode("utf-8-sig", errors="replace").strip("\r\n").replace("\r", "\n")
                    self.lines.append(Line(time.monotonic() - began, text))


def _keep_end(pipe: BufferedReader, end: bytearray) -> None:
    with pipe:
        while piece := pipe.read1():
            end[:] = (end + piece)[-_MOST_ERRORS:]

"""The log of an experiment: a JSON line for each finished run. One log is one experiment."""

import json
import math
import os
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

from cars_mip.experiments.records import FORMAT, Key, Record, record_from
from cars_mip.instances import InputError
from cars_mip.instances.io.files import FilePath, expanded, is_stream, read_bytes
from cars_mip.instances.io.locks import reserved
from cars_mip.instances.io.outputs import STDOUT
from cars_mip.instances.text import printable, quoted
from cars_mip.known_results import KnownTable
from cars_mip.solving.files import check_suffix

_OPENING = json.dumps({"format": FORMAT}).encode()[:-1]


class Log:
    """The records so far. With a path, it holds the file for itself and adds each record to it at once."""

    def __init__(self, path: FilePath | None, known: KnownTable | None = None) -> None:
        self.path = path
        self.records: list[Record] = []
        self._descriptor: int | None = None
        self._lock = ExitStack()
        if path is not None:
            try:
                self._open(path, known or KnownTable(False))
            except BaseException:
                self.close()
                raise

    def _open(self, path: FilePath, known: KnownTable) -> None:
        try:
            if os.fspath(path) == STDOUT or os.path.isdir(path) or is_stream(path):
                raise OSError(0, "it is not a regular file")
            if not os.path.exists(expanded(path)):
                check_suffix(path, "a log", (".jsonl", ".json"), "end its name in .jsonl")
            flags = os.O_RDWR | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
            self._descriptor = os.open(expanded(path), flags, 0o666)
            refusal = printable(f"cannot write the log {path}: another experiment is writing to it")
            self._lock.enter_context(reserved(path, refusal))
            content = read_bytes(path)
            self.records, intact = _parse(content, path, known)
            if intact < len(content):
                os.ftruncate(self._descriptor, intact)
            if intact and content[intact - 1 : intact] != b"\n":
                os.write(self._descriptor, b"\n")
        except OSError as error:
            raise self._failure(error) from None

    def append(self, record: Record) -> None:
        self.records.append(record)
        if self._descriptor is not None:
            line = record.to_line()
            try:
                while line:
                    line = line[os.write(self._descriptor, line) :]
                os.fsync(self._descriptor)
            except OSError as error:
                raise self._failure(error) from None

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
        self._lock.close()

    def _failure(self, error: OSError) -> InputError:
        return InputError(printable(f"cannot write the log {self.path}: {str(error.strerror).lower()}"))


def read_log(path: FilePath, known: KnownTable) -> list[Record]:
    """The records of a log, which may still be growing. The file is left as it is."""
    return _parse(read_bytes(path), path, known)[0]


def standing(records: Iterable[Record]) -> dict[Key, Record]:
    """The record that counts for each run: its first success, or else its last failure."""
    counted: dict[Key, Record] = {}
    for record in records:
        if record.key not in counted or counted[record.key].failed:
            counted[record.key] = record
    return counted


def program_hashes(records: Iterable[Record]) -> dict[str, str]:
    """By method: the hash of the program whose runs have succeeded."""
    return {it.method: it.program_hash for it in records if it.program_hash is not None and not it.failed}


def conditions(record: Record) -> dict[tuple[str, str], Any]:
    """What two records must agree on to belong to one experiment, by (whose, what)."""
    instance, method = f"the instance {quoted(record.instance)}", f"the method {quoted(record.method)}"
    shared: dict[tuple[str, str], Any] = {(instance, "content"): {"fingerprint": record.fingerprint}}
    if record.role != "bound":
        shared["runs", "settings"] = record.settings
        shared[method, "settings"] = record.method_settings
    if record.program_hash is not None:
        shared[method, "programs"] = {"hash": record.program_hash}
    if record.role == "run" and record.time_limit is not None:
        shared[instance, "runs"] = {"time_limit": record.time_limit}
    return shared


def check_one_experiment(records: Iterable[Record], path: FilePath | None) -> None:
    """Refuse records that must not be mixed. Failures bind nobody, so a mended heuristic may go on."""
    agreed: dict[tuple[str, str], Any] = {}
    for record in records:
        if record.failed:
            continue
        for (whose, what), now in conditions(record).items():
            if (before := agreed.setdefault((whose, what), now)) != now:
                raise InputError(
                    printable(f"the log {path} would mix {_difference(whose, what, before, now)}")
                )


def _difference(whose: str, what: str, before: dict[str, Any], now: dict[str, Any]) -> str:
    """What differs, and the cure."""
    solver = now.get("solver")
    if solver == before.get("solver") and now.get("revision") != before.get("revision"):
        return (
            f"runs of {whose} from two releases, between which {solver} has changed: "
            f"use another log, or give the new runs another name (--method {solver}2={solver})"
        )
    changes = ", ".join(
        f"{name} {_shown(before.get(name))}, then {_shown(now.get(name))}"
        for name in before | now
        if before.get(name) != now.get(name)
    )
    way_out = " or another name (NAME=METHOD)" if whose.startswith("the method") else ""
    return f"{whose} with different {what} ({changes}): use another log{way_out}"


def _shown(value: object) -> str:
    return "not set" if value is None else quoted(value)


def _parse(content: bytes, path: FilePath, known: KnownTable) -> tuple[list[Record], int]:
    """The records, and the length of the content without a last line that a kill cut short."""
    records: dict[int, Record] = {}
    intact = len(content)
    lines = content.removeprefix(b"\xef\xbb\xbf").split(b"\n")
    for number, raw in enumerate(lines, start=1):
        # After a power cut, a file may end in zeros.
        line, last = raw.strip(b" \t\r\0"), number == len(lines)
        try:
            data = json.loads(line.decode())
        except (ValueError, RecursionError):
            torn = _OPENING.startswith(line[: len(_OPENING)]) and (bool(line) or not raw.strip())
            if last and (torn or records):
                intact -= len(raw)
                break
            if torn:  # blank, or the cut end of a log that another was appended to
                continue
            data = None
        try:
            records[number] = record_from(data)
        except ValueError as error:
            raise InputError(printable(f"{path}, line {number}: {error}")) from None
    _check_bounds(records, path, known)
    return list(records.values()), intact


def _check_bounds(numbered: dict[int, Record], path: FilePath, known: KnownTable) -> None:
    """A cost below a proven bound would falsify every gap and every hit on its instance."""
    proven: dict[str, tuple[float, int]] = {}
    for number, record in numbered.items():
        if (bound := _bound(record)) > proven.get(record.fingerprint, (0, 0))[0]:
            proven[record.fingerprint] = bound, number
    for number, record in numbered.items():
        bound, line = proven.get(record.fingerprint, (0, 0))
        bundled = known.bundled(record.fingerprint)
        costs = [record.cost, *(cost for _, cost in record.history or ())]
        least = min((cost for cost in costs if cost is not None), default=math.inf)
        claim, advice = f"has the cost {least}", "delete the line, or ignore those results (--no-known)"
        if bundled is not None and least < (bundled.lower_bound or 0):
            against = f"{bundled.source} prove the lower bound {bundled.lower_bound}"
        elif bundled is not None and bundled.cost is not None and bundled.cost < _bound(record):
            claim, against = _proof(_bound(record)), f"{bundled.source} have a tour for {bundled.cost}"
        elif least < bound:
            against, advice = f"line {line} {_proof(bound)}", "delete the line that is wrong"
        else:
            continue
        problem = f"{quoted(record.method)} {claim} on {quoted(record.instance)}, but {against}"
        raise InputError(printable(f"{path}, line {number}: {problem}; {advice}"))


def _bound(record: Record) -> float:
    return math.inf if record.status == "infeasible" else record.lower_bound or 0


def _proof(bound: float) -> str:
    return "proves infeasibility" if bound == math.inf else f"proves the lower bound {bound}"

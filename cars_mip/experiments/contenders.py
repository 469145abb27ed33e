"""The methods of an experiment, ours and the user's, in a form that can be logged and sent to a worker."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from cars_mip.experiments import own_heuristics
from cars_mip.experiments.code_files import program_hash
from cars_mip.experiments.own_heuristics import Heuristic
from cars_mip.experiments.programs import parse_command, uses
from cars_mip.experiments.records import REVISIONS
from cars_mip.instances import InputError
from cars_mip.instances.formats.solutions.numbering import Numbers, checked_numbers
from cars_mip.instances.io.files import FilePath, expanded
from cars_mip.instances.text import printable, quoted, suggestion
from cars_mip.solving.settings import Settings
from cars_mip.solving.support import METHODS

Method = str | Heuristic
Methods = Method | Iterable[Method] | Mapping[str, Method]
Named = FilePath | Iterable[FilePath] | Mapping[str, Any]

#: The option of ``solve`` that each heuristic takes.
_OPTION = {"gvnd": "gvnd", "ma": "ma", "search": "iterations"}


@dataclass(frozen=True)
class Contender:
    name: str
    #: What the log must find unchanged before it adds to earlier runs under this name.
    settings: dict[str, Any]
    #: A method of ``solve`` with its options,
    builtin: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    #: or a pickled function with the keywords that it takes.
    function: bytes = field(default=b"", repr=False)
    keywords: tuple[str, ...] = ()
    #: or a program's command, with its hash if it exists on this machine,
    command: tuple[str, ...] = ()
    program_hash: str | None = None
    #: or the folder of the solutions of runs that were made elsewhere.
    folder: str | None = None

    @property
    def numbers(self) -> Numbers | None:
        """What the numbers in its solutions are. A program that sees no names can only mean positions."""
        sees_names = not self.command or uses(self.command, "json") or uses(self.command, "instance")
        return self.settings.get("numbers") if sees_names else "positions"

    @property
    def stops_by_itself(self) -> bool:
        return self.builtin != "search" or "iterations" in self.options


def load_contenders(
    methods: Methods, options: dict[str, Any], programs: Named = (), imports: Named = (), *, remote: bool
) -> list[Contender]:
    """``options`` holds ``gvnd``, ``ma``, ``iterations`` and ``warm_start``; each goes to its own method."""
    options = {name: value for name, value in options.items() if value is not None}
    contenders: dict[str, Contender] = {}
    loaded = [
        replace(builtin(method, options), name=name)
        if isinstance(method, str) and ":" not in method
        else _own(name, method, remote)
        for name, method in _with_starts(list(_named(methods)), options.get("warm_start", ()))
    ]
    foreign = [_program(name, command, remote) for name, command in labelled(programs)]
    foreign += [
        Contender(name, {"imported": True}, folder=expanded(folder)) for name, folder in labelled(imports)
    ]
    if numbers := checked_numbers(options.get("numbers")):
        foreign = [replace(it, settings=it.settings | {"numbers": numbers}) for it in foreign]
    loaded += foreign
    for contender in loaded:
        if contenders.setdefault(contender.name, contender) is not contender:
            raise InputError(
                f"two methods are both called {quoted(contender.name)}: name them apart, as NAME=METHOD"
            )
    if not contenders:
        raise InputError("an experiment needs at least one method, such as --method search")
    for method, option in _OPTION.items():
        if option in options and all(it.builtin != method for it in contenders.values()):
            raise InputError(
                f"the option {option} is for the method {method}, which is not in the experiment"
            )
    return list(contenders.values())


def _with_starts(methods: list[tuple[str, Method]], given: object) -> Iterator[tuple[str, Method]]:
    """In place of each mip that names no warm start of its own, a variant for each of the given ones."""
    starts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for start in starts:
        Settings(method="mip", warm_start=str(start))
    varied = [it for _, it in methods if isinstance(it, str) and re.match(r"mip(\s|$)(?!.*--warm-start)", it)]
    if starts and not varied:
        raise InputError("a warm start is for the method mip: add --method mip")
    for name, method in methods:
        if starts and method in varied:
            yield from ((f"{name}-{it}", f"{method} --warm-start {it}") for it in dict.fromkeys(starts))
        else:
            yield name, method


def builtin(variant: str, options: dict[str, Any]) -> Contender:
    """A method of ``solve``, perhaps with switches: ``auto --without comb --node-limit 1``."""
    method, *words = variant.replace("=", " ").split() or [""]
    if method not in METHODS:
        choices = f": choose from {', '.join(METHODS)}, or give package.module:function"
        raise InputError(f"unknown method {quoted(method)}{suggestion(method, METHODS) or choices}")
    own = {name: value for name, value in options.items() if name == _OPTION.get(method)}
    for switch, value in zip_longest(words[::2], words[1::2]):
        if switch == "--without" and value is not None:
            own["without"] = [*own.get("without", ()), value]
        elif switch == "--node-limit" and value is not None:
            own["node_limit"] = int(value) if value.isdecimal() else value
        elif switch == "--warm-start" and value is not None and "warm_start" not in own:
            own["warm_start"] = value
        else:
            switches = "--without NAMES, --node-limit N and one --warm-start NAME"
            raise InputError(f"cannot read the method {quoted(variant)}: its options are {switches}")
    checked = Settings(method=method, **own)
    settings: dict[str, Any] = {"solver": method}
    if method in REVISIONS:
        settings["revision"] = REVISIONS[method]
    if checked.without:
        settings["without"] = list(checked.without)
    if checked.warm_start:
        settings["warm_start"] = checked.warm_start
    if checked.node_limit:
        settings["node_limit"] = checked.node_limit
    if checked.iterations is not None:
        settings["iterations"] = int(checked.iterations)
    if (params := checked.gvnd or checked.ma) is not None:
        defaults = asdict(type(params)())
        settings |= {name: value for name, value in asdict(params).items() if value != defaults[name]}
    return Contender(method, settings, builtin=method, options=own)


def _own(name: str, method: Method, remote: bool) -> Contender:
    function = own_heuristics.find(method) if isinstance(method, str) else method
    return Contender(
        name,
        {"code": own_heuristics.code_fingerprint(function)},
        keywords=own_heuristics.keywords(function, name),
        function=own_heuristics.pack(function, name, with_modules=remote),
    )


def _program(name: str, given: object, remote: bool) -> Contender:
    command = parse_command(given, name)
    if (digest := program_hash(command)) is None and not remote:
        cause = "there is no such program"
        if os.path.isfile(path := command[0]):
            cause = f"write ./{path}" if os.access(path, os.X_OK) else "the file is not executable"
        raise InputError(printable(f"cannot run {path}: {cause}"))
    return Contender(name, {"command": shlex.join(command)}, command=command, program_hash=digest)


def labelled(given: Named) -> Iterator[tuple[str, Any]]:
    """A dict by name, or texts such as NAME=COMMAND. The default name is that of the program or folder."""
    if isinstance(given, Mapping):
        yield from ((str(name), value) for name, value in given.items())
        return
    if isinstance(given, str | os.PathLike):
        given = [str(given)]
    for text in map(str, given):
        match = re.fullmatch(r"([^\s=/]+)=(.*)", text, re.DOTALL)
        yield (match[1], match[2]) if match else (Path("".join(text.split()[:1])).absolute().stem, text)


def _named(methods: Methods) -> Iterator[tuple[str, Method]]:
    pairs: Iterable[tuple[object, object]]
    if isinstance(methods, Mapping):
        pairs = methods.items()
    elif isinstance(methods, Iterable) and not isinstance(methods, str):
        pairs = (("", method) for method in methods)
    else:
        pairs = [("", methods)]
    for name, method in pairs:
        if isinstance(method, str):
            head, dashes, switches = method.partition(" --")
            label, _, reference = head.rpartition("=")
            reference += dashes + switches
            yield str(name or label or reference), reference
        elif callable(method):
            yield str(name or own_heuristics.default_name(method)), method
        else:
            raise InputError(f"a method is a name or a function, not {type(method).__name__}")

"""The best known bounds and tours: those in the package, and a user's own. No solver sees them."""

import csv
import json
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import cars_mip.instances
from cars_mip.instances import InputError, Instance, Solution, evaluate
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line, Numbers, content_lines
from cars_mip.instances.formats.spreadsheet import BLANK, SheetRow, is_number, rows_of
from cars_mip.instances.io.files import FilePath
from cars_mip.instances.io.reading import parse_file
from cars_mip.instances.text import printable, quoted
from cars_mip.result import Cost, Known

#: True for the bundled results, False for none, or files of the user's own to add to the bundled ones.
KnownSources = bool | FilePath | Iterable[FilePath]

BUNDLED = "cars-mip's results"

_REFERENCE = Path(cars_mip.instances.__file__).parent / "reference"
#: By what a column holds: its possible titles, the preferred one first.
_TITLES = {
    "name": ("instance", "name"),
    "cost": ("best_known", "upper_bound", "cost", "best", "optimum"),
    "lower_bound": ("known_bound", "lower_bound", "bound", "optimum"),
    **{title: (title,) for title in ("fingerprint", "cities", "cars")},
}


def known(instance: Instance) -> Known | None:
    """The bundled bounds and best tour of a CaRSLib or quota instance, or ``None``.

    It is recognised by its content, which includes its contract and its quota.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {type(instance).__name__}: cars_mip.read reads a file")
    return KnownTable().of(instance)


class _KnownRow(NamedTuple):
    """A row of a user's table. Without a fingerprint it is found by its name, and its size if it has one."""

    name: str
    fingerprint: str | None
    size: tuple[Cost | None, Cost | None]
    known: Known


class KnownTable:
    """``alias`` is a further name under which a user's table may list the instance, such as its file's."""

    def __init__(self, sources: KnownSources = True, alias: str | None = None) -> None:
        self._bundled = _bundled_fingerprints() if sources is not False else {}
        self._folded = {_folded(name): name for name in self._bundled}
        self._alias = alias
        if isinstance(sources, bool):
            sources = []
        elif isinstance(sources, str | os.PathLike):
            sources = [sources]
        self._own = [entry for path in sources for entry in _read(path)]

    def of(self, instance: Instance) -> Known | None:
        """A tour that it returns has passed the evaluator."""
        names = [name for name in (instance.name, self._alias) if name]
        if any(rule.voids_known_results for rule in instance.rules):
            names = []  # The name may be that of the plain instance, so only a fingerprint counts.
        found = self.find(fingerprint(instance), names, instance.num_cities, instance.num_cars)
        if found and found.solution and evaluate(instance, found.solution).cost != found.cost:
            raise InputError(f"the bundled tour of {found.source} is damaged: install cars-mip again")
        return found

    def bundled(self, content: str) -> Known | None:
        """By an instance's fingerprint. These results are proven, whereas a user's are unchecked."""
        return next((_bundled(name) for name, digest in self._bundled.items() if digest == content), None)

    def find(self, content: str, names: Iterable[str], cities: int, cars: int) -> Known | None:
        """By an instance's fingerprint, its names and its size."""
        found, names = [self.bundled(content)], set(map(_folded, names))
        for entry in self._own:
            fits = entry.size[0] in (None, cities) and entry.size[1] in (None, cars)
            if entry.fingerprint == content or (entry.fingerprint is None and entry.name in names and fits):
                found.append(entry.known)
        return _best_of(list(filter(None, found)))

    def named(self, name: str, quota: bool = False) -> Known | None:
        """For a published table, which has only names. A quota instance may be named like a plain one."""
        name = _folded(name)
        *folders, file = name.split("/")
        quota |= "quota" in folders or file.endswith(".pcar")
        stem = file.removesuffix(".pcar")
        folder = "quota/" if quota else ""
        ours = self._folded.get(folder + stem.replace(" ", ""))
        found = [_bundled(ours)] if ours else []
        for entry in self._own:
            # Another fingerprint under the same name stands for other rules.
            if entry.name in (stem, name) and (not ours or entry.fingerprint in (None, self._bundled[ours])):
                found.append(entry.known)
        return _best_of(found)


def _folded(name: str) -> str:
    """A name as tables spell it: in any case, and with or without its file's suffix."""
    return re.sub(r"\.(car|txt|json|a?tsp)$", "", name.strip().casefold())


def _best_of(found: list[Known]) -> Known | None:
    if not found:
        return None
    best = min((it for it in found if it.cost is not None), key=lambda it: it.cost or 0, default=found[0])
    tightest = max(
        (it for it in found if it.lower_bound is not None), key=lambda it: it.lower_bound or 0, default=best
    )
    if best.cost is not None and (tightest.lower_bound or 0) > best.cost:
        bound = f"{tightest.source} has the lower bound {tightest.lower_bound}"
        raise InputError(f"the known results disagree: {bound}, but {best.source} has the cost {best.cost}")
    sources = " and ".join(dict.fromkeys((best.source, tightest.source)))
    return replace(best, lower_bound=tightest.lower_bound, source=sources)


@cache
def _bundled_fingerprints() -> dict[str, str]:
    rows = csv.DictReader((_REFERENCE / "fingerprints.csv").read_text(encoding="utf-8").splitlines())
    return {row["instance"]: row["fingerprint"] for row in rows}


@cache
def _bundled(name: str) -> Known:
    stated = json.loads((_REFERENCE / "tours" / f"{name}.json").read_text(encoding="utf-8"))
    source = f"{BUNDLED} for {name}"
    return Known(stated["lower_bound"], stated["cost"], source, Solution(stated["tour"], stated["cars"]))


def _read(path: FilePath) -> list[_KnownRow]:
    source = printable(os.fspath(path)) if isinstance(path, str | os.PathLike) else ""
    return parse_file(
        path, lambda text: list((_log if text.lstrip().startswith("{") else _table)(text, source))
    )


def _table(text: str, source: str) -> Iterator[_KnownRow]:
    if re.search(r"\bn/k\W+known\b", text):
        raise InputError("this form of a report cannot be read: give its log, or its .csv without --wide")
    header, *rows = rows_of(text) or [SheetRow(1, [])]
    titles = [title.lower().replace(" ", "_") for title in header.cells]
    columns = {
        key: next((titles.index(it) for it in choices if it in titles), None)
        for key, choices in _TITLES.items()
    }
    if columns["name"] is None or columns["cost"] is columns["lower_bound"] is None:
        raise at_line(
            header.line, "known results need a header with instance, and with cost, lower_bound or optimum"
        )
    for line, cells in rows:
        stated = {key: "".join(cells[at : at + 1]) if at is not None else "" for key, at in columns.items()}
        cost, bound, cities, cars = (
            _number(line, stated[key]) for key in ("cost", "lower_bound", "cities", "cars")
        )
        if cost is not None or bound is not None:
            yield _KnownRow(
                _folded(stated["name"].removeprefix("'")),
                stated["fingerprint"] or None,
                (cities, cars),
                Known(bound, cost, source),
            )


def _number(line: int, cell: str) -> Cost | None:
    if cell in BLANK or cell.lower() in ("n/a", "na"):
        return None
    # The semicolon shows that a comma in the cell is a decimal mark.
    value = Numbers("the table", line, [Line(line, f"{cell};0")]).values[0] if is_number(cell) else -1
    if not 0 <= value < 1e300:
        raise at_line(line, f"{quoted(cell)} must be a number of 0 or more")
    return int(value) if value == int(value) else float(value)


def _log(text: str, source: str) -> Iterator[_KnownRow]:
    """The costs and bounds in a log of ``bench``."""
    for number, line in content_lines(text):
        try:
            run: dict[str, Any] = json.loads(line)
            stated = run.get("cost", run.get("upper_bound")), run["lower_bound"]
            cost, bound = (None if it is None else _number(number, str(it)) for it in stated)
            name, content = _folded(str(run["instance"])), str(run["fingerprint"])
        except (ValueError, KeyError, AttributeError, RecursionError):
            raise at_line(number, "expected a table of known results, or a line of a bench log") from None
        if cost is not None or bound is not None:
            yield _KnownRow(name, content, (None, None), Known(bound, cost, source))

"""What a label, a key or a column's title stands for. What has no meaning here is refused, never skipped."""

import re

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line
from cars_mip.instances.text import quoted

STATUSES = ("optimal", "feasible", "infeasible", "unknown")

_LABELS = {
    **dict.fromkeys(("tour", "route", "path", "cities", "city", "nodes", "best tour"), "tour"),
    **dict.fromkeys(("cars", "car", "vehicles", "vehicle"), "cars"),
    **{label: label.replace(" ", "_") for label in ("status", "lower bound", "bonus", "numbers")},
    "objective bound": "lower_bound",
    "total": "cost",
    "optimal": "status",
}
_FILLERS = {"a", "best", "final", "found", "of", "optimal", "the", "total", "value"}
_SOLUTION = {"tour", "route", "path", "solution", "order", "sequence"}
_ARCS = {"arc", "arcs", "edge", "edges"}
_COST = {"cost", "length", "len", "distance", "objective"}
#: These are about a run, and claim nothing about its solution.
_REMARKS = {"instance", "name", "comment", "note", "method", "algorithm", "solver", "version", "date", "run"}
_REMARKS |= {"notes", "remark", "remarks", "seed", "threads", "iteration", "iterations"}
_REMARKS |= {"time", "runtime", "elapsed", "cpu", "seconds", "s", "ms"}

_FIGURE = re.compile(r"\d|\u221e|\b(?:nan|inf|infinity)\b", re.IGNORECASE)
_ONE_VALUE = re.compile(r"[\w./+-]++(?:,\d++)?(?: [^\W\d]++)?|\d{4}-\d\d-\d\d[ T][\d:.]++")
_LABEL_AND_VALUE = re.compile(r"[:=]\W*+\w")


def meaning(label: str) -> str | None:
    """One of the values of ``_LABELS``; "solution", above cities and cars; "arcs"; "remark"; or None."""
    words = re.findall(r"[^\W_]+|[%#]", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower())
    if " ".join(words) in _LABELS:
        return _LABELS[" ".join(words)]
    if not (telling := set(words) - _FILLERS):
        return None
    if telling & _ARCS and telling <= _ARCS | _SOLUTION | {"selected", "chosen", "active", "used"}:
        return "arcs"
    if telling <= _SOLUTION:
        return "solution"
    if telling <= _SOLUTION | _COST:
        return "cost"
    return "remark" if telling <= _REMARKS else None


def has_figure(text: str) -> bool:
    return bool(_FIGURE.search(text))


def is_title(text: str) -> bool:
    """Whether these are mere words, with no number and no ``label: value``."""
    return not has_figure(text) and not _LABEL_AND_VALUE.search(text)


def check_remark(line: Line, value: str) -> None:
    """A remark holds words, or one value with its unit. Anything more could be a claim."""
    if has_figure(value) and not _ONE_VALUE.fullmatch(value):
        raise not_understood(line)


def not_understood(line: Line) -> InputError:
    advice = (
        "If it is the tour or its cost, start the line with 'tour:' or 'cost:'; otherwise put # before it"
    )
    return at_line(line.number, f"{quoted(line.text)} is not understood, so it cannot be checked. {advice}")

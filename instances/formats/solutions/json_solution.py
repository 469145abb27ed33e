"""Find the JSON solution in a file: alone, under other text, in a list, or in a ``bench`` log."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from cars_mip.instances.errors import InputError
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.json_text import check_format, fields, interpret, problem_at, shown
from cars_mip.instances.formats.solutions.comments import without_comments
from cars_mip.instances.instance import Instance
from cars_mip.instances.text import quoted
from cars_mip.instances.validation.labels import is_number

FORMAT = "cars-solution/1"
LOG_FORMAT = "cars-bench/1"

_T = TypeVar("_T")
# A brace alone does not make JSON: a key in double quotes does, even if the file ends inside it.
_OPENING = re.compile(r'\s*+(?:\[\s*+)?\{\s*+(?:"[^"]*+(?:"\s*+(?::|\Z)|\Z)|\}?\s*+\Z)')
_TITLES = re.compile(r"\A(?:\s*+[^\W\d][^\n\d]*+\n)++")
_BETWEEN = re.compile(r"[\s,\[\]]*+")


class _Found(NamedTuple):
    line: int
    text: str
    content: dict[str, Any]


def interpret_solution(
    text: str, instance: Instance, build: Callable[[dict[str, Any], tuple[str, ...]], _T]
) -> _T | None:
    """``build(keys, notes)`` for the file's one solution; None if the file is not JSON."""
    bare = text if _OPENING.match(text) else without_comments(text)
    bare = _TITLES.sub(lambda titles: "\n" * titles[0].count("\n"), bare)
    if not _OPENING.match(bare):
        return None
    skipped = bare.count("\n", 0, len(bare) - len(bare.lstrip()))
    text = "\n" * skipped + text.split("\n", skipped)[-1]
    objects, rest = _objects(text)
    notes: tuple[str, ...] = ()
    if objects:
        if rest and not any({"tour", "format"} & found.content.keys() for found in objects):
            return None  # A program's log, with the solution in plain text below it.
        chosen = _choose(objects, instance)
        if rest and not _is_run(chosen.content):  # A kill may cut a log's last line short.
            raise at_line(rest, "the file goes on after the solution's closing brace")
        text = "\n" * (chosen.line - 1) + chosen.text
        notes = (f"the solution is the one on line {chosen.line}",) if len(objects) > 1 else ()

    def checked(document: Any) -> _T:
        keys, more = _solution_keys(fields(document, (), None), instance)
        return build(keys, notes + more)

    return interpret(text, checked)


def _objects(text: str) -> tuple[list[_Found], int | None]:
    """The whole objects at the start of the text, and the line of whatever else follows them."""
    objects: list[_Found] = []
    line, start, end = 1, 0, 0
    with suppress(ValueError, RecursionError):
        while (gap := _BETWEEN.match(text, end)) and gap.end() < len(text):
            line, start = line + text.count("\n", start, gap.end()), gap.end()
            content, end = json.JSONDecoder().raw_decode(text, start)
            if not isinstance(content, dict):
                return objects, line
            objects.append(_Found(line, text[start:end], content))
        return objects, None
    return objects, line if without_comments(text[start:]).strip() else None


def _choose(objects: list[_Found], instance: Instance) -> _Found:
    if len(objects) == 1:
        return objects[0]
    is_log = all(_is_run(found.content) for found in objects)
    if is_log:
        ours = fingerprint(instance)
        objects = [found for found in objects if found.content.get("fingerprint") == ours]
        if not objects:
            rules = " and its contract" if instance.quota is None else ", its contract and its quota"
            raise InputError(f"this bench log has no run on this instance with its costs{rules}")
    with_tour = [found for found in objects if found.content.get("tour") is not None]
    if not with_tour:
        raise InputError(f"no {'run on this instance' if is_log else 'object in the file'} has a tour")
    if len(with_tour) > 1:
        priced = [(cost, found.line) for found in with_tour if is_number(cost := _cost(found.content))]
        hint = f". The cheapest is on line {min(priced)[1]}" if priced else ""
        whole = "this bench log" if is_log else "the file"
        raise InputError(f"{whole} holds {len(with_tour)} solutions; save one in a file of its own{hint}")
    return with_tour[0]


def _solution_keys(document: dict[str, Any], instance: Instance) -> tuple[dict[str, Any], tuple[str, ...]]:
    check_format(document, LOG_FORMAT if _is_run(document) else FORMAT)
    notes: tuple[str, ...] = ()
    if _is_run(document):
        if document.get("tour") is None:
            raise problem_at((), f"is a run without a tour: its status is {shown(document.get('status'))}")
        document = document | {"cost": _cost(document)}
        if document.get("fingerprint") != fingerprint(instance):
            # What it proved is about another problem.
            document |= {"status": None, "lower_bound": None}
            notes = (f"this run was on {quoted(document.get('instance'))}, which has other costs or rules",)
    if document.get("cost") is not None and not is_number(document["cost"]):
        raise problem_at(("cost",), f"must be a number, not {shown(document['cost'])}")
    return document, notes


def _is_run(content: dict[str, Any]) -> bool:
    return str(content.get("format")).startswith("cars-bench/")


def _cost(content: dict[str, Any]) -> Any:
    return content.get("cost", content.get("upper_bound"))

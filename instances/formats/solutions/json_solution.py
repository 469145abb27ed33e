"""Find the JSON solution in a file: alone, under other text, in a list, or in a ``bench`` log."""

import json
import re
from contextlib import suppress
from typing import Any, NamedTuple

from cars_mip.instances.errors import InputError, PlacedError
from cars_mip.instances.fingerprint import fingerprint
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.json_text import (
    Directory,
    check_format,
    fields,
    interpret,
    items,
    problem_at,
    shown,
)
from cars_mip.instances.formats.solutions import arcs, leg_table
from cars_mip.instances.formats.solutions.comments import without_comments
from cars_mip.instances.formats.solutions.meanings import STATUSES, is_title, meaning
from cars_mip.instances.formats.solutions.words import Item, Listing, Vocabulary
from cars_mip.instances.instance import Instance
from cars_mip.instances.text import quoted, suggestion
from cars_mip.instances.validation.labels import is_number, name_key

FORMAT = "cars-solution/1"
LOG_FORMAT = "cars-bench/1"

#: What ``verify`` checks besides the lists and the cost.
_DETAILS = ("lower_bound", "upper_bound", "gap", "rentals", "bonus", "left_out", "quota")
#: Words on what was proven, and under which rules.
_WORDS = ("status", "format", "version", "method", "contract", "numbers", "objective")
#: Those of the trip that was solved. A start is matched to a changed trip by them.
_NAMES = ("city_names", "car_names")
#: How a Pyomo model was solved.
_ROUTES = (("route", "fast"), ("route", "general"))
#: What a file in our own format says about its run.
_RUN = (
    *("sense", "route_reason", "reason", "heuristics", "warm_start", "statistics", "interrupted"),
    *("start_note", "alternatives", "alternatives_proven", "alternatives_are_all"),
)

# A brace alone does not make JSON: a key in double quotes does, even if the file ends inside it.
_OPENING = re.compile(r'\s*+(?:\[\s*+)?\{\s*+(?:"[^"]*+(?:"\s*+(?::|\Z)|\Z)|\}?\s*+\Z)')
_BETWEEN = re.compile(r"[\s,\[\]]*+")


class _Found(NamedTuple):
    line: int
    text: str
    content: dict[str, Any]


def parse(text: str, instance: Instance, cities: Vocabulary, cars: Vocabulary) -> Listing | None:
    """The file's one solution, or None if the file is not JSON. A null tour stays among the details."""
    lines = (text if _OPENING.match(text) else without_comments(text)).split("\n")
    start = next((at for at, line in enumerate(lines) if "{" in line or "[" in line or not is_title(line)), 0)
    if not _OPENING.match("\n".join(lines[start:])):
        return None
    text = "\n" * start + text.split("\n", start)[-1]
    objects, rest = _objects(text)
    notes: tuple[str, ...] = ()
    if objects:
        chosen = _choose(objects, instance)
        if rest and not _is_run(chosen.content):  # A kill may cut a log's last line short.
            raise at_line(rest, "the file goes on after the solution's closing brace")
        text = "\n" * (chosen.line - 1) + chosen.text
        notes = (f"the solution is the one on line {chosen.line}",) if len(objects) > 1 else ()

    def build(content: Any) -> Listing:
        document = fields(content, (), None)
        if document.get("type") == "FeatureCollection":
            return leg_table.from_map(document, cities, cars)
        if _is_run(document):
            listing = _from_run(document, instance)
        elif key := _key_of_arcs(document):
            listing = _from_arcs(document, key, instance, cities, cars)
        else:
            listing = _from_keys(document, instance)
        return listing._replace(notes=notes + listing.notes)

    return interpret(text, build)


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
    if not all(_is_run(found.content) for found in objects):
        cure = "save one solution in a file of its own, or if these are its legs, as CSV with from,to,car"
        raise InputError(f"the file holds {len(objects)} objects; {cure}")
    ours = fingerprint(instance)
    if not (runs := [found for found in objects if found.content.get("fingerprint") == ours]):
        rules = " and its contract" if instance.quota is None else ", its contract and its quota"
        raise InputError(f"this bench log has no run on this instance with its costs{rules}")
    if not (runs := [found for found in runs if found.content.get("tour") is not None]):
        raise InputError("no run on this instance has a tour")
    if len(runs) > 1:
        priced = [(cost, found.line) for found in runs if is_number(cost := _cost(found.content))]
        hint = f". The cheapest is on line {min(priced)[1]}" if priced else ""
        raise InputError(f"this bench log holds {len(runs)} solutions; save one in a file of its own{hint}")
    return runs[0]


def _from_run(run: dict[str, Any], instance: Instance) -> Listing:
    """A line of a bench log. Its other keys are the record of the run."""
    check_format(run, LOG_FORMAT)
    if run.get("tour") is None:
        raise problem_at((), f"is a run without a tour: its status is {shown(run.get('status'))}")
    keys = {key: value for key, value in run.items() if meaning(key) in ("cost", "cars") or key == "tour"}
    keys |= {"cost": _cost(run), "numbers": "positions"}
    if run.get("fingerprint") == fingerprint(instance):
        status = run.get("status") if run.get("status") in STATUSES else None  # A run may also have failed.
        return _from_keys(keys | {"status": status, "lower_bound": run.get("lower_bound")}, instance)
    # What it proved is about another problem.
    note = f"this run was on {quoted(run.get('instance'))}, which has other costs or rules"
    return _from_keys(keys, instance)._replace(notes=(note,))


def _from_keys(document: dict[str, Any], instance: Instance) -> Listing:
    check_format(document, FORMAT)
    if "tour" not in document:
        example = '{"tour": [0, 2, 1], "cost": 412}'
        if {"routes", "unassigned"} <= document.keys():
            cure = f"write the location_index of each step of the route, as in {example}"
            raise problem_at((), f"is in VROOM's layout, which is not read: {cure}")
        problem = "lacks the key 'tour', and a routing solver's own layout is not read"
        raise problem_at((), f"{problem}: list the cities in order, base first, as in {example}")
    details: dict[str, Any] = {"numbers": "positions"} if "format" in document else {}
    costs = {}
    for key, value in document.items():
        if key in ("tour", "cars") or value is None:
            continue
        # In our own format, "objective" is the name of a Pyomo model's.
        is_name = key == "objective" and isinstance(value, str) and "format" in document
        is_cost = meaning(key) == "cost" and not is_name
        if (is_cost or key in ("lower_bound", "upper_bound", "gap")) and not is_number(value):
            raise problem_at((key,), f"must be a number, not {shown(value)}")
        is_detail = key in _DETAILS or (key == "legs" and isinstance(value, list))
        is_names = key in _NAMES and isinstance(value, list) and all(isinstance(it, str) for it in value)
        is_detail |= is_names and "format" in document
        if is_cost:
            costs[key] = value
        elif is_detail or (key in _WORDS and isinstance(value, str)) or (key, value) in _ROUTES:
            details[key] = value
        elif key not in _RUN or "format" not in document:
            _refuse_claim(key, value)
    if len(set(costs.values())) > 1:
        stated = " and ".join(f"{key} {cost}" for key, cost in costs.items())
        raise problem_at((), f"claims different costs, {stated}; keep one")
    cost = next(iter(costs.values()), None)
    if document["tour"] is None:
        return Listing((), cost=cost, details=details | {"tour": None}, first=0)
    tour = _items(document, "tour", Directory("city", instance.city_names))
    cars = (
        None
        if document.get("cars") is None
        else _items(document, "cars", Directory("car", instance.car_names))
    )
    notes = ("only the best tour is checked, and not its alternatives",) if "alternatives" in document else ()
    return Listing(tour, cars, cost, notes=notes, details=details, first=0)


def _key_of_arcs(document: dict[str, Any]) -> str | None:
    """The key with a list of lists, if the tour is given in no other way."""
    keys = ["tour"] if "tour" in document else [key for key in document if meaning(key) == "arcs"]
    listed = document[keys[0]] if keys else None
    return keys[0] if isinstance(listed, list) and len(listed) > 1 and isinstance(listed[0], list) else None


def _from_arcs(
    document: dict[str, Any], key: str, instance: Instance, cities: Vocabulary, cars: Vocabulary
) -> Listing:
    if "cars" in document:
        raise problem_at(("cars",), "cannot go with arcs: give each its own car, as in [from, to, car]")
    others = {name: value for name, value in document.items() if name != key}
    claims = _from_keys(others | {"tour": []}, instance)
    rows = [items(row, (key, at)) for at, row in enumerate(document[key])]
    are_names = all(isinstance(city, str) for row in rows for city in row)
    listing = arcs.from_rows([(1, [*map(str, row)]) for row in rows], cities, cars)
    details = {**claims.details, "numbers": "names"} if are_names else claims.details
    return listing._replace(cost=claims.cost, details=details, first=0)


def _items(document: dict[str, Any], key: str, directory: Directory) -> list[Item]:
    listed: list[Item] = []
    for position, value in enumerate(items(document[key], (key,))):
        index = directory.index(value, (key, position), must_exist=False)
        listed.append(name_key(value) if isinstance(value, str) else index)
    return listed


def _refuse_claim(key: str, value: Any) -> None:
    """An unknown key may hold words, and a remark such as "seed" one value. "comment" may hold anything."""
    is_remark = meaning(key) == "remark" and not isinstance(value, dict | list)
    is_mistyped = len(key) <= len("cars") + 1 and suggestion(key, ["cars"])
    is_words = meaning(key) is None and isinstance(value, str) and is_title(value)
    if key == "comment" or is_remark or (is_words and not is_mistyped):
        return
    problem = f"the key {quoted(key)} is not understood{is_mistyped or ''}, so it cannot be checked"
    advice = """If it is the tour's cost, rename it "cost"; otherwise move it into a "comment" object"""
    raise PlacedError(f"{problem}. {advice}", (key,))


def _is_run(content: dict[str, Any]) -> bool:
    return str(content.get("format")).startswith("cars-bench/")


def _cost(content: dict[str, Any]) -> Any:
    return content.get("cost", content.get("upper_bound"))

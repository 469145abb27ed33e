"""JSON with a limit on nesting, and errors that name the line and the path of a value."""

import json
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, TypeVar

from cars_mip.instances.errors import PlacedError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.text import printable, quoted, suggestion
from cars_mip.instances.validation.arrays import Place
from cars_mip.instances.validation.labels import name_key

MAX_NESTING = 32

_T = TypeVar("_T")
_STRING_OR_BRACKET = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?|[\[\]{}]', re.DOTALL)
_DEPTH_CHANGE = {"[": 1, "{": 1, "]": -1, "}": -1}
_BY_TIME = re.compile(r"(?i)minute|hour|day|daily|diem|night|week|month")
_QUOTED_NUMBER = re.compile(r'"\s*+-?[\d.,]++\s*+"')
_BETWEEN_VALUES = re.compile(r"[\s,:]*")


class JsonObject(dict[str, Any]):
    """A JSON object that remembers the keys that it was given twice."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.repeated = {key for key, count in Counter(key for key, _ in pairs).items() if count > 1}


def interpret(text: str, build: Callable[[Any], _T]) -> _T:
    """Parse the text and build something from it. A ``PlacedError`` on the way gets its line."""
    document = _load(text)
    try:
        return build(document)
    except PlacedError as error:
        position = _position_of(text, error.place)
        is_quoted = re.search("must be .*number", str(error)) and _QUOTED_NUMBER.match(text, position)
        cure = "; write the number without quotes" if is_quoted else ""
        raise at_line(_line_at(text, position), f"{error}{cure}") from None


def problem_at(place: Place, problem: object) -> PlacedError:
    """An error that starts like ``cars[1].fee``."""
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in place)
    return PlacedError(f"{path.lstrip('.') or 'the file'} {problem}", place)


def shown(value: Any) -> str:
    """A value as the file spells it."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return json.dumps(value) if value is None or isinstance(value, bool) else quoted(value)


def fields(
    value: Any, place: Place, known: Collection[str] | None, required: Collection[str] = ()
) -> dict[str, Any]:
    """An object with the required keys, each key once, and only known keys unless ``known`` is None."""
    if not isinstance(value, JsonObject):
        raise problem_at(place, f"must be an object, not {shown(value)}")
    for key in value:
        if key in value.repeated:
            problem = f"has the key {quoted(key)} twice"
        elif known is None or key in known:
            continue
        elif _BY_TIME.search(key) and not _BY_TIME.search(suggestion(key, known)):
            advice = "a car's price for a day or an hour is its per_day; see docs/calendar.md"
            problem = f"has an unknown key {quoted(key)}; {advice}"
        else:
            hint = suggestion(key, known) or f"; the keys are {', '.join(known)}"
            problem = f"has an unknown key {quoted(key)}{hint}"
        raise PlacedError(str(problem_at(place, problem)), (*place, key))
    for key in required:
        if key not in value:
            raise problem_at(place, f"lacks the key {quoted(key)}")
    return value


def items(value: Any, place: Place) -> list[Any]:
    if not isinstance(value, list):
        raise problem_at(place, f"must be a list, not {shown(value)}")
    return value


def check_format(document: dict[str, Any], expected: str) -> None:
    """A file without a ``format`` is taken to be in the first version."""
    found = document.get("format", expected)
    if found != expected:
        newer = isinstance(found, str) and found.startswith(expected.partition("/")[0] + "/")
        advice = "; a newer cars-mip may read it" if newer else ""
        raise problem_at(("format",), f"is {shown(found)}, but {quoted(expected)} is needed here{advice}")


class Directory:
    """Finds the cities or the cars that a file refers to by name or by index."""

    def __init__(self, kind: str, names: Sequence[str]) -> None:
        self._kind = kind
        self._indices = {name_key(name): index for index, name in enumerate(names)}
        self._numbered = {int(it): at for it, at in self._indices.items() if it.isdecimal() and len(it) < 99}

    def index(self, value: Any, place: Place, *, must_exist: bool = True) -> int:
        if isinstance(value, str):
            if name_key(value) not in self._indices:
                hint = suggestion(value, self._indices)
                raise problem_at(place, f"names an unknown {self._kind}, {quoted(value)}{hint}")
            return self._indices[name_key(value)]
        if not (type(value) is int or (type(value) is float and value.is_integer())):
            raise problem_at(place, f"must be a {self._kind}'s name or index, not {shown(value)}")
        if must_exist and not 0 <= value < len(self._indices):
            raise problem_at(place, f"is {shown(value)}, but indices run from 0 to {len(self._indices) - 1}")
        return int(value)

    def index_or_name(self, value: Any, place: Place) -> int:
        """As ``index``, but a number may also be a name. One that could mean two things is refused."""
        named = self._numbered.get(value) if type(value) in (int, float) else None
        if named is None or named == value:
            return self.index(value, place)
        if value < len(names := list(self._indices)):
            by_name, by_index = json.dumps(names[named]), json.dumps(names[int(value)], ensure_ascii=False)
            cure = (
                f"write {by_name} for the {self._kind} of that name, or {printable(by_index)} for that index"
            )
            raise problem_at(place, f"is {shown(value)}, which is both a name and an index: {cure}")
        return named


def _load(text: str) -> Any:
    depth = 0
    for match in _STRING_OR_BRACKET.finditer(text):
        depth += _DEPTH_CHANGE.get(match[0], 0)
        if depth > MAX_NESTING:
            raise at_line(_line_at(text, match.start()), f"the JSON is nested more than {MAX_NESTING} deep")
    try:
        return json.loads(text, object_pairs_hook=JsonObject)
    except json.JSONDecodeError as error:
        raise at_line(error.lineno, f"invalid JSON at column {error.colno}: {_cause(text, error)}") from None
    except ValueError:
        long_number = re.search(r"\d{600}", text)
        line = _line_at(text, long_number.start() if long_number else 0)
        raise at_line(line, "a number is too large to read") from None


def _cause(text: str, error: json.JSONDecodeError) -> str:
    rest = text[error.pos : error.pos + 2]
    if not rest:
        return "the file ends too early; is it truncated?"
    if rest[0] in "]}" and text[: error.pos].rstrip().endswith(","):
        return "remove the comma before the closing bracket"
    if error.msg == "Extra data" and rest[0] in "{[":
        return "a second JSON value starts here, but a file holds one; join them in one list or object"
    if rest in ("//", "/*") or rest[0] == "#":
        return 'JSON has no comments; use a "comment" key'
    if rest[0] in "'\u2018\u201c\u201d":
        return 'strings need straight double quotes (")'
    return f"{error.msg.removesuffix(' at').lower()}, at {quoted(text[error.pos : error.pos + 12])}"


def _position_of(text: str, place: Place) -> int:
    """The start of the value at this path, or of the last value on the way to it."""
    position = _skip(text, 0)
    for step in place:
        starts = [start for key, start in _children(text, position) if key == step]
        if not starts:
            break
        position = starts[-1]
    return position


def _children(text: str, position: int) -> Iterator[tuple[str | int, int]]:
    """The key or index, and the start, of each value in the object or list that starts here."""
    opening, decoder, count = text[position], json.JSONDecoder(), 0
    if opening not in "[{":
        return
    position += 1
    while text[position := _skip(text, position)] not in "]}":
        key = count
        if opening == "{":
            key, end = decoder.raw_decode(text, position)
            position = _skip(text, end)
        yield key, position
        position, count = decoder.raw_decode(text, position)[1], count + 1


def _skip(text: str, position: int) -> int:
    match = _BETWEEN_VALUES.match(text, position)
    return match.end() if match else position


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1

"""The cities, cars and costs on a line of a solution."""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from types import MappingProxyType
from typing import Any, NamedTuple

from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import Line, cells, is_numeral
from cars_mip.instances.text import printable, quoted, suggestion
from cars_mip.instances.validation.labels import name_key

#: A number as the file has it, before its numbering is known; or a name that the instance has.
Item = int | str

SHAFT = r"[-=~\u2013\u2014\u2500\u2501\u2550]"
HEAD = r"[>\u00bb\u2192\u21a6\u21d2\u21e8\u25b6\u25ba\u2794\u279c-\u279e\u27a1\u27f6\u27f9]"
ARROW = re.compile(rf"(?<!{SHAFT})<?{SHAFT}*+{HEAD}++\ufe0f?")
#: What may stand around a number or a name.
WRAPPING = " \t\xa0[](){}|,;'\"\u2018\u2019\u201c\u201d"

_LINKS = re.compile(rf"{ARROW.pattern}|[\[\](){{}}|']|(?<=\d){SHAFT}++(?=\d)|(?<=\s){SHAFT}++(?=\s)")
_BETWEEN_NAMES = re.compile(rf"{ARROW.pattern}|[,;|\t]|\s{SHAFT}++\s")
_UNIT = re.compile(r"R?\$|[\u20ac\u00a3]|(?<![^\W\d])(?:km|m|mi|miles|BRL|EUR|USD)\b")
#: With a decimal mark after it, the other mark can only separate thousands.
_THOUSANDS = re.compile(r"(?<=\d)(?:,(?=\d{3}(?:,\d{3}){0,9}\.\d)|\.(?=\d{3}(?:\.\d{3}){0,9},\d))")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")


class WrittenCost(float):
    """It keeps the digits that the file has: 19.20 claims more than 19.2, and 1.2e6 less than 1200000."""

    digits: Decimal


class Listing(NamedTuple):
    tour: Sequence[Item]
    cars: Sequence[Item] | None = None
    cost: int | float | None = None
    notes: tuple[str, ...] = ()
    #: Whether the format lets a tour start anywhere.
    is_cycle: bool = False
    #: Whatever else the file states, under the keys that JSON has for it.
    details: Mapping[str, Any] = MappingProxyType({})
    #: The number of the first city and the first car, if the format fixes it.
    first: int | None = None
    #: Whether the file has edges, which leave the tour's direction open.
    is_undirected: bool = False
    #: Why the file's arcs form no tour.
    fault: str | None = None


class Vocabulary:
    """The cities or the cars of an instance, which a file gives by number or by name."""

    def __init__(
        self,
        kind: str,
        names: Sequence[str],
        *,
        optional: bool = False,
        base: int = 0,
        is_open: bool = False,
        has_times: bool = False,
        has_dates: bool = False,
        may_be_outdated: bool = False,
    ) -> None:
        self.kind = kind
        #: Whether a tour ends in another city than the base, whether it has a schedule, and one of dates.
        self.is_open, self.has_times, self.has_dates = is_open, has_times, has_dates
        #: Whether a quota lets a tour leave cities out, so that their number says nothing about its length.
        self.optional = optional
        self.base = base
        #: Whether the file may be of an earlier trip, and the names in it that this trip lacks.
        self.may_be_outdated = may_be_outdated
        self.removed: list[str] = []
        self.count = len(names)
        #: Every name, also as it is shown if it has control characters.
        self.names = {name_key(it): at for at, name in enumerate(names) for it in (name, printable(name))}
        #: The names that cannot be taken for a position.
        self.indices = {name: at for name, at in self.names.items() if not _WHOLE.fullmatch(name)}
        #: The names that are whole numbers, by their value. A spreadsheet turns 007 into 7.
        self.numbered = {
            int(name): at for name, at in self.indices.items() if re.fullmatch("0[0-9]{1,14}", name)
        }
        self.numbered |= {int(name): at for name, at in self.names.items() if name not in self.indices}
        self._prefixed = re.compile(rf"(?:{kind}|vehicle|node|[ckv])?[\s_:=#]*+(\d{{1,9}})", re.IGNORECASE)

    def find(self, text: str) -> Item | None:
        word = text.strip(WRAPPING)
        # An apostrophe keeps a spreadsheet from running a name as a formula.
        for name in map(name_key, (text, text.removeprefix("'"), word, word.removeprefix(self.kind))):
            if name in self.indices:
                return name
        # NumPy saves whole numbers as 1.0e+01 by default.
        if is_numeral(word):
            return int(float(word)) if float(word).is_integer() and abs(float(word)) <= 1e15 else None
        return int(match[1]) if (match := self._prefixed.fullmatch(word)) else None

    def item(self, text: str, line: int) -> Item:
        if (found := self.find(text)) is None:
            word = text.strip(WRAPPING)
            if self.may_be_outdated and self.indices and word[:1].isalpha():
                return self.add_removed(word)
            what = f"the number{' or the name' if self.indices else ''} of a {self.kind}"
            raise at_line(line, f"{quoted(word)} is not {what}{suggestion(word, self.indices)}")
        return found

    def add_removed(self, name: str) -> str:
        """Give it an index after those of the trip."""
        if (key := name_key(name)) not in self.names:
            self.names[key] = self.count + len(self.removed)
            self.removed.append(name)
        return key

    def items(self, line: Line) -> list[Item]:
        return [self.item(word, line.number) for word in self.split(line.text)]

    def on(self, lines: Sequence[Line]) -> list[Item]:
        return [item for line in lines for item in self.items(line)]

    def may_be(self, number: float) -> bool:
        """Whether this number can be a position, from 0 or from 1, or a name."""
        return (number % 1 == 0 and number <= self.count) or number in self.numbered

    def has(self, text: str) -> bool:
        found = self.find(text)
        return isinstance(found, str) or (found is not None and found >= 0 and self.may_be(found))

    def is_named_on(self, text: str) -> bool:
        """Whether this is a list of names, perhaps with a mistyped one, rather than a title."""
        found = [self.find(word) for word in self.split(text)] if self.indices else []
        if not any(isinstance(item, str) for item in found):
            return False
        named = sum(item in self.indices or item in self.numbered for item in found)
        return 2 * named > len(found) and (len(found) > 1 or ":" not in text)

    def split(self, text: str) -> list[str]:
        """Names may hold spaces, where something else separates them."""
        parts = [part for part in _BETWEEN_NAMES.split(text) if part.strip(WRAPPING)]
        if not any(isinstance(self.find(part), str) for part in parts):
            return words(text)
        return parts


def words(text: str) -> list[str]:
    return cells(_LINKS.sub(" ", text))


def one_cost(lines: Sequence[Line]) -> int | float | None:
    """The cost on these lines. A program may print it more than once."""
    costs = [(line.number, cost) for line in lines for cost in _costs(line)]
    for number, cost in costs:
        if cost != costs[0][1]:
            raise at_line(number, f"the file claims two costs, {costs[0][1]} and {cost}; keep one")
    return costs[0][1] if costs else None


def _costs(line: Line) -> list[int | float]:
    text = _THOUSANDS.sub("", _UNIT.sub(" ", line.text))
    numerals = [word for part in re.split(r"[\s;|/]", text) if (word := part.strip(WRAPPING))]
    # That comma could mark thousands, and so could that space.
    unclear = re.search(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?!\d)", text) or (
        len(set(numerals)) > 1 and re.match(r"\s*+[1-9]\d{0,2}[^\S\t]\d{3}(?!\d)", text)
    )
    numerals = [numeral.replace(",", ".") for numeral in numerals]
    if unclear or not numerals or not all(is_numeral(it) and math.isfinite(float(it)) for it in numerals):
        raise at_line(line.number, f"the cost must be a plain number, not {quoted(line.text)}")
    return list(map(_as_written, numerals))


def _as_written(numeral: str) -> int | float:
    if numeral.lstrip("+-").isdecimal():
        return int(float(numeral))
    cost = WrittenCost(numeral)
    cost.digits = Decimal(numeral if cost else 0)  # No Decimal holds the exponent of 1e-99999999999999999999.
    return cost

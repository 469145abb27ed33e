"""The layout that TSPLIB and CaRSLib share: ``KEY : value`` headers, and sections of numbers."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.formats.number_runs import PADDING, Line, Numbers, cells, content_lines
from cars_mip.instances.text import quoted, suggestion
from cars_mip.instances.validation.limits import MAX_COORDINATE, check_size

_KEYWORD = re.compile(r'([A-Za-z]\w*+)[\s",;]*+([:=]?)(.*)', re.DOTALL)
_ONE_WORD_KEYS = ("NAME", "TYPE", "COMMENT", "DIMENSION")
_HEADERS = {
    "DIMENSION": "DIMENSION : n (the number of cities)",
    "EDGE_WEIGHT_TYPE": "EDGE_WEIGHT_TYPE : EUC_2D (or GEO, EXPLICIT or another rule for the distances)",
}


@dataclass
class Entry:
    """A header with its value, or a section with its lines."""

    line: int
    value: str
    lines: list[Line] = field(default_factory=list)


class KeywordFile:
    """The entries of a file by their upper-case keywords, in any order."""

    def __init__(self, text: str) -> None:
        self.entries: dict[str, Entry] = {}
        self._last_line = 1
        section: Entry | None = None
        ended = False
        for line in content_lines(text):
            if ended:
                raise at_line(line.number, f"the file goes on after EOF, with {quoted(line.text)}")
            self._last_line = line.number
            if line.text[-3:].upper() == "EOF" and (len(line.text) == 3 or not line.text[0].isalpha()):
                ended, line = True, Line(line.number, line.text[:-3])
            match = _KEYWORD.match(line.text)
            if match and (match[2] or "_" in match[1] or match[1].upper() in _ONE_WORD_KEYS):
                section = self._add(match[1].upper(), line.number, match[3].strip().strip(PADDING))
            elif line.text and section is None:
                raise at_line(line.number, f"expected a keyword such as DIMENSION, not {quoted(line.text)}")
            elif line.text and section is not None:
                section.lines.append(line)

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def error(self, key: str, problem: object) -> InputError:
        return at_line(self._entry(key).line, problem)

    def text(self, key: str) -> str:
        return self.entries[key].value if key in self else ""

    def word(self, key: str) -> str:
        """The first word of a header, in upper case; empty if there is none."""
        return "".join(cells(self.text(key))[:1]).upper()

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        if default is not None and key not in self:
            return default
        if (word := self.word(key)) not in choices:
            # A word that is merely close, as CEIL_3D is to CEIL_2D, may name another rule.
            misspelt = [choice for choice in choices if _letters(choice) == _letters(word)]
            hint = suggestion(word, misspelt) or f"; expected one of {', '.join(choices)}"
            raise self.error(key, f"{key} cannot be {quoted(word)}{hint}")
        return word

    def count(self, key: str) -> int:
        value = self._entry(key).value
        if not (match := re.fullmatch(r"\+?([0-9]{1,30})(\.0*)?", value)):
            raise self.error(key, f"{key} must be a positive whole number, not {quoted(value)}")
        return int(match[1])

    def size(self, cars_key: str | None = None) -> tuple[int, int]:
        """The numbers of cities and cars, within the limits."""
        cities, cars = self.count("DIMENSION"), self.count(cars_key) if cars_key else 1
        for key, fleet in (("DIMENSION", 1), (cars_key or "DIMENSION", cars)):
            try:
                check_size(cities, fleet)
            except InputError as error:
                raise self.error(key, error) from None
        return cities, cars

    def numbers(self, key: str) -> Numbers:
        entry = self._entry(key)
        return Numbers(key, entry.line, entry.lines)

    def points(self, key: str, cities: int, columns: int = 2) -> NDArray[np.float64]:
        """A section with a row for each city: its number, counted from 0 or 1, and then its values."""
        numbers = self.numbers(key)
        numbers.expect([1 + columns] * cities, f"{cities} cities")
        numbers.require(np.abs(numbers.values) <= MAX_COORDINATE, "{} is not a usable coordinate")
        return numbers.numbered_blocks(cities, "city")

    def drawing_points(self, cities: int) -> NDArray[np.float64] | None:
        """The coordinates that a file with explicit costs may give for plots."""
        for key in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"):
            if key in self and self.entries[key].lines and self.word("NODE_COORD_TYPE") != "THREED_COORDS":
                return self.points(key, cities)
        return None

    def refuse_unknown(self, known: Collection[str]) -> None:
        """An unknown keyword may change the problem, so it is not skipped in silence."""
        for key in self.entries:
            if key not in known:
                hint = suggestion(key, known) or "; --plain (plain=True in Python) ignores it"
                raise self.error(key, f"unknown keyword {quoted(key)}{hint}")

    def _entry(self, key: str) -> Entry:
        if key not in self:
            sections = [entry.line for name, entry in self.entries.items() if name.endswith("_SECTION")]
            if sections and not key.endswith("_SECTION"):
                lacking = " and ".join(_HEADERS.get(it, it) for it in self._lacking(key))
                raise at_line(sections[0], f"the header lacks {lacking}: add that above this line")
            raise at_line(self._last_line, f"the file ends without {key}; is it truncated?")
        return self.entries[key]

    def _lacking(self, key: str) -> list[str]:
        """Coordinates alone lack more than their count."""
        has_only_points = "NODE_COORD_SECTION" in self and "EDGE_WEIGHT_TYPE" not in self
        return [key, "EDGE_WEIGHT_TYPE"] if key == "DIMENSION" and has_only_points else [key]

    def _add(self, key: str, line: int, value: str) -> Entry | None:
        """Record a keyword, and return its entry if numbers may follow."""
        is_section = key.endswith("_SECTION") or (not value and key not in _ONE_WORD_KEYS)
        if key in self and key != "COMMENT" and (is_section or value != self.text(key)):
            raise at_line(line, f"{quoted(key)} was already given on line {self.entries[key].line}")
        entry = self.entries.setdefault(key, Entry(line, value))
        if is_section and value:
            entry.lines.append(Line(line, value))
        return entry if is_section else None


def _letters(word: str) -> list[str]:
    return sorted(filter(str.isalnum, word))

"""Runs of numbers in text, wrapped in any way, which remember the line that each came from."""

import re
from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import InputError
from cars_mip.instances.formats.decoding import at_line
from cars_mip.instances.text import quoted

#: What a spreadsheet puts around and between cells.
PADDING = ' \t\xa0\u200b",;'

_SEPARATORS = str.maketrans(dict.fromkeys(PADDING, " ") | {"\u2212": "-"})
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)")  # #DIV/0! and its like are a spreadsheet's failed cells.
_INNER_COMMA = re.compile(r"\d,\d")
_OTHER_SEPARATOR = re.compile(r'\d"?[\s;]++"?[-+]?\d|(?<![^,])"-?\d+,\d+"?,|,"-?\d+,\d+')
_MAYBE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")


class Line(NamedTuple):
    number: int
    text: str


def content_lines(text: str) -> Iterator[Line]:
    """The lines that hold something but a ``#`` comment, without a spreadsheet's padding."""
    for number, raw in enumerate(text.split("\n"), start=1):
        if (line := content_of(number, raw)) and not _COMMENT.match(line):
            yield Line(number, line)


def content_of(number: int, raw: str) -> str:
    """A line without a spreadsheet's padding. It is empty if the line holds nothing."""
    line = raw.strip().strip(PADDING)
    return "" if line.isspace() or (number == 1 and line.lower() == "sep=") else line


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.strip().lstrip(PADDING)))


def cells(text: str) -> list[str]:
    return text.translate(_SEPARATORS).split()


class Numbers:
    """All the numbers on some lines. ``title`` names them in messages, and ``start`` is where they begin."""

    def __init__(self, title: str, start: int, lines: Sequence[Line]) -> None:
        self.title = title
        self._start = start
        values, counts = array("d"), array("q")
        for line in _without_decimal_commas(lines):
            words = cells(line.text)
            try:
                if "_" in line.text:  # Python alone reads 1_0 as 10.
                    raise ValueError
                values.extend(map(float, words))
            except ValueError:
                wrong = next(word for word in words if not is_numeral(word))
                raise at_line(line.number, f"{quoted(wrong)} in {title} is not a number") from None
            counts.append(len(words))
        self.values: NDArray[np.float64] = np.array(values, dtype=np.float64)
        #: How many numbers each line has.
        self.counts: NDArray[np.int64] = np.array(counts, dtype=np.int64)
        self._lines = [line.number for line in lines]

    def error(self, position: int, problem: object) -> InputError:
        """An error on the line of the number at this position."""
        row = min(int(np.searchsorted(self.counts.cumsum(), position, side="right")), len(self._lines) - 1)
        return at_line(self._lines[row] if self._lines else self._start, problem)

    def expect(self, rows: Sequence[int], shape: str) -> None:
        """Check the count of numbers against ``rows``, the lengths of the lines if none is wrapped."""
        expected, found = sum(rows), len(self.values)
        shared = min(len(rows), len(self.counts))
        differing = np.flatnonzero(self.counts[:shared] != rows[:shared])
        # With a row on each line the faulty one can be named, even if another makes up for it.
        one_row_a_line = len(rows) == len(self.counts) and 2 * len(differing) <= shared
        if len(differing) and one_row_a_line and (found != expected or not _evenly_filled(self.counts)):
            row = differing[0]
            if found > expected or row < shared - 1:
                problem = f"this row of {self.title} has {self.counts[row]} numbers, but needs {rows[row]}"
                raise at_line(self._lines[row], problem)
        needs = f"but {shape} need {expected}"
        if found < expected:
            raise self.error(found, f"{self.title} ends after {found} numbers, {needs}; is it truncated?")
        if found > expected:
            raise self.error(expected, f"{self.title} has {found} numbers, {needs}")

    def numbered_blocks(self, count: int, kind: str) -> NDArray[np.float64]:
        """Equal blocks that each start with their number, from 0 or 1: in that order, and without it."""
        blocks = self.values.reshape(count, -1)
        first = 0 if 0 in blocks[:, 0] else 1
        unseen = set(range(first, first + count))
        for at, label in enumerate(blocks[:, 0].tolist()):
            if label not in unseen:
                problem = f"expected the index of {kind} {min(unseen)} in {self.title}, not {label:g}"
                raise self.error(at * blocks.shape[1], problem)
            unseen.remove(label)
        return blocks[np.argsort(blocks[:, 0]), 1:]

    def require(self, holds: NDArray[np.bool_], problem: str) -> None:
        """Refuse the first number for which a condition does not hold. ``problem`` has a {} for it."""
        if not holds.all():
            position = int(holds.argmin())
            raise self.error(position, problem.format(str(self.values[position]).removesuffix(".0")))


def is_numeral(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return "_" not in word


def _evenly_filled(counts: NDArray[np.int64]) -> bool:
    """Text that is wrapped at a fixed number of values a line can have as many lines as rows by chance."""
    return bool((counts[:-1] == counts[0]).all())


def _without_decimal_commas(lines: Sequence[Line]) -> Sequence[Line]:
    """A comma separates numbers, unless something else does: then it is a decimal mark, if that is clear."""
    with_commas = [line for line in lines if "," in line.text and _INNER_COMMA.search(line.text)]
    if not any(_OTHER_SEPARATOR.search(line.text) for line in with_commas):
        return lines
    marked = [
        (line.number, word.strip(","))
        for line in with_commas
        for word in re.split(r'[\s;"]+', line.text)
        if _INNER_COMMA.search(word)
    ]
    unclear = [(number, word) for number, word in marked if word.count(",") > 1 or "." in word]
    if unclear or all(_MAYBE_THOUSANDS.fullmatch(word) for _, word in marked):
        number, word = (unclear or marked)[0]
        advice = "write decimals with a point, and thousands without a separator"
        raise at_line(number, f"the comma in {quoted(word)} is ambiguous; {advice}")
    return [Line(line.number, re.sub(r"(?<=\d),(?=\d)", ".", line.text)) for line in lines]

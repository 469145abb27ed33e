"""The solutions that a program prints one after another.

A solution ends at a blank line, or where one of its labels comes again. Each is then read as ``verify``
reads a file.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from cars_mip.experiments.answers import Answer, WrongAnswer
from cars_mip.experiments.programs import MOST_LINES, MOST_OUTPUT, Finished, Line
from cars_mip.instances import CarsError, Instance, SolutionFile
from cars_mip.instances.formats.solutions.meanings import meaning
from cars_mip.instances.formats.solutions.numbering import Numbers
from cars_mip.instances.io.solution_file import parse_solution
from cars_mip.solving.starts import order_violations

#: The brace that opens JSON, or words before a colon or an equals sign. TSPLIB allows several comments.
_LABEL = re.compile(r'\{|(?!COMMENT)\w[^\d:="\[\]>]*+(?=[:=](?!=*>))')


@dataclass
class _Block:
    """The lines of one solution."""

    lines: list[Line] = field(default_factory=list)
    labels: set[str] = field(default_factory=set)
    #: Whether a blank line or another solution follows it.
    closed: bool = False

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines)

    @property
    def names_a_tour(self) -> bool:
        return any(meaning(it) in ("tour", "solution") for it in self.labels) or '"tour"' in self.text

    @property
    def seconds(self) -> float:
        """When its line with the most numbers came, since a remark may follow much later."""
        return max((len(re.findall(r"\d+", text)), seconds) for seconds, text in self.lines)[1]


def printed_solutions(
    run: Finished, instance: Instance, numbers: Numbers | None = None, *, among_other_text: bool = False
) -> list[Answer]:
    """Every solution, without repeats. Raises WrongAnswer at the first that cannot be read.

    ``among_other_text`` passes over a block that has neither a tour's label nor a whole tour.
    """
    if run.overflowed:
        limit = f"{MOST_OUTPUT // 2**20} MiB or {MOST_LINES:,} lines"
        raise WrongAnswer(f"it printed more than {limit}, too much to check: print only better solutions")
    blocks = list(_blocks(run.output))
    if run.status != 0 and len(blocks) > 1 and _is_cut_short(blocks[-1], blocks[-2], instance, numbers):
        blocks.pop()
    answers: dict[str, Answer] = {}
    for block in blocks:
        if (text := block.text) in answers:
            continue
        found = _read(text, instance, numbers)
        if among_other_text and not block.names_a_tour and not _is_whole(found, instance):
            continue
        if isinstance(found, CarsError):
            raise WrongAnswer(
                f"its output holds no solution after {block.seconds:.2f} s: {found}. "
                "Put a blank line between solutions, and send other text to stderr"
            )
        answers[text] = block.seconds, found
    return list(answers.values())


def _blocks(lines: list[Line]) -> Iterator[_Block]:
    block = _Block()
    for line in lines:
        blank = not line.text.strip()
        label = match[0].strip().lower() if (match := _LABEL.match(line.text)) else None
        if block.lines and (blank or label in block.labels):
            block.closed = True
            yield block
            block = _Block()
        if not blank:
            block.lines.append(line)
        if label is not None:
            block.labels.add(label)
    if block.lines:
        yield block


def _is_cut_short(last: _Block, before: _Block, instance: Instance, numbers: Numbers | None) -> bool:
    """Whether the program ended in the middle of its last solution: before all of its tour and its cars."""
    if last.closed or len(last.lines) >= len(before.lines):
        return False
    found, earlier = _read(last.text, instance, numbers), _read(before.text, instance, numbers)
    if isinstance(found, CarsError) or not _is_whole(found, instance):
        return True
    return found.cars is None and isinstance(earlier, SolutionFile) and earlier.cars is not None


def _read(text: str, instance: Instance, numbers: Numbers | None) -> SolutionFile | CarsError:
    try:
        return parse_solution(text, instance, numbers)
    except CarsError as error:
        return error


def _is_whole(found: SolutionFile | CarsError, instance: Instance) -> bool:
    return isinstance(found, SolutionFile) and not order_violations(instance, found.tour)

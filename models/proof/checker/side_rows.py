"""The side rows that a proof states. They must be exactly those that it is checked against."""

from typing import Any, NamedTuple

from cars_mip.instances import Instance
from cars_mip.instances.rules.side_rows import SideRow, SideRows, Variable
from cars_mip.models.proof.checker.fields import listed, require, whole
from cars_mip.models.proof.errors import ProofError
from cars_mip.models.proof.format import ProofLines


class StatedRow(NamedTuple):
    row: SideRow
    #: The steps use the row divided by this, with every number rounded up.
    divisor: int


def read_side_rows(instance: Instance, lines: ProofLines, count: int) -> list[StatedRow]:
    expected = {(frozenset(row.terms.items()), row.least): row for row in instance.rules.each(SideRows)}
    most_terms = max((len(row.terms) for row in expected.values()), default=0)
    require(expected or not count, "the proof is for a model with side constraints, and holds only for that")
    found = []
    for _ in range(count):
        first = line = lines.next()
        terms: dict[Variable, int] = {}
        while True:
            for name, stated in line["terms"].items():
                terms |= {
                    (name, tuple(index)): _number(value) for *index, value in map(listed, listed(stated))
                }
            if not line["more"] or len(terms) > most_terms:
                break
            line = lines.next()
        row = expected.get((frozenset(terms.items()), _number(first["least"])))
        if row is None:
            raise ProofError(
                f"the proof is for a constraint that the model lacks: {str(first['name'])[:80]!a}"
            )
        found.append(StatedRow(row, _number(first["divisor"])))
        require(found[-1].divisor > 0, "a divisor must be positive")
    stated_rows = {row for row, _ in found}
    for row in expected.values():
        require(row in stated_rows, f"the proof was made without the constraint {row.name}")
    return found


def _number(value: Any) -> int:
    """Of any size: a large one is written in hexadecimal."""
    return int(value, 16) if type(value) is str else whole(value, -(2**62), 2**62)

"""What both routes return."""

from collections.abc import Sequence
from typing import NamedTuple

from cars_mip.result import Result


class Solved(NamedTuple):
    result: Result
    proof: bytes | None = None
    #: The values of the user's new variables, in the order of ``Reading.new``.
    new_values: Sequence[float] = ()

"""What a cut is. It is only data, so the kernels that make rows and prices know nothing of the families.

A cut says ``crossings + terms >= rhs``. A column *crosses* a set of nodes if just one of its ends is in it.
The header says what each crossing of one of the cut's sets counts, by kind of column; a stop at the base
never crosses. The terms are coefficients of single columns.

A cut is a string of 64-bit integers: the header, the sets, the terms as (column, coefficient) and the
reduction. The header's witness is the family's to use. A set is its length, then ``-1 - car``
for each car of whose nodes it holds most, then the exceptions: the other cars' nodes inside it and these
cars' nodes outside. The *reduction* lists (fixed row, weight): the LP holds the cut less these multiples of
equations, which changes only how sparse it is.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cars_mip.models.arrays import Entries, Indices, Mask
from cars_mip.models.columns.formulation import Formulation
from cars_mip.runtime.jit import kernel

#: The header. ``CROSSING + kind of column`` is what a crossing counts, ``LARGEST`` bounds the size of a
#: coefficient, and ``TERMS`` and ``REDUCTION`` are where those parts begin.
FAMILY, WITNESS, RHS, LARGEST, TERMS, REDUCTION, CROSSING, SETS = 0, 1, 2, 3, 4, 5, 6, 9

Cut = bytes
Json = dict[str, Any]

_NONE = np.zeros(0, np.int64)
NO_TERMS = Entries(_NONE, _NONE, _NONE)


class Table(NamedTuple):
    """Cut i is ``data[start[i] : start[i + 1]]``."""

    data: Indices
    start: Indices

    def header(self, field: int) -> Indices:
        return self.data[self.start[:-1] + field]


def as_table(cuts: Sequence[Cut]) -> Table:
    start = np.cumsum(np.fromiter((0, *map(len, cuts)), np.int64, len(cuts) + 1)) // 8
    return Table(np.frombuffer(bytearray().join(cuts), np.int64), start)


def as_cuts(table: Table) -> list[Cut]:
    data = table.data[: table.start[-1]].tobytes()
    return [data[first:end] for first, end in pairwise((8 * table.start).tolist())]


def field(cut: Cut, place: int) -> int:
    return memoryview(cut).cast("q")[place]


def tag_of(cut: Cut) -> bytes:
    """What tells its family."""
    return cut[:8]


def sets_key(cut: Cut) -> bytes:
    """Equal for cuts with the same sets, and empty for one with none."""
    return cut[8 * SETS : 8 * field(cut, TERMS)]


def as_stated(cut: Cut) -> Cut:
    """The cut as its family states it, without its reduction: that is all that a proof knows."""
    return cut[: 8 * field(cut, REDUCTION)]


def sets_of(form: Formulation, cut: Cut) -> list[Mask]:
    data, sets, place = np.frombuffer(cut, np.int64), [], SETS
    while place < data[TERMS]:
        listed = data[place + 1 : place + 1 + data[place]]
        members = np.zeros((len(form.cars), form.cities), bool)
        members[-1 - listed[listed < 0]] = True
        members.ravel()[listed[listed >= 0]] ^= True
        sets.append(members.ravel())
        place += 1 + len(listed)
    return sets


def terms_of(cut: Cut) -> tuple[Indices, Indices]:
    """The columns and their coefficients."""
    data = np.frombuffer(cut, np.int64)
    return data[data[TERMS] : data[REDUCTION] : 2], data[data[TERMS] + 1 : data[REDUCTION] : 2]


@kernel
def pack(
    headers: Indices, set_counts: Indices, sets: Mask, cities: int, terms: Entries, table: Table
) -> None:
    data, most = table.data, np.empty(sets.shape[1] // cities, np.bool_)
    end, done, term = 0, 0, 0
    for cut in range(len(headers)):
        first = end
        for place in range(SETS):
            data[first + place] = headers[cut, place]
        end += SETS
        for number in range(done, done + set_counts[cut]):
            length = end
            end += 1
            for car in range(len(most)):
                inside = 0
                for node in range(car * cities, (car + 1) * cities):
                    inside += sets[number, node]
                most[car] = 2 * inside > cities
                if most[car]:
                    data[end] = -1 - car
                    end += 1
            for car in range(len(most)):
                for node in range(car * cities, (car + 1) * cities):
                    if sets[number, node] != most[car]:
                        data[end] = node
                        end += 1
            data[length] = end - length - 1
        done += set_counts[cut]
        data[first + TERMS] = end - first
        largest = 0
        while term < len(terms.row) and terms.row[term] == cut:
            data[end], data[end + 1] = terms.column[term], terms.value[term]
            largest = max(largest, abs(terms.value[term]))
            end += 2
            term += 1
        data[first + LARGEST] += largest + min(3, set_counts[cut])  # a comb's teeth do not overlap
        data[first + REDUCTION] = end - first
        table.start[cut + 1] = end

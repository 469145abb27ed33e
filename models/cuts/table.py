"""What a cut is. It is only data, so the kernels that make rows and prices know nothing of the families.

A cut says ``crossings + terms >= rhs``. A column *crosses* a set of nodes if just one of its ends is in it.
The header says what each crossing of one of the cut's sets counts, by kind of column; a stop at the base
never crosses. The terms are coefficients of single columns.

A cut is a string of 64-bit integers: the header, the sets, the terms as (column, coefficient), a note and the
form. The note, like the header's witness, is the family's to use. A set is its length, then ``-1 - car`` for
each car of whose nodes it holds most, then the exceptions: the other cars' nodes inside it and these cars'
nodes outside. The *form* lists (fixed row, weight): the LP holds the cut less these multiples of equations,
which changes only how sparse it is.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cars_mip.models.arrays import Entries, Indices, Mask
from cars_mip.models.formulation import Formulation
from cars_mip.runtime.jit import kernel

#: The header. ``CROSSING + kind of column`` is what a crossing counts, ``LARGEST`` bounds the size of a
#: coefficient, and ``TERMS``, ``NOTE`` and ``FORM`` are where those parts begin.
FAMILY, WITNESS, RHS, LARGEST, TERMS, NOTE, FORM, CROSSING, SETS = 0, 1, 2, 3, 4, 5, 6, 7, 10

Cut = bytes
Json = dict[str, Any]
Rebuilder = Callable[[Json], Cut | None]

_NONE = np.zeros(0, np.int64)
NO_TERMS = Entries(_NONE, _NONE, _NONE)


class Table(NamedTuple):
    """Cut i is ``data[start[i] : start[i + 1]]``."""

    data: Indices
    start: Indices

    def header(self, field: int) -> Indices:
        return self.data[self.start[:-1] + field]


class Family(NamedTuple):
    #: At most 7 letters. A proof calls the family so.
    name: str
    #: What else a proof must say for its checker to build the same row.
    describe: Callable[[Formulation, Cut], Json]
    #: What it counts if a drive, a rental or a stop crosses one of a cut's sets.
    crossing: tuple[int, int, int] = (0, 0, 0)
    #: Whether its cuts stay in an LP even while they are slack.
    lasting: bool = False
    #: The reverse of ``describe``, for a statement that the checker has accepted. It also gets the alive
    #: columns, for which alone the cut need hold, and a way to rebuild other cuts. Without it, or where it
    #: gives None, a resumed run must find the cut again.
    rebuild: Callable[[Formulation, Json, Mask, Rebuilder], Cut | None] | None = None

    @property
    def tag(self) -> bytes:
        """The first bytes of its cuts."""
        return self.name.encode().ljust(8, b"\0")

    def cuts(
        self,
        form: Formulation,
        witnesses: Indices,
        rhs: Indices | int = 0,
        sets: Mask | None = None,
        terms: Entries = NO_TERMS,
        set_counts: Indices | int = 1,
        weight: int = 1,
    ) -> list[Cut]:
        """A cut for each witness. ``sets`` is [set, node]. The terms' rows number the cuts, and ascend.

        Each crossing counts ``weight`` times.
        """
        count = len(witnesses)
        if not count:
            return []
        headers = np.zeros((count, SETS), np.int64)
        headers[:, FAMILY], headers[:, WITNESS] = np.frombuffer(self.tag, np.int64), witnesses
        headers[:, RHS], headers[:, CROSSING:] = rhs, np.multiply(self.crossing, weight)
        headers[:, LARGEST] = max(0, weight - 1)
        members = np.zeros((0, form.nodes), bool) if sets is None else np.ascontiguousarray(sets)
        counts = np.zeros(count, np.int64) + (0 if sets is None else set_counts)
        room = count * SETS + len(members) * (1 + len(form.cars)) + np.count_nonzero(members)
        table = Table(np.empty(room + 2 * len(terms.row), np.int64), np.zeros(count + 1, np.int64))
        _pack(headers, counts, members, form.cities, Entries(*map(np.ascontiguousarray, terms)), table)
        return as_cuts(table)

    def cut(self, form: Formulation, witness: int, rhs: int, columns: Indices, values: Indices | int) -> Cut:
        """A single cut that has only terms."""
        zeros = np.zeros(len(columns), np.int64)
        return self.cuts(form, np.array([witness]), rhs, terms=Entries(zeros, columns, zeros + values))[0]


def as_table(cuts: Sequence[Cut]) -> Table:
    start = np.cumsum(np.fromiter((0, *map(len, cuts)), np.int64, len(cuts) + 1)) // 8
    return Table(np.frombuffer(bytearray().join(cuts), np.int64), start)


def as_cuts(table: Table) -> list[Cut]:
    data = table.data[: table.start[-1]].tobytes()
    return [data[first:end] for first, end in pairwise((8 * table.start).tolist())]


def field(cut: Cut, place: int) -> int:
    return memoryview(cut).cast("q")[place]


def border_form(cut: Cut) -> Cut:
    """The cut as its family states it, which is the only form that a proof knows."""
    return cut[: 8 * field(cut, FORM)]


def with_note(cut: Cut, note: bytes) -> Cut:
    """For a cut that has neither a note nor a form. Spaces fill the note up."""
    whole = np.frombuffer(bytearray(cut + note.ljust(-(-len(note) // 8) * 8)), np.int64)
    whole[FORM] = len(whole)
    return whole.tobytes()


def note_of(cut: Cut) -> bytes:
    return cut[8 * field(cut, NOTE) : 8 * field(cut, FORM)]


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
    return data[data[TERMS] : data[NOTE] : 2], data[data[TERMS] + 1 : data[NOTE] : 2]


@kernel
def _pack(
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
        data[first + NOTE] = data[first + FORM] = end - first
        table.start[cut + 1] = end

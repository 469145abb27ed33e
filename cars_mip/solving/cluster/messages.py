"""What the client and the workers send each other."""

import copyreg
import io
import pickle
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from cars_mip.instances import Instance, Solution
from cars_mip.models.columns.formulation import Formulation
from cars_mip.models.parameters import EngineParams
from cars_mip.models.solvers.branch_and_cut.branching import Pseudocosts
from cars_mip.models.solvers.branch_and_cut.records import Subtree
from cars_mip.models.solvers.branch_and_cut.tree import Case, Node
from cars_mip.runtime.spool import Piece
from cars_mip.runtime.statistics import Counters


class SharedData(NamedTuple):
    """What all the tasks of a run share."""

    #: With the side rows in the order that the proof states them in.
    instance: Instance
    params: EngineParams
    #: Whether the search runs beside the tree.
    searching: bool


class Order(NamedTuple):
    #: Orders are numbered as they are given.
    number: int
    nodes: list[Node]
    best: Solution | None
    #: That of the whole tree. The search goes by the gap.
    lower: int
    #: For each case.
    pseudocosts: list[Pseudocosts]
    seconds: float
    #: Whether some worker is idle, so that the task should end as soon as it has a node to spare.
    hurried: bool
    #: The most nodes that it may work on.
    node_limit: float


class TaskResult(NamedTuple):
    best: Solution | None
    #: What the task has pruned by.
    cutoff: float
    #: By a node's place in the order, for those that were worked on: the new content of its record.
    grown: dict[int, list[Piece | Subtree]]
    #: The open leaves of those subtrees.
    waiting: list[Node]
    unresolved: list[float]
    #: For each case: the kinds of cut stated, and what the task has added to the pseudocosts.
    kinds: list[set[str]]
    pseudocosts: list[Pseudocosts]
    work: Counters
    unused_nodes: float
    obstacle: str | None


class _Placeholder(int):
    """Stands in a message for a case or a formulation."""


def pack(message: object, cases: Sequence[Case] = ()) -> bytes:
    """Both sides have the cases and their formulations, so only their places travel."""
    places = {id(shared): place for place, shared in enumerate(_shared(cases))}
    packer = pickle.Pickler(buffer := io.BytesIO(), protocol=5)
    # A persistent_id would be called for every number in the message.
    by_place = dict.fromkeys((Case, Formulation), lambda shared: (_Placeholder, (places[id(shared)],)))
    packer.dispatch_table = copyreg.dispatch_table | by_place
    packer.dump(message)
    return zlib.compress(buffer.getbuffer(), 1)


def unpack(data: bytes, cases: Sequence[Case] = ()) -> Any:
    class Unpacker(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            found = super().find_class(module, name)
            return _shared(cases).__getitem__ if found is _Placeholder else found

    return Unpacker(io.BytesIO(zlib.decompress(data))).load()


def _shared(cases: Sequence[Case]) -> list[Case | Formulation]:
    return [*cases, *(case.form for case in cases)]

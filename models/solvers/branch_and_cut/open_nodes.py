"""The nodes that wait for their turn: best bound first, and depth first while they take too much memory."""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import Generic, Protocol, TypeVar


class Waiting(Protocol):
    bound: float
    depth: int

    @property
    def size(self) -> int: ...


Item = TypeVar("Item", bound=Waiting)


class OpenNodes(Generic[Item]):
    """Beyond ``memory`` bytes, new nodes go on a stack that is emptied first.

    The search is then depth first, so the stack holds only the siblings of the nodes on one path.
    """

    def __init__(self, memory: float) -> None:
        self._free = memory
        self._heap: list[tuple[float, int, int, int, Item]] = []
        self._stack: list[tuple[float, int, int, int, Item]] = []
        self._order = count()

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def __iter__(self) -> Iterator[Item]:
        return (entry[-1] for entry in (*self._heap, *self._stack))

    @property
    def least_bound(self) -> float:
        return min((entry[0] for entry in (*self._heap[:1], *self._stack)), default=math.inf)

    @property
    def next_bound(self) -> float:
        """That of the node which ``pop`` returns."""
        return (self._stack[-1] if self._stack else self._heap[0])[0]

    def push(self, node: Item) -> None:
        # Deepest first among equal bounds: a plateau is left by a tour, and tours lie deep.
        entry = node.bound, -node.depth, next(self._order), node.size, node
        self._free -= entry[3]
        if self._free < 0:
            self._stack.append(entry)
        else:
            heapq.heappush(self._heap, entry)

    def pop(self) -> Item:
        *_, size, node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
        self._free += size
        return node

    def prune(self, cutoff: float) -> list[Item]:
        """Remove the nodes whose bound reaches the cutoff, and return them."""
        pruned = [entry for entry in (*self._heap, *self._stack) if entry[0] >= cutoff]
        self._heap = sorted(entry for entry in self._heap if entry[0] < cutoff)
        self._stack = [entry for entry in self._stack if entry[0] < cutoff]
        self._free += sum(entry[3] for entry in pruned)
        return [entry[-1] for entry in pruned]

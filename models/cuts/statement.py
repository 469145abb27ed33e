"""How a proof writes a set."""

import numpy as np

from cars_mip.models.arrays import Mask

#: Up to this many possible members a set is a string of bits, which checkers of every version read.
_MOST_BITS = 4000


def stated(members: Mask) -> str | list[int]:
    """As bits, or as the places where being a member changes."""
    if len(members) <= _MOST_BITS:
        return np.packbits(members).tobytes().hex()
    return list(np.flatnonzero(np.diff(members, prepend=False)).tolist())


def members_of(statement: str | list[int], size: int) -> Mask:
    if isinstance(statement, str):
        return np.unpackbits(np.frombuffer(bytes.fromhex(statement), np.uint8), count=size).astype(bool)
    changes = np.zeros(size, bool)
    changes[statement] = True
    return np.asarray(np.logical_xor.accumulate(changes))

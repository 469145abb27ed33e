"""Read the values of a proof strictly."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.models.proof.errors import ProofError

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise ProofError(otherwise)


def listed(value: Any) -> list[Any]:
    if type(value) is not list:
        raise ProofError("expected a list")
    return value


def whole(value: Any, low: int, end: int) -> int:
    if type(value) is not int or not low <= value < end:  # isinstance would let true and false pass
        raise ProofError(f"expected a whole number from {low} to {end - 1}")
    return value


def wholes(values: Any, length: int) -> Ints:
    """Checked one by one, because numpy would silently convert floats, booleans and text."""
    fits = len(listed(values)) == length and set(map(type, values)) <= {int}
    require(fits and max(map(abs, values), default=0) < 2**62, f"expected {length} whole numbers below 2**62")
    return np.array(values, np.int64)


def members(stated: Any, size: int, version: int) -> Mask:
    """A set, from its bits or from the places where being a member changes."""
    if version > 1 and type(stated) is list:
        changes = np.zeros(size, bool)
        changes[[whole(place, 0, size) for place in stated]] = True
        return np.asarray(np.logical_xor.accumulate(changes))
    packed = bytes.fromhex(stated)
    require(len(stated) == 2 * len(packed) == (size + 7) // 8 * 2, f"a set must have {size} bits")
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=size).astype(bool)

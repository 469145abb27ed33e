"""The costs as users get them: masked where they are forbidden, so that no copy makes those free."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

#: What lies under the mask, for ``np.array`` and others drop it. ``Instance`` refuses a negative cost, and
#: this one stays negative after a surcharge, a factor of up to 90,000 or a cast to 32 bits.
FORBIDDEN = 1 - 10**14

if TYPE_CHECKING:
    _MaskedArray = np.ma.MaskedArray[Any, Any]
else:
    _MaskedArray = np.ma.MaskedArray


def _marking(operation: Callable[..., Any]) -> Callable[..., Any]:
    def marked(*arguments: Any, **options: Any) -> Any:
        result = operation(*arguments, **options)
        if isinstance(result, MaskedCosts) and result.dtype in (np.int64, np.float32, np.float64):
            np.copyto(result.data, FORBIDDEN, where=result.mask)
        return result

    return marked


class MaskedCosts(_MaskedArray):
    """Arithmetic keeps ``FORBIDDEN`` under the mask. In ``1.1 * costs``, NumPy would leave 1.1 there."""

    __add__ = _marking(_MaskedArray.__add__)
    __radd__ = _marking(_MaskedArray.__radd__)
    __sub__ = _marking(_MaskedArray.__sub__)
    __rsub__ = _marking(_MaskedArray.__rsub__)
    __mul__ = _marking(_MaskedArray.__mul__)
    __rmul__ = _marking(_MaskedArray.__rmul__)
    __rtruediv__ = _marking(_MaskedArray.__rtruediv__)
    __pow__ = _marking(_MaskedArray.__pow__)
    __array_wrap__ = _marking(_MaskedArray.__array_wrap__)  # After a ufunc, such as np.maximum.


def masked_travel(travel: NDArray[np.int64], road_open: NDArray[np.bool_]) -> NDArray[np.int64]:
    return _masked(travel, ~road_open & ~np.eye(len(travel[0]), dtype=np.bool_))


def masked_fees(fee: NDArray[np.int64], rental_allowed: NDArray[np.bool_], base: int) -> NDArray[np.int64]:
    """A car that cannot drive the whole tour keeps just one number on its diagonal.

    That sign survives a list or a DataFrame, and ``forbids_whole_tour`` reads it. It is made for the base,
    and for city 0, which is the base of a copy that names none.
    """
    forbidden = ~rental_allowed
    bases = {0, base}
    for matrix in forbidden:
        barred = {city for city in bases if matrix[city, city]}
        np.fill_diagonal(matrix, bool(barred))
        if barred:
            others = (bases - barred) or (set(range(len(matrix))) - barred) or {0}
            matrix[min(others), min(others)] = False
    return _masked(fee, forbidden)


def _masked(costs: NDArray[np.int64], forbidden: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Where nothing is forbidden, the plain array serves: it is quicker to index, and Numba takes it."""
    if not forbidden.any():
        return costs
    marked = np.where(forbidden, FORBIDDEN, costs)
    for array in (marked, forbidden):
        array.setflags(write=False)
    return MaskedCosts(marked, mask=forbidden, fill_value=FORBIDDEN)

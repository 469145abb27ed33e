"""Matrices that leave entries out: a sparse one of SciPy, and a chart with one triangle."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.errors import ReadingWarning
from cars_mip.instances.validation.arrays import Place, error_at
from cars_mip.instances.validation.limits import check_size
from cars_mip.instances.validation.precision import warn
from cars_mip.instances.validation.shapes import FILLED, has_triangle_of_zeros

MASKS = ("road_open", "rental_allowed")


def is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "tocoo")


def densified(matrix: Any, place: Place) -> Any:
    """What a sparse matrix does not store is masked, and so forbidden. A stored 0 is a cost."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise error_at(place, f"must be square, but has the shape {matrix.shape}")
    check_size(matrix.shape[0], 1)
    if place[0] in MASKS:
        return matrix.toarray()
    entries, missing = matrix.tocoo(), np.ones(matrix.shape, np.bool_)
    missing[entries.row, entries.col] = False
    if entries.nnz > np.count_nonzero(~missing):
        raise error_at(place, "stores an entry twice: keep one, or call sum_duplicates() to add them up")
    values = matrix.toarray()
    if matrix.format in ("bsr", "dia"):  # These pad their blocks with zeros.
        missing |= values == 0
    np.fill_diagonal(missing, False)
    if place[0] == "fee" and missing.any():
        _note(
            place, "is sparse: a fee that it does not store forbids the rental; use toarray() for fees of 0"
        )
    elif has_triangle_of_zeros(~missing, filled=0):
        _note(place, "stores only one triangle, so its roads are one-way; m + m.T opens both directions")
    return np.ma.array(values, mask=missing)


def is_chart(missing: NDArray[np.bool_], place: Place) -> bool:
    """Whether the roads fill one triangle, and the other is missing. A fee says nothing of the way back."""
    is_square = missing.ndim == 2 and missing.shape[0] == missing.shape[1] > 2
    return place[0] in ("travel", "durations") and is_square and has_triangle_of_zeros(~missing, FILLED)


def mirrored(values: NDArray[Any], missing: NDArray[np.bool_], place: Place) -> NDArray[Any]:
    _note(place, "lacks one triangle, which mirrors the other; write inf to close those roads")
    return np.where(missing, values.T, values)


def without_nan_triangle(matrix: Any, place: Place) -> Any:
    """Any other NaN stays, to be refused."""
    try:
        corners = matrix[0][-1], matrix[-1][0]
        if not any(isinstance(it, float | np.floating) and it != it for it in corners):
            return matrix
        missing = np.isnan(values := np.asarray(matrix))
    except (TypeError, ValueError, LookupError):  # The checks of a matrix name its fault.
        return matrix
    return mirrored(values, missing, place) if is_chart(missing, place) else matrix


def _note(place: Place, text: str) -> None:
    warn("", str(error_at(place, text)), ReadingWarning)

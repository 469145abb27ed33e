"""Tables with labels, such as pandas's, put in the order of the cities. pandas itself is never imported."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cars_mip.instances.errors import InputError
from cars_mip.instances.text import quoted, suggestion
from cars_mip.instances.validation.arrays import PerCar, Place, error_at, listed
from cars_mip.instances.validation.labels import default_names, is_number, name_key

Labels = tuple[str, ...]


def first_labels(**arguments: Any) -> Labels | None:
    """The row labels of the first labelled table, among arguments that have one matrix for each car."""
    for name, matrices in arguments.items():
        if isinstance(matrices, Sequence) and not isinstance(matrices, PerCar):
            for car, matrix in enumerate(matrices):
                if _is_frame(matrix) and (axes := _axes(matrix, (name, car))):
                    _positions(axes[0], axes[0], "row", (name, car))
                    return axes[0]
    return None


def aligned(matrix: Any, place: Place, cities: Labels) -> Any:
    """A matrix with its rows and columns in the order of the cities, if labels say what that is."""
    if _is_frame(matrix):
        if (axes := _axes(matrix, place)) is None:
            # Labels that count from 0 are mere positions, unless the cities have these very names.
            axes = (default_names(len(matrix)),) * 2
            if set(axes[0]) != set(cities) or axes[0] == cities:
                return matrix
        rows = _positions(axes[0], cities, "row", place)
        return np.asarray(matrix)[np.ix_(rows, _positions(axes[1], cities, "column", place))]
    if isinstance(matrix, list | tuple) and any(map(_has_index, matrix)):
        return [by_label(row, (*place, origin), cities) for origin, row in enumerate(matrix)]
    return matrix


def aligned_for_each_car(matrices: Any, name: str, cities: Labels) -> Any:
    if not isinstance(matrices, list | tuple):
        return matrices
    return [aligned(matrix, (name, car), cities) for car, matrix in enumerate(matrices)]


def by_label(value: Any, place: Place, names: Labels) -> Any:
    """A series, or a table's rows, in the order of the names. Without labels or names it stays as it is."""
    if not _has_index(value) or _are_positions(names) or _are_positions(labels := _texts(value.index, place)):
        return value
    return listed(value, place, "rows")[_positions(labels, names, "row", place)]


def aligned_points(points: Any, cities: Labels) -> Any:
    """Coordinates often keep the index of the table that they were cut from, which names no city."""
    if _has_index(points) and set(map(_text, points.index)).isdisjoint(cities):
        return points
    return by_label(points, ("coordinates",), cities)


def order_of(labels: Sequence[str], names: Sequence[str], axis: str) -> list[int]:
    """Where each name is among the labels. They must be the same, once each."""
    found: dict[str, int] = {}
    wanted = dict.fromkeys(map(name_key, names))
    for position, label in enumerate(labels):
        if not label.strip():
            raise InputError(f"has no label for {axis} {position}")
        if found.setdefault(name_key(label), position) != position:
            raise InputError(f"has the {axis} label {quoted(label)} twice")
    missing = [name for name in wanted if name not in found]
    for label in found:
        if label not in wanted:
            hint = suggestion(label, missing) or (f"; no {axis} has {quoted(missing[0])}" if missing else "")
            raise InputError(f"has the {axis} label {quoted(label)}, which matches none of the names{hint}")
    if missing:
        raise InputError(f"has no {axis} for {quoted(missing[0])}")
    return [found[name] for name in wanted]


def _positions(labels: Labels, names: Labels, axis: str, place: Place) -> list[int]:
    try:
        return order_of(labels, names, axis)
    except InputError as error:
        raise error_at(place, str(error)) from None


def _axes(frame: Any, place: Place) -> tuple[Labels, Labels] | None:
    """The labels of the rows and of the columns. An axis that only counts from 0 takes those of the other."""
    rows, columns = _texts(frame.index, place), _texts(frame.columns, place)
    if len(rows) != len(columns):
        hint = "; make the column of names its index" if len(columns) == len(rows) + 1 else ""
        raise error_at(place, f"must be square, but has {len(rows)} rows and {len(columns)} columns{hint}")
    if _are_positions(rows) and _are_positions(columns):
        return None
    if set(rows) != set(columns) and (_are_positions(rows) or _are_positions(columns)):
        rows = columns = columns if _are_positions(rows) else rows
    return rows, columns


def _texts(labels: Iterable[Any], place: Place) -> Labels:
    texts = tuple(map(_text, labels))
    if "" in texts:
        raise error_at(place, f"has an empty label, at position {texts.index('')}")
    return texts


def _text(label: Any) -> str:
    """A CSV reader makes 7 or 7.0 of a row's label, but '7' of a column's."""
    if label is None or (isinstance(label, float) and label != label):
        return ""
    return str(int(label)) if is_number(label) and label == int(label) else str(label)


def _are_positions(labels: Labels) -> bool:
    return labels == default_names(len(labels))


def _has_index(value: Any) -> bool:
    # A list's ``index`` is a method.
    return hasattr(value, "__array__") and isinstance(getattr(value, "index", None), Iterable)


def _is_frame(value: Any) -> bool:
    return _has_index(value) and np.ndim(value) == 2 and hasattr(value, "columns")

"""Tables with labels, such as pandas's, put in the order of the cities. pandas itself is never imported."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cars_mip.instances.errors import InputError, ReadingWarning
from cars_mip.instances.text import quoted, suggestion
from cars_mip.instances.validation.arrays import PerCar, Place, error_at, widened
from cars_mip.instances.validation.gaps import (
    MASKS,
    densified,
    is_chart,
    is_sparse,
    mirrored,
    without_nan_triangle,
)
from cars_mip.instances.validation.labels import checked_names, default_names, is_number, loose_key, name_key
from cars_mip.instances.validation.precision import warn
from cars_mip.instances.validation.titles import AXES, AXIS_SEARCHES, DESTINATIONS, GLOBE, ORIGINS

Labels = tuple[str, ...]

_NAME_THEM = "give these as city_names or car_names, or sort them"


def cars_in_order(travel: Any, car_names: Any) -> tuple[Any, Any]:
    """A Series of travel matrices as a list, and the cars' names, which by default are its labels."""
    if not _has_index(travel) or _is_frame(travel):
        return travel, car_names
    labels = _texts(travel.index, ("travel",))
    if car_names is None and not all(map(str.isdecimal, labels)):
        car_names = labels
    return list(by_label(travel, ("travel",), checked_names(car_names, "car", len(labels)))), car_names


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
    if is_sparse(matrix):
        return densified(matrix, place)
    if _is_frame(matrix):
        if (axes := _axes(matrix, place)) is None:
            # Labels that count from 0 are mere positions, unless the cities have these very names.
            axes = (default_names(len(matrix)),) * 2
            if set(axes[0]) != set(cities) or axes[0] == cities:
                return _entries(matrix, place)
        rows = _positions(axes[0], cities, "row", place)
        _positions(axes[1], cities, "column", place)
        # A triangle shows in the frame's own order of rows.
        square = _entries(matrix, place, _positions(axes[1], axes[0], "column", place))
        return square[np.ix_(rows, rows)]
    if isinstance(matrix, list | tuple) and any(map(_has_index, matrix)):
        return [by_label(row, (*place, origin), cities) for origin, row in enumerate(matrix)]
    return without_nan_triangle(matrix, place)


def aligned_for_each_car(matrices: Any, name: str, cities: Labels, cars: Labels) -> Any:
    if _has_index(matrices):
        matrices = list(by_label(matrices, (name,), cars))
    if not isinstance(matrices, list | tuple):
        return matrices
    return [aligned(matrix, (name, car), cities) for car, matrix in enumerate(matrices)]


def by_label(value: Any, place: Place, names: Labels) -> Any:
    """A series, or a table's rows, in the order of the names.

    Labels that count from 0 are mere positions, unless the names are these very numbers. Where nothing has a
    name, so are labels that are not the numbers from 0 in some order.
    """
    if not _has_index(value):
        return value
    labels = _texts(value.index, place)
    if set(labels) != set(names) and _are_positions(labels):
        return np.asarray(value)
    if set(labels) != set(names) and _are_positions(names):
        if all(map(str.isdecimal, labels)) and list(labels) != sorted(labels, key=int):
            raise error_at(place, f"has the labels {', '.join(labels[:3])}, ..., out of order: {_NAME_THEM}")
        return np.asarray(value)
    return np.asarray(value)[_positions(labels, names, "row", place)]


def aligned_points(points: Any, cities: Labels, geographic: bool) -> tuple[Any, bool]:
    """The rows in the order of the cities, the columns as x and y, and whether these are on the globe."""
    if not _has_index(points):
        return points, geographic
    columns: Any = slice(None)
    if _is_frame(points):
        titles = _titles(points)
        if found := _axis_columns(titles):
            columns, geographic = found[0], geographic or found[1]
            for title, (_, column) in zip(titles, points.items(), strict=True):
                if (
                    title not in AXES
                    and not _are_positions(cities)
                    and set(map(_text, column)) == set(cities)
                ):
                    points = points.set_axis(list(column))
                    break
    # Coordinates often keep the index of the table that they were cut from, which names no city.
    labels = set(map(_text, points.index))
    is_cut = labels.isdisjoint(cities) or (_are_positions(cities) and labels != set(cities))
    rows = np.asarray(points) if is_cut else by_label(points, ("coordinates",), cities)
    return rows[..., columns], geographic


def _titles(frame: Any) -> list[str]:
    return [str(title).strip().lower() for title in frame.columns]


def _axis_columns(titles: list[str]) -> tuple[list[int], bool] | None:
    """The columns of x and y, and whether these are a longitude and a latitude."""
    for meaning, pair in AXIS_SEARCHES:
        axes = [meaning(title) for title in titles]
        if set(pair) <= set(axes):
            return [axes.index(axis) for axis in pair], pair == GLOBE
    return None


def order_of(labels: Sequence[str], names: Sequence[str], axis: str) -> list[int]:
    """Where each name is among the labels. They must be the same, once each, but for case and punctuation."""
    found: dict[str, int] = {}
    wanted = dict.fromkeys(map(name_key, names))
    for position, label in enumerate(labels):
        if not label.strip():
            raise InputError(f"has no label for {axis} {position}")
        if found.setdefault(name_key(label), position) != position:
            raise InputError(f"has the {axis} label {quoted(label)} twice")
    found = _respelled(found, list(wanted))
    missing = [name for name in wanted if name not in found]
    for label in found:
        if label not in wanted:
            hint = suggestion(label, missing) or (f"; no {axis} has {quoted(missing[0])}" if missing else "")
            raise InputError(f"has the {axis} label {quoted(label)}, which matches none of the names{hint}")
    if missing:
        raise InputError(f"has no {axis} for {quoted(missing[0])}")
    return [found[name] for name in wanted]


def _respelled(found: dict[str, int], names: list[str]) -> dict[str, int]:
    """A label takes the spelling of a name only if it resembles no other."""
    if found.keys() == set(names):
        return found
    by_key = {loose_key(name): name for name in names}
    counts = Counter(map(loose_key, [*found, *names]))
    respelled = {}
    for label, position in found.items():
        name = by_key.get(key := loose_key(label), label)
        respelled[name if counts[key] == 2 else label] = position
    return respelled


def _entries(frame: Any, place: Place, order: list[int] | None = None) -> Any:
    """A table as an array, with its columns in this order. What is missing forbids.

    pandas turns ``None`` into NaN, so that does too.
    """
    if not hasattr(frame, "isna"):
        return np.asarray(frame)[:, order or slice(None)]
    if order and order != sorted(order):
        frame = frame.iloc[:, order]
    missing, columns = np.asarray(frame.isna()), [column for _, column in frame.items()]
    dtypes = {column.dtype for column in columns}
    if not missing.any() and len(dtypes) == 1 and isinstance(columns[0].dtype, np.dtype):
        return np.asarray(frame)
    arrays = [column.to_numpy(getattr(column.dtype, "numpy_dtype", None), na_value=0) for column in columns]
    if len({array.dtype for array in arrays}) > 1:  # A float32 would turn into a float64 with its noise.
        is_numeric = all(array.dtype.kind in "iuf" for array in arrays)
        arrays = [widened(array) if is_numeric else array.astype(object) for array in arrays]
    values = np.column_stack(arrays)
    if place[0] in MASKS:
        return values
    if is_chart(missing, place):
        values, missing = mirrored(values, missing, place), missing & missing.T
    if np.asarray(frame).dtype.kind == "f" and (count := np.count_nonzero(missing) - np.trace(missing)):
        warn(
            "",
            str(error_at(place, f"has {count} missing values, which forbid their entries")),
            ReadingWarning,
        )
    if values.dtype != object:
        return np.ma.array(values, mask=missing)
    values[missing] = None
    return values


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
        titles = _titles(frame)
        is_list = _axis_columns(titles) or (ORIGINS & set(titles) and DESTINATIONS & set(titles))
        if is_list and len(set(map(_text, np.asarray(frame).diagonal()))) > 1:
            raise error_at(
                place, "is a list of legs or of cities, but a row and a column for each city are needed"
            )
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

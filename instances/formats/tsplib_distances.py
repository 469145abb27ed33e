"""TSPLIB's rules for the distance between two points."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# TSPLIB's published optima depend on these two rough constants.
_PI = 3.141592
_EARTH_RADIUS = 6378.388


def degrees(points: Floats) -> Floats:
    """GEO coordinates are written as degrees.minutes."""
    whole = np.trunc(points)
    result: Floats = whole + 5 * (points - whole) / 3
    return result


def _nearest(values: Floats) -> Floats:
    return np.floor(values + 0.5)


def _squares(point: Floats, points: Floats) -> Floats:
    result: Floats = np.square(points - point).sum(axis=0)
    return result


def _geographical(point: Floats, points: Floats) -> Floats:
    (latitude, longitude), (latitudes, longitudes) = (_PI * degrees(p) / 180 for p in (point, points))
    across = np.cos(longitude - longitudes)
    cosine = (1 + across) * np.cos(latitude - latitudes) - (1 - across) * np.cos(latitude + latitudes)
    result: Floats = np.floor(_EARTH_RADIUS * np.arccos(np.clip(cosine / 2, -1, 1)) + 1)
    return result


# From one point, as a column, to all the points, as columns.
_RULES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "EUC": lambda point, points: _nearest(np.sqrt(_squares(point, points))),
    "CEIL": lambda point, points: np.ceil(np.sqrt(_squares(point, points))),
    "MAN": lambda point, points: _nearest(np.abs(points - point).sum(axis=0)),
    "MAX": lambda point, points: _nearest(np.abs(points - point).max(axis=0)),
    "ATT": lambda point, points: np.ceil(np.sqrt(_squares(point, points) / 10)),
    "GEO": _geographical,
}
COORDINATE_TYPES = ("EUC_2D", "EUC_3D", "CEIL_2D", "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D", "ATT", "GEO")


def tsplib_distances(kind: str, points: Floats) -> NDArray[np.int64]:
    rule = _RULES[kind.partition("_")[0]]
    columns = np.ascontiguousarray(points.T)
    distances = np.empty((len(points), len(points)), dtype=np.int64)
    for city, point in enumerate(points):
        distances[city] = rule(point[:, None], columns)
    return distances

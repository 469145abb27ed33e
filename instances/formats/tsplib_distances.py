"""TSPLIB's rules for the distance between two points."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from cars_mip.instances.validation.precision import Floats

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


def _length(point: Floats, points: Floats) -> Floats:
    return np.sqrt(_squares(point, points))


def _geographical(point: Floats, points: Floats) -> Floats:
    (latitude, longitude), (latitudes, longitudes) = (_PI * degrees(p) / 180 for p in (point, points))
    across = np.cos(longitude - longitudes)
    cosine = (1 + across) * np.cos(latitude - latitudes) - (1 - across) * np.cos(latitude + latitudes)
    result: Floats = _EARTH_RADIUS * np.arccos(np.clip(cosine / 2, -1, 1))
    return result


def _metres(point: Floats, points: Floats) -> Floats:
    """Concorde's GEOM: decimal degrees, the true pi, and metres on TSPLIB's sphere."""
    (latitude, longitude), (latitudes, longitudes) = np.radians(point), np.radians(points)
    sine, cosine, across = np.sin(latitudes), np.cos(latitudes), longitudes - longitude
    north = np.cos(latitude) * sine - np.sin(latitude) * cosine * np.cos(across)
    up = np.sin(latitude) * sine + np.cos(latitude) * cosine * np.cos(across)
    result: Floats = 1000 * _EARTH_RADIUS * np.arctan2(np.hypot(cosine * np.sin(across), north), up)
    return result


def _next_above(values: Floats) -> Floats:
    return np.floor(values + 1)


# The distances from one point, as a column, to all the points, as columns; and how they are made whole.
_RULES: dict[str, tuple[Callable[[Floats, Floats], Floats], Callable[[Floats], Floats]]] = {
    "EUC_2D": (_length, _nearest),
    "EUC_3D": (_length, _nearest),
    "CEIL_2D": (_length, np.ceil),
    **dict.fromkeys(("MAN_2D", "MAN_3D"), (lambda point, points: np.abs(points - point).sum(0), _nearest)),
    **dict.fromkeys(("MAX_2D", "MAX_3D"), (lambda point, points: np.abs(points - point).max(0), _nearest)),
    "ATT": (lambda point, points: np.sqrt(_squares(point, points) / 10), np.ceil),
    "GEO": (_geographical, _next_above),
    "GEOM": (_metres, _next_above),
}
COORDINATE_TYPES = tuple(_RULES)


def tsplib_distances(kind: str, points: Floats) -> NDArray[np.int64]:
    whole = _RULES[kind][1]
    distances = np.empty((len(points), len(points)), dtype=np.int64)
    for city, row in enumerate(unrounded_rows(kind, points)):
        distances[city] = whole(row)
    return distances


def unrounded_rows(kind: str, points: Floats) -> Iterator[Floats]:
    columns = np.ascontiguousarray(points.T)
    return (_RULES[kind][0](point[:, None], columns) for point in points)
